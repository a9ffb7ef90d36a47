//! GreatSPN's constructs, each against a value worked out by hand from GreatSPN's own reading.

use seldom_core::{Model, Timing};
use seldom_input::Source;
use seldom_petri::Net;

use crate::support::*;

/// `fail`, with these attributes, moves tokens from `Up` to `Down`. `N` is 5 and `lam` is 0.5.
fn project(tokens: &str, fail: &str, arcs: &str, pages: &str) -> String {
    format!(
        r#"<project><gspn name="net"><nodes>
        <constant name="N" consttype="INTEGER" value="5"/><constant name="lam" consttype="REAL" value="1/2"/>
        <constant name="true" consttype="REAL" value="4"/><template name="K" type="INTEGER"/>
        <place name="Up" marking="{tokens}"/><place name="Down"/><place name="Spare"/>
        <transition name="fail" {fail}/></nodes><edges>
        <arc kind="INPUT" tail="Up" head="fail"/><arc kind="OUTPUT" tail="fail" head="Down"/>
        {arcs}</edges></gspn>{pages}</project>"#
    )
}

fn read(text: &str) -> Net {
    let mut model = Net::from_greatspn(text, None).unwrap_or_else(|error| panic!("{error}"));
    model.down = "Up == 0".parse().ok();
    model
}

