//! What is known of each problem at its usual size.

use std::sync::LazyLock;

use serde::Deserialize;

/// The recorded facts of one problem.
#[derive(Debug, Deserialize)]
#[non_exhaustive]
pub struct Reference {
    name: String,
    /// The number of variables.
    pub n: usize,
    /// At the start, not clipped to the bounds.
    pub start: Probe,
    /// At xᵢ = startᵢ + 0.1 sin i.
    pub shifted: Probe,
    /// The lowest f that several solvers reached. It is not proved to be global.
    pub minimum: f64,
    /// Where else they stopped.
    pub other_minima: OtherMinima,
    /// A run of SciPy 1.17.1's L-BFGS-B, with 10 pairs, exact gradients and `ftol` = 0.
    pub lbfgsb: Baseline,
}

/// f and its derivatives at one point, with vᵢ = cos i and uᵢ = sin 2i, counted from 1.
#[derive(Debug, Deserialize)]
#[non_exhaustive]
pub struct Probe {
    /// The value.
    pub f: f64,
    /// g · v.
    pub g_v: f64,
    /// ‖g‖₂.
    pub g_norm: f64,
    /// v · H u.
    #[serde(rename = "v_Hu")]
    pub v_hu: f64,
    /// ‖H u‖₂.
    #[serde(rename = "Hu_norm")]
    pub hu_norm: f64,
}

/// The values of f at local minima other than the lowest.
#[derive(Debug, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum OtherMinima {
    /// Those that were found.
    Listed(Vec<f64>),
    /// Too many to list.
    Many(String),
}

/// A recorded run of another solver.
#[derive(Debug, Deserialize)]
#[non_exhaustive]
pub struct Baseline {
    /// Its gradient evaluations until max|g| ≤ 1e-6, projected, if it got there.
    pub evaluations: Option<usize>,
}

static REFERENCES: LazyLock<Vec<Reference>> = LazyLock::new(|| {
    serde_json::from_str(include_str!("reference.json")).expect("reference.json is well formed")
});

/// The facts of the problem of this name, if it is one of CUTEst's.
pub fn reference(name: &str) -> Option<&'static Reference> {
    REFERENCES.iter().find(|reference| reference.name == name)
}
