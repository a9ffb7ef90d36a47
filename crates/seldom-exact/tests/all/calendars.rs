//! Tests and phases at fixed times, against closed forms.

use seldom_exact::Quantity::*;
use seldom_petri::CompiledNet;

use crate::support::*;

/// Units that fail unnoticed, each renewed by a test with this period. `joined` makes them one part.
fn tested(rate: f64, periods: &[&str], joined: bool) -> CompiledNet {
    let names = || (0..periods.len()).map(|unit| format!("x{unit}"));
    let guard = if joined { Vec::from_iter(names()).join(" + ") + " < 9" } else { "1".to_owned() };
    let unit = |(x, period): (String, &&str)| {
        format!(
            "fail_{x} = {{ to = ['{x}'], inhibit = ['{x}'], guard = '{guard}', rate = {rate:e} }}
            test_{x} = {{ from = {{ {x} = '{x}' }}, delay = 'deterministic({period})' }}\n"
        )
    };
    net(
        &Vec::from_iter(names().map(|x| x + " = 0")).join(", "),
        &String::from_iter(names().zip(periods).map(unit)),
    )
}

#[test]
fn commensurate_tests_stay_in_phase() {
    // Two saw teeth with periods as m to n have the mean product 1/4 + 1/(12 m n).
    for (periods, product) in [
        (["1", "1"], 1.0),
        (["0.1", "0.7"], 7.0),
        (["1 / 3", "0.5"], 6.0),
        (["1", "1.01"], 10100.0),
    ] {
        let [one, other] = periods.map(|period| period.parse().unwrap_or(1.0 / 3.0));
        for joined in [false, true] {
            let net = tested(1e-20, &periods, joined);
            assert_close(
                solve(&net, LongRun, "x0 and x1"),
                1e-40 * one * other * (0.25 + 1.0 / (12.0 * product)),
            );
            assert_close(solve(&net, MeanTimeBetween, "x0 and x1"), 2e40 / (one + other));
        }
    }
}

#[test]
fn periods_that_only_nearly_match_are_declined() {
    for other in ["8760.001", "8760.000001", "8760.00000001", "8760 * sqrt(2)"] {
        for joined in [false, true] {
            let net = tested(1e-6, &["8760", other], joined);
            assert_declined(
                solve(&net, LongRun, "x0 and x1"),
                &["`test_x0`", "`test_x1`", "too long"],
            );
        }
    }
}

#[test]
fn a_horizon_cuts_through_the_calendar() {
    for joined in [false, true] {
        let net = tested(1e-20, &["1", "1.5"], joined);
        assert_close(solve(&net, At(2.25), "x0 and x1"), 0.25 * 0.75e-40);
        // A test that is due at the horizon comes after it.
        assert_close(solve(&net, At(3.0), "x0 and x1"), 1.5e-40);
        assert_close(
            solve(&net, Over(1.5), "x0 and x1"),
            1e-40 * (1.0 / 3.0 + 1.0 / 24.0 + 1.0 / 8.0) / 1.5,
        );
        assert_close(solve(&net, HitBy(3.0), "x0 and x1"), 1e-40 * (3.0 + 4.5) / 2.0);
        assert_close(solve(&net, HitBy(7.0), "x0 or x1"), 14e-20);
        assert_close(solve(&net, MeanTimeToHit, "x0 and x1"), 2e40 / 2.5);
    }
}

/// The period of such a part is not that of its one clock, and its phase is set by its first marking.
#[test]
fn a_calendar_that_counts_keeps_its_offset() {
    let with = |first: u32| {
        let unit = |x: &str| {
            format!(
                "fail_{x} = {{ to = ['{x}'], inhibit = ['{x}'], rate = 1e-20 }}
                tick_{x} = {{ from = {{ {x} = '{x} * (n{x} == 3)', n{x} = 'n{x}' }}, to = {{ n{x} = 'if(n{x} == 3, 0, n{x} + 1)' }}, delay = 'deterministic(0.25)' }}\n"
            )
        };
        net(&format!("a = 0, b = 0, na = 0, nb = {first}"), &(unit("a") + &unit("b")))
    };
    assert_close(solve(&with(0), LongRun, "a and b"), 1e-40 / 3.0);
    assert_close(solve(&with(2), LongRun, "a and b"), 1e-40 * 5.0 / 24.0);
}

