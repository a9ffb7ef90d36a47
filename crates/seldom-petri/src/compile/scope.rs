//! What the names in a net's expressions mean.

use std::cell::Cell;

use rustc_hash::FxHashMap;
use seldom_expr::{Error, Expr, Formula, MAX_NESTING, Values, unknown};

use crate::net::Net;

/// The most operations that definitions may expand to, in one expression and in a whole net.
const MOST_EXPANDED: usize = 5_000_000;

#[derive(Debug, Clone)]
pub(crate) struct Scope {
    pub values: Values,
    pub place_names: Vec<String>,
    /// Places and definitions, with the size of each formula.
    formulas: FxHashMap<String, (Formula, usize)>,
}

impl Scope {
    pub fn new(net: &Net) -> Result<Self, Error> {
        let place_names = net.places.iter().map(|place| place.name.clone()).collect();
        let mut scope =
            Self { values: net.parameters.evaluate()?, place_names, formulas: Default::default() };
        let expanded = Cell::new(0);
        let places =
            net.places.iter().enumerate().map(|(index, p)| (&p.name, &p.initial, Some(index)));
        for (name, expr, place) in
            places.chain(net.definitions.iter().map(|(name, e)| (name, e, None)))
        {
            let formula = match place {
                Some(index) => Formula::Variable(index),
                None => scope.resolve_counting(expr, &expanded)?,
            };
            let (size, depth) = measure(&formula);
            if depth > MAX_NESTING {
                return Err(expr.error(format!("`{name}` nests more than {MAX_NESTING} deep")));
            }
            if net.parameters.contains(name)
                || scope.formulas.insert(name.clone(), (formula, size)).is_some()
            {
                return Err(expr.error(format!("the name `{name}` is used twice; parameters, places, definitions and components each need their own")));
            }
        }
        Ok(scope)
    }

    /// For a net that is derived from a compiled one, and so has no expression left to resolve.
    pub fn of_places(place_names: Vec<String>) -> Self {
        Self { values: Values::default(), place_names, formulas: FxHashMap::default() }
    }

    /// Adds a built-in name, unless the net has its own.
    pub fn define_if_free(&mut self, name: &str, formula: Formula) {
        if !self.values.contains(name) {
            let size = measure(&formula).0;
            self.formulas.entry(name.to_owned()).or_insert((formula, size));
        }
    }

    pub fn place(&self, name: &str) -> Result<usize, String> {
        match self.formulas.get(name) {
            Some((Formula::Variable(index), _)) => Ok(*index),
            _ => Err(unknown("place", name, self.place_names.iter().map(String::as_str))),
        }
    }

    pub fn bind(&self, name: &str) -> Result<Formula, String> {
        if let Some((formula, _)) = self.formulas.get(name) {
            return Ok(formula.clone());
        }
        if self.values.contains(name) {
            return self.values.get(name).map(Formula::Constant);
        }
        let mut known: Vec<&str> = self.formulas.keys().map(String::as_str).collect();
        known.sort_unstable();
        Err(unknown("name", name, known.into_iter().chain(self.values.names())))
    }

    pub fn resolve(&self, expr: &Expr) -> Result<Formula, Error> {
        self.resolve_counting(expr, &Cell::new(0))
    }

    /// Adds to `expanded` the operations that the definitions in `expr` stand for.
    pub fn resolve_counting(&self, expr: &Expr, expanded: &Cell<usize>) -> Result<Formula, Error> {
        expr.resolve(&|name| {
            expanded.set(expanded.get() + self.formulas.get(name).map_or(0, |(_, size)| size - 1));
            if expanded.get() > MOST_EXPANDED {
                return Err(format!("definitions expand to more than {MOST_EXPANDED} operations"));
            }
            self.bind(name)
        })
    }
}

/// The number of operations and their depth.
fn measure(formula: &Formula) -> (usize, usize) {
    let parts = formula.operands().iter().map(measure);
    parts.fold((1, 1), |(size, depth), part| (size + part.0, depth.max(part.1 + 1)))
}
