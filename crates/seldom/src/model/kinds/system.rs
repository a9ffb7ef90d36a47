//! Components, crews and spares; or with no time, a block diagram.

use std::borrow::Cow;

use seldom_expr::{Error, Expr, Parameters};
use seldom_petri::Net;
use seldom_system::{Separated, System};

use super::Kind;
use crate::model::body::{Body, Facts, Form, ToNet};

pub(super) const KIND: Kind = Kind {
    name: "system",
    help: "Components, crews and spares",
    starter: include_str!("../../../starters/system.toml"),
    from_table: |root| Ok(Box::new(System::from_table(root)?)),
    formats: &[],
};

impl ToNet for System {
    fn to_net(&self) -> Result<Cow<'_, Net>, Error> {
        self.net().map(Cow::Owned)
    }

    fn separated(&self) -> Option<Result<Separated, Error>> {
        Some(System::separated(self))
    }

    fn frozen_parameters(&self) -> Vec<&str> {
        self.size_parameters()
    }
}

impl Body for System {
    fn form(&self) -> Form<'_> {
        if self.is_static() { Form::Blocks(self) } else { Form::Net(self) }
    }

    fn usual_measure(&self) -> Option<&'static str> {
        Some(if self.is_static() { "unreliability" } else { "unavailability" })
    }

    fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    fn parameters_mut(&mut self) -> &mut Parameters {
        &mut self.parameters
    }

    fn used_parameters(&self, also: &[&Expr]) -> Result<Vec<String>, Error> {
        Ok(System::used_parameters(self, also))
    }

    fn describe(&self, facts: &mut Facts) -> Result<(), Error> {
        facts.add("kind", KIND.name);
        facts.add("components", self.component_names().collect::<Vec<_>>());
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        System::warnings(self)
    }

    fn set_down(&mut self, condition: Expr) -> Result<(), Error> {
        System::set_down(self, condition);
        Ok(())
    }
}
