//! Bundle adjustment: finds cameras and points together, from where each camera saw each point.
//!
//! The residuals are all that is written. The solver finds that the points can be eliminated one by
//! one, and is not troubled that the scene as a whole may be moved, turned and scaled.

use blockopt::{Loss, Solver, differentiable};

#[differentiable]
#[derive(Clone, Debug)]
struct Camera {
    /// An axis times an angle.
    rotation: [f64; 3],
    shift: [f64; 3],
    focal_length: f64,
}

#[differentiable]
#[derive(Clone, Debug)]
struct Scene {
    cameras: Vec<Camera>,
    points: Vec<[f64; 3]>,
}

struct Observation {
    camera: usize,
    point: usize,
    pixel: [f64; 2],
}

/// Turns the point by Rodrigues' formula, and projects it through a pinhole.
#[differentiable]
fn project(camera: &Camera, p: [f64; 3]) -> [f64; 2] {
    let w = camera.rotation;
    let angle = (w[0] * w[0] + w[1] * w[1] + w[2] * w[2]).sqrt();
    let (sin, cos) = angle.sin_cos();
    let across = [w[1] * p[2] - w[2] * p[1], w[2] * p[0] - w[0] * p[2], w[0] * p[1] - w[1] * p[0]];
    let along = (w[0] * p[0] + w[1] * p[1] + w[2] * p[2]) * (1.0 - cos) / (angle * angle);
    let seen: [f64; 3] = std::array::from_fn(|k| {
        cos * p[k] + sin / angle * across[k] + along * w[k] + camera.shift[k]
    });
    [camera.focal_length * seen[0] / seen[2], camera.focal_length * seen[1] / seen[2]]
}

#[differentiable]
fn reprojection(scene: &Scene, observations: &[Observation]) -> Vec<f64> {
    let mut misses = Vec::with_capacity(2 * observations.len());
    for seen in observations {
        let [u, v] = project(&scene.cameras[seen.camera], scene.points[seen.point]);
        misses.push(u - seen.pixel[0]);
        misses.push(v - seen.pixel[1]);
    }
    misses
}

/// Twelve cameras around a cloud of points, with half a pixel of noise and one wrong match in fifty.
/// Returns the observations, and a rough scene to start from.
fn survey(points: usize) -> (Vec<Observation>, Scene) {
    let mut phase = 0.0_f64;
    let mut noise = |size: f64| {
        phase += 1.0;
        size * (phase * phase).sin()
    };
    let camera = |k: u32| Camera {
        rotation: [noise(0.3), 0.5 * f64::from(k) - 2.7, noise(0.3)],
        shift: [noise(1.0), noise(1.0), 10.0 + noise(2.0)],
        focal_length: 800.0,
    };
    let cameras = (0..12).map(camera).collect();
    let mut scene =
        Scene { cameras, points: (0..points).map(|_| [3.0; 3].map(&mut noise)).collect() };
    let mut observations = Vec::new();
    for (point, camera) in (0..6 * points).map(|k| (k / 6, (k / 6 + k % 6) % 12)) {
        let error = if observations.len() % 50 == 0 { 30.0 } else { 0.5 };
        let pixel = project(&scene.cameras[camera], scene.points[point]).map(|u| u + noise(error));
        observations.push(Observation { camera, point, pixel });
    }
    scene.points.as_flattened_mut().iter_mut().for_each(|p| *p += noise(0.1));
    scene.cameras.iter_mut().for_each(|camera| camera.focal_length += noise(30.0));
    (observations, scene)
}

fn main() -> Result<(), blockopt::Error> {
    let (observations, start) = survey(2_000);
    let model = reprojection::vector(&observations);
    let fit = Solver::new().loss(Loss::SoftL1(1.0)).fit(&model, &start)?;
    println!("{}", fit.solution.message());
    let lengths = Vec::from_iter(fit.parameters.cameras.iter().map(|camera| camera.focal_length));
    println!("The focal lengths, which are truly 800: {lengths:.1?}");
    Ok(())
}

#[test]
fn the_focal_lengths_are_found() {
    let (observations, start) = survey(400);
    let model = reprojection::vector(&observations);
    let fit = Solver::new().loss(Loss::SoftL1(1.0)).fit(&model, &start).unwrap();
    assert!(fit.solution.converged() && model.engine() == blockopt::Engine::Direct);
    assert!(fit.parameters.cameras.iter().all(|camera| (camera.focal_length - 800.0).abs() < 4.0));
}
