//! Solves and explains a net by its independent parts, which may have general delays. It may be one part.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use seldom_exact::{Census, Finding};

use super::budget::budget;
use super::chain::{answer, settled_at_start};
use super::explanation::{MOST_CUTS, Named};
use super::nets::{Nets, ReadyNet};
use super::{Answer, Effort, Engine, Entry, Explanation, Options, Role, Subject, Task};
use crate::error::Failure;
use crate::measure::Measure;

pub(super) const ENGINE: Entry = Entry {
    role: Role::Solves,
    suits: "systems of independent parts, regenerative nets, calendars",
    open: |subject| {
        let Subject::Net(nets) = subject else { return None };
        Some(Box::new(ByParts(nets.clone())))
    },
};

struct ByParts<'m>(Rc<Nets<'m>>);

/// Whether splitting the net can gain anything. If the measure is at fault, another engine says so.
pub(super) fn has_parts(nets: &Nets<'_>, measure: &Measure) -> bool {
    let gains = |(net, query): (&ReadyNet, seldom_exact::Query)| {
        query.quantity.horizon() > 0.0 && !net.parts().is_one_chain()
    };
    nets.by_parts(measure).is_ok_and(gains)
}

pub(super) fn census_note(Census { parts, distinct, .. }: Census) -> Option<String> {
    (parts > 1)
        .then(|| format!("the measure depends on {parts} independent parts, of {distinct} kind(s)"))
}

impl Engine for ByParts<'_> {
    fn applies(&mut self, task: &Task<'_>) -> bool {
        task.may_split && has_parts(&self.0, task.measure)
    }

    fn answer(&mut self, task: &Task<'_>) -> Result<Answer, Failure> {
        let (net, query) = self.0.by_parts(task.measure)?;
        let budget = task.budget();
        let plan = net.parts().plan(&query, &budget)?;
        let mut solved = plan.solved(&budget)?;
        if solved.solution.error > seldom_exact::PRECISION {
            let error = solved.solution.error;
            return Err(Failure::Declined(format!(
                "the parts give the value only to a relative error of {error:.0e}"
            )));
        }
        let never_holds =
            solved.finding.take_if(|finding| *finding == Finding::NeverHolds).is_some();
        let mut answer = answer(solved, task.measure);
        answer.notes.extend(census_note(plan.census));
        let warning = "`down` can never hold: it is false whatever its parts do";
        answer
            .warnings
            .extend((never_holds && task.measure.is_about_down()).then(|| warning.to_owned()));
        answer.warnings.extend(settled_at_start(&net.compiled, &query, task.measure));
        Ok(answer)
    }

    fn explain(
        &mut self,
        measures: &[Measure],
        options: &Options,
    ) -> Option<Result<Explanation, Failure>> {
        let horizon = |measure: &Measure| {
            Some(self.0.by_parts(measure.underlying()).ok()?.1.quantity.horizon())
        };
        let explain = || {
            let time = measures.iter().find(|measure| measure.is_about_down()).and_then(horizon);
            explain(self.0.for_parts()?, time.filter(|time| time.is_finite()), options)
        };
        options.explain.then(explain)
    }
}

/// At `time` if the parts can be solved for that, and else in the long run.
fn explain(ready: &ReadyNet, time: Option<f64>, options: &Options) -> Result<Explanation, Failure> {
    let down =
        ready.net.down.as_ref().ok_or_else(|| Failure::Declined("the net has no `down`".into()))?;
    let down = ready.compiled.formula(down)?;
    let numbers: FxHashMap<&String, usize> = ready.compiled.place_names().iter().zip(0..).collect();
    let places =
        |(_, places): &(String, Vec<String>)| places.iter().map(|place| numbers[place]).collect();
    let components: Vec<Vec<usize>> = ready.components.iter().map(places).collect();
    let budget = budget(
        options,
        if options.method == super::Choice::Exact { Effort::Full } else { Effort::Affordable },
    );
    let mut parts = ready.parts();
    let mut at = |time: Option<f64>| {
        parts.explain(&down, &components, time, MOST_CUTS, &budget).map(|found| (time, found))
    };
    let (time, found) = match at(time) {
        Err(Failure::Declined(_)) if time.is_some() => at(None)?,
        outcome => outcome?,
    };
    if time.is_none() && found.chance > 1.0 - seldom_exact::PRECISION {
        return Err(Failure::Declined(
            "the system ends up down for good; ask first for a measure with a time".into(),
        ));
    }
    let owners: FxHashMap<usize, usize> =
        components.iter().zip(0..).map(|(places, owner)| (places[0], owner)).collect();
    let name = |place: usize| match owners.get(&place) {
        Some(&owner) => Named::Component {
            name: ready.components[owner].0.clone(),
            units: components[owner]
                .iter()
                .map(|&place| ready.compiled.initial_tokens(place))
                .sum(),
        },
        None if components.is_empty() => Named::Place(parts.place_name(place).to_owned()),
        None => Named::Flag(parts.place_name(place).to_owned()),
    };
    let of =
        time.map_or("unavailability".to_owned(), |time| format!("point_unavailability({time})"));
    Explanation::new(found, of, name)
}
