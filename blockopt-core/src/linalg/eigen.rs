//! The symmetric eigendecomposition.

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{MatRef, Par};

use super::{Matrix, all_finite, divide, largest_magnitude};

/// Working memory for faer's factorisations.
#[derive(Default)]
pub(crate) struct Scratch(Option<MemBuffer>);

impl Scratch {
    pub fn stack(&mut self, need: StackReq) -> &mut MemStack {
        self.0.take_if(|buffer| !MemStack::new(buffer).can_hold(need));
        MemStack::new(self.0.get_or_insert_with(|| MemBuffer::new(need)))
    }
}

/// Eigenvalues in ascending order, with their eigenvectors as columns.
#[derive(Default)]
pub(crate) struct SymmetricEigen {
    pub values: Vec<f64>,
    pub vectors: Matrix,
    scaled: Matrix,
    scratch: Scratch,
}

impl SymmetricEigen {
    /// Decomposes a symmetric matrix. Returns false if it is not finite, or has no decomposition.
    #[must_use]
    pub fn compute(&mut self, matrix: MatRef<'_, f64>) -> bool {
        let n = matrix.nrows();
        self.scaled.assign(matrix);
        if n == 0 || !all_finite(self.scaled.entries()) {
            return false;
        }
        // Entries near 1 keep the squares inside the decomposition in range.
        let scale = largest_magnitude(self.scaled.entries()).max(f64::MIN_POSITIVE);
        divide(self.scaled.entries_mut(), scale);
        self.values.resize(n, 0.0);
        let need = self_adjoint_evd_scratch::<f64>(
            n,
            ComputeEigenvectors::Yes,
            Par::Seq,
            Default::default(),
        );
        let outcome = self_adjoint_evd(
            self.scaled.view(),
            DiagMut::from_slice_mut(&mut self.values),
            Some(self.vectors.reshape(n, n)),
            Par::Seq,
            self.scratch.stack(need),
            Default::default(),
        );
        self.values.iter_mut().for_each(|value| *value *= scale);
        outcome.is_ok() && all_finite(&self.values) && all_finite(self.vectors.entries())
    }

    pub fn spectral_radius(&self) -> f64 {
        largest_magnitude(&self.values)
    }

    /// Discards the eigenpairs whose value fails `keep`.
    pub fn retain(&mut self, keep: impl Fn(f64) -> bool) {
        let n = self.vectors.rows();
        let mut kept = 0;
        for j in 0..self.values.len() {
            if keep(self.values[j]) {
                self.values[kept] = self.values[j];
                self.vectors.entries_mut().copy_within(j * n..(j + 1) * n, kept * n);
                kept += 1;
            }
        }
        self.values.truncate(kept);
        self.vectors.truncate(kept);
    }

    /// out = a Λ⁻¹, for an `a` with one column for each eigenpair that is left.
    pub fn divide_columns(&self, a: &Matrix, out: &mut Matrix) {
        out.assign(a.view());
        for (j, value) in self.values.iter().enumerate() {
            divide(out.col_mut(j), *value);
        }
    }
}
