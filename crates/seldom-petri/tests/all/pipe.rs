//! PIPE 5's constructs, each against a value worked out by hand from PIPE's own reading, and what
//! the export gives to PIPE.

use seldom_petri::Net;

use crate::support::*;

/// `fail`, with these labels, moves tokens from `Up`, which has 3, to `Down`.
fn pipe(fail: &str, weight: &str, more: &str) -> Net {
    let text = format!(
        r#"<pnml><net><token id="Default"/><definition id="lam" name="lam" expression="0.5"/>
        <place id="Up"><initialMarking><value>Default,3</value></initialMarking></place>
        <place id="Down"/><place id="Queue"/>
        <transition id="fail"><timed><value>true</value></timed>{fail}</transition>
        <arc source="Up" target="fail"><inscription><value>Default,{weight}</value></inscription></arc>
        <arc source="fail" target="Down"/>{more}</net></pnml>"#
    );
    let mut model = Net::from_pnml(&text, None).unwrap_or_else(|error| panic!("{error}"));
    model.down = "Up == 0".parse().ok();
    model
}

fn rate(text: &str) -> String {
    format!("<rate><value>{text}</value></rate>")
}

#[test]
fn a_named_rate_reaches_its_transitions() {
    let named = rate("7") + r#"<toolspecific tool="PIPE" version="5" rateDefinition="lam"/>"#;
    let mut model = pipe(&named, "1", "");
    assert_close(mttf(&model), 6.0);
    model.parameters.set("lam", 0.01).unwrap();
    assert_close(mttf(&model), 300.0);
    assert_eq!(model.used_parameters(&[]).unwrap(), ["lam"]);
    assert_eq!(pipe(&rate("0.5"), "1", "").used_parameters(&[]).unwrap(), [""; 0]);
}

#[test]
fn tokens_may_be_counted_by_colour() {
    assert_close(mttf(&pipe(&rate("2*#(Up, Default)"), "1", "")), 11.0 / 12.0);
    for weight in ["#(Up, Default)", "#(Up@Default)"] {
        assert_close(mttf(&pipe(&rate("1<!-- and -->0"), weight, "")), 0.1);
    }
}

#[test]
fn an_input_needs_its_weight_and_one_token_and_gives_up_the_whole_part() {
    // 3 tokens meet a weight of 1.5 and become 2, which become 1, which is too few.
    assert_close(mean(&pipe(&rate("1"), "1.5", ""), "Up"), 1.0);
    assert_close(mttf(&pipe(&rate("1"), "#(Up) / 2 + 0.5", "")), 2.0);
    for weight in ["0", "#(Queue)"] {
        let empty = format!(
            r#"<arc source="Queue" target="fail"><inscription><value>Default,{weight}</value></inscription></arc>"#
        );
        assert_close(mean(&pipe(&rate("1"), "1", &empty), "Up"), 3.0);
    }
}

#[test]
fn the_weight_of_an_inhibitor_is_kept_with_a_warning() {
    let inhibitor = r#"<arc source="Down" target="fail"><type value="inhibitor"/><inscription><value>2</value></inscription></arc>"#;
    let model = pipe(&rate("1"), "1", inhibitor);
    assert_close(mean(&model, "Down"), 2.0);
    assert_says(&model.warnings.concat(), &["`fail`", "PIPE 5 takes it for 1"]);
}

/// A queue of up to 4, served at this rate.
fn queue(service: &str, more: &str) -> Net {
    net(&format!(
        "down = 'room == 0'\nplaces = {{ room = 4, jobs = 0 }}
        transitions.arrive = {{ from = ['room'], to = ['jobs'], rate = 1e-5, failure = true }}
        transitions.serve = {{ from = ['jobs'], to = ['room'], rate = '{service}'{more} }}"
    ))
}

/// Whether `text` has only the tokens of PIPE 5's RateGrammar.g4, and no unary minus.
fn is_in_pipes_grammar(text: &str) -> bool {
    let bare =
        ["ceil(", "floor(", "#(P"].iter().fold(text.replace(' ', ""), |t, f| t.replace(f, "("));
    bare.chars().all(|c| "0123456789.+-*/()".contains(c))
        && !["(-", "*-", "/-", "+-"].iter().any(|unary| format!("({bare}").contains(unary))
}

#[test]
fn the_export_keeps_to_pipes_grammar_without_changing_the_answer() {
    for service in [
        "min(jobs, 2)",
        "max(1e-7, jobs - 2.5, 0.25)",
        "if(jobs > 1 and room != 1 or jobs == 1, 3e12, 2)",
        "abs(jobs - 2.5) + mod(jobs, 3) + jobs ^ 2 + trunc(-jobs / 2)",
    ] {
        let model = queue(service, "");
        let (text, warnings) = model.to_pnml_with_warnings().unwrap();
        assert_eq!(warnings, [""; 0]);
        let (for_pipe, _) = text.split_once("<toolspecific").unwrap();
        assert!(for_pipe.ends_with("</arc>\n"), "{text}");
        let rates: Vec<&str> = for_pipe.split("<rate><value>").skip(1).collect();
        assert_eq!(rates.len(), 2);
        assert!(rates.iter().all(|r| is_in_pipes_grammar(r.split('<').next().unwrap())), "{text}");
        let mut as_in_pipe =
            Net::from_pnml(&(for_pipe.replace("id=\"net\"", "") + "</net></pnml>"), None).unwrap();
        as_in_pipe.down = "room == 0".parse().ok();
        assert_close(unavailability(&as_in_pipe), unavailability(&model));
    }
}

#[test]
fn the_export_warns_of_what_pipe_cannot_read_and_reads_it_back() {
    for (service, more, warning) in [
        ("sqrt(jobs)", "", "arithmetic"),
        ("1", ", guard = 'jobs > 1'", "guards"),
        ("1", ", inhibit = { room = 3 }", "inhibitor"),
    ] {
        let model = queue(service, more);
        let (text, warnings) = model.to_pnml_with_warnings().unwrap();
        assert_says(&warnings.concat(), &["`serve`", warning]);
        let again = Net::from_pnml(&text, None).unwrap();
        assert_close(unavailability(&again), unavailability(&model));
    }
    let flushed = net("down = 'up == 0'\nplaces = { up = 1, none = 0 }
        transitions.fail = { from = ['up', { none = 'none' }], rate = 0.5 }");
    let (text, warnings) = flushed.to_pnml_with_warnings().unwrap();
    assert_says(&warnings.concat(), &["empty"]);
    assert_close(mttf(&Net::from_pnml(&text, None).unwrap()), 2.0);
}
