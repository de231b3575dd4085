//! Comparisons of equal numbers.
//!
//! At `z == 0.0`, `if z > 0.0` may join two halves of a smooth function, and then either arm is
//! right. It may also be one of two kinks that cancel, and then the arms have to fit together. To
//! tell, a call that met a tie runs again with every tie decided the other way. If f is the same
//! and its derivatives are not, the tape takes over, which settles each tie by nudging x.

use super::{Flag, Sweep};

/// What a sweep does with ties, and whether it has met one.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Ties {
    #[default]
    AsWritten,
    Met,
    Flipping,
    Flipped,
}

impl Sweep {
    /// The outcome of a comparison of `a` and `b`, which as written is `holds`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn compared<F: Flag>(&mut self, a: f64, b: f64, holds: bool) -> bool {
        if F::ON && a == b { holds != self.ties().note() } else { holds }
    }

    /// Declines after a flipped tie. What follows could run off a table, or never end.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn as_written(&mut self) -> Option<()> {
        super::require(*self.ties() != Ties::Flipped)
    }
}

impl Ties {
    /// Returns whether to flip this tie.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn note(&mut self) -> bool {
        let flips = matches!(self, Self::Flipping | Self::Flipped);
        *self = if flips { Self::Flipped } else { Self::Met };
        flips
    }
}

/// Whether two results differ by no more than rounding.
pub(super) fn agree(a: &[f64], b: &[f64]) -> bool {
    let scale = a.iter().fold(0.0_f64, |largest, entry| largest.max(entry.abs()));
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-12 * scale)
}
