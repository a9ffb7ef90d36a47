//! Models in which something that plain runs never meet decides the answer.

use crate::support::*;

/// A pair with a hazard that plain runs never meet but that decides the answer. Idle toggles
/// make the state space too large to tabulate.
#[test]
fn hidden_hazards_are_found_in_large_state_spaces() {
    for hazard in [
        // One fault in a million is not covered.
        "fail = { from = ['up'], to = ['fault'], rate = '1e-9 * up' }
         covered = { from = ['fault'], to = ['failed'], weight = 1 }
         missed = { from = ['fault'], to = ['lost'], weight = 1e-6 }",
        // A switch fails unnoticed, and then the next ordinary failure is fatal.
        "fail = { from = ['up'], to = ['failed'], rate = '1e-9 * up' }
         stick = { to = ['fault'], inhibit = ['fault'], rate = 1e-9 }
         test = { from = ['fault'], rate = 0.05 }
         demand = { from = ['fault', 'failed'], to = ['lost'], weight = 1 }",
        // A very rare disaster has a very long repair.
        "fail = { from = ['up'], to = ['failed'], rate = '1e-9 * up' }
         burn = { from = { up = 2 }, to = { fault = 2 }, rate = 1e-20 }
         rebuild = { from = { fault = 2 }, to = { up = 2 }, rate = 5e-3 }",
    ] {
        let with_toggles = |count: u32| {
            net(&format!(
                "down = 'up == 0 or lost > 0'
            places = {{ up = 2, failed = 0, fault = 0, lost = 0 }}
            instances.toggle = {{ module = 'toggle', count = {count} }}
            modules.toggle.places = {{ on = 0 }}
            modules.toggle.transitions.up = {{ to = ['on'], inhibit = ['on'], rate = 0.02 }}
            modules.toggle.transitions.down = {{ from = ['on'], rate = 0.04 }}
            [transitions]
            repair = {{ from = ['failed'], to = ['up'], rate = 1 }}
            recover = {{ from = ['lost'], to = ['up'], rate = 1 }}
            {hazard}"
            ))
        };
        let truth = exact(&with_toggles(0), "unavailability");
        assert_estimates(&with_toggles(24), "unavailability", "simulate", 0.03, truth);
        let lumped =
            assert_estimates(&with_toggles(24), "unavailability", "zero-variance", 0.03, truth);
        assert_says(&lumped.notes.concat(), &["cells"]);
    }
}

