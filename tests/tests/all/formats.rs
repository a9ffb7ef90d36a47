//! Other tools' files, exports, encodings and spreadsheets.

use seldom::{Format, Model};

use crate::support::*;

fn exported(model: &Model, format: Format) -> String {
    seldom::export(model, format, &Default::default()).unwrap().text
}

pub const GREATSPN: &str = r##"<project><dta name="skipped"/><gspn name="Other"><nodes><place name="P"/></nodes></gspn>
<gspn name="Main"><nodes>
  <template name="N" type="INTEGER"/><template name="unused" type="REAL"/><constant name="mu" value="2"/>
  <place name="Up" marking="N"/><place name="Down"/>
  <transition name="fail" type="EXP" delay="0.5"/>
  <transition name="repair" type="EXP" nservers="1" delay="when #Down = 2: 2 * mu; ever If[#Up &gt; 0, mu, 0];"/>
</nodes><edges>
  <arc kind="INPUT" tail="Up" head="fail"/><arc kind="OUTPUT" tail="fail" head="Down" mult="1"/>
  <arc type="INPUT" tail="Down" head="repair" multiplicity="1"/><arc type="OUTPUT" tail="repair" head="Up"/>
</edges></gspn></project>"##;

pub const PIPE: &str = r##"<pnml><net id="n">
  <definition name="speed" expression="0.5"/>
  <place id="P0"><name><value>P1</value></name><initialMarking><value>Default,0</value></initialMarking><capacity><value>2</value></capacity></place>
  <place id="P1"><name><value>idle</value></name><initialMarking><value>5</value></initialMarking><capacity><value>0</value></capacity></place>
  <transition id="in"><rate><value>speed * cap(P0) + #(P1) - 5</value></rate><timed><value>true</value></timed></transition>
  <transition id="out"><rate><value>2</value></rate><timed><value>true</value></timed><infiniteServer><value>true</value></infiniteServer></transition>
  <arc source="in" target="P0"/><arc source="P0" target="out"><inscription><value>Default,1</value></inscription></arc>
</net></pnml>"##;

