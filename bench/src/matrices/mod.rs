//! Models that spend their time on large matrices.

mod classifier;
mod design;
mod factors;
pub mod kriging;
mod modes;
mod network;
mod regression;
mod spillover;
mod transitions;

use crate::models::{Measure, Model};

/// Each model, by name.
pub const MATRICES: [(&str, Model); 9] = [
    ("kriging", kriging::run),
    ("classifier", classifier::run),
    ("factors", factors::run),
    ("spillover", spillover::run),
    ("design", design::run),
    ("network", network::run),
    ("regression", regression::run),
    ("modes", modes::run),
    ("transitions", transitions::run),
];
