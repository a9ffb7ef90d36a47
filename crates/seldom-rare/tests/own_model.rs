//! The estimators on a model that is no Petri net, against its closed form.

use seldom_core::{Error, Event, Fault, Goal, Model, Quantity, Question, Runner};
use seldom_rare::{Method, Settings};

const UNITS: u32 = 4;
const FAILURE_RATE: f64 = 0.02;

/// Units with one repair crew. The state is the number failed.
struct Bank {
    names_its_failures: bool,
}

impl Model for Bank {
    type State = u32;

    fn event_count(&self) -> usize {
        2
    }

    fn initial_state(&self) -> u32 {
        0
    }

    fn rate(&self, &failed: &u32, event: Event) -> Result<f64, Fault> {
        Ok([FAILURE_RATE * f64::from(UNITS - failed), f64::from(failed.min(1))][event])
    }

    fn fire(&self, failed: &mut u32, event: Event) -> Result<(), Fault> {
        *failed = if event == 0 { *failed + 1 } else { *failed - 1 };
        Ok(())
    }

    fn is_failure(&self, event: Event) -> bool {
        self.names_its_failures && event == 0
    }
}

/// The last state's share of a birth and death chain.
fn unavailability() -> f64 {
    let weight = |failed| (0..failed).map(|k| FAILURE_RATE * f64::from(UNITS - k)).product::<f64>();
    weight(UNITS) / (0..=UNITS).map(weight).sum::<f64>()
}

/// The estimate's distance from the truth, in half-widths.
fn gap(bank: &Bank, method: Method) -> Result<f64, Error> {
    let down = |failed: &u32| *failed == UNITS;
    let question = Question::new(bank, &down, Quantity::LongRun);
    let settings = Settings::default();
    let goal = Goal::precision(0.05);
    let outcome = seldom_rare::estimate(&question, method, &settings, &goal, &mut Runner::new(1))?;
    Ok((outcome.estimate.value - unavailability()).abs() / outcome.estimate.half_width())
}

#[test]
fn the_four_required_methods_are_enough_for_zero_variance_and_splitting() {
    for method in [Method::Auto, Method::ZeroVariance, Method::Restart] {
        assert!(gap(&Bank { names_its_failures: false }, method).unwrap() < 2.0, "{method:?}");
    }
}

#[test]
fn biasing_excursions_and_cross_entropy_need_to_know_the_failures() {
    for method in [Method::BalancedFailureBiasing, Method::Excursion, Method::CrossEntropy] {
        let refusal = gap(&Bank { names_its_failures: false }, method).unwrap_err();
        assert!(refusal.to_string().contains("failure"), "{method:?}: {refusal}");
        assert!(gap(&Bank { names_its_failures: true }, method).unwrap() < 2.0, "{method:?}");
    }
}
