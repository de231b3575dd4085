//! The lowest energy of 13 Lennard-Jones atoms, from random starts. It is −44.326801, that of an
//! icosahedron, among more than a thousand local minima.

use blockopt::{Error, Minima, Solver, differentiable, random_starts};

const ATOMS: usize = 13;

#[differentiable]
fn energy(x: &[f64]) -> f64 {
    let mut total = 0.0;
    for i in 0..ATOMS {
        for j in 0..i {
            let r2: f64 = (0..3).map(|k| (x[3 * i + k] - x[3 * j + k]).powi(2)).sum();
            total += 4.0 * (r2.powi(-6) - r2.powi(-3));
        }
    }
    total
}

fn search(count: usize) -> Result<Minima, Error> {
    let starts = random_starts(&[-1.0; 3 * ATOMS], &[1.0; 3 * ATOMS], count, 1)?;
    let minima = Solver::new().minimize_from_each(&energy::objective(), &starts)?;
    // A cluster that is moved, turned or renumbered is the same cluster.
    Ok(minima.merge_equal_values(1e-6))
}

fn main() -> Result<(), Error> {
    let minima = search(500)?;
    println!("{} distinct minima. The lowest:\n    energy  starts", minima.distinct.len());
    for minimum in minima.distinct.iter().take(5) {
        println!("{:10.6} {:7}", minimum.solution.value, minimum.starts.len());
    }
    Ok(())
}
