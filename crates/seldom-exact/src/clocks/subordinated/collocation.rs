//! A period with random clocks and few states, however stiff the moves or heavy the tails.
//!
//! Clocks only ever stop during a period, so its states form *layers* by those that still run. Given that
//! they do, a layer is a Markov chain with an inflow from the layers above. On each panel the chain is
//! solved exactly, for the polynomial through that inflow.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use nalgebra::DMatrix;

use super::dense::{Generator, SQUARING_ERROR, flushed, product_work};
use super::ladder::Ladder;
use super::life::{tail, weight};
use super::panels::{Panel, Panels};
use super::rule::{NODES, RULE, Samples};
use super::{Amounts, Meter, Spread, Subordinated, flowing, too_stiff};
use crate::clocks::rules::Outlet;
use crate::error::Error;

/// The entries of all the ladders: 512 MB.
const MOST_ENTRIES: usize = 64 << 20;

/// About how many widths, and how many panels, a period takes.
const USUAL_LEVELS: f64 = 80.0;
const USUAL_PANELS: f64 = 200.0;

/// A way into a layer from one above it.
struct Feed {
    layer: usize,
    from: usize,
    to: usize,
    outlet: Outlet,
    weight: f64,
}

struct Layer {
    clocks: u64,
    states: Vec<usize>,
    generator: Generator,
    feeds: Vec<Feed>,
    /// For each node and for the end of a panel, in the present stretch.
    ladders: Vec<Ladder>,
    /// A column for each start: the chance of each state, given that the layer's clocks still run.
    chances: DMatrix<f64>,
    /// The same shape for each outlet.
    amounts: Vec<(Outlet, DMatrix<f64>)>,
}

/// What a panel makes of a layer.
struct Trial {
    /// Its chances at each node, and then at the end.
    chances: Vec<DMatrix<f64>>,
    amounts: Vec<(Outlet, DMatrix<f64>)>,
}

/// The states of each layer, from the top.
fn partition(process: &Subordinated<'_>) -> Vec<(u64, Vec<usize>)> {
    let mut layers: BTreeMap<u64, Vec<usize>> = BTreeMap::new();
    process
        .states
        .iter()
        .enumerate()
        .for_each(|(number, state)| layers.entry(state.layer).or_default().push(number));
    let mut layers = Vec::from_iter(layers);
    layers.sort_by_key(|&(clocks, _)| Reverse(clocks));
    layers
}

/// For the rung of each ladder, and for a panel.
fn layer_work(states: usize, starts: usize, has_inflow: bool) -> [f64; 2] {
    let matrices = NODES as f64 * if has_inflow { NODES as f64 } else { 1.0 };
    [
        matrices * product_work(states),
        matrices * (states as f64 + 8.0).powi(2) * (starts as f64 + 2.0) / 8.0,
    ]
}

pub(super) fn work(process: &Subordinated<'_>, starts: usize) -> f64 {
    let mut work = 0.0;
    let mut entries = 0.0;
    for (depth, (_, states)) in partition(process).iter().enumerate() {
        let [rung, panel] = layer_work(states.len(), starts, depth > 0);
        work += USUAL_LEVELS * rung + USUAL_PANELS * panel;
        entries += USUAL_LEVELS
            * (NODES * if depth > 0 { NODES } else { 1 }) as f64
            * (states.len() as f64).powi(2);
    }
    if entries < MOST_ENTRIES as f64 { work } else { f64::INFINITY }
}

