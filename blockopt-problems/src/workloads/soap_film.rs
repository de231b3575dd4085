//! Minimal surface.

use blockopt::differentiable;

/// The usual number of free heights along a side.
pub const SURFACE_SIDE: usize = 100;

/// Height at node (i, j) of the (m + 2) x (m + 2) grid. `boundary` holds the
/// edges i = 0, i = m + 1, j = 0 and j = m + 1, each of m + 2 nodes.
#[differentiable]
fn height(x: &[f64], boundary: &[f64], m: usize, i: usize, j: usize) -> f64 {
    let side = m + 2;
    if i == 0 {
        boundary[j]
    } else if i == m + 1 {
        boundary[side + j]
    } else if j == 0 {
        boundary[2 * side + i]
    } else if j == m + 1 {
        boundary[3 * side + i]
    } else {
        x[(i - 1) * m + j - 1]
    }
}

/// Area of a triangle over a right-angled base with legs h, along which it rises by p and q.
#[differentiable]
fn triangle_area(p: f64, q: f64, h: f64) -> f64 {
    0.5 * h * (h * h + p * p + q * q).sqrt()
}

/// Area of a surface over the unit square, with m x m free heights and two triangles per cell.
///
/// Minimum for m = 100: 1.219032597.
#[differentiable]
pub fn surface(x: &[f64], boundary: &[f64], m: usize) -> f64 {
    let h = 1.0 / (m + 1) as f64;
    let mut area = 0.0;
    for i in 0..=m {
        for j in 0..=m {
            let a = height(x, boundary, m, i, j);
            let b = height(x, boundary, m, i, j + 1);
            let c = height(x, boundary, m, i + 1, j);
            let d = height(x, boundary, m, i + 1, j + 1);
            area += triangle_area(b - a, c - a, h) + triangle_area(b - d, c - d, h);
        }
    }
    area
}

/// Four sine arcs that meet at height 0 in the corners.
pub fn surface_boundary(m: usize) -> Vec<f64> {
    let mut boundary = Vec::with_capacity(4 * (m + 2));
    for (amplitude, half_waves) in [(0.3, 1.0), (0.15, 2.0), (-0.3, 1.0), (0.1, 3.0)] {
        for k in 0..m + 2 {
            let t = k as f64 / (m + 1) as f64;
            boundary.push(amplitude * (half_waves * std::f64::consts::PI * t).sin());
        }
    }
    boundary
}

/// A flat interior.
pub fn surface_start(m: usize) -> Vec<f64> {
    vec![0.0; m * m]
}
