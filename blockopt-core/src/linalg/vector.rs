//! The passes over n that dominate a cheap solve, on the widest vectors that the CPU has.
//!
//! Every CPU sums in the same order and without fused multiply-adds, so all give the same bits.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

/// Two vectors of eight, so that one sum need not wait for the other.
const STRIDE: usize = 16;

/// Runs `pass`, which must inline, with the CPU's vector instructions enabled.
#[inline(always)]
fn vectorised<R>(pass: impl FnOnce() -> R) -> R {
    dispatch!(Level::new(), _simd => pass())
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() < STRIDE { short_dot(a, b) } else { long_dot(a, b) }
}

#[inline(always)]
fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn long_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<STRIDE>(), b[..a.len()].as_chunks::<STRIDE>());
    dispatch!(Level::new(), simd => {
        let mut sums = [f64x8::splat(simd, 0.0); 2];
        for (a, b) in a.iter().zip(b) {
            for (half, sum) in sums.iter_mut().enumerate() {
                *sum += load(simd, a, half) * load(simd, b, half);
            }
        }
        (sums[0] + sums[1]).reduce_sum() + short_dot(a_rest, b_rest)
    })
}

#[inline(always)]
fn load<S: Simd>(simd: S, chunk: &[f64; STRIDE], half: usize) -> f64x8<S> {
    f64x8::from_slice(simd, &chunk[8 * half..][..8])
}

/// v += factor a.
#[inline]
pub(crate) fn add_scaled(v: &mut [f64], factor: f64, a: &[f64]) {
    if v.len() < STRIDE {
        short_add_scaled(v, factor, a);
    } else {
        vectorised(|| short_add_scaled(v, factor, a));
    }
}

#[inline(always)]
fn short_add_scaled(v: &mut [f64], factor: f64, a: &[f64]) {
    v.iter_mut().zip(a).for_each(|(v, a)| *v += factor * a);
}

/// v += factor a, and returns the new v · b, in one pass.
#[inline]
pub(crate) fn add_scaled_then_dot(v: &mut [f64], factor: f64, a: &[f64], b: &[f64]) -> f64 {
    let (a, a_rest) = a[..v.len()].as_chunks::<STRIDE>();
    let (b, b_rest) = b[..v.len()].as_chunks::<STRIDE>();
    let (v, v_rest) = v.as_chunks_mut::<STRIDE>();
    short_add_scaled(v_rest, factor, a_rest);
    let rest = short_dot(v_rest, b_rest);
    if v.is_empty() {
        return rest;
    }
    dispatch!(Level::new(), simd => {
        let mut sums = [f64x8::splat(simd, 0.0); 2];
        for ((v, a), b) in v.iter_mut().zip(a).zip(b) {
            for (half, sum) in sums.iter_mut().enumerate() {
                let new = load(simd, v, half) + load(simd, a, half) * factor;
                new.store_slice(&mut v[8 * half..][..8]);
                *sum += new * load(simd, b, half);
            }
        }
        (sums[0] + sums[1]).reduce_sum() + rest
    })
}

/// Sets each `v[i]` to `entry(v[i], a[i], b[i])`.
#[inline(always)]
pub(crate) fn combine(v: &mut [f64], a: &[f64], b: &[f64], entry: impl Fn(f64, f64, f64) -> f64) {
    vectorised(|| v.iter_mut().zip(a).zip(b).for_each(|((v, a), b)| *v = entry(*v, *a, *b)));
}

/// The sum of `term(a[i], b[i])`.
#[inline(always)]
pub(crate) fn sum_over(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    reduce(a, b, term, |sum, term| sum + term)
}

/// The largest `|v[i]| / sizes[i]`.
pub(crate) fn largest_ratio(v: &[f64], sizes: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || reduce(v, sizes, |v, size| v.abs() / size, larger),
    )
}

/// Whether any `|v[i]|` is above `factor * sizes[i]`. Unlike a ratio, it takes no division.
pub(crate) fn any_exceeds(v: &[f64], factor: f64, sizes: &[f64]) -> bool {
    vectorised(
        #[inline(always)]
        || reduce(v, sizes, |v, size| v.abs() - factor * size, larger) > 0.0,
    )
}

/// The maximum, or `b` if they do not compare. Unlike `f64::max` it is one instruction.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn reduce(
    a: &[f64],
    b: &[f64],
    term: impl Fn(f64, f64) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>());
    let rest = a_rest.iter().zip(b_rest).fold(0.0, |total, (a, b)| join(total, term(*a, *b)));
    if a.is_empty() {
        return rest;
    }
    let mut totals = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            totals[lane] = join(totals[lane], term(a[lane], b[lane]));
        }
    }
    let [a, b, c, d, e, f, g, h] = totals;
    join(join(join(join(a, e), join(c, g)), join(join(b, f), join(d, h))), rest)
}

/// ‖D v‖ for a diagonal D.
pub(crate) fn scaled_norm(scale: &[f64], v: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || sum_over(scale, v, |d, v| (d * v) * (d * v)),
    )
    .sqrt()
}

pub(crate) fn all_finite(v: &[f64]) -> bool {
    // The squares sum to a finite number unless an entry is huge or not finite.
    dot(v, v).is_finite() || v.iter().all(|v| v.is_finite())
}

/// Sets the flagged entries to zero. An empty mask flags none.
pub(crate) fn mask(v: &mut [f64], flags: &[bool]) {
    v.iter_mut().zip(flags).for_each(|(v, flag)| *v = if *flag { 0.0 } else { *v });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passes_agree_with_plain_loops_at_every_length() {
        for n in 0..70 {
            let ramp = |step: f64| (0..n).map(|i| 1.0 + step * f64::from(i)).collect::<Vec<_>>();
            let (mut v, a, b) = (ramp(1.0), ramp(-2.0), ramp(3.0));
            assert_eq!(dot(&a, &b), short_dot(&a, &b));
            assert_eq!(sum_over(&a, &b, |a, b| a * b), short_dot(&a, &b));
            let mut expected = v.clone();
            add_scaled(&mut expected, 0.5, &a);
            assert_eq!(add_scaled_then_dot(&mut v, 0.5, &a, &b), short_dot(&expected, &b));
            assert_eq!(v, expected);
        }
        assert!(all_finite(&[1e300; 40]) && !all_finite(&[0.0, f64::NAN]));
    }
}
