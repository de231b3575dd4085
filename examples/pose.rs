//! Fits a rigid motion to pairs of points, with nalgebra.
//!
//! `cargo run --example pose --features nalgebra`

use blockopt::{Solution, differentiable, minimize};
use nalgebra::{Isometry3, Point3, Vector3};

/// A translation, then a rotation as an axis-angle vector.
const TRUTH: [f64; 6] = [0.5, -1.0, 2.0, 0.3, -0.6, 0.9];

#[differentiable]
fn motion(x: &[f64; 6]) -> Isometry3<f64> {
    Isometry3::new(Vector3::new(x[0], x[1], x[2]), Vector3::new(x[3], x[4], x[5]))
}

#[differentiable]
fn misfit(x: &[f64; 6], pairs: &[(Point3<f64>, Point3<f64>)]) -> f64 {
    let pose = motion(x);
    pairs.iter().map(|(from, to)| (pose * from - to).norm_squared()).sum()
}

fn fit() -> Result<Solution, blockopt::Error> {
    let pair = |k: i32| {
        let t = f64::from(k);
        let from = Point3::new(t.cos(), t.sin(), 0.1 * t);
        let noise = 0.01 * Vector3::new((7.0 * t).sin(), (11.0 * t).sin(), (13.0 * t).sin());
        (from, motion(&TRUTH) * from + noise)
    };
    let pairs: Vec<_> = (0..30).map(pair).collect();
    minimize(&misfit::objective(&pairs), &[0.0; 6])
}

fn main() -> Result<(), blockopt::Error> {
    let solution = fit()?;
    println!("{solution}\nfitted {:.3?}\ntrue   {TRUTH:.3?}", solution.x);
    Ok(())
}

#[test]
fn the_pose_is_recovered_from_the_identity() {
    let solution = fit().unwrap();
    assert!(solution.converged(), "{solution}");
    assert!(solution.x.iter().zip(TRUTH).all(|(fitted, truth)| (fitted - truth).abs() < 0.01));
}
