//! Code whose types the direct engine's copies must not disturb. It has to compile, on whichever
//! engine, and the engine that it names has to be the one that answers.

#![allow(clippy::needless_range_loop, clippy::needless_late_init, clippy::useless_vec)]

use crate::support;
use blockopt::__private::stays_direct;
use blockopt::{Engine, differentiable};
use std::collections::BTreeMap;

const X: [f64; 4] = [0.7, -0.4, 1.3, 0.2];

struct Model {
    rows: Vec<Vec<f64>>,
    labels: Vec<u8>,
    names: BTreeMap<String, usize>,
    scale: Option<f64>,
    link: fn(f64) -> f64,
}

impl Model {
    fn new() -> Self {
        Self {
            rows: vec![
                vec![0.5, -1.0, 0.3, 2.0],
                vec![1.5, 0.2, -0.7, 0.1],
                vec![0.9, 0.4, 1.1, -0.6],
            ],
            labels: vec![1, 0, 2],
            names: BTreeMap::from([("a".into(), 2), ("b".into(), 0)]),
            scale: Some(1.5),
            link: f64::exp,
        }
    }

    fn weight(&self, t: f64) -> f64 {
        1.0 + t * t
    }

    #[differentiable]
    fn predict(&self, x: &[f64], row: &[f64]) -> f64 {
        x.iter().zip(row).map(|(a, b)| a * b).sum::<f64>().tanh()
    }
}

fn unmarked_mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[differentiable]
fn with_data_call(x: &[f64], values: &[f64], model: &Model, t: f64) -> f64 {
    x[0] * x[1] * unmarked_mean(values) * model.weight(t) * (model.link)(t)
}

#[differentiable]
fn largest_index(x: &[f64]) -> usize {
    (1..x.len()).fold(0, |best, i| if x[i] > x[best] { i } else { best })
}

#[differentiable]
fn split(v: f64) -> (f64, [f64; 2]) {
    (v * v, [v.sin(), 1.0])
}

#[differentiable]
fn maybe(v: f64) -> Option<f64> {
    if v > 0.0 { Some(v.ln()) } else { None }
}

#[differentiable]
fn scaled(x: &[f64], by: f64) -> Vec<f64> {
    if by == 7.0 {
        return vec![];
    }
    if by > 100.0 { (0..4).map(f64::from).collect() } else { x.iter().map(|v| v * by).collect() }
}

macro_rules! cases {
    ($($name:ident: |$x:ident, $m:ident| $body:block)*) => {$(
        #[test]
        fn $name() {
            #[differentiable]
            fn f($x: &[f64], $m: &Model) -> f64 {
                let _ = $m;
                $body
            }
            let model = Model::new();
            let objective = f::objective(&model);
            let is_direct = stays_direct(|| support::check(&objective, &X));
            assert_eq!(objective.engine() == Engine::Direct, is_direct);
        }
    )*};
}

