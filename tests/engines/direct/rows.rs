//! Sums and maps whose rows go on lanes, and helpers that are built into them.

use crate::{check_direct, support::check, wave};
use blockopt::__private::direct::rows::with_fewest;
use blockopt::__private::dispatch::LanePath;
use blockopt::{Engine, Objective, differentiable};

const X: [f64; 4] = [0.7, -0.3, 0.4, 0.9];

/// f, g and y.
pub fn derivatives(objective: &dyn Objective, x: &[f64]) -> Vec<f64> {
    let (mut g, mut y) = (x.to_vec(), vec![0.0; 8 * x.len()]);
    [vec![objective.gad(x, &wave(8 * x.len()), &mut g, &mut y)], g, y].concat()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64]) {
    let scale = expected.iter().fold(0.0_f64, |largest, it| largest.max(it.abs()));
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-12 * scale);
    assert!(is_close, "{found:?} is not {expected:?}");
}

/// Compares with the sweeps that take one row at a time, on every path.
#[track_caller]
fn check_rows(objective: &dyn Objective, x: &[f64]) {
    let expected = with_fewest(0, || derivatives(objective, x));
    for path in LanePath::available() {
        assert_close(&path.force(|| derivatives(objective, x)), &expected);
    }
}

struct Subject {
    time: f64,
    has_died: bool,
    site: usize,
    covariates: [f64; 2],
}

fn subjects(count: usize) -> Vec<Subject> {
    let subject = |(at, z): (usize, f64)| Subject {
        time: 1.1 + z,
        has_died: z > -0.3,
        site: at % 3,
        covariates: [z * z, 0.5 - z],
    };
    wave(count).into_iter().enumerate().map(subject).collect()
}

#[differentiable]
fn softplus(z: f64) -> f64 {
    if z > 0.0 {
        return z + (-z).exp().ln_1p();
    }
    z.exp().ln_1p()
}

#[differentiable]
fn loss(x: &[f64], subject: &Subject) -> f64 {
    let score: f64 = subject.covariates.iter().zip(&x[2..]).map(|(c, b)| c * b).sum();
    let z = x[0] * (subject.time.ln() - score) + x[subject.site];
    if subject.has_died { softplus(z) - z } else { softplus(z) }
}

#[differentiable]
fn survival(x: &[f64], subjects: &[Subject]) -> f64 {
    subjects.iter().map(|subject| loss(x, subject)).sum()
}

#[test]
fn a_sum_through_helpers_has_one_value_at_every_length() {
    let mut has_rounded = false;
    for count in [0, 23, 24, 25, 255, 256, 257, 700] {
        let subjects = subjects(count);
        let objective = survival::objective(&subjects);
        check_rows(&objective, &X);
        for path in LanePath::available() {
            let [value, same, also] = path.force(|| {
                [
                    objective.value(&X),
                    objective.gradient(&X, &mut [0.0; 4]),
                    derivatives(&objective, &X)[0],
                ]
            });
            assert!(value == same && value == also, "{count} rows on {path:?}");
            has_rounded |= value != survival(&X, &subjects);
        }
    }
    // Only a kernel that has seen the helpers' arithmetic rounds in its own way.
    assert_eq!(has_rounded, LanePath::available().any(|path| path.name() == "AVX2"));
    check_direct(&survival::objective(&subjects(50)), &X);
}

#[test]
fn a_sum_of_exact_operations_keeps_the_plain_bits() {
    #[differentiable]
    fn length(u: &[f64], width: usize) -> f64 {
        let mut total = 0.0;
        for row in 0..u.len() / width - 1 {
            for column in 0..width - 1 {
                let at = row * width + column;
                let (dx, dy) = (u[at + 1] - u[at], u[at + width] - u[at]);
                total += (dx * dx + dy.powi(2) + 0.1).sqrt();
                total -= u[at] / 3.0;
            }
        }
        total
    }
    let x = wave(90);
    check_rows(&length::objective(30), &x);
    assert_eq!(derivatives(&length::objective(30), &x)[0], length(&x, 30));
}

