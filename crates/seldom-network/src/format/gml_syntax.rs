//! GML's syntax: keys followed by numbers, strings, or lists in brackets.

use seldom_expr::{Error, Span};
use seldom_input::xml::MAX_DEPTH;

pub(super) struct Entry<'t> {
    pub key: &'t str,
    pub span: Span,
    /// The value without its quotes; empty for a list.
    pub text: &'t str,
    pub list: Vec<Entry<'t>>,
}

/// The whole file, as one list.
pub(super) fn parse(text: &str) -> Result<Entry<'_>, Error> {
    let list = Reader { text, position: 0 }.list(None, 0)?;
    Ok(Entry { key: "file", span: 0..0, text: "", list })
}

struct Reader<'t> {
    text: &'t str,
    position: usize,
}

impl<'t> Reader<'t> {
    fn token(&mut self) -> Result<Option<(&'t str, Span)>, Error> {
        let mut rest = self.text[self.position..].trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, next)| next).trim_start();
        }
        let start = self.text.len() - rest.len();
        let length = match rest.chars().next() {
            None => return Ok(None),
            Some('[' | ']') => 1,
            Some('"') => {
                2 + rest[1..]
                    .find('"')
                    .ok_or_else(|| Error::at(start..start + 1, "this quote is never closed"))?
            }
            Some(_) => {
                rest.find(|c: char| c.is_whitespace() || "[]\"".contains(c)).unwrap_or(rest.len())
            }
        };
        self.position = start + length;
        Ok(Some((&rest[..length], start..self.position)))
    }

    /// The entries up to the bracket that closes `opened`, or up to the end of the text.
    fn list(&mut self, opened: Option<&Span>, depth: usize) -> Result<Vec<Entry<'t>>, Error> {
        let mut entries = Vec::new();
        loop {
            let (key, span) = match (self.token()?, opened) {
                (None, None) | (Some(("]", _)), Some(_)) => return Ok(entries),
                (None, Some(opened)) => {
                    return Err(Error::at(opened.clone(), "this list is never closed"));
                }
                (Some((key, span)), _)
                    if key.starts_with(|c: char| c.is_alphabetic() || c == '_') =>
                {
                    (key, span)
                }
                (Some((other, span)), _) => {
                    return Err(Error::at(span, format!("expected a key, found `{other}`")));
                }
            };
            let (text, list) = match self.token()? {
                Some(("[", _)) if depth == MAX_DEPTH => {
                    return Err(Error::at(span, format!("lists nest more than {MAX_DEPTH} deep")));
                }
                Some(("[", _)) => ("", self.list(Some(&span), depth + 1)?),
                None | Some(("]", _)) => {
                    return Err(Error::at(span, format!("`{key}` has no value")));
                }
                Some((value, _)) => (value.trim_matches('"'), Vec::new()),
            };
            entries.push(Entry { key, span, text, list });
        }
    }
}

impl<'t> Entry<'t> {
    pub fn is(&self, key: &str) -> bool {
        self.key.eq_ignore_ascii_case(key)
    }

    pub fn all(&self, key: &'t str) -> impl Iterator<Item = &Self> {
        self.list.iter().filter(move |entry| entry.is(key))
    }

    pub fn get(&self, key: &'t str) -> Option<String> {
        self.all(key).next().map(|entry| unescape(entry.text))
    }

    pub fn require(&self, key: &'t str) -> Result<String, Error> {
        self.get(key).ok_or_else(|| {
            Error::at(self.span.clone(), format!("this {} has no `{key}`", self.key))
        })
    }
}

/// Replaces XML's five entities, numeric ones, and the letters of Latin-1.
fn unescape(text: &str) -> String {
    const FROM_192: &str = "Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml \
        ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute Ucirc Uuml Yacute THORN szlig \
        agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml igrave iacute icirc iuml \
        eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml yacute thorn yuml";
    let character = |name: &str| {
        let basic = [("amp", 38), ("quot", 34), ("apos", 39), ("lt", 60), ("gt", 62)];
        let named = basic
            .into_iter()
            .chain(FROM_192.split(' ').zip(192..))
            .find(|&(known, _)| known == name);
        let numeric = name.strip_prefix("#x").map_or_else(
            || name.strip_prefix('#')?.parse().ok(),
            |hex| u32::from_str_radix(hex, 16).ok(),
        );
        char::from_u32(numeric.or(named.map(|(_, code)| code))?)
    };
    let mut pieces = text.split('&');
    let first = pieces.next().unwrap_or("").to_owned();
    pieces.fold(first, |done, piece| {
        match piece.split_once(';').and_then(|(name, rest)| Some((character(name)?, rest))) {
            Some((character, rest)) => done + character.encode_utf8(&mut [0; 4]) + rest,
            None => done + "&" + piece,
        }
    })
}