#[test]
fn a_scheduled_outage_can_take_the_system_down() {
    let transitions = "fail = { to = ['x'], inhibit = ['x'], rate = 1e-20 }
        test = { from = { x = 'x' }, delay = 'deterministic(10)' }
        stop = { to = ['y'], inhibit = ['y'], delay = 'deterministic(4)' }
        start = { from = ['y'], delay = 'deterministic(2)' }";
    let net = net("x = 0, y = 0", transitions);
    // In 30, the stops come 4, 10, 6, 2 and 8 after a test; the older test goes first, which makes the 10 a 0.
    assert_close(solve(&net, MeanTimeBetween, "x and y"), 30e20 / (20.0 + 10.0));
    assert_close(solve(&net, LongRun, "x and y"), 2e-20 * (5.0 + 1.0 + 7.0 + 3.0 + 9.0) / 30.0);
}

#[test]
fn a_calendar_that_starts_at_a_random_time_has_no_known_phase() {
    let transitions = "begin = { to = ['on'], inhibit = ['on'], rate = 1 }
        fail_a = { to = ['a'], inhibit = ['a'], rate = 1e-3 }
        test_a = { from = { a = 'a' }, guard = 'on', delay = 'deterministic(10)' }
        fail_b = { to = ['b'], inhibit = ['b'], rate = 1e-3 }
        test_b = { from = { b = 'b' }, delay = 'deterministic(10)' }";
    let net = net("on = 0, a = 0, b = 0", transitions);
    assert_close(solve(&net, LongRun, "a"), 1.0 + 100.0 * (-0.01_f64).exp_m1());
    assert_declined(solve(&net, LongRun, "a and b"), &["in step", "a random time"]);
}

#[test]
fn wearing_units_go_through_the_phases_of_a_mission() {
    let transitions = "next = { to = ['phase'], inhibit = ['phase'], delay = 'deterministic(1)' }
        wear_a = { from = ['a'], delay = 'weibull(shape = 2, scale = 1e10)' }
        wear_b = { from = ['b'], delay = 'uniform(0, 1e25)' }";
    let net = net("phase = 0, a = 1, b = 1", transitions);
    // The first phase needs one unit and the second another, or both are needed only at first.
    assert_close(solve(&net, HitBy(3.0), "if(phase, b == 0, a == 0)"), 1e-20 + 3e-25);
    assert_close(solve(&net, HitBy(3.0), "if(phase, a + b == 0, b == 0 and a)"), 1e-25);
    assert_close(solve(&net, HitBy(3.0), "a + b == 0 and not phase"), 1e-45);
}

#[test]
fn a_long_timer_does_not_stand_still_beside_a_quick_cycle() {
    let with = |wait: f64, timer: f64| {
        let transitions = format!(
            "begin = {{ to = ['on'], inhibit = ['on'], delay = 'deterministic({wait:e})' }}
            tick = {{ guard = 'on and not over', delay = 'deterministic(0.1)' }}
            ring = {{ to = ['over'], inhibit = ['over'], delay = 'deterministic({timer:e})' }}"
        );
        solve(&net("on = 0, over = 0", &transitions), MeanTimeToHit, "over")
    };
    assert_close(with(1.0, 1000.0), 1000.0);
    assert_declined(with(1.0, 1e10), &["`ring`", "`tick`"]);
    assert_declined(with(1e16, 2e16), &["`ring`", "`tick`"]);
}

#[test]
fn a_brief_outage_long_after_the_start_keeps_its_digits() {
    let unit = |x: &str, period: u32| {
        format!(
            "stop_{x} = {{ from = {{ {x} = '{x}' }}, to = ['{x}'], delay = 'deterministic({period})' }}
            start_{x} = {{ from = ['{x}'], rate = 1e14 }}\n"
        )
    };
    assert_close(
        solve(&net("a = 0, b = 0", &(unit("a", 1) + &unit("b", 2))), Over(9.0), "a and b"),
        2e-14 / 9.0,
    );
}