fn layers(process: &Subordinated<'_>, starts: &[Spread]) -> Vec<Layer> {
    let mut places = vec![(0, 0); process.states.len()];
    let mut layers = Vec::new();
    for (clocks, states) in partition(process) {
        states
            .iter()
            .enumerate()
            .for_each(|(position, &state)| places[state] = (layers.len(), position));
        let chances = DMatrix::zeros(states.len() + 1, starts.len());
        let amounts = flowing(clocks).map(|outlet| (outlet, chances.clone())).collect();
        let generator = Generator::new(process, &states);
        layers.push(Layer {
            clocks,
            states,
            generator,
            feeds: Vec::new(),
            ladders: Vec::new(),
            chances,
            amounts,
        });
    }
    for (state, &(layer, from)) in process.states.iter().zip(&places) {
        let moves = state.moves.iter().map(|&(to, rate)| (Outlet::Time, to, rate));
        for (outlet, to, weight) in moves.chain(
            state.jumps.iter().map(|&(clock, to, chance)| (Outlet::Firing(clock), to, chance)),
        ) {
            let (lower, to) = places[to];
            layers[lower].feeds.extend((lower != layer).then_some(Feed {
                layer,
                from,
                to,
                outlet,
                weight,
            }));
        }
    }
    for (column, start) in starts.iter().enumerate() {
        start.iter().for_each(|&(state, chance)| {
            layers[places[state].0].chances[(places[state].1, column)] += chance
        });
    }
    layers
}

pub(super) fn solve(
    process: &Subordinated<'_>,
    starts: &[Spread],
    meter: &mut Meter<'_>,
) -> Result<Vec<Amounts>, Error> {
    let mut layers = layers(process, starts);
    let mut panels = Panels::new(process, meter);
    let mut stretch = 0.0;
    while let Some(panel) = panels.propose(meter)? {
        if std::mem::replace(&mut stretch, panel.stretch) != panel.stretch {
            layers.iter_mut().for_each(|layer| layer.start_stretch(stretch));
        }
        let mut attempt = Attempt {
            panel,
            values: panel.values(&process.lives),
            floor: panels.floor,
            error: 0.0,
        };
        let mut trials = Vec::new();
        for depth in 0..layers.len() {
            let inflow = attempt.inflow(&layers, depth, &trials);
            let layer = &mut layers[depth];
            meter.spend(
                layer_work(layer.states.len(), starts.len(), inflow.is_some()).iter().sum::<f64>()
                    / 2.0,
            )?;
            trials.push(attempt.advance(layer, inflow));
        }
        if layers.iter().flat_map(|layer| &layer.ladders).map(Ladder::entries).sum::<usize>()
            > MOST_ENTRIES
        {
            return Err(too_stiff());
        }
        if panels.accepts(panel, attempt.error, meter) {
            for (layer, mut trial) in layers.iter_mut().zip(trials) {
                layer.chances = trial.chances.swap_remove(NODES);
                layer.amounts = trial.amounts;
            }
        }
    }
    meter.note(SQUARING_ERROR);
    let mut found = vec![Amounts::new(); starts.len()];
    for mut layer in layers {
        layer.finish(process, panels.cut_tail(), meter)?;
        layer.report(&mut found);
    }
    Ok(found)
}

impl Layer {
    fn start_stretch(&mut self, stretch: f64) {
        let ends = RULE.nodes.iter().chain(&[1.0]);
        self.ladders = ends.map(|end| Ladder::new(end * stretch, !self.feeds.is_empty())).collect();
    }

    /// Adds its amounts to those of each start.
    fn report(&self, found: &mut [Amounts]) {
        for (outlet, amounts) in &self.amounts {
            for (found, column) in found.iter_mut().zip(amounts.column_iter()) {
                let amounts =
                    self.states.iter().zip(column.iter()).filter(|&(_, &amount)| amount > 0.0);
                found.extend(amounts.map(|(&state, &amount)| (state, *outlet, amount)));
            }
        }
    }

