//! Jobs that race a timer, and calendars, beside an easy way of failing that could pass for the whole answer.

use crate::support::*;

/// A job runs after each 20 idle hours, and a watchdog trips if it takes `limit`.
fn watchdog(job: &str, limit: f64, fault: f64) -> String {
    format!(
        "down = 'tripped > 0'
        places = {{ idle = 1, busy = 0, tripped = 0 }}
        [transitions]
        begin = {{ from = ['idle'], to = ['busy'], delay = 'deterministic(20)' }}
        finish = {{ from = ['busy'], to = ['idle'], delay = '{job}' }}
        trip = {{ from = ['busy'], to = ['tripped'], delay = 'deterministic({limit})' }}
        fault = {{ from = ['idle'], to = ['tripped'], rate = {fault} }}
        reset = {{ from = ['tripped'], to = ['idle'], rate = 0.01 }}"
    )
}

/// The limit is 5.5 standard deviations of the logarithm away, and the normal tail there is 1.899e-8.
#[test]
fn a_routine_job_with_a_lognormal_tail_outlasts_its_watchdog() {
    let model = net(&watchdog("lognormal(mu = 0, sigma = 0.4)", 2.2_f64.exp(), 1e-10));
    let cycle = 20.0 + 0.08_f64.exp();
    assert_estimates(&model, "mtbf", "simulate", 0.15, cycle / (1.899e-8 + 2e-9));
}

#[test]
fn so_does_one_with_a_very_light_tail() {
    let model = net(&watchdog("weibull(shape = 2, scale = 1)", 5.0, 1e-13));
    let cycle = 20.0 + std::f64::consts::PI.sqrt() / 2.0;
    assert_estimates(&model, "mtbf", "simulate", 0.15, cycle / ((-25.0_f64).exp() + 2e-12));
}

/// The first job starts at 12 and must be over at 24, which is 5 standard deviations of its logarithm away.
#[test]
fn jobs_that_could_pile_up_without_bound_are_steered_too() {
    let schedule = net(&format!(
        "down = 'first + second == 2 or fault > 0'
        places = {{ day = 1, night = 0, first = 0, second = 0, fault = 0 }}
        [transitions]
        dusk = {{ from = ['day'], to = ['night', 'first'], delay = 'deterministic(12)' }}
        dawn = {{ from = ['night'], to = ['day', 'second'], delay = 'deterministic(12)' }}
        end_first = {{ from = ['first'], delay = '{job}' }}
        end_second = {{ from = ['second'], delay = '{job}' }}
        fail = {{ to = ['fault'], inhibit = ['fault'], rate = 1e-9 }}",
        job = format_args!("lognormal(mu = 0, sigma = {})", 12.0_f64.ln() / 5.0)
    ));
    assert_estimates(&schedule, "unreliability(30)", "simulate", 0.15, 2.8665e-7 + 3e-8);
}

/// A day after the test, three sensors have failed with a chance of 5.5e-11, and the logic solver with one of 1e-12.
#[test]
fn what_has_failed_just_after_a_proof_test_is_never_left_out_in_silence() {
    let function = system(
        "up = 'sensor >= 2 and solver'\ncomponents.solver = { rate = 1e-13, mttr = 10 }
        components.sensor = { count = 4, rate = 1e-5, mttr = 0.01, hidden = 1, inspection = 'deterministic(8760)' }",
    );
    let options = options_for_samples("simulate", 0.05, 1000);
    let answer = answer(&function, "point_unavailability(8784)", &options);
    assert_says(&answer.warnings.concat(), &["likeliest has hardly been seen"]);
}

/// One train in 7e7 beats the gate. The units take that to be common, and no method steers it.
#[test]
fn a_delay_that_seldom_ends_early_is_never_left_out_in_silence() {
    let crossing = net("down = 'danger > 0'
        places = { idle = 1, near = 0, open = 0, danger = 0 }
        [transitions]
        approach = { from = ['idle'], to = ['near', 'open'], rate = 1 }
        close = { from = ['open'], delay = 'deterministic(18)' }
        arrive = { from = { near = 1, open = 'open' }, to = { idle = 1, danger = 'open' }, delay = 'lognormal(mu = 4, sigma = 0.2)' }
        fault = { to = ['danger'], inhibit = ['danger'], rate = 1e-12 }
        clear = { from = { danger = 'danger' }, guard = 'danger > 0', rate = 1 }");
    let options = options_for_samples("simulate", 0.05, 200);
    let answer = answer(&crossing, "mttf", &options);
    assert_says(&answer.warnings.concat(), &["likeliest has hardly been seen"]);
}

/// Each idle spell lasts for the whole timeout with a chance of `exp(-22)`, and a round takes two hours.
#[test]
fn a_stay_in_the_usual_state_outlasts_a_timeout() {
    let link = net("down = 'timed_out > 0'
        places = { idle = 1, busy = 0, timed_out = 0 }
        [transitions]
        call = { from = ['idle'], to = ['busy'], rate = 1 }
        end = { from = ['busy'], to = ['idle'], rate = 1 }
        expire = { from = ['idle'], to = ['timed_out'], delay = 'deterministic(22)' }
        fault = { from = ['busy'], to = ['timed_out'], rate = 1e-12 }
        reset = { from = ['timed_out'], to = ['idle'], rate = 1 }");
    assert_estimates(&link, "mtbf", "simulate", 0.15, 2.0 / ((-22.0_f64).exp() + 1e-12));
}

/// Fewer than 3 of 30 expected messages come with a chance of 4.5e-11. The alarms could pile up without bound.
#[test]
fn too_few_messages_before_a_check_are_never_left_out_in_silence() {
    let monitor = net("down = 'alarms > 0 or fault > 0'
        places = { waiting = 1, checking = 0, messages = 0, alarms = 0, fault = 0 }
        [transitions]
        send = { to = ['messages'], rate = 1 }
        check = { from = ['waiting'], to = ['checking'], delay = 'deterministic(30)' }
        pass = { from = { checking = 1, messages = 'messages' }, to = ['waiting'], weight = 1, guard = 'messages >= 3' }
        alarm = { from = { checking = 1, messages = 'messages' }, to = ['waiting', 'alarms'], weight = 1, guard = 'messages < 3' }
        clear = { from = ['alarms'], rate = 1 }
        fail = { to = ['fault'], inhibit = ['fault'], rate = 1e-14 }");
    let options = options_for_samples("failure-modes", 0.05, 2000);
    let answer = answer(&monitor, "unreliability(40)", &options);
    assert_says(&answer.warnings.concat(), &["likeliest has hardly been seen"]);
}
