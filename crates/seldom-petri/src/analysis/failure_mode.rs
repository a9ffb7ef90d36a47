//! The failure modes of a condition: the separate ways in which it can come true, and how far off
//! each is.

use seldom_expr::{Affine, Comparison, Formula, Function, Program};

/// More modes than this are merged into groups, since each costs time at every sampled step.
const MOST_MODES: usize = 64;

/// A conjunction is multiplied out only into this many modes, since their number is a product and
/// one conjunction should not use up `MOST_MODES`.
const MOST_EXPANDED_MODES: usize = 24;

/// Added before truncation, it rounds up, except where only rounding error exceeds a whole number.
const ROUND_UP: f64 = 0.999_999;

/// Parts that are farther off count as this far, so that they can be sorted by counting, on the
/// stack.
const FARTHEST: u32 = 31;

/// A part of a condition.
#[derive(Debug, Clone)]
pub(crate) enum FailureMode {
    /// `gap` compared with zero; `step` is the least that one token changes it by.
    Linear { gap: Affine, comparison: Comparison, step: f64 },
    /// At least this many of the parts hold.
    AtLeast(usize, Vec<FailureMode>),
    /// Anything else, with the places that it reads.
    Opaque(Program, Vec<usize>),
}

impl FailureMode {
    /// The alternatives of a condition. A short conjunction of alternatives is multiplied out.
    pub fn split(condition: &Formula) -> Vec<Self> {
        let mut modes = Self::new(condition).alternatives();
        if modes.len() > MOST_MODES {
            let groups = modes.chunks(modes.len().div_ceil(MOST_MODES));
            modes = groups.map(|group| Self::AtLeast(1, group.to_vec())).collect();
        }
        modes
    }

    pub fn new(condition: &Formula) -> Self {
        let each = |parts: &[Formula]| parts.iter().map(Self::new).collect();
        let opaque = || Self::Opaque(condition.compile(), condition.variables());
        match condition {
            Formula::Any(parts) => Self::AtLeast(1, each(parts)),
            Formula::All(parts) => Self::AtLeast(parts.len(), each(parts)),
            Formula::Compare(comparison, sides) => {
                Self::comparison(*comparison, &sides[0], &sides[1]).unwrap_or_else(opaque)
            }
            _ => opaque(),
        }
    }