#[test]
fn a_row_that_is_skipped_gives_no_nan() {
    #[differentiable]
    fn f(x: &[f64], seen: &[f64]) -> f64 {
        let mut total = 0.0;
        for y in seen {
            let miss = x[0] * x[1] - y;
            if !y.is_nan() && miss > 0.0 {
                total += miss * miss.ln();
            }
        }
        total
    }
    let mut seen = wave(40);
    (seen[3], seen[39]) = (f64::NAN, f64::NAN);
    check_rows(&f::objective(&seen), &X);
    check_direct(&f::objective(&seen), &X);
}

#[test]
fn corners_and_infinite_data_are_left_to_single_rows() {
    #[differentiable]
    fn f(x: &[f64], edges: &[f64]) -> f64 {
        edges
            .iter()
            .map(|edge| (x[0] * edge - x[1]).tanh() + (x[2] * x[2] * (1.0 / edge).abs()).sqrt())
            .sum()
    }
    let mut edges = wave(40);
    edges[17] = f64::INFINITY;
    check(&f::objective(&edges), &X);
}

#[test]
fn a_map_may_not_read_what_an_earlier_row_wrote() {
    #[differentiable]
    fn f(x: &[f64], lag: usize) -> f64 {
        let (mut u, mut v) = (x.to_vec(), x.to_vec());
        for i in 0..x.len() - 30 {
            u[i + lag] = u[i].sin() * u[i + lag] + x[0];
            v[i] *= u[i];
        }
        u.iter().zip(&v).map(|(u, v)| u * v).sum()
    }
    for lag in [0, 1, 29, 30] {
        check_rows(&f::objective(lag), &wave(60));
    }
}

#[test]
fn data_that_a_loop_changes_is_read_in_each_row() {
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        let (mut time, mut total, step) = (0.0, 0.0, 0.1);
        let clock = &mut time;
        for _ in 0..30 {
            *clock += step;
            total += (x[0] * *clock + x[1] * step).sin();
        }
        total
    }
    check_direct(&f::objective(), &X);
}

#[test]
fn a_sum_may_be_known_by_another_name() {
    #[differentiable]
    fn add(total: &mut f64, x: &[f64], seen: &[f64]) {
        for (v, y) in x.iter().zip(seen) {
            *total += v * y;
        }
        for y in seen {
            *total += (x[0] * y).exp();
        }
    }
    #[differentiable]
    fn f(x: &[f64], seen: &[f64]) -> f64 {
        let mut total = x[1];
        add(&mut total, x, seen);
        let lent = &mut total;
        for (v, y) in x.iter().zip(seen) {
            *lent += v * y;
        }
        for y in seen {
            *lent -= (x[2] * y).sin();
        }
        lent.ln()
    }
    check_direct(&f::objective(&wave(40)), &X);
}

#[test]
fn a_helper_is_not_built_in_where_its_names_mean_other_things() {
    const RATE: f64 = 2.0;
    fn shift() -> f64 {
        0.5
    }
    #[differentiable]
    fn term(a: f64, b: f64) -> f64 {
        (RATE * a + shift()).sin() * b
    }
    #[differentiable]
    fn swapped(x: &[f64]) -> f64 {
        let (b, a) = (x[0], x[1]);
        (0..30).map(|i| term(b, a) * f64::from(i)).sum()
    }
    #[differentiable]
    fn with_variable(x: &[f64]) -> f64 {
        let shift = || 3.0;
        x.iter().map(|&v| term(v, shift())).sum()
    }
    #[differentiable]
    fn with_constant(x: &[f64]) -> f64 {
        const RATE: f64 = 3.0;
        x.iter().map(|&v| term(v, RATE)).sum()
    }
    check_direct(&swapped::objective(), &X);
    check_direct(&with_variable::objective(), &X);
    check_direct(&with_constant::objective(), &X);
    assert_eq!(swapped::objective().engine(), Engine::Direct);
}
