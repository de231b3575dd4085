//! Marked structs and enums, with their methods and operators.

use blockopt::differentiable;
use std::ops::{Add, AddAssign, Index, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[differentiable]
pub struct Vec3 {
    pub x: f64,
    pub y: f64,
    pub z: f64,
}

#[differentiable]
impl Vec3 {
    const UP: Self = Self { x: 0.0, y: 0.0, z: 1.0 };

    pub fn new(x: f64, y: f64, z: f64) -> Self {
        Self { x, y, z }
    }

    pub fn dot(self, other: Vec3) -> f64 {
        self.x * other.x + self.y * other.y + self.z * other.z
    }

    pub fn cross(&self, o: &Self) -> Self {
        let Self { x, y, z } = *self;
        Vec3::new(y * o.z - z * o.y, z * o.x - x * o.z, x * o.y - y * o.x)
    }

    pub fn len(&self) -> f64 {
        self.dot(*self).sqrt()
    }

    pub fn normalise(&mut self) {
        *self = *self * (1.0 / self.len());
    }

    pub fn max(self, other: Self) -> Self {
        Self { x: self.x.max(other.x), ..self }
    }
}

#[differentiable]
impl Add for Vec3 {
    type Output = Self;
    fn add(self, o: Self) -> Self::Output {
        Self { x: self.x + o.x, y: self.y + o.y, z: self.z + o.z }
    }
}

#[differentiable]
impl Sub<&Vec3> for &Vec3 {
    type Output = Vec3;
    fn sub(self, o: &Vec3) -> Vec3 {
        *self + -*o
    }
}

#[differentiable]
impl Neg for Vec3 {
    type Output = Vec3;
    fn neg(self) -> Vec3 {
        -1.0 * self
    }
}

#[differentiable]
impl Mul<f64> for Vec3 {
    type Output = Vec3;
    fn mul(self, s: f64) -> Vec3 {
        Vec3::new(self.x * s, self.y * s, self.z * s)
    }
}

#[differentiable]
impl Mul<Vec3> for f64 {
    type Output = Vec3;
    fn mul(self, v: Vec3) -> Vec3 {
        v * self
    }
}

#[differentiable]
impl AddAssign for Vec3 {
    fn add_assign(&mut self, o: Self) {
        self.x += o.x;
        self.y += o.y;
        self.z += o.z;
    }
}

#[differentiable]
impl Index<usize> for Vec3 {
    type Output = f64;
    fn index(&self, i: usize) -> &f64 {
        [&self.x, &self.y, &self.z][i]
    }
}

#[differentiable]
impl From<[f64; 3]> for Vec3 {
    fn from([x, y, z]: [f64; 3]) -> Self {
        Self { x, y, z }
    }
}

#[differentiable]
impl std::iter::Sum for Vec3 {
    fn sum<I: Iterator<Item = Self>>(items: I) -> Self {
        items.fold(Self::default(), |all, next| all + next)
    }
}

#[differentiable]
impl std::fmt::Display for Vec3 {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "({}, {}, {})", self.x, self.y, self.z)
    }
}

#[differentiable]
fn geometry(x: &[f64], anchors: &[Vec3]) -> f64 {
    let p = Vec3::new(x[0], x[1], 1.0);
    let q: Vec3 = [x[2], 0.5, x[3]].into();
    let mut force = Vec3::default();
    for anchor in anchors {
        let mut towards = anchor - &p;
        towards.normalise();
        force += x[3] * towards + Vec3::UP;
    }
    let centre: Vec3 = anchors.iter().map(|&a| a * x[2]).sum();
    let Vec3 { x: across, .. } = Vec3::UP.cross(&q).max(Vec3::from([x[0], x[0], 0.0]));
    assert!(p != q && format!("{p} {q:?}").contains("0.5"));
    force.len() + anchors[0].dot(p) * centre[1] + Vec3::dot(q, p) * across
}

#[differentiable]
#[derive(Clone)]
struct Layer<'a, const N: usize> {
    weights: &'a [f64],
    bias: [f64; N],
    activation: Activation,
    name: String,
}

#[differentiable]
#[derive(Clone, Copy)]
enum Activation {
    Identity,
    Leaky(f64),
    Swish { sharpness: f64 },
}

#[differentiable]
impl Activation {
    fn apply(&self, z: f64) -> f64 {
        match *self {
            Self::Identity => z,
            Self::Leaky(slope) if slope.abs() < 1.0 && z < 0.0 => slope * z,
            Self::Leaky(_) => z,
            Self::Swish { sharpness } => z / (1.0 + (-sharpness * z).exp()),
        }
    }
}

#[differentiable]
impl<const N: usize> Layer<'_, N> {
    fn forward(&self, input: f64) -> [f64; N] {
        std::array::from_fn(|i| self.activation.apply(self.weights[i] * input + self.bias[i]))
    }
}

#[differentiable]
fn network(x: &[f64], inputs: &[f64]) -> f64 {
    let kinds =
        [Activation::Identity, Activation::Leaky(x[3]), Activation::Swish { sharpness: x[2] }];
    let mut total = 0.0;
    for activation in kinds {
        let layer = Layer { weights: &x[..2], bias: [0.1, x[3]], activation, name: "one".into() };
        total += inputs.iter().map(|&t| layer.clone().forward(t)[1].powi(2)).sum::<f64>();
        if let Activation::Swish { sharpness } = activation
            && sharpness.sqrt() > 1.0
        {
            total *= sharpness;
        }
        total /= layer.name.len() as f64;
    }
    total
}

#[differentiable]
struct Metres(f64);

#[differentiable]
struct Body {
    position: Vec3,
    trail: Vec<f64>,
    steps: usize,
}

trait Energy {
    type Output;
    fn energy(&self, gravity: f64) -> Self::Output;
}

#[differentiable]
impl Energy for Body {
    type Output = f64;
    fn energy(&self, gravity: f64) -> Self::Output {
        gravity * self.position.z + self.trail.iter().map(|v| v * v).sum::<f64>()
    }
}

#[differentiable]
fn advance(body: &mut Body, Metres(rise): Metres) {
    let Body { position, trail, steps } = body;
    position.z *= rise;
    trail.push(position.z);
    trail.push(1.0);
    *steps += 1;
}

#[differentiable]
fn simulation(x: &[f64]) -> f64 {
    let trail = x.iter().map(|v| v.sin()).collect();
    let mut bodies = vec![Body { position: Vec3::UP, trail: Vec::new(), steps: 0 }];
    bodies.push(Body { position: Vec3::UP, trail, steps: 0 });
    for body in &mut bodies {
        while body.steps < 2 {
            advance(body, Metres(x[body.steps]));
        }
    }
    bodies[0].position.x = 2.0;
    bodies.iter().map(|body| body.energy(9.81)).sum()
}

#[differentiable]
struct Decay {
    times: Vec<f64>,
    rate: f64,
}

#[differentiable]
impl Decay {
    fn at(&self, t: f64) -> f64 {
        (-self.rate * t).exp()
    }

    fn misfit(&self, x: &[f64]) -> f64 {
        let trial = Self { times: self.times.clone(), rate: x[0] };
        self.times.iter().map(|&t| (x[1] * trial.at(t) - self.at(t)).powi(2)).sum()
    }
}

checks! {
    of_geometry: geometry::objective(&[Vec3::new(1.0, 2.0, 3.0), Vec3::UP * 2.0]);
    of_network: network::objective(&[1.0, -2.0]);
    of_simulation: simulation::objective();
    of_a_marked_block: Decay { times: vec![0.5, 1.0], rate: 0.3 }.misfit_objective();
}
