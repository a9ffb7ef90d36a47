//! Counts how often each estimator's 95% interval holds the exact value.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use seldom::{Coverage, Options, Suite};

use crate::random_plants::{self, Count};

/// A precision that ends runs early, when an interval is most likely to miss.
const LOOSE: f64 = 0.2;

const PLANTS: u64 = 600;

#[derive(Args)]
pub struct Arguments {
    /// A suite whose rows all have exact values; its own precision is the tight one
    #[arg(default_value = "configs/coverage.toml")]
    suite: PathBuf,
    /// 25 seeds in place of 200, at the loose precision only, and a tenth of the plants
    #[arg(long)]
    quick: bool,
    /// How many random plants are run too
    #[arg(long, default_value_t = PLANTS)]
    plants: u64,
}

impl Arguments {
    pub fn quick() -> Self {
        Self { suite: "configs/coverage.toml".into(), quick: true, plants: PLANTS }
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    plants(if arguments.quick { arguments.plants / 10 } else { arguments.plants })?;
    rows(arguments)
}

fn plants(plants: u64) -> Result<()> {
    let Count { held, wrong, doubtful } = random_plants::run(plants, LOOSE / 2.0)?;
    println!(
        "{held} of {plants} intervals on random plants hold the exact value; {doubtful} have a warning or no value"
    );
    // Three standard deviations below the mean of the binomial count.
    let fewest = 0.95 * plants as f64 - 3.0 * (0.95 * 0.05 * plants as f64).sqrt();
    ensure!(wrong == 0, "{wrong} plant(s) are wrong with no warning");
    ensure!(held as f64 >= fewest, "under {fewest:.0} of those intervals hold");
    Ok(())
}

fn rows(arguments: &Arguments) -> Result<()> {
    let suite = Suite::load(&arguments.suite)?;
    let (seeds, precisions) =
        if arguments.quick { (25, &[Some(LOOSE)][..]) } else { (200, &[Some(LOOSE), None][..]) };
    let mut rows = 0;
    let mut short = 0;
    let mut runs = 0;
    let mut held = 0;
    for &precision in precisions {
        suite.coverage(
            seeds,
            precision,
            &Options::default(),
            |Coverage { subject, label, precision, seeds, covered, is_enough, .. }| {
                let verdict = if is_enough { "ok   " } else { "SHORT" };
                let share = 100.0 * covered as f64 / seeds as f64;
                println!(
                    "{verdict} {share:5.1}% of {seeds:4} at {:4.1}%  {label:32}{subject}",
                    100.0 * precision
                );
                rows += 1;
                short += usize::from(!is_enough);
                runs += seeds;
                held += covered;
            },
        )?;
    }
    println!(
        "{held} of {runs} intervals in {rows} rows hold the exact value: {:.1}%",
        100.0 * held as f64 / runs as f64
    );
    ensure!(short == 0, "{short} row(s) cover under 92% of the time");
    Ok(())
}
