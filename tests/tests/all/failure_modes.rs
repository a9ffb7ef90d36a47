//! Models in which an easy way of failing could hide a hard one, or the start could hide the long run.

use crate::support::*;

/// An outage drains a battery if it outlasts 14 mean repairs. A fuse fails far more simply, and less often.
const BATTERY: &str = "down = 'empty > 0 or fuse == 0'
    places = { mains = 1, out = 0, empty = 0, fuse = 1 }
    [transitions]
    cut = { from = ['mains'], to = ['out'], rate = 0.02 }
    mend = { from = ['out'], to = ['mains'], rate = 0.5 }
    drain = { from = ['out'], to = ['empty'], delay = 'deterministic(28)' }
    restart = { from = ['empty'], to = ['mains'], rate = 0.5 }
    blow = { from = ['fuse'], rate = 2e-9 }
    change = { to = ['fuse'], inhibit = ['fuse'], rate = 0.5 }";

/// The shares of time for which the battery is empty, and the fuse is blown.
fn battery_shares() -> [f64; 2] {
    [2.0 * (-14.0_f64).exp() / 52.0, 4e-9]
}

#[test]
fn a_repair_that_outlasts_a_timer_is_steered() {
    assert_estimates(
        &net(BATTERY),
        "unavailability",
        "simulate",
        0.04,
        battery_shares().iter().sum(),
    );
}

#[test]
fn a_named_method_that_is_blind_to_a_mode_says_so() {
    let blind = answer(&net(BATTERY), "unavailability", &options("balanced-failure-biasing", 0.05));
    assert!(blind.imprecise, "{blind:#?}");
    assert_says(&blind.warnings.concat(), &["miss some way of failing"]);
}

#[test]
fn the_share_of_each_mode_is_given_on_request() {
    let mut options = options("simulate", 0.03);
    assert!(answer(&net(BATTERY), "unavailability", &options).failure_modes.is_empty());
    options.explain = true;
    let report =
        seldom::run(&net(BATTERY), &["unavailability".parse().unwrap()], &options).unwrap();
    let modes = &report.results[0].failure_modes;
    assert_eq!(Vec::from_iter(modes.iter().map(|mode| &mode.name)), ["empty", "fuse"]);
    for (mode, own) in modes.iter().zip(battery_shares()) {
        let truth = own / battery_shares().iter().sum::<f64>();
        assert!((mode.share - truth).abs() < mode.interval[1] - mode.interval[0], "{mode:?}");
    }
    assert_says(&report.to_string(), &["failure modes of unavailability"]);
    assert!(report.warnings.is_empty(), "{:?}", report.warnings);
}

#[test]
fn a_run_of_likely_choices_is_steered() {
    let barriers = net("down = 'passed == 7 or tank == 0'
        places = { quiet = 1, alarm = 0, passed = 0, tank = 1 }
        [transitions]
        raise = { from = ['quiet'], to = ['alarm'], rate = 0.01 }
        stop = { from = { alarm = 1, passed = 'passed' }, to = ['quiet'], weight = 4, guard = 'passed < 7' }
        pass = { from = ['alarm'], to = ['alarm', 'passed'], weight = 1, guard = 'passed < 7' }
        clean = { from = { alarm = 1, passed = 7 }, to = ['quiet'], delay = 'uniform(0, 40)' }
        leak = { from = ['tank'], rate = 1e-8 }
        weld = { to = ['tank'], inhibit = ['tank'], rate = 0.05 }");
    assert_estimates(&barriers, "unavailability", "simulate", 0.04, 0.2 * 0.2_f64.powi(7) + 2e-7);
}

#[test]
fn a_plant_in_which_something_is_always_failed_counts_every_pair() {
    let pairs = Vec::from_iter((1..=200).map(|pair| format!("(left{pair} or right{pair})")));
    let plant = system(&format!(
        "up = '{}'\ncomponents = {{ left.copies = 200, right.copies = 200 }}
        defaults = {{ life = 'weibull(shape = 1.5, scale = 2000)', repair = 'uniform(0, 10)' }}",
        pairs.join(" and ")
    ));
    for measure in ["unavailability", "mtbf"] {
        assert_matches_exact(&plant, measure, "simulate", 0.04);
    }
}

/// Each of 300 units is in one cut with its neighbour alone, so the crew's readers sleep most of the time.
#[test]
fn a_crew_that_hundreds_of_units_share_is_as_busy_as_one_that_serves_a_bank() {
    let site = "defaults = { mttf = 1000, mttr = 2, crew = 'c' }\ncrews.c = { size = 1, discipline = 'random' }";
    let sum = Vec::from_iter((1..=300).map(|unit| format!("u{unit}"))).join(" + ");
    let apart = system(&format!("down = '{sum} <= 296'\ncomponents.u.copies = 300\n{site}"));
    let bank = system(&format!("down = 'u <= 296'\ncomponents.u.count = 300\n{site}"));
    assert_estimates(&apart, "unavailability", "crude", 0.05, exact(&bank, "unavailability"));
}

#[test]
fn units_that_start_in_step_drift_apart() {
    let serviced = system(
        "up = 'a or b'\ncomponents = { a = {}, b = {} }
        defaults = { life = 'deterministic(200)', repair = 'uniform(19, 21)' }",
    );
    assert_estimates(&serviced, "unavailability", "simulate", 0.05, (20.0_f64 / 220.0).powi(2));
}

#[test]
fn a_time_to_failure_allows_for_what_is_used_up() {
    let plant = |repair: &str| {
        system(&format!(
            "up = 'fan >= 1 and liner >= 1'
            components.fan = {{ count = 2, mttf = 1000, repair = '{repair}' }}
            components.liner = {{ count = 3, active = 1, standby = 'cold', rate = 2e-8 }}"
        ))
    };
    // Repairs so short bear on the answer only by their mean.
    let truth = exact(&plant("exponential(mean = 0.002)"), "mttf");
    assert_estimates(&plant("uniform(0, 0.004)"), "mttf", "simulate", 0.05, truth);
}
