//! Helpers, marked and not, wherever they are declared.

use blockopt::differentiable;

mod physics {
    use blockopt::differentiable;

    pub type Real = f64;
    pub type Point = [Real; 2];

    #[differentiable]
    pub fn distance(a: Point, b: &Point) -> Real {
        (a[0] - b[0]).hypot(a[1] - b[1])
    }

    pub fn basis(t: f64, order: usize) -> f64 {
        t.powi(order as i32)
    }
}

use physics::distance as gap;

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn fill_grid(out: &mut Vec<f64>, step: f64) {
    out.extend((0..4).map(|i| step * f64::from(i)));
}

/// The first parameter is the data here, and goes on to an unmarked function.
#[differentiable]
fn model(t: f64, p: &[f64]) -> f64 {
    p.iter().enumerate().map(|(k, c)| c * physics::basis(t, k)).sum()
}

#[differentiable]
fn regression(x: &[f64], times: &Vec<f64>, step: f64) -> f64 {
    let centre = mean(times);
    let mut grid = Vec::new();
    fill_grid(&mut grid, step);
    let spread = mean(&times.iter().map(|t| (t - centre).abs()).collect::<Vec<_>>());
    let misfit: f64 =
        times.iter().zip(&grid).map(|(t, y)| (model(t - centre, x) - y).powi(2)).sum();
    misfit / spread + gap([x[0], 1.0], &[0.0, x[1]]) + physics::distance([0.0; 2], &[x[2], x[3]])
}

#[differentiable]
fn normalise(v: &mut [f64]) {
    let length = v.iter().map(|e| e * e).sum::<f64>().sqrt();
    v.iter_mut().for_each(|e| *e /= length);
}

#[differentiable]
fn accumulate(total: &mut f64, (value, weight): (f64, f64)) {
    *total += weight * value;
}

#[differentiable]
fn twice_normalised(v: &mut [f64], shift: f64) {
    normalise(v);
    v[0] += shift;
    normalise(v);
}

#[differentiable]
fn halves<'a>(x: &'a [f64], _label: &str) -> (&'a [f64], &'a [f64]) {
    x.split_at(x.len() / 2)
}

#[differentiable]
fn first_of<const N: usize>(x: &[f64]) -> [f64; N] {
    std::array::from_fn(|i| x[i])
}

#[differentiable]
fn outputs(x: &[f64]) -> f64 {
    let mut rows = vec![vec![1.0, 2.0]; 2];
    let mut total = 0.0;
    for (row, v) in rows.iter_mut().zip(x) {
        twice_normalised(row, *v);
        accumulate(&mut total, (row[0], 2.0));
    }
    let (front, back) = halves(x, "x");
    let [a, b] = first_of::<2>(back);
    total * front[1]
        + a * b * gap(first_of(x), &[gap([a, 0.0], &[0.0, gap([b, a], &[1.0; 2])]), 0.0])
}

#[differentiable]
fn is_even(n: u32, v: f64) -> f64 {
    if n == 0 { v } else { is_odd(n - 1, v.sin()) }
}

#[differentiable]
fn is_odd(n: u32, v: f64) -> f64 {
    if n == 0 { -v } else { v * is_even(n - 1, v.cos()) }
}

#[differentiable]
fn recursion(x: Vec<f64>) -> f64 {
    is_even(4, x[0] * x[1])
}

struct Kernel<'a, T> {
    widths: &'a [T],
}

impl<T: Copy + Into<f64>> Kernel<'_, T> {
    /// Nothing in it says that it is an associated function.
    #[differentiable]
    fn bell(z: f64) -> f64 {
        (-0.5 * z * z).exp()
    }

    fn width(&self, i: usize, factor: f64) -> f64 {
        factor * self.widths[i].into()
    }

    /// It has the name of a library method.
    #[differentiable]
    fn get(&self, v: f64, i: usize, factor: f64) -> f64 {
        Self::bell(v / self.width(i, factor))
    }

    #[differentiable]
    fn cost(&self, x: &[f64], factor: f64) -> f64 {
        (0..2).map(|i| self.get(x[i], i, factor)).product()
    }
}

#[differentiable]
fn through_pointers(x: &[f64], kernels: &[Box<Kernel<'_, f32>>], factor: f64) -> f64 {
    kernels.iter().map(|kernel| kernel.cost(x, factor) * kernel.width(0, factor)).sum()
}

mod spring {
    #[blockopt::differentiable(name = spring_energy)]
    pub fn spring(x: &[f64]) -> f64 {
        x[0] * x[0] * x[1]
    }
}

pub use spring::{spring, spring_energy};

#[test]
fn a_function_may_share_its_name_with_its_module() {
    crate::support::check_value(&spring_energy::objective(), &[2.0, 3.0], spring(&[2.0, 3.0]));
}

checks! {
    of_regression: regression::objective(&vec![0.0, 0.5, 1.5, 2.0], 0.3);
    of_outputs: outputs::objective();
    of_recursion: recursion::objective();
    of_methods: Kernel { widths: &[1.0_f32, 2.0] }.cost_objective(1.5);
    of_through_pointers: through_pointers::objective(&[Box::new(Kernel { widths: &[1.0, 2.0] })], 0.8);
}
