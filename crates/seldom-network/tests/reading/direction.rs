use seldom_network::{Direction, Error, GraphFormat, Topology};

use crate::{FAILURE_KEY, PATH, check, gml_path, graphml_path, refused};

/// The path, with a directed first link on line 3.
#[track_caller]
fn check_directed(text: &str, format: GraphFormat) {
    let read = match format {
        GraphFormat::GraphMl => Topology::from_graphml,
        GraphFormat::Gml => Topology::from_gml,
        _ => Topology::from_csv,
    };
    refused(read, text, 3, "`--undirected`");
    check(Topology::read(text, format, Direction::Ignore), "a,c", PATH, &[]);
}

fn graphml(edge_default: &str, first: &str) -> String {
    graphml_path(FAILURE_KEY, edge_default, &format!("{first}<data key='f'>0.2</data>"))
}

fn undirected(text: &str) -> Result<Topology, Error> {
    Topology::read(text, GraphFormat::EdgeList, Direction::Ignore)
}

#[test]
fn one_directed_link_is_refused_unless_directions_are_ignored() {
    for first in ["directed='true'>", "directed=' 1 '>", "><data key='directed'>True</data>"] {
        check_directed(&graphml("undirected", first), GraphFormat::GraphMl);
    }
    check_directed(&graphml("Directed", ">"), GraphFormat::GraphMl);
    check_directed(&gml_path("", "q 0.2 directed 1"), GraphFormat::Gml);
    check_directed(&gml_path("directed 1", "q 0.2"), GraphFormat::Gml);
    for (column, value) in [
        ("Type", "Directed"),
        ("Type", "TRUE"),
        ("directed", "1"),
        ("one_way", "yes"),
        ("bidirectional", "no"),
        ("Direction", "<-"),
    ] {
        let text = format!("from,to,q,link type,{column}\nb,c,0.1,fibre,\na,b,0.2,radio,{value}\n");
        check_directed(&text, GraphFormat::EdgeList);
    }
    refused(Topology::from_gml, "graph [ directed 1 ]", 1, "directed");
}

#[test]
fn a_link_may_be_undirected_in_a_directed_graph() {
    check(Topology::from_graphml(&graphml("directed", "directed='0'>")), "a,c", PATH, &[]);
    check(Topology::from_gml(&gml_path("directed 1", "q 0.2 directed 0")), "a,c", PATH, &[]);
}

#[test]
fn a_direction_that_is_not_understood_is_warned_of() {
    let text = "from,to,q,direction\na,b,0.2,north\nb,c,0.1,east\n";
    check(Topology::from_csv(text), "a,c", PATH, &["line 2: a value of `direction`"]);
}

#[test]
fn arrowheads_decide_in_a_yed_graphml_file() {
    let drawn = |edge_default, source, target| {
        let arrows = format!("<y:Arrows source='{source}' target='{target}'/>");
        graphml(edge_default, &format!("><data key='g'><y:ArcEdge>{arrows}</y:ArcEdge></data>"))
    };
    for head in ["none", "standard"] {
        check(Topology::from_graphml(&drawn("directed", head, head)), "a,c", PATH, &[]);
    }
    check_directed(&drawn("directed", "none", "standard"), GraphFormat::GraphMl);
    check_directed(&drawn("directed", "delta", "none"), GraphFormat::GraphMl);
    let at_odds = drawn("undirected", "none", "standard");
    check(Topology::from_graphml(&at_odds), "a,c", PATH, &["arrowhead"]);
}

#[test]
fn arrowheads_decide_in_a_yed_gml_file() {
    let drawn = |creator: &str, graphics: &str| {
        let first = format!("q 0.2 graphics [ {graphics} ]");
        format!("Creator \"{creator}\" {}", gml_path("directed 1", &first))
    };
    check(Topology::from_gml(&drawn("yFiles", "width 1")), "a,c", PATH, &[]);
    check_directed(&drawn("yFiles", "targetArrow \"standard\""), GraphFormat::Gml);
    check_directed(&drawn("yFiles", "arrow \"last\""), GraphFormat::Gml);
    check_directed(&drawn("other", "width 1"), GraphFormat::Gml);
}

#[test]
fn a_link_and_its_reverse_are_one_link() {
    let directed = |rows: &str| format!("directed,from,to,q\n1,{}", rows.replace(' ', "\n1,"));
    let path = directed("a,b,0.2 b,a,0.2 b,c,0.1 c,b,0.1");
    check(undirected(&path), "a,c", PATH, &["line 3: 2 pair(s)"]);
    // Parallel links stay so: 0.2 × 0.2 × 0.1.
    let parallel = directed("a,b,0.2 a,b,0.1 a,b,0.2 b,a,0.1 b,a,0.2");
    check(undirected(&parallel), "a,b", 0.004, &["2 pair(s)"]);
    refused(undirected, &directed("a,b,0.2 b,a,0.1"), 3, "different probabilities");
    let by_word = "from,to,q,direction\na,b,0.2,forward\na,b,0.2,reverse\n";
    check(undirected(by_word), "a,b", 0.2, &["1 pair(s)"]);
}

#[test]
fn links_of_unstated_direction_are_paired_only_on_request() {
    let mirrored = "from,to,q\na,b,0.2\nb,a,0.2\n";
    check(Topology::from_csv(mirrored), "a,b", 0.04, &["`--undirected`"]);
    check(undirected(mirrored), "a,b", 0.2, &["1 pair(s)"]);
    check(undirected("from,to,q\na,b,0.2\nb,a,0.1\n"), "a,b", 0.02, &["parallel links"]);
    let stated = "from,to,q,type\na,b,0.2,Undirected\nb,a,0.2,Undirected\n";
    check(undirected(stated), "a,b", 0.04, &["list it once"]);
}
