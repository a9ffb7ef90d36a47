//! Gauss and Legendre's rule on `[0, 1]`, and the polynomials through its nodes.

use std::f64::consts::PI;
use std::sync::LazyLock;

use nalgebra::DMatrix;

/// Enough to follow a power of the time over a factor of two to 1e-13.
pub(super) const NODES: usize = 20;

/// From Tricomi's guess, Newton's method has converged by then.
const NEWTON_STEPS: usize = 6;

pub(super) type Samples = [f64; NODES];

pub(super) struct Rule {
    pub nodes: Samples,
    pub weights: Samples,
    /// These give the two highest Legendre coefficients.
    highest: [Samples; 2],
    /// Entry `(i, k)`: polynomial `k` at node `i` of the first half of the range, and of the second.
    pub halves: [DMatrix<f64>; 2],
    /// For each node, entry `(k, i)`: polynomial `k` at node `i` of the range up to there.
    pub shrunk: Vec<DMatrix<f64>>,
}

pub(super) static RULE: LazyLock<Rule> = LazyLock::new(Rule::new);

/// The Legendre polynomials at `x`.
fn legendre(x: f64) -> [f64; NODES + 1] {
    let mut values = [1.0; NODES + 1];
    values[1] = x;
    for degree in 2..=NODES {
        let n = degree as f64;
        values[degree] =
            ((2.0 * n - 1.0) * x * values[degree - 1] - (n - 1.0) * values[degree - 2]) / n;
    }
    values
}

impl Rule {
    fn new() -> Self {
        let count = NODES as f64;
        let slope =
            |x: f64| count * (x * legendre(x)[NODES] - legendre(x)[NODES - 1]) / (x * x - 1.0);
        let roots: Samples = std::array::from_fn(|index| {
            let guess = -(PI * (index as f64 + 0.75) / (count + 0.5)).cos();
            (0..NEWTON_STEPS).fold(guess, |x, _| x - legendre(x)[NODES] / slope(x))
        });
        let nodes = roots.map(|x| (x + 1.0) / 2.0);
        let weights = roots.map(|x| ((1.0 - x * x) * slope(x).powi(2)).recip());
        let lagrange = |own: usize, x: f64| -> f64 {
            (0..NODES)
                .filter(|&other| other != own)
                .map(|other| (x - nodes[other]) / (nodes[own] - nodes[other]))
                .product()
        };
        let coefficient = |degree: usize| {
            std::array::from_fn(|i| {
                (2 * degree + 1) as f64 * weights[i] * legendre(roots[i])[degree]
            })
        };
        Self {
            nodes,
            weights,
            highest: [NODES - 1, NODES - 2].map(coefficient),
            halves: [0.0, 1.0].map(|half| {
                DMatrix::from_fn(NODES, NODES, |i, k| lagrange(k, (half + nodes[i]) / 2.0))
            }),
            shrunk: nodes
                .iter()
                .map(|end| DMatrix::from_fn(NODES, NODES, |k, i| lagrange(k, end * nodes[i])))
                .collect(),
        }
    }

    /// The mean of a function over the range, and about how far it is from its polynomial.
    pub fn mean(&self, samples: &Samples) -> [f64; 2] {
        let dot = |weights: &Samples| {
            weights.iter().zip(samples).map(|(weight, sample)| weight * sample).sum::<f64>()
        };
        [dot(&self.weights), dot(&self.highest[0]).abs() + dot(&self.highest[1]).abs()]
    }
}
