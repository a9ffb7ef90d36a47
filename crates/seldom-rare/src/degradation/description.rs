//! Reads `kind = "degradation"`.

use std::sync::Arc;

use seldom_core::Distribution;
use seldom_core::distribution::from_expr;
use seldom_expr::{Error, Expr, Parameters, Values};
use seldom_input::{Document, Table};

use super::{Critical, Renewal};

/// Some estimators cost the square of the number of stages.
const MOST_STAGES: u32 = 10_000;

/// A degradation process as its file describes it, with numbers that are still expressions.
#[derive(Debug, Clone)]
pub struct Description {
    /// Named constants.
    pub parameters: Parameters,
    stages: Expr,
    /// One law for all stages, or one for each.
    stage_times: Vec<Expr>,
    time_to_shock: Expr,
    /// Absent in the short form, which has the critical stages only.
    repairs: Option<Repairs>,
}

#[derive(Debug, Clone)]
struct Repairs {
    critical_from: Expr,
    repair_to: Expr,
    preventive: Expr,
    full: Expr,
    preventive_is_down: bool,
}

/// A degradation process with its numbers known.
#[non_exhaustive]
pub struct Process {
    /// The parameters' values.
    pub values: Values,
    /// The critical stages and the shock.
    pub critical: Critical,
    /// The rest of a cycle, if the file gives it.
    pub renewal: Option<Renewal>,
}

impl Description {
    /// Reads seldom's own format. Positions in errors, now and later, refer to `text`.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Self::from_table(Document::parse(text)?.root()?)
    }

    /// Reads seldom's own format from a parsed document.
    #[doc(hidden)]
    pub fn from_table(root: Table<'_>) -> Result<Self, Error> {
        const SHORT: [&str; 3] = ["stages", "stage_time", "time_to_shock"];
        const REST: [&str; 5] = [
            "critical_from",
            "repair_to",
            "preventive_repair",
            "full_repair",
            "preventive_is_down",
        ];
        root.allow_in_model(&["critical", "process"])?;
        let (table, repairs) = match (root.get("critical"), root.get("process")) {
            (Some(critical), None) => (critical.table()?.allow(&SHORT)?, None),
            (None, Some(process)) => {
                let table = process.table()?.allow(&[&SHORT[..], &REST].concat())?;
                let repairs = Repairs {
                    critical_from: table.require("critical_from")?.expr()?,
                    repair_to: table.require("repair_to")?.expr()?,
                    preventive: table.require("preventive_repair")?.expr()?,
                    full: table.require("full_repair")?.expr()?,
                    preventive_is_down: table
                        .get("preventive_is_down")
                        .map_or(Ok(false), |flag| flag.boolean())?,
                };
                (table, Some(repairs))
            }
            _ => return Err(root.error("a degradation model needs either [process] or [critical]")),
        };
        table.require("stage_time")?;
        let stage_times = table.exprs("stage_time")?;
        let stages = match table.expr("stages")? {
            None if stage_times.len() > 1 => (stage_times.len() as f64).into(),
            _ => table.require("stages")?.expr()?,
        };
        let time_to_shock = table.require("time_to_shock")?.expr()?;
        Ok(Self { parameters: root.parameters()?, stages, stage_times, time_to_shock, repairs })
    }

    /// The parameters on which the process, or one of the expressions `also`, depends.
    pub fn used_parameters(&self, also: &[&Expr]) -> Vec<String> {
        let repairs = self.repairs.iter().flat_map(|repairs| {
            [&repairs.critical_from, &repairs.repair_to, &repairs.preventive, &repairs.full]
        });
        let users = self.stage_times.iter().chain([&self.stages, &self.time_to_shock]);
        let users = users.chain(repairs).chain(also.iter().copied());
        self.parameters.used_by(users).into_iter().map(str::to_owned).collect()
    }

    /// Evaluates the parameters.
    pub fn process(&self) -> Result<Process, Error> {
        let values = self.parameters.evaluate()?;
        let count = values.count(&self.stages)?;
        let given = self.stage_times.len();
        if !(1..=MOST_STAGES).contains(&count) {
            return Err(self
                .stages
                .error(format!("there must be 1 to {MOST_STAGES} stages, not {count}")));
        }
        if given != 1 && given != count as usize {
            return Err(self
                .stages
                .error(format!("there are {count} stages, but `stage_time` has {given} laws")));
        }
        let laws =
            self.stage_times.iter().cycle().take(count as usize).map(|law| from_expr(law, &values));
        let mut stages: Vec<_> = laws.collect::<Result<_, _>>()?;
        let renewal = self
            .repairs
            .as_ref()
            .map(|repairs| repairs.renewal(&mut stages, &values))
            .transpose()?;
        Ok(Process {
            critical: Critical::new(stages, from_expr(&self.time_to_shock, &values)?),
            renewal,
            values,
        })
    }
}

impl Repairs {
    /// Takes the early stages out of `stages`, and leaves the critical ones.
    fn renewal(
        &self,
        stages: &mut Vec<Arc<dyn Distribution>>,
        values: &Values,
    ) -> Result<Renewal, Error> {
        let first_critical = values.count(&self.critical_from)? as usize;
        let repaired = values.count(&self.repair_to)? as usize;
        if first_critical >= stages.len() {
            let last = stages.len() - 1;
            return Err(self
                .critical_from
                .error(format!("the stages are 0 to {last}, so {first_critical} is not one")));
        }
        if repaired > first_critical {
            return Err(self
                .repair_to
                .error(format!("stage {repaired} lies beyond `critical_from`, {first_critical}")));
        }
        let early: Vec<f64> = stages.drain(..first_critical).map(|stage| stage.mean()).collect();
        Ok(Renewal {
            full_repair: from_expr(&self.full, values)?.mean(),
            wear_from_new: early.iter().sum(),
            preventive_repair: from_expr(&self.preventive, values)?.mean(),
            wear_from_repaired: early[repaired..].iter().sum(),
            preventive_is_down: self.preventive_is_down,
        })
    }
}
