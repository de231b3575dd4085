//! The paper's method, through the public API, on objectives with hand-written derivatives.

mod convergence;
#[path = "../../common/counting.rs"]
mod counting;
mod input;
mod memory;
mod objectives;
mod stops;
