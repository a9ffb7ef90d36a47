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

/// A crane is out for 5,000 hours once in 1e8, and then both pumps may fail before it is back.
#[test]
fn a_rare_stop_of_repairs_does_not_hide_the_ordinary_double_failure() {
    let pumps = system(
        "up = 'pump >= 1'\ncrews.c.size = 1
        components.pump = { count = 2, rate = 1e-5, repair = 'deterministic(0.1)', crew = 'c', repair_needs = 'crane' }
        components.crane = { rate = 1e-8, mttr = 5000 }",
    );
    assert_matches_exact(&pumps, "mttf", "simulate", 0.04);
}

/// Half of all failures come from the half hour before the yearly demand.
#[test]
fn a_failure_just_before_a_scheduled_demand_is_steered() {
    let tested = net("down = 'missed > 0 or up == 0'
        places = { up = 2, failed = 0, waiting = 1, due = 0, missed = 0 }
        [transitions]
        demand = { from = ['waiting'], to = ['due'], delay = 'deterministic(8760)' }
        meet = { from = ['due'], to = ['waiting'], weight = 1, guard = 'up == 2' }
        miss = { from = ['due'], to = ['missed'], weight = 1, guard = 'up < 2' }
        recover = { from = ['missed'], to = ['waiting'], rate = 1 }
        fail = { from = ['up'], to = ['failed'], rate = '1e-4 * up' }
        mend = { from = ['failed'], to = ['up'], rate = 2 }");
    for measure in ["unreliability(10000)", "mttf", "unavailability"] {
        assert_matches_exact(&tested, measure, "simulate", 0.04);
    }
}

#[test]
fn a_short_window_counts_what_failed_before_it_opened() {
    let windows = |opens: &str| {
        net(&format!(
            "down = '(open > 0 and main == 0) or fuse == 0'
            places = {{ main = 1, fuse = 1, shut = 1, open = 0 }}
            [transitions]
            opening = {{ from = ['shut'], to = ['open'], delay = '{opens}' }}
            closing = {{ from = ['open'], to = ['shut'], rate = 1 }}
            fail = {{ from = ['main'], rate = 1e-6 }}
            mend = {{ to = ['main'], inhibit = ['main'], rate = 0.5 }}
            blow = {{ from = ['fuse'], rate = 1e-10 }}
            change = {{ to = ['fuse'], inhibit = ['fuse'], rate = 0.5 }}"
        ))
    };
    for opens in ["deterministic(8759)", "uniform(8758, 8760)"] {
        assert_estimates(
            &windows(opens),
            "unavailability",
            "simulate",
            0.05,
            2e-6 / 8760.0 + 2e-10,
        );
    }
}

/// A pair with a repair of 5 hours, whose failure rate is 1e-5 while there is a `flaw` and else 1e-7.
fn flawed_pair(places: &str, transitions: &str) -> seldom::Model {
    net(&format!(
        "down = 'up == 0'\nplaces = {{ up = 2, failed = 0, {places} }}\n[transitions]
        fail = {{ from = ['up'], to = ['failed'], rate = 'if(flaw, 1e-5, 1e-7) * up' }}
        mend = {{ from = ['failed'], to = ['up'], delay = 'deterministic(5)' }}
        {transitions}"
    ))
}

#[test]
fn a_time_to_failure_is_the_mean_over_what_the_start_decides() {
    let pair = flawed_pair(
        "flaw = 0, new = 1",
        "usual = { from = ['new'], to = ['flaw'], weight = 0.999 }\nsound = { from = ['new'], weight = 0.001 }",
    );
    assert_estimates(&pair, "mttf", "simulate", 0.05, 0.999 * 1e9 + 0.001 * 1e13);
}

#[test]
fn a_rare_lasting_improvement_that_was_not_seen_is_warned_of() {
    let pair = flawed_pair("flaw = 1", "cure = { from = ['flaw'], rate = 1e-13 }");
    let options = options_for_samples("simulate", 0.1, 100);
    assert_says(&answer(&pair, "mttf", &options).warnings.concat(), &["a lasting change"]);
}

#[test]
fn the_long_run_comes_after_a_change_that_only_an_outage_brings() {
    let pair = net("down = 'up == 0'\nplaces = { up = 2, failed = 0, flaw = 1 }\n[transitions]
        fail = { from = ['up'], to = ['failed'], rate = 'if(flaw, 3e-4, 3e-5) * up' }
        mend = { from = ['failed'], to = ['up'], delay = 'deterministic(5)' }
        cure = { from = ['flaw'], weight = 1, guard = 'up == 0' }");
    assert_matches_exact(&pair, "unavailability", "simulate", 0.05);
}

#[test]
fn a_failure_that_is_never_repaired_ends_a_first_passage_like_any_other() {
    let fatal =
        net(&BATTERY.replace("restart = { from = ['empty'], to = ['mains'], rate = 0.5 }", ""));
    let rate: f64 = battery_shares().iter().map(|share| 0.5 * share).sum();
    assert_estimates(&fatal, "mttf", "simulate", 0.05, rate.recip());
}

/// Four pairs and a bank of three transformers, one of which has a repair of this length by the pairs' crew.
fn plant_with_one_crew(discipline: &str, transformer: &str) -> seldom::Model {
    system(&format!(
        "up = 'p1 >= 1 and p2 >= 1 and p3 >= 1 and p4 >= 1 and (heavy or light)'
        crews.c = {{ size = 1, discipline = '{discipline}' }}
        components.p = {{ copies = 4, count = 2, rate = 1e-5, mttr = 0.1, crew = 'c' }}
        components.heavy = {{ {transformer}, crew = 'c' }}
        components.light = {{ rate = 1e-12, mttr = 1 }}"
    ))
}

#[test]
fn a_rare_long_job_for_a_shared_crew_is_warned_of() {
    let plant = plant_with_one_crew("priority", "rate = 1e-12, mttr = 5e5");
    let options = options_for_samples("failure-modes", 0.1, 300);
    let answer = answer(&plant, "unavailability", &options);
    assert_says(&answer.warnings.concat(), &["may hold up repairs"]);
}

#[test]
fn a_crew_with_a_queue_leaves_its_units_apart() {
    let plant = plant_with_one_crew("first-come", "rate = 1e-5, mttr = 0.3");
    assert_matches_exact(&plant, "unavailability", "failure-modes", 0.04);
}

#[test]
fn a_simulation_that_would_outgrow_its_memory_is_refused_by_name() {
    use seldom_core::{Goal, Quantity, Question, Runner};
    use seldom_petri::Net;

    let net = Net::from_toml(&format!("kind = 'petri'\n{BATTERY}")).unwrap().compile().unwrap();
    let target = net.condition(&"empty > 0".parse().unwrap()).unwrap();
    let question = Question::new(&net, &target, Quantity::LongRun);
    let settings = seldom_rare::Settings::default();
    let mut runner = Runner::new(1).with_memory_limit(1000);
    let outcome = seldom_rare::estimate(
        &question,
        Default::default(),
        &settings,
        &Goal::default(),
        &mut runner,
    );
    assert_says(
        &outcome.unwrap_err().to_string(),
        &["too little memory", "the guide of `failure-modes`"],
    );
}

/// A third of the downtime needs the common cause twice, which the banks on their own make all but impossible.
#[test]
fn a_common_cause_counts_once_for_all_the_units_of_a_cut() {
    let banks = system(
        "up = 'a >= 3 or b >= 3'\ncrews.c.size = 1
        defaults = { count = 6, mttf = 1e5, mttr = 12, crew = 'c' }\ncomponents = { a = {}, b = {} }
        common_causes.x = { rate = 1e-8, fails = { a = 3, b = 3 } }",
    );
    assert_matches_exact(&banks, "unavailability", "failure-modes", 0.2);
}

#[test]
fn a_flood_of_jobs_is_warned_of_if_it_goes_first() {
    let plant = |priority: u32| {
        system(&format!(
            "up = 'pump >= 1'\ncrews.c.size = 1
            components.pump = {{ count = 4, mttf = 1e4, mttr = 2, crew = 'c', priority = 2 }}
            components.meter = {{ count = 100, mttf = 1e6, repair = 'deterministic(8)', crew = 'c', priority = {priority} }}
            common_causes.storm = {{ rate = 1e-10, fails = {{ meter = 'all' }} }}"
        ))
    };
    let options = options_for_samples("failure-modes", 0.1, 300);
    let warns = |priority| {
        answer(&plant(priority), "unavailability", &options)
            .warnings
            .concat()
            .contains("may hold up")
    };
    assert!(warns(3) && !warns(1));
}

#[test]
fn a_stock_that_a_common_cause_has_emptied_is_not_yet_back_to_normal() {
    let plant = system(
        "up = 'pump >= 1 and cable'
        components.pump = { count = 2, mttf = 1e6, mttr = 2, stock = 's' }
        components.fan = { count = 20, mttf = 1e7, mttr = 2, stock = 's' }
        components.cable = { life = 'weibull(shape = 1.5, scale = 1e22)', mttr = 1 }
        stocks.s = { size = 6, lead_time = 'exponential(mean = 4000)' }
        common_causes.x = { rate = 1e-7, fails = { fan = 8 } }",
    );
    assert_matches_exact(&plant, "unavailability", "zero-variance", 0.03);
}

/// A third of all failures need a repair of over 200 hours, which is one in three million.
#[test]
fn a_pareto_repair_is_followed_far_into_its_tail() {
    let bank = system(
        "up = 'pump >= 1'\ncrews.c.size = 1
        components.pump = { count = 4, mttf = 1e5, repair = 'pareto(shape = 3.2, scale = 2)', crew = 'c' }",
    );
    assert_matches_exact(&bank, "mttf", "simulate", 0.08);
}

/// Once ten jobs wait, retries bring three for each that is served, and the queue stays full for a very long time.
#[test]
fn an_overload_that_feeds_itself_is_never_left_out_in_silence() {
    for service in ["rate = 1", "delay = 'deterministic(1)'"] {
        let storm = net(&format!(
            "down = 'queue >= 4'\nplaces.queue = 0
            transitions.arrive = {{ to = ['queue'], rate = 'if(queue >= 10, 3, 0.05)', guard = 'queue < 34' }}
            transitions.serve = {{ from = ['queue'], {service} }}"
        ));
        let options = options_for_samples("simulate", 0.1, 64);
        let answer = answer(&storm, "unavailability", &options);
        let said = answer.warnings.concat() + &answer.error.unwrap_or_default();
        assert_says(&said, &["to forget its start"]);
    }
}

/// Half of all lives are over within a thousandth of their mean.
#[test]
fn failures_just_after_a_repair_count_in_full() {
    let pair = system(
        "up = 'a or b'\ncomponents = { a = {}, b = {} }
        defaults = { life = 'gamma(shape = 0.1, mean = 1e6)', repair = 'deterministic(5)' }",
    );
    assert_estimates(&pair, "unavailability", "simulate", 0.1, (5.0_f64 / 1_000_005.0).powi(2));
}

/// The truth is the sum over n of the chance of n outages, times that of their lasting over 36 hours together.
#[test]
fn a_life_that_pauses_is_used_up_by_several_outages() {
    let site = system(
        "up = 'grid or diesel'\ncomponents.grid = { rate = 1e-4, mttr = 2 }
        components.diesel = { life = 'deterministic(36)', needs = 'not grid', dormant = 0 }",
    );
    assert_estimates(&site, "unreliability(8760)", "simulate", 0.08, 6.335e-7);
}

/// A pair fails if one channel does between the other's failure and its test. Tests are half a period apart.
#[test]
fn the_offset_of_a_calendar_uses_nothing_up() {
    let channels = net("down = 'a + b == 0'
        places = { a = 1, b = 1, offset = 1, running = 0 }
        [transitions]
        fail_a = { from = ['a'], rate = 1e-7 }
        fail_b = { from = ['b'], rate = 1e-7 }
        test_a = { from = { a = 'a' }, to = ['a'], delay = 'deterministic(1000)' }
        begin = { from = ['offset'], to = ['running'], delay = 'deterministic(500)' }
        test_b = { from = { b = 'b' }, to = ['b'], guard = 'running > 0', delay = 'deterministic(1000)' }");
    assert_estimates(&channels, "mttf", "simulate", 0.05, 1.0 / (1e-14 * 1000.0));
}
