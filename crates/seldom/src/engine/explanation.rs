//! Why a model fails.

use serde::{Deserialize, Serialize};

/// Why a network fails.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The likeliest minimal cuts.
    pub cuts: Vec<MinimalCut>,
    /// Each component that may fail, most critical first.
    pub importance: Vec<ComponentImportance>,
    /// False if the importances come from sampling.
    pub exact: bool,
}

/// Components whose failure cuts the terminals apart.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MinimalCut {
    /// Their names.
    pub components: Vec<String>,
    /// The probability that all of them are failed.
    pub probability: f64,
}

/// How much one component matters.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ComponentImportance {
    /// Its name.
    pub component: String,
    /// The unreliability with it failed, less the unreliability with it working.
    pub birnbaum: f64,
    /// Given that the network is failed, the chance that repairing this component mends it.
    pub criticality: f64,
}
