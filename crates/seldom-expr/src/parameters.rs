//! Named constants that may be defined from one another.

use std::collections::{BTreeSet, HashMap};

use crate::{Error, Expr, Formula, unknown};

/// Parameter definitions. They may refer to one another in any order, but not in a circle.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Parameters {
    definitions: Vec<(String, Option<Expr>)>,
    positions: HashMap<String, usize>,
}

/// The numbers that [`Parameters`] evaluate to.
#[derive(Debug, Clone, Default)]
pub struct Values {
    /// In an order in which each is defined from earlier ones.
    entries: Vec<(String, Option<Expr>)>,
    numbers: HashMap<String, Result<f64, String>>,
}

impl Parameters {
    /// Defines a parameter, or redefines it. `None` declares one that must be set before use.
    pub fn define(&mut self, name: &str, value: impl Into<Option<Expr>>) {
        let position = *self.positions.entry(name.to_owned()).or_insert(self.definitions.len());
        if position == self.definitions.len() {
            self.definitions.push((name.to_owned(), None));
        }
        self.definitions[position].1 = value.into();
    }

    /// Overrides an existing parameter. Those defined from it follow.
    pub fn set(&mut self, name: &str, value: impl Into<Expr>) -> Result<(), Error> {
        if !self.contains(name) {
            return Err(Error::new(unknown("parameter", name, self.iter().map(|(name, _)| name))));
        }
        self.define(name, value.into());
        Ok(())
    }

    /// Whether `name` is a parameter.
    pub fn contains(&self, name: &str) -> bool {
        self.positions.contains_key(name)
    }

    /// The definitions, in the order given.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Option<&Expr>)> {
        self.definitions.iter().map(|(name, value)| (name.as_str(), value.as_ref()))
    }

    /// The parameters that `users` mention, and in turn those that these are defined from.
    pub fn used_by<'e>(&self, users: impl IntoIterator<Item = &'e Expr>) -> BTreeSet<&str> {
        let position = |name: &str| self.positions.get(name).copied();
        let mut pending: Vec<usize> =
            users.into_iter().flat_map(Expr::names).filter_map(position).collect();
        let mut used = BTreeSet::new();
        while let Some(next) = pending.pop() {
            let (name, definition) = &self.definitions[next];
            if used.insert(name.as_str()) {
                pending.extend(definition.iter().flat_map(Expr::names).filter_map(position));
            }
        }
        used
    }

    /// Evaluates every parameter. One that lacks a value is an error only where it is used.
    pub fn evaluate(&self) -> Result<Values, Error> {
        let mut values = Values::default();
        for position in self.dependency_order()? {
            let (name, definition) = &self.definitions[position];
            let number = match definition {
                None => Err(format!("`{name}` has no value; give it one, as in `--set {name}=1`")),
                Some(expr) => match expr.names().iter().find_map(|n| values.lacking(n)) {
                    Some(message) => Err(message),
                    None => {
                        self.check_names(expr)?;
                        Ok(values
                            .number(expr)
                            .map_err(|e| e.within(format!("parameter `{name}`")))?)
                    }
                },
            };
            values.numbers.insert(name.clone(), number);
            values.entries.push((name.clone(), definition.clone()));
        }
        Ok(values)
    }

    fn check_names(&self, expr: &Expr) -> Result<Formula, Error> {
        expr.resolve(&|name| match self.positions.get(name) {
            Some(&position) => Ok(Formula::Variable(position)),
            None => Err(unknown("parameter", name, self.iter().map(|(name, _)| name))),
        })
    }

    fn dependency_order(&self) -> Result<Vec<usize>, Error> {
        let count = self.definitions.len();
        let needs = |position: usize| {
            let names = self.definitions[position].1.iter().flat_map(Expr::names);
            names.filter_map(|name| self.positions.get(name).copied())
        };
        let mut waiting = vec![0; count];
        let mut users = vec![Vec::new(); count];
        for (position, waiting) in waiting.iter_mut().enumerate() {
            *waiting = needs(position).inspect(|&needed| users[needed].push(position)).count();
        }
        let mut order: Vec<usize> = (0..count).filter(|&p| waiting[p] == 0).collect();
        let mut done = 0;
        while let Some(&ready) = order.get(done) {
            done += 1;
            for &user in &users[ready] {
                waiting[user] -= 1;
                order.extend((waiting[user] == 0).then_some(user));
            }
        }
        let Some(mut stuck) = waiting.iter().position(|&w| w > 0) else { return Ok(order) };
        let mut seen = vec![false; count];
        while !std::mem::replace(&mut seen[stuck], true) {
            stuck = needs(stuck).find(|&needed| waiting[needed] > 0).unwrap_or(stuck);
        }
        let (name, definition) = &self.definitions[stuck];
        let span = definition.as_ref().and_then(|expr| expr.span.clone());
        Err(Error::at(span, format!("parameter `{name}` is defined from itself")))
    }
}

