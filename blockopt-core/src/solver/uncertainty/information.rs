//! The factored Hessian of the free variables, once it has proved fit to invert.
//!
//! Every test is on the Hessian scaled to a unit diagonal, and so ignores the variables' units.

use rand::{RngExt, SeedableRng};

use super::parabola::{Departure, Parabola};
use super::refinement::{self, ILL_CONDITIONED};
use crate::linalg::{Matrix, Shift, divide, dot, inverse_diagonal, largest_magnitude, mask};
use crate::solver::evaluator::{Evaluator, Point};
use crate::solver::hessian::{Block, Generator, Hessian, Sampler, Sampling, Site, Stored, Units};
use crate::solver::noise::STEP_TOLERANCE;
use crate::solver::variables::Variables;
use crate::solver::{Error, Stop, validate};
use crate::{Cost, Objective};

/// Scaled eigenvalues below these are rounding: in exact products, and in differences.
const EXACT_NOISE: f64 = 1024.0 * f64::EPSILON;
const DIFFERENCE_NOISE: f64 = 1e-7;
/// Up to this size the Hessian is taken as dense, with no need of a pattern.
const ALWAYS_DENSE: usize = 100;
/// Refinement takes an eigendecomposition, and one more product for each variable.
const LARGEST_REFINED: usize = 500;
const LANES: usize = 32;
/// The curvature is an accident of where the run stopped if a Newton step changes it by this share.
const UNSTEADY: f64 = 0.5;
/// A run that did not converge has come close enough if gᵀH⁻¹g is below this and below this share of
/// f. That is a thousandth of a standard error, for a likelihood and for a sum of squares.
const CLOSE_ENOUGH: f64 = 1e-6;

const NOT_FINITE: &str = "the Hessian is not finite in";
const SINGULAR: &str = "the Hessian is singular: the data do not determine, or cannot tell apart,";
const INDEFINITE: &str = "this is no minimum: the Hessian has negative curvature in";
const FADING: &str = "the Hessian turns singular, or the minimum is still far: the data here do not \
    determine, or cannot tell apart,";
const KINK: &str = "the objective has a kink here, and so no curvature, in";
const UNFINISHED: &str = "the run did not converge, and ended short of a minimum in";

