//! Structs, enums, closures and iterators on the direct engine.

use crate::check_direct;
use blockopt::differentiable;
use std::iter;
use std::ops::{AddAssign, Mul, Neg, Sub};

const X: [f64; 4] = [0.7, -0.4, 1.3, 0.25];

#[differentiable]
#[derive(Clone, Copy)]
struct Arrow(f64, f64);

#[differentiable]
impl Sub<&Arrow> for &Arrow {
    type Output = Arrow;
    fn sub(self, other: &Arrow) -> Arrow {
        Arrow(self.0 - other.0, self.1 - other.1)
    }
}

#[differentiable]
impl Mul<Arrow> for f64 {
    type Output = Arrow;
    fn mul(self, arrow: Arrow) -> Arrow {
        Arrow(self * arrow.0, self * arrow.1)
    }
}

#[differentiable]
impl Neg for Arrow {
    type Output = Self;
    fn neg(self) -> Self {
        -1.0 * self
    }
}

#[differentiable]
impl AddAssign for Arrow {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
        self.1 += other.1;
    }
}

#[differentiable]
#[derive(Clone)]
enum Drag {
    None,
    Linear(f64),
    Table { knots: Vec<f64> },
}

#[differentiable]
#[derive(Clone)]
struct Body<'a> {
    at: Arrow,
    drag: Drag,
    gains: &'a [f64],
    trail: Vec<Arrow>,
    name: String,
}

#[differentiable]
impl Body<'_> {
    fn damping(&self) -> f64 {
        match &self.drag {
            Drag::None => 1.0,
            Drag::Linear(rate) => (-rate).exp(),
            Drag::Table { knots } => knots[self.trail.len() % 2].cos(),
        }
    }

    fn advance(&mut self, towards: &Arrow) -> f64 {
        let step = self.damping() * self.gains[1] * (towards - &self.at);
        self.trail.push(-step);
        self.at += step;
        step.0 * step.1
    }
}

#[test]
fn nested_types_with_methods_and_operators() {
    #[differentiable]
    fn flock(x: &[f64], goal: &Arrow) -> f64 {
        let (at, name) = (Arrow(x[0], 1.0), String::from("first"));
        let first = Body { at, drag: Drag::None, gains: &x[2..], trail: Vec::new(), name };
        let mut leader = Body { drag: Drag::Linear(x[1]), ..first.clone() };
        let mut bodies =
            vec![Body { drag: Drag::Table { knots: x.to_vec() }, ..first.clone() }, first];
        let mut work = 0.0;
        for _ in 0..20 {
            work += leader.advance(goal);
            for body in &mut bodies {
                body.advance(&leader.at);
            }
        }
        let trails = bodies.iter().flat_map(|body| body.trail.iter());
        work * leader.name.len() as f64 + trails.map(|Arrow(a, b)| a * b).sum::<f64>()
    }
    check_direct(&flock::objective(&Arrow(2.0, -1.0)), &X);
}

#[test]
fn helpers_that_take_closures() {
    #[differentiable]
    fn euler<const N: usize>(rate: &impl Fn(&[f64; N]) -> [f64; N], y: [f64; N]) -> [f64; N] {
        let slope = rate(&y);
        std::array::from_fn(|i| y[i] + 0.1 * slope[i])
    }
    #[differentiable]
    fn repeat<F: Fn(&[f64; 2]) -> [f64; 2]>(rate: F, mut y: [f64; 2], steps: usize) -> [f64; 2] {
        for _ in 0..steps {
            let slope = rate(&y);
            y = [y[0] + 0.1 * slope[0], y[1] + 0.1 * slope[1]];
        }
        y
    }
    #[differentiable]
    fn swing(x: &[f64]) -> f64 {
        let stiffness = x[0].exp();
        let [a, b] = repeat(|y| [y[1], -stiffness * y[0].sin() - x[1] * y[1]], [x[2], 0.0], 12);
        let free = repeat(|y| [y[0] * y[1], 1.0], [a, x[3]].map(f64::tanh), 3);
        let next = euler(&|y: &[f64; 2]| [y[1] * stiffness, y[0]], free);
        next[0] * b
    }
    check_direct(&swing::objective(), &X);
}

