//! statrs's distributions.

use blockopt::{Objective, differentiable, hessian, minimize};
use statrs::distribution::{Gamma as GammaDistribution, *};
use statrs::statistics::{DiscreteDistribution, Distribution, Median};

/// Checks each function of a family alone, by its parameters and its argument, which comes last.
macro_rules! continuous {
    ($($name:ident: |$x:ident| $new:expr, $points:expr;)*) => {$(
        #[test]
        fn $name() {
            #[differentiable]
            fn f($x: &[f64], which: usize) -> f64 {
                let (d, at) = ($new.unwrap(), $x[$x.len() - 1]);
                match which {
                    0 => d.pdf(at),
                    1 => d.ln_pdf(at),
                    2 => d.cdf(at),
                    3 => d.sf(at),
                    4 => d.inverse_cdf(0.2) + d.inverse_cdf(0.8 + 0.1 * at.sin()),
                    _ => {
                        let moments = d.mean().unwrap_or(0.0) + d.variance().unwrap_or(0.0);
                        at.exp() + if moments.is_finite() { moments + d.std_dev().unwrap_or(0.0) } else { 0.0 }
                    }
                }
            }
            for x in $points {
                for which in 0..6 {
                    check(&f::objective(which), &x, which);
                }
            }
        }
    )*};
}

macro_rules! discrete {
    ($($name:ident: |$x:ident| $new:expr, $points:expr;)*) => {$(
        #[test]
        fn $name() {
            #[differentiable]
            fn f($x: &[f64], which: usize, k: u64) -> f64 {
                let d = $new.unwrap();
                $x[0].exp() + match which {
                    0 => d.pmf(k),
                    1 if d.pmf(k) > 0.0 => d.ln_pmf(k),
                    2 => d.cdf(k),
                    3 => d.sf(k),
                    _ => d.mean().unwrap() + d.variance().unwrap() * d.std_dev().unwrap(),
                }
            }
            for x in $points {
                for (which, k) in (0..5).flat_map(|which| [0, 1, 2, 7, 9].map(|k| (which, k))) {
                    check(&f::objective(which, k), &x, which);
                }
            }
        }
    )*};
}

#[track_caller]
fn check(objective: &dyn Objective, x: &[f64], which: usize) {
    println!("function {which} at {x:?}");
    crate::check(objective, x);
}

// statrs takes short cuts at a shape of 1, and at the centre of Student's t.
continuous! {
    normal: |x| Normal::new(x[0], x[1]), [[0.3, 1.4, -0.9], [0.0, 1.0, 0.1]];
    log_normal: |x| LogNormal::new(x[0], x[1]), [[0.3, 0.8, 2.1]];
    students_t: |x| StudentsT::new(x[0], x[1], x[2]),
        [[0.3, 1.2, 4.5, 1.4], [0.3, 1.2, 3.0, -6.0], [0.3, 1.2, 5.0, 0.36]];
    cauchy: |x| Cauchy::new(x[0], x[1]), [[0.3, 1.4, -0.9]];
    laplace: |x| Laplace::new(x[0], x[1]), [[0.3, 1.4, -0.9], [0.3, 1.4, 2.0]];
    gumbel: |x| Gumbel::new(x[0], x[1]), [[0.3, 1.4, -0.9]];
    levy: |x| Levy::new(x[0], x[1]), [[0.3, 1.4, 2.9]];
    exponential: |x| Exp::new(x[0]), [[0.7, 1.9]];
    weibull: |x| Weibull::new(x[0], x[1]), [[1.7, 1.4, 0.9], [1.0, 1.0, 2.0]];
    pareto: |x| Pareto::new(x[0], x[1]), [[0.8, 3.4, 1.9]];
    gamma: |x| Gamma::new(x[0], x[1]), [[2.3, 1.4, 0.9], [1.0, 1.0, 3.0], [0.4, 2.0, 0.3]];
    erlang: |x| Erlang::new(3, x[0]), [[0.7, 1.9]];
    chi_squared: |x| ChiSquared::new(x[0]), [[2.0, 1.9], [5.5, 9.0]];
    inverse_gamma: |x| InverseGamma::new(x[0], x[1]), [[3.3, 1.4, 0.9]];
    beta: |x| Beta::new(x[0], x[1]), [[2.3, 0.6, 0.8], [1.0, 1.0, 0.3]];
    fisher: |x| FisherSnedecor::new(x[0], x[1]), [[3.0, 7.5, 0.9], [3.0, 7.5, 4.0]];
    uniform: |x| Uniform::new(x[0], x[1]), [[0.3, 1.4, 0.9]];
    triangular: |x| Triangular::new(x[0], x[1], x[2]), [[0.3, 2.4, 1.2, 0.9], [0.3, 2.4, 1.2, 1.7]];
}

discrete! {
    poisson: |x| Poisson::new(x[0]), [[0.6], [4.2]];
    bernoulli: |x| Bernoulli::new(x[0]), [[0.3]];
    binomial: |x| Binomial::new(x[0], 7), [[0.3], [0.8]];
    geometric: |x| Geometric::new(x[0]), [[0.3]];
    negative_binomial: |x| NegativeBinomial::new(x[0], x[1]), [[2.6, 0.3], [1.0, 0.8]];
}

#[differentiable]
#[derive(Clone)]
struct Component {
    weight: f64,
    shape: Normal,
}

#[differentiable]
fn total(d: &Normal, sample: &[f64]) -> f64 {
    sample.iter().map(|&y| d.ln_pdf(y)).sum()
}

