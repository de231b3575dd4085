//! Fits with named parameters, and what can be inferred from them.

mod inference;
mod profile;
mod quantile;
mod report;
mod table;

use std::path::Path;
use std::{fmt, fs, io};

use super::variables::Variables;
use super::{Error, Solution, Solver, Uncertainty, validate};
use crate::model::{Binding, Build, Function, Likelihood, Model};
use inference::Inference;

/// The estimates of a [`fit`](Solver::fit), with the means to tell how sure they are.
///
/// It prints as a table. Check [`Solution::converged`] before you trust the estimates.
#[non_exhaustive]
pub struct Fit<'a, P> {
    /// The estimates, in the type of the start. For a slice that is a `Vec`.
    pub parameters: P,
    /// The same as a flat x, with the value and the reason for the stop.
    pub solution: Solution,
    build: Build<'a, P>,
    inference: Inference<'a>,
}

impl Solver {
    /// Fits `model` from `start`: residuals by [`least_squares`](Self::least_squares), and a negative
    /// log-likelihood by [`minimize`](Self::minimize).
    ///
    /// The start is the marked struct that the model takes, whose `Vec`s give their lengths, or else
    /// a slice. [`bound`](Self::bound) and [`fix`](Self::fix) take its names.
    ///
    /// # Errors
    /// As for those two, and [`Error::UnknownName`].
    pub fn fit<'a, M, S, K>(&self, model: &'a M, start: &S) -> Result<Fit<'a, M::Parameters>, Error>
    where
        M: Model<S, K> + ?Sized,
        S: ?Sized,
    {
        let Binding { x, names, build, function } = model.bind(start)?;
        let (solution, inference) = self.run_fit(function, names, &x)?;
        Ok(Fit { parameters: build(&solution.x), solution, build, inference })
    }

    fn run_fit<'a>(
        &self,
        function: Function<'a>,
        names: Option<Vec<String>>,
        start: &[f64],
    ) -> Result<(Solution, Inference<'a>), Error> {
        validate::start_of(function.dimension(), start)?;
        let mut solver = self.clone();
        solver.extras.names = solver.extras.names.or(names);
        Variables::of(&solver, start.len())?;
        let solver = solver.resolved(|| None, start)?.into_owned();
        let solution = solver.solve(&function, start)?;
        Ok((solution.clone(), Inference::new(function, solver, solution)))
    }

    fn solve(&self, function: &Function<'_>, start: &[f64]) -> Result<Solution, Error> {
        match function {
            Function::Likelihood(objective) => self.minimize(objective, start),
            Function::Residuals(residuals) => self.least_squares(residuals, start),
        }
    }
}

impl<P> Fit<'_, P> {
    /// The standard error of each parameter. It is 0 for a fixed one, and NaN for one on a bound.
    ///
    /// # Errors
    /// As for [`uncertainty`](Self::uncertainty).
    pub fn standard_errors(&self) -> Result<P, Error> {
        Ok((self.build)(&self.uncertainty()?.standard_errors()))
    }

    /// The covariance of the flat x: the inverse Hessian of a likelihood, and s² (JᵀJ)⁻¹ for residuals,
    /// whose variance s² is estimated from them. Under a loss it is Huber's estimate.
    ///
    /// # Errors
    /// [`Error::Undetermined`] if the data do not determine the parameters, if the fit ended short of
    /// a minimum, or if there are no more residuals than free parameters.
    pub fn uncertainty(&self) -> Result<&Uncertainty, Error> {
        self.inference.uncertainty()
    }

    /// The ends of the confidence interval of the parameter `name`, at a `level` such as 0.95.
    ///
    /// They are found by profiling: the other parameters are fitted again at each value of this
    /// one, until the fit is worse by the quantile of χ², or for residuals of Student's t.
    ///
    /// # Errors
    /// [`Error::OpenInterval`], which holds the ends, if it meets a bound or never closes.
    /// [`Error::LowerMinimum`] if the profile finds a better fit. Also if the name is not that of one
    /// number, if the level is not between 0 and 1, or if the fit did not converge.
    pub fn interval(&self, name: &str, level: f64) -> Result<(f64, f64), Error> {
        self.inference.interval(name, level)
    }

    /// The value of a `function` of the parameters, and its standard error by the delta method.
    ///
    /// # Errors
    /// As for [`uncertainty`](Self::uncertainty), and if the function is not finite at the estimates.
    pub fn estimate<G: Model<P, Likelihood> + ?Sized>(
        &self,
        function: &G,
    ) -> Result<(f64, f64), Error> {
        let Binding { x, function, .. } = function.bind(&self.parameters)?;
        self.inference.estimate(&function, &x)
    }

    /// Writes the page of [`write_report`](crate::write_report), with the table of estimates, the
    /// profiles of up to 12 parameters, and a plot of the residuals.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_report(&self, path: impl AsRef<Path>) -> io::Result<()> {
        fs::write(path, report::page(&self.inference, &self.solution))
    }
}

impl<P> fmt::Display for Fit<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inference.fmt(f)
    }
}

impl<P: fmt::Debug> fmt::Debug for Fit<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Fit");
        fields
            .field("parameters", &self.parameters)
            .field("solution", &self.solution)
            .finish_non_exhaustive()
    }
}