#[test]
fn many_short_outages_and_few_long_ones_are_both_sampled() {
    let pair = net("down = 'up == 0'\nplaces = { up = 2, burnt = 0 }
        transitions.fail = { from = ['up'], rate = '1e-8 * up' }
        transitions.repair = { to = ['up'], guard = 'up < 2', inhibit = ['burnt'], rate = 1 }
        transitions.burn = { from = { up = 2 }, to = ['burnt'], rate = 1e-18 }
        transitions.rebuild = { from = ['burnt'], rate = 1e-7 }");
    for measure in ["mtbf", "mdt"] {
        assert!(
            assert_matches_exact(&pair, measure, "zero-variance", 0.02).events < Some(2_000_000)
        );
    }
}

/// A delay that is never enabled makes a net non-Markov, so its states are lumped and not tabulated.
const IDLE_DELAY: &str = "\nidle = { guard = 'up < 0', delay = 'uniform(1, 2)' }";

/// Timers that never start together leave no regeneration state, so samples are batches.
const TIMERS: &str =
    "\nvisit = { delay = 'uniform(0, 4000)' }\ndeliver = { delay = 'uniform(0, 4000)' }";

fn pair(transitions: &str) -> seldom::Model {
    net(&format!(
        "down = 'up == 0'\nplaces = {{ up = 2, failed = 0, odd = 0, worse = 0, one = 1 }}\n[transitions]\n{transitions}"
    ))
}

#[test]
fn setbacks_and_long_detours_are_found() {
    let fail =
        "fail = { from = ['up'], to = ['failed'], rate = '1e-4 * up', inhibit = { worse = 2 } }";
    for (measures, rest) in [
        // One reboot in 10,000 needs a rebuild.
        (
            ["unavailability", "mdt"],
            "repair = { from = ['failed'], to = ['up'], rate = 1, guard = 'up > 0' }
            boot = { from = { failed = 2 }, to = ['odd'], rate = 20 }
            good = { from = ['odd'], to = { up = 2 }, weight = 1 }
            bad = { from = ['odd'], to = ['worse'], weight = 1e-4 }
            rebuild = { from = ['worse'], to = { up = 2 }, rate = 0.002 }",
        ),
        // The crew is hardly ever away, but then for long.
        (
            ["unavailability", "mttf"],
            "repair = { from = ['failed', 'one'], to = ['up', 'one'], rate = 1 }
            leave = { from = ['one'], rate = 1e-7 }
            back = { to = ['one'], inhibit = ['one'], rate = 1e-3 }",
        ),
        // A spare is lost unnoticed, and repairs are slower until an outage shows that.
        (
            ["mttf", "unavailability"],
            "repair = { from = ['failed'], to = ['up'], rate = 'if(one > 0, 1e4, 0.1)' }
            lose = { from = ['one'], rate = 1e-7 }
            replace = { to = ['one'], inhibit = ['one'], guard = 'up == 0', rate = 1e3 }",
        ),
        // A rare trip leads to a long, safe shutdown.
        (
            ["unavailability", "mttf"],
            "repair = { from = ['failed'], to = ['up'], rate = 10 }
            trip = { to = { worse = 2 }, inhibit = ['worse', 'failed'], rate = 1e-11 }
            resume = { from = { worse = 2 }, rate = 1e-11 }",
        ),
    ] {
        let markov = pair(&format!("{fail}\n{rest}"));
        for measure in measures {
            let truth = exact(&markov, measure);

            assert_estimates(&markov, measure, "simulate", 0.02, truth);
            assert_estimates(
                &pair(&format!("{fail}\n{rest}{IDLE_DELAY}")),
                measure,
                "simulate",
                0.02,
                truth,
            );
        }
    }
}

#[test]
fn rare_choices_on_the_main_path_are_found() {
    let ordinary = "fail = { from = ['up'], to = ['failed'], rate = '1e-6 * up' }\nrepair = { from = ['failed'], to = ['up'], rate = 1 }";
    let on_demand = pair(&format!("{ordinary}
        test = {{ from = ['one'], to = ['odd'], delay = 'deterministic(24)' }}
        pass = {{ from = ['odd'], to = ['one'], weight = 1 }}
        botch = {{ from = {{ odd = 1, up = 'up' }}, to = {{ one = 1, failed = 'up' }}, weight = 1e-10 }}"));
    let truth = 100.0 * 1e-10 + exact(&pair(ordinary), "unreliability(2410)");
    assert_estimates(&on_demand, "unreliability(2410)", "simulate", 0.02, truth);

    let latent = format!(
        "{ordinary}\nsound = {{ from = ['one'], weight = 1 }}
        flawed = {{ from = ['one', 'up'], to = ['failed'], weight = 1e-5 }}"
    );
    for text in [latent.clone(), latent.clone() + IDLE_DELAY] {
        assert_estimates(
            &pair(&text),
            "unreliability(10)",
            "simulate",
            0.02,
            exact(&pair(&latent), "unreliability(10)"),
        );
    }
}

#[test]
fn the_warm_up_waits_for_a_slow_mode() {
    let seasons = "fail = { from = ['up'], to = ['failed'], rate = 'if(odd > 0, 1e-5, 1e-6) * up' }
        repair = { from = ['failed'], to = ['up'], rate = 1 }
        begin = { to = ['odd'], inhibit = ['odd'], rate = 1e-7 }
        end = { from = ['odd'], rate = 3e-7 }";
    let timed = pair(&format!("{seasons}{TIMERS}"));
    assert_estimates(&timed, "probability(odd > 0)", "crude", 0.15, 0.25);
    assert_estimates(
        &timed,
        "unavailability",
        "simulate",
        0.15,
        exact(&pair(seasons), "unavailability"),
    );
    let unrepaired = pair(&format!("fail = {{ from = ['up'], rate = '1e-7 * up' }}{TIMERS}"));
    assert_estimates(&unrepaired, "mttf", "simulate", 0.1, 1.5e7);
}

/// Three more failures must come within one repair, so the MTTF is `1 / (4 lambda^4 E[R^3])`.
#[test]
fn deep_failures_come_from_the_tail_of_a_lognormal_repair() {
    for sigma in [0.8_f64, 1.2, 1.5] {
        let bank = net(&format!("down = 'up == 0'\nplaces = {{ up = 4, failed = 0 }}
            transitions.fail = {{ from = ['up'], to = ['failed'], rate = '1e-9 * up' }}
            transitions.repair = {{ from = ['failed'], to = ['up'], delay = 'lognormal(mu = 0, sigma = {sigma})' }}"));
        assert_estimates(
            &bank,
            "mttf",
            "simulate",
            0.05,
            1e36 / (4.0 * (4.5 * sigma * sigma).exp()),
        );
    }
}

#[test]
fn an_inspection_at_the_horizon_comes_after_it() {
    let inspected = pair("fail = { from = ['up'], to = ['failed'], rate = '1e-6 * up' }
        inspect = { from = { failed = 'failed' }, to = { up = 'failed' }, delay = 'deterministic(730.1)' }");
    assert_estimates(
        &inspected,
        "point_unavailability(12 * 730.1)",
        "simulate",
        0.03,
        (-730.1e-6f64).exp_m1().powi(2),
    );
}

/// With no crew the units are independent, and each is failed for a share of time that only the means decide.
#[test]
fn a_rare_mode_with_a_long_repair_is_found_whatever_its_law() {
    for (share, long, law, site) in [
        (1e-5, 1e5, "deterministic(T)", ""),
        (1e-4, 2000.0, "deterministic(T)", ""),
        (1e-2, 300.0, "lognormal(mean = T, sd = T / 2)", ""),
        (
            1e-5,
            1e5,
            "uniform(0, 2 * T)",
            "defaults.crew = 'c'\ncrews.c = { size = 2, travel = 'uniform(1, 3)' }",
        ),
    ] {
        let [quick, slow] = [1.0, long].map(|time: f64| law.replace('T', &time.to_string()));
        let pair = model(&format!(
            "kind = 'system'\nup = 'p >= 1'\n{site}
            [components.p]\ncount = 2\nmttf = 1e5
            modes.reset = {{ share = '1 - {share}', repair = '{quick}' }}
            modes.replace = {{ share = {share}, repair = '{slow}' }}"
        ));
        let away = (1.0 - share) + share * long + if site.is_empty() { 0.0 } else { 2.0 };
        let failed = away / (1e5 + away);
        assert_estimates(&pair, "unavailability", "simulate", 0.03, failed * failed);
        assert_estimates(&pair, "mtbf", "simulate", 0.03, 1e5 / (2.0 * failed * (1.0 - failed)));
    }
}

#[test]
fn a_rare_trap_in_which_events_go_on_is_never_left_out_of_the_long_run() {
    let pair = |repair: &str| {
        model(&format!(
            "kind = 'system'\nup = 'p >= 1'\ncomponents.p = {{ count = 2, mttf = 1e4, repair = '{repair}', coverage = '1 - 1e-9' }}"
        ))
    };
    let solved = answer(&pair("exponential(mean = 8)"), "unavailability", &options("exact", 0.01));
    assert_close(solved.value.unwrap(), 1.0);
    assert_says(&solved.warnings.concat(), &["down for good"]);
    let general = "lognormal(mean = 8, sd = 4)";
    for (repair, method) in
        [("exponential(mean = 8)", "simulate"), (general, "simulate"), (general, "restart")]
    {
        assert_says(&refusal(&pair(repair), "unavailability", method), &["never recover"]);
    }
}

/// A tenth of the downtime needs three long repairs at once, while the other pair fails a hundred times.
#[test]
fn long_repairs_are_followed_while_other_units_come_and_go() {
    let mixed = model(
        "kind = 'system'\nup = 'slow >= 1 and quick >= 1'
        components.quick = { count = 2, mttf = 14000, repair = 'lognormal(mean = 3, sd = 2)' }
        [components.slow]\ncount = 3\nmttf = 2.4e6
        modes.reset = { share = 0.995, repair = 'deterministic(17)' }
        modes.replace = { share = 0.005, repair = 'lognormal(mean = 8e5, sd = 5e5)' }",
    );
    let failed = |life: f64, repair: f64| repair / (life + repair);
    let truth = failed(14_000.0, 3.0).powi(2) + failed(2.4e6, 0.995 * 17.0 + 0.005 * 8e5).powi(3);
    assert_estimates(&mixed, "unavailability", "simulate", 0.03, truth);
}
