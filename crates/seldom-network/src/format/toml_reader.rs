//! Reads `kind = "network"`.

use seldom_expr::{Error, Expr, Operator};
use seldom_input::{Document, Table, Value};

use crate::Topology;

const CHANCE_KEYS: [&str; 3] = ["failure", "mttf", "mttr"];

/// `failure`, or the long-run share of time in repair.
fn chance_in(table: Table<'_>) -> Result<Option<Expr>, Error> {
    match (table.expr("failure")?, table.expr("mttf")?, table.expr("mttr")?) {
        (failure, None, None) => Ok(failure),
        (None, Some(life), Some(repair)) => {
            let span = repair.span.clone();
            Ok(Some(Expr {
                span,
                ..repair.clone().join(Operator::Divide, life.join(Operator::Add, repair))
            }))
        }
        _ => Err(table.error("give either `failure`, or both `mttf` and `mttr`")),
    }
}

fn chance(value: Value<'_>) -> Result<Expr, Error> {
    if !value.is_table() {
        return value.expr();
    }
    chance_in(value.table()?.allow(&CHANCE_KEYS)?)?
        .ok_or_else(|| value.error("this table is empty"))
}

impl Topology {
    /// Reads seldom's own format. Positions in errors, now and later, refer to `text`.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Self::from_table(Document::parse(text)?.root()?)
    }

    /// Reads seldom's own format from a parsed document.
    #[doc(hidden)]
    pub fn from_table(root: Table<'_>) -> Result<Self, Error> {
        root.allow_in_model(&["links", "nodes", "terminals", "link_failure", "node_failure"])?;
        let mut topology = Self::default();
        topology.parameters = root.parameters()?;
        topology.link_failure = root.get("link_failure").map(chance).transpose()?;
        topology.node_failure = root.get("node_failure").map(chance).transpose()?;
        for link in root.require("links")?.items() {
            let (from, to, failure) = match link.items()[..] {
                [_] if link.is_table() => {
                    let table =
                        link.table()?.allow(&[&["from", "to"], &CHANCE_KEYS[..]].concat())?;
                    (table.require("from")?, table.require("to")?, chance_in(table)?)
                }
                [from, to] => (from, to, None),
                [from, to, failure] => (from, to, Some(chance(failure)?)),
                _ => return Err(link.error(r#"a link is ["a", "b"], or ["a", "b", probability]"#)),
            };
            topology.add_link(from.name()?, to.name()?, failure);
        }
        for node in root.section("nodes")? {
            let number =
                topology.find(node.key()).map_err(|cause| Error::at(node.key_span(), cause))?;
            if topology.sites[number].failure.is_some() {
                topology.warnings.push(format!(
                    "[nodes] has `{}` in two Unicode forms, and the last is used",
                    node.key()
                ));
            }
            topology.set_node_failure(node.key(), chance(node)?);
        }
        for terminal in root.items("terminals") {
            topology.terminals.push((terminal.name()?.to_owned(), Some(terminal.span())));
        }
        Ok(topology)
    }
}
