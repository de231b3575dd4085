//! Iterator adaptors, with data and values from x side by side.

use blockopt::differentiable;
use std::iter;

fn weight(t: f64) -> f64 {
    1.0 + t * t
}

#[differentiable]
fn mixing(x: &[f64], data: &[f64]) -> f64 {
    let padded: Vec<f64> = iter::once(0.0).chain(x.iter().copied()).chain([1.0, 2.0]).collect();
    let joined: f64 = data.iter().chain(x).map(|v| v * v).product();
    let rough: f64 = padded.windows(2).map(|w| (w[1] - w[0]).powi(2)).sum();
    let weighted = iter::zip(x, data).map(|(v, &t)| v * v * weight(t)).sum::<f64>();
    let fixed = [0.5, 1.5];
    let cycled: f64 = x.iter().zip(fixed.iter().cycle()).map(|(v, t)| v.exp() * weight(*t)).sum();
    joined + rough + weighted + cycled
}

#[differentiable]
fn folds(x: &[f64]) -> f64 {
    let (sum, squares, count) =
        x.iter().fold((0.0, 0.0, 0), |(s, q, n), v| (s + v, q + v * v, n + 1));
    let running: Vec<f64> = x
        .iter()
        .scan(0.0, |state, v| {
            *state += v * v;
            Some(*state)
        })
        .collect();
    let pushed = x.iter().fold(Vec::new(), |mut all, v| {
        all.push(v.sin());
        all
    });
    let moments = x.iter().fold([0.0; 2], |mut sums, v| {
        sums[0] += v;
        sums[1] += v * v;
        sums
    });
    let checked = x.iter().try_fold(1.0, |all, v| (*v < 9.0).then(|| all * v)).unwrap_or(0.0);
    let top = x.iter().copied().reduce(f64::max).unwrap_or(f64::NEG_INFINITY);
    let low = x.iter().fold(f64::INFINITY, |a, &b| a.min(b));
    sum * squares / count as f64
        + running[2] * pushed[1]
        + moments[0] * moments[1]
        + checked
        + top * low
}

#[differentiable]
fn searching(x: &[f64]) -> f64 {
    let (at, top) = x.iter().enumerate().max_by(|a, b| a.1.partial_cmp(b.1).unwrap()).unwrap();
    let negative = x.iter().find(|v| **v < 0.0).map_or(0.0, |v| v * v);
    let place = x.iter().position(|&v| v > 1.0).unwrap_or(0);
    let logs: f64 = x.iter().filter_map(|&v| if v > 0.0 { Some(v.ln()) } else { None }).sum();
    let (small, large): (Vec<f64>, Vec<f64>) = x.iter().partition(|v| **v < 0.5);
    let (sines, cosines): (Vec<f64>, Vec<f64>) = x.iter().map(|v| (v.sin(), 1.0)).unzip();
    let head: f64 = x.iter().take_while(|v| **v < 1.0).map(|v| v.powi(3)).sum();
    let missing = x.get(9).copied().unwrap_or_default() + x.get(8).map_or_else(|| 1.0, |v| *v);
    top * x[place] * at as f64
        + negative * logs
        + small[0] * large[1]
        + sines[0] * cosines[1]
        + head
        + missing
}

#[differentiable]
fn generating(x: &[f64]) -> f64 {
    let powers: f64 = iter::successors(Some(1.0), |p| Some(p * x[0])).take(5).sum();
    let array: [f64; 3] = std::array::from_fn(|i| x[i] * x[i + 1]);
    let doubled = array.map(|v| 2.0 * v);
    let exps: Vec<_> = x.iter().copied().map(f64::exp).collect();
    let nested = vec![vec![x[0], 1.0], vec![2.0, 3.0], exps];
    let flat: f64 = nested.iter().flatten().map(|v| v * v).sum();
    let mut total = 0.0;
    (0..2).for_each(|i| total += doubled[i] * nested.concat()[i]);
    let mut items = x.iter().peekable();
    while let (Some(a), Some(b)) = (items.next(), items.peek()) {
        total += a * *b;
    }
    let pair: [f64; 2] = x[..2].try_into().unwrap();
    powers + flat + total + pair[0] * pair[1]
}

#[differentiable]
fn squares(x: &[f64]) -> impl Iterator<Item = f64> + '_ {
    x.iter().map(|v| v * v)
}

#[differentiable]
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (mut total, mut count) = (0.0, 0.0);
    for value in values {
        total += value;
        count += 1.0;
    }
    total / count
}

#[differentiable]
fn passing(x: &[f64], data: &[f64]) -> f64 {
    let kept = x.iter().map(|v| v.sin());
    mean(squares(x)) * mean(x.iter().zip(data).map(|(v, d)| v * d)) + mean(kept)
}

checks! {
    of_mixing: mixing::objective(&[0.5, 1.0, 1.5, 2.0]);
    of_folds: folds::objective();
    of_searching: searching::objective();
    of_generating: generating::objective();
    of_passing: passing::objective(&[1.0, 2.0, 3.0, 4.0]);
}
