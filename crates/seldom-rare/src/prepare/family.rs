//! What each method is made of. A new method does not compile until it has its arm here.

use crate::Method;
use crate::policy::Sharing;
use crate::sampling::Clocks;
use crate::transient::Sojourn;

/// The kind of estimator that a method is.
#[derive(Debug, Clone, Copy)]
pub(super) enum Family {
    /// It needs no plain pilot of the whole model, or not always.
    Apart,
    Crude,
    /// It applies only to a degradation process.
    Degradation,
    /// It makes a rare target of a model frequent.
    Accelerated(Technique),
}

/// How a rare target is made frequent.
#[derive(Debug, Clone, Copy)]
pub(super) enum Technique {
    ImportanceSampling(ChangeOfMeasure),
    Restart,
    FixedEffort,
    Forced(Sojourn),
    Cycles(FromCycles),
}

/// Where importance sampling gets its sampling rates.
#[derive(Debug, Clone, Copy)]
pub(super) enum ChangeOfMeasure {
    ZeroVariance,
    GivenRates,
    FailureBiasing {
        sharing: Sharing,
        by_distance: bool,
    },
    BalancedLikelihoodRatio {
        by_distance: bool,
    },
    /// Cross-entropy learns a multiplier for each group of events.
    LearntMultipliers,
    /// Cross-entropy learns a total failure rate for each distance to the target.
    LearntTotals(Clocks),
}

/// How regenerative cycles are tilted into an unreliability.
#[derive(Debug, Clone, Copy)]
pub(super) enum FromCycles {
    Bounds,
    Laplace,
}

impl Family {
    pub fn of(method: Method) -> Self {
        use ChangeOfMeasure::{BalancedLikelihoodRatio, FailureBiasing, LearntTotals};
        let sampling = |change| Self::Accelerated(Technique::ImportanceSampling(change));
        let biasing = |sharing, by_distance| sampling(FailureBiasing { sharing, by_distance });
        let balanced = |by_distance| sampling(BalancedLikelihoodRatio { by_distance });
        match method {
            Method::Auto | Method::FailureModes => Self::Apart,
            Method::Crude => Self::Crude,

            Method::ZeroVariance => sampling(ChangeOfMeasure::ZeroVariance),
            Method::Excursion => sampling(LearntTotals(Clocks::Scaled)),
            Method::CrossEntropy => sampling(ChangeOfMeasure::LearntMultipliers),
            Method::GivenRates => sampling(ChangeOfMeasure::GivenRates),
            Method::SimpleFailureBiasing => biasing(Sharing::ByRate, false),
            Method::BalancedFailureBiasing => biasing(Sharing::Equally, false),
            Method::SimpleFailureDistance => biasing(Sharing::ByRate, true),
            Method::FailureDistance => biasing(Sharing::Equally, true),
            Method::BalancedLikelihoodRatio => balanced(false),
            Method::BalancedLikelihoodRatioCuts => balanced(true),
            Method::Forcing => Self::Accelerated(Technique::Forced(Sojourn::Forced)),
            Method::Conditioning => Self::Accelerated(Technique::Forced(Sojourn::Conditioned)),
            Method::Bounds => Self::Accelerated(Technique::Cycles(FromCycles::Bounds)),
            Method::Laplace => Self::Accelerated(Technique::Cycles(FromCycles::Laplace)),
            Method::ExponentialTransformation => sampling(LearntTotals(Clocks::Transformed)),
            Method::Uniformization => sampling(LearntTotals(Clocks::Thinned)),
            Method::Restart => Self::Accelerated(Technique::Restart),
            Method::FixedEffort => Self::Accelerated(Technique::FixedEffort),
            Method::AsmussenKroese | Method::Splitting | Method::SplittingAsmussenKroese => {
                Self::Degradation
            }
        }
    }

    /// Whether the choice by pilots may take this estimator's pilot at face value.
    pub fn is_guarded(self) -> bool {
        match self {
            Self::Apart | Self::Crude | Self::Degradation => false,
            Self::Accelerated(Technique::ImportanceSampling(change)) => change.has_guide(),
            Self::Accelerated(Technique::Cycles(FromCycles::Laplace)) => true,
            Self::Accelerated(
                Technique::Restart
                | Technique::FixedEffort
                | Technique::Forced(_)
                | Technique::Cycles(FromCycles::Bounds),
            ) => false,
        }
    }
}

impl ChangeOfMeasure {
    fn has_guide(self) -> bool {
        match self {
            Self::ZeroVariance => true,
            Self::GivenRates
            | Self::FailureBiasing { .. }
            | Self::BalancedLikelihoodRatio { .. }
            | Self::LearntMultipliers
            | Self::LearntTotals(_) => false,
        }
    }

    /// How a failure with a general lifetime is raised.
    pub fn clocks(self) -> Clocks {
        match self {
            Self::LearntTotals(clocks) => clocks,
            Self::ZeroVariance
            | Self::GivenRates
            | Self::FailureBiasing { .. }
            | Self::BalancedLikelihoodRatio { .. }
            | Self::LearntMultipliers => Clocks::Scaled,
        }
    }
}
