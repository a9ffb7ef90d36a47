//! The measures, in the one spelling that files, flags and output share.

use seldom_expr::{Expr, Formula, Node, unknown};
use seldom_solve::Side;

use crate::Error;

/// Something to evaluate, such as `unavailability` or `unreliability(8760)`.
#[derive(Debug, Clone, PartialEq)]
pub struct Measure {
    text: String,
    pub(crate) kind: Kind,
    /// Whether the measure is `kind` itself or one minus it.
    pub(crate) side: Side,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Kind {
    Unavailability,
    Mttf,
    Mtbf,
    Mdt,
    Unreliability(Option<Expr>),
    PointUnavailability(Expr),
    IntervalUnavailability(Expr),
    Shortfall(Expr, Expr),
    Probability(Expr),
    Mean(Expr),
    Throughput(String),
    HitBefore(Expr, Expr),
    Derivative(Box<Measure>, String),
    FailureProbability,
    Cycle,
    CycleWithFailure,
    CycleWithoutFailure,
    AsymptoticUnreliability(Expr),
}

/// Each measure as it is written.
const FORMS: [&str; 24] = [
    "unavailability",
    "availability",
    "mttf",
    "mtbf",
    "mdt",
    "unreliability(t)",
    "reliability(t)",
    "point_unavailability(t)",
    "point_availability(t)",
    "interval_unavailability(t)",
    "interval_availability(t)",
    "availability_shortfall(t, x)",
    "guaranteed_availability(t, x)",
    "probability(expr)",
    "mean(expr)",
    "throughput(transition)",
    "hit_before(target, stop)",
    "derivative(measure, param)",
    "failure_probability",
    "mean_cycle",
    "mean_cycle_with_failure",
    "mean_cycle_without_failure",
    "asymptotic_unreliability(t)",
    "asymptotic_reliability(t)",
];

fn names() -> [&'static str; FORMS.len()] {
    FORMS.map(|form| form.split('(').next().unwrap_or(form))
}

/// What may have been meant by an expression that stands where a measure should.
fn advice(expr: &Expr) -> String {
    let mut inner = None;
    expr.clone().rewrite(&mut |part| match &part.node {
        Node::Name(name) | Node::Call(name, _) if names().contains(&name.as_str()) => {
            inner = Some(part.to_string())
        }
        _ => {}
    });
    let is_condition = expr
        .resolve(&|_| Ok(Formula::Variable(0)))
        .is_ok_and(|formula| formula.clone().truth() == formula);
    match inner {
        Some(inner) => format!("measures take no arithmetic, so ask for `{inner}` itself"),
        None if is_condition => format!("try `probability({expr})`"),
        None => format!("try `mean({expr})`"),
    }
}

impl Kind {
    /// The arguments that are expressions.
    pub fn arguments(&self) -> Vec<&Expr> {
        match self {
            Self::Unreliability(time) => time.iter().collect(),
            Self::PointUnavailability(only)
            | Self::IntervalUnavailability(only)
            | Self::Probability(only)
            | Self::Mean(only)
            | Self::AsymptoticUnreliability(only) => vec![only],
            Self::Shortfall(first, second) | Self::HitBefore(first, second) => vec![first, second],
            Self::Derivative(inner, _) => inner.kind.arguments(),
            _ => Vec::new(),
        }
    }

    /// Whether `down` is its target.
    pub fn is_about_down(&self) -> bool {
        match self {
            Self::Derivative(inner, _) => inner.kind.is_about_down(),
            Self::Probability(_) | Self::Mean(_) | Self::Throughput(_) | Self::HitBefore(..) => {
                false
            }
            _ => true,
        }
    }

    pub fn has_horizon(&self) -> bool {
        match self {
            Self::Derivative(inner, _) => inner.kind.has_horizon(),
            Self::Unreliability(time) => time.is_some(),
            _ => matches!(
                self,
                Self::PointUnavailability(_)
                    | Self::IntervalUnavailability(_)
                    | Self::Shortfall(..)
            ),
        }
    }

