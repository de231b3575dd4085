//! What a checkpoint holds of a whole Hessian.

use super::{DenseHessian, Form, Generator, Origin, Sampler};
use crate::linalg::{SparseSymmetric, all_finite};
use crate::solver::checkpoint::Transfer;
use crate::solver::hessian::Stored;

impl Sampler {
    /// Returns whether the last sample was moved. Loading takes on its form, if that may be chosen.
    pub fn transfer(&mut self, transfer: &mut Transfer<'_>, random: &mut Generator) -> bool {
        let n = self.variables;
        if !self.is_forced {
            if transfer.saved("dense").is_some() && self.dense_is_affordable {
                self.form = Form::Dense(DenseHessian::new(n));
            } else if let Some(saved) = transfer.saved("sparse") {
                self.adopt_pattern(saved.as_chunks().0, random);
            }
        }
        match self.hessian().map(|hessian| hessian.stored()) {
            Some(Stored::Dense(matrix)) => transfer.symmetric("dense", n, matrix),
            Some(Stored::Sparse(matrix)) => {
                let mut triples: Vec<[f64; 3]> = triples(matrix).collect();
                let moved = transfer.numbers("sparse", triples.as_flattened_mut());
                let fits = moved && has_pattern(matrix, &triples);
                if fits {
                    matrix.values.iter_mut().zip(triples).for_each(|(value, t)| *value = t[2]);
                }
                fits
            }
            None => false,
        }
    }

    /// The saved run may have revised its pattern since the start.
    fn adopt_pattern(&mut self, saved: &[[f64; 3]], random: &mut Generator) {
        if let Some(Stored::Sparse(matrix)) = self.hessian().map(|hessian| hessian.stored())
            && has_pattern(matrix, saved)
        {
            return;
        }
        let origin = if self.learns { Origin::Products } else { Origin::Objective };
        let mut pattern = self.empty_pattern();
        saved.iter().for_each(|&[i, j, _]| pattern.add(i as usize, j as usize));
        if all_finite(saved.as_flattened())
            && let Some(form) = self.plan(pattern, origin, random)
        {
            self.form = form;
        }
    }
}

fn triples(matrix: &SparseSymmetric) -> impl Iterator<Item = [f64; 3]> {
    let row = move |i| {
        matrix.span(i).map(move |k| [i as f64, matrix.columns[k].into(), matrix.values[k]])
    };
    (0..matrix.size()).flat_map(row)
}

fn has_pattern(matrix: &SparseSymmetric, saved: &[[f64; 3]]) -> bool {
    triples(matrix).map(|[i, j, _]| [i, j]).eq(saved.iter().map(|&[i, j, _]| [i, j]))
}
