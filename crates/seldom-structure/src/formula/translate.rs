//! Turns a factored formula into gates.

use rustc_hash::{FxHashMap, FxHashSet};
use seldom_expr::{Comparison, Formula, Function, Graph};

use super::classes::Classes;
use super::factored::Factored;
use super::linear::Linear;
use super::normal_form::is_condition;
use crate::builder::{Builder, Gate, Term};
use crate::limits::{Error, Limits};
use crate::structure::Structure;

/// The most pairs of values that are combined one by one, which takes some 300 bytes each.
const MOST_PAIRS: usize = 500_000;

/// A sum of fractions is worked out value by value, rounding and all, if that takes no more pairs.
const MOST_PAIRS_OF_FRACTIONS: usize = 20_000;

/// A gate for each pair of values costs as much as the variables have values. With two variables of this
/// many classes, a table of up to `MOST_ROWS` rows, which take under a second, is cheaper.
const MANY_CLASSES: usize = 8;
const MOST_ROWS: usize = 1_100_000;

/// Units in the last place by which each term of a sum may be off: it is scaled, rounded and added.
const ROUNDING_PER_TERM: i64 = 4;

impl Factored {
    /// The structure of the formula's being true, with a variable for each factor.
    pub fn structure(&self, classes: &[&Classes], limits: &Limits) -> Result<Structure, Error> {
        self.structure_of(&self.outer, classes, limits)
    }

    pub(super) fn structure_of(
        &self,
        part: &Formula,
        classes: &[&Classes],
        limits: &Limits,
    ) -> Result<Structure, Error> {
        let mut translator = Translator {
            factored: self,
            classes,
            builder: Builder::default(),
            ties: Vec::new(),
            pairs_left: MOST_PAIRS,
        };
        let top = translator.truth(part)?;
        let Translator { mut builder, ties, .. } = translator;
        let tie = builder.any(ties);
        if tie != Gate::FALSE && builder.compile(tie, limits)?.as_constant() != Some(false) {
            return Err(Error::Invalid(
                "a long sum of fractions can equal its threshold, where rounding would decide; use \
                 whole numbers, or move the threshold a little"
                    .to_owned(),
            ));
        }
        builder.compile(top, limits)
    }
}

/// The values that a number can take, each with the condition under which it does.
type Cases = Vec<(f64, Gate)>;

struct Translator<'a> {
    factored: &'a Factored,
    classes: &'a [&'a Classes],
    builder: Builder,
    /// Conditions under which a comparison hangs on rounding.
    ties: Vec<Gate>,
    pairs_left: usize,
}

