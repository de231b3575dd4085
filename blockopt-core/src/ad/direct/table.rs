//! Sweeps a stretch of arithmetic from a table, in place of code that would take long to compile.

use super::{
    Activity, Adjoint, Buffer, Dual, Empty, Form, Lanes, Named, Operand, Operands, Passed,
};
use super::{Rule, Sequence, Slot, Stretch, Sweep, Tangent, key, peek};
use std::mem::MaybeUninit;

/// The [`key`] of a rule's name, and the rows of its first and its last operand. A row that is given
/// has the key 0, and an element of the table's sequence that of `[]`.
pub type Row = (u64, u32, u32);

const ELEMENT: u64 = key("[]");

/// One row in one call.
#[derive(Clone, Copy)]
struct Entry<L> {
    value: f64,
    /// Whether it depends on x.
    varies: bool,
    /// Whether a result depends on it.
    is_reached: bool,
    kept: MaybeUninit<[f64; 5]>,
    tangent: L,
    adjoint: Dual<L>,
}

/// A table in one call.
#[derive(Clone, Copy)]
pub struct Table<L: Lanes> {
    sweep: Sweep<L>,
    entries: *mut Entry<L>,
    rows: &'static [Row],
    whole: Buffer<Dual<L>>,
}

// SAFETY, for every use of the entries: `begin` comes first, and takes room for every row.
impl<L: Lanes> Table<L> {
    /// One that has not begun.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(sweep: Sweep<L>) -> Self {
        Self { sweep, entries: std::ptr::null_mut(), rows: &[], whole: Sequence::still() }
    }

    /// Takes room for so many rows.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn begin(&mut self, sweep: Sweep<L>, rows: usize) {
        let blank = Entry {
            value: 0.0,
            varies: false,
            is_reached: false,
            kept: MaybeUninit::uninit(),
            tangent: L::zero(),
            adjoint: Dual::zero(),
        };
        (self.sweep, self.entries) = (sweep, sweep.allocate(rows, blank));
    }

    /// Gives a row its plain number.
    #[inline]
    pub fn enter<T: ?Sized>(&self, row: usize, plain: &T) {
        let value = peek(plain).or_else(|| peek::<T, i32>(plain).map(f64::from));
        if value.is_none() {
            self.sweep.decline();
        }
        unsafe { (*self.entries.add(row)).value = value.unwrap_or(f64::NAN) };
    }

    /// Gives a row its number and its tangent.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn give<A: Activity>(&self, row: usize, number: Passed<A, Dual<L>>) {
        let entry = unsafe { self.entries.add(row) };
        unsafe {
            ((*entry).value, (*entry).varies, (*entry).tangent) =
                (number.values, A::ON, number.tangent.0)
        };
    }

    /// The forward sweep. `site` tells the table from others.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn forward(&mut self, sweep: Sweep<L>, site: u64, rows: &'static [Row], whole: Stretch<L>) {
        (self.rows, self.whole) = (rows, whole.0);
        let table = *self;
        sweep.spilled(|sweep| {
            apart::<L>(
                #[inline(always)]
                move || table.push(sweep, site),
            )
        });
    }

    /// The tangent of a row.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn tangent(&self, row: usize) -> Tangent<Dual<L>> {
        Tangent(unsafe { (*self.entries.add(row)).tangent })
    }

    /// Adds to the adjoint of a row.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn seed(&self, row: usize, seed: &mut Adjoint<Dual<L>>) {
        let entry = unsafe { &mut *self.entries.add(row) };
        (entry.adjoint, entry.is_reached) = (entry.adjoint + seed.sum, true);
    }

    /// The reverse sweep.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn reverse(self, sweep: Sweep<L>) {
        sweep.spilled(|sweep| {
            apart::<L>(
                #[inline(always)]
                move || self.pull(sweep),
            )
        });
    }

    /// Adds the adjoint of a row to `sum`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn share(&self, row: usize, sum: &mut Adjoint<Dual<L>>) {
        sum.add(&Adjoint { sum: unsafe { (*self.entries.add(row)).adjoint }, is_constant: false });
    }

    #[inline(always)]
    fn push(self, sweep: Sweep<L>, site: u64) {
        for (at, &(name, first, last)) in self.rows.iter().enumerate() {
            let entry = unsafe { self.entries.add(at) };
            let operands = [first, last].map(|row| self.entries.wrapping_add(row as usize));
            let varies = match name {
                0 => unsafe { (*entry).varies },
                ELEMENT => (first as usize) < self.whole.length,
                _ => unsafe { (*operands[0]).varies || (*operands[1]).varies },
            };
            unsafe { (*entry).varies = varies };
            match name {
                _ if !varies || name == 0 => {}
                ELEMENT => unsafe { (*entry).tangent = self.whole.get(first as usize) },
                _ => Step::<L, true> { sweep, site: site.wrapping_add(at as u64), entry, operands }
                    .take(name),
            }
        }
    }

    #[inline(always)]
    fn pull(self, sweep: Sweep<L>) {
        for (at, &(name, first, last)) in self.rows.iter().enumerate().rev() {
            let entry = unsafe { self.entries.add(at) };
            let operands = [first, last].map(|row| self.entries.wrapping_add(row as usize));
            match name {
                _ if unsafe { !(*entry).varies || !(*entry).is_reached } => {}
                0 => {}
                ELEMENT => unsafe {
                    self.whole.adjoints.offset(first as usize).accumulate(&(*entry).adjoint)
                },
                _ => Step::<L, false> { sweep, site: 0, entry, operands }.take(name),
            }
        }
    }
}

