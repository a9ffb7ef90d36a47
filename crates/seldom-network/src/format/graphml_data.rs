//! GraphML's keys, and the values that they give to an element.

use rustc_hash::{FxHashMap, FxHashSet};
use seldom_expr::Span;
use seldom_input::xml::{Node, children};

use super::attributes::{Meaning, meaning};
use super::direction::Cue;
use super::draft::Draft;

pub(super) fn is_label(name: &str) -> bool {
    name.eq_ignore_ascii_case("label") || name.eq_ignore_ascii_case("name")
}

/// An element's own text, which comments and processing instructions may break into pieces.
pub(super) fn text_of(element: Node<'_, '_>) -> String {
    element.children().filter(Node::is_text).filter_map(|piece| piece.text()).collect()
}

/// A `<data>`, or the `<default>` that stands in for it.
pub(super) struct Datum<'d> {
    pub name: &'d str,
    pub text: String,
    pub span: Span,
    pub is_default: bool,
}

impl<'d> Datum<'d> {
    fn new(name: &'d str, element: Node<'_, '_>, draft: &mut Draft<'_>) -> Self {
        if let Some(inner) = element.first_element_child() {
            let place = format!("within <{}>", inner.tag_name().name());
            draft.pass_over(name, &place, &inner.range());
        }
        let is_default = element.tag_name().name() == "default";
        Self { name, text: text_of(element), span: element.range(), is_default }
    }
}

fn applies(key: Node<'_, '_>, element: Node<'_, '_>) -> bool {
    let domain = key.attribute("for").map_or("all", str::trim);
    domain == "all" || domain == element.tag_name().name()
}

/// The name to read a key's values by, if they matter. Without `attr.name`, the id is the name.
fn name_of<'d>(id: &'d str, key: Option<Node<'d, '_>>) -> Option<&'d str> {
    let stated = key.and_then(stated_name);
    let name = stated.unwrap_or(id);
    let is_read = match meaning(name) {
        // An id such as `p` may be an arbitrary one.
        Some(Meaning::Unclear) => stated.is_some(),
        Some(_) => true,
        None => is_label(name) || Cue::of(name).is_some(),
    };
    is_read.then_some(name)
}

fn stated_name<'d>(key: Node<'d, '_>) -> Option<&'d str> {
    key.attribute("attr.name").filter(|name| !name.trim().is_empty())
}

pub(super) struct Keys<'d, 't> {
    /// With named ids, networkx gives a node key and an edge key the same one.
    by_id: FxHashMap<&'d str, Vec<Node<'d, 't>>>,
    /// The name, `<key>` and `<default>` of each default that matters.
    defaults: Vec<(&'d str, Node<'d, 't>, Node<'d, 't>)>,
}

impl<'d, 't> Keys<'d, 't> {
    pub fn new(root: Node<'d, 't>, draft: &mut Draft<'_>) -> Self {
        let mut keys = Self { by_id: FxHashMap::default(), defaults: Vec::new() };
        for key in children(root, "key") {
            let Some(id) = key.attribute("id") else { continue };
            keys.by_id.entry(id).or_default().push(key);
            let Some(default) = children(key, "default").next() else { continue };
            match name_of(id, Some(key)) {
                Some(name) => keys.defaults.push((name, key, default)),
                None => warn_unread(id, Some(key), default, draft),
            }
        }
        keys
    }

    /// The key for this kind of element, or else any with this id.
    fn key(&self, id: &str, element: Node<'_, '_>) -> Option<Node<'d, 't>> {
        let keys = self.by_id.get(id)?;
        keys.iter().rfind(|&&key| applies(key, element)).or(keys.last()).copied()
    }

    /// The values that an element states itself.
    pub fn own(&self, element: Node<'d, 't>, draft: &mut Draft<'_>) -> Vec<Datum<'d>> {
        let mut data = Vec::new();
        let mut ids = FxHashSet::default();
        for datum in children(element, "data") {
            let id = datum.attribute("key").unwrap_or("");
            let key = self.key(id, element);
            match name_of(id, key) {
                Some(name) if ids.contains(&id) => draft.repeated(name, &datum.range()),
                Some(name) => {
                    ids.insert(id);
                    data.push(Datum::new(name, datum, draft));
                }
                None => warn_unread(id, key, datum, draft),
            }
        }
        data
    }

    /// An element's own values, and the defaults for the names that it lacks. networkx writes a
    /// key for each type that an attribute takes, so a default yields to any value of its name.
    pub fn values(&self, element: Node<'d, 't>, draft: &mut Draft<'_>) -> Vec<Datum<'d>> {
        let mut data = self.own(element, draft);
        let own = data.len();
        for &(name, key, default) in &self.defaults {
            if applies(key, element) && data[..own].iter().all(|datum| datum.name != name) {
                data.push(Datum::new(name, default, draft));
            }
        }
        data
    }
}

/// Warns of a value that is not read, if it could be a probability all the same.
fn warn_unread(id: &str, key: Option<Node<'_, '_>>, value: Node<'_, '_>, draft: &mut Draft<'_>) {
    match key.and_then(stated_name) {
        // Ids of one letter, such as `q`, are arbitrary.
        Some(name) if id.len() > 1 => {
            draft.pass_over(id, &format!("is the id of a key named `{name}`, and"), &value.range());
        }
        None if text_of(value).contains(|c: char| c.is_ascii_digit()) => {
            let warning = format!("the key `{id}` has no `attr.name`, so its values are not used");
            draft.warn(&value.range(), warning);
        }
        Some(_) | None => {}
    }
}
