//! The secular equation ‖(P + λI)⁻¹ b‖ = Δ, in the eigenvectors of P.

use crate::linalg::{Matrix, SymmetricEigen, column, column_mut, divide, multiply, norm};

/// Newton's method rises monotonically to the root; only a nearly hard case takes dozens of steps.
const MAX_NEWTON_STEPS: usize = 200;

#[derive(Default)]
pub(super) struct SecularMethod {
    eigen: SymmetricEigen,
    decomposed: bool,
    // In the eigenvectors and on the unit ball: the slope, the eigenvalues raised until none is
    // negative, and the step.
    slope: Vec<f64>,
    raised: Vec<f64>,
    step: Vec<f64>,
}

impl SecularMethod {
    /// To be called when P changes.
    pub fn forget(&mut self) {
        self.decomposed = false;
    }

    /// Writes the minimizer to `z`, and returns whether it lies on the boundary.
    pub fn solve(&mut self, p: &Matrix, b: &[f64], radius: f64, z: &mut [f64]) -> Option<bool> {
        self.decomposed = self.decomposed || self.eigen.compute(p.view());
        if !self.decomposed {
            return None;
        }
        self.scale_to_unit_ball(b, radius);
        let on_boundary = self.solve_on_unit_ball();
        multiply(column_mut(z), self.eigen.vectors.view(), column(&self.step));
        z.iter_mut().for_each(|z| *z *= radius);
        Some(on_boundary)
    }

    fn scale_to_unit_ball(&mut self, b: &[f64], radius: f64) {
        let scale = self.eigen.spectral_radius().max(norm(b) / radius).max(f64::MIN_POSITIVE);
        self.slope.resize(b.len(), 0.0);
        self.step.resize(b.len(), 0.0);
        multiply(column_mut(&mut self.slope), self.eigen.vectors.view().transpose(), column(b));
        for slope in &mut self.slope {
            *slope = *slope / radius / scale;
            // Newton's method divides by numbers as small as the slope.
            if slope.abs() < 1e-300 {
                *slope = 0.0;
            }
        }
        // Measuring λ from the lowest eigenvalue keeps its digits when the case is nearly hard.
        let lowest = self.eigen.values[0].min(0.0) / scale;
        self.raised.clear();
        self.raised.extend(self.eigen.values.iter().map(|value| value / scale - lowest));
    }

    fn solve_on_unit_ball(&mut self) -> bool {
        // At any smaller shift, one entry alone would leave the ball.
        let mut shift =
            self.slope.iter().zip(&self.raised).fold(0.0, |most, (c, d)| (c.abs() - d).max(most));
        let mut length = self.take_step(shift);
        if shift == 0.0 && length < 1.0 {
            let hard_case = self.eigen.values[0] < 0.0;
            if hard_case {
                self.step[0] = (1.0 - length * length).sqrt();
            }
            return hard_case;
        }
        for _ in 0..MAX_NEWTON_STEPS {
            if length <= 1.0 + 4.0 * f64::EPSILON {
                break;
            }
            let moving = self.step.iter().zip(&self.raised).filter(|(z, _)| **z != 0.0);
            let rate: f64 = moving.map(|(z, d)| z * z / (d + shift)).sum();
            shift += (length - 1.0) * length * length / rate;
            length = self.take_step(shift);
        }
        divide(&mut self.step, length);
        true
    }

    /// Sets the step for this shift, and returns its length.
    fn take_step(&mut self, shift: f64) -> f64 {
        for ((z, c), d) in self.step.iter_mut().zip(&self.slope).zip(&self.raised) {
            *z = if *c == 0.0 { 0.0 } else { -c / (d + shift) };
        }
        norm(&self.step)
    }
}
