//! No input makes a reader panic, hang or exhaust memory.

use proptest::prelude::*;
use seldom::Model;

use crate::formats::{GREATSPN, PIPE};
use crate::support::*;

fn describe(name: &str, text: &[u8], net: Option<&str>) -> Result<seldom::Info, seldom::Error> {
    let mut options = options("auto", 0.1);
    options.max_states = Some(10);
    let mut model = Model::from_bytes(name, text, net)?;
    let _ = (model.set_terminals(["all"]), model.set("N", "2"));
    seldom::info(&model, &options)
}

fn samples() -> Vec<(String, Option<&'static str>)> {
    let files = [
        "petri/shared_depot",
        "system/link_network",
        "optimize/spares_and_crews",
        "network/four_blocks",
        "degradation/process",
    ];
    let own = files
        .map(|file| std::fs::read_to_string(root().join(format!("configs/{file}.toml"))).unwrap());
    let foreign = [
        PIPE,
        "from;to;mttf;mttr\né;b;1,5;2\nb;\"c\";3;4\n",
        "graph [ node [ id 1 label \"&#233;\" ] node [ id 2 ] edge [ source 1 target 2 failure 0.5 ] ]",
        "<graphml><key id='f' attr.name='failure'/><graph><node id='a'/><node id='b'/><edge source='a' target='b'><data key='f'>0.1</data></edge></graph></graphml>",
    ];
    own.into_iter()
        .chain(foreign.map(str::to_owned))
        .map(|text| (text, None))
        .chain([(GREATSPN.to_owned(), Some("Main"))])
        .collect()
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_damaged_file_is_read_or_refused_by_name(edits in prop::collection::vec((any::<prop::sample::Index>(), 0..6usize, "[\"'<>\\[\\]{}(),;=#&é.\n0-9e-]{0,3}"), 1..4)) {
        for (text, net) in samples() {
            let mut bytes = text.into_bytes();
            for (position, length, replacement) in &edits {
                let start = position.index(bytes.len());
                bytes.splice(start..(start + length).min(bytes.len()), replacement.bytes());
            }
            if let Err(error) = describe("damaged", &bytes, net) {
                prop_assert!(error.to_string().starts_with("damaged:"), "{error}");
            }
        }
    }
}

#[test]
fn each_limit_has_a_quick_refusal() {
    let doubling: String =
        (1..60).map(|level| format!("d{level} = 'd{0} * d{0}'\n", level - 1)).collect();
    for (text, cause) in [
        ("<a>".repeat(100_000), "nests more than 100"),
        ("<!DOCTYPE a [<!ENTITY e 'e'>]><pnml/>".to_owned(), "entity"),
        ("graph [ ".repeat(100_000), "nest more than 100"),
        (format!("kind = 'petri'\nx = {}", "[".repeat(100_000)), "invalid TOML"),
        (format!("kind = 'petri'\ndown = '{}'", "(".repeat(100_000)), "nests more than 200"),
        (format!("kind = 'petri'\nplaces.d0 = 1\n[define]\n{doubling}"), "expand to more than"),
        (
            "kind = 'system'\nup = 'u'\ncomponents.u = { count = 1e9, life = 'uniform(1, 2)' }"
                .to_owned(),
            "clocks",
        ),
        ("PK\x03\x04".to_owned(), "save it as CSV"),
        (String::new(), "empty"),
    ] {
        assert_says(&describe("big", text.as_bytes(), None).unwrap_err().to_string(), &[cause]);
    }
}
