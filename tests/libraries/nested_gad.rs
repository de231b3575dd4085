//! A hand-written `gad` that calls the provided `gad` of another objective.

use blockopt::{Objective, Solver, Sum, minimize};
use std::sync::OnceLock;

/// Σ (i + 1) (xᵢ − 1)² / 2, with no `gad` of its own. It may not be evaluated below `floor`.
struct Bowl {
    floor: f64,
}

const OPEN: Bowl = Bowl { floor: f64::NEG_INFINITY };

impl Objective for Bowl {
    fn value(&self, x: &[f64]) -> f64 {
        self.gradient(x, &mut vec![0.0; x.len()])
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        assert!(x.iter().all(|&v| v >= self.floor), "{x:?} is out of bounds");
        for (i, g) in g.iter_mut().enumerate() {
            *g = (i + 1) as f64 * (x[i] - 1.0);
        }
        0.5 * g.iter().zip(x).map(|(g, x)| g * (x - 1.0)).sum::<f64>()
    }
}

/// ½ xᵀ H x − Σ xᵢ, where H is the inner objective's Hessian at 0. The minimum is xᵢ = 1 / Hᵢᵢ.
struct Quadratic<O> {
    inner: O,
    /// H, if it is kept from the first call.
    kept: Option<OnceLock<Vec<f64>>>,
}

impl<O: Objective> Quadratic<O> {
    fn times(&self, s: &[f64], y: &mut [f64]) {
        let take = || {
            let (identity, mut h) = ([1.0, 0.0, 0.0, 1.0], vec![0.0; 4]);
            self.inner.gad(&[0.0; 2], &identity, &mut [0.0; 2], &mut h);
            h
        };
        let h = self.kept.as_ref().map_or_else(take, |kept| kept.get_or_init(take).clone());
        let w = s.len() / 2;
        for (at, y) in y.iter_mut().enumerate() {
            *y = (0..2).map(|k| h[at / w * 2 + k] * s[k * w + at % w]).sum();
        }
    }
}

impl<O: Objective> Objective for Quadratic<O> {
    fn value(&self, x: &[f64]) -> f64 {
        self.gradient(x, &mut [0.0; 2])
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.times(x, g);
        let value = g.iter().zip(x).map(|(g, x)| (0.5 * g - 1.0) * x).sum();
        g.iter_mut().for_each(|g| *g -= 1.0);
        value
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        self.times(s, y);
        self.gradient(x, g)
    }
}

#[track_caller]
fn check_minimum(objective: &dyn Objective) {
    let solution = minimize(objective, &[3.0, 2.0]).unwrap();
    assert!((solution.x[0] - 1.0).abs() < 1e-6 && (solution.x[1] - 0.5).abs() < 1e-6, "{solution}");
    assert!(solution.converged() && (solution.value + 0.75).abs() < 1e-8, "{solution}");
}

#[test]
fn inner_products_may_enter_the_value_and_the_gradient() {
    check_minimum(&Quadratic { inner: OPEN, kept: None });
}

#[test]
fn inner_products_may_be_kept() {
    check_minimum(&Quadratic { inner: OPEN, kept: Some(OnceLock::new()) });
}

#[test]
fn a_sum_may_be_inside_or_outside() {
    check_minimum(&Quadratic { inner: Sum::new(vec![OPEN]), kept: None });
    check_minimum(&Sum::new(vec![Quadratic { inner: OPEN, kept: None }]));
}

/// Adds two objectives, by handing both its own directions.
struct Both(Bowl, Sum<Bowl>);

impl Objective for Both {
    fn value(&self, x: &[f64]) -> f64 {
        self.0.value(x) + self.1.value(x)
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.gad(x, &[], g, &mut [])
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        let (mut more_g, mut more_y) = (g.to_vec(), y.to_vec());
        let value = self.0.gad(x, s, g, y) + self.1.gad(x, s, &mut more_g, &mut more_y);
        g.iter_mut().chain(y).zip(more_g.iter().chain(&more_y)).for_each(|(a, b)| *a += b);
        value
    }
}

#[test]
fn a_gad_that_hands_on_its_directions_stays_inside_the_bounds() {
    let objective = Both(Bowl { floor: 2.0 }, Sum::new(vec![Bowl { floor: 2.0 }]));
    let solver = Solver::new().bounds(&[2.0; 2], &[9.0; 2]);
    let solution = solver.minimize(&objective, &[2.0, 5.0]).unwrap();
    assert!(solution.converged() && solution.x == [2.0; 2], "{solution}");
}
