//! Sampling rates chosen by the user.

use seldom_core::{Error, Event, Model, Work};

use super::{Policy, TangibleState};

pub(crate) struct GivenRates<'s>(pub &'s [(Event, f64)]);

impl<M: Model> Policy<M> for GivenRates<'_> {
    fn tilt(
        &mut self,
        current: &TangibleState<'_, M>,
        sampling: &mut [f64],
        _: &mut Work,
    ) -> Result<(), Error> {
        let enabled = self.0.iter().filter(|&&(event, _)| current.rates[event] > 0.0);
        enabled.for_each(|&(event, rate)| sampling[event] = rate);
        Ok(())
    }
}
