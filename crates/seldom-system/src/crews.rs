//! The ways in which a crew divides itself among the failed units.

use seldom_expr::{Comparison, Error, Expr, Operator};
use seldom_petri::{Arc, Transition};

use crate::builder::{BOOKKEEPING, Builder, compare, minus, sum, times};
use crate::system::{Crew, Discipline};

/// Each position in the queue is a place with an arc to every job's transitions, so the net grows
/// with the square of this.
const LONGEST_QUEUE: u32 = 200;

/// The repairs of one failure mode of one component.
pub(crate) struct Job {
    pub name: String,
    pub law: Expr,
    pub units: u32,
    pub priority: u32,
    /// Where a repaired unit goes.
    pub done: String,
}

/// Adds the repairs of `jobs`, and returns for each the place where a failed unit is handed in.
/// With no crew, every unit has a repairer of its own.
pub(crate) fn serve(
    builder: &mut Builder,
    crew: Option<&Crew>,
    jobs: &[Job],
) -> Result<Vec<String>, Error> {
    let Some(crew) = crew else {
        return jobs
            .iter()
            .map(|job| {
                Ok(builder
                    .delay(&format!("{}.repair", job.name), &job.law, job.units, &[&job.done])?
                    .entry)
            })
            .collect();
    };
    match crew.discipline {
        Discipline::Preemptive | Discipline::Shared => all_at_once(builder, crew, jobs),
        Discipline::Priority | Discipline::FirstCome | Discipline::Random => {
            one_by_one(builder, crew, jobs)
        }
    }
}

/// Every failed unit is in repair, at a speed that depends on what else is.
fn all_at_once(builder: &mut Builder, crew: &Crew, jobs: &[Job]) -> Result<Vec<String>, Error> {
    let size = Expr::from(builder.values.count(&crew.size)?);
    let stages = jobs
        .iter()
        .map(|job| builder.stage(&format!("{}.repair", job.name), &job.law, job.units, false));
    let stages = stages.collect::<Result<Vec<_>, _>>()?;
    let load =
        (crew.discipline == Discipline::Shared).then(|| {
            Expr::name(builder.counter(
                format!("{}.load", crew.name),
                stages.iter().map(|stage| stage.entry.clone()),
            ))
        });
    for (index, (job, stage)) in jobs.iter().zip(&stages).enumerate() {
        let running = if let Some(load) = load.clone() {
            if stage.rate.is_none() {
                return Err(job
                    .law
                    .error("a crew that shares its effort needs exponential repair times"));
            }

            let load = if size == 1.into() {
                load
            } else {
                Expr::call("max", [load.join(Operator::Divide, size.clone()), 1.into()])
            };
            stage.count().join(Operator::Divide, load)
        } else {
            let ahead = (0..jobs.len())
                .filter(|&other| (jobs[other].priority, index) > (job.priority, other));
            let free = minus(size.clone(), sum(ahead.map(|other| stages[other].count())));
            Expr::call("min", [stage.count(), Expr::call("max", [free, 0.into()])])
        };
        builder.add(
            stage
                .endings(&format!("{}.repair.end", job.name), Some(running))
                .into_iter()
                .map(|end| end.to(&job.done)),
        );
    }
    Ok(stages.into_iter().map(|stage| stage.entry).collect())
}

/// A member takes one unit, travels to it, and stays until it is repaired.
fn one_by_one(builder: &mut Builder, crew: &Crew, jobs: &[Job]) -> Result<Vec<String>, Error> {
    let size = builder.values.count(&crew.size)?;
    let idle = builder.place(format!("{}.idle", crew.name), size);
    let line = if crew.discipline == Discipline::FirstCome {
        Line::new(builder, crew, jobs)?
    } else {
        Line::default()
    };
    let mut entries = Vec::new();
    for (code, job) in (1..).zip(jobs) {
        let name = &job.name;
        let servers = size.min(job.units);
        let mut next =
            builder.delay(&format!("{name}.repair"), &job.law, servers, &[&job.done, &idle])?.entry;
        if let Some(travel) = &crew.travel {
            next = builder.delay(&format!("{name}.travel"), travel, servers, &[&next])?.entry;
        }
        let waiting = builder.place(format!("{name}.waiting"), 0);
        let priority =
            if crew.discipline == Discipline::Priority { job.priority.min(BOOKKEEPING) } else { 1 };
        let start = Transition::immediate(format!("{name}.start"), Expr::name(&waiting), priority)
            .from(&waiting)
            .from(&idle)
            .to(&next);
        if line.positions.is_empty() {
            builder.add([start]);
            entries.push(waiting);
        } else {
            let arriving = builder.place(format!("{name}.arriving"), 0);
            let join =
                Transition::immediate(format!("{name}.join"), Expr::name(&arriving), BOOKKEEPING)
                    .from(&arriving)
                    .to(&waiting);
            builder.add([line.joining(join, code), line.leaving(start, code)]);
            entries.push(arriving);
        }
    }
    Ok(entries)
}

/// A first-come queue. The tokens at each position are the code of the job that waits there.
#[derive(Default)]
struct Line {
    positions: Vec<String>,
    length: String,
}

impl Line {
    fn new(builder: &mut Builder, crew: &Crew, jobs: &[Job]) -> Result<Self, Error> {
        // Units of one kind are alike, so their order needs no record.
        if jobs.len() == 1 {
            return Ok(Self::default());
        }
        let units = jobs
            .chunk_by(|a, b| a.done == b.done)
            .fold(0, |units: u32, modes| units.saturating_add(modes[0].units));
        if units > LONGEST_QUEUE {
            return Err(crew.size.error(format!(
                "the first-come crew `{}` has {units} units; the limit is {LONGEST_QUEUE}",
                crew.name
            )));
        }
        let positions = (1..=units)
            .map(|position| builder.place(format!("{}.line{position}", crew.name), 0))
            .collect();
        Ok(Self { positions, length: builder.place(format!("{}.line", crew.name), 0) })
    }

    fn joining(&self, join: Transition, code: u32) -> Transition {
        (0_u32..).zip(&self.positions).fold(join.to(&self.length), |join, (ahead, position)| {
            join.to(Arc::new(
                position,
                times(code.into(), compare(Expr::name(&self.length), Comparison::Equal, ahead)),
            ))
        })
    }

    fn leaving(&self, start: Transition, code: u32) -> Transition {
        let start = start.from(&self.length).when(compare(
            Expr::name(&self.positions[0]),
            Comparison::Equal,
            code,
        ));
        let emptied = self
            .positions
            .iter()
            .fold(start, |start, position| start.from(Arc::new(position, Expr::name(position))));
        self.positions
            .windows(2)
            .fold(emptied, |start, pair| start.to(Arc::new(&pair[0], Expr::name(&pair[1]))))
    }
}
