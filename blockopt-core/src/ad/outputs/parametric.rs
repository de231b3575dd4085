//! A marked function whose x is a struct.

use super::Outputs;
use super::derivatives::{Bound, Derivatives, Lent};
use crate::Error;
use crate::ad::Engine;
use crate::model::{Binding, Function, Likelihood, Model, Residuals, sealed::Kind};
use crate::parameters::{Layout, Parameters};
use std::fmt;
use std::marker::PhantomData;

/// A marked function of the parameters `P`, bound to its data, for [`fit`](crate::Solver::fit).
///
/// `f::objective(..)` and `f::vector(..)` return one where x is a marked struct. `K` is
/// [`Likelihood`] or [`Residuals`].
pub struct Parametric<P, F, K> {
    name: &'static str,
    forms: F,
    marker: PhantomData<fn(&P) -> K>,
}

/// Makes the model of the function `name`.
pub fn parametric<P, F: Outputs<P>, K>(name: &'static str, forms: F) -> Parametric<P, F, K> {
    Parametric { name, forms, marker: PhantomData }
}

impl<P, F: Outputs<P>, K> Parametric<P, F, K> {
    /// Which engine computes the derivatives, and why.
    pub fn engine(&self) -> Engine {
        self.forms.engine().0
    }
}

impl<P, F> Parametric<P, F, Likelihood> {
    /// The same function with f as its one output.
    pub fn into_vector(self) -> Parametric<P, F, Residuals> {
        Parametric { name: self.name, forms: self.forms, marker: PhantomData }
    }
}

impl<P, F: Outputs<P>, K> fmt::Debug for Parametric<P, F, K> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "`{}` on {}", self.name, self.engine())
    }
}

impl<P: Parameters + Clone, F: Outputs<P>, K: Kind> Model<P, K> for Parametric<P, F, K> {
    type Parameters = P;

    fn bind(&self, start: &P) -> Result<Binding<'_, P>, Error> {
        let Layout { x, names, build } = Layout::of(start)?;
        let (forms, parameters) = (Lent(&self.forms), PhantomData);
        let function = Bound { forms, build: build.clone().into_closure(), parameters };
        let function =
            Derivatives { name: self.name, dimension: Some(x.len()), variables: &[], function };
        let function: Function = K::of_outputs(Box::new(function));
        Ok(Binding { x, names: Some(names), build: Box::new(build.into_closure()), function })
    }
}
