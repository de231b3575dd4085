//! The factored Hessian of the free variables, once it has proved fit to invert.
//!
//! Every test is on the Hessian scaled to a unit diagonal, and so ignores the variables' units.

use rand::{RngExt, SeedableRng};

use crate::linalg::{Shift, divide, dot, inverse_diagonal, largest_magnitude, mask};
use crate::solver::evaluator::{Evaluator, Point};
use crate::solver::hessian::{Block, Generator, Hessian, Sampler, Sampling, Site, Stored, Units};
use crate::solver::variables::Variables;
use crate::solver::{Error, validate};
use crate::{Cost, Objective};

/// Scaled eigenvalues below these are rounding: in exact products, and in differences.
const EXACT_NOISE: f64 = 1024.0 * f64::EPSILON;
const DIFFERENCE_NOISE: f64 = 1e-7;
/// Up to this size the Hessian is taken as dense, with no need of a pattern.
const ALWAYS_DENSE: usize = 100;
const LANES: usize = 32;
/// The curvature is an accident of where the run stopped if a Newton step changes it by this share.
const UNSTEADY: f64 = 0.5;

const NOT_FINITE: &str = "the Hessian is not finite in";
const SINGULAR: &str = "the Hessian is singular: the data do not determine, or cannot tell apart,";
const INDEFINITE: &str = "this is no minimum: the Hessian has negative curvature in";
const FADING: &str = "the Hessian turns singular, or the minimum is still far: the data here do not \
    determine, or cannot tell apart,";

/// What is wrong, and the variables that it concerns.
type Flaw = (&'static str, Vec<usize>);

pub(super) struct Information {
    sampler: Sampler,
    scale: Vec<f64>,
    held: Vec<bool>,
    random: Generator,
}

impl Information {
    pub fn at(objective: &dyn Objective, x: &[f64], variables: &Variables) -> Result<Self, Error> {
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
        let mut information = Self { sampler, scale, held, random };
        information
            .check(&mut site)
            .map_err(|(flaw, indices)| undetermined(flaw, indices, variables))?;
        Ok(information)
    }

    pub fn inverse_column(&mut self, j: usize, column: &mut [f64]) {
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
    fn check(&mut self, site: &mut Site<'_, '_>) -> Result<(), Flaw> {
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
        let noise = if site.block.exact { EXACT_NOISE } else { DIFFERENCE_NOISE };
        if !(self.factor(-noise) && self.factor(0.0)) {
            return Err(self.weakest(noise));
        }
        self.check_steadiness(site)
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
    fn check_steadiness(&mut self, site: &mut Site<'_, '_>) -> Result<(), Flaw> {
        let (x, mut newton) = (site.point.x.clone(), site.point.gradient.clone());
        self.hessian().solve(&mut newton);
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
    const NAMED: usize = 12;
    let mut names: Vec<String> = indices.iter().take(NAMED).map(|&i| variables.name(i)).collect();
    names.extend((indices.len() > NAMED).then(|| format!("and {} more", indices.len() - NAMED)));
    Error::Undetermined { reason: format!("{flaw} {}", names.join(", ")), variables: indices }
}
