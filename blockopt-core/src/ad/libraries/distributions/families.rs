//! The table of distributions: how each is made and read, and its mean and variance.

#![allow(missing_docs, unused_variables)]

use super::super::foreign::special::gamma;
use super::super::foreign::{Argument, Outcome};
use super::recorded::{Family, Recorded};
use crate::ad::Var;
use crate::ad::convert::{Inspection, Lift, Retype, Scalar};
use statrs::consts::EULER_MASCHERONI;
use statrs::distribution::*;
use statrs::statistics::{DiscreteDistribution, Distribution, Mode};
use std::f64::consts::PI;

/// A parameter as a method of statrs gives it, or as its `new` takes it.
trait Number: Sized {
    fn float(self) -> Var;

    fn of(float: f64) -> Self;
}

impl Number for f64 {
    fn float(self) -> Var {
        Var::constant(self)
    }

    fn of(float: f64) -> Self {
        float
    }
}

impl Number for u64 {
    fn float(self) -> Var {
        Var::constant(self as f64)
    }

    fn of(float: f64) -> Self {
        float as u64
    }
}

impl Number for Option<f64> {
    fn float(self) -> Var {
        Var::constant(self.unwrap_or(f64::NAN))
    }

    fn of(float: f64) -> Self {
        Some(float)
    }
}

impl Number for Var {
    fn float(self) -> Var {
        self
    }

    fn of(float: f64) -> Self {
        Var::constant(float)
    }
}

fn padded<const N: usize>(parameters: [Var; N]) -> [f64; 3] {
    std::array::from_fn(|at| parameters.get(at).map_or(0.0, |it| it.primal()))
}

/// Each row names the parameters after statrs's methods that return them, in the order of `new`.
/// Those in brackets get such a method here. Then come the error of `new`, the places of the
/// parameters that end the support, and the mean and the variance where they exist.
macro_rules! families {
    ($($family:ident($($name:ident $(: $whole:ty)?),*) [$($getter:ident)*] $error:ident
       $ends:expr => $mean:expr, $variance:expr;)*) => {$(
        // SAFETY: `Recorded` is a transparent wrapper.
        unsafe impl Retype for $family {
            type Lifted = Recorded<Self>;
            type Plain = Self;
            type With<S: Scalar> = Self;
            const HOLDS_PLAIN: bool = true;
            const HOLDS_VAR: bool = false;

            fn all_pass(&self, _: &mut Inspection) -> bool {
                true
            }
        }

        // SAFETY: it is the lifted form.
        unsafe impl Lift for $family {
            type Revealed = Recorded<Self>;
        }

        // SAFETY: so they are in statrs 0.19, and `Recorded` checks what it can of that.
        unsafe impl Family for $family {
            const ENDS: [Option<usize>; 2] = $ends;

            fn parameters(&self) -> [f64; 3] {
                padded([$(self.$name().float()),*])
            }

            fn rebuild([$($name,)* ..]: [f64; 3]) -> Self {
                Self::new($(Number::of($name)),*).expect("these parameters were accepted before")
            }
        }

        impl Recorded<$family> {
            pub fn new($($name: families!(@type $($whole)?)),*) -> Result<Self, $error> {
                let plain = $family::new($($name.plain()),*)?;
                Ok(Self::with_parameters(plain, &[$($name.float()),*]))
            }

            families!(@getters [$($name)*] $($getter)*);

            pub fn mean(&self) -> Option<Var> {
                let [$($name,)* ..] = self.parameters();
                Some(self.values().mean()?.with_derivatives($mean))
            }

            pub fn variance(&self) -> Option<Var> {
                let [$($name,)* ..] = self.parameters();
                Some(self.values().variance()?.with_derivatives($variance))
            }

            pub fn std_dev(&self) -> Option<Var> {
                Some(self.values().std_dev()?.with_derivatives(self.variance()?.sqrt()))
            }
        }
    )*};
    (@getters $names:tt $($getter:ident)*) => {$(families!(@getter $names $getter);)*};
    (@getter [$($name:ident)*] $getter:ident) => {
        pub fn $getter(&self) -> Var {
            let [$($name,)* ..] = self.parameters();
            $getter
        }
    };
    (@type) => { Var };
    (@type $whole:ty) => { $whole };
}

