//! The random search of Ahmed (2008).

use seldom_core::Stream;

use crate::{Error, Problem};

/// The paper's bound on the chance of a move. It depends on the unknown reliabilities, so a
/// cautious value stands in; a smaller one makes the sample grow more slowly.
const LEAST_MOVE_CHANCE: f64 = 1e-3;

/// Walks for `iterations` from the least design, and returns where it ends.
///
/// At iteration `k` it moves to a random neighbour only if, in each of `n` pairs of missions, the
/// present design fails and the neighbour works. `n` grows as the logarithm of `k`. So it hardly
/// moves among reliable designs; [`search`](crate::search) is nearly always better.
pub fn rel_opt<E>(
    problem: &Problem<'_>,
    iterations: u64,
    stream: &mut Stream,
    mut works: impl FnMut(&[i64], &mut Stream) -> Result<bool, E>,
) -> Result<Vec<i64>, Error<E>> {
    let mut current =
        Some(problem.diagonal(0.0)).filter(|start| problem.allows(start)).ok_or(Error::NoDesign)?;
    let diameter: f64 =
        problem.ranges.iter().map(|range| *range.end() as f64 - *range.start() as f64).sum();
    let mut neighbours = problem.neighbours(&current);
    for iteration in 0..if neighbours.is_empty() { 0 } else { iterations } {
        let pairs = 1 + ((iteration as f64 / diameter).ln_1p() / -LEAST_MOVE_CHANCE.ln()) as u64;
        let candidate = &neighbours[stream.below(neighbours.len())];
        let mut dominates = true;
        for _ in 0..pairs {
            dominates = dominates
                && !works(&current, stream).map_err(Error::Evaluation)?
                && works(candidate, stream).map_err(Error::Evaluation)?;
        }
        if dominates {
            current = candidate.clone();
            neighbours = problem.neighbours(&current);
        }
    }
    Ok(current)
}
