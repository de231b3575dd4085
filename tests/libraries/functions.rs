//! libm's functions, and `num_traits::pow`.

use blockopt::{Objective, differentiable};

const POINT: [f64; 3] = [0.4, 1.3, -0.7];

mod by_path {
    objectives! {
        x = super::POINT;
        circular {
            libm::sin(x[0]) * libm::cos(x[1]) + libm::tan(x[2]) + libm::sincos(x[0] * x[1]).1
                + libm::asin(x[0]) * libm::acos(x[2]) + libm::atan(x[1]) * libm::atan2(x[0], x[2])
        }
        hyperbolic {
            libm::sinh(x[0]) * libm::cosh(x[1]) + libm::tanh(x[2])
                + libm::asinh(x[0]) * libm::acosh(x[1]) + libm::atanh(x[2])
        }
        exponential {
            libm::exp(x[0]) * libm::exp2(x[1]) + libm::exp10(x[2]) * libm::expm1(x[0])
                + libm::log(x[0]) * libm::log2(x[1]) + libm::log10(x[1]) * libm::log1p(x[2])
        }
        powers {
            libm::pow(x[0], x[1]) + libm::pow(x[2], 2.0) + libm::pow(2.0, x[2]) + libm::sqrt(x[0])
                + libm::cbrt(x[2]) * libm::hypot(x[0], x[1]) + libm::fma(x[0], x[1], x[2])
        }
        special {
            libm::erf(x[0]) * libm::erfc(x[1]) + libm::lgamma(x[0]) + libm::lgamma_r(x[2]).0
                + libm::tgamma(x[1]) * libm::tgamma(x[2])
        }
        bessel {
            libm::j0(x[0]) + libm::j1(x[2]) + libm::jn(3, 4.0 * x[1])
                + libm::y0(x[0]) + libm::y1(x[1]) + libm::yn(2, x[1])
        }
        pieces {
            let (a, b, c) = (x[0] * x[0], x[1] * x[1], x[2] * x[1]);
            libm::fabs(c) + libm::copysign(a, c) + libm::fdim(b, a) + libm::fmax(a, b) * libm::fmin(a, c)
                + libm::fmaximum(a, c) + libm::fmaximum_num(b, 0.0) + libm::fminimum(a, b)
                + libm::fminimum_num(c, b) + libm::nextafter(b, c)
        }
        whole_parts {
            let b = x[1] * x[1];
            let steps = libm::floor(b) + libm::ceil(b) + libm::round(b) + libm::rint(b)
                + libm::roundeven(b) + libm::trunc(b) + libm::ilogb(b) as f64;
            steps * libm::modf(b).0 + libm::fmod(b, x[0]) * libm::remainder(b, x[2]) + libm::remquo(b, x[0]).0
                + libm::frexp(b).0 * libm::ldexp(x[0], 3) + libm::scalbn(b, -1)
        }
        of_a_total { libm::sqrt(x.iter().map(|v| v * v).sum()) + libm::exp(x.iter().product()) }
        as_a_value { x.iter().copied().map(libm::exp).sum::<f64>() * libm::sqrt(2.0) }
        whole_power { num_traits::pow(x[0] + x[2], 3) + num_traits::pow::pow(x[1], 2) * num_traits::pow(2.0, 3) }
    }
}

mod passed_by_name {
    #[blockopt::differentiable]
    fn twice(function: impl Fn(f64) -> f64, z: f64) -> f64 {
        function(function(z))
    }

    objectives! {
        x = super::POINT;
        to_a_marked_function { twice(libm::sin, x[0]) * twice(libm::exp, 0.2) }
    }
}

mod imported {
    use libm::{exp, log as ln, pow};

    #[blockopt::differentiable]
    fn softplus(z: f64, sharpness: f64) -> f64 {
        ln(1.0 + exp(sharpness * z)) / pow(sharpness, 2.0)
    }

    objectives! {
        x = super::POINT;
        by_name { exp(x[0]) * pow(x[1], x[2]) }
        in_the_body {
            use libm::sin as sine;
            sine(x[0] * x[1])
        }
        in_a_helper { softplus(x[0], 2.0) + softplus(0.3, x[1]) }
    }
}

mod by_glob {
    use libm::*;

    /// It hides libm's, and has other derivatives.
    #[blockopt::differentiable]
    fn erf(z: f64) -> f64 {
        z * z
    }

    fn log<T: num_traits::Float>(z: T) -> T {
        z.sin()
    }

    #[blockopt::differentiable]
    fn f(x: &[f64]) -> f64 {
        erf(x[0]) * erfc(x[1]) + log(x[2])
    }

    #[test]
    fn beside_functions_of_the_same_names() {
        crate::check(&f::objective(), &super::POINT);
    }
}

mod whole_powers {
    use num_traits::{Pow, pow};

    #[blockopt::differentiable(direct)]
    fn on_data(x: &[f64]) -> f64 {
        x[0] * x[1] * pow(2.0, 3)
    }

    #[blockopt::differentiable]
    fn by_name(x: &[f64]) -> f64 {
        x.iter().map(|&v| pow(v - x[0] * 0.5, 4)).sum::<f64>() + pow(x[1], 0)
    }

    #[blockopt::differentiable]
    fn by_trait(x: &[f64]) -> f64 {
        x[0].pow(2) + x[1].pow(x[2]) + (x[0] - x[2]).pow(1.5) + Pow::pow(x[1], 3)
    }

    #[test]
    fn are_followed() {
        crate::check(&on_data::objective(), &super::POINT);
        crate::check(&by_name::objective(), &super::POINT);
        crate::check(&by_trait::objective(), &super::POINT);
    }
}

#[differentiable]
fn root(x: &[f64]) -> f64 {
    libm::sqrt(x[0]) + libm::exp(x[1]) * libm::cbrt(x[1])
}

#[test]
fn the_value_has_the_bits_of_the_function() {
    for k in 1..50 {
        let x = [0.3, 0.37 * f64::from(k)];
        assert_eq!(root::objective().gradient(&x, &mut [0.0; 2]), root(&x));
    }
}

#[test]
fn a_nan_is_traced_to_the_call() {
    let origin = root::objective().find_nan(&[-1.0, 1.0]).unwrap().to_string();
    assert!(origin.contains("sqrt") && origin.contains("functions.rs"), "{origin}");
}

#[test]
fn common_functions_stay_on_the_direct_engine() {
    use libm::{lgamma, log as ln};

    #[blockopt::differentiable]
    fn f(x: &[f64]) -> f64 {
        lgamma(x[0]) * ln(x[1]) + libm::pow(x[0], x[1]) * libm::erfc(libm::fmax(x[0], 0.1))
    }
    assert!(blockopt::__private::stays_direct(|| crate::check(&f::objective(), &[0.7, 1.9])));
}
