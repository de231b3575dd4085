//! A table lookup that is valid up to and including its last knot, where the bound holds x.
use blockopt::{Solver, differentiable};

#[differentiable]
fn fuel_use(x: &[f64], speeds: &[f64], litres: &[f64]) -> f64 {
    let mut i = 0;
    for &knot in &speeds[1..] {
        if x[0] > knot {
            i += 1;
        }
    }
    let share = (x[0] - speeds[i]) / (speeds[i + 1] - speeds[i]);
    litres[i] + share * (litres[i + 1] - litres[i]) + (x[1] - 1.0).powi(2)
}

pub fn check() {
    let (speeds, litres) = ([20.0, 40.0, 60.0, 80.0], [9.0, 7.0, 6.0, 5.5]);
    let objective = fuel_use::objective(&speeds, &litres);
    crate::support::check_exact(&objective, &[80.0, 0.0], &[-0.025, -2.0], &[0.0, 0.0, 0.0, 2.0]);
    let solver = Solver::new().bounds(&[20.0, -5.0], &[80.0, 5.0]);
    let solution = solver.minimize(&objective, &[65.0, 0.0]).unwrap();
    assert!(solution.converged() && solution.x[0] == 80.0, "{solution}");
}