#[test]
fn greatspn_has_infinite_servers_templates_and_pages() {
    let run = |text: &str, flags: &str| {
        seldom_on("project", text, &format!("run {{}} --down Up==0 --json{flags}"))
    };
    assert_close(
        run(GREATSPN, " --net Main --set N=2").json()["results"][0]["value"].as_f64().unwrap(),
        0.0625 / 1.5625,
    );
    assert_says(&run(GREATSPN, "").errors, &["--net", "Other, Main"]);
    assert_says(&run(GREATSPN, " --net Main").errors, &["--set N="]);
    for (old, new, cause) in [
        (r#"name="Down""#, r#"name="Down" domain="C""#, "colour"),
        (
            r#"type="EXP" delay="0.5""#,
            r#"type="GEN" delay="Pareto[1,2]""#,
            "`Pareto[1,2]` is not supported",
        ),
    ] {
        assert_says(&run(&GREATSPN.replace(old, new), " --net Main --set N=2").errors, &[cause]);
    }
    let mut fixed = Model::from_bytes(
        "p",
        GREATSPN
            .replace(r#"type="EXP" delay="0.5""#, r#"type="GEN" delay="Erlang[2, 3]""#)
            .as_bytes(),
        Some("Main"),
    )
    .unwrap();
    fixed.set("N", "1").and(fixed.set_down("Down")).unwrap();
    assert_estimates(&fixed, "mttf", "crude", 0.01, 1.5);
}

#[test]
fn pipe_has_single_servers_capacities_and_names_before_ids() {
    let queue = Model::from_text("queue", PIPE).unwrap();
    for measure in ["mean(P1)", "mean(P0)"] {
        assert_close(exact(&queue, measure), 0.75 / 1.625);
    }
    let coloured =
        Model::from_text("queue", &PIPE.replace("Default,0", "Default,1,Red,2")).unwrap_err();
    assert_says(&coloured.to_string(), &["queue:3:", "colours"]);
}

const ODD_NAMES: &str = r#"down = "'a<b> & \"c\"' == 0"
places = { 'a<b> & "c"' = 2, "it's é" = 0 }
transitions."</x>" = { from = ['a<b> & "c"'], to = ["it's é"], rate = "0.1 * 'a<b> & \"c\"'" }
transitions."back\\" = { from = ["it's é"], to = ['a<b> & "c"'], rate = 1 }"#;

#[test]
fn toml_and_pnml_exports_read_back_to_the_same_answers() {
    let files = [
        "petri/two_of_three.toml",
        "petri/lossy_tandem.toml",
        "petri/shared_depot.toml units=1",
        "optimize/spares_and_crews.toml",
    ];
    for format in [Format::Toml, Format::Pnml] {
        let again = |model: &Model| Model::from_text("export", &exported(model, format)).unwrap();
        for model in files.map(config).iter().chain([&net(ODD_NAMES)]) {
            ["unavailability", "mttf"].iter().for_each(|measure| {
                assert_close(exact(&again(model), measure), exact(model, measure))
            });
        }
        let general = config("petri/fixed_repair.toml");
        let value = |model: &Model| {
            answer(model, "unavailability", &options("simulate", 0.05)).value.unwrap()
        };
        assert_close(value(&again(&general)), value(&general));
    }
}

#[test]
fn names_stay_text_in_the_other_exports() {
    let odd = net(ODD_NAMES);
    let jani: serde_json::Value = serde_json::from_str(&exported(&odd, Format::Jani)).unwrap();
    assert_eq!(
        (&jani["variables"][0]["name"], &jani["properties"][0]["name"]),
        (&"a<b> & \"c\"".into(), &"unavailability".into())
    );
    assert_says(&exported(&odd, Format::Dot), &[r#""a<b> &amp; \"c\"""#, r#"label="back\\""#]);
    assert_eq!(exported(&odd, Format::StateDot).matches("->").count(), 4);
    assert_eq!(
        exported(&config("network/dodecahedron.toml"), Format::Dot).matches("--").count(),
        30
    );
    let matrix = exported(&odd, Format::MatrixMarket);
    let entries: Vec<&str> = matrix.lines().filter(|line| !line.starts_with('%')).collect();
    assert_eq!(entries[..3], ["3 3 7", "1 2 2e-1", "1 1 -2e-1"]);
}

fn two_links(bytes: impl AsRef<[u8]>) -> Result<f64, String> {
    let mut model =
        Model::from_bytes("links.csv", bytes.as_ref(), None).map_err(|error| error.to_string())?;
    model.set_terminals(["Zürich", "b"]).unwrap();
    Ok(exact(&model, "unreliability"))
}

#[test]
fn every_way_of_saving_an_edge_list_gives_the_same_result() {
    let clean = "from,to,failure\nZürich,b,0.001\nb,Zürich,0.02\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        "\u{feff}".encode_utf16().chain(clean.encode_utf16()).flat_map(bytes).collect::<Vec<u8>>()
    };
    for bytes in [
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        utf16(u16::to_le_bytes)[2..].to_vec(),
        clean.chars().map(|c| c as u8).collect(),
    ] {
        assert_close(two_links(bytes).unwrap(), 2e-5);
    }
    for text in [
        &format!("\u{feff}{}", clean.replace('\n', "\r\n")),
        "sep=;\nLinks of 2026\n\nFailure; TARGET ;Source;note\n0,001;b;Zürich;x\n;;;\n2%; Zürich ;b;\n",
        "source\ttarget\tavailability (%)\nZürich\tb\t99.9\nb\tZürich\t98\n",
        "from,to,reliability\nZürich,b,\"0,999\"\nb,Zürich,0.98",
        "from,to,MTTF [h],MTTR [h]\nZürich,b,999,1\nb,Zürich,49,1\n",
    ] {
        assert_close(two_links(text).unwrap(), 2e-5);
    }
}

#[test]
fn an_ambiguous_edge_list_names_the_cause() {
    for (text, cause) in [
        ("Zürich,b\n", "header"),
        ("from,to,probability\nZürich,b,0.9\n", "not clear"),
        ("from,to,failure\nZürich,b,0,1\n", "decimal comma"),
        ("from,to,reliability\nZürich,b,99.9\n", "% sign"),
        ("from;to;mttf;mttr\nZürich;b;1,000;2\n", "thousands"),
        ("from,to,failure,reliability\nZürich,b,0.1,0.1\n", "contradicts"),
        ("from,to,failure\nZürich,b,0.1\n\nTotal,,0.1\n", "links.csv:4:"),
    ] {
        assert_says(&two_links(text).unwrap_err(), &[cause]);
    }
}

#[test]
fn a_declared_xml_encoding_is_honoured() {
    let (before, after) = PIPE.split_once("idle").unwrap();
    let bytes = [
        b"<?xml version='1.0' encoding='ISO-8859-2'?>",
        before.as_bytes(),
        b"\xb3\xf3d\xbc",
        after.as_bytes(),
    ]
    .concat();
    assert_close(exact(&Model::from_bytes("net", &bytes, None).unwrap(), "mean(łódź)"), 5.0);
}

#[test]
fn units_in_a_header_are_converted_and_doubtful_numbers_refused() {
    let run = |text: &str| seldom_on("links.csv", text, "run {} --terminals all --json");
    let converted = run("from,to,MTBF (years),MTTR [h]\na,b,5,12\n").json();
    assert_close(converted["results"][0]["value"].as_f64().unwrap(), 12.0 / 43_812.0);
    for (text, cause) in [
        ("from,to,MTBF (days),MTTR\na,b,5,12\n", "give both in hours"),
        ("from,to,MTBF (cycles),MTTR (h)\na,b,5,12\n", "give both in hours"),
        ("from,to,unavailability (ppm)\na,b,0.5\n", "plain probability"),
        ("from;to;mttf;mttr\na;b;10.000;4\n", "thousands"),
        ("from\tto\tmttf\tmttr\na\tb\t10.000\t4,5\n", "thousands"),
        ("from,to,availability,mttf,mttr\na,b,0.9,1000,1\n", "contradicts"),
    ] {
        assert_says(&run(text).errors, &[cause]);
    }
    assert_says(&run("from,to,q\nParis,Lyon,0.1\nparis,Lyon,0.1\n").out, &["only in case"]);
}

#[test]
fn a_setting_that_would_be_lost_is_refused_or_warned_of() {
    const STATION: &str = "configs/optimize/spares_and_crews.toml";
    assert_says(
        &seldom(&format!("export {STATION} --format toml")).errors,
        &["`crews`, `parts`, `pumps`", "[optimize]"],
    );
    assert_says(
        &seldom(&format!("optimize {STATION} --set pumps=3")).errors,
        &["both set and optimized"],
    );
    assert_says(
        &seldom(&format!("sweep {STATION} --set pumps=3 --over pumps=2,3")).errors,
        &["both set and swept"],
    );
    assert_says(
        &seldom(&format!("sweep {STATION} --over pumps=1e3..1e6")).errors,
        &["1e3..1e6:7:log"],
    );
    let unused =
        seldom_on("links.csv", "from,to,q\na,b,0.1\n", "run {} --terminals all --link-failure 0.5");
    assert_says(&unused.out, &["has no effect"]);
}
