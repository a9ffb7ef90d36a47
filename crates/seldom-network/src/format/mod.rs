//! Networks in files.

mod attributes;
mod direction;
mod dot;
mod draft;
mod edge_list;
mod gml;
mod gml_syntax;
mod graphml;
mod graphml_data;
mod number;
mod rows;
mod toml_reader;

use seldom_expr::Error;

use crate::Topology;
pub use direction::Direction;

/// A format that other programs write graphs in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum GraphFormat {
    /// GraphML.
    GraphMl,
    /// GML.
    Gml,
    /// A table with a row for each link, such as CSV.
    EdgeList,
}

impl Topology {
    /// Reads a graph, with a choice of what to do about directed links.
    ///
    /// ```
    /// use seldom_network::{Direction, GraphFormat, Topology};
    ///
    /// let text = "source,target,type\na,b,directed\nb,a,directed\n";
    /// assert!(Topology::read(text, GraphFormat::EdgeList, Direction::Refuse).is_err());
    /// let one_link = Topology::read(text, GraphFormat::EdgeList, Direction::Ignore)?;
    /// assert_eq!(one_link.size(), (2, 1));
    /// # Ok::<(), seldom_network::Error>(())
    /// ```
    pub fn read(text: &str, format: GraphFormat, direction: Direction) -> Result<Self, Error> {
        let mut draft = draft::Draft::new(text, direction);
        match format {
            GraphFormat::GraphMl => graphml::read(text, &mut draft)?,
            GraphFormat::Gml => gml::read(text, &mut draft)?,
            GraphFormat::EdgeList => edge_list::read(text, &mut draft)?,
        }
        draft.finish()
    }

    /// Reads an edge list with the columns `from` and `to`, or their usual synonyms, and perhaps
    /// `failure`, `reliability`, or `mttf` and `mttr`. Directed links are refused.
    pub fn from_csv(text: &str) -> Result<Self, Error> {
        Self::read(text, GraphFormat::EdgeList, Direction::Refuse)
    }

    /// Reads GML. Probabilities come from keys that are named like the columns of a CSV file.
    /// Directed links are refused.
    pub fn from_gml(text: &str) -> Result<Self, Error> {
        Self::read(text, GraphFormat::Gml, Direction::Refuse)
    }

    /// Reads GraphML. Probabilities come from attributes that are named like the columns of a CSV
    /// file. Directed links are refused.
    pub fn from_graphml(text: &str) -> Result<Self, Error> {
        Self::read(text, GraphFormat::GraphMl, Direction::Refuse)
    }
}
