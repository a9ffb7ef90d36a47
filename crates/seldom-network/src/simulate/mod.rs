//! Estimators of unreliability. Each works on the blocks that the reductions leave.

mod permutation;
mod plain;
mod zero_variance;

use permutation::Permutation;
use plain::{Crude, Geometric};
use seldom_core::internal::{Candidate, PilotSelection};
use seldom_core::{Error, Estimator, Goal, Outcome, Runner, Tally, Work};
pub(crate) use zero_variance::ZeroVariance;

use crate::Network;
use crate::chance::Chance;
use crate::graph::Graph;
use crate::reduce::Reduced;

/// A sample's cost grows with the network, so a pilot's budget does too: from a floor that gives a
/// small network many samples, to a ceiling that keeps the pilots of a large one short.
const PILOT_EVENTS: u64 = 300_000;
const PILOT_EVENTS_PER_ELEMENT: u64 = 2000;
const MOST_PILOT_EVENTS: u64 = 20_000_000;

/// A way to estimate a network's unreliability.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Whichever does best in short pilot runs.
    #[default]
    Auto,
    /// Draw every component.
    Crude,
    /// Draw when each component next fails, and look only at trials with enough failures.
    Geometric,
    /// Draw components one at a time, each biased by the likeliest cuts that are left.
    ZeroVariance,
    /// Draw the order in which components come up, and integrate the times out: the "turnip".
    Permutation,
}

/// Each method with its name and what it suits.
const CATALOGUE: &[(Method, &str, &str)] = &[
    (Method::Auto, "simulate", "any network"),
    (Method::Crude, "crude", "networks that often fail"),
    (Method::Geometric, "geometric", "networks of reliable parts whose failure is not very rare"),
    (Method::ZeroVariance, "zero-variance", "networks whose likeliest few thousand cuts decide"),
    (Method::Permutation, "permutation", "networks where very many cuts matter"),
];

impl Method {
    /// Every method for networks.
    pub fn all() -> impl Iterator<Item = Self> {
        CATALOGUE.iter().map(|entry| entry.0)
    }

    /// The name used in flags and results.
    pub fn name(self) -> &'static str {
        CATALOGUE[self as usize].1
    }

    /// The networks that the method is good for, in a phrase.
    pub fn suits(self) -> &'static str {
        CATALOGUE[self as usize].2
    }
}

/// Unbiased estimates of one block's unreliability.
trait BlockSampler: Sync {
    /// Replaces each of `values` by an independent estimate.
    fn fill(&self, values: &mut [f64], work: &mut Work) -> Result<(), Error>;
}

/// Blocks are independent, so their estimates combine as their probabilities do, with no bias.
struct Blocks<'r> {
    essential: Chance,
    samplers: Vec<Box<dyn BlockSampler + 'r>>,
}

impl Estimator for Blocks<'_> {
    fn sample(&self, samples: u64, work: &mut Work, tally: &mut Tally) -> Result<(), Error> {
        let mut failures = vec![f64::from(self.samplers.is_empty()); samples as usize];
        let mut values = failures.clone();
        for sampler in &self.samplers {
            sampler.fill(&mut values, work)?;
            failures
                .iter_mut()
                .zip(&values)
                .for_each(|(failure, value)| *failure += (1.0 - *failure) * value);
        }
        failures.iter().for_each(|&failure| tally.push(&[failure]));
        Ok(())
    }

    fn value(&self, means: &[f64]) -> f64 {
        self.essential.fails
            + if self.samplers.is_empty() { 0.0 } else { self.essential.works * means[0] }
    }
}

fn candidate<'r>(
    method: Method,
    essential: Chance,
    graphs: &[&'r Graph],
    runner: &mut Runner,
) -> Result<Candidate<'r>, Error> {
    let mut samplers = Vec::<Box<dyn BlockSampler>>::new();
    let mut listed = 0;
    let mut is_cut_short = false;
    for &graph in graphs {
        samplers.push(match method {
            Method::Geometric => Box::new(Geometric::new(graph)),
            Method::Permutation => Box::new(Permutation(graph)),
            Method::ZeroVariance => {
                let sampler = runner.prepare(u64::MAX, |work| ZeroVariance::new(graph, work))?;
                listed += sampler.listed();
                is_cut_short = is_cut_short || sampler.is_cut_short();
                Box::new(sampler)
            }
            Method::Auto | Method::Crude => Box::new(Crude(graph)),
        });
    }
    let links: usize = graphs.iter().map(|graph| graph.ends.len()).sum();
    let mut notes =
        vec![format!("the reductions leave {links} links in {} block(s)", graphs.len())];
    notes.extend((listed > 0).then(|| format!("guided by the {listed} likeliest cuts")));
    let mut candidate = Candidate::new(method.name(), Blocks { essential, samplers }, notes);
    // The others' samples lie between 0 and 1, or nearly.
    candidate.guarded = !is_cut_short;
    if is_cut_short {
        let warning = "do not trust the interval: more cuts are about equally likely than can be listed; try `permutation`";
        candidate.remarks.push(Box::new(|estimate| estimate.warnings.push(warning.to_owned())));
    }
    Ok(candidate)
}

impl Network {
    /// Estimates the unreliability. An *event* is one component or node looked at.
    pub fn estimate(
        &self,
        method: Method,
        goal: &Goal,
        runner: &mut Runner,
    ) -> Result<Outcome, Error> {
        let reduced = Reduced::new(&self.compact);
        let essential = reduced.as_ref().map_or(Chance::of_failing(1.0), Reduced::essential);
        let blocks = reduced.iter().flat_map(|reduced| &reduced.blocks).map(|block| &block.graph);
        // A block that holds together with everything fallible failed has nothing to estimate.
        let can_fail = |graph: &&Graph| {
            !crate::graph::Search::default().connects(graph, |e| graph.chances[e].fails == 0.0)
        };
        let graphs: Vec<&Graph> = blocks.filter(can_fail).collect();
        if graphs.is_empty() && essential.fails == 0.0 {
            return Err(Error::Unanswerable(
                "no failure was seen: nothing that can fail separates the terminals".into(),
            ));
        }
        if method != Method::Auto || graphs.is_empty() {
            let method = if method == Method::Auto { Method::Crude } else { method };
            return candidate(method, essential, &graphs, runner)?.run(goal, runner);
        }
        let elements: usize = graphs.iter().map(|graph| graph.chances.len()).sum();
        let budget =
            (PILOT_EVENTS_PER_ELEMENT * elements as u64).clamp(PILOT_EVENTS, MOST_PILOT_EVENTS);
        let mut selection = PilotSelection::new(1.0);
        for method in [Method::ZeroVariance, Method::Geometric, Method::Permutation] {
            selection.run_pilot(candidate(method, essential, &graphs, runner)?, budget, runner)?;
        }
        selection.winner(0.0).0.run(goal, runner)
    }
}
