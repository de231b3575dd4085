//! Solves with a factor that is stored in dense panels.
//!
//! faer's own solve calls a matrix product for each panel, which for one right-hand side costs more
//! than the arithmetic.

use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use fearless_simd::{Level, dispatch};
use std::ops::Range;

use crate::linalg::cholesky::panel::Panel;

pub(super) struct Supernodes<'a> {
    pub layout: &'a SymbolicSupernodalCholesky<u32>,
    pub entries: &'a [f64],
}

impl Supernodes<'_> {
    /// `v` is in the factor's order, and `work` is as long.
    pub fn solve(&self, v: &mut [f64], work: &mut [f64]) {
        dispatch!(Level::new(), simd => {
            for node in 0..self.layout.n_supernodes() {
                let (panel, own, below) = self.parts(node);
                let rows = gather(v, own.clone(), below, work);
                panel.forward(simd, rows);
                let (solved, rest) = rows.split_at(own.len());
                v[own].copy_from_slice(solved);
                below.iter().zip(rest).for_each(|(&i, left)| v[i as usize] = *left);
            }
            for node in (0..self.layout.n_supernodes()).rev() {
                let (panel, own, below) = self.parts(node);
                let rows = gather(v, own.clone(), below, work);
                panel.backward(simd, rows);
                v[own].copy_from_slice(&rows[..panel.columns]);
            }
        });
    }

    /// A panel, the variables of its columns, and those of its other rows.
    #[inline(always)]
    fn parts(&self, node: usize) -> (Panel<'_>, Range<usize>, &[u32]) {
        let symbolic = self.layout.supernode(node);
        let own = symbolic.start()..self.layout.supernode_end()[node] as usize;
        let entries = &self.entries[self.layout.col_ptr_for_val()[node] as usize..];
        (Panel { entries, columns: own.len() }, own, symbolic.pattern())
    }
}

#[inline(always)]
fn gather<'a>(v: &[f64], own: Range<usize>, below: &[u32], work: &'a mut [f64]) -> &'a mut [f64] {
    let rows = &mut work[..own.len() + below.len()];
    let (first, rest) = rows.split_at_mut(own.len());
    first.copy_from_slice(&v[own]);
    rest.iter_mut().zip(below).for_each(|(row, &i)| *row = v[i as usize]);
    rows
}
