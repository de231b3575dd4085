//! What Gauss-Newton leaves out of the Hessian: E = Σ ρ′ᵢ ∇²rᵢ, and the curvature of the losses.
//!
//! With M for the damped JᵀJ, the eigenvalues of M⁻¹E are near 0 wherever Gauss-Newton works well.
//! So Krylov methods with the factor of M need only a few products.

use rand::RngExt;

use super::normal::Normal;
use super::residuals::{Linearization, Residuals};
use crate::differences;
use crate::linalg::{
    Matrix, add_scaled, all_finite, divide, dot, largest_ratio, mask, scaled_norm,
};
use crate::solver::bounds::Bounds;
use crate::solver::hessian::Generator;

/// Up to this many variables, all of E takes no more sweeps than a Krylov method would.
pub(super) const SMALL: usize = 24;
/// Up to this many, it takes one.
pub(super) const ONE_SWEEP: usize = crate::ad::WIDTH;
const MOST_NEWTON_PRODUCTS: usize = 12;
const MOST_LANCZOS_PRODUCTS: usize = 60;
/// The chance that the search for negative curvature misses some, where products are dear.
const MISS: f64 = 1e-2;
/// So much of one flat direction is as good as none.
const FLAT_SHARE: f64 = 1e-2;
/// Curvature within this share of that of M, of either sign, may be none.
const WEAK: f64 = 1e-4;

/// What a search has found the Hessian to be.
pub(super) enum Definiteness {
    Positive,
    /// Along this direction, which has length 1 in the norm of M, it is negative or too weak to tell.
    Doubtful(Vec<f64>),
    Unknown,
}

/// The factor of M that a search works with.
pub(super) struct Factor<'a> {
    pub normal: &'a mut dyn Normal,
    pub pinned: &'a [bool],
    /// The root of what the damping adds to each diagonal entry.
    pub damping: &'a [f64],
    /// Whether that is enough to hide the rounding along directions in which J is flat.
    pub allows_flats: bool,
}

/// The part of E that a small problem keeps.
#[derive(Default)]
pub(super) struct Sample {
    matrix: Matrix,
    /// Whether it was taken at the current point, or as good as there.
    pub is_current: bool,
}

pub(super) struct Curvature<'a> {
    pub residuals: &'a Residuals<'a>,
    pub at: &'a Linearization,
    pub bounds: Bounds<'a>,
    /// The lengths that differences are in proportion to.
    pub sizes: &'a [f64],
    pub sample: &'a mut Sample,
}

