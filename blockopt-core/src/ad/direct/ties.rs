//! Comparisons of equal numbers, and rules at a corner.
//!
//! At `z == 0.0`, `if z > 0.0` may join two halves of a smooth function, and then either arm is
//! right. It may also be one of two kinks that cancel, and then the arms have to fit together. To
//! tell, a call that met a tie runs again with every tie decided the other way. If f is the same
//! and its derivatives are not, the tape takes over, which settles each tie by nudging x. A
//! comparison that may decide an index is never flipped.
//!
//! Some ties and corners hold at every x, as the distance of a point from itself does. Only the
//! tape can tell. So each place adds its own number to a *fingerprint*, the tape is asked once, and
//! later calls with that fingerprint take its corners as flat.

use super::{Flag, Sweep};

/// What a sweep does with ties and corners, and which it has met.
#[derive(Clone, Copy, Default)]
pub(super) struct Ties {
    pub flips: bool,
    pub flattens: bool,
    pub fingerprint: u64,
    pub met_tie: bool,
    /// One of the ties could not be flipped.
    pub met_decisive_tie: bool,
    pub met_corner: bool,
}

impl Sweep {
    /// The outcome of a comparison of `a` and `b`, which as written is `holds`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn compared<F: Flag>(
        &mut self,
        site: u64,
        may_flip: bool,
        [a, b]: [f64; 2],
        holds: bool,
    ) -> bool {
        if F::ON && a == b { holds != self.ties().note_tie(site, may_flip) } else { holds }
    }

    /// Declines after a flipped tie. What follows could run off a table, or never end.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn as_written(&mut self) -> Option<()> {
        super::require(!(self.ties().flips && self.ties().met_tie))
    }
}

impl Ties {
    /// Returns whether to flip this tie.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn note_tie(&mut self, site: u64, may_flip: bool) -> bool {
        self.fingerprint = self.fingerprint.wrapping_add(site);
        self.met_tie = true;
        self.met_decisive_tie |= !may_flip;
        self.flips && may_flip
    }

    /// Returns whether to take this corner as flat.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn note_corner(&mut self, site: u64) -> bool {
        self.fingerprint = self.fingerprint.wrapping_add(site);
        self.met_corner = true;
        self.flattens
    }
}

/// Whether two results differ by no more than rounding.
pub(super) fn agree(a: &[f64], b: &[f64]) -> bool {
    let scale = a.iter().fold(0.0_f64, |largest, entry| largest.max(entry.abs()));
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-12 * scale)
}
