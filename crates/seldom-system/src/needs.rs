//! How many units of each component work, given what each needs of the others.
//!
//! Components that need one another work for as long as that is consistent: a generator and the
//! cooling pump that it powers keep each other going.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;
use seldom_expr::{Comparison, Error, Expr, Formula, Function, Node, Values};

use crate::system::Component;

/// A circle of `n` takes `n` rounds of `n` definitions, each nested in the last.
const LARGEST_CIRCLE: usize = 40;

/// Definitions of the components' names, each after those that it uses. `sound` has, for each
/// component, the number of units that have not failed.
pub(crate) fn definitions(
    components: &[Component],
    sound: &[Expr],
    values: &Values,
) -> Result<Vec<(String, Expr)>, Error> {
    let numbers: FxHashMap<&str, usize> =
        components.iter().map(|component| component.name.as_str()).zip(0..).collect();
    let mut graph = DiGraph::<(), ()>::new();
    components.iter().for_each(|_| _ = graph.add_node(()));
    for (user, component) in components.iter().enumerate() {
        let names = component.needs.iter().flat_map(|(needs, _)| needs.names());
        for &used in names.filter_map(|name| numbers.get(name)) {
            graph.update_edge(NodeIndex::new(user), NodeIndex::new(used), ());
        }
    }
    let mut groups = kosaraju_scc(&graph);
    groups.iter_mut().for_each(|group| group.sort());
    // Those that need nothing come first, in the order of the file.
    let needs_nothing = |group: &[NodeIndex]| graph.neighbors(group[0]).next().is_none();
    groups.sort_by_key(|group| if needs_nothing(group) { group[0].index() } else { usize::MAX });
    let mut definitions = Vec::new();
    for group in groups {
        let members: Vec<_> =
            group.iter().map(|node| (&components[node.index()], &sound[node.index()])).collect();
        if group.len() > 1 || graph.contains_edge(group[0], group[0]) {
            definitions.extend(circle(&members, values)?);
        } else {
            let (component, sound) = members[0];
            let needs = component.needs.as_ref().map(|(needs, _)| needs.clone());
            definitions.push((component.name.clone(), working(needs, sound)));
        }
    }
    Ok(definitions)
}

fn working(needs: Option<Expr>, sound: &Expr) -> Expr {
    needs.map_or_else(|| sound.clone(), |needs| Expr::call("if", [needs, sound.clone(), 0.into()]))
}

/// All the sound units are taken to work, and each round drops the components whose needs are then
/// unmet. Every round but the last drops one at least.
fn circle(members: &[(&Component, &Expr)], values: &Values) -> Result<Vec<(String, Expr)>, Error> {
    let names: Vec<&str> = members.iter().map(|(component, _)| component.name.as_str()).collect();
    let needs = members.iter().flat_map(|(component, _)| &component.needs);
    needs.into_iter().try_for_each(|(needs, _)| check_circle(needs, &names, values))?;
    let in_round = |name: &str, round: usize| match round == members.len() {
        true => name.to_owned(),
        false => format!("{name}.round{round}"),
    };
    let mut definitions = Vec::new();
    for round in 0..=members.len() {
        for (component, sound) in members {
            let needs = component.needs.clone().filter(|_| round > 0).map(|(mut needs, _)| {
                needs.rewrite(&mut |part| match &mut part.node {
                    Node::Name(name) if names.contains(&name.as_str()) => {
                        *name = in_round(name, round - 1)
                    }
                    _ => {}
                });
                needs
            });
            definitions.push((in_round(&component.name, round), working(needs, sound)));
        }
    }
    Ok(definitions)
}

fn check_circle(needs: &Expr, members: &[&str], values: &Values) -> Result<(), Error> {
    if members.len() > LARGEST_CIRCLE {
        let count = members.len();
        let message = format!("{count} components need one another; the limit is {LARGEST_CIRCLE}");
        return Err(needs.error(message));
    }
    let formula = needs.resolve(&|name| match values.contains(name) {
        true => values.get(name).map(Formula::Constant),
        false => Ok(Formula::Variable(if members.contains(&name) { INSIDE } else { OUTSIDE })),
    })?;
    if trend(&formula.truth()).falls {
        return Err(needs.error(format!(
            "`{}` need one another, and this may hold because one of them has stopped, so it is \
             not clear which of them work",
            members.join("`, `")
        )));
    }
    Ok(())
}

/// The variables that stand for any member of the circle, and for any other count.
const INSIDE: usize = 0;
const OUTSIDE: usize = 1;

/// What a formula may do when a member of the circle goes from none working to all sound units.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct Trend {
    rises: bool,
    falls: bool,
}

impl Trend {
    fn or(self, other: Self) -> Self {
        Self { rises: self.rises || other.rises, falls: self.falls || other.falls }
    }

    fn reversed(self) -> Self {
        Self { rises: self.falls, falls: self.rises }
    }
}

fn is_never_negative(formula: &Formula) -> bool {
    match formula {
        Formula::Constant(value) => *value >= 0.0,
        Formula::Variable(_) | Formula::Compare(..) | Formula::All(_) | Formula::Any(_) => true,
        Formula::Sum(parts)
        | Formula::Product(parts)
        | Formula::Apply(Function::Min | Function::Max, parts) => {
            parts.iter().all(is_never_negative)
        }
        _ => false,
    }
}

fn trend(formula: &Formula) -> Trend {
    let trends: Vec<Trend> = formula.operands().iter().map(trend).collect();
    let together = trends.iter().fold(Trend::default(), |all, &one| all.or(one));
    let unknown = together.or(together.reversed());
    match (formula, formula.operands()) {
        (Formula::Variable(variable), _) => Trend { rises: *variable == INSIDE, falls: false },
        (Formula::Sum(_) | Formula::All(_) | Formula::Any(_), _)
        | (Formula::Apply(Function::Min | Function::Max, _), _) => together,
        (Formula::Product(_), factors) if factors.iter().all(is_never_negative) => together,
        (Formula::Product(_), [Formula::Constant(_), rest @ ..])
            if rest.iter().all(is_never_negative) =>
        {
            together.reversed()
        }
        (Formula::Apply(Function::Divide, _), [_, Formula::Constant(by)]) if *by > 0.0 => together,
        (Formula::If(_), _) if trends[0] == Trend::default() => together,
        (Formula::Compare(comparison, _), [left, right]) => {
            let gap = trends[0].or(trends[1].reversed());
            let when_equal = match right {
                Formula::Constant(0.0) if is_never_negative(left) => gap.reversed(),
                // A member's count is zero or that of its sound units, and nothing between.
                Formula::Constant(_) if *left == Formula::Variable(INSIDE) => gap,
                _ => unknown,
            };
            match comparison {
                Comparison::Greater | Comparison::AtLeast => gap,
                Comparison::Less | Comparison::AtMost => gap.reversed(),
                Comparison::Equal => when_equal,
                Comparison::Unequal => when_equal.reversed(),
            }
        }
        _ => unknown,
    }
}