#[test]
fn iterators_and_nested_vectors() {
    #[differentiable]
    fn shifted(row: &mut [f64], by: f64) {
        row.iter_mut().for_each(|entry| *entry = (*entry + by).sin());
    }
    #[differentiable]
    fn grid(x: &[f64]) -> f64 {
        let padded = iter::once(0.5).chain(x.iter().copied()).chain(iter::once(x[0] * x[1]));
        let line: Vec<f64> = padded.enumerate().map(|(i, v)| v * i as f64).collect();
        let mut rows = vec![line; 3];
        shifted(&mut rows[1][2..5], x[2]);
        let (head, tail) = rows[2].split_at_mut(2);
        tail[1] *= head[1];
        rows[0][..2].copy_from_slice(&x[2..]);
        let products = rows[0].iter().rev().zip(&rows[1]).map(|(a, b)| a * b);
        products.sum::<f64>() * rows.iter().flatten().fold(0.0, |all, v| 0.5 * all + v * v)
    }
    check_direct(&grid::objective(), &X);
}

#[test]
fn the_ends_of_a_slice() {
    #[differentiable(direct)]
    fn ends(x: &[f64]) -> f64 {
        let [a, b, rest @ ..] = x else { return 0.0 };
        let (first, tail) = x.split_first().unwrap();
        let (&last, front) = tail.split_last().expect("x has four entries");
        let count = dbg!(x.len());
        a * rest[1] * b + first * last * front[1] * rest.iter().sum::<f64>() * x[count - 2]
    }
    check_direct(&ends::objective(), &X);
}

#[test]
fn elements_change_their_order() {
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        let (mut lags, mut all) = ([0.0; 3], x.to_vec());
        for (v, next) in x.iter().zip(x.iter().cycle().skip(1)) {
            lags.rotate_right(1);
            lags[0] = (v * lags[1] + next).sin();
            all.rotate_left(2);
            all[1..].rotate_right(1);
            all[0] *= lags[2].cos();
            all[..4].reverse();
        }
        lags.reverse();
        lags.rotate_left(1);
        all.iter().zip(lags).map(|(a, b)| a * b.exp()).sum()
    }
    check_direct(&f::objective(), &crate::wave(5));
}

#[test]
fn an_absent_number_has_a_default() {
    #[differentiable]
    fn f(x: &[f64], floor: Option<f64>) -> f64 {
        let mut total = floor.map_or(x[0], |floor| floor * x[1]);
        for i in 0..x.len() {
            let next = x.get(i + 1).copied().unwrap_or(x[0] * x[1]);
            total += next * x.get(i + 2).map_or(0.5, |v| (v * next).sin());
        }
        total
    }
    for floor in [None, Some(2.0)] {
        check_direct(&f::objective(floor), &crate::wave(4));
    }
}

#[test]
fn a_closure_takes_a_struct_by_value() {
    #[differentiable]
    #[derive(Clone, Copy)]
    struct Arrow(f64, f64);
    #[differentiable]
    impl Arrow {
        fn len(&self) -> f64 {
            self.0.hypot(self.1)
        }
    }
    #[differentiable]
    fn twice<F: Fn(f64, Arrow) -> Arrow>(step: &F, start: Arrow) -> Arrow {
        step(1.0, step(0.5, start))
    }
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        let step = |t: f64, a: Arrow| Arrow(a.1 * x[0], (t * a.0).sin());
        (0..x.len()).map(|i| twice(&step, Arrow(x[i], x[1])).len()).sum::<f64>()
    }
    check_direct(&f::objective(), &crate::wave(3));
}
