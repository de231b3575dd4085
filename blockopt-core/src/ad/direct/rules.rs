//! The rule table, with the shortcuts that only a sweep which can decline may take.

pub use crate::ad::rules::*;

/// The rule for `f64::sqrt`, whose division does not wait for the root. For 0, subnormal numbers
/// and infinity the slope is not finite, which leaves the call to the tape.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn sqrt(a: f64) -> Taylor1 {
    let (value, rate) = (a.sqrt(), 0.5 / a);
    let slope = value * rate;
    Taylor1 { value, slope, curvature: -slope * rate }
}
