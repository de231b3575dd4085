//! Chooses the cheapest sample, and chooses again when a pattern proves wrong.

mod resume;

use super::dense::DenseHessian;
use super::sparse::SparseHessian;
use super::{Generator, Hessian, Site, residues};
use crate::linalg::{DenseCholesky, SparseSymmetric};
use crate::solver::{Error, memory};
use crate::{Cost, Objective, Sparsity};

/// How the default solver samples the Hessian. Unless told, it takes the cheapest that applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sampling {
    /// The whole Hessian, along all n unit vectors. It needs n² memory.
    Dense,
    /// The whole Hessian, along one direction for each colour of the pattern that
    /// [`Objective::sparsity`] gives.
    Sparse,
    /// A diagonal scale and a few Krylov blocks, in O(n) memory.
    Sketch,
}

/// Up to this size a pattern saves too little to look for.
const ALWAYS_DENSE: usize = 16;
/// Up to this size a dense factor is affordable beside any objective.
const DENSE_LIMIT: usize = 1_500;
/// Up to this size it is affordable if its products cost more than it does.
const DENSE_LIMIT_IF_DEAR: usize = 4_000;
/// Half-widths of the bands tried on an unknown pattern. They fill one block of 8, and four.
const NARROW_BAND: usize = 3;
const WIDE_BAND: usize = 15;
/// From this size on, the narrow band is tried even before the objective is asked, since finding a
/// pattern can take more memory than the whole solve. The wide band would too.
const BAND_FIRST: usize = 50_000;
/// Matching residues takes time in proportion to n².
const SEARCH_LIMIT: usize = 30_000;
/// A pattern that keeps changing is given up after so many plans.
const MAX_PLANS: usize = 12;

enum Form {
    Dense(DenseHessian),
    Sparse(Box<SparseHessian>, Origin),
    Sketch,
}

/// Where a pattern came from.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Objective,
    Band(usize),
    /// A dense sample, or the search by residues.
    Products,
}

pub(crate) struct Sampler {
    form: Form,
    variables: usize,
    /// Whether the user chose the form.
    is_forced: bool,
    dense_is_affordable: bool,
    /// Whether the zeros of the next dense sample may become a pattern.
    learns: bool,
    /// The entries of patterns that proved too small.
    outgrown: Option<Box<SparseHessian>>,
    plans: usize,
    /// Whether to look for a pattern by residues before the next sample.
    searches: bool,
}

impl Sampler {
    pub fn choose(
        wanted: Option<Sampling>,
        objective: &dyn Objective,
        x: &[f64],
        cost: Cost,
        random: &mut Generator,
    ) -> Result<Self, Error> {
        let n = x.len();
        let dear = n as f64 * cost.gradient > 2.0 * DenseCholesky::effort(n).factor;
        let mut sampler = Self {
            form: Form::Sketch,
            variables: n,
            is_forced: wanted.is_some(),
            dense_is_affordable: n <= if dear { DENSE_LIMIT_IF_DEAR } else { DENSE_LIMIT },
            learns: false,
            outgrown: None,
            plans: 0,
            searches: false,
        };
        sampler.form = match wanted {
            Some(Sampling::Sketch) => Form::Sketch,
            Some(Sampling::Dense) => {
                memory::check_dense_matrices_fit(n, 2)?;
                Form::Dense(DenseHessian::new(n))
            }
            Some(Sampling::Sparse) => {
                let mut pattern = Sparsity::new(n, (64 * n).max(1 << 22));
                let known = objective.sparsity(x, &mut pattern);
                let form = known.then(|| sampler.plan(pattern, Origin::Objective, random));
                form.flatten().ok_or_else(|| Error::InvalidOption {
                    option: "sampling",
                    reason: "cannot be `Sparse`: the objective gives no sparse pattern".to_owned(),
                })?
            }
            None if n <= ALWAYS_DENSE => sampler.general(),
            None if n >= BAND_FIRST => {
                sampler.band(NARROW_BAND, random).unwrap_or_else(|| sampler.general())
            }
            None => sampler.cheapest(objective, x, random).unwrap_or_else(|| sampler.general()),
        };
        Ok(sampler)
    }

    /// The whole Hessian, unless the sample is a sketch.
    pub fn hessian(&mut self) -> Option<&mut dyn Hessian> {
        match &mut self.form {
            Form::Dense(dense) => Some(dense),
            Form::Sparse(sparse, _) => Some(&mut **sparse),
            Form::Sketch => None,
        }
    }

    /// Whether the sample follows a pattern that is known, and not only guessed.
    pub fn is_sparse(&self) -> bool {
        matches!(self.form, Form::Sparse(_, Origin::Objective))
    }

    /// The products that a search for a pattern would take, if one is to precede the next sample.
    pub fn pending_search(&self) -> Option<usize> {
        self.searches.then_some(residues::DIRECTIONS)
    }

