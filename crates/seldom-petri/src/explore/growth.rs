//! Finds the places that make a state space large or infinite.

use seldom_core::{Model, Timing};
use seldom_expr::Formula;

use super::Markings;
use crate::compile::{CompiledNet, Marking};

/// Ancestors of the newest marking that are compared with it.
const MOST_ANCESTORS: usize = 4096;

/// Places named in a message. More would bury it.
const MOST_NAMED: usize = 8;

/// Places in which more tokens can never stop a sequence of firings from happening again.
fn harmless_places(net: &CompiledNet) -> Vec<bool> {
    let mut harmless = vec![true; net.initial.len()];
    for (event, shape) in net.shapes.iter().enumerate() {
        let arcs = shape.inputs.iter().chain(&shape.outputs).chain(&shape.inhibitors);
        let mut sensitive: Vec<usize> = arcs.flat_map(|(_, m)| m.variables()).collect();
        sensitive.extend(
            shape.guard.variables().into_iter().chain(shape.inhibitors.iter().map(|a| a.0)),
        );
        if matches!(net.timing(event), Timing::Immediate { .. }) {
            sensitive.extend(shape.places_read());
        } else if !never_falls(&shape.rate) {
            sensitive.extend(shape.rate.variables());
        }
        sensitive.into_iter().for_each(|place| harmless[place] = false);
    }
    harmless
}

fn never_falls(rate: &Formula) -> bool {
    use seldom_expr::Function::{Max, Min};
    match rate {
        Formula::Constant(value) => *value >= 0.0,
        Formula::Variable(_) => true,
        Formula::Sum(parts) | Formula::Product(parts) | Formula::Apply(Min | Max, parts) => {
            parts.iter().all(never_falls)
        }
        _ => false,
    }
}

/// Places that provably grow for ever: the newest marking is an ancestor plus harmless tokens, so
/// the firings between the two can be repeated (the argument of Karp and Miller).
pub(super) fn unbounded_places(
    net: &CompiledNet,
    markings: &Markings,
    parents: &[u32],
) -> Vec<String> {
    let harmless = harmless_places(net);
    let mut newest = Marking::new();
    let mut ancestor = Marking::new();
    let mut index = markings.len() - 1;
    markings.read(index, &mut newest);
    for _ in 0..MOST_ANCESTORS {
        if parents[index] as usize == index {
            break;
        }
        index = parents[index] as usize;
        markings.read(index, &mut ancestor);
        let grew = |place: usize| harmless[place] && newest[place] > ancestor[place];
        if (0..newest.len()).all(|place| grew(place) || newest[place] == ancestor[place]) {
            return names(net, grew);
        }
    }
    Vec::new()
}

/// Places that reached a new height in the last quarter of the exploration.
pub(super) fn growing_places(net: &CompiledNet, markings: &Markings) -> Vec<String> {
    let mut most = net.initial.clone();
    let mut last_record = vec![0; net.initial.len()];
    markings.for_each(|index, marking| {
        for (place, &tokens) in marking.iter().enumerate().filter(|&(_, &tokens)| tokens > 1) {
            if tokens > most[place] {
                most[place] = tokens;
                last_record[place] = index;
            }
        }
    });
    names(net, |place| 4 * last_record[place] >= 3 * markings.len())
}

pub(super) fn names(net: &CompiledNet, chosen: impl Fn(usize) -> bool) -> Vec<String> {
    let places = net.place_names().iter().enumerate().filter(|&(place, _)| chosen(place));
    places.take(MOST_NAMED).map(|(_, name)| name.clone()).collect()
}
