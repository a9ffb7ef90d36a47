//! What seldom adds to PIPE's dialect, under `<toolspecific tool="seldom">`.
//!
//! PIPE takes any `<toolspecific>` in a transition for a named rate. So version 2 has a single
//! one in the net, with a `<for id="..">` for each transition or arc. Version 1, which is still
//! read, had one in each transition.

use rustc_hash::FxHashMap;
use seldom_expr::{Error, Expr};
use seldom_input::xml::{self, Node, children, escape};

fn own_block<'d, 't>(element: Node<'d, 't>) -> Option<Node<'d, 't>> {
    children(element, "toolspecific").find(|tool| tool.attribute("tool") == Some("seldom"))
}

/// The additions to the elements of one net.
pub(super) struct Extensions<'d, 't>(FxHashMap<&'d str, Node<'d, 't>>);

impl<'d, 't> Extensions<'d, 't> {
    pub fn of(net: Node<'d, 't>) -> Self {
        let entries = own_block(net).into_iter().flat_map(|block| children(block, "for"));
        Self(entries.filter_map(|entry| Some((entry.attribute("id")?, entry))).collect())
    }

    pub fn text(&self, element: Node<'d, 't>, name: &'d str) -> Option<&'d str> {
        let block = own_block(element).or_else(|| self.0.get(element.attribute("id")?).copied())?;
        children(block, name).next()?.text()
    }

    /// An expression in seldom's own syntax.
    pub fn expr(&self, element: Node<'d, 't>, name: &'d str) -> Result<Option<Expr>, Error> {
        let parse = |text| match Expr::parse(text) {
            Ok(expr) => Ok(expr.relocated(|_| Some(element.range()))),
            Err(error) => Err(xml::error(element, format!("in <{name}>: {error}"))),
        };
        self.text(element, name).map(parse).transpose()
    }
}

/// The additions that an export has collected.
#[derive(Default)]
pub(super) struct Additions(String);

impl Additions {
    pub fn add_to_net(&mut self, name: &str, text: &str) {
        self.0 += &format!("<{name}>{}</{name}>", escape(text));
    }

    pub fn add(&mut self, id: &str, entries: &[(&str, String)]) {
        if !entries.is_empty() {
            self.0 += &format!("\n<for id=\"{id}\">");
            entries.iter().for_each(|(name, text)| self.add_to_net(name, text));
            self.0 += "</for>";
        }
    }

    pub fn into_xml(self) -> String {
        format!("<toolspecific tool=\"seldom\" version=\"2\">{}</toolspecific>\n", self.0)
    }
}

/// Whether seldom wrote the net, whose arcs then follow seldom's rules and not PIPE's.
///
/// Version 1 left no mark on a net without `down`, but the ids that it gave are its own.
pub(super) fn is_own_export(net: Node<'_, '_>) -> bool {
    let has_own_id = |arc: Node<'_, '_>| {
        let id = arc.attribute("id").unwrap_or("").replace(|c: char| c.is_ascii_digit(), "");
        matches!(id.as_str(), "T.in" | "T.out" | "T.inhibitor")
    };
    own_block(net).is_some()
        || net.attribute("id") == Some("net") && children(net, "arc").all(has_own_id)
}
