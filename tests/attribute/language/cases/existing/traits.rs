//! The user's own traits, through a bound or `dyn`.

use blockopt::differentiable;

#[differentiable]
trait Curve {
    fn name(&self) -> &'static str {
        "curve"
    }

    fn parameters(&self) -> usize {
        2
    }

    fn at(&self, p: &[f64], t: f64) -> f64;

    fn miss(&self, p: &[f64], (t, y): (f64, f64)) -> f64 {
        self.at(p, t) - y
    }

    fn weighted(&self, weight: impl Fn(f64) -> f64, p: &[f64]) -> f64
    where
        Self: Sized,
    {
        weight(self.at(p, 0.5))
    }
}

#[differentiable]
struct Sigmoid {
    ceiling: f64,
}

#[differentiable]
impl Curve for Sigmoid {
    fn parameters(&self) -> usize {
        3
    }

    fn at(&self, p: &[f64], t: f64) -> f64 {
        self.ceiling / (1.0 + (p[0] * (p[1] - t)).exp())
    }
}

struct Decay;

#[differentiable]
impl Curve for Decay {
    fn name(&self) -> &'static str {
        "decay"
    }

    fn at(&self, p: &[f64], t: f64) -> f64 {
        p[0] * (p[1] * t).exp()
    }

    fn miss(&self, p: &[f64], point: (f64, f64)) -> f64 {
        (self.at(p, point.0) / point.1).ln()
    }
}

struct Line;

impl Curve for Line {
    #[differentiable]
    fn at(&self, p: &[f64], t: f64) -> f64 {
        p[0] + p[1] * t
    }
}

#[differentiable]
impl<C: Curve> Curve for (C, C) {
    fn at(&self, p: &[f64], t: f64) -> f64 {
        self.0.at(p, t) * self.1.at(&p[2..], t)
    }
}

#[differentiable]
fn by_bound<C: Curve>(p: &[f64], curve: &C) -> f64 {
    POINTS.iter().map(|&point| curve.miss(p, point).powi(2)).sum()
}

#[differentiable]
fn by_object(p: &[f64], curves: &[Box<dyn Curve>]) -> f64 {
    curves.iter().map(|curve| curve.at(p, 0.5) * curve.name().len() as f64).product()
}

#[differentiable]
fn height(curve: &dyn Curve, p: &[f64]) -> f64 {
    curve.at(&p[..curve.parameters()], 1.0)
}

#[differentiable]
fn model_from_x(x: &[f64], fixed: &Sigmoid) -> f64 {
    let free = Sigmoid { ceiling: x[2] * x[3] };
    by_bound(x, &free) + height(&free, x) * height(fixed, x)
}

#[differentiable]
fn by_path(x: &[f64]) -> f64 {
    Line::at(&Line, x, 2.0) * Decay::at(&Decay, x, 2.0)
        + <Line as Curve>::miss(&Line, x, (1.0, 2.0))
}

#[differentiable]
fn with_closure(x: &[f64], curve: &impl Curve) -> f64 {
    curve.weighted(|v| (v * x[2]).sin(), x)
}

struct Filter(f64);

impl Filter {
    #[differentiable]
    fn apply(&self, z: f64) -> f64 {
        (self.0 * z).tanh()
    }
}

#[differentiable]
struct Gain(f64);

#[differentiable]
impl Gain {
    fn apply(&self, z: f64) -> f64 {
        self.0 * z
    }
}

#[differentiable]
fn applies(x: &[f64], filters: &[Filter], gain: &Gain) -> f64 {
    let (first, own) = (Filter(0.5), Gain(x[3]));
    let start = first.apply(x[0]) + gain.apply(x[1]) * own.apply(2.0);
    let mut total = 0.0;
    for filter in filters {
        let smooth = filter.apply(x[2]);
        total += smooth * filter.0;
    }
    filters.iter().fold(start, |z, filter| filter.apply(z)) * total
}

const POINTS: [(f64, f64); 3] = [(0.0, 0.2), (1.0, 1.1), (3.0, 2.9)];

checks! {
    marked_type: by_bound::objective(&Sigmoid { ceiling: 3.0 });
    unmarked_type: by_bound::objective(&Decay);
    marked_method: by_bound::objective(&Line);
    generic_block: by_bound::objective(&(Line, Line));
    objects: by_object::objective(&[Box::new(Decay), Box::new(Line), Box::new(Sigmoid { ceiling: 2.0 })]);
    model_that_depends_on_x: model_from_x::objective(&Sigmoid { ceiling: 3.0 });
    paths: by_path::objective();
    closure: with_closure::objective(&Decay);
    own_objective: Line.at_objective(2.0);
    a_method_named_apply: applies::objective(&[Filter(0.3), Filter(1.2)], &Gain(2.0));
}