/// Keeps one copy of a sweep for all tables.
#[inline(never)]
fn apart<L: Lanes>(body: impl FnOnce()) {
    L::enabled(body);
}

/// One operation, in the forward sweep or in the reverse.
struct Step<L, const IS_FORWARD: bool> {
    sweep: Sweep<L>,
    site: u64,
    entry: *mut Entry<L>,
    operands: [*mut Entry<L>; 2],
}

macro_rules! take {
    (unary { $($unary:ident: $domain:expr,)* } binary { $($binary:ident: $first:expr, $second:expr;)* }) => {
        take!([neg square abs signum floor ceil round round_ties_even trunc $($unary)*] [add sub mul div rem div_euclid max min copysign $($binary)*]);
    };
    ([$($unary:ident)*] [$($binary:ident)*]) => {
        #[inline(always)]
        fn take(&self, name: u64) {
            #[allow(non_upper_case_globals)]
            mod keys {
                $(pub const $unary: u64 = super::key(stringify!($unary));)*
                $(pub const $binary: u64 = super::key(stringify!($binary));)*
                pub const powi: u64 = super::key("powi");
            }
            let [a, b] = self.operands.map(|entry| self.operand(entry));
            let mut sums = (Adjoint::zero(), Adjoint::zero());
            match name {
                $(keys::$unary => (sums.0,) = self.apply::<Named<{ keys::$unary }>, _>((a,), (sums.0,)),)*
                $(keys::$binary => sums = self.apply::<Named<{ keys::$binary }>, _>((a, b), sums),)*
                keys::powi => {
                    let exponent = Operand::<Empty<L>> { values: b.values as i64, tangent: (), varies: false, site: 0, is_guarded: self.sweep.is_guarded() };
                    sums.0 = self.apply::<Named<{ keys::powi }>, _>((a, exponent), (sums.0, Adjoint::zero())).0;
                }
                _ => self.sweep.decline(),
            }
            if !IS_FORWARD {
                for (entry, sum) in self.operands.into_iter().zip([sums.0, sums.1]) {
                    unsafe { ((*entry).adjoint, (*entry).is_reached) = ((*entry).adjoint + sum.sum, true) };
                }
            }
        }
    };
}

// SAFETY: the entries are of a table whose forward sweep has come this far.
impl<L: Lanes, const IS_FORWARD: bool> Step<L, IS_FORWARD> {
    crate::ad::rules::for_each_rule!(take);

    #[inline(always)]
    fn operand(&self, entry: *mut Entry<L>) -> Operand<Dual<L>> {
        let (values, tangent, varies) =
            unsafe { ((*entry).value, (*entry).tangent, (*entry).varies) };
        Operand { values, tangent, varies, site: self.site, is_guarded: self.sweep.is_guarded() }
    }

    #[inline(always)]
    fn apply<R: Rule<In, Dual<L>>, In: Operands>(
        &self,
        mut operands: In,
        mut sums: In::Sums,
    ) -> In::Sums {
        const { assert!(size_of::<R::Kept>() <= size_of::<[f64; 5]>()) };
        let kept = unsafe { (&raw mut (*self.entry).kept).cast::<R::Kept>() };
        if IS_FORWARD {
            let values = unsafe { (*self.entry).value };
            let mut result = Operand {
                values,
                tangent: L::zero(),
                varies: true,
                site: self.site,
                is_guarded: self.sweep.is_guarded(),
            };
            self.sweep.count(R::OPERATIONS);
            unsafe { kept.write(R::forward(self.sweep, &mut operands, &mut result)) };
            unsafe { (*self.entry).tangent = result.tangent };
        } else {
            let seed = Adjoint { sum: unsafe { (*self.entry).adjoint }, is_constant: false };
            R::reverse(self.sweep, unsafe { *kept }, &operands, &seed, &mut sums);
        }
        sums
    }
}