impl Values {
    fn lacking(&self, name: &str) -> Option<String> {
        self.numbers.get(name)?.clone().err()
    }

    /// Whether `name` is a parameter.
    pub fn contains(&self, name: &str) -> bool {
        self.numbers.contains_key(name)
    }

    /// The parameters' names.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|(name, _)| name.as_str())
    }

    /// The value of a parameter, or the reason why it has none.
    pub fn get(&self, name: &str) -> Result<f64, String> {
        let found = self.numbers.get(name).cloned();
        found.unwrap_or_else(|| Err(unknown("parameter", name, self.names())))
    }

    /// Evaluates an expression over the parameters to a finite number.
    pub fn number(&self, expr: &Expr) -> Result<f64, Error> {
        let formula = expr.resolve(&|name| self.get(name).map(Formula::Constant))?;
        match formula.as_constant().unwrap_or(f64::NAN) {
            value if value.is_finite() => Ok(value),
            value => Err(expr.error(format!("`{expr}` is {value}, not a finite number"))),
        }
    }

    /// Evaluates an expression to a whole number from 0 to `u32::MAX`.
    pub fn count(&self, expr: &Expr) -> Result<u32, Error> {
        let value = self.number(expr)?;
        if value >= 0.0 && value <= u32::MAX.into() && (value - value.round()).abs() < 1e-9 {
            Ok(value.round() as u32)
        } else {
            let value = Expr::from(value);
            Err(expr.error(format!("{value} is not a whole number from 0 to {}", u32::MAX)))
        }
    }

    /// Evaluates an expression to a number from 0 to 1.
    pub fn probability(&self, expr: &Expr) -> Result<f64, Error> {
        match self.number(expr)? {
            value if (0.0..=1.0).contains(&value) => Ok(value),
            value => {
                Err(expr.error(format!("the probability {} is outside [0, 1]", Expr::from(value))))
            }
        }
    }

    /// The derivative in `parameter` of itself and of each parameter that is defined from it.
    pub fn slopes(&self, parameter: &str) -> Result<HashMap<String, f64>, Error> {
        self.get(parameter).map_err(Error::new)?;
        let mut slopes = HashMap::from([(parameter.to_owned(), 1.0)]);
        for (name, definition) in &self.entries {
            if let Some(expr) = definition
                && name != parameter
                && self.lacking(name).is_none()
                && expr.names().iter().any(|used| slopes.contains_key(*used))
            {
                let slope = expr.slope(&slopes, &|name| self.get(name).map(Formula::Constant))?;
                slopes.insert(name.clone(), slope.as_constant().unwrap_or(f64::NAN));
            }
        }
        Ok(slopes)
    }
}

impl Expr {
    /// The derivative of the expression when each name in `slopes` moves at that speed.
    pub fn slope(
        &self,
        slopes: &HashMap<String, f64>,
        scope: &dyn Fn(&str) -> Result<Formula, String>,
    ) -> Result<Formula, Error> {
        /// The variable that stands for a change in the parameter. No place has this number.
        const SHIFT: usize = usize::MAX;
        let shifted = self.resolve(&|name| {
            let speed = Formula::Constant(slopes.get(name).copied().unwrap_or(0.0));
            Ok(Formula::sum([scope(name)?, Formula::product([speed, Formula::Variable(SHIFT)])]))
        })?;
        Ok(shifted.derivative(SHIFT).substitute(&|index| match index {
            SHIFT => Formula::Constant(0.0),
            _ => Formula::Variable(index),
        }))
    }
}