const FIXED: [Option<usize>; 2] = [None, None];
const FROM_FIRST: [Option<usize>; 2] = [Some(0), None];
const BETWEEN: [Option<usize>; 2] = [Some(0), Some(1)];
const UNDEFINED: Var = Var::constant(f64::NAN);

families! {
    Bernoulli(p) [p] BinomialError FIXED => p, p * (1.0 - p);
    Beta(shape_a, shape_b) [shape_a shape_b] BetaError FIXED => shape_a / (shape_a + shape_b),
        shape_a * shape_b / (shape_a + shape_b).powi(2) / (shape_a + shape_b + 1.0);
    Binomial(p, n: u64) [p] BinomialError FIXED => n * p, n * p * (1.0 - p);
    Cauchy(location, scale) [location scale] CauchyError FIXED => UNDEFINED, UNDEFINED;
    ChiSquared(freedom) [freedom] GammaError FIXED => freedom, 2.0 * freedom;
    Erlang(shape: u64, rate) [rate] GammaError FIXED => shape / rate, shape / rate.powi(2);
    Exp(rate) [rate] ExpError FIXED => rate.recip(), rate.powi(-2);
    FisherSnedecor(freedom_1, freedom_2) [freedom_1 freedom_2] FisherSnedecorError FIXED =>
        freedom_2 / (freedom_2 - 2.0),
        2.0 * (freedom_2 / (freedom_2 - 2.0)).powi(2) * (freedom_1 + freedom_2 - 2.0)
            / (freedom_1 * (freedom_2 - 4.0));
    Gamma(shape, rate) [shape rate] GammaError FIXED => shape / rate, shape / rate.powi(2);
    Geometric(p) [p] GeometricError FIXED => p.recip(), (1.0 - p) / p.powi(2);
    Gumbel(location, scale) [location scale] GumbelError FIXED =>
        location + EULER_MASCHERONI * scale, (PI * scale).powi(2) / 6.0;
    InverseGamma(shape, rate) [shape rate] InverseGammaError FIXED =>
        rate / (shape - 1.0), (rate / (shape - 1.0)).powi(2) / (shape - 2.0);
    Laplace(location, scale) [location scale] LaplaceError FIXED => location, 2.0 * scale.powi(2);
    Levy(mu, c) [mu c] LevyError FROM_FIRST => UNDEFINED, UNDEFINED;
    LogNormal(location, scale) [location scale] LogNormalError FIXED =>
        (location + 0.5 * scale.powi(2)).exp(),
        scale.powi(2).exp_m1() * (2.0 * location + scale.powi(2)).exp();
    NegativeBinomial(r, p) [r p] NegativeBinomialError FIXED =>
        r * (1.0 - p) / p, r * (1.0 - p) / p.powi(2);
    Normal(mean, std_dev) [] NormalError FIXED => mean, std_dev.powi(2);
    Pareto(scale, shape) [scale shape] ParetoError FROM_FIRST =>
        shape * scale / (shape - 1.0), (scale / (shape - 1.0)).powi(2) * shape / (shape - 2.0);
    Poisson(lambda) [lambda] PoissonError FIXED => lambda, lambda;
    StudentsT(location, scale, freedom) [location scale freedom] StudentsTError FIXED =>
        location, scale.powi(2) / (1.0 - 2.0 / freedom);
    Triangular(min, max, mode) [] TriangularError BETWEEN => (min + max + mode) / 3.0,
        ((min - max).powi(2) + (min - mode).powi(2) + (max - mode).powi(2)) / 36.0;
    Uniform(min, max) [] UniformError BETWEEN => 0.5 * (min + max), (max - min).powi(2) / 12.0;
    Weibull(shape, scale) [shape scale] WeibullError FIXED => scale * gamma(1.0 + 1.0 / shape),
        scale.powi(2) * (gamma(1.0 + 2.0 / shape) - gamma(1.0 + 1.0 / shape).powi(2));
}
