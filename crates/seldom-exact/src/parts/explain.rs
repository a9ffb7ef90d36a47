//! The cuts and importances of a net's components, from the laws of its parts.

use std::collections::{BTreeMap, BTreeSet};

use seldom_core::Model;
use seldom_expr::Formula;
use seldom_structure::both;
use seldom_structure::formula::{Best, Explanation, Joint, explain};

use super::phase::check_drift;
use super::session::Session;
use super::{Budget, Parts};
use crate::error::Error;
use crate::query::in_range;

impl Parts {
    /// Why `condition` holds at `time`, or with `None` in the long run.
    ///
    /// The variables of the explanation are places, as [`place_name`](Self::place_name) calls them. Each of
    /// `components` is the places of some working units, which the condition reads only through their sum; its first
    /// place then stands for that sum.
    pub fn explain(
        &mut self,
        condition: &Formula,
        components: &[Vec<usize>],
        time: Option<f64>,
        most_cuts: usize,
        budget: &Budget,
    ) -> Result<Explanation, Error> {
        let condition = self.image(condition);
        let mut sums: BTreeMap<usize, Vec<usize>> =
            condition.variables().into_iter().map(|place| (place, vec![place])).collect();
        for places in components
            .iter()
            .filter(|places| places.iter().all(|place| sums.contains_key(place)))
            .collect::<Vec<_>>()
        {
            places.iter().for_each(|place| _ = sums.remove(place));
            sums.extend(places.first().map(|&first| (first, places.clone())));
        }
        let start = self.net.initial_state();
        let firsts: BTreeSet<usize> =
            components.iter().filter_map(|places| places.first().copied()).collect();
        let best = |place| {
            if firsts.contains(&place) {
                Best::Highest
            } else {
                Best::Inferred { start: start[place] }
            }
        };
        let by_sum = |place| {
            if sums.contains_key(&place) {
                Formula::Variable(place)
            } else {
                Formula::Constant(0.0)
            }
        };
        let joints =
            Session::new(self, budget, time.unwrap_or(f64::INFINITY), false).joints(&sums, time)?;
        let explanation =
            explain(&condition.substitute(&by_sum), &joints, &best, most_cuts, &budget.diagrams)?;
        in_range(explanation.chance).map(|_| explanation)
    }

    /// The name of a variable of an explanation. Each user's share of a pooled place has its own.
    pub fn place_name(&self, place: usize) -> &str {
        &self.net.place_names()[place]
    }
}

impl Session<'_> {
    fn joints(
        &mut self,
        sums: &BTreeMap<usize, Vec<usize>>,
        time: Option<f64>,
    ) -> Result<Vec<Joint>, Error> {
        let mut pieces: BTreeMap<usize, BTreeMap<usize, Vec<Formula>>> = BTreeMap::new();
        for (&sum, &place) in
            sums.iter().flat_map(|(sum, places)| places.iter().map(move |place| (sum, place)))
        {
            let piece = self.parts.partition.piece_of[place].unwrap_or(0);
            pieces.entry(piece).or_default().entry(sum).or_default().push(Formula::Variable(place));
        }
        let mut joints = Vec::new();
        let mut variables = Vec::new();
        // The components whose units are parts of their own, as far as they are added up.
        let mut spread: BTreeMap<usize, BTreeMap<u32, f64>> = BTreeMap::new();
        for (piece, terms) in pieces {
            let is_whole = terms.iter().all(|(sum, places)| places.len() == sums[sum].len());
            let (own, atoms): (Vec<usize>, Vec<Formula>) =
                terms.into_iter().map(|(sum, places)| (sum, Formula::sum(places))).unzip();
            let variable = self.variable(&[piece], &atoms, false)?;
            let law = match time {
                Some(time) => variable.at(time, &self.budget.solver)?,
                None => variable.long_run(&self.budget.solver)?,
            };
            let whole =
                |values: &Vec<f64>| values.iter().map(|&value| value as u32).collect::<Vec<u32>>();
            let outcomes = variable.classes.values().iter().map(whole).zip(law.value);
            match own[..] {
                [sum] => convolve(spread.entry(sum).or_insert_with(|| [(0, 1.0)].into()), outcomes),
                _ if is_whole => {
                    let mut joint = Joint::new(own);
                    outcomes.for_each(|(values, chance)| joint.push(&values, chance));
                    joints.push(joint);
                }
                _ => {
                    return Err(Error::Declined(format!(
                        "{} holds only some units of a component",
                        variable.part.name()
                    )));
                }
            }
            variables.push(variable);
        }
        check_drift(variables.iter().filter(|_| time.is_none()).map(|variable| &**variable))?;
        joints.extend(spread.into_iter().map(|(sum, law)| Joint::single(sum, law)));
        Ok(joints)
    }
}

fn convolve(law: &mut BTreeMap<u32, f64>, term: impl Iterator<Item = (Vec<u32>, f64)>) {
    let before = std::mem::take(law);
    for (values, chance) in term {
        before.iter().for_each(|(sum, &so_far)| {
            *law.entry(sum + values[0]).or_default() += both(so_far, chance)
        });
    }
}
