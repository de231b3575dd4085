//! A slice or a vector of numbers that depend on x.

use super::{Flag, Index, On, Shape, Site, Sweep};
use crate::ad::{Dual, Lanes};
use std::ptr::dangling_mut;

/// Values and their lanes, in two buffers: x and s, g and y, or room in the arena.
#[derive(Clone, Copy)]
pub struct Buffers<L> {
    pub(super) values: *mut f64,
    pub(super) lanes: *mut L,
}

impl<L: Lanes> Buffers<L> {
    pub(super) const NONE: Self = Self { values: dangling_mut(), lanes: dangling_mut() };

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn allocate(sweep: &mut Sweep, count: usize) -> Option<Self> {
        Some(Self { values: sweep.allocate(count)?, lanes: sweep.allocate(count)? })
    }

    /// Wraps, because a view of data has no lanes or adjoints to point into.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn offset(self, by: usize) -> Self {
        let lanes = if L::PRESENT { self.lanes.wrapping_add(by) } else { dangling_mut() };
        Self { values: self.values.wrapping_add(by), lanes }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn load(self) -> Dual<L> {
        // SAFETY: a view lasts no longer than its call, and its indices have been checked.
        unsafe { Dual { value: *self.values, lanes: *self.lanes } }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn store(self, number: Dual<L>) {
        // SAFETY: as in `load`. The macro copies x and data before it writes to them.
        unsafe { (*self.values, *self.lanes) = (number.value, number.lanes) }
    }
}

/// Numbers in memory, with their adjoints. Under a flag that is off, only the values exist.
#[derive(Clone, Copy)]
pub struct View<L> {
    pub(super) numbers: Buffers<L>,
    pub(super) adjoints: Buffers<L>,
    count: usize,
    capacity: usize,
}

impl<L: Lanes> View<L> {
    const UNSET: Self =
        Self { numbers: Buffers::NONE, adjoints: Buffers::NONE, count: 0, capacity: 0 };

    /// The objective's argument.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn root(x: &[f64], s: &[L], g: &mut [f64], y: &mut [L]) -> Self {
        let count = x.len();
        assert!(s.len() == count && g.len() == count && y.len() == count);
        let numbers = Buffers { values: x.as_ptr().cast_mut(), lanes: s.as_ptr().cast_mut() };
        let adjoints = Buffers { values: g.as_mut_ptr(), lanes: y.as_mut_ptr() };
        Self { numbers, adjoints, count, capacity: 0 }
    }

    /// Data that a helper borrows.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn of_data(data: &[f64]) -> Self {
        let numbers = Buffers { values: data.as_ptr().cast_mut(), ..Buffers::NONE };
        Self { numbers, count: data.len(), ..Self::UNSET }
    }

    /// An empty vector.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn with_capacity(sweep: &mut Sweep, capacity: usize) -> Option<Self> {
        Some(Self { count: 0, ..Self::blank(sweep, capacity)? })
    }

    /// `self[start..end]`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn slice(&self, (start, end): (usize, usize)) -> Option<Self> {
        if start > end || end > self.count {
            return None;
        }
        let (numbers, adjoints) = (self.numbers.offset(start), self.adjoints.offset(start));
        Some(Self { numbers, adjoints, count: end - start, capacity: 0 })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn renew_adjoints(&mut self, sweep: &mut Sweep, count: usize) -> Option<()> {
        self.adjoints = Buffers::allocate(sweep, count)?;
        Self { count, ..*self }.clear_adjoints();
        Some(())
    }

    /// Sets the adjoints to zero.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn clear_adjoints(&self) {
        // Not `Dual::ZERO`, whose negative zeros would reach the caller.
        let zero = Dual { value: 0.0, lanes: L::from_array([0.0; crate::ad::WIDTH]) };
        for i in 0..self.count {
            self.adjoints.offset(i).store(zero);
        }
    }

    /// Multiplies the adjoints by `factor`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn scale_adjoints(&self, factor: Dual<L>) {
        if factor.value == 1.0 && factor.lanes.to_array() == [0.0; crate::ad::WIDTH] {
            return;
        }
        for i in 0..self.count {
            let entry = self.adjoints.offset(i);
            entry.store(entry.load() * factor);
        }
    }

    /// `shape.push(number)`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push(
        sweep: &mut Sweep,
        shape: &mut impl Shape<Lanes = L>,
        number: Dual<L>,
    ) -> Option<Pushed<L>> {
        let view = shape.as_view()?;
        let moved = view.count >= view.capacity;
        if moved {
            *view = sweep.spilled(|sweep| view.grown(sweep))?;
        }
        view.count += 1;
        view.set(view.count - 1, number);
        Some(Pushed { adjoint: view.adjoints.offset(view.count - 1), moved })
    }

    /// A roomier copy. Both go on the stack, for [`Pushed::take`] to move the adjoints back.
    #[cold]
    #[inline(never)]
    fn grown(self, sweep: &mut Sweep) -> Option<Self> {
        let mut larger = Self::with_capacity(sweep, (2 * self.count).max(8))?;
        larger.count = self.count;
        for i in 0..self.count {
            larger.set(i, self.get::<On>(i));
        }
        sweep.push(Site::NEW, (self, larger))?;
        Some(larger)
    }
}

