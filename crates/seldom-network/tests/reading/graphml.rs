use seldom_network::Topology;

use crate::{FAILURE_KEY, PATH, check, graphml_path, refused};

#[track_caller]
fn check_path(keys: &str, content: &str, expected: f64, phrases: &[&str]) {
    let text = graphml_path(keys, "undirected", &format!(">{content}"));
    check(Topology::from_graphml(&text), "a,c", expected, phrases);
}

#[test]
fn a_key_without_a_name_goes_by_its_id() {
    for keys in ["<key id='failure' for='edge'/>", "<key id='failure' attr.name=''/>", ""] {
        check_path(keys, "<data key='failure'>0.2</data>", PATH, &[]);
    }
}

#[test]
fn a_value_is_read_whole() {
    for value in [
        "<!-- measured -->0.2",
        "\n<!-- measured -->\n0.2\n",
        "2<!-- per cent -->0%",
        "0.<?pi x?>2",
        " <![CDATA[0.]]>&#50;",
    ] {
        check_path(FAILURE_KEY, &format!("<data key='f'>{value}</data>"), PATH, &[]);
    }
    let key = "<key id='f' for='edge' attr.name='q'><default><!-- x -->0.2</default></key>";
    check_path(key, "", PATH, &[]);
}

#[test]
fn keys_may_share_an_id_or_a_name() {
    let for_nodes = "<key id='f' for='node' attr.name='reliability'/>";
    for keys in [[FAILURE_KEY, for_nodes].concat(), [for_nodes, FAILURE_KEY].concat()] {
        check_path(&keys, "<data key='f'>0.2</data>", PATH, &[]);
    }
    let twice = "<key id='f' for='edge' attr.name='q'/>\
        <key id='g' for='edge' attr.name='q'><default>0.5</default></key>";
    check_path(twice, "<data key='f'>0.2</data>", PATH, &[]);
}

#[test]
fn a_default_probability_yields_to_times() {
    let key = "<key id='f' for='edge' attr.name='failure'><default>0.3</default></key>";
    // 1 / (4 + 1) = 0.2.
    check_path(key, "<data key='mttf'>4</data><data key='mttr'>1</data>", PATH, &[]);
}

#[test]
fn a_value_that_is_not_used_is_named_at_its_line() {
    for (keys, content, phrase) in [
        ("<key id='d0'/>", "<data key='d0'>0.2</data>", "line 3: the key `d0` has no `attr.name`"),
        ("<key id='p'/>", "<data key='p'>0.2</data>", "the key `p`"),
        ("<key id='mttf' attr.name='x'/>", "<data key='mttf'>2</data>", "a key named `x`"),
        (FAILURE_KEY, "<data key='f'><value>0.2</value></data>", "within <value>"),
        ("", "<failure>0.2</failure>", "<failure> in <edge>"),
        ("", "<locator/>", "<locator>"),
    ] {
        // Only the second link fails.
        check_path(keys, content, 0.1, &[phrase, "never fail"]);
    }
    let twice = "<data key='f'>0.2</data><data key='f'>0.3</data>";
    check_path(FAILURE_KEY, twice, PATH, &["given twice"]);
    let in_tag = graphml_path("", "undirected", "failure='0.2'>");
    check(Topology::from_graphml(&in_tag), "a,c", 0.1, &["outside a <data>", "never fail"]);
}

#[test]
fn ports_belong_to_their_node_and_labels_are_read_whole() {
    let text = "<graphml xmlns:y='y'><key id='failure'/><key id='label' for='node'/><graph>
        <node id='1'><data key='label'>Port<!-- -->land</data>
        <port name='n'><data key='failure'>0.5</data></port></node>
        <node id='2'><data key='g'><y:NodeLabel> </y:NodeLabel><y:NodeLabel>b</y:NodeLabel></data></node>
        <edge source='1' sourceport='n' target='2'><data key='failure'>0.2</data></edge>
        </graph></graphml>";
    check(Topology::from_graphml(text), "Portland,b", 0.2, &["line 3: `failure` of a <port>"]);
}

#[test]
fn an_id_declared_in_two_unicode_forms_is_one_node() {
    let text =
        "<graphml><graph><node id='a'/><node id='\u{e8}'/><node id='e\u{300}'/><node id='c'/>
        <edge source='a' target='\u{e8}'><data key='q'>0.2</data></edge>
        <edge source='e\u{300}' target='c'><data key='q'>0.1</data></edge></graph></graphml>";
    check(Topology::from_graphml(text), "a,c", PATH, &["two Unicode forms"]);
}

#[test]
fn blank_lines_before_the_declaration_are_counted() {
    let path = graphml_path(FAILURE_KEY, "undirected", "><data key='f'>high</data>");
    let text = format!("{}<?xml version='1.0'?>{path}", "\n".repeat(50));
    refused(Topology::from_graphml, &text, 53, "not a number");
}
