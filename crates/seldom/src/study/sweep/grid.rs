//! Every combination of some axes' values.

use seldom_expr::Expr;

use super::{Axis, MOST_POINTS, Point};
use crate::error::Error;
use crate::measure::Measure;
use crate::model::{Change, Form, Model};

#[derive(Debug, Clone)]
pub(crate) struct Grid {
    pub model: Model,
    axes: Vec<Axis>,
    pub len: usize,
}

impl Grid {
    /// An axis names a parameter, or a new one that a measure or a network's default probability uses.
    pub fn new(model: &Model, axes: &[Axis], measures: &[Measure]) -> Result<Self, Error> {
        if measures.is_empty() {
            return Err(Error::Input("there is nothing to evaluate; ask for a measure".into()));
        }
        let mut users: Vec<Expr> =
            measures.iter().flat_map(|measure| Expr::parse(&measure.to_string())).collect();
        if let Form::Network(topology) = model.body.form() {
            users.extend(topology.link_failure.iter().chain(&topology.node_failure).cloned());
        }
        for (index, Axis { name, .. }) in axes.iter().enumerate() {
            if axes[..index].iter().any(|earlier| earlier.name == *name) {
                return Err(Error::Input(format!("`{name}` is swept twice")));
            }
            model.check_not_set(name, "swept")?;
            if !users.iter().any(|user| user.names().contains(&name.as_str())) {
                model
                    .parameters()
                    .clone()
                    .set(name, 0)
                    .map_err(|error| model.error(error.into()))?;
            }
        }
        let len = axes.iter().fold(1_usize, |len, axis| len.saturating_mul(axis.values.len()));
        if len > MOST_POINTS {
            return Err(Error::Input(format!("a sweep has at most {MOST_POINTS} points")));
        }
        Ok(Self { model: model.clone(), axes: axes.to_vec(), len })
    }

    pub fn names(&self) -> Vec<&str> {
        self.axes.iter().map(|axis| axis.name.as_str()).collect()
    }

    /// Each point with the model there. The last axis changes fastest.
    pub fn points(&self) -> impl Iterator<Item = Result<(Point, Model), Error>> + '_ {
        (0..self.len).map(|number| {
            let mut at = Point::new();
            let mut model = self.model.clone();
            let mut stride = self.len;
            for axis in &self.axes {
                stride /= axis.values.len();
                let value = axis.values[number / stride % axis.values.len()];
                model.apply(Change::Define(axis.name.clone(), value))?;
                at.insert(axis.name.clone(), value.into());
            }
            Ok((at, model))
        })
    }
}
