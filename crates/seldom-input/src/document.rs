//! Typed access to a TOML document that remembers where each value stands.

use seldom_expr::{Expr, Node, Parameters, Span, unknown};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::Error;

/// The version of seldom's TOML files that this release reads; a file may state it as `format`.
pub const FORMAT_VERSION: u32 = 1;

/// A parsed TOML text.
#[derive(Debug)]
pub struct Document<'t> {
    text: &'t str,
    root: Spanned<DeValue<'t>>,
}

/// A value of a [`Document`], with the key that it stands under.
#[derive(Debug, Clone, Copy)]
pub struct Value<'d> {
    text: &'d str,
    key: &'d str,
    key_start: usize,
    value: &'d Spanned<DeValue<'d>>,
}

/// A table of a [`Document`].
#[derive(Debug, Clone, Copy)]
pub struct Table<'d> {
    value: Value<'d>,
    entries: &'d DeTable<'d>,
}

impl<'t> Document<'t> {
    /// Parses TOML.
    pub fn parse(text: &'t str) -> Result<Self, Error> {
        let root = DeTable::parse(text).map_err(|error| {
            Error::at(error.span(), format!("invalid TOML: {}", error.message()))
        })?;
        Ok(Self { text, root: Spanned::new(0..0, DeValue::Table(root.into_inner())) })
    }

    /// The outermost table, once its `format` is known to be readable.
    pub fn root(&self) -> Result<Table<'_>, Error> {
        let root = Value { text: self.text, key: "", key_start: 0, value: &self.root }.table()?;
        match root.get("format") {
            Some(format) if format.expr()? != FORMAT_VERSION.into() => {
                Err(format.error(format!("this release reads format {FORMAT_VERSION} only")))
            }
            _ => Ok(root),
        }
    }
}

impl<'d> Value<'d> {
    /// The key that the value stands under.
    pub fn key(&self) -> &'d str {
        self.key
    }

    /// Where the value stands.
    pub fn span(&self) -> Span {
        self.value.span()
    }

    /// Where the key stands.
    pub fn key_span(&self) -> Span {
        self.key_start..self.key_start + self.key.len()
    }

    /// An error that points at the value.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::at(self.span(), message)
    }

    fn mismatch(&self, wanted: &str) -> Error {
        let found = self.value.get_ref().type_str();
        self.error(format!("`{}` takes {wanted}, not this {found}", self.key))
    }

    /// The value as a string.
    pub fn string(&self) -> Result<&'d str, Error> {
        self.value.get_ref().as_str().ok_or_else(|| self.mismatch("a string"))
    }

    /// A string, or a whole number used as one.
    pub fn name(&self) -> Result<&'d str, Error> {
        match self.value.get_ref() {
            DeValue::Integer(_) => Ok(&self.text[self.span()]),
            _ => self.string(),
        }
    }

    /// The value as `true` or `false`.
    pub fn boolean(&self) -> Result<bool, Error> {
        self.value.get_ref().as_bool().ok_or_else(|| self.mismatch("true or false"))
    }

    /// The meaning of a string that must be one of `choices`.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, Error> {
        let given = self.string()?;
        let found = choices.iter().find(|(name, _)| *name == given).map(|&(_, meaning)| meaning);
        found.ok_or_else(|| self.error(unknown(self.key, given, choices.iter().map(|c| c.0))))
    }

    /// A number, or a string that holds an expression. Its positions refer to the document.
    pub fn expr(&self) -> Result<Expr, Error> {
        let text = match self.value.get_ref() {
            DeValue::String(text) => text,
            DeValue::Float(number) if number.as_str().contains('n') => {
                return Err(self.error(format!("`{}` must be a finite number", self.key)));
            }
            DeValue::Float(number) => number.as_str(),
            DeValue::Integer(number) if number.radix() == 10 => number.as_str(),
            _ => return Err(self.mismatch("a number or an expression in quotes")),
        };
        // Escapes shift positions, so then the whole value is pointed at.
        let offset = self.text[self.span()].find(text).map(|offset| self.span().start + offset);
        let relocate = |span: Option<Span>| match (span, offset) {
            (Some(span), Some(offset)) => Some(span.start + offset..span.end + offset),
            _ => Some(self.span()),
        };
        match Expr::parse(text) {
            Ok(expr) => Ok(expr.relocated(relocate)),
            Err(error) => Err(Error::at(relocate(error.span), error.message)),
        }
    }

    /// The string as a name that remembers its position.
    pub fn located_name(&self) -> Result<Expr, Error> {
        Ok(Expr { node: Node::Name(self.name()?.to_owned()), span: Some(self.span()) })
    }

    /// The items of an array. Any other value counts as an array of itself.
    pub fn items(&self) -> Vec<Self> {
        match self.value.get_ref().as_array() {
            Some(items) => items.iter().map(|value| Self { value, ..*self }).collect(),
            None => vec![*self],
        }
    }

    /// The value as a table.
    pub fn table(&self) -> Result<Table<'d>, Error> {
        let entries = self.value.get_ref().as_table().ok_or_else(|| self.mismatch("a table"))?;
        Ok(Table { value: *self, entries })
    }

    /// Whether the value is a table.
    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }
}

