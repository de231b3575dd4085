use blockopt::{Directions, Objective, Solver, Subproblem, Update};

/// Chained Rosenbrock, with exact Hessian products.
pub struct Rosenbrock;

impl Objective for Rosenbrock {
    fn value(&self, x: &[f64]) -> f64 {
        x.windows(2).map(|p| 100.0 * (p[1] - p[0] * p[0]).powi(2) + (p[0] - 1.0).powi(2)).sum()
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        g.fill(0.0);
        for i in 0..x.len() - 1 {
            let gap = x[i + 1] - x[i] * x[i];
            g[i] += 2.0 * (x[i] - 1.0) - 400.0 * x[i] * gap;
            g[i + 1] += 200.0 * gap;
        }
        self.value(x)
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        let w = s.len() / x.len();
        y.fill(0.0);
        for i in 0..x.len() - 1 {
            let (diagonal, cross) = (2.0 + 1200.0 * x[i] * x[i] - 400.0 * x[i + 1], -400.0 * x[i]);
            for at in i * w..(i + 1) * w {
                y[at] += diagonal * s[at] + cross * s[at + w];
                y[at + w] += cross * s[at] + 200.0 * s[at + w];
            }
        }
        self.gradient(x, g)
    }
}

/// Σ term(i, xᵢ), where a term gives its value and its first two derivatives.
pub struct Separable<F: Fn(usize, f64) -> [f64; 3]>(pub F);

impl<F: Fn(usize, f64) -> [f64; 3]> Objective for Separable<F> {
    fn value(&self, x: &[f64]) -> f64 {
        x.iter().enumerate().map(|(i, x)| self.0(i, *x)[0]).sum()
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        g.iter_mut().enumerate().for_each(|(i, g)| *g = self.0(i, x[i])[1]);
        self.value(x)
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        let w = s.len() / x.len();
        y.iter_mut().enumerate().for_each(|(at, y)| *y = self.0(at / w, x[at / w])[2] * s[at]);
        self.gradient(x, g)
    }
}

/// Every combination of update and direction rule, with the other options taking turns.
pub fn variants() -> impl Iterator<Item = Solver> {
    use Directions::*;
    let rules = [Random, Fresh, Krylov, RandomWithStep, FreshWithStep, KrylovWithStep];
    [Update::Sr1, Update::Psb, Update::Bfgs, Update::Dfp]
        .into_iter()
        .flat_map(move |update| rules.map(|rule| Solver::paper().update(update).directions(rule)))
        .enumerate()
        .map(|(k, solver)| {
            let method = if k % 5 < 2 { Subproblem::Eigenvalue } else { Subproblem::Secular };
            solver.secant_update(k % 2 == 0).subproblem(method)
        })
}
