//! XML within stated limits.

use std::borrow::Cow;

pub use roxmltree::{Document, Node};

use crate::Error;

/// How deeply elements, or the blocks of other formats, may nest.
pub const MAX_DEPTH: usize = 100;

/// A declaration must come first, but editors leave blank lines before it. Moving those behind it
/// keeps every later position.
pub fn with_declaration_first(text: &str) -> Cow<'_, str> {
    let (blanks, rest) = text.split_at(text.len() - text.trim_start().len());
    match rest.split_once("?>") {
        Some((declaration, body)) if !blanks.is_empty() && rest.starts_with("<?xml") => {
            format!("{declaration}?>{}{body}", " ".repeat(blanks.len())).into()
        }
        _ => text.into(),
    }
}

/// Parses XML. A document that declares entities is refused, since they can expand without bound.
pub fn parse(text: &str) -> Result<Document<'_>, Error> {
    if let Some(start) = text.find("<!ENTITY") {
        return Err(Error::at(start..start + 8, "XML entity declarations are not supported"));
    }
    check_depth(text)?;

    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    Document::parse_with_options(text, options).map_err(|error| {
        let position = error.pos();
        let line: usize =
            text.split_inclusive('\n').take(position.row as usize - 1).map(str::len).sum();
        let column: usize =
            text[line..].chars().take(position.col as usize - 1).map(char::len_utf8).sum();
        Error::at(line + column..line + column, format!("invalid XML: {error}"))
    })
}

/// The parser recurses, so depth is counted first.
fn check_depth(text: &str) -> Result<(), Error> {
    let mut depth = 0_usize;
    let mut rest = text;
    while let Some(start) = rest.find('<') {
        rest = &rest[start..];
        let skipped = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")]
            .into_iter()
            .find(|(open, _)| rest.starts_with(open));
        let mut quote = None;
        let ends_tag = |c: char| {
            quote = match (quote, c) {
                (None, '"' | '\'') => Some(c),
                (Some(open), _) if open == c => None,
                _ => quote,
            };
            c == '>' && quote.is_none()
        };
        let Some(end) = skipped.map_or_else(|| rest.find(ends_tag), |(_, close)| rest.find(close))
        else {
            break;
        };
        if rest.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if skipped.is_none() && !rest.starts_with("<!") && !rest[..end].ends_with('/') {
            depth += 1;
        }
        if depth > MAX_DEPTH {
            let at = text.len() - rest.len();
            return Err(Error::at(
                at..at + end,
                format!("the XML nests more than {MAX_DEPTH} deep"),
            ));
        }
        rest = &rest[end.max(1)..];
    }
    Ok(())
}

/// The child elements with this name, in any namespace.
pub fn children<'d, 't>(parent: Node<'d, 't>, name: &'d str) -> impl Iterator<Item = Node<'d, 't>> {
    parent.children().filter(move |child| child.tag_name().name() == name)
}

/// An error that points at an element.
pub fn error(element: Node<'_, '_>, message: impl Into<String>) -> Error {
    Error::at(element.range(), message)
}

/// An attribute that must be there.
pub fn required<'d>(element: Node<'d, '_>, attribute: &str) -> Result<&'d str, Error> {
    let missing =
        || error(element, format!("<{}> has no `{attribute}`", element.tag_name().name()));
    element.attribute(attribute).ok_or_else(missing)
}

/// Text that stays text in an element or attribute. XML cannot hold control characters at all.
pub fn escape(text: &str) -> String {
    let escaped =
        text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    escaped.replace(|c: char| c.is_control() && !c.is_ascii_whitespace(), " ")
}
