//! Values that borrow and may have a destructor: guards of cells and opaque iterators. And
//! borrows that are coerced.

use blockopt::differentiable;
use std::cell::RefCell;

#[differentiable]
fn decay(p: &[f64], curve: &mut [f64]) {
    for (i, point) in curve.iter_mut().enumerate() {
        *point = p[0] * (p[1] * i as f64).exp();
    }
}

#[differentiable]
struct Fit {
    seen: Vec<f64>,
    scratch: RefCell<Vec<f64>>,
}

#[differentiable]
impl Fit {
    fn cost(&self, p: &[f64]) -> f64 {
        let mut curve = self.scratch.borrow_mut();
        decay(p, &mut curve);
        curve.iter().zip(&self.seen).map(|(a, b)| (a - b).powi(2)).sum()
    }
}

struct Table(Vec<usize>);

impl Table {
    fn rows(&self) -> impl Iterator<Item = usize> + '_ {
        self.0.iter().copied()
    }

    fn boxed(&self) -> Box<dyn Iterator<Item = usize> + '_> {
        Box::new(self.rows())
    }
}

#[differentiable]
fn collected(x: &[f64]) -> f64 {
    let table = Table(vec![1, 2]);
    let first: Vec<f64> = table.rows().map(|row| x[row] * x[0]).collect();
    let second: Vec<f64> = x.iter().zip(table.boxed()).map(|(v, row)| v * x[row]).collect();
    first[1] * second[1]
}

#[differentiable]
fn waves(z: f64, rows: impl Iterator<Item = usize>, scale: f64) -> f64 {
    rows.map(|row| scale * (row as f64 * z).sin()).sum()
}

#[differentiable]
fn handed_on(x: &[f64]) -> f64 {
    let table = Table(vec![1, 2]);
    waves(x[0], table.rows(), x[2].exp()) * waves(x[1], Table(vec![3]).rows(), x[3].exp())
}

#[differentiable]
fn doubled(z: &[f64]) -> impl Iterator<Item = f64> + '_ {
    z.iter().map(|v| 2.0 * v)
}

#[differentiable]
fn returned(x: &[f64]) -> f64 {
    let own = vec![x[0] * x[1], x[2]];
    let total: f64 = doubled(&own).sum();
    total * total
}

#[differentiable]
fn scanned(x: &[f64]) -> f64 {
    let widths: Vec<f64> = x.iter().map(|v| v.exp()).collect();
    let running = widths.iter().scan(0.0, |sum, width| {
        *sum += width;
        Some(*sum)
    });
    let edges: Vec<f64> = std::iter::once(0.0).chain(running).collect();
    edges[2] * edges[4]
}

trait Weight {
    fn weight(&self) -> f64;
}

impl Weight for Table {
    fn weight(&self) -> f64 {
        self.0.len() as f64
    }
}

#[differentiable]
fn weighed(z: f64, own: &dyn Weight, more: Option<&[usize]>) -> f64 {
    z.powf(own.weight() + more.unwrap_or_default().len() as f64)
}

#[differentiable]
fn through_a_box(x: &[f64]) -> f64 {
    weighed(x[0], &*Box::new(Table(vec![1, 2])), None)
}

#[differentiable]
fn coerced_argument(x: &[f64], table: &Table) -> f64 {
    weighed(x[0], table, Some(&table.0))
}

#[differentiable]
fn coerced_arms(x: &[f64]) -> f64 {
    let (two, three) = ([x[0], x[1]], [x[1], x[2], x[3]]);
    let chosen: &[f64] = if x[0] > 0.5 { &two } else { &three };
    chosen.iter().map(|v| v * v).sum()
}

#[differentiable]
fn coerced_failure(x: &[f64]) -> Result<f64, Box<dyn std::error::Error>> {
    if x[0] < 0.0 { Err(Box::new(std::fmt::Error)) } else { Ok(x[0].sqrt()) }
}

#[differentiable]
fn summed(x: &[f64], table: &Table) -> Option<f64> {
    let scale = table.rows().zip(x).map(|(row, v)| v * x[row]).sum::<f64>();
    let wave = scale * weighed(x.iter().sum(), table, None);
    Some(x.iter().map(|v| (v * wave).sin()).sum())
}

#[test]
fn sums_stay_direct_wherever_their_types_come_from() {
    let table = Table(vec![1, 2]);
    crate::support::check(&summed::objective(&table), &super::X);
    super::assert_direct(summed::objective(&table).engine());
    super::assert_direct(collected::objective().engine());
}

checks! {
    temporary_box: through_a_box::objective();
    argument_that_is_coerced: coerced_argument::objective(&Table(vec![1]));
    arms_that_are_coerced: coerced_arms::objective();
    failure_that_is_coerced: coerced_failure::objective();
    guard: Fit { seen: vec![1.0, 2.0], scratch: RefCell::new(vec![0.0; 2]) }.cost_objective();
    iterator_of_a_local: collected::objective();
    iterator_as_an_argument: handed_on::objective();
    iterator_as_a_result: returned::objective();
    chained_scan: scanned::objective();
}
