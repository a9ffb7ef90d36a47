//! Distributions as model files spell them.

use std::sync::Arc;

use super::{
    Deterministic, Distribution, Exponential, Gamma, Lognormal, Pareto, Triangular, Uniform,
    Weibull, positive,
};
use crate::error::Error;

/// The names that [`by_name`] knows.
pub const NAMES: &[&str] = &[
    "exponential",
    "weibull",
    "erlang",
    "gamma",
    "lognormal",
    "uniform",
    "triangular",
    "rayleigh",
    "pareto",
    "deterministic",
];

type Built = Result<Arc<dyn Distribution>, Error>;
type Form = (&'static [&'static str], fn(&[f64]) -> Built);

fn shared(law: Result<impl Distribution + 'static, Error>) -> Built {
    Ok(Arc::new(law?))
}

fn stages(count: f64) -> Result<u32, Error> {
    let whole = Some(count as u32).filter(|&whole| f64::from(whole) == count);
    whole.ok_or_else(|| Error::Invalid(format!("`stages` must be a whole number, not {count}")))
}

fn forms(name: &str) -> &'static [Form] {
    match name {
        "exponential" => &[
            (&["rate"], |x| shared(Exponential::new(x[0]))),
            (&["mean"], |x| shared(Exponential::new(1.0 / positive("mean", x[0])?))),
        ],
        "weibull" => &[(&["shape", "scale"], |x| shared(Weibull::new(x[0], x[1])))],
        "erlang" => &[
            (&["stages", "mean"], |x| {
                shared(Gamma::erlang(stages(x[0])?, x[0] / positive("mean", x[1])?))
            }),
            (&["stages", "rate"], |x| shared(Gamma::erlang(stages(x[0])?, x[1]))),
        ],
        "gamma" => &[
            (&["shape", "scale"], |x| shared(Gamma::new(x[0], 1.0 / positive("scale", x[1])?))),
            (&["shape", "rate"], |x| shared(Gamma::new(x[0], x[1]))),
            (&["shape", "mean"], |x| shared(Gamma::new(x[0], x[0] / positive("mean", x[1])?))),
        ],
        "lognormal" => &[
            (&["mu", "sigma"], |x| shared(Lognormal::new(x[0], x[1]))),
            (&["mean", "sd"], |x| shared(Lognormal::with_moments(x[0], x[1]))),
        ],
        "uniform" => &[(&["min", "max"], |x| shared(Uniform::new(x[0], x[1])))],
        "triangular" => &[(&["min", "mode", "max"], |x| shared(Triangular::new(x[0], x[1], x[2])))],
        "rayleigh" => &[(&["sigma"], |x| shared(Weibull::rayleigh(x[0])))],
        "pareto" => &[(&["shape", "scale"], |x| shared(Pareto::new(x[0], x[1])))],
        "deterministic" => &[(&["t"], |x| shared(Deterministic::new(x[0])))],
        _ => &[],
    }
}

/// Builds a distribution from its name and arguments, such as `weibull` with `shape` and `scale`.
///
/// Arguments must be named wherever texts disagree on their order or meaning, which is everywhere
/// but in `uniform`, `deterministic` and `rayleigh`.
pub fn by_name(name: &str, arguments: &[(Option<&str>, f64)]) -> Built {
    let positional = matches!(name, "uniform" | "deterministic" | "rayleigh");
    for (wanted, build) in forms(name).iter().filter(|form| form.0.len() == arguments.len()) {
        let value_of = |(position, wanted): (usize, &&str)| {
            let named = arguments.iter().find(|(given, _)| *given == Some(wanted));
            let unnamed = Some(&arguments[position]).filter(|a| positional && a.0.is_none());
            named.or(unnamed).map(|&(_, value)| value)
        };
        if let Some(values) = wanted.iter().enumerate().map(value_of).collect::<Option<Vec<_>>>() {
            return build(&values).map_err(|cause| Error::Invalid(format!("{name}: {cause}")));
        }
    }
    let spell = |(wanted, _): &Form| format!("`{name}({} = ..)`", wanted.join(" = .., "));
    let spellings: Vec<String> = forms(name).iter().map(spell).collect();
    Err(Error::Invalid(if spellings.is_empty() {
        format!("unknown distribution `{name}`; expected one of: {}", NAMES.join(", "))
    } else {
        format!("write {}", spellings.join(" or "))
    }))
}
