//! Stochastic Petri nets.

use std::borrow::Cow;

use seldom_expr::{Error, Expr, Parameters};
use seldom_petri::Net;

use super::Kind;
use crate::model::body::{Body, Facts, Form, ToNet};
use crate::model::read::FileFormat;

pub(super) const KIND: Kind = Kind {
    name: "petri",
    help: "A stochastic Petri net",
    starter: include_str!("../../../starters/petri.toml"),
    from_table: |root| Ok(Box::new(Net::from_table(root)?)),
    formats: &[
        FileFormat {
            name: "PNML",
            evidence: |file| file.has_root("pnml"),
            read: |text, options| {
                Ok(Box::new(Net::from_pnml(text, options.net.take().as_deref())?))
            },
        },
        FileFormat {
            name: "a GreatSPN project",
            evidence: |file| file.has_root("project"),
            read: |text, options| {
                Ok(Box::new(Net::from_greatspn(text, options.net.take().as_deref())?))
            },
        },
    ],
};

impl ToNet for Net {
    fn to_net(&self) -> Result<Cow<'_, Net>, Error> {
        Ok(Cow::Borrowed(self))
    }
}

impl Body for Net {
    fn form(&self) -> Form<'_> {
        Form::Net(self)
    }

    fn usual_measure(&self) -> Option<&'static str> {
        self.down.as_ref().map(|_| "unavailability")
    }

    fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    fn parameters_mut(&mut self) -> &mut Parameters {
        &mut self.parameters
    }

    fn used_parameters(&self, also: &[&Expr]) -> Result<Vec<String>, Error> {
        Net::used_parameters(self, also)
    }

    fn describe(&self, facts: &mut Facts) -> Result<(), Error> {
        facts.add("kind", KIND.name);
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    fn set_down(&mut self, condition: Expr) -> Result<(), Error> {
        self.down = Some(condition);
        Ok(())
    }
}
