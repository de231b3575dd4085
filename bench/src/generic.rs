//! The six workloads over any float type, for libraries that work by operator overloading.

use num_traits::Float;

fn c<T: Float>(value: f64) -> T {
    T::from(value).expect("an f64 fits every float type here")
}

fn sigmoid<T: Float>(z: T) -> T {
    T::one() / (T::one() + (-z).exp())
}

pub fn rosenbrock<T: Float>(x: &[T]) -> T {
    x.windows(2).fold(T::zero(), |sum, w| {
        sum + c::<T>(100.0) * (w[1] - w[0] * w[0]).powi(2) + (T::one() - w[0]).powi(2)
    })
}

pub fn logistic<T: Float>(x: &[T], features: &[f64], labels: &[f64]) -> T {
    let mut loss = T::zero();
    for (row, &label) in features.chunks_exact(x.len()).zip(labels) {
        let z = c::<T>(-label) * row.iter().zip(x).fold(T::zero(), |sum, (&a, &w)| sum + w * c(a));
        loss = loss + if z > T::zero() { z + (-z).exp().ln_1p() } else { z.exp().ln_1p() };
    }
    let ridge = x.iter().fold(T::zero(), |sum, &w| sum + w * w);
    loss / c(labels.len() as f64) + ridge * c(1e-3)
}

pub fn lennard_jones<T: Float>(x: &[T]) -> T {
    let (atoms, mut energy) = (x.len() / 3, T::zero());
    for i in 0..atoms {
        for j in i + 1..atoms {
            let [dx, dy, dz] = [0, 1, 2].map(|k| x[3 * i + k] - x[3 * j + k]);
            let r2 = dx * dx + dy * dy + dz * dz;
            let inv6 = T::one() / (r2 * r2 * r2);
            energy = energy + c::<T>(4.0) * inv6 * (inv6 - T::one());
        }
    }
    energy
}

pub fn garch<T: Float>(x: &[T], returns: &[f64]) -> T {
    let (mean, omega, persistence) = (x[0], x[1].exp(), sigmoid(x[2]));
    let alpha = persistence * sigmoid(x[3]);
    let beta = persistence - alpha;
    let (mut variance, mut total) = (omega / (T::one() - persistence), T::zero());
    for &r in returns {
        let shock = (c::<T>(r) - mean).powi(2);
        total = total + variance.ln() + shock / variance;
        variance = omega + alpha * shock + beta * variance;
    }
    total * c(0.5 / returns.len() as f64)
}

pub fn surface<T: Float>(x: &[T], boundary: &[f64], m: usize) -> T {
    let (h, side) = (1.0 / (m + 1) as f64, m + 2);
    let height = |i: usize, j: usize| match (i, j) {
        (0, _) => c(boundary[j]),
        _ if i == m + 1 => c(boundary[side + j]),
        (_, 0) => c(boundary[2 * side + i]),
        _ if j == m + 1 => c(boundary[3 * side + i]),
        _ => x[(i - 1) * m + j - 1],
    };
    let triangle = |p: T, q: T| c::<T>(0.5 * h) * (c::<T>(h * h) + p * p + q * q).sqrt();
    let mut area = T::zero();
    for i in 0..=m {
        for j in 0..=m {
            let [a, b, c, d] =
                [height(i, j), height(i, j + 1), height(i + 1, j), height(i + 1, j + 1)];
            area = area + triangle(b - a, c - a) + triangle(b - d, c - d);
        }
    }
    area
}

pub fn predator_prey<T: Float>(x: &[T], observed: &[[f64; 2]], dt: f64) -> T {
    let k = [0, 1, 2, 3].map(|i| x[i].exp());
    let rates = |u: [T; 2]| [u[0] * (k[0] - k[1] * u[1]), u[1] * (k[3] * u[0] - k[2])];
    let advance = |u: [T; 2], v: [T; 2], t: f64| [u[0] + v[0] * c(t), u[1] + v[1] * c(t)];
    let (mut u, mut misfit) = ([x[4].exp(), x[5].exp()], T::zero());
    for y in observed {
        let first = rates(u);
        let second = rates(advance(u, first, 0.5 * dt));
        let third = rates(advance(u, second, 0.5 * dt));
        let fourth = rates(advance(u, third, dt));
        let slope = [0, 1].map(|i| first[i] + (second[i] + third[i]) * c(2.0) + fourth[i]);
        u = advance(u, slope, dt / 6.0);
        misfit = misfit + (u[0] - c(y[0])).powi(2) + (u[1] - c(y[1])).powi(2);
    }
    misfit / c(observed.len() as f64)
}