#[differentiable]
fn of_any<D: Continuous<f64, f64>>(d: &D, at: f64) -> f64 {
    d.ln_pdf(at)
}

#[differentiable]
fn noise(centre: f64, spread: f64) -> Result<Normal, NormalError> {
    Normal::new(centre, spread)
}

objectives! {
    x = [0.4, 1.3, 0.7];
    data_at_a_value_from_x {
        let standard = Normal::new(0.0, 1.0).unwrap();
        standard.cdf(x[0]) * Normal::standard().pdf(x[1]) + standard.inverse_cdf(x[2]) * standard.cdf(0.3)
            + standard.median()
    }
    by_path { statrs::distribution::Weibull::new(x[1], 2.0).expect("both are positive").sf(x[0]) }
    from_a_total { Normal::new(x.iter().sum(), x[1]).unwrap().ln_pdf(0.3) }
    matched {
        let Ok(first) = Normal::new(x[0], x[1]) else { return f64::INFINITY };
        let second = match Exp::new(x[2]) {
            Ok(d) => d.ln_pdf(2.0) * d.rate(),
            Err(_) => f64::NEG_INFINITY,
        };
        first.pdf(0.1) + second + Beta::new(x[0], -x[1]).map(|d| d.pdf(0.5)).unwrap_or(1.0)
    }
    through_helpers {
        let d: Normal = noise(x[0], x[1]).unwrap();
        total(&d, &[0.1, 0.9]) + total(&Normal::standard(), x) + of_any(&d, x[2])
            + of_any(&Exp::new(2.0).unwrap(), x[0])
    }
    in_a_mixture {
        let mut parts = vec![Component { weight: 0.5, shape: Normal::standard() }];
        parts.push(Component { weight: x[2], shape: Normal::new(x[0], x[1]).unwrap() });
        let list: Vec<Normal> = x.iter().map(|&v| Normal::new(v, 1.0).unwrap()).collect();
        parts.iter().map(|part| part.weight * part.shape.pdf(0.8)).sum::<f64>().ln() + list[1].sf(0.2)
    }
    outside_the_support {
        let d = Gamma::new(x[1], x[2]).unwrap();
        x[0].exp() + d.pdf(-1.0) + d.pdf(0.0) + d.cdf(0.0) + d.sf(f64::INFINITY)
            + Exp::new(x[0]).unwrap().ln_pdf(0.0) + LogNormal::new(x[0], x[1]).unwrap().pdf(0.0)
    }
    far_tails {
        Normal::new(x[0], x[1]).unwrap().cdf(-30.0).ln() + Gamma::new(x[1], x[2]).unwrap().sf(600.0).ln()
            + StudentsT::new(x[0], x[1], 40.0 * x[2]).unwrap().sf(1e4).ln()
            + Poisson::new(x[2]).unwrap().sf(90).ln()
            + Normal::standard().inverse_cdf(1e-200 * x[0])
    }
}

#[test]
fn students_t_is_smooth_at_its_centre() {
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        StudentsT::new(x[0], x[1], x[2]).unwrap().cdf(0.5)
    }
    // With one degree of freedom it is 1/2 + atan((0.5 − x₀) / x₁) / π.
    let (x, mut g) = ([0.5, 2.0, 1.0], [0.0; 3]);
    f::objective().gradient(&x, &mut g);
    let (h, pi) = (hessian(&f::objective(), &x), std::f64::consts::PI);
    assert!((g[0] + 0.5 / pi).abs() < 1e-14 && g[1] == 0.0 && g[2] == 0.0, "{g:?}");
    assert!(h[0] == 0.0 && (h[1] - 0.25 / pi).abs() < 1e-14, "{h:?}");
}

#[test]
fn a_mass_of_zero_has_its_slope_at_a_bound() {
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        let d = Binomial::new(x[0], 4).unwrap();
        d.pmf(1) + 10.0 * d.sf(0) + 100.0 * d.ln_pmf(0)
    }
    // 4p (1 − p)³ + 10 (1 − (1 − p)⁴) + 400 ln (1 − p).
    crate::support::check_exact(&f::objective(), &[0.0], &[-356.0], &[-544.0]);
}

#[differentiable]
fn waiting(x: &[f64], times: &[f64], prior: &Normal) -> Result<f64, GammaError> {
    let d = GammaDistribution::new(x[0], x[1])?;
    Ok(-times.iter().map(|&t| d.ln_pdf(t)).sum::<f64>() - prior.ln_pdf(x[0]))
}

#[test]
fn a_fit_steps_back_from_parameters_that_are_refused() {
    let (times, prior) = ([0.2, 1.1, 0.7, 3.4, 0.5], Normal::new(1.0, 2.0).unwrap());
    let objective = waiting::objective(&times, &prior);
    let solution = minimize(&objective, &[1.0, 9.0]).unwrap();
    // The best rate gives the sample's mean.
    assert!(
        solution.converged() && (solution.x[0] / solution.x[1] - 1.18).abs() < 1e-7,
        "{solution}"
    );
    assert!(minimize(&objective, &[-1.0, 1.0]).unwrap_err().to_string().contains("Shape"));
}

#[test]
#[should_panic(expected = "depends on x")]
fn a_method_without_a_formula_is_refused() {
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        Normal::new(x[0], 1.0).unwrap().median()
    }
    f::objective().gradient(&[0.3], &mut [0.0]);
}
