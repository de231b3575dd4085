//! Lennard-Jones cluster.

use blockopt::differentiable;

use super::SplitMix64;

/// The number of atoms in the cluster.
pub const ATOMS: usize = 38;

/// 4 (r^-12 - r^-6), from the squared distance.
#[differentiable]
fn pair_energy(r2: f64) -> f64 {
    let inv6 = 1.0 / (r2 * r2 * r2);
    4.0 * inv6 * (inv6 - 1.0)
}

/// Energy of atoms at `(x[3i], x[3i + 1], x[3i + 2])`. Rigid motions leave it
/// unchanged, so the Hessian has six zero eigenvalues at a minimum.
///
/// There are many local minima; from the start below: -162.021189818.
#[differentiable]
pub fn lennard_jones(x: &[f64]) -> f64 {
    let atoms = x.len() / 3;
    let mut energy = 0.0;
    for i in 0..atoms {
        for j in i + 1..atoms {
            let dx = x[3 * i] - x[3 * j];
            let dy = x[3 * i + 1] - x[3 * j + 1];
            let dz = x[3 * i + 2] - x[3 * j + 2];
            energy += pair_energy(dx * dx + dy * dy + dz * dz);
        }
    }
    energy
}

/// The first 38 sites of a 3 x 3 x 5 cubic lattice of spacing 1.1, jittered.
pub fn lennard_jones_start() -> Vec<f64> {
    let mut rng = SplitMix64(2);
    (0..ATOMS)
        .flat_map(|i| [i % 3, i / 3 % 3, i / 9])
        .map(|site| 1.1 * site as f64 + 0.2 * (rng.uniform() - 0.5))
        .collect()
}
