//! Comparisons of equal numbers, and rules at a corner.
//!
//! At `z == 0.0`, `if z > 0.0` may join two halves of a smooth function, and then either arm is
//! right. It may also be one of two kinks that cancel, and then the arms have to fit together. To
//! tell, a call that met a tie runs again and takes the other arm wherever that has the same value,
//! so that the plain code sees no difference. If the derivatives change, the tape takes over, which
//! settles each tie by nudging x. It is also asked about every comparison that does more than
//! choose between two formulas.
//!
//! Some ties and corners hold at every x, as the distance of a point from itself does. Only the
//! tape can tell. So each place adds its own number to a *fingerprint*, the tape is asked once, and
//! later calls with that fingerprint take its corners as flat.

use super::Sweep;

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

impl Ties {
    /// Adds what another thread has met.
    pub fn absorb(&mut self, other: Self) {
        self.fingerprint = self.fingerprint.wrapping_add(other.fingerprint);
        self.met_tie |= other.met_tie;
        self.met_decisive_tie |= other.met_decisive_tie;
        self.met_corner |= other.met_corner;
    }
}

impl<L> Sweep<L> {
    /// Notes a tie that may decide anything.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn note_tie(self, site: u64) {
        let ties = self.ties();
        ties.fingerprint = ties.fingerprint.wrapping_add(site);
        (ties.met_tie, ties.met_decisive_tie) = (true, true);
    }

    /// Notes a tie that chooses between two numbers, and returns whether to decide it the other way.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn flips(self, site: u64, [then, otherwise]: [f64; 2]) -> bool {
        let ties = self.ties();
        ties.fingerprint = ties.fingerprint.wrapping_add(site);
        ties.met_tie = true;
        // A NaN may be a removable singularity, and so may the jump of one of two steps that cancel.
        ties.met_decisive_tie |= then != otherwise;
        ties.flips && then == otherwise
    }

    /// Notes a corner, and returns whether to take it as flat.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn is_flat(self, site: u64) -> bool {
        self.note_singular();
        let ties = self.ties();
        ties.fingerprint = ties.fingerprint.wrapping_add(site);
        ties.met_corner = true;
        ties.flattens
    }
}

/// Whether two results differ by no more than rounding.
pub(super) fn agree(a: &[f64], b: &[f64]) -> bool {
    let scale = a.iter().fold(0.0_f64, |largest, entry| largest.max(entry.abs()));
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-12 * scale)
}
