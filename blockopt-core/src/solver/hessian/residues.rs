//! Finds the pattern of a Hessian from products alone, for an objective that states none.
//!
//! The columns are summed by their residue modulo three numbers. Entry (i, j) can be other than
//! zero only if row i shows j's three residues, and row j shows i's.

use super::Site;
use crate::Sparsity;

const MODULI: [usize; 3] = [31, 32, 33];
pub(super) const DIRECTIONS: usize = MODULI[0] + MODULI[1] + MODULI[2];
/// With fuller rows than this on average, residues match by chance too often.
const MOST_ENTRIES_IN_A_ROW: usize = 16;

/// Returns `None`, as early as it can, if the Hessian is not sparse enough.
pub(super) fn find_pattern(site: &mut Site<'_, '_>) -> Option<Sparsity> {
    let n = site.variables();
    let mut shown = Vec::with_capacity(MODULI.len());
    for modulus in MODULI {
        shown.push(residues_shown(site, modulus)?);
    }
    let shows =
        |i: usize, j: usize| MODULI.iter().zip(&shown).all(|(m, rows)| rows[i] >> (j % m) & 1 == 1);
    let mut pattern = Sparsity::new(n, MOST_ENTRIES_IN_A_ROW * n);
    for (i, residues) in shown[0].iter().enumerate() {
        for residue in (0..MODULI[0]).filter(|residue| residues >> residue & 1 == 1) {
            let columns = (residue..i).step_by(MODULI[0]);
            columns.filter(|&j| shows(i, j) && shows(j, i)).for_each(|j| pattern.add(i, j));
        }
        (!pattern.is_dense()).then_some(())?;
    }
    Some(pattern)
}

/// For each row, one bit for each residue that some entry of it has.
fn residues_shown(site: &mut Site<'_, '_>, modulus: usize) -> Option<Vec<u64>> {
    let (n, lanes) = (site.variables(), site.block.lanes);
    let mut rows = vec![0u64; n];
    for first in (0..modulus).step_by(lanes) {
        let width = lanes.min(modulus - first);
        site.multiply(width, |site, s| {
            for (j, row) in s.chunks_exact_mut(width).enumerate() {
                if let Some(entry) = row.get_mut((j % modulus).wrapping_sub(first)) {
                    // Unequal weights keep the entries of a sum from cancelling.
                    *entry = site.weight(j) * (1.5 + 0.5 * (j as f64).sin());
                }
            }
        });
        for (bits, products) in rows.iter_mut().zip(site.products().chunks_exact(width)) {
            (first..)
                .zip(products)
                .for_each(|(residue, y)| *bits |= u64::from(*y != 0.0) << residue);
        }
        let seen: usize = rows.iter().map(|bits| bits.count_ones() as usize).sum();
        (seen * modulus <= MOST_ENTRIES_IN_A_ROW * n * (first + width)).then_some(())?;
    }
    Some(rows)
}
