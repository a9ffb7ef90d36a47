//! A unit that wears in stages.

use seldom_expr::{Error, Expr, Parameters};
use seldom_rare::degradation::Description;

use super::Kind;
use crate::model::body::{Body, Facts, Form};

pub(super) const KIND: Kind = Kind {
    name: "degradation",
    help: "A unit that wears in stages",
    starter: include_str!("../../../starters/degradation.toml"),
    from_table: |root| Ok(Box::new(Description::from_table(root)?)),
    formats: &[],
};

impl Body for Description {
    fn form(&self) -> Form<'_> {
        Form::Degradation(self)
    }

    fn usual_measure(&self) -> Option<&'static str> {
        Some("failure_probability")
    }

    fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    fn parameters_mut(&mut self) -> &mut Parameters {
        &mut self.parameters
    }

    fn used_parameters(&self, also: &[&Expr]) -> Result<Vec<String>, Error> {
        Ok(Description::used_parameters(self, also))
    }

    fn describe(&self, facts: &mut Facts) -> Result<(), Error> {
        facts.add("kind", KIND.name);
        facts.add("critical_stages", self.process()?.critical.stages.len());
        Ok(())
    }
}
