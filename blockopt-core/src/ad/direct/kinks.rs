//! Rules for the methods with a kink, where `F` is the flag of the arguments.
//!
//! On the kink itself the slope is NaN. If that reaches the result, the call goes to the tape,
//! which can choose the sides of several kinks so that they agree. A kink that only feeds a
//! comparison, like the last step of a Newton iteration, costs nothing.

use super::{Flag, Sweep};
use crate::ad::rules::Taylor2;

/// The sweep, and the number of the place in the source.
pub type Place<'a> = (&'a mut Sweep, u64);

#[cfg_attr(not(debug_assertions), inline(always))]
fn linear<F: Flag>(at: Place, value: f64, slopes: [f64; 2], is_tied: bool) -> Taylor2 {
    let slopes =
        if F::ON && is_tied && !at.0.ties().note_corner(at.1) { [f64::NAN; 2] } else { slopes };
    Taylor2 { value, slopes, curvatures: [0.0; 3] }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn pick<F: Flag>(at: Place, a: f64, b: f64, value: f64) -> Taylor2 {
    linear::<F>(at, value, if value == a { [1.0, 0.0] } else { [0.0, 1.0] }, a == b)
}

/// `a.max(b)`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn max<F: Flag>(at: Place, a: f64, b: f64) -> Taylor2 {
    pick::<F>(at, a, b, a.max(b))
}

/// `a.min(b)`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn min<F: Flag>(at: Place, a: f64, b: f64) -> Taylor2 {
    pick::<F>(at, a, b, a.min(b))
}

/// `a.copysign(b)`, which for a positive `b` is `a.abs()`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn copysign<F: Flag>(at: Place, a: f64, b: f64) -> Taylor2 {
    let slope = 1.0_f64.copysign(a) * 1.0_f64.copysign(b);
    linear::<F>(at, a.copysign(b), [slope, 0.0], a == 0.0 || b == 0.0)
}

/// `a.signum()`. The result is data, so a tie has to decline at once.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn signum<F: Flag>(a: f64) -> Option<f64> {
    if F::ON && a == 0.0 { None } else { Some(a.signum()) }
}