    fn comparison(comparison: Comparison, left: &Formula, right: &Formula) -> Option<Self> {
        use Comparison::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
        if let Some(gap) = left.clone().minus(right.clone()).as_affine() {
            let step = gap.terms.iter().map(|(_, weight)| weight.abs()).reduce(f64::min)?;
            return Some(Self::Linear { gap, comparison, step });
        }
        let limit = right.as_constant()?;
        let parts = left.operands();
        let is_truth = |part: &Formula| part.clone().truth() == *part;
        let rises = matches!(comparison, AtLeast | Greater);
        match (left, comparison) {
            (Formula::If(_), _) => {
                let [then, otherwise] = [1, 2].map(|branch| {
                    Formula::compare(comparison, parts[branch].clone(), right.clone())
                });
                Some(Self::new(&match otherwise.as_constant()? {
                    0.0 => Formula::all([parts[0].clone(), then]),
                    _ => Formula::any([parts[0].clone().negated(), then]),
                }))
            }
            (Formula::Apply(Function::Divide, _), _) => {
                let divisor = parts[1].as_constant().filter(|&divisor| divisor > 0.0)?;
                Self::comparison(comparison, &parts[0], &Formula::Constant(limit * divisor))
            }
            (
                Formula::Apply(function @ (Function::Min | Function::Max), _),
                Less | AtMost | AtLeast | Greater,
            ) => {
                let each = parts
                    .iter()
                    .map(|p| Self::new(&Formula::compare(comparison, p.clone(), right.clone())));
                let needed = if rises == (*function == Function::Max) { 1 } else { parts.len() };
                Some(Self::AtLeast(needed, each.collect()))
            }
            (Formula::Sum(_), _) if parts.iter().all(is_truth) => {
                Self::counting(parts, comparison, limit)
            }
            (_, Less | AtMost | AtLeast | Greater | Equal | Unequal) if is_truth(left) => {
                match (comparison.holds(0.0, limit), comparison.holds(1.0, limit)) {
                    (false, true) => Some(Self::new(left)),
                    (true, false) => Some(Self::new(&left.clone().negated())),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// A comparison of the number of `parts` that hold, if it asks for at least or at most so many.
    fn counting(parts: &[Formula], comparison: Comparison, limit: f64) -> Option<Self> {
        let holding: Vec<usize> =
            (0..=parts.len()).filter(|&n| comparison.holds(n as f64, limit)).collect();
        let first = *holding.first()?;
        let last = *holding.last()?;
        match (first, last) {
            _ if holding.len() != last - first + 1 => None,
            (1.., _) if last == parts.len() => {
                Some(Self::AtLeast(first, parts.iter().map(Self::new).collect()))
            }
            (0, _) if last < parts.len() => {
                let negated = parts.iter().map(|part| Self::new(&part.clone().negated()));
                Some(Self::AtLeast(parts.len() - last, negated.collect()))
            }
            _ => None,
        }
    }

    fn alternatives(self) -> Vec<Self> {
        match self {
            Self::AtLeast(1, parts) => parts.into_iter().flat_map(Self::alternatives).collect(),
            Self::AtLeast(needed, parts) if needed == parts.len() => {
                let options: Vec<Vec<Self>> =
                    parts.iter().cloned().map(Self::alternatives).collect();
                let count = options.iter().fold(1, |count: usize, o| count.saturating_mul(o.len()));
                if count > MOST_EXPANDED_MODES {
                    return vec![Self::AtLeast(needed, parts)];
                }
                let combination = |mut code: usize| {
                    let pick = |option: &Vec<Self>| {
                        let chosen = option[code % option.len()].clone();
                        code /= option.len();
                        chosen
                    };
                    Self::AtLeast(needed, options.iter().map(pick).collect())
                };
                (0..count).map(combination).collect()
            }
            single => vec![single],
        }
    }

    /// The places that it reads, in order.
    pub fn places(&self) -> Vec<usize> {
        let mut places = match self {
            Self::Linear { gap, .. } => gap.terms.iter().map(|&(place, _)| place).collect(),
            Self::AtLeast(_, parts) => parts.iter().flat_map(Self::places).collect(),
            Self::Opaque(_, places) => places.clone(),
        };
        places.sort_unstable();
        places.dedup();
        places
    }

    /// About how many tokens must still move; zero if the mode holds.
    #[inline]
    pub fn distance(&self, marking: &[u32]) -> u32 {
        match self {
            Self::Linear { gap, comparison, step } => {
                let gap = gap.evaluate(marking);
                let steps = gap.abs() / step;
                match comparison {
                    _ if comparison.holds(gap, 0.0) => 0,
                    Comparison::Less | Comparison::Greater | Comparison::Unequal => {
                        (steps + 1.0) as u32
                    }
                    Comparison::AtMost | Comparison::AtLeast | Comparison::Equal => {
                        ((steps + ROUND_UP) as u32).max(1)
                    }
                }
            }
            Self::Opaque(program, _) => u32::from(!program.holds(marking)),
            Self::AtLeast(needed, parts) => nearest(*needed, parts, marking),
        }
    }

    /// Visits each place that matters, with whether more tokens and whether fewer may help.
    pub fn for_each_need(&self, marking: &[u32], visit: &mut impl FnMut(usize, bool, bool)) {
        match self {
            Self::Linear { gap, comparison, .. } => {
                let now = gap.evaluate(marking);
                let (rise, fall) = match comparison {
                    Comparison::AtLeast | Comparison::Greater => (true, false),
                    Comparison::AtMost | Comparison::Less => (false, true),
                    Comparison::Equal => (now < 0.0, now > 0.0),
                    Comparison::Unequal => (true, true),
                };
                for &(place, weight) in &gap.terms {
                    let (more, fewer) = if weight > 0.0 { (rise, fall) } else { (fall, rise) };
                    visit(place, more, fewer && (marking[place] > 0 || !more));
                }
            }
            Self::AtLeast(_, parts) => {
                parts.iter().for_each(|part| part.for_each_need(marking, visit))
            }
            Self::Opaque(_, places) => {
                places.iter().for_each(|&p| visit(p, marking[p] == 0, marking[p] > 0))
            }
        }
    }
}

/// The sum of the `needed` smallest distances.
fn nearest(needed: usize, parts: &[FailureMode], marking: &[u32]) -> u32 {
    let distances = parts.iter().map(|part| part.distance(marking));
    if needed == 1 {
        return distances.min().unwrap_or(0);
    }
    if needed == parts.len() {
        return distances.fold(0, u32::saturating_add);
    }
    let mut by_distance = [0; FARTHEST as usize + 1];
    distances.for_each(|distance| by_distance[distance.min(FARTHEST) as usize] += 1);
    let ascending =
        (0..).zip(by_distance).flat_map(|(distance, count)| std::iter::repeat_n(distance, count));
    ascending.take(needed).sum()
}
