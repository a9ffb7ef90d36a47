//! The reductions, the exact solver, the cuts and every estimator against enumeration.

use petgraph::graph::{NodeIndex, UnGraph};
use petgraph::unionfind::UnionFind;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use seldom_core::{Goal, Runner};
use seldom_network::{Component, Limits, Method, Network, Node};

/// Small multigraphs with loops, isolated nodes, and components that never or always fail.
fn any_network(failures: &'static [f64]) -> impl Strategy<Value = Network> {
    (2..8usize)
        .prop_flat_map(move |count| {
            let failure = prop::sample::select(failures);
            let nodes = prop::collection::vec(
                (prop::option::weighted(0.4, failure.clone()), prop::bool::weighted(0.25)),
                count,
            );
            (nodes, prop::collection::vec((0..count, 0..count, failure), count..14))
        })
        .prop_map(|(nodes, links)| {
            let mut graph = UnGraph::default();
            let mut terminals = vec![NodeIndex::new(0), NodeIndex::new(1)];
            for (failure, is_terminal) in nodes {
                let node = graph.add_node(Node::new("", failure.unwrap_or(0.0)));
                terminals.extend(is_terminal.then_some(node));
            }
            for (a, b, failure) in links {
                graph.add_edge(NodeIndex::new(a), NodeIndex::new(b), failure);
            }
            Network::new(graph, terminals).unwrap()
        })
}

fn components(network: &Network) -> Vec<(Component, f64)> {
    let graph = network.graph();
    let links = graph.edge_indices().map(|link| (Component::Link(link), graph[link]));
    links
        .chain(graph.node_indices().map(|node| (Component::Node(node), graph[node].failure)))
        .filter(|c| c.1 > 0.0)
        .collect()
}

fn is_cut(network: &Network, failed: &[Component]) -> bool {
    let graph = network.graph();
    let terminals = network.terminals();
    let mut groups = UnionFind::new(graph.node_count());
    let is_up = |node| !failed.contains(&Component::Node(node));
    for link in graph.edge_indices().filter(|&link| !failed.contains(&Component::Link(link))) {
        let (a, b) = graph.edge_endpoints(link).unwrap();
        if is_up(a) && is_up(b) {
            groups.union(a.index(), b.index());
        }
    }
    !terminals
        .iter()
        .all(|&terminal| is_up(terminal) && groups.equiv(terminal.index(), terminals[0].index()))
}

/// Every set of failed components that cuts the network, with the probability of exactly that set.
fn failed_states(network: &Network) -> Vec<(Vec<Component>, f64)> {
    let parts = components(network);
    let state = |bits: u32| {
        let is_failed = |index: usize| bits >> index & 1 == 1;
        let chances = parts
            .iter()
            .enumerate()
            .map(|(index, &(_, q))| if is_failed(index) { q } else { 1.0 - q });
        (
            (0..parts.len())
                .filter(|&index| is_failed(index))
                .map(|index| parts[index].0)
                .collect::<Vec<_>>(),
            chances.product(),
        )
    };
    (0..1 << parts.len()).map(state).filter(|(failed, _)| is_cut(network, failed)).collect()
}

fn without(failed: &[Component], spared: Component) -> Vec<Component> {
    failed.iter().copied().filter(|&other| other != spared).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 250, failure_persistence: None, max_shrink_iters: 0, ..Default::default() })]

    #[test]
    fn the_exact_solver_and_importances_match(network in any_network(&[0.0, 1e-12, 1e-3, 0.1, 0.2, 0.5, 0.9, 0.3, 0.01, 1.0])) {
        let states = failed_states(&network);
        let truth: f64 = states.iter().map(|(_, probability)| probability).sum();
        let exact = network.solve(&Limits::default()).unwrap();
        prop_assert!((exact.unreliability - truth).abs() <= 1e-10 * truth, "{exact:?}, not {truth:e}");
        prop_assert!((exact.reliability + truth - 1.0).abs() < 1e-10);
        for importance in network.importance(&Limits::default()).unwrap() {
            let mended = states.iter().filter(|(failed, _)| !is_cut(&network, &without(failed, importance.component)));
            let criticality = mended.map(|(_, probability)| probability).sum::<f64>() / truth;
            prop_assert!((importance.criticality - criticality).abs() < 1e-9, "{importance:?}, not {criticality}");
        }
    }

    #[test]
    fn all_minimal_cuts_come_likeliest_first(network in any_network(&[0.0, 1e-6, 1e-3, 0.1, 0.2, 0.5])) {
        let states = failed_states(&network).into_iter().map(|(failed, _)| failed);
        let mut minimal: Vec<_> = states.filter(|f| f.iter().all(|&c| !is_cut(&network, &without(f, c)))).collect();
        let (cuts, complete) = network.likeliest_cuts(usize::MAX);
        prop_assert!(complete && cuts.windows(2).all(|pair| pair[0].probability >= 0.9999 * pair[1].probability));
        let mut found: Vec<_> = cuts.into_iter().map(|cut| cut.components).collect();
        found.sort();
        minimal.sort();
        prop_assert_eq!(found, minimal);
    }

    #[test]
    fn every_estimator_matches(network in any_network(&[0.0, 0.05, 0.1, 0.2, 0.3, 0.6]), rare in any_network(&[1e-9, 1e-8, 3e-9])) {
        let rare_methods = [Method::Auto, Method::ZeroVariance, Method::Permutation];
        for (network, methods) in [(&network, &Vec::from_iter(Method::all())[..]), (&rare, &rare_methods)] {
            let truth: f64 = failed_states(network).iter().map(|(_, probability)| probability).sum();
            for &method in methods.iter().filter(|_| truth > 0.0) {
                let estimate = network.estimate(method, &Goal::precision(0.03), &mut Runner::new(1)).unwrap().estimate;
                prop_assert!((estimate.value - truth).abs() <= 2.2 * estimate.half_width(), "{method:?}: {estimate:?}, not {truth:e}");
            }
        }
    }
}
