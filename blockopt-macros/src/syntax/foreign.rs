//! The names of the functions of other crates that the run time has stand-ins for.
//!
//! A name only says which to try. Whether the callee is that function, the compiler decides.

use super::library::{is_arithmetic, lists};

const LIBM: &str = "acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc \
    exp exp10 exp2 expm1 fabs fdim floor fma fmax fmaximum fmaximum_num fmin fminimum \
    fminimum_num fmod frexp hypot ilogb j0 j1 jn ldexp lgamma lgamma_r log log10 log1p log2 modf \
    nextafter pow remainder remquo rint round roundeven scalbn sin sincos sinh sqrt tan tanh \
    tgamma trunc y0 y1 yn";

const STATRS: &str = "ln_gamma gamma digamma inv_digamma gamma_lr gamma_ur gamma_li gamma_ui \
    checked_gamma_lr checked_gamma_ur checked_gamma_li checked_gamma_ui ln_beta beta beta_reg \
    beta_inc checked_ln_beta checked_beta checked_beta_reg checked_beta_inc inv_beta_reg erf erfc \
    erf_inv erfc_inv logistic logit checked_logit gen_harmonic integral";

const DISTRIBUTIONS: &str = "Bernoulli Beta Binomial Cauchy ChiSquared Erlang Exp FisherSnedecor \
    Gamma Geometric Gumbel InverseGamma Laplace Levy LogNormal NegativeBinomial Normal Pareto \
    Poisson StudentsT Triangular Uniform Weibull";

/// Functions whose rules have other names. The rest that have rules are named as methods of `f64`.
const RENAMED: [(&str, &str); 9] = [
    ("expm1", "exp_m1"),
    ("fabs", "abs"),
    ("fma", "mul_add"),
    ("fmax", "max"),
    ("fmin", "min"),
    ("lgamma", "ln_gamma"),
    ("log", "ln"),
    ("log1p", "ln_1p"),
    ("pow", "powf"),
];

/// The direct engine's rule for this function of this crate.
pub fn rule<'a>(library: &str, function: &'a str) -> Option<&'a str> {
    let rule = RENAMED.iter().find(|it| it.0 == function).map_or(function, |it| it.1);
    let exists = match library {
        "nalgebra" => return lists("distance distance_squared", function).then_some(function),
        "libm" => is_of_libm(function),
        other => other == "statrs" && is_of_statrs(function),
    };
    (exists && (is_arithmetic(rule) || lists("ln_gamma erf erfc", rule))).then_some(rule)
}

pub fn is_of_libm(function: &str) -> bool {
    lists(LIBM, function)
}

pub fn is_of_statrs(function: &str) -> bool {
    lists(STATRS, function)
}

pub fn is_distribution(name: &str) -> bool {
    lists(DISTRIBUTIONS, name)
}

/// Whether this function, or this distribution's `new`, has an argument that is no float.
pub fn takes_whole_number(name: &str) -> bool {
    lists("jn yn ldexp scalbn gen_harmonic integral Binomial Erlang", name)
}
