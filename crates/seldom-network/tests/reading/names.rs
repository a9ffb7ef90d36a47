use seldom_network::Topology;

use crate::{PATH, check};

const COMPOSED: &str = "Li\u{e8}ge";
const DECOMPOSED: &str = "Lie\u{300}ge";

/// The path, with the ids 0, 1 and 2 and these labels.
fn labelled([a, b, c]: [&str; 3]) -> String {
    format!(
        r#"graph [ node [ id 0 label "{a}" ] node [ id 1 label "{b}" ] node [ id 2 label "{c}" ]
        edge [ source 0 target 1 failure 0.2 ] edge [ source 1 target 2 failure 0.1 ] ]"#
    )
}

fn with_nodes(names: &[&str]) -> Topology {
    let mut topology = Topology::default();
    names.iter().for_each(|name| topology.add_link("hub", name, Some(0.1.into())));
    topology
}

#[test]
fn unicode_forms_name_one_node() {
    // A triangle fails with two links or three: 3 × 0.01 × 0.9 + 0.001.
    let csv = format!("from,to,q\n{COMPOSED},b,0.1\nb,c,0.1\nc,{DECOMPOSED},0.1\n");
    check(Topology::from_csv(&csv), "all", 0.028, &[]);
    check(Topology::from_csv(&csv), &format!("{DECOMPOSED},b,c"), 0.028, &[]);
    let gml = labelled([COMPOSED, "b", "c"]);
    check(Topology::from_gml(&gml), &format!("{DECOMPOSED},c"), PATH, &[]);
    // With a middle node that works half the time: 1 - 0.72 × 0.5.
    let toml = format!(
        "links = [['a', '{COMPOSED}', 0.2], ['{DECOMPOSED}', 'c', 0.1]]\n[nodes]\n'{DECOMPOSED}' = 0.5"
    );
    check(Topology::from_toml(&toml), "a,c", 0.64, &[]);
}

#[test]
fn a_node_keeps_the_spelling_that_gave_it_its_probability() {
    let mut topology = with_nodes(&[COMPOSED]);
    topology.set_node_failure(DECOMPOSED, 0.5.into());
    topology.set_terminals(["all"]);
    let network = topology.network().unwrap();
    assert!(network.graph().node_weights().any(|node| node.name == DECOMPOSED));
}

#[test]
fn names_that_look_alike_stay_apart_with_a_warning() {
    for (first, second, phrase) in [
        ("Paris", "PARIS", "only in case"),
        ("Paris", "P\u{430}ris", r"`P\u{430}ris`"),
        ("Paris", "Pa\u{200b}ris", "look alike"),
        ("A", "\u{410}", "look alike"),
        ("R10", "R1O", "look alike"),
        ("R1", "\u{ff32}1", "spacing"),
        ("New York", "New\u{a0}York", "spacing"),
        ("New York", "new_york", "spacing"),
        ("Zürich", "Zurich", "accents"),
        ("west", "#west", "punctuation"),
    ] {
        // Two links in series: 1 - 0.9².
        check(Ok(with_nodes(&[first, second])), "all", 0.19, &[phrase]);
    }
    let gml = labelled([COMPOSED, DECOMPOSED, "c"]);
    check(Topology::from_gml(&gml), "all", PATH, &["Unicode form"]);
}

#[test]
fn names_that_differ_on_purpose_raise_no_doubt() {
    let names = ["a", "A", "O", "0", "l", "1", "-1", "1 11", "11 1", "1-11", "111", "か", "が"];
    assert_eq!(with_nodes(&names).doubts(), [""; 0]);
}

#[test]
fn an_id_wins_over_a_label_with_a_warning() {
    let from_one = labelled(["1", "2", "3"]);
    // The id 1 and the label 3 are the ends of the second link.
    check(Topology::from_gml(&from_one), "1,3", 0.1, &["label of the node with the id `0`"]);
    check(Topology::from_gml(&from_one), "0,3", PATH, &[]);
    check(Topology::from_gml(&labelled(["0", "1", "2"])), "0,2", PATH, &[]);
}

#[test]
fn a_list_is_split_around_names_with_commas() {
    let gml = labelled(["(0, 0)", "(0, 1)", "Portland, OR"]);
    check(Topology::from_gml(&gml), "(0, 0), Portland, OR", PATH, &[]);
    check(Topology::from_gml(&gml), "(0, 0),(0, 1)", 0.2, &[]);
    check(Topology::from_gml(&gml), "1,Portland, OR", 0.1, &[]);
    assert_eq!(with_nodes(&["a", "a,b", "c"]).split_names("a,b,c"), ["a,b", "c"]);
}

#[test]
fn plain_pieces_are_kept_if_they_all_name_nodes_or_nothing_does() {
    let topology = with_nodes(&["a", "b", "a, b", "x,y"]);
    for list in ["a, b", " a,b ,hub", "x,y,z", "all", "", "a,,b"] {
        assert_eq!(topology.split_names(list), list.split(',').collect::<Vec<_>>());
    }
    check(Ok(topology.clone()), "a, b", 0.19, &[]);
    check(Ok(topology), "a, b,hub", 0.19, &["another reading"]);
}
