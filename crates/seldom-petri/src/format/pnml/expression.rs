//! PIPE's names: places by id, and named rates.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};
use seldom_expr::{Error, Expr};
use seldom_input::xml::{self, Node};

use crate::format::foreign::{Dialect, Place, Term, parse};

pub(super) struct PipePlace {
    pub name: String,
    pub capacity: Option<f64>,
}

#[derive(Default)]
pub(super) struct Names<'d> {
    /// By id.
    pub places: FxHashMap<&'d str, PipePlace>,
    pub rates: FxHashSet<&'d str>,
    /// The one colour of token that the net may use.
    colour: OnceCell<String>,
}

impl Names<'_> {
    pub fn expression(&self, text: &str, element: Node<'_, '_>) -> Result<Expr, Error> {
        // In a list of weights, PIPE 4 writes a comma as `@`.
        Ok(parse(&text.replace('@', ","), element, self, Term::into_real)?.0)
    }

    /// A count such as `2`, or `Default,2` with its colour.
    pub fn tokens(&self, text: &str, element: Node<'_, '_>) -> Result<Expr, Error> {
        let mut depth = 0;
        let is_separator = |c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ',' && depth == 0
        };
        let parts: Vec<&str> = text.split(is_separator).map(str::trim).collect();
        let used: Vec<&[&str]> = parts.chunks(2).filter(|pair| pair.last() != Some(&"0")).collect();
        match used[..] {
            [] => Ok(0.into()),
            [[count]] if parts.len() == 1 => self.expression(count, element),
            [[colour, count]] if self.is_the_colour(colour) => self.expression(count, element),
            _ => Err(xml::error(element, format!("`{text}`: {SEVERAL_COLOURS}"))),
        }
    }

    fn is_the_colour(&self, colour: &str) -> bool {
        self.colour.get_or_init(|| colour.to_owned()) == colour
    }

    fn find(&self, id: &str) -> Option<&PipePlace> {
        self.places.get(id).or_else(|| self.places.values().find(|place| place.name == id))
    }
}

const SEVERAL_COLOURS: &str = "tokens of several colours are not supported";

impl Dialect for Names<'_> {
    fn place(&self, place: Place<'_>) -> Result<Term, String> {
        let (Place::Tokens(text) | Place::Capacity(text)) = place;
        let id = match text.split_once(',').filter(|_| self.find(text).is_none()) {
            Some((id, colour)) if self.is_the_colour(colour.trim()) => id.trim(),
            Some(_) => return Err(SEVERAL_COLOURS.to_owned()),
            None => text,
        };
        let found = self.find(id).ok_or_else(|| format!("unknown place `{id}`"))?;
        Ok(Term::real(match place {
            Place::Tokens(_) => Expr::name(&found.name),
            Place::Capacity(_) => found.capacity.unwrap_or(0.0).into(),
        }))
    }

    fn constant(&self, name: &str) -> Option<Term> {
        self.rates.contains(name).then(|| Term::real(Expr::name(name)))
    }

    fn integer(&self, value: Expr) -> Term {
        Term::real(value)
    }

    fn call(&self, function: &str, arguments: Vec<Term>) -> Result<Term, String> {
        Ok(Term::combine(arguments, |reals| Expr::call(&function.to_lowercase(), reals), |_| None))
    }
}
