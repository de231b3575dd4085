//! Tells a dense Hessian from a few of its columns, at a small share of the price of its pattern.

use super::{Function, WIDTH};
use crate::linalg::Matrix;

/// Beyond this many variables a dense Hessian is too rare to repay the block.
const MOST_VARIABLES: usize = 4_000;
/// Multiples of the golden ratio spread evenly, and follow no period in the variables.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// Whether the Hessian at `x` appears to have more than `limit` entries below its diagonal.
pub(super) fn appears_to_exceed(function: &impl Function, x: &[f64], limit: usize) -> bool {
    let n = x.len();
    if n > MOST_VARIABLES || n * n / 4 <= limit {
        return false;
    }
    let (mut s, mut y) = (Matrix::zeros(WIDTH, n), Matrix::zeros(WIDTH, n));
    let (s, y) = (s.entries_mut(), y.entries_mut());
    for lane in 0..WIDTH {
        let variable = (GOLDEN * (lane + 1) as f64).fract() * n as f64;
        s[variable as usize * WIDTH + lane] = 1.0;
    }
    if function.direct_gad(x, s, &mut vec![0.0; n], y).is_none() {
        return false;
    }
    let column = |lane| y.iter().skip(lane).step_by(WIDTH).filter(|h| h.is_normal()).count();
    let mut counts: [usize; WIDTH] = std::array::from_fn(column);
    counts.sort_unstable();
    // Half of the columns hold the median or more, and half of that lies below the diagonal.
    counts[WIDTH / 2 - 1].saturating_sub(1) * n / 4 > limit
}