    pub fn reads_down(&self) -> bool {
        self.is_about_down() || self.arguments().iter().any(|a| a.names().contains(&"down"))
    }
}

impl Measure {
    pub(crate) fn from_expr(text: &str, expr: &Expr) -> Result<Self, seldom_expr::Error> {
        let (name, arguments): (&str, Vec<&Expr>) = match &expr.node {
            Node::Name(name) => (name, Vec::new()),
            Node::Call(name, arguments) if arguments.iter().all(|a| a.name.is_none()) => {
                (name, arguments.iter().map(|argument| &argument.value).collect())
            }
            Node::Call(..) => {
                return Err(expr.error("a measure has no named arguments; write `==` to compare"));
            }
            _ => return Err(expr.error(format!("`{expr}` is not a measure; {}", advice(expr)))),
        };
        let named = |argument: &Expr| match &argument.node {
            Node::Name(name) => Ok(name.clone()),
            _ => Err(argument.error(format!("expected a name, found `{argument}`"))),
        };
        let kind = match (name, &arguments[..]) {
            ("unavailability" | "availability", []) => Kind::Unavailability,
            ("mttf", []) => Kind::Mttf,
            ("mtbf", []) => Kind::Mtbf,
            ("mdt", []) => Kind::Mdt,
            ("unreliability" | "reliability", [] | [_]) => {
                Kind::Unreliability(arguments.first().map(|&t| t.clone()))
            }
            ("point_unavailability" | "point_availability", &[t]) => {
                Kind::PointUnavailability(t.clone())
            }
            ("interval_unavailability" | "interval_availability", &[t]) => {
                Kind::IntervalUnavailability(t.clone())
            }
            ("availability_shortfall" | "guaranteed_availability", &[t, x]) => {
                Kind::Shortfall(t.clone(), x.clone())
            }
            ("probability", &[condition]) => Kind::Probability(condition.clone()),
            ("mean", &[reward]) => Kind::Mean(reward.clone()),
            ("throughput", [transition]) => Kind::Throughput(named(transition)?),
            ("hit_before", &[target, stop]) => Kind::HitBefore(target.clone(), stop.clone()),
            ("derivative", [measure, parameter]) => {
                match Self::from_expr(&measure.to_string(), measure)? {
                    Self { kind: Kind::Derivative(..), .. } => {
                        return Err(measure.error("derivatives do not nest"));
                    }
                    inner => Kind::Derivative(Box::new(inner), named(parameter)?),
                }
            }
            ("failure_probability", []) => Kind::FailureProbability,
            ("mean_cycle", []) => Kind::Cycle,
            ("mean_cycle_with_failure", []) => Kind::CycleWithFailure,
            ("mean_cycle_without_failure", []) => Kind::CycleWithoutFailure,
            ("asymptotic_unreliability" | "asymptotic_reliability", &[t]) => {
                Kind::AsymptoticUnreliability(t.clone())
            }
            _ => {
                let names = names();
                return Err(expr.error(match names.iter().position(|known| *known == name) {
                    Some(index) => format!(
                        "`{text}` has {} argument(s); write `{}`",
                        arguments.len(),
                        FORMS[index]
                    ),
                    None => unknown("measure", name, names),
                }));
            }
        };
        let last_word = name.rsplit('_').next();
        let side = if matches!(last_word, Some("availability" | "reliability")) {
            Side::Complement
        } else {
            Side::Event
        };
        Ok(Self { text: text.trim().to_owned(), kind, side })
    }

    /// A measure with no arguments, under its usual name.
    pub(crate) fn plain(name: &str, kind: Kind) -> Self {
        Self { text: name.to_owned(), kind, side: Side::Event }
    }

    /// One minus the measure, if that is a measure too.
    pub(crate) fn opposite(&self) -> Option<Self> {
        let side = if self.side == Side::Event { Side::Complement } else { Side::Event };
        let has_opposite = matches!(
            self.kind,
            Kind::Unavailability
                | Kind::Unreliability(_)
                | Kind::PointUnavailability(_)
                | Kind::IntervalUnavailability(_)
                | Kind::Shortfall(..)
                | Kind::AsymptoticUnreliability(_)
        );
        has_opposite.then(|| Self { side, ..self.clone() })
    }

    /// The least and greatest value that the measure can have.
    pub(crate) fn range(&self) -> (f64, f64) {
        match self.kind {
            Kind::Derivative(..) | Kind::Mean(_) => (f64::NEG_INFINITY, f64::INFINITY),
            Kind::Probability(_) | Kind::HitBefore(..) | Kind::FailureProbability => (0.0, 1.0),
            _ if self.opposite().is_some() => (0.0, 1.0),
            _ => (0.0, f64::INFINITY),
        }
    }
}

impl std::str::FromStr for Measure {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let measure = Self::from_expr(text, &crate::change::loose_expr("the measure", text)?);
        measure.map_err(|error| Error::Input(error.to_string()))
    }
}

impl std::fmt::Display for Measure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}
