//! Helpers that the direct engine does not follow are recorded alone.

use crate::{check_direct, support::check, wave};
use blockopt::__private::Function;
use blockopt::{Differentiated, Engine, Objective, differentiable, find_root};
use std::cell::Cell;

const X: [f64; 4] = [0.7, -1.3, 0.4, 1.9];

thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });

/// Goes at the start of an objective, to tell how often a call runs it.
fn count_call() {
    CALLS.set(CALLS.get() + 1);
}

fn runs_in_gradient(objective: &dyn Objective, x: &[f64]) -> usize {
    CALLS.set(0);
    objective.gradient(x, &mut x.to_vec());
    CALLS.get()
}

/// Checks against differences, and that no call went on to record the whole objective.
#[track_caller]
fn check_mixed(objective: &Differentiated<impl Function>, x: &[f64]) {
    assert!(matches!(objective.engine(), Engine::Mixed { .. }), "{objective:?}");
    assert_eq!(runs_in_gradient(objective, x), 1, "{objective:?}");
    check(objective, x);
}

#[differentiable]
fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2].sin()
}
const SORTING: u32 = line!() - 3;

#[differentiable(tape)]
fn anomaly(eccentricity: f64, mean: f64) -> Option<f64> {
    find_root(|e| e - eccentricity * e.sin() - mean, mean - 1.0, mean + 1.0).ok()
}

#[test]
fn each_part_is_listed_with_its_line_and_cause() {
    #[differentiable]
    fn of_x(x: &[f64]) -> Option<f64> {
        count_call();
        Some(x[0] * median(x) + median(&[x[1] * x[2], 0.3, x[3]]) * anomaly(x[2], x[3])?)
    }
    #[differentiable]
    fn of_data(x: &[f64], data: &[f64]) -> f64 {
        x[0] * x[1] * median(data)
    }
    let engine = of_x::objective().engine().to_string();
    let first = format!("`median`, line {SORTING}: the direct engine does not follow sorting");
    assert_eq!(engine.matches(&first).count(), 1, "{engine}");
    assert!(engine.contains("`anomaly`") && engine.contains("marked `tape`"), "{engine}");
    check_mixed(&of_x::objective(), &X);
    assert_eq!(of_data::objective(&X).engine(), Engine::Direct);
    check_direct(&of_data::objective(&X), &X);
}

#[test]
fn a_root_needs_no_tape() {
    #[differentiable]
    fn f(x: &[f64], times: &[f64]) -> Option<f64> {
        let (scale, mut total) = (x[2].exp(), 0.0);
        for t in times {
            let equation =
                |e: f64| x.iter().fold(e, |sum, v| sum + 0.1 * (v * e).sin()) - scale * t;
            total += find_root(equation, x[1] - 9.0, 9.0).ok()?.powi(3);
        }
        Some(
            total * find_root(f64::cos, x[0], 2.0).unwrap()
                + find_root(|z| z * z + x[0], 0.0, 1.0).unwrap_or(x[3]),
        )
    }
    check_direct(&f::objective(&wave(3)), &X);
}

#[test]
fn a_generic_function_takes_only_its_caller_to_the_tape() {
    fn bump<T: num_traits::Float>(z: T) -> T {
        (-z * z).exp()
    }
    #[differentiable]
    fn term(z: f64, weight: f64) -> f64 {
        weight * bump(z)
    }
    #[differentiable]
    fn f(x: &[f64], rows: &[f64]) -> f64 {
        count_call();
        let mut state = x[3];
        for row in rows {
            state = term(state * x[0], *row) + term(0.5, x[1]);
        }
        state + rows.iter().map(|row| term(row * x[2], x[1]).powi(2)).sum::<f64>().ln()
    }
    check_mixed(&f::objective(&wave(5)), &X);
}

#[differentiable]
struct Spline {
    knots: Vec<f64>,
    scale: (f64, usize),
    label: String,
}

#[differentiable]
enum Tail {
    Flat,
    Heavy { power: f64 },
}