/// What is wrong, and the variables that it concerns.
type Flaw = (&'static str, Vec<usize>);

pub(super) struct Information {
    sampler: Sampler,
    scale: Vec<f64>,
    held: Vec<bool>,
    random: Generator,
    /// The whole inverse, where the factor is too inexact to give it.
    refined: Option<Matrix>,
}

impl Information {
    pub fn at(
        objective: &dyn Objective,
        x: &[f64],
        variables: &Variables,
        stop: Stop,
    ) -> Result<Self, Error> {
        let n = x.len();
        let cost = objective.cost(x).unwrap_or(Cost::assumed(n));
        let mut site = Site {
            evaluator: &mut Evaluator::new(objective, x),
            block: &mut Block::new(x, if n > 100_000 { 8 } else { LANES }, cost.gad.is_some()),
            bounds: variables.bounds(),
            point: &mut Point::at(x),
            evaluated: false,
            units: &mut Units::new(x),
        };
        let mut random = Generator::seed_from_u64(0);
        let mut sampler = take_hessian(&mut site, cost, &mut random)?;
        let mut scale = vec![0.0; n];
        sampler.hessian().expect("the sample is whole").diagonal(&mut scale);
        scale.iter_mut().for_each(|d| *d = if d.is_normal() { d.abs().sqrt() } else { 1.0 });
        let held: Vec<bool> = (0..n).map(|i| variables.held(i, x[i]).is_some()).collect();
        mask(&mut site.point.gradient, &held);
        validate::first_evaluation(objective, site.point)?;
        let mut information = Self { sampler, scale, held, random, refined: None };
        information
            .check(&mut site, stop)
            .map_err(|(flaw, indices)| undetermined(flaw, indices, variables))?;
        Ok(information)
    }

    pub fn inverse_column(&mut self, j: usize, column: &mut [f64]) {
        if let Some(inverse) = &self.refined {
            return column.copy_from_slice(inverse.col(j));
        }
        column.fill(0.0);
        column[j] = 1.0;
        self.hessian().solve(column);
    }

    pub fn inverse_diagonal(&mut self) -> Vec<f64> {
        let shift = Shift { sigma: 0.0, scale: &self.scale, pinned: &self.held };
        if let Some(Stored::Sparse(matrix)) = self.sampler.hessian().map(|h| h.stored())
            && let Some(diagonal) = inverse_diagonal(matrix, shift)
        {
            return diagonal;
        }
        let n = self.scale.len();
        let mut column = vec![0.0; n];
        let entry = |j| {
            self.inverse_column(j, &mut column);
            column[j]
        };
        (0..n).map(entry).collect()
    }

    fn hessian(&mut self) -> &mut dyn Hessian {
        self.sampler.hessian().expect("the sample is whole")
    }

    fn factor(&mut self, sigma: f64) -> bool {
        let shift = Shift { sigma, scale: &self.scale, pinned: &self.held };
        self.sampler.hessian().is_some_and(|hessian| hessian.factor(shift))
    }

    /// Leaves the unshifted factor if all is well.
    fn check(&mut self, site: &mut Site<'_, '_>, stop: Stop) -> Result<(), Flaw> {
        if !self.held.contains(&false) {
            return if self.factor(0.0) { Ok(()) } else { Err((NOT_FINITE, Vec::new())) };
        }
        // The sample has put zeros in place of such entries, which suits a solver but not us.
        let product =
            self.multiply_afresh(site, &self.scale.iter().map(|d| 1.0 / d).collect::<Vec<_>>());
        let broken: Vec<usize> = (0..product.len()).filter(|&i| !product[i].is_finite()).collect();
        if !broken.is_empty() {
            return Err((NOT_FINITE, broken));
        }
        let parabola = Parabola::at(site.point, &self.scale);
        self.check_values(site, parabola)?;
        if site.block.exact && !self.factor(-ILL_CONDITIONED) {
            self.refine(site, parabola);
        }
        let noise = if site.block.exact { EXACT_NOISE } else { DIFFERENCE_NOISE };
        if self.refined.is_none() && !(self.factor(-noise) && self.factor(0.0)) {
            return Err(self.weakest(noise));
        }
        let mut newton = site.point.gradient.clone();
        match &self.refined {
            Some(inverse) => newton.iter_mut().enumerate().for_each(|(j, entry)| {
                *entry = dot(inverse.col(j), &site.point.gradient);
            }),
            None => self.hessian().solve(&mut newton),
        }
        let is_close = dot(&newton, &site.point.gradient)
            <= CLOSE_ENOUGH * site.point.value.abs().min(1.0)
            || newton
                .iter()
                .zip(&site.point.x)
                .all(|(step, x)| step.abs() <= STEP_TOLERANCE * x.abs());
        let involved = self.involved(&newton);
        if self.refined.is_none() {
            self.check_steadiness(site, newton)?;
        }
        let is_finished =
            stop.is_convergence() || (is_close && !matches!(stop, Stop::Plateau | Stop::Unbounded));
        if is_finished { Ok(()) } else { Err((UNFINISHED, involved)) }
    }

    /// The Hessian at a kink is that of one side, and at the minimum of x⁴ it is an accident.
    fn check_values(&mut self, site: &mut Site<'_, '_>, parabola: Parabola) -> Result<(), Flaw> {
        let (mut v, n) = (self.random_direction(), self.scale.len());
        let mut product = vec![0.0; n];
        self.hessian().multiply(&v, &mut product);
        let Some(departure) = parabola.departure(site, &v, dot(&v, &product).max(1.0)) else {
            return Ok(());
        };
        let free: Vec<usize> = (0..n).filter(|&i| !self.held[i]).collect();
        let departs = |&i: &usize| {
            v.fill(0.0);
            v[i] = 1.0 / self.scale[i];
            parabola.departure(site, &v, 1.0) == Some(departure)
        };
        let culprits: Vec<usize> =
            free.iter().copied().take(ALWAYS_DENSE).filter(departs).collect();
        Err((
            if departure == Departure::Kink { KINK } else { FADING },
            if culprits.is_empty() { free } else { culprits },
        ))
    }

    fn refine(&mut self, site: &mut Site<'_, '_>, parabola: Parabola) {
        let free: Vec<usize> = (0..self.held.len()).filter(|&i| !self.held[i]).collect();
        if let Some(Stored::Dense(matrix)) = self.sampler.hessian().map(|hessian| hessian.stored())
            && free.len() <= LARGEST_REFINED
        {
            self.refined = refinement::inverse(site, matrix, &self.scale, &free, parabola);
        }
    }

    /// A product from the objective itself, on the free variables.
    fn multiply_afresh(&self, site: &mut Site<'_, '_>, v: &[f64]) -> Vec<f64> {
        site.multiply(1, |_, s| {
            s.copy_from_slice(v);
            mask(s, &self.held);
        });
        let mut product = site.products().to_vec();
        mask(&mut product, &self.held);
        product
    }

    /// Inverse iteration, with the least shift that gives a factor.
    fn weakest(&mut self, noise: f64) -> Flaw {
        let mut sigma = noise;
        while !self.factor(sigma) && sigma < 1e300 {
            sigma *= if sigma < 1e6 { 4.0 } else { 1e10 };
        }
        let indefinite = sigma > 1e3 * noise;
        if indefinite {
            let mut step = 0.5 * sigma;
            for _ in 0..8 {
                sigma -= if self.factor(sigma - step) { step } else { 0.0 };
                step *= 0.5;
            }
            self.factor(sigma);
        }
        let mut v = self.random_direction();
        for _ in 0..8 {
            v.iter_mut().zip(&self.scale).for_each(|(v, d)| *v *= d * d);
            self.hessian().solve(&mut v);
            let size = largest_magnitude(&v);
            divide(&mut v, size);
        }
        (if indefinite { INDEFINITE } else { SINGULAR }, self.involved(&v))
    }

    /// Along a curved valley, or at a minimum like that of x⁴, the Hessian is singular only in the
    /// limit. Then the Hessian H′ one Newton step on is far from H in some direction, which power
    /// iteration on H⁻¹ (H′ − H) finds.
    fn check_steadiness(&mut self, site: &mut Site<'_, '_>, newton: Vec<f64>) -> Result<(), Flaw> {
        let x = site.point.x.clone();
        site.bounds.place(&x, -1.0, &newton, &mut site.point.x);
        if site.point.x == x {
            return Ok(());
        }
        site.evaluated = false;
        let (mut v, mut product) = (self.random_direction(), newton);
        for _ in 0..3 {
            self.hessian().multiply(&v, &mut product);
            mask(&mut product, &self.held);
            let before = dot(&v, &product);
            let mut change = self.multiply_afresh(site, &v);
            change.iter_mut().zip(&product).for_each(|(change, old)| *change -= old);
            v.copy_from_slice(&change);
            self.hessian().solve(&mut v);
            let after = dot(&v, &change);
            if after > UNSTEADY * UNSTEADY * before {
                return Err((FADING, self.involved(&v)));
            } else if !after.is_normal() {
                break;
            }
            divide(&mut v, after.abs().sqrt());
        }
        Ok(())
    }

    fn random_direction(&mut self) -> Vec<f64> {
        let mut v: Vec<f64> =
            self.scale.iter().map(|d| self.random.random_range(-1.0..1.0) / d).collect();
        mask(&mut v, &self.held);
        v
    }

    /// The variables that take a real part in a direction.
    fn involved(&self, direction: &[f64]) -> Vec<usize> {
        let scaled: Vec<f64> = direction.iter().zip(&self.scale).map(|(v, d)| v * d).collect();
        let least = 1e-3 * largest_magnitude(&scaled);
        (0..scaled.len()).filter(|&i| scaled[i].abs() > least).collect()
    }
}

/// By the objective's pattern if it is large and has one that holds, and as a dense matrix otherwise.
fn take_hessian(
    site: &mut Site<'_, '_>,
    cost: Cost,
    random: &mut Generator,
) -> Result<Sampler, Error> {
    let (objective, n) = (site.evaluator.objective(), site.variables());
    let mut take = |sampling| {
        let mut sampler = Sampler::choose(Some(sampling), objective, &site.point.x, cost, random)?;
        let holds = sampler.hessian().is_some_and(|hessian| hessian.sample(site));
        Ok((sampler, holds))
    };
    if n > ALWAYS_DENSE
        && let Ok((sampler, true)) = take(Sampling::Sparse)
    {
        return Ok(sampler);
    }
    take(Sampling::Dense).map(|(sampler, _)| sampler)
}

fn undetermined(flaw: &str, indices: Vec<usize>, variables: &Variables) -> Error {
    let names = if indices.is_empty() { "x".to_owned() } else { variables.list(&indices) };
    let reason = format!("{flaw} {names}");
    Error::Undetermined { reason, variables: indices }
}
