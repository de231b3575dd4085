//! What a fit takes: a function, and the way between its parameters and a flat x.

use crate::vector::Weighted;
use crate::{Error, Objective, VectorFunction};

/// Marks a [`Model`] that is a negative log-likelihood.
#[derive(Debug)]
#[non_exhaustive]
pub enum Likelihood {}

/// Marks a [`Model`] that is a vector of residuals.
#[derive(Debug)]
#[non_exhaustive]
pub enum Residuals {}

/// What [`fit`](crate::Solver::fit) takes, from a start of the type `Start`.
///
/// Any [`Objective`] is a model of the `Kind` [`Likelihood`], and any [`VectorFunction`] one of the
/// kind [`Residuals`]. Their start is a slice, an array or a `Vec`. A marked function of a marked
/// struct is a model too, and starts from that struct.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be fitted from a start of the type `{Start}`",
    note = "the start has the type of the function's x, and a struct needs `#[derive(Clone)]`"
)]
pub trait Model<Start: ?Sized, Kind> {
    /// The type of the estimates: the struct, or else a `Vec<f64>`.
    type Parameters;

    #[doc(hidden)]
    fn bind(&self, start: &Start) -> Result<Binding<'_, Self::Parameters>, Error>;
}

/// A model as a function of the flat x.
pub enum Function<'a> {
    /// A negative log-likelihood.
    Likelihood(Box<dyn Objective + 'a>),
    /// Residuals.
    Residuals(Box<dyn VectorFunction + 'a>),
}

impl Function<'_> {
    pub(crate) fn dimension(&self) -> Option<usize> {
        match self {
            Self::Likelihood(objective) => objective.dimension(),
            Self::Residuals(residuals) => residuals.dimension(),
        }
    }
}

/// Makes parameters from their numbers.
pub(crate) type Build<'a, P> = Box<dyn Fn(&[f64]) -> P + 'a>;

/// A model and its start.
pub struct Binding<'a, P> {
    pub(crate) x: Vec<f64>,
    pub(crate) names: Option<Vec<String>>,
    pub(crate) build: Build<'a, P>,
    pub(crate) function: Function<'a>,
}

impl<'a> Binding<'a, Vec<f64>> {
    fn flat(start: &[f64], names: Option<Vec<String>>, function: Function<'a>) -> Self {
        Self { x: start.to_vec(), names, build: Box::new(<[f64]>::to_vec), function }
    }
}

impl<O: Objective + ?Sized, S: AsRef<[f64]> + ?Sized> Model<S, Likelihood> for O {
    type Parameters = Vec<f64>;

    fn bind(&self, start: &S) -> Result<Binding<'_, Vec<f64>>, Error> {
        Ok(Binding::flat(
            start.as_ref(),
            self.variable_names(),
            Function::Likelihood(Box::new(self)),
        ))
    }
}

impl<F: VectorFunction + ?Sized, S: AsRef<[f64]> + ?Sized> Model<S, Residuals> for F {
    type Parameters = Vec<f64>;

    fn bind(&self, start: &S) -> Result<Binding<'_, Vec<f64>>, Error> {
        Ok(Binding::flat(
            start.as_ref(),
            self.variable_names(),
            Function::Residuals(Box::new(self)),
        ))
    }
}

pub(crate) mod sealed {
    use super::{Function, Likelihood, Residuals, VectorFunction, Weighted};

    /// A kind of model.
    pub trait Kind {
        /// The model of this kind that has these outputs.
        fn of_outputs<'a>(outputs: Box<dyn VectorFunction + 'a>) -> Function<'a>;
    }

    impl Kind for Likelihood {
        fn of_outputs<'a>(function: Box<dyn VectorFunction + 'a>) -> Function<'a> {
            Function::Likelihood(Box::new(Weighted { function, weights: &[1.0] }))
        }
    }

    impl Kind for Residuals {
        fn of_outputs<'a>(function: Box<dyn VectorFunction + 'a>) -> Function<'a> {
            Function::Residuals(function)
        }
    }
}
