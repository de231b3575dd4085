//! Rules that are given by a formula alone.
//!
//! The reverse runs the formula again, on a small tape in its own frame. That costs about three
//! times a reverse by hand, so the commonest operations have one.

use super::{Kind, Number};
use crate::ad::direct::{Adjoint, Block, Dual, Empty, Form, Lanes, Maybe, Operand};
use crate::ad::rules::Taylor1;
use std::cell::{Cell, UnsafeCell};
use std::mem::MaybeUninit;
use std::ops::{Add, Mul, Neg, Sub};

/// The most numbers that a formula takes and computes.
const MOST_NODES: usize = 256;

/// What formulas are written in.
pub(super) trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Neg<Output = Self>
{
    fn constant(value: f64) -> Self;
    fn value(self) -> f64;
    /// A function of this number, to second order.
    fn then(self, rule: Taylor1) -> Self;

    /// A row of the rule table.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn map(self, rule: fn(f64) -> Taylor1) -> Self {
        self.then(rule(self.value()))
    }
}

impl<L: Lanes> Real for Number<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn constant(value: f64) -> Self {
        Number::constant(value)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn value(self) -> f64 {
        self.value
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn then(self, rule: Taylor1) -> Self {
        self.chain(rule.value, rule.slope)
    }
}

/// The operands of a node, and its derivatives by them. Node 0 takes what goes to constants.
type Edges<L> = [(usize, Dual<L>); 2];

pub(super) struct Tape<L> {
    nodes: UnsafeCell<[MaybeUninit<Edges<L>>; MOST_NODES]>,
    length: Cell<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Node<'t, L> {
    dual: Dual<L>,
    index: usize,
    tape: Option<&'t Tape<L>>,
}

impl<L: Lanes> Tape<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new() -> Self {
        Self { nodes: UnsafeCell::new([MaybeUninit::uninit(); MOST_NODES]), length: Cell::new(1) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn push(&self, dual: Dual<L>, edges: Edges<L>) -> Node<'_, L> {
        let index = self.length.replace(self.length.get() + 1);
        // SAFETY: no reference to the nodes outlives a method.
        unsafe { (*self.nodes.get())[index].write(edges) };
        Node { dual, index, tape: Some(self) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn inputs<X: Flat<N, Lanes = L>, const N: usize>(
        &self,
        operand: &Operand<X>,
    ) -> [Node<'_, L>; N] {
        let mut nodes = [Node::constant(0.0); N];
        for (node, number) in nodes.iter_mut().zip(X::numbers(operand)) {
            node.dual.value = number.value;
            if number.varies {
                *node = self.push(number.dual(), [(0, Dual::zero()); 2]);
            }
        }
        nodes
    }

    /// The adjoint of every node, given those of the results.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn sweep<'a, Y: Flat<N, Lanes = L>, const N: usize>(
        &self,
        results: [Node<L>; N],
        mut seed: Y,
        room: &'a mut [MaybeUninit<Dual<L>>; MOST_NODES],
    ) -> &'a [Dual<L>] {
        let room = &mut room[..self.length.get()];
        room.fill(MaybeUninit::new(Dual::zero()));
        // SAFETY: it was just filled.
        let adjoints = unsafe { &mut *(std::ptr::from_mut(room) as *mut [Dual<L>]) };
        for (result, seed) in results.iter().zip(seed.duals()) {
            adjoints[result.index] += *seed;
        }
        for index in (1..adjoints.len()).rev() {
            // SAFETY: `push` has written every node but the first.
            let (edges, seed) =
                (unsafe { (*self.nodes.get())[index].assume_init() }, adjoints[index]);
            for (operand, partial) in edges {
                adjoints[operand].add_product(seed, partial);
            }
        }
        adjoints
    }
}

/// Room for [`Tape::sweep`].
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn room<L: Lanes>() -> [MaybeUninit<Dual<L>>; MOST_NODES] {
    [MaybeUninit::uninit(); MOST_NODES]
}

/// Adds the adjoints of an operand's nodes to its sum.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn collect<X: Flat<N>, const N: usize>(
    nodes: [Node<X::Lanes>; N],
    adjoints: &[Dual<X::Lanes>],
    sum: &mut Adjoint<X>,
) {
    sum.is_constant = false;
    for (node, entry) in nodes.iter().zip(sum.sum.duals()).filter(|it| it.0.index > 0) {
        *entry += adjoints[node.index];
    }
}

