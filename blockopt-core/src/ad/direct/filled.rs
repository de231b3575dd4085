//! Adjoints that a loop sets one after the other, so that only the others need to be cleared.

use super::view::Buffers;
use super::{At, Index, Place, Shape, View};
use crate::ad::{Dual, Lanes};

/// The stretch of adjoints that has been set so far.
pub struct Filled<L> {
    last: Buffers<L>,
    count: usize,
}

impl<L: Lanes> Filled<L> {
    /// No adjoint yet.
    pub const NOTHING: Self = Self { last: Buffers::NONE, count: 0 };

    /// Sets the adjoint at `place`, which follows the last.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn set_next<I: Index>(&mut self, place: Place<View<L>, I>, adjoint: Dual<L>) {
        debug_assert!(self.count == 0 || place.0.values == self.last.offset(1).values);
        View::set_adjoint::<At<0>>(place.0, &mut (), adjoint);
        *self = Self { last: place.0, count: self.count + 1 };
    }

    /// Clears the adjoints of `whole` that lie before and after the stretch.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn clear_rest(self, whole: &View<L>) -> Option<()> {
        let end = match self.count {
            0 => 0,
            _ => (self.last.values.addr() - whole.adjoints.values.addr()) / size_of::<f64>() + 1,
        };
        whole.slice((0, end - self.count))?.clear_adjoints();
        whole.slice((end, whole.count()))?.clear_adjoints();
        Some(())
    }
}