#[differentiable]
impl Spline {
    #[differentiable(tape)]
    fn bent(&self, tails: &[Tail], mut extra: Vec<[f64; 2]>) -> (Self, Result<f64, String>) {
        extra.push([self.scale.0, 2.0]);
        let mut total = self.label.len() as f64;
        for (tail, [a, b]) in tails.iter().zip(extra) {
            total += match tail {
                Tail::Flat => a,
                Tail::Heavy { power } => b.abs().powf(*power),
            };
        }
        let knots = self.knots.iter().map(|knot| knot * total).chain([1.5]).collect();
        (Self { knots, scale: self.scale, label: String::new() }, Ok(total))
    }
}

#[test]
fn structs_and_vectors_cross_both_ways() {
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        count_call();
        let spline =
            Spline { knots: x[..2].to_vec(), scale: (x[2], 1_usize), label: "one".to_owned() };
        let tails = [Tail::Heavy { power: x[3] }, Tail::Flat];
        let (bent, total) = spline.bent(&tails, vec![[x[0], x[1] * x[2]]]);
        let squares: f64 = bent.knots.iter().map(|knot| knot * knot).sum();
        squares.ln() * bent.scale.0 + total.unwrap() * spline.knots[1]
    }
    check_mixed(&f::objective(), &X);
}

#[cfg(feature = "nalgebra")]
#[test]
fn matrices_cross_both_ways() {
    use nalgebra::{Isometry3, Matrix2, Vector2, Vector3};
    #[differentiable]
    fn solved(matrix: &Matrix2<f64>, pose: Isometry3<f64>) -> (Vector2<f64>, Isometry3<f64>) {
        let side = Vector2::new(pose.translation.x, pose.rotation.w);
        (matrix.lu().solve(&side).unwrap(), pose * pose)
    }
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        count_call();
        let pose = Isometry3::new(Vector3::new(x[0], x[1], 1.0), Vector3::new(x[2], 0.2, x[3]));
        let (point, twice) = solved(&Matrix2::new(3.0 + x[0], x[2], x[2], x[3]), pose);
        point.norm() * twice.translation.y + twice.rotation.i
    }
    check_mixed(&f::objective(), &X);
}

#[test]
fn kinks_that_cancel_across_a_part_do() {
    #[differentiable(tape)]
    fn ramp(z: f64) -> f64 {
        if z >= 0.0 { z } else { 0.0 }
    }
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        (ramp(x[0]) - ramp(-x[0]) + x[1]).exp()
    }
    check(&f::objective(), &[0.0, 0.3]);
}

#[test]
fn data_beside_values_from_x_may_reach_unmarked_code() {
    fn unmarked(z: f64) -> f64 {
        z + 1.0
    }
    #[differentiable]
    fn helper(scale: f64, pair: (f64, f64)) -> f64 {
        scale * pair.0.sin() * unmarked(pair.1)
    }
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        helper(x[1], (x[0], 2.0))
    }
    check(&f::objective(), &X);
}

#[test]
fn a_part_leaves_nothing_in_a_cell() {
    #[differentiable]
    fn store(cell: &Cell<f64>, value: f64) -> f64 {
        cell.set(value * value);
        value
    }
    #[differentiable]
    fn f(x: &[f64], cell: &Cell<f64>) -> f64 {
        store(cell, x[0]) * cell.get()
    }
    let cell = Cell::new(0.0);
    assert!(matches!(f::objective(&cell).engine(), Engine::Tape { .. }));
    check(&f::objective(&cell), &X);
}

#[test]
fn all_of_x_is_not_copied_for_each_row() {
    #[differentiable(tape)]
    fn link(x: &[f64], at: usize) -> f64 {
        (x[at] * x[at + 1]).sin()
    }
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        count_call();
        (0..x.len() - 1).map(|at| link(x, at)).sum()
    }
    let (objective, x) = (f::objective(), wave(200));
    assert_eq!([(); 2].map(|()| runs_in_gradient(&objective, &x)), [2, 1]);
    check(&objective, &x);
}
