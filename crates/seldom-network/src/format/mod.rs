//! Networks in files.

mod attributes;
mod edge_list;
mod gml;
mod graphml;
mod toml_reader;

use seldom_expr::{Error, Span};

use crate::Topology;

fn directed(span: Span) -> Error {
    Error::at(span, "the graph is directed, and only undirected networks are supported")
}

impl Topology {
    /// Adds a node that a graph file declares.
    fn declare(&mut self, id: &str, span: Span) -> Result<usize, Error> {
        match self.number(id) {
            Some(_) => Err(Error::at(span, format!("the node id `{id}` is used twice"))),
            None => Ok(self.site(id)),
        }
    }

    /// Checks that a link's end was declared.
    fn declared<'i>(&self, id: &'i str, span: &Span) -> Result<&'i str, Error> {
        let missing =
            || Error::at(span.clone(), format!("the link ends at `{id}`, which is not a node"));
        self.number(id).map(|_| id).ok_or_else(missing)
    }
}
