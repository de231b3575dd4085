//! Containers that are changed in place.

use blockopt::differentiable;
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap, VecDeque};

#[differentiable]
fn vectors(x: &[f64], data: &[f64]) -> f64 {
    let mut v = Vec::<f64>::new();
    v.push(1.0);
    v.extend_from_slice(x);
    v.extend(data);
    v.extend([0.5, 0.25]);
    v.insert(1, x[0] * x[1]);
    v.retain(|e| *e > -0.35);
    v.resize(12, 0.1);
    v.rotate_left(2);
    let removed = v.remove(0);
    let mut w: Vec<f64> = vec![0.0; 4];
    w.copy_from_slice(x);
    w[..2].copy_from_slice(&[3.0, 4.0]);
    w.sort_unstable_by(|a, b| b.partial_cmp(a).unwrap());
    let mut tail = vec![5.0];
    w.append(&mut tail);
    *w.last_mut().unwrap() *= x[3];
    if let Some(first) = w.first_mut() {
        *first = 0.5;
    }
    let (left, right) = w.split_at_mut(2);
    left[0] += right[0];
    removed * v.iter().zip(&w).map(|(a, b)| a * b).sum::<f64>()
}

#[differentiable]
fn elimination(x: &[f64]) -> f64 {
    let n = 3;
    let mut a: Vec<Vec<f64>> =
        (0..n).map(|i| (0..n).map(|j| 1.0 / (1 + i + j) as f64).collect()).collect();
    let mut b = vec![1.0; n];
    for (i, row) in a.iter_mut().enumerate() {
        row[i] += x[i];
    }
    for k in 0..n {
        let pivot = (k..n).max_by(|&i, &j| a[i][k].abs().total_cmp(&a[j][k].abs())).unwrap();
        a.swap(k, pivot);
        b.swap(k, pivot);
        for i in k + 1..n {
            let factor = a[i][k] / a[k][k];
            for j in k..n {
                a[i][j] -= factor * a[k][j];
            }
            b[i] -= factor * b[k];
        }
    }
    b[n - 1] * a[n - 1][n - 1]
}

#[differentiable]
fn maps(x: &[f64], groups: &[&str], priors: &HashMap<String, f64>) -> f64 {
    let mut sums: BTreeMap<&str, f64> = BTreeMap::new();
    let mut members = BTreeMap::new();
    for (group, v) in groups.iter().zip(x) {
        *sums.entry(group).or_insert(0.0) += v;
        members.entry(*group).or_insert_with(Vec::new).push(*v);
    }
    sums.insert("spare", 1.0);
    let by_index: HashMap<usize, f64> = x.iter().copied().enumerate().collect();
    let mut total = by_index[&1] * by_index.get(&7).unwrap_or(&2.0);
    for (group, sum) in &sums {
        total += (sum - priors.get(*group).copied().unwrap_or(0.0)).powi(2);
    }
    total + members.values().map(|all| all.iter().product::<f64>()).sum::<f64>()
}

#[differentiable]
fn queues_and_cells(x: &[f64]) -> f64 {
    let mut window: VecDeque<f64> = VecDeque::from(vec![0.0; 2]);
    let (total, history) = (Cell::new(0.0), RefCell::new(vec![1.0]));
    let mut ranked: Vec<(usize, f64)> = Vec::new();
    for (i, &v) in x.iter().enumerate() {
        window.push_back(v);
        let old = window.pop_front().unwrap();
        total.set(total.get() + old * v);
        history.borrow_mut().push(v * v);
        ranked.push((i, v.abs()));
    }
    ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
    let boxed: Box<[f64]> = x.into();
    let last = history.borrow()[4];
    total.get() * last + x[ranked[0].0] * ranked[1].1 * *Box::new(boxed[0])
}

checks! {
    of_vectors: vectors::objective(&[2.0, 3.0]);
    of_elimination: elimination::objective();
    of_maps: maps::objective(&["a", "b", "a", "b"], &HashMap::from([("a".to_owned(), 0.5)]));
    of_queues_and_cells: queues_and_cells::objective();
}