fn exponential(tokens: &str, attributes: &str) -> Net {
    read(&project(tokens, &format!(r#"type="EXP" {attributes}"#), "", ""))
}

#[test]
fn only_a_number_or_a_real_constant_is_a_rate_for_each_server() {
    let in_parallel = 1.0 + 1.0 / 2.0 + 1.0 / 3.0;
    for (attributes, truth, is_surprising) in [
        (r#"delay="0.5""#, 2.0 * in_parallel, false),
        (r#"delay="lam""#, 2.0 * in_parallel, false),
        (r#"delay="lam" nservers="0""#, 2.0 * in_parallel, false),
        (r#"delay="lam" nservers="N - 5""#, 2.0 * in_parallel, false),
        (r#"delay="lam" nservers="2""#, 1.0 + 1.0 + 2.0, false),
        (r#"delay="lam * #Up""#, 2.0 * in_parallel, false),
        (r#"delay="lam / 2" nservers="1""#, 12.0, false),
        (r#"delay="lam / 2""#, 12.0, true),
        (r#"delay="N""#, 0.6, true),
    ] {
        let model = exponential("3", attributes);
        assert_close(mttf(&model), truth);
        assert_eq!(model.warnings.concat().contains("one server"), is_surprising, "{attributes}");
    }
}

#[test]
fn rates_are_real_expressions() {
    for (delay, rate) in [
        ("Fract[1, 4]", 0.25),
        ("N / 2", 2.5),
        ("Binomial[4, 2]", 6.0),
        ("Factorial[#Up + 2]", 6.0),
        ("true", 4.0),
        ("2.0 * when #Up == 1 : 2.0; ever 3.0;", 4.0),
        ("when #Up == 0: 1; ever when #Up == 1: 7; ever 3;;", 7.0),
        ("when #Up = 0: 1; when #Up = 1: 7; ever 3", 7.0),
        ("If[#Up == 1 -> #Down == 1, 1, 9]", 9.0),
        ("If[#Up == 0 &lt;-> #Down == 1, 8, 9]", 8.0),
        ("If[!#Up == 0 &amp;&amp; False || True, 2, 3]", 2.0),
        ("5 + Mod[0 - 7, 3]", 4.0),
        ("5 + Round[0 - 2.5] + Ceil[N / 2]", 6.0),
        ("Tan[Atan[3]] + Sin[Asin[0.5]] + Cos[Acos[0.25]]", 3.75),
        ("Pow[2, 0 - 1] + 1.0e-1", 0.6),
    ] {
        let model = exponential("1", &format!(r#"nservers="1" delay="{delay}""#));
        assert!((mttf(&model) * rate - 1.0).abs() < 1e-9, "{delay}");
    }
}

#[test]
fn integers_divide_as_integers() {
    for (marking, tokens) in [
        ("N / 2", 2.0),
        ("N / 2 * 2", 4.0),
        ("Fract[N, 2]", 2.0),
        ("3 + (0 - N) / 2", 1.0),
        ("1 + Pow[2, 0 - 1]", 1.0),
        ("Ceil[N / 2]", 3.0),
    ] {
        assert_close(mttf(&exponential(marking, r#"nservers="1""#)), tokens);
    }
    for (guard, left) in [("#Up >= N / 2", 1.0), ("#Up >= N / 2.0", 2.0), ("#Up / 2 > 1", 3.0)] {
        assert_close(mean(&exponential("N", &format!(r#"guard="{guard}""#)), "Up"), left);
    }
}

#[test]
fn what_the_editor_and_the_solvers_may_read_differently_is_warned_of() {
    for (delay, truth, warning) in [
        ("-1 + 3", 0.5, "add brackets"),
        ("#Up / 2", 2.0, "rounds"),
        ("Floor[#Up / 2 * 2]", 1.0, "rounds"),
    ] {
        let model = exponential("1", &format!(r#"delay="{delay}""#));
        assert_close(mttf(&model), truth);
        assert_says(&model.warnings.concat(), &[delay, warning]);
    }
}

#[test]
fn an_arc_of_weight_zero_is_no_arc() {
    for (kind, weight) in
        [("INPUT", "0"), ("INPUT", "#Spare"), ("INHIBITOR", "0"), ("INHIBITOR", "N - 5")]
    {
        let arc = format!(r#"<arc kind="{kind}" tail="Spare" head="fail" mult="{weight}"/>"#);
        assert_close(mttf(&read(&project("2", r#"type="EXP""#, &arc, ""))), 1.5);
    }
}

#[test]
fn general_delays_take_their_arguments_in_greatspns_order() {
    let general = |law: &str| project("1", &format!(r#"type="GEN" delay="{law}""#), "", "");
    for (law, mean, variance) in [("Erlang[2, 6]", 3.0, 1.5), ("Triangular[1, 3]", 2.0, 1.0 / 6.0)]
    {
        let net = read(&general(law)).compile().unwrap();
        let Timing::Delay(delay, _) = net.timing(0) else { panic!("{law} is no delay") };
        assert_close(delay.mean(), mean);
        assert_close(delay.variance(), variance);
    }
    for law in ["TruncatedExp[1, 2]", "0.5 * I[1] + 0.5 * I[2]", "Exp[0 - x]"] {
        let error = Net::from_greatspn(&general(law), None).unwrap_err();
        assert_says(&error.to_string(), &[law, "not supported"]);
    }
}

#[test]
fn a_template_takes_the_value_on_which_its_measures_pages_agree() {
    let page = |net: &str, value: &str| {
        format!(
            r#"<measures gspn-name="{net}"><assignments><assignment varname="K" {value}/></assignments></measures>"#
        )
    };
    let single =
        |net, value| page(net, &format!(r#"bind-model="SINGLE_VALUE" single-val="{value}""#));
    let with = |pages: String| read(&project("K", r#"type="EXP" nservers="1""#, "", &pages));
    assert_close(mttf(&with(single("net", 3) + &single("other", 4))), 3.0);
    let list = page("net", r#"bind-model="MULTIPLE_VALUES" multiple-vals="1,2""#);
    for pages in [single("net", 3) + &single("net", 4), list] {
        assert_says(&with(pages).compile().unwrap_err().to_string(), &["--set K="]);
    }
}

#[test]
fn a_bad_expression_is_refused_at_its_line() {
    let deep = "(".repeat(100_000);
    let long = vec!["1"; 100_000].join(" / ");
    for (delay, cause) in
        [("Card[#Up]", "colours"), ("1 +", "ends"), (&deep, "nests"), (&long, "nests")]
    {
        let text = "\n\n<?xml version=\"1.0\"?>".to_owned()
            + &project("1", &format!(r#"type="EXP" delay="{delay}""#), "", "");
        let error = Net::from_greatspn(&text, None).unwrap_err();
        assert_says(&Source::new("net", &text).render(&error), &["net:7:", cause]);
    }
}