impl<L: Lanes> Node<'_, L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with(self, other: Self, dual: Dual<L>, partials: [Dual<L>; 2]) -> Self {
        match self.tape.or(other.tape) {
            Some(tape) => tape.push(dual, [(self.index, partials[0]), (other.index, partials[1])]),
            None => Self::constant(dual.value),
        }
    }
}

impl<L: Lanes> Real for Node<'_, L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn constant(value: f64) -> Self {
        Self { dual: Dual::constant(value), index: 0, tape: None }
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn value(self) -> f64 {
        self.dual.value
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn then(self, rule: Taylor1) -> Self {
        let dual = Dual { value: rule.value, lanes: self.dual.lanes.scale(rule.slope) };
        let partial = Dual { value: rule.slope, lanes: self.dual.lanes.scale(rule.curvature) };
        self.with(Self::constant(0.0), dual, [partial, Dual::zero()])
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident |$a:ident, $b:ident| $partials:expr;)*) => {$(
        impl<L: Lanes> $operator for Node<'_, L> {
            type Output = Self;
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.dual, other.dual);
                self.with(other, $a.$method($b), $partials)
            }
        }
    )*};
}

operators! {
    Add add |a, b| [Dual::constant(1.0); 2];
    Sub sub |a, b| [Dual::constant(1.0), Dual::constant(-1.0)];
    Mul mul |a, b| [b, a];
}

impl<L: Lanes> Mul<f64> for Node<'_, L> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mul(self, factor: f64) -> Self {
        self * Self::constant(factor)
    }
}

impl<L: Lanes> Neg for Node<'_, L> {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn neg(self) -> Self {
        self * -1.0
    }
}

/// A form of `N` numbers, column by column. An integer counts as one that is data.
pub(super) trait Flat<const N: usize>: Form {
    fn numbers(operand: &Operand<Self>) -> [Number<Self::Lanes>; N];
    fn set(operand: &mut Operand<Self>, numbers: [Number<Self::Lanes>; N]);
    fn duals(&mut self) -> &mut [Dual<Self::Lanes>];
}

impl<L: Lanes> Flat<1> for Dual<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn numbers(operand: &Operand<Self>) -> [Number<L>; 1] {
        [operand.get()]
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn set(operand: &mut Operand<Self>, [number]: [Number<L>; 1]) {
        operand.tangent = number.lanes;
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn duals(&mut self) -> &mut [Self] {
        std::slice::from_mut(self)
    }
}

impl<L: Lanes> Flat<1> for Empty<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn numbers(operand: &Operand<Self>) -> [Number<L>; 1] {
        [Number::constant(operand.values as f64)]
    }
    fn set(_: &mut Operand<Self>, _: [Number<L>; 1]) {}
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn duals(&mut self) -> &mut [Dual<L>] {
        &mut []
    }
}

