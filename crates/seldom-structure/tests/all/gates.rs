//! Random functions, against the enumeration of all states.

use proptest::prelude::*;
use seldom_structure::{Builder, Change, Gate, Limits, Structure, Term};

use crate::{assert_close, seeded, states};

/// The kind of a gate, its operands among the earlier ones with their weights, and a threshold.
type Recipe = (u8, Vec<(usize, bool, i64)>, i64);

struct Case {
    laws: Vec<Vec<f64>>,
    states: Vec<(Vec<usize>, f64)>,
    /// The function in each state.
    truth: Vec<bool>,
    structure: Structure,
}

/// Each variable has two or three values, some of them very unlikely.
fn laws() -> impl Strategy<Value = Vec<Vec<f64>>> {
    let law = prop::collection::vec(prop_oneof![0.05..0.4, Just(1e-30)], 1..3);
    prop::collection::vec(
        law.prop_map(|rare| [vec![1.0 - rare.iter().sum::<f64>()], rare].concat()),
        2..7,
    )
}

fn recipes() -> impl Strategy<Value = Vec<Recipe>> {
    let operand = (0..100_usize, prop::bool::weighted(0.15), -2..5_i64);
    prop::collection::vec((0..5_u8, prop::collection::vec(operand, 2..5), 1..4_i64), 1..8)
}

fn case(laws: Vec<Vec<f64>>, recipes: &[Recipe]) -> Case {
    let states = states(&laws);
    let mut builder = Builder::default();
    let mut gates: Vec<(Gate, Vec<bool>)> = Vec::new();
    for (variable, law) in laws.iter().enumerate() {
        for least in 1..law.len() {
            let gate = builder.literal(variable, (0..law.len()).map(|value| value >= least));
            gates.push((gate, states.iter().map(|(state, _)| state[variable] >= least).collect()));
        }
    }
    for (kind, operands, least) in recipes {
        let chosen =
            |&(index, negate, _): &(usize, bool, i64)| (&gates[index % gates.len()], negate);
        let inputs: Vec<Gate> = operands
            .iter()
            .map(chosen)
            .map(|(own, negate)| if negate { !own.0 } else { own.0 })
            .collect();
        let variable = operands[0].0 % laws.len();
        let weighted =
            inputs.iter().zip(operands).map(|(&gate, operand)| Term::Gate(gate, operand.2));
        let table = Term::Variable(variable, (0..laws[variable].len() as i64).collect());
        let ring = inputs
            .iter()
            .enumerate()
            .map(|(link, &gate)| ([link, (link + 1) % inputs.len()], gate));
        let gate = match kind {
            0 => builder.any(inputs.clone()),
            1 => builder.all(inputs.clone()),
            2 => builder.at_least(*least as u32, inputs.clone()),
            3 => builder.sum_at_least(weighted.chain([table]), *least),
            _ => builder.connected(&[0, 1], &Vec::from_iter(ring)),
        };
        let holds = |row: usize| {
            let values: Vec<bool> =
                operands.iter().map(chosen).map(|(own, negate)| own.1[row] != negate).collect();
            let sum: i64 = values
                .iter()
                .zip(operands)
                .map(|(&value, operand)| i64::from(value) * operand.2)
                .sum();
            match kind {
                0 => values.contains(&true),
                1 => !values.contains(&false),
                2 => values.iter().filter(|&&value| value).count() as i64 >= *least,
                3 => sum + states[row].0[variable] as i64 >= *least,
                _ => values[0] || !values[1..].contains(&false),
            }
        };
        gates.push((gate, (0..states.len()).map(holds).collect()));
    }
    let (top, truth) = gates.pop().unwrap();
    Case { structure: builder.compile(top, &Limits::default()).unwrap(), laws, states, truth }
}

impl Case {
    fn holds_with(&self, state: &[usize], variable: usize, value: usize) -> bool {
        let values =
            state.iter().enumerate().map(|(own, &old)| if own == variable { value } else { old });
        self.truth[values.zip(&self.laws).fold(0, |row, (value, law)| row * law.len() + value)]
    }

    fn chance(&self, event: impl Fn(&[usize]) -> bool) -> f64 {
        self.states
            .iter()
            .filter(|(state, _)| event(state))
            .fold(0.0, |sum, (_, chance)| sum + chance)
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn chances_and_criticalities_keep_their_digits(laws in laws(), recipes in recipes()) {
        let case = case(laws, &recipes);
        let chances = case.structure.chances(&case.laws);
        assert_close(chances.holds, case.chance(|state| case.holds_with(state, usize::MAX, 0)));
        assert_close(chances.fails, case.chance(|state| !case.holds_with(state, usize::MAX, 0)));
        let given = case.structure.conditionals(&case.laws);
        for (variable, law) in case.laws.iter().enumerate() {
            for (from, given) in given[variable].iter().enumerate() {
                assert_close(given.holds, case.chance(|state| case.holds_with(state, variable, from)));
                let change = Change { variable, from, to: (from + 1) % law.len() };
                let found = case.structure.criticalities(&case.laws, &[change], &Limits::default()).unwrap();
                let rises = |state: &[usize]| !case.holds_with(state, variable, from) && case.holds_with(state, variable, change.to);
                assert_close(found[0], case.chance(rises));
            }
        }
    }

    #[test]
    fn the_cuts_are_the_least_states_in_which_it_holds(laws in laws(), recipes in recipes()) {
        let case = case(laws, &recipes);
        let holding: Vec<&Vec<usize>> = case.states.iter().zip(&case.truth).filter(|row| *row.1).map(|row| &row.0.0).collect();
        let is_least = |state: &&&Vec<usize>| !holding.iter().any(|other| other != *state && other.iter().zip(**state).all(|(a, b)| a <= b));
        let raised = |state: &&Vec<usize>| Vec::from_iter(state.iter().copied().enumerate().filter(|&(_, value)| value > 0));
        let mut truth: Vec<Vec<(usize, usize)>> = holding.iter().filter(is_least).map(raised).collect();
        let cuts = case.structure.minimal_cuts(&Limits::default()).unwrap();
        let listed = cuts.likeliest(&case.laws, usize::MAX);
        assert!(listed.is_sorted_by(|a, b| a.weight * (1.0 + 1e-7) >= b.weight));
        let (total, totals) = cuts.totals(&case.laws);
        assert_close(total, listed.iter().fold(0.0, |sum, cut| sum + cut.weight));
        for (variable, &own) in totals.iter().enumerate() {
            let with_it = listed.iter().filter(|cut| cut.members.iter().any(|member| member.0 == variable));
            assert_close(own, with_it.fold(0.0, |sum, cut| sum + cut.weight));
        }
        let mut found: Vec<_> = listed.into_iter().map(|cut| cut.members).collect();
        found.sort();
        truth.sort();
        assert_eq!((cuts.count(), found), (truth.len() as f64, truth));
    }
}