impl<'d> Table<'d> {
    /// The values, in the order written.
    pub fn values(&self) -> impl Iterator<Item = Value<'d>> + use<'d> {
        let text = self.value.text;
        self.entries.iter().map(move |(key, value)| Value {
            text,
            key: key.get_ref(),
            key_start: key.span().start,
            value,
        })
    }

    /// Refuses any key that is not among `known`, and suggests the nearest.
    pub fn allow(self, known: &[&str]) -> Result<Self, Error> {
        match self.values().find(|value| !known.contains(&value.key)) {
            Some(stray) => {
                Err(Error::at(stray.key_span(), unknown("key", stray.key, known.iter().copied())))
            }
            None => Ok(self),
        }
    }

    /// Like [`allow`](Self::allow), plus the keys that every model file may have.
    #[doc(hidden)]
    pub fn allow_in_model(self, known: &[&str]) -> Result<Self, Error> {
        self.allow(&[&["format", "kind", "name", "measures", "params", "optimize"], known].concat())
    }

    /// The value under `key`.
    pub fn get(&self, key: &str) -> Option<Value<'d>> {
        self.values().find(|value| value.key == key)
    }

    /// The value under `key`, which must be there.
    pub fn require(&self, key: &str) -> Result<Value<'d>, Error> {
        self.get(key).ok_or_else(|| self.error(format!("`{key}` is missing")))
    }

    /// The expression under `key`, if there is one.
    pub fn expr(&self, key: &str) -> Result<Option<Expr>, Error> {
        self.get(key).map(|value| value.expr()).transpose()
    }

    /// The expressions of the array under `key`.
    pub fn exprs(&self, key: &str) -> Result<Vec<Expr>, Error> {
        self.items(key).iter().map(Value::expr).collect()
    }

    /// The string under `key`, if there is one.
    pub fn string(&self, key: &str) -> Result<Option<&'d str>, Error> {
        self.get(key).map(|value| value.string()).transpose()
    }

    /// The items of the array under `key`; none if the key is absent.
    pub fn items(&self, key: &str) -> Vec<Value<'d>> {
        self.get(key).map_or_else(Vec::new, |value| value.items())
    }

    /// The values of the table under `key`; none if the key is absent.
    pub fn section(&self, key: &str) -> Result<Vec<Value<'d>>, Error> {
        self.get(key).map_or(Ok(Vec::new()), |value| Ok(value.table()?.values().collect()))
    }

    /// The definitions under `params`.
    pub fn parameters(&self) -> Result<Parameters, Error> {
        let mut parameters = Parameters::default();
        for value in self.section("params")? {
            parameters.define(value.key, value.expr()?);
        }
        Ok(parameters)
    }

    /// An error that points at the table's key, and names it.
    pub fn error(&self, message: impl Into<String>) -> Error {
        let error = Error::at(self.value.key_span(), message);
        if self.value.key.is_empty() {
            error
        } else {
            error.within(format!("`{}`", self.value.key))
        }
    }
}

/// `text` as a TOML string.
#[doc(hidden)]
pub fn toml_string(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// `text` as a TOML key, in quotes only if it needs them.
#[doc(hidden)]
pub fn toml_key(text: &str) -> String {
    let line = toml::Table::from_iter([(text.to_owned(), toml::Value::Integer(0))]).to_string();
    line.strip_suffix(" = 0\n").unwrap_or(&line).to_owned()
}
