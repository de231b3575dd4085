//! Allocation and memory, by a counting allocator. The objectives here allocate nothing.

use blockopt::{Objective, Sampling, Solver, Sparsity};

use crate::counting::measure;

/// Σ stiffness (x[i+1] − x[i]^power)² + (x[i] − 1)², plus `coupling` (mean − 1)².
struct Chain {
    stiffness: f64,
    power: i32,
    coupling: f64,
}

impl Objective for Chain {
    fn value(&self, x: &[f64]) -> f64 {
        let link = |p: &[f64]| {
            self.stiffness * (p[1] - p[0].powi(self.power)).powi(2) + (p[0] - 1.0).powi(2)
        };
        let mean = x.iter().sum::<f64>() / x.len() as f64;
        x.windows(2).map(link).sum::<f64>() + self.coupling * (mean - 1.0).powi(2)
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.gad(x, &[], g, &mut [])
    }

    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        let (n, width, power) = (x.len(), s.len() / x.len(), f64::from(self.power));
        let pull = 2.0 * self.coupling / (n * n) as f64;
        g.fill(pull * (x.iter().sum::<f64>() - n as f64));
        for lane in 0..width {
            let product = pull * s.iter().skip(lane).step_by(width).sum::<f64>();
            y.iter_mut().skip(lane).step_by(width).for_each(|y| *y = product);
        }
        for i in 0..n - 1 {
            let (weight, slope) = (2.0 * self.stiffness, power * x[i].powi(self.power - 1));
            let gap = x[i + 1] - x[i].powi(self.power);
            g[i] += 2.0 * (x[i] - 1.0) - weight * gap * slope;
            g[i + 1] += weight * gap;
            for k in i * width..(i + 1) * width {
                let change = weight * (s[k + width] - slope * s[k]);
                y[k] += (2.0 - weight * gap * power * (power - 1.0)) * s[k] - slope * change;
                y[k + width] += change;
            }
        }
        self.value(x)
    }

    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        (1..x.len()).for_each(|i| pattern.add(i - 1, i));
        self.coupling == 0.0
    }
}

#[test]
fn later_iterations_allocate_nothing() {
    let valley = Chain { stiffness: 100.0, power: 2, coupling: 0.0 };
    let start: Vec<f64> = (0..200).map(|i| if i % 2 == 0 { -1.2 } else { 1.0 }).collect();
    for sampling in [Sampling::Dense, Sampling::Sparse, Sampling::Sketch] {
        let free = Solver::new().sampling(sampling);
        for solver in [free.clone().bounds(&[-1.5; 200], &[1.01; 200]), free] {
            let allocations = |limit| {
                let (solution, usage) = measure(|| {
                    solver.clone().max_iterations(limit).minimize(&valley, &start).unwrap()
                });
                assert_eq!(solution.iterations, limit);
                usage.allocations
            };
            allocations(300); // faer sets up its thread-local memory.
            // The first step on the trust region's boundary sets up its storage, however late.
            let totals = [100, 200, 300, 400].map(allocations);
            let rises = totals.windows(2).filter(|pair| pair[0] != pair[1]).count();
            assert!(rises <= 1 && totals[3] < totals[0] + 25, "{sampling:?}: {totals:?}");
        }
    }
}

#[test]
fn large_problems_take_memory_in_proportion_to_n() {
    let n = 20_000;
    let start: Vec<f64> = (0..n).map(|i| f64::from(i).sin()).collect();
    let stiff_band = Chain { stiffness: 1e8, power: 1, coupling: 0.0 };
    let dense = Chain { stiffness: 1.0, power: 1, coupling: 1e6 };
    for objective in [stiff_band, dense] {
        let (solution, usage) = measure(|| Solver::new().minimize(&objective, &start).unwrap());
        assert!(solution.converged() && solution.x.iter().all(|x| (x - 1.0).abs() < 1e-8));
        assert!(
            usage.peak < 1_500 * n as isize,
            "{} bytes for each variable",
            usage.peak / n as isize
        );
    }
}
