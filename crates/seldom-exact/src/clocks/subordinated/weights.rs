//! What each step of a uniformized chain is worth to each outlet: Poisson chances, mixed over the laws.

use seldom_solve::Poisson;

use super::life::{tail, weight};
use super::panels::{Panel, Panels};
use super::rule::{NODES, RULE};
use super::{Meter, Subordinated, flowing};
use crate::clocks::rules::Outlet;
use crate::error::Error;

/// The rule follows a function that changes by the exponential of this over its range.
const MOST_EXPONENT: f64 = 16.0;

/// Poisson chances that do not underflow lie within this many deviations, and steps, of the mean.
const DEVIATIONS: f64 = 38.0;
const SPARE_STEPS: f64 = 170.0;

/// The rule follows a bell over this many of its deviations.
const MOST_DEVIATIONS: f64 = 4.0;

pub(super) struct Series {
    pub outlet: Outlet,
    /// The weight of each step, and of all the steps after it.
    pub at: Vec<f64>,
    pub beyond: Vec<f64>,
}

pub(super) struct Weights {
    rate: f64,
    /// The corners of the laws, with the start and the end.
    cuts: Vec<f64>,
    panels: Vec<Panel>,
    cut: Option<f64>,
    pub series: Vec<Series>,
}

impl Weights {
    /// For one layer, with no step yet.
    pub fn new(
        process: &Subordinated<'_>,
        rate: f64,
        meter: &mut Meter<'_>,
    ) -> Result<Self, Error> {
        let layer = process.states[0].layer;
        let outlets = flowing(layer).chain(process.length.is_finite().then_some(Outlet::Ending));
        let series =
            outlets.map(|outlet| Series { outlet, at: Vec::new(), beyond: Vec::new() }).collect();
        let mut weights = Self { rate, cuts: Vec::new(), panels: Vec::new(), cut: None, series };
        if layer == 0 {
            return Ok(weights);
        }
        let mut panels = Panels::new(process, meter);
        while let Some(panel) = panels.propose(meter)? {
            let values = panel.values(&process.lives);
            let error = |outlet| {
                let [mean, gap] =
                    RULE.mean(&values.each_ref().map(|values| weight(values, layer, outlet)));
                (gap - panels.floor) / (mean + panels.floor)
            };
            let error = flowing(layer).map(error).fold(0.0, f64::max);
            weights.panels.extend(panels.accepts(panel, error, meter).then_some(panel));
        }
        weights.cut = panels.cut_tail();
        weights.cuts = panels.cuts;
        Ok(weights)
    }

    pub fn len(&self) -> usize {
        self.series[0].at.len()
    }

    /// Works out the first `count` steps.
    pub fn extend(
        &mut self,
        process: &Subordinated<'_>,
        count: usize,
        meter: &mut Meter<'_>,
    ) -> Result<(), Error> {
        let Subordinated { lives, length, states, .. } = process;
        let layer = states[0].layer;
        // One more entry gathers all the later steps.
        self.series.iter_mut().for_each(|series| series.at = vec![0.0; count + 1]);
        let far = (DEVIATIONS / 2.0 + (DEVIATIONS.powi(2) / 4.0 + count as f64).sqrt()).powi(2)
            / self.rate;
        for piece in self.pieces(far) {
            for (node, values) in piece.values(lives).iter().enumerate() {
                let share =
                    |outlet| piece.width * RULE.weights[node] * weight(values, layer, outlet);
                let time = piece.start + piece.width * RULE.nodes[node];
                meter.spend(self.add(time, |outlet| {
                    if outlet == Outlet::Ending { 0.0 } else { share(outlet) }
                }))?;
            }
        }
        if length.is_finite() {
            let values = Vec::from_iter(lives.iter().map(|life| life.at(*length, *length)));
            self.add(*length, |outlet| {
                if outlet == Outlet::Ending { weight(&values, layer, outlet) } else { 0.0 }
            });
        }
        if layer == 0 {
            self.series[0].at =
                waiting(self.rate * length, count).map(|steps| steps / self.rate).collect();
        }
        for Series { outlet, at, beyond } in &mut self.series {
            let [rest, error] =
                self.cut.map_or(Ok([0.0; 2]), |cut| tail(lives, layer, *outlet, cut))?;
            *beyond = vec![rest + at.pop().unwrap_or(0.0); count];
            (1..count).rev().for_each(|step| beyond[step - 1] = beyond[step] + at[step]);
            meter.note(if rest > 0.0 { error * rest / beyond[0] } else { 0.0 });
        }
        Ok(())
    }

    /// The panels, cut so finely that the Poisson chances are smooth on each piece. From the time `far` on,
    /// they all lie beyond the steps that are wanted.
    fn pieces(&self, far: f64) -> Vec<Panel> {
        let mut pieces = Vec::new();
        let mut pending = self.panels.clone();
        while let Some(piece @ Panel { start, width, .. }) = pending.pop() {
            let end = start + width;
            let steps = self.rate * end;
            // The far tail of a Poisson law counts only where a density is cut off.
            let clearance = self.cuts[1..]
                .iter()
                .map(|cut| (cut - end).max(start - cut))
                .fold(f64::INFINITY, f64::min);
            let for_the_tail = end * MOST_EXPONENT / (DEVIATIONS * steps.sqrt() + SPARE_STEPS);
            let for_the_peak = MOST_DEVIATIONS * steps.sqrt().max(1.0) / self.rate;
            if start >= far || width <= for_the_peak.min(for_the_tail.max(clearance)) {
                pieces.push(piece);
            } else {
                pending.extend([start, start + width / 2.0].map(|start| Panel {
                    start,
                    width: width / 2.0,
                    ..piece
                }));
            }
        }
        pieces
    }

    /// Spreads each outlet's `share` over the steps that may have been taken by `time`. Returns the work.
    fn add(&mut self, time: f64, share: impl Fn(Outlet) -> f64) -> f64 {
        let rest = self.len() - 1;
        let mean = self.rate * time;
        let poisson = (Poisson::lower_end(mean) < rest as f64).then(|| Poisson::new(mean));
        for Series { outlet, at, .. } in &mut self.series {
            let share = share(*outlet);
            match &poisson {
                _ if share == 0.0 => {}
                Some(poisson) => {
                    let least = f64::MIN_POSITIVE / share;
                    for step in poisson
                        .support()
                        .take_while(|&step| step < rest)
                        .filter(|&step| poisson.at(step) > least)
                    {
                        at[step] += share * poisson.at(step);
                    }
                    at[rest] += share * poisson.beyond(rest - 1);
                }
                None => at[rest] += share,
            }
        }
        (NODES + poisson.map_or(0, |poisson| poisson.support().len() * (2 + self.series.len())))
            as f64
    }
}

/// For a fixed time of `mean` steps: the mean time at each of the first steps, and at all later ones, in steps.
fn waiting(mean: f64, count: usize) -> impl Iterator<Item = f64> {
    let poisson = (Poisson::lower_end(mean) <= count as f64).then(|| Poisson::new(mean));
    let rest = poisson.as_ref().map_or(mean - count as f64, |poisson| {
        (count..poisson.support().end).map(|step| poisson.beyond(step)).sum()
    });
    (0..count)
        .map(move |step| poisson.as_ref().map_or(1.0, |poisson| poisson.beyond(step)))
        .chain([rest])
}