impl Curvature<'_> {
    /// Multiplies the residuals' own part of E by the row-major block `s`.
    fn sweep(&self, s: &[f64], y: &mut [f64]) {
        let (point, slopes) = (&self.at.point, self.at.slopes());
        let (n, mut g) = (point.x.len(), vec![0.0; point.x.len()]);
        let gad = || {
            self.residuals
                .call(|it| &mut it.gad, |it| it.weighted_gad(&point.x, &slopes, s, &mut g, y))
        };
        if differences::watched(Some(s), gad).1 {
            return;
        }
        // Differences, in which each variable moves to the side where it has room.
        let (width, mut x) = (s.len() / n, point.x.clone());
        y.fill(0.0);
        for (lane, is_ahead) in (0..width).flat_map(|lane| [(lane, true), (lane, false)]) {
            let mut direction = Vec::from_iter(s.iter().skip(lane).step_by(width).copied());
            let length = f64::EPSILON.sqrt() / largest_ratio(&direction, self.sizes);
            for (i, entry) in direction.iter_mut().enumerate() {
                let has_room =
                    self.bounds.allowed(i, point.x[i], length * *entry) == length * *entry;
                *entry = if has_room == is_ahead { *entry } else { 0.0 };
            }
            if length.is_finite() && direction.iter().any(|&entry| entry != 0.0) {
                let length = if is_ahead { length } else { -length };
                self.bounds.place(&point.x, length, &direction, &mut x);
                self.residuals
                    .call(|it| &mut it.gradient, |it| it.weighted_gradient(&x, &slopes, &mut g));
                for ((y, g), own) in
                    y.iter_mut().skip(lane).step_by(width).zip(&g).zip(&point.gradient)
                {
                    *y += (g - own) / length;
                }
            }
        }
    }

    /// The residuals' own part of E, for a small problem.
    pub fn whole(&mut self) -> &Matrix {
        let n = self.at.point.x.len();
        if !std::mem::replace(&mut self.sample.is_current, true) {
            let (mut units, mut matrix) =
                (vec![0.0; n * n], std::mem::take(&mut self.sample.matrix));
            (0..n).for_each(|i| units[i * n + i] = 1.0);
            matrix.reshape(n, n);
            self.sweep(&units, matrix.entries_mut());
            self.sample.matrix = matrix;
        }
        &self.sample.matrix
    }

    /// E `v`, without the `pinned` entries.
    pub fn times(&mut self, v: &[f64], pinned: &[bool]) -> Vec<f64> {
        let mut product = vec![0.0; v.len()];
        if v.len() <= SMALL {
            let matrix = self.whole();
            // A pinned variable may have an infinite curvature.
            (0..v.len())
                .filter(|&j| v[j] != 0.0)
                .for_each(|j| add_scaled(&mut product, v[j], matrix.col(j)));
        } else {
            self.sweep(v, &mut product);
        }
        if !self.at.weights.is_empty() {
            self.at.add_first_order(1.0, v, &mut product);
        }
        mask(&mut product, pinned);
        product
    }

    /// Turns a Gauss-Newton step into Newton's, by preconditioned conjugate gradients. Returns false,
    /// and leaves the step, if M + E is not positive definite.
    pub fn make_newton(
        &mut self,
        normal: &mut dyn Normal,
        pinned: &[bool],
        step: &mut [f64],
    ) -> bool {
        let is_small = step.len() <= SMALL;
        let (most, share) =
            if is_small { (2 * step.len(), 1e-12) } else { (MOST_NEWTON_PRODUCTS, 1e-3) };
        let enough = share * dot(&self.at.point.gradient, step).abs();
        let mut left = self.times(step, pinned);
        left.iter_mut().for_each(|entry| *entry = -*entry);
        // The direction, and M times it.
        let (mut direction, mut weighted) = (vec![0.0; step.len()], vec![0.0; step.len()]);
        let (mut newton, mut before) = (step.to_vec(), f64::INFINITY);
        for _ in 0..most {
            let mut solved = left.clone();
            normal.solve(&mut solved);
            let size = dot(&left, &solved);
            if size <= enough {
                add_scaled(&mut newton, 1.0, &solved);
                break;
            }
            for (own, fresh) in [(&mut direction, &solved), (&mut weighted, &left)] {
                own.iter_mut()
                    .zip(fresh)
                    .for_each(|(own, fresh)| *own = fresh + size / before * *own);
            }
            let mut product = self.times(&direction, pinned);
            add_scaled(&mut product, 1.0, &weighted);
            let curvature = dot(&direction, &product);
            if curvature.is_nan() || curvature <= WEAK * dot(&direction, &weighted) {
                return false;
            }
            add_scaled(&mut newton, size / curvature, &direction);
            add_scaled(&mut left, -size / curvature, &product);
            before = size;
        }
        let is_downhill = all_finite(&newton) && dot(&self.at.point.gradient, &newton) < 0.0;
        if is_downhill {
            step.copy_from_slice(&newton);
        }
        is_downhill
    }

    /// M times a random vector that favours no direction in the norm of M.
    fn random_start(&self, factor: &Factor<'_>, random: &mut Generator) -> Vec<f64> {
        let (mut draw, mut start) =
            (|| random.random_range(-1.0..1.0), vec![0.0; factor.damping.len()]);
        self.at
            .jacobian
            .transpose_times(&Vec::from_iter(self.at.outputs.iter().map(|_| draw())), &mut start);
        start
            .iter_mut()
            .zip(factor.damping)
            .for_each(|(entry, damping)| *entry += damping * draw());
        mask(&mut start, factor.pinned);
        start
    }

    /// Whether M⁻¹E shrinks each of one sweep of random vectors so much that, but for a chance of
    /// 1e-4, it has no eigenvalue of size 1.
    fn is_plainly_small(&self, factor: &mut Factor<'_>, random: &mut Generator) -> bool {
        let n = factor.damping.len();
        let (mut s, mut y, mut lengths) =
            (vec![0.0; n * ONE_SWEEP], vec![0.0; n * ONE_SWEEP], Vec::new());
        for lane in 0..ONE_SWEEP {
            let start = self.random_start(factor, random);
            let mut vector = start.clone();
            factor.normal.solve(&mut vector);
            lengths.push(dot(&start, &vector));
            s.iter_mut()
                .skip(lane)
                .step_by(ONE_SWEEP)
                .zip(vector)
                .for_each(|(s, entry)| *s = entry);
        }
        self.sweep(&s, &mut y);
        lengths.into_iter().enumerate().all(|(lane, length)| {
            let [vector, mut product] =
                [&s, &y].map(|it| Vec::from_iter(it.iter().skip(lane).step_by(ONE_SWEEP).copied()));
            if !self.at.weights.is_empty() {
                self.at.add_first_order(1.0, &vector, &mut product);
            }
            mask(&mut product, factor.pinned);
            let mut solved = product.clone();
            factor.normal.solve(&mut solved);
            dot(&product, &solved) * n as f64 <= 0.16 * length
        })
    }

    /// Looks for an eigenvalue of M⁻¹E below −1, by the Lanczos method from a random start.
    ///
    /// After each product, the part of the start along such an eigenvector is at most the product of
    /// the off-diagonal entries over that of the pivots. A random start has about 1/√n.
    pub fn search(&mut self, mut factor: Factor<'_>, random: &mut Generator) -> Definiteness {
        let n = factor.damping.len();
        if (ONE_SWEEP + 1..=SMALL).contains(&n)
            && !self.sample.is_current
            && self.is_plainly_small(&mut factor, random)
        {
            return Definiteness::Positive;
        }
        let (margin, miss) = if n <= SMALL { (WEAK, 1e-6) } else { (-WEAK, MISS) };
        let mut next = self.random_start(&factor, random);
        let Factor { normal, pinned, damping, allows_flats } = factor;
        // Each vector, M times it, and its multiplier in the L D Lᵀ factors of the tridiagonal matrix.
        let mut basis: Vec<(Vec<f64>, Vec<f64>, f64)> = Vec::new();
        let (mut pivot, mut bound) = (f64::INFINITY, 1.0);
        for _ in 0..MOST_LANCZOS_PRODUCTS.min(n - pinned.iter().filter(|&&it| it).count()) {
            let mut vector = next.clone();
            normal.solve(&mut vector);
            let length = dot(&vector, &next).abs().sqrt();
            bound *= if basis.is_empty() { 1.0 } else { length / pivot };
            // The damping's share of a random vector is that of the flat directions among all.
            let is_flat =
                || scaled_norm(damping, &vector).powi(2) * n as f64 > FLAT_SHARE * length * length;
            if !length.is_finite() || (basis.is_empty() && !allows_flats && is_flat()) {
                return Definiteness::Unknown;
            } else if length == 0.0 || bound <= miss / (n as f64).sqrt() {
                break;
            }
            divide(&mut vector, length);
            divide(&mut next, length);
            let mut product = self.times(&vector, pinned);
            let multiplier = length / pivot;
            pivot = 1.0 - margin + dot(&vector, &product) - multiplier * length;
            basis.push((vector, next, multiplier));
            if pivot <= 0.0 {
                let (mut direction, mut share, mut squares) = (vec![0.0; n], 1.0, 0.0);
                for (vector, _, multiplier) in basis.iter().rev() {
                    add_scaled(&mut direction, share, vector);
                    (squares, share) = (squares + share * share, -share * multiplier);
                }
                divide(&mut direction, f64::sqrt(squares));
                return Definiteness::Doubtful(direction);
            }
            for (vector, weighted, _) in basis.iter().rev() {
                let part = dot(vector, &product);
                add_scaled(&mut product, -part, weighted);
            }
            next = product;
        }
        if pivot.is_nan() { Definiteness::Unknown } else { Definiteness::Positive }
    }
}