impl Translator<'_> {
    /// An atom's variable, and its value in each class.
    fn column(&self, atom: usize) -> (usize, Vec<f64>) {
        let (factor, position) = self.factored.atoms[atom];
        (factor, self.classes[factor].values().iter().map(|values| values[position]).collect())
    }

    fn truths(&mut self, formulas: &[Formula]) -> Result<Vec<Gate>, Error> {
        formulas.iter().map(|formula| self.truth(formula)).collect()
    }

    fn truth(&mut self, formula: &Formula) -> Result<Gate, Error> {
        match formula {
            Formula::Constant(value) => Ok(Gate::from(*value != 0.0)),
            Formula::All(parts) => self.truths(parts).map(|parts| self.builder.all(parts)),
            Formula::Any(parts) => self.truths(parts).map(|parts| self.builder.any(parts)),
            Formula::Compare(comparison, sides) => self.compare(*comparison, &sides[0], &sides[1]),
            Formula::Apply(Function::Connected, arguments) => {
                let malformed =
                    || Error::Invalid("the nodes of `connected` must be numbers".to_owned());
                let graph = Graph::read(arguments, Formula::as_constant).ok_or_else(malformed)?;
                let links = graph.links.iter().map(|&(ends, works)| Ok((ends, self.truth(works)?)));
                let links: Vec<_> = links.collect::<Result<_, Error>>()?;
                Ok(self.builder.connected(&graph.terminals, &links))
            }
            number => self.compare(Comparison::Unequal, number, &Formula::Constant(0.0)),
        }
    }

    fn compare(
        &mut self,
        comparison: Comparison,
        left: &Formula,
        right: &Formula,
    ) -> Result<Gate, Error> {
        if let (Formula::Variable(atom), Formula::Constant(right)) = (left, right) {
            let (variable, values) = self.column(*atom);
            return Ok(self
                .builder
                .literal(variable, values.iter().map(|&value| comparison.holds(value, *right))));
        }
        let test = || Formula::compare(comparison, left.clone(), right.clone());
        if left.as_affine().and(right.as_affine()).is_none()
            && let Some(gate) = self.tabulated(&test())
        {
            return Ok(gate);
        }
        let mut gap = Linear::default();
        self.add(left, 1.0, Gate::TRUE, &mut gap)?;
        self.add(right, -1.0, Gate::TRUE, &mut gap)?;
        let Some(scale) = gap.scale() else { return self.compare_cases(comparison, left, right) };
        let (terms, least) = gap.in_whole_numbers(scale);
        let mut slack = 0;
        if gap.is_rounded || gap.numbers().any(|number| (number * scale).fract() != 0.0) {
            let spare = std::mem::replace(&mut self.pairs_left, MOST_PAIRS_OF_FRACTIONS);
            let by_cases = self.compare_cases(comparison, left, right);
            self.pairs_left = spare;
            if by_cases != Err(Error::TooLarge) {
                return by_cases;
            }
            slack = ROUNDING_PER_TERM * (terms.len() as i64 + 1);
        }
        let reaches = self.builder.sum_at_least(terms.clone(), least - slack);
        let exceeds = self.builder.sum_at_least(terms, least + slack + 1);
        let equals = self.builder.all([reaches, !exceeds]);
        self.ties.extend((slack > 0).then_some(equals));
        Ok(match comparison {
            Comparison::AtLeast => reaches,
            Comparison::Less => !reaches,
            Comparison::Greater => exceeds,
            Comparison::AtMost => !exceeds,
            Comparison::Equal => equals,
            Comparison::Unequal => !equals,
        })
    }

    /// By its value in every combination of classes, if it reads a few variables that have many.
    fn tabulated(&mut self, test: &Formula) -> Option<Gate> {
        let mut factors: Vec<usize> =
            test.variables().iter().map(|&atom| self.factored.atoms[atom].0).collect();
        factors.sort_unstable();
        factors.dedup();
        let counts = || factors.iter().map(|&factor| self.classes[factor].values().len());
        let rows = counts().try_fold(1, usize::checked_mul)?;
        let is_apt =
            rows <= MOST_ROWS && counts().filter(|&count| count >= MANY_CLASSES).count() > 1;
        is_apt.then(|| self.table(test, &factors, &mut FxHashMap::default()))
    }

    fn table(
        &mut self,
        test: &Formula,
        factors: &[usize],
        chosen: &mut FxHashMap<usize, usize>,
    ) -> Gate {
        let Some((&factor, rest)) = factors.split_first() else {
            let value = |atom: usize| {
                let (factor, position) = self.factored.atoms[atom];
                Formula::Constant(self.classes[factor].values()[chosen[&factor]][position])
            };
            return Gate::from(test.substitute(&value) != Formula::Constant(0.0));
        };
        let count = self.classes[factor].values().len();
        let given = |class| {
            chosen.insert(factor, class);
            self.table(test, rest, chosen)
        };
        let outcomes: Vec<Gate> = (0..count).map(given).collect();
        let mut seen = FxHashSet::default();
        let way = |&outcome: &Gate| {
            let leads_there =
                self.builder.literal(factor, outcomes.iter().map(|&other| other == outcome));
            self.builder.all([leads_there, outcome])
        };
        let ways: Vec<Gate> =
            outcomes.iter().filter(|&&outcome| seen.insert(outcome)).map(way).collect();
        self.builder.any(ways)
    }

    fn compare_cases(
        &mut self,
        comparison: Comparison,
        left: &Formula,
        right: &Formula,
    ) -> Result<Gate, Error> {
        let left = self.cases(left)?;
        let right = self.cases(right)?;
        let outcomes =
            self.combine(&left, &right, |left, right| comparison.holds(left, right).into())?;
        Ok(outcomes.iter().find(|&&(value, _)| value != 0.0).map_or(Gate::FALSE, |&(_, gate)| gate))
    }

    /// Adds to `sum` the formula times `factor`, where `guard` holds.
    fn add(
        &mut self,
        formula: &Formula,
        factor: f64,
        guard: Gate,
        sum: &mut Linear,
    ) -> Result<(), Error> {
        match (formula, formula.operands()) {
            (Formula::Constant(value), _) if guard == Gate::TRUE => sum.constant += factor * value,
            (Formula::Variable(atom), _) if guard == Gate::TRUE => {
                let (variable, values) = self.column(*atom);
                sum.variables.push((variable, values.iter().map(|value| factor * value).collect()));
            }
            (Formula::Sum(_), terms) => {
                terms.iter().try_for_each(|term| self.add(term, factor, guard, sum))?
            }
            (Formula::Product(_), [Formula::Constant(by), rest]) => {
                sum.is_rounded |= by.fract() != 0.0;
                self.add(rest, factor * by, guard, sum)?;
            }
            (Formula::Apply(Function::Divide, _), [rest, Formula::Constant(by)]) => {
                sum.is_rounded = true;
                self.add(rest, factor / by, guard, sum)?;
            }
            (Formula::If(_), [condition, then, otherwise]) => {
                let holds = self.truth(condition)?;
                for (branch, taken) in [(then, holds), (otherwise, !holds)] {
                    let guard = self.builder.all([guard, taken]);
                    self.add(branch, factor, guard, sum)?;
                }
            }
            _ => {
                for (value, gate) in
                    self.cases(formula)?.into_iter().filter(|&(value, _)| value != 0.0)
                {
                    sum.gates.push((self.builder.all([guard, gate]), factor * value));
                }
            }
        }
        Ok(())
    }

    fn cases(&mut self, formula: &Formula) -> Result<Cases, Error> {
        match (formula, formula.operands()) {
            (Formula::Constant(value), _) => Ok(vec![(*value, Gate::TRUE)]),
            (Formula::Variable(atom), _) => {
                let (variable, values) = self.column(*atom);
                let mut distinct = values.clone();
                distinct.sort_by(f64::total_cmp);
                distinct.dedup_by_key(|value| value.to_bits());
                self.spend(distinct.len() * values.len() / size_of::<Term>())?;
                let holds =
                    |value: f64| values.iter().map(move |other| other.to_bits() == value.to_bits());
                Ok(distinct
                    .iter()
                    .map(|&value| (value, self.builder.literal(variable, holds(value))))
                    .collect())
            }
            _ if is_condition(formula) => {
                self.truth(formula).map(|holds| vec![(0.0, !holds), (1.0, holds)])
            }
            (Formula::If(_), [condition, then, otherwise]) => {
                let holds = self.truth(condition)?;
                let mut cases = Vec::new();
                for (branch, taken) in [(then, holds), (otherwise, !holds)] {
                    let values = self.cases(branch)?;
                    cases.extend(self.combine(&values, &[(0.0, taken)], |value, _| value)?);
                }
                Ok(cases)
            }
            (_, [only]) => {
                let cases = self.cases(only)?;
                self.combine(&cases, &[(0.0, Gate::TRUE)], |value, _| operate(formula, &[value]))
            }
            (_, operands) => {
                let first = self.cases(&operands[0])?;
                operands[1..].iter().try_fold(first, |so_far, operand| {
                    let next = self.cases(operand)?;
                    self.combine(&so_far, &next, |left, right| operate(formula, &[left, right]))
                })
            }
        }
    }

    fn spend(&mut self, pairs: usize) -> Result<(), Error> {
        self.pairs_left = self.pairs_left.checked_sub(pairs).ok_or(Error::TooLarge)?;
        Ok(())
    }

    fn combine(
        &mut self,
        left: &[(f64, Gate)],
        right: &[(f64, Gate)],
        operation: impl Fn(f64, f64) -> f64,
    ) -> Result<Cases, Error> {
        self.spend(left.len() * right.len())?;
        let mut ways: FxHashMap<u64, Vec<Gate>> = FxHashMap::default();
        for &(x, one) in left {
            for &(y, other) in right {
                let way = self.builder.all([one, other]);
                if way != Gate::FALSE {
                    ways.entry(operation(x, y).to_bits()).or_default().push(way);
                }
            }
        }
        Ok(ways
            .into_iter()
            .map(|(bits, ways)| (f64::from_bits(bits), self.builder.any(ways)))
            .collect())
    }
}

/// The outermost operation of `formula`, on these numbers.
pub(super) fn operate(formula: &Formula, operands: &[f64]) -> f64 {
    let folded = formula.with_operands(operands.iter().copied().map(Formula::Constant).collect());
    folded.as_constant().unwrap_or(f64::NAN) + 0.0
}
