//! Screens designs coarsely, then evaluates ever more precisely those that might still be the best.

use std::collections::{BTreeMap, BTreeSet};

use crate::problem::steps;
use crate::{Constraint, Error, Outcome, Problem, Rated, Score};

/// Enough to rule out most designs, for a hundredth of the samples that 1% takes.
const SCREENING_PRECISION: f64 = 0.1;

/// Up to this many designs are all tried: a local search would save little, and might miss the
/// best.
const FEW_DESIGNS: f64 = 500.0;

/// An exhaustive search solves and keeps every design, so a larger one is refused.
const MOST_DESIGNS: f64 = 1e6;

/// Half-widths within which a design stays in the race. Many designs make many chances to err.
const MARGIN: f64 = 1.5;

/// Exact values this close, relatively, are tied.
const EXACT_TIE: f64 = 1e-9;

/// Scores a design to a relative precision. The last argument is a round: using it as the seed
/// gives the designs of one round common random numbers.
pub type Evaluate<'e, E> = &'e mut dyn FnMut(&[i64], f64, u64) -> Result<Score, E>;

struct Search<'a, 'p, E> {
    problem: &'a Problem<'p>,
    evaluate: Evaluate<'a, E>,
    rated: BTreeMap<Vec<i64>, Rated>,
}

/// Evaluates every design if there are at most 500. Else it descends from three starts, by moves in
/// one or two variables, and so may end in a local optimum.
pub fn search<E>(problem: &Problem<'_>, evaluate: Evaluate<'_, E>) -> Result<Outcome, Error<E>> {
    if problem.size() <= FEW_DESIGNS {
        return exhaustive(problem, evaluate);
    }
    let mut search = Search { problem, evaluate, rated: BTreeMap::new() };
    for start in [0.0, 0.5, 1.0]
        .map(|share| problem.diagonal(share))
        .into_iter()
        .filter(|start| problem.allows(start))
    {
        search.descend(start)?;
    }
    search.finish(false)
}

/// Evaluates every design that is allowed.
pub fn exhaustive<E>(
    problem: &Problem<'_>,
    evaluate: Evaluate<'_, E>,
) -> Result<Outcome, Error<E>> {
    if problem.size() > MOST_DESIGNS {
        return Err(Error::TooMany(problem.size()));
    }
    let extend = |designs: Vec<Vec<i64>>, range: &std::ops::RangeInclusive<i64>| {
        designs
            .iter()
            .flat_map(|design| range.clone().map(move |value| [&design[..], &[value]].concat()))
            .collect()
    };
    let mut search = Search { problem, evaluate, rated: BTreeMap::new() };
    for design in problem
        .ranges
        .iter()
        .fold(vec![Vec::new()], extend)
        .iter()
        .filter(|design| problem.allows(design))
    {
        search.screen(design)?;
    }
    search.finish(true)
}

impl<E> Search<'_, '_, E> {
    fn rate(&mut self, design: &[i64], precision: f64, round: u64) -> Result<(), Error<E>> {
        let score = (self.evaluate)(design, precision, round).map_err(Error::Evaluation)?;
        self.rated.insert(
            design.to_vec(),
            Rated { design: design.to_vec(), score, cost: (self.problem.cost)(design) },
        );
        Ok(())
    }

    fn screen(&mut self, design: &[i64]) -> Result<(), Error<E>> {
        if self.rated.contains_key(design) {
            Ok(())
        } else {
            self.rate(design, SCREENING_PRECISION.max(self.problem.precision), 0)
        }
    }

    /// Less is better. `shift` moves the value by that many half-widths.
    fn merit(&self, rated: &Rated, shift: f64) -> (f64, f64, f64) {
        let value = rated.score.value + shift * rated.score.half_width;
        match self.problem.constraint {
            Constraint::Target(target) => ((value - target).max(0.0), rated.cost, value),
            Constraint::None | Constraint::Budget(_) => (0.0, value, rated.cost),
        }
    }

    fn ranking(&self) -> Vec<Rated> {
        let mut ranking: Vec<Rated> = self.rated.values().cloned().collect();
        ranking.sort_by(|a, b| {
            let a = self.merit(a, 0.0);
            let b = self.merit(b, 0.0);
            a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)).then(a.2.total_cmp(&b.2))
        });
        ranking
    }

    fn descend(&mut self, mut current: Vec<i64>) -> Result<(), Error<E>> {
        self.screen(&current)?;
        let mut in_pairs = false;
        loop {
            let pairs = || steps(&current).flat_map(|one| self.problem.neighbours(&one)).collect();
            let moves: BTreeSet<Vec<i64>> = if in_pairs {
                pairs()
            } else {
                self.problem.neighbours(&current).into_iter().collect()
            };
            let mut best = current.clone();
            for design in moves {
                self.screen(&design)?;
                if self.merit(&self.rated[&design], 0.0) < self.merit(&self.rated[&best], 0.0) {
                    best = design;
                }
            }
            if best == current && in_pairs {
                return Ok(());
            }
            in_pairs = best == current;
            current = best;
        }
    }

    /// The designs that at their best would beat every design at its worst.
    fn contenders(&self, margin: f64) -> Vec<Rated> {
        let least = |a: (f64, f64, f64), b| if b < a { b } else { a };
        let Some(bar) = self.rated.values().map(|rated| self.merit(rated, margin)).reduce(least)
        else {
            return Vec::new();
        };
        let is_level = |rated: &Rated| {
            let merit = self.merit(rated, -margin);
            let by_value = !matches!(self.problem.constraint, Constraint::Target(_));
            merit <= bar || by_value && merit.1 - bar.1 <= EXACT_TIE * bar.1.abs()
        };
        self.ranking().into_iter().filter(is_level).collect()
    }

    fn finish(mut self, is_exhaustive: bool) -> Result<Outcome, Error<E>> {
        let mut precision = SCREENING_PRECISION;
        let mut round = 0;
        while precision > self.problem.precision && self.contenders(MARGIN).len() > 1 {
            precision = (precision / 2.0).max(self.problem.precision);
            round += 1;
            for noisy in self.contenders(MARGIN).iter().filter(|rated| rated.score.half_width > 0.0)
            {
                self.rate(&noisy.design, precision, round)?;
            }
        }
        let mut ranking = self.ranking();
        let mut ties = self.contenders(1.0);
        let best = ranking.first_mut().ok_or(Error::NoDesign)?;
        ties.retain(|tie| tie.design != best.design);
        let meets_target = self.merit(best, 0.0).0 == 0.0;
        // The score that made a design win is likely to be lucky, so the reported one is drawn afresh.
        if best.score.half_width > 0.0 {
            best.score = (self.evaluate)(&best.design, self.problem.precision, round + 1)
                .map_err(Error::Evaluation)?;
        }
        let mut front = ranking.clone();
        let mut record = f64::INFINITY;
        front.sort_by(|a, b| {
            a.cost.total_cmp(&b.cost).then(a.score.value.total_cmp(&b.score.value))
        });
        front.retain(|rated| {
            let is_record = rated.score.value < record;
            record = record.min(rated.score.value);
            is_record
        });
        Ok(Outcome { ranking, ties, front, is_exhaustive, meets_target })
    }
}