/// See [`View::push`].
#[derive(Clone, Copy)]
pub struct Pushed<L> {
    adjoint: Buffers<L>,
    moved: bool,
}

impl<L: Lanes> Pushed<L> {
    /// Reverses the push, and returns the number's adjoint.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take(self, sweep: &mut Sweep) -> Dual<L> {
        if self.moved {
            let (old, new): (View<L>, View<L>) = sweep.pop(Site::NEW);
            for i in 0..old.count {
                let entry = old.adjoints.offset(i);
                entry.store(entry.load() + new.adjoints.offset(i).load());
            }
        }
        self.adjoint.load()
    }
}

impl<L: Lanes> Shape for View<L> {
    type Lanes = L;
    type Adjoint = ();
    type Handle = (Buffers<L>, usize);
    type Entry<I: Index> = Buffers<L>;
    const IS_VIEW: bool = true;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn unset(_: &Sweep) -> Self {
        Self::UNSET
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count(&self) -> usize {
        self.count
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn get<F: Flag>(&self, index: usize) -> Dual<L> {
        let entry = self.numbers.offset(index);
        // SAFETY: as in `Buffers::load`.
        if F::ON { entry.load() } else { Dual::constant(unsafe { *entry.values }) }
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn set(&mut self, index: usize, number: Dual<L>) {
        self.numbers.offset(index).store(number);
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn as_view(&mut self) -> Option<&mut Self> {
        Some(self)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of_view(view: Self) -> Option<Self> {
        Some(view)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn blank(sweep: &mut Sweep, count: usize) -> Option<Self> {
        let numbers = Buffers::allocate(sweep, count)?;
        let mut view = Self { numbers, count, capacity: count, ..Self::UNSET };
        view.renew_adjoints(sweep, count)?;
        Some(view)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn handle(&self) -> Self::Handle {
        (self.adjoints, self.count)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count_of((_, count): Self::Handle) -> usize {
        count
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entry<I: Index>((adjoints, _): Self::Handle, index: I) -> Buffers<L> {
        adjoints.offset(index.get())
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn adjoint<I: Index>(entry: Buffers<L>, (): &()) -> Dual<L> {
        entry.load()
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn set_adjoint<I: Index>(entry: Buffers<L>, (): &mut (), to: Dual<L>) {
        // Volatile, or the compiler pairs the stores to g[i] and g[i + 1]. Pairs from successive
        // iterations overlap, and a load that spans two stores stalls: 3 times slower.
        // SAFETY: as in `Buffers::load`.
        unsafe {
            entry.values.write_volatile(to.value);
            *entry.lanes = to.lanes;
        }
    }
}