    /// Runs the pending search. Returns false if it finds no pattern.
    pub fn search(&mut self, site: &mut Site<'_, '_>, random: &mut Generator) -> bool {
        self.searches = false;
        let pattern = residues::find_pattern(site);
        let form = pattern.and_then(|pattern| self.plan(pattern, Origin::Products, random));
        form.map(|form| self.form = form).is_some()
    }

    /// Samples the whole Hessian. Returns false if its pattern proved wrong and was replaced.
    pub fn sample(&mut self, site: &mut Site<'_, '_>, random: &mut Generator) -> bool {
        self.learn_pattern(random);
        if self.hessian().is_some_and(|hessian| hessian.sample(site)) {
            return true;
        }
        if let Form::Sparse(sparse, origin) = std::mem::replace(&mut self.form, Form::Sketch) {
            let form = self.revise(sparse, origin, site, random);
            self.form = form.unwrap_or_else(|| self.general());
        }
        false
    }

    fn cheapest(
        &mut self,
        objective: &dyn Objective,
        x: &[f64],
        random: &mut Generator,
    ) -> Option<Form> {
        let mut pattern = self.empty_pattern();
        if objective.sparsity(x, &mut pattern) || pattern.is_dense() {
            return self.plan(pattern, Origin::Objective, random);
        }
        self.learns = true;
        if self.variables < BAND_FIRST { self.band(NARROW_BAND, random) } else { None }
    }

    fn revise(
        &mut self,
        wrong: Box<SparseHessian>,
        origin: Origin,
        site: &Site<'_, '_>,
        random: &mut Generator,
    ) -> Option<Form> {
        match origin {
            Origin::Objective => {
                // Keeping the old entries lets a branch flip back for free.
                let mut pattern = self.empty_pattern();
                wrong.add_entries(&mut pattern);
                let before = pattern.entries()?.len();
                drop(wrong);
                let known = site.evaluator.objective().sparsity(&site.point.x, &mut pattern);
                let grew = known && pattern.entries()?.len() > before;
                grew.then(|| self.plan(pattern, origin, random))?
            }
            Origin::Band(NARROW_BAND) if self.variables >= BAND_FIRST => {
                drop(wrong);
                self.cheapest(site.evaluator.objective(), &site.point.x, random)
            }
            Origin::Band(NARROW_BAND) if (400..BAND_FIRST).contains(&self.variables) => {
                self.band(WIDE_BAND, random)
            }
            Origin::Band(half_width) => {
                self.searches = half_width == WIDE_BAND && self.variables <= SEARCH_LIMIT;
                None
            }
            Origin::Products => {
                (self.learns, self.outgrown) = (true, Some(wrong));
                None
            }
        }
    }

    /// Turns the zeros of the last sample into a pattern, if that was a dense one.
    fn learn_pattern(&mut self, random: &mut Generator) {
        let Form::Dense(dense) = &self.form else { return };
        if !self.learns || !dense.is_sampled() {
            return;
        }
        self.learns = false;
        let mut pattern = self.empty_pattern();
        dense.add_nonzeros(&mut pattern);
        self.outgrown.take().inspect(|outgrown| outgrown.add_entries(&mut pattern));
        if let Some(form) = self.plan(pattern, Origin::Products, random) {
            self.form = form;
        }
    }

    fn general(&self) -> Form {
        if self.dense_is_affordable {
            Form::Dense(DenseHessian::new(self.variables))
        } else {
            Form::Sketch
        }
    }

    fn empty_pattern(&self) -> Sparsity {
        let n = self.variables;
        Sparsity::new(n, (n.saturating_mul(n) / 8).min((32 * n).max(1 << 20)))
    }

    fn band(&mut self, half_width: usize, random: &mut Generator) -> Option<Form> {
        let n = self.variables;
        u32::try_from(n * (half_width + 1)).ok()?;
        let column = move |j| (j + 1..n.min(j + 1 + half_width)).map(move |i| (i, j));
        let matrix = SparseSymmetric::zeros(n, (0..n).flat_map(column));
        Some(Form::Sparse(Box::new(SparseHessian::plan(matrix, random)?), Origin::Band(half_width)))
    }

    fn plan(
        &mut self,
        mut pattern: Sparsity,
        from: Origin,
        random: &mut Generator,
    ) -> Option<Form> {
        self.plans += 1;
        let entries = pattern.entries().filter(|_| self.plans <= MAX_PLANS)?;
        u32::try_from(self.variables + entries.len()).ok()?;
        let matrix = SparseSymmetric::zeros(self.variables, entries);
        drop(pattern);
        Some(Form::Sparse(Box::new(SparseHessian::plan(matrix, random)?), from))
    }
}