    /// Adds what is left at the end of the last panel.
    fn finish(
        &mut self,
        process: &Subordinated<'_>,
        cut: Option<f64>,
        meter: &mut Meter<'_>,
    ) -> Result<(), Error> {
        let is_occupied =
            self.chances.rows(0, self.states.len()).iter().any(|&chance| chance > 0.0);
        if process.length.is_finite() {
            let values = Vec::from_iter(
                process.lives.iter().map(|life| life.at(process.length, process.length)),
            );
            self.amounts.push((
                Outlet::Ending,
                &self.chances * weight(&values, self.clocks, Outlet::Ending),
            ));
            meter.note(if cut.is_some() { f64::INFINITY } else { 0.0 });
        } else if let Some(cut) = cut.filter(|_| is_occupied) {
            for (outlet, amounts) in &mut self.amounts {
                let [rest, error] = tail(&process.lives, self.clocks, *outlet, cut)?;
                for (amount, chance) in
                    amounts.iter_mut().zip(&self.chances).filter(|&(_, chance)| chance * rest > 0.0)
                {
                    *amount += chance * rest;
                    meter.note(error * chance * rest / *amount);
                }
            }
        }
        Ok(())
    }
}

struct Attempt {
    panel: Panel,
    values: [Vec<[f64; 2]>; NODES],
    floor: f64,
    /// The worst relative error so far.
    error: f64,
}

impl Attempt {
    fn weights(&self, clocks: u64, outlet: Outlet) -> Samples {
        self.values.each_ref().map(|values| weight(values, clocks, outlet))
    }

    /// The integral over the panel. Its error counts beside that and `so_far`.
    fn integral(&mut self, samples: &Samples, so_far: f64) -> f64 {
        let [integral, gap] = RULE.mean(samples).map(|mean| mean * self.panel.width);
        let error =
            (gap - self.floor * self.panel.width.max(1.0)) / (integral + so_far + self.floor);
        self.error = self.error.max(if error.is_nan() { f64::INFINITY } else { error });
        integral
    }

    /// A row for each entry of the layer's chances, and a column for each node.
    fn inflow(&mut self, layers: &[Layer], depth: usize, above: &[Trial]) -> Option<DMatrix<f64>> {
        let Layer { clocks, feeds, chances, .. } =
            Some(&layers[depth]).filter(|layer| !layer.feeds.is_empty())?;
        let mut inflow = DMatrix::zeros(chances.len(), NODES);
        for &Feed { layer, from, to, outlet, weight } in feeds {
            for (node, lasting) in
                self.weights(layers[layer].clocks & !clocks, outlet).into_iter().enumerate()
            {
                for (start, chance) in above[layer].chances[node].row(from).iter().enumerate() {
                    inflow[(to + start * chances.nrows(), node)] +=
                        flushed(chance * weight * lasting);
                }
            }
        }
        inflow
            .row_iter()
            .for_each(|row| _ = self.integral(&std::array::from_fn(|node| row[node]), 0.0));
        Some(inflow)
    }

    fn advance(&mut self, layer: &mut Layer, inflow: Option<DMatrix<f64>>) -> Trial {
        let (size, starts) = layer.chances.shape();
        let mut chances = Vec::new();
        for (node, ladder) in layer.ladders.iter_mut().enumerate() {
            let rung = ladder.rung(&layer.generator, self.panel.level);
            let mut reached = &rung.step * &layer.chances;
            if let Some(inflow) = &inflow {
                let inflow =
                    RULE.shrunk.get(node).map_or_else(|| inflow.clone(), |shrunk| inflow * shrunk);
                let stacked = DMatrix::from_fn(size * NODES, starts, |row, start| {
                    inflow[(row % size + start * size, row / size)]
                });
                reached.gemm(
                    self.panel.width * RULE.nodes.get(node).unwrap_or(&1.0),
                    &rung.responses,
                    &stacked,
                    1.0,
                );
            }
            reached.apply(|chance| *chance = flushed(chance.max(0.0)));
            reached.row_mut(size - 1).fill(0.0);
            chances.push(reached);
        }
        let mut amounts = layer.amounts.clone();
        for (outlet, amounts) in &mut amounts {
            let weights = self.weights(layer.clocks, *outlet);
            for (entry, amount) in amounts.iter_mut().enumerate() {
                *amount += self.integral(
                    &std::array::from_fn(|node| chances[node][entry] * weights[node]),
                    *amount,
                );
            }
        }
        Trial { chances, amounts }
    }
}
