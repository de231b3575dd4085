//! Bundle adjustment of 20 cameras and 1,000 points, with the user's own vectors and rotations.
use super::normals;
use blockopt::differentiable;
use std::ops::{Add, Mul, Sub};

const CAMERAS: usize = 20;
const POINTS: usize = 1_000;

#[differentiable]
#[derive(Clone, Copy)]
struct Vec3(f64, f64, f64);

#[differentiable]
impl Add for Vec3 {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1, self.2 + other.2)
    }
}

#[differentiable]
impl Sub for Vec3 {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1, self.2 - other.2)
    }
}

#[differentiable]
impl Mul<f64> for Vec3 {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor, self.2 * factor)
    }
}

#[differentiable]
impl Vec3 {
    fn of(numbers: &[f64]) -> Self {
        Self(numbers[0], numbers[1], numbers[2])
    }

    fn dot(self, other: Self) -> f64 {
        self.0 * other.0 + self.1 * other.1 + self.2 * other.2
    }

    fn cross(self, Self(a, b, c): Self) -> Self {
        Self(self.1 * c - self.2 * b, self.2 * a - self.0 * c, self.0 * b - self.1 * a)
    }

    /// By Rodrigues' formula.
    fn rotated(self, turn: Self) -> Self {
        let squared = turn.dot(turn);
        if squared == 0.0 {
            return self + turn.cross(self);
        }
        let angle = squared.sqrt();
        let (axis, cos) = (turn * (1.0 / angle), angle.cos());
        self * cos + axis.cross(self) * angle.sin() + axis * (axis.dot(self) * (1.0 - cos))
    }
}

#[differentiable]
struct Camera {
    turn: Vec3,
    centre: Vec3,
    focus: f64,
    distortion: [f64; 2],
}

#[differentiable]
impl Camera {
    fn project(&self, point: Vec3) -> (f64, f64) {
        let seen = (point - self.centre).rotated(self.turn);
        let (u, v) = (seen.0 / seen.2, seen.1 / seen.2);
        let squared = u * u + v * v;
        let scale =
            self.focus * (1.0 + squared * (self.distortion[0] + self.distortion[1] * squared));
        (scale * u, scale * v)
    }
}

pub struct Sighting {
    camera: usize,
    point: usize,
    pixel: (f64, f64),
}

#[differentiable]
fn misfit(x: &[f64], sightings: &[Sighting]) -> f64 {
    let (cameras, points) = x.split_at(9 * CAMERAS);
    let cameras: Vec<Camera> = cameras
        .chunks(9)
        .map(|p| Camera {
            turn: Vec3::of(p),
            centre: Vec3::of(&p[3..]),
            focus: p[6],
            distortion: [p[7], p[8]],
        })
        .collect();
    let miss = |sighting: &Sighting| {
        let (u, v) = cameras[sighting.camera].project(Vec3::of(&points[3 * sighting.point..]));
        (u - sighting.pixel.0).powi(2) + (v - sighting.pixel.1).powi(2)
    };
    sightings.iter().map(miss).sum()
}

pub fn run(measure: super::Measure) {
    let pixels = normals(902, 10 * POINTS, 0.1);
    let sighting = |(at, pixel): (usize, &[f64])| Sighting {
        camera: at * 7 % CAMERAS,
        point: at / 5,
        pixel: (pixel[0], pixel[1]),
    };
    let sightings: Vec<Sighting> = pixels.chunks(2).enumerate().map(sighting).collect();
    let mut x = normals(903, 9 * CAMERAS + 3 * POINTS, 0.2);
    x[9 * CAMERAS + 2..].iter_mut().step_by(3).for_each(|depth| *depth += 5.0);
    measure(&misfit::objective(&sightings), &|x| misfit(x, &sightings), &x);
}
