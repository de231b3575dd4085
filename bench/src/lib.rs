//! What the benchmarks share: the workloads, their hand gradients, and a clock.

pub mod cases;
pub mod generic;
pub mod hand_gradients;
pub mod matrices;
pub mod models;
pub mod other_shapes;
pub mod spellings;
pub mod sums;
pub mod tasks;
pub mod timing;

/// The six workloads, compiled from their own sources without the other problems.
#[path = "../../blockopt-problems/src/workloads"]
pub mod workloads {
    mod cluster;
    mod orbit;
    mod random;
    mod regression;
    mod soap_film;
    mod valley;
    mod volatility;

    pub use {cluster::*, orbit::*, random::*, regression::*};
    pub use {soap_film::*, valley::*, volatility::*};
}
