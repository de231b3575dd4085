//! The four block updates, each as a low-rank correction that does not depend on how H is stored.

use faer::MatRef;

use crate::linalg::{Matrix, SymmetricEigen, add_product, all_finite};

/// The block quasi-Newton update of the inverse Hessian H.
///
/// Each gives a symmetric H⁺ with H⁺V = U, for directions U and their Hessian products V.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Update {
    /// Symmetric rank one, in blocks. H may be indefinite.
    Sr1,
    /// Powell's symmetric Broyden: the least change in the Frobenius norm. H may be indefinite.
    Psb,
    /// Broyden, Fletcher, Goldfarb and Shanno. It learns only directions of positive curvature.
    Bfgs,
    /// Davidon, Fletcher and Powell. It learns only directions of positive curvature.
    Dfp,
}

impl Update {
    pub(crate) fn needs_positive_definite(self) -> bool {
        matches!(self, Self::Bfgs | Self::Dfp)
    }
}

/// An update with its working memory. R = U − H V throughout.
pub(crate) struct BlockUpdate {
    kind: Update,
    inverse: PseudoInverse,
    residual: Matrix,
    small: Matrix,
    // The correction is a bᵀ, or a bᵀ + c dᵀ, which is packed as [a, c] [b, d]ᵀ.
    a: Matrix,
    b: Matrix,
    c: Matrix,
    d: Matrix,
    left: Matrix,
    right: Matrix,
}

impl BlockUpdate {
    pub fn new(kind: Update, cutoff: f64) -> Self {
        let empty = Matrix::default;
        Self {
            kind,
            inverse: PseudoInverse { cutoff, product: empty(), eigen: SymmetricEigen::default() },
            residual: empty(),
            small: empty(),
            a: empty(),
            b: empty(),
            c: empty(),
            d: empty(),
            left: empty(),
            right: empty(),
        }
    }

    /// Factors with H⁺ = H + left rightᵀ, or `None` if the block holds nothing usable.
    pub fn correction(
        &mut self,
        u: MatRef<'_, f64>,
        v: MatRef<'_, f64>,
        h_v: MatRef<'_, f64>,
    ) -> Option<(MatRef<'_, f64>, MatRef<'_, f64>)> {
        self.residual.assign(u);
        let mut residual = self.residual.view_mut();
        residual -= h_v;
        match self.kind {
            Update::Sr1 => self.sr1(v)?,
            Update::Psb => self.least_change(v, v)?,
            Update::Bfgs => self.least_change(u, v)?,
            Update::Dfp => self.dfp(u, v, h_v)?,
        }
        (all_finite(self.left.entries()) && all_finite(self.right.entries()))
            .then(|| (self.left.view(), self.right.view()))
    }

    /// R (RᵀV)† Rᵀ.
    fn sr1(&mut self, v: MatRef<'_, f64>) -> Option<()> {
        let residual = self.residual.view();
        self.inverse.compute(residual, v, Keep::Nonzero)?;
        self.inverse.sandwich(residual, &mut self.left, &mut self.right);
        Some(())
    }

    /// A Rᵀ + R Aᵀ − A (RᵀV) Aᵀ with A = W (WᵀV)†, which is PSB for W = V and BFGS for W = U.
    fn least_change(&mut self, w: MatRef<'_, f64>, v: MatRef<'_, f64>) -> Option<()> {
        self.inverse.compute(w, v, Keep::Positive)?;
        self.inverse.sandwich(w, &mut self.c, &mut self.d);
        self.a.assign_product(self.c.view(), self.inverse.eigen.vectors.view().transpose());
        // With B = R − ½ A (RᵀV), the correction is A Bᵀ + B Aᵀ.
        self.small.assign_symmetric_product(self.residual.view(), v);
        self.b.assign(self.residual.view());
        add_product(self.b.view_mut(), -0.5, self.a.view(), self.small.view());
        join(&self.a, &self.b, &mut self.left);
        join(&self.b, &self.a, &mut self.right);
        Some(())
    }

    /// U (UᵀV)† Uᵀ − H V (VᵀH V)† VᵀH, on the directions of positive curvature.
    fn dfp(&mut self, u: MatRef<'_, f64>, v: MatRef<'_, f64>, h_v: MatRef<'_, f64>) -> Option<()> {
        self.inverse.compute(u, v, Keep::Positive)?;
        self.inverse.sandwich(u, &mut self.a, &mut self.b);
        let (kept_v, kept_h_v) = (&mut self.left, &mut self.right);
        kept_v.assign_product(v, self.inverse.eigen.vectors.view());
        kept_h_v.assign_product(h_v, self.inverse.eigen.vectors.view());
        self.inverse.compute(kept_h_v.view(), kept_v.view(), Keep::Nonzero)?;
        self.inverse.sandwich(kept_h_v.view(), &mut self.c, &mut self.d);
        self.c.entries_mut().iter_mut().for_each(|c| *c = -*c);
        join(&self.a, &self.c, &mut self.left);
        join(&self.b, &self.d, &mut self.right);
        Some(())
    }
}

/// out = [first, second].
fn join(first: &Matrix, second: &Matrix, out: &mut Matrix) {
    out.reshape(first.rows(), first.cols() + second.cols());
    let (head, tail) = out.entries_mut().split_at_mut(first.entries().len());
    head.copy_from_slice(first.entries());
    tail.copy_from_slice(second.entries());
}

#[derive(Clone, Copy)]
enum Keep {
    Nonzero,
    Positive,
}

/// (AᵀB)† = E Λ⁻¹ Eᵀ, for an AᵀB that is symmetric up to rounding.
struct PseudoInverse {
    cutoff: f64,
    product: Matrix,
    eigen: SymmetricEigen,
}

impl PseudoInverse {
    /// Returns `None` if no eigenvalue is kept.
    fn compute(&mut self, a: MatRef<'_, f64>, b: MatRef<'_, f64>, keep: Keep) -> Option<()> {
        self.product.assign_symmetric_product(a, b);
        if !self.eigen.compute(self.product.view()) {
            return None;
        }
        // The relative cutoff alone would keep a product that is all rounding error.
        let rounding = f64::EPSILON * a.norm_l2() * b.norm_l2();
        let floor = (self.cutoff * self.eigen.spectral_radius()).max(rounding);
        self.eigen.retain(|value| match keep {
            Keep::Nonzero => value.abs() > floor,
            Keep::Positive => value > floor,
        });
        (!self.eigen.values.is_empty()).then_some(())
    }

    /// Factors of X (AᵀB)† Xᵀ: left = X E Λ⁻¹ and right = X E.
    fn sandwich(&self, x: MatRef<'_, f64>, left: &mut Matrix, right: &mut Matrix) {
        right.assign_product(x, self.eigen.vectors.view());
        self.eigen.divide_columns(right, left);
    }
}
