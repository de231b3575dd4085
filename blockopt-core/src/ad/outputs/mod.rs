//! The function with many outputs that `#[differentiable]` makes.
//!
//! Its Jacobian is forward mode on the lanes. `sets` finds which variables each output reads,
//! `compression` lets columns that share no row share a lane, and `derivatives` asks the engines.

mod compression;
mod derivatives;
mod parametric;
pub(super) mod sets;
mod single;

pub use parametric::{Parametric, parametric};

use super::direct::{Job, Unswept, Verdicts};
use super::{Engine, Var};
use crate::{Cost, Jacobian, Sparsity, VectorFunction};
use derivatives::{Bound, Derivatives};
use std::fmt;

/// A marked function with many outputs, bound to its data. `f::vector(..)` returns one.
///
/// It is `Send` and `Sync` if its data is.
pub struct DifferentiatedVector<F>(F);

/// What a [`DifferentiatedVector`] holds.
pub trait Vector: VectorFunction {
    /// The marked function's name.
    fn name(&self) -> &'static str;

    /// See [`DifferentiatedVector::engine`].
    fn engine(&self) -> Engine;
}

impl<F: Vector> DifferentiatedVector<F> {
    /// Which engine computes the derivatives, and why.
    pub fn engine(&self) -> Engine {
        self.0.engine()
    }
}

impl<F: Vector> fmt::Debug for DifferentiatedVector<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "`{}` on {}", self.0.name(), self.engine())
    }
}

crate::vector::forward_function!([F: Vector] DifferentiatedVector<F>, |own| own.0);

/// Makes the parameters `P` from their numbers. Where x is no struct, `P` is `()`.
pub type Build<'a, P> = &'a dyn Fn(&[f64]) -> P;

/// The forms of one marked function.
pub trait Outputs<P> {
    /// Calls the function as written. A failure is described only if `describe` is set.
    fn values(
        &self,
        build: Build<P>,
        x: &[f64],
        outputs: &mut Vec<f64>,
        describe: bool,
    ) -> Result<(), String>;

    /// Calls its recording copy.
    fn record(&self, build: Build<P>, x: &[Var]) -> Option<Vec<Var>>;

    /// Which engine it has, and what the direct one remembers.
    fn engine(&self) -> (Engine, &Verdicts);

    /// Runs its direct sweeps.
    fn sweep(&self, build: Build<P>, job: Job) -> Option<f64>;
}

/// `impl Vector` or `impl Outputs`, spelled in this crate's edition so that it captures every
/// lifetime in scope.
#[doc(hidden)]
#[macro_export]
macro_rules! __opaque_outputs {
    () => { impl $crate::ad::Vector };
    ($parameters:ty) => { impl $crate::ad::Outputs<$parameters> };
}
pub use __opaque_outputs as opaque_outputs;

/// The closures that are the methods of [`Outputs`], on `data`. `S` has the sweeps.
pub struct Forms<D, V, R, S> {
    pub(super) data: D,
    pub(super) value: V,
    pub(super) record: R,
    pub(super) sweeps: S,
    pub(super) engine: Engine,
    pub(super) verdicts: Verdicts,
}

impl<D, V, R> Forms<D, V, R, Unswept> {
    /// A function that has only the tape.
    pub fn taped<P>(data: D, reason: &'static str, value: V, record: R) -> Self
    where
        V: Fn(&D, Build<P>, &[f64], &mut Vec<f64>, bool) -> Result<(), String>,
        R: Fn(&D, Build<P>, &[Var]) -> Option<Vec<Var>>,
    {
        let (engine, verdicts) = (Engine::Tape { reason }, Verdicts::default());
        Self { data, value, record, sweeps: Unswept, engine, verdicts }
    }
}

impl<P, D, V, R, S> Outputs<P> for Forms<D, V, R, S>
where
    V: Fn(&D, Build<P>, &[f64], &mut Vec<f64>, bool) -> Result<(), String>,
    R: Fn(&D, Build<P>, &[Var]) -> Option<Vec<Var>>,
    S: super::direct::OutputSweeps<D, P>,
{
    fn values(
        &self,
        build: Build<P>,
        x: &[f64],
        outputs: &mut Vec<f64>,
        describe: bool,
    ) -> Result<(), String> {
        (self.value)(&self.data, build, x, outputs, describe)
    }

    fn record(&self, build: Build<P>, x: &[Var]) -> Option<Vec<Var>> {
        (self.record)(&self.data, build, x)
    }

    fn engine(&self) -> (Engine, &Verdicts) {
        (self.engine, &self.verdicts)
    }

    fn sweep(&self, build: Build<P>, job: Job) -> Option<f64> {
        self.sweeps.run(&self.data, build, job)
    }
}

/// The numbers of `x` with their bits as they are, for [`Build`] to put where an `f64` would be.
pub fn disguised(x: &[Var]) -> &[f64] {
    // SAFETY: a `Var` is an `f64` of any bits.
    unsafe { std::slice::from_raw_parts(x.as_ptr().cast(), x.len()) }
}

/// Makes the function `name`, whose x is no struct. `variables` names its entries, or is empty.
pub fn vector<F: Outputs<()>>(
    name: &'static str,
    dimension: Option<usize>,
    variables: &'static [&'static str],
    forms: F,
) -> DifferentiatedVector<impl Vector + use<F>> {
    let function = Bound { forms, build: |_: &[f64]| (), parameters: std::marker::PhantomData };
    DifferentiatedVector(Derivatives { name, dimension, variables, function })
}

/// What a `vector` that cannot be had would hold.
pub enum NoVector {}

impl VectorFunction for NoVector {
    fn values(&self, _: &[f64], _: &mut Vec<f64>) {}
    fn jacobian(&self, _: &[f64], _: &mut Vec<f64>, _: &mut Jacobian) {}
}

impl Vector for NoVector {
    fn name(&self) -> &'static str {
        match *self {}
    }

    fn engine(&self) -> Engine {
        match *self {}
    }
}