/// A result that may be absent. Its numbers are then NaN, as is whatever they are added to.
impl<X: Flat<N>, const N: usize> Flat<N> for Maybe<X> {
    fn numbers(_: &Operand<Self>) -> [Number<X::Lanes>; N] {
        unreachable!("no formula takes one")
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn set(operand: &mut Operand<Self>, numbers: [Number<X::Lanes>; N]) {
        let Operand { varies, site, is_guarded, .. } = *operand;
        let mut inner =
            Operand { values: X::UNREAD, tangent: X::still(), varies, site, is_guarded };
        X::set(&mut inner, numbers);
        operand.tangent.0 = inner.tangent;
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn duals(&mut self) -> &mut [Dual<X::Lanes>] {
        self.0.duals()
    }
}

macro_rules! flat_blocks {
    ($($rows:literal $columns:literal,)*) => {$(
        impl<K: Kind, L: Lanes> Flat<{ $rows * $columns }> for Block<K, $rows, $columns, L> {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn numbers(operand: &Operand<Self>) -> [Number<L>; $rows * $columns] {
                let mut numbers = [Number::zero(); $rows * $columns];
                super::each!(i < $rows, j < $columns => numbers[j * $rows + i] = operand.at(i, j));
                numbers
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn set(operand: &mut Operand<Self>, numbers: [Number<L>; $rows * $columns]) {
                super::each!(i < $rows, j < $columns => operand.set(i, j, numbers[j * $rows + i]));
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn duals(&mut self) -> &mut [Dual<L>] {
                self.0.as_flattened_mut()
            }
        }
    )*};
}

flat_blocks!(1 1, 2 1, 3 1, 4 1, 7 1, 2 2, 3 3, 4 4,);

/// Defines rules. In each formula an operand is the array of its numbers, and so is the result.
macro_rules! formulas {
    ($($($op:ty)|+, $operands:tt -> $out:ty => $formula:expr;)*) => {$($(
        formulas!(@one $op, $operands, $out, $formula);
    )+)*};
    (@one $op:ty, ($($operand:ident: $form:ty),*), $out:ty, $formula:expr) => {
        impl<L: Lanes> Rule<($(Operand<$form>,)*), $out> for $op {
            const OPERATIONS: usize = 3 * (<$out>::NUMBERS $(+ <$form>::NUMBERS)*);
            type Kept = ($(Operand<$form>,)*);

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn forward(sweep: Sweep<L>, operands: &mut Self::Kept, result: &mut Operand<$out>) -> Self::Kept {
                sweep.note_singular();
                let ($($operand,)*) = *operands;
                $(let $operand = Flat::numbers(&$operand);)*
                Flat::set(result, $formula);
                *operands
            }

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn reverse(
                _: Sweep<L>,
                ($($operand,)*): Self::Kept,
                _: &Self::Kept,
                seed: &Adjoint<$out>,
                sums: &mut ($(Adjoint<$form>,)*),
            ) {
                let (seed, mut copy) = (seed.sum, *sums);
                crate::ad::lanes::apart::<L, _>(
                    #[cfg_attr(not(debug_assertions), inline(always))]
                    || {
                        let (tape, mut room) = (Tape::new(), room());
                        $(let $operand = tape.inputs(&$operand);)*
                        let adjoints = tape.sweep($formula, seed, &mut room);
                        let nodes = ($($operand,)*);
                        formulas!(@collect adjoints nodes copy [0 1 2 3] $($operand)*);
                    },
                );
                *sums = copy;
            }
        }
    };
    (@collect $adjoints:ident $nodes:ident $sums:ident [$($at:tt)*]) => {};
    (@collect $adjoints:ident $nodes:ident $sums:ident [$at:tt $($later:tt)*] $first:ident $($rest:ident)*) => {
        collect($nodes.$at, $adjoints, &mut $sums.$at);
        formulas!(@collect $adjoints $nodes $sums [$($later)*] $($rest)*);
    };
}
pub(super) use formulas;

/// The rule for the function of this name that returns its own type.
macro_rules! constructor {
    ($name:expr) => { $crate::ad::direct::Constructor<{ $crate::ad::direct::key($name) }> };
}
pub(super) use constructor;

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn dot<T: Real, const N: usize>(a: [T; N], b: [T; N]) -> T {
    let mut sum = a[0] * b[0];
    for k in 1..N {
        sum = sum + a[k] * b[k];
    }
    sum
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn scaled<T: Real, const N: usize>(mut a: [T; N], factor: T) -> [T; N] {
    for entry in &mut a {
        *entry = *entry * factor;
    }
    a
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn plus<T: Real, const N: usize>(mut a: [T; N], b: [T; N]) -> [T; N] {
    for k in 0..N {
        a[k] = a[k] + b[k];
    }
    a
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn cross<T: Real>([a, b, c]: [T; 3], [x, y, z]: [T; 3]) -> [T; 3] {
    [b * z - c * y, c * x - a * z, a * y - b * x]
}