cases! {
    data_passed_on_by_a_helper: |x, m| { with_data_call(x, &m.rows[0], m, 0.3) }
    a_helper_that_returns_an_index: |x, m| { x[largest_index(x)].powi(3) * m.rows[0][largest_index(x)] }
    a_helper_that_returns_a_mixed_tuple: |x, m| {
        let (square, rest) = split(x[0]);
        square * rest[0] + split(x[1]).1[0]
    }
    an_optional_result: |x, m| {
        let first = if m.labels[0] > 0 { maybe(x[0]) } else { None };
        first.unwrap_or(0.0) * maybe(x[1]).map_or(x[2], |v| v * v)
    }
    a_vector_from_either_arm: |x, m| { scaled(x, 2.0)[1] * scaled(x, 200.0)[2] * scaled(x, x[2])[0] }
    a_method_of_a_parameter: |x, m| { m.rows.iter().map(|row| m.predict(x, row).powi(2)).sum() }
    untyped_sums_of_data: |x, m| {
        let level = if x[0] > 0.0 { m.rows[0].iter().sum() } else { x[1] };
        let mut total: f64 = m.rows[1].iter().product();
        total += level * x[2] * x[2];
        if x[3] > 1.0 {
            return m.rows[2].iter().sum();
        }
        total
    }
    literals_typed_by_their_use: |x, m| {
        let (half, two, mut count) = (0.5, 2, 0);
        let mut total = half * x[two].powi(3);
        for v in x {
            count += usize::from(*v > 0.0);
            total += f64::from(u8::from(*v < 0.5)) * v * v;
        }
        total / count as f64 + f64::sqrt(half) * x[0]
    }
    late_initialisation: |x, m| {
        let (gain, offset);
        gain = m.scale.unwrap_or(1.0);
        offset = 0.5;
        let level;
        match m.labels[1] {
            0 | 1 => level = x[0] * gain,
            other if other > 5 => level = offset,
            _ => unreachable!("label {}", m.labels[1]),
        }
        level * level * x[1]
    }
    borrows_of_data_across_branches: |x, m| {
        let row = if x[0] > 0.0 { &m.rows[0] } else { &m.rows[1] };
        let tail = if x[1] > 0.0 { &row[1..] } else { &m.rows[2] };
        let name = if x[2] > 1.0 { "a" } else { "b" };
        let text = format!("{name}{}", x.len());
        tail[1] * x[m.names[&text[..1]]].powi(2) * x[0]
    }
    let_else_and_while_let: |x, m| {
        let Some(scale) = m.scale else { return x[0] };
        let (mut pending, mut total) = (vec![2_usize, 0, 3], 0.0);
        while let Some(i) = pending.pop() {
            let Some(row) = m.rows.get(i) else { continue };
            total += (scale * row[i] * x[i]).sin();
        }
        if let Some(&i) = m.names.get("a") && i > 1 {
            total *= x[i];
        }
        total
    }
    loops_with_values: |x, m| {
        let mut k = 0;
        let found = loop {
            if x[k] > 1.0 {
                break k;
            }
            k += 1;
        };
        let term = 'search: {
            for (i, v) in x.iter().enumerate() {
                if *v < 0.0 {
                    break 'search v * x[i + 1];
                }
            }
            1.0
        };
        term * x[found]
    }
    integer_ranges_of_any_type: |x, m| {
        let mut total = 0.0;
        for k in -1..=2 {
            total += x[0].powi(k) * f64::from(k.abs());
        }
        for k in 0..3_u8 {
            total += f64::from(k + m.labels[usize::from(k)]) * x[k as usize].sin();
        }
        for (letter, v) in ('a'..='c').zip(x) {
            total += f64::from(letter as u32) * 0.01 * v * v;
        }
        total
    }
    a_tuple_that_changes: |x, m| {
        let mut best = (0, f64::NEG_INFINITY);
        for (i, &v) in x.iter().enumerate() {
            if v > best.1 {
                best = (i, v);
            }
        }
        let mut other = (0_usize, 0.0);
        other.1 = x[1] * x[1];
        other.0 += 1;
        best.1 * x[best.0 - other.0] * other.1
    }
    a_best_so_far: |x, m| {
        let mut best = None;
        for v in x {
            if best.is_none_or(|b| v * v < b) {
                best = Some(v * v);
            }
        }
        best.unwrap() * x[0]
    }
    containers_of_arrays: |x, m| {
        let mut points = Vec::new();
        for pair in x.chunks(2) {
            points.push([pair[0], pair[1] * pair[0]]);
        }
        let pairs: Vec<_> = x.iter().map(|v| (v.sin(), 2.0)).collect();
        let rows = [scaled(x, 2.0), scaled(x, x[0])];
        points.iter().map(|p| p[0] * p[1]).sum::<f64>() + pairs[1].0 * rows[1][2]
    }
    closures_on_data_and_on_x: |x, m| {
        let square = |v| v * v;
        let mut calls = 0;
        let mut next = || {
            calls += 1;
            calls
        };
        let index = |name: &str| m.names[name];
        square(x[next()]) + square(2.0) * x[index("a")] + x.iter().copied().map(square).map(f64::sin).sum::<f64>()
    }
    an_iterator_that_is_used_twice: |x, m| {
        let mut values = m.rows.iter().flatten();
        let first: f64 = values.by_ref().take(3).zip(x).map(|(a, b)| a * b * b).sum();
        let mut second = 0.0;
        for (b, a) in x.iter().zip(&mut values) {
            second += a * b;
        }
        first * second * values.next().unwrap()
    }
    a_map_with_state: |x, m| {
        let mut level = 0.3;
        let path: Vec<f64> = x.iter().map(|v| {
            level = (level * v).cos();
            level
        }).collect();
        let mut other = x[0];
        let late: f64 = m.rows[0].iter().map(|r| {
            other *= r;
            other
        }).skip(2).sum();
        path[3] * late + level
    }
    items_inside_the_body: |x, m| {
        use std::f64::consts::*;
        const WEIGHTS: [f64; 2] = [0.5, 2.0];
        fn gain(i: usize) -> f64 {
            WEIGHTS[i % 2]
        }
        (0..x.len()).map(|i| gain(i) * (PI * x[i]).cos()).sum::<f64>() * split(x[0]).0
    }
    data_moved_into_a_loop: |x, m| {
        let owned: Vec<String> = m.names.keys().cloned().collect();
        let mut total = 0.0;
        for (name, v) in owned.into_iter().zip(x.to_vec()) {
            let bytes = name.into_bytes();
            total += v * v * f64::from(bytes[0]) / 100.0;
        }
        total
    }
    references_to_numbers: |x, m| {
        let (a, mut b) = (&x[0], x[1]);
        let c = &mut b;
        *c *= a;
        let chosen = if *a > 0.0 { a } else { &m.rows[0][0] };
        let mut data = m.rows[0].clone();
        let first = &mut data[0];
        *first += 1.0;
        b * chosen * data[0]
    }
    a_borrowed_buffer_of_data: |x, m| {
        let mut data = m.rows[0].clone();
        {
            let view = &mut data[1..];
            view[0] = x[0] * x[1];
        }
        data.iter().map(|v| v * v).sum()
    }
}
