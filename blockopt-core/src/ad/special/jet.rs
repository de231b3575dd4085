//! Numbers that carry their gradient and Hessian, and series and continued fractions of them.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// Near the centre, the incomplete gamma function takes about 9 √a terms.
const MOST_TERMS: u32 = 1 << 20;

#[derive(Clone, Copy)]
pub(super) struct Jet<const N: usize> {
    pub value: f64,
    pub slopes: [f64; N],
    pub curvatures: [[f64; N]; N],
}

impl<const N: usize> Jet<N> {
    pub const NAN: Self =
        Self { value: f64::NAN, slopes: [f64::NAN; N], curvatures: [[f64::NAN; N]; N] };

    pub fn constant(value: f64) -> Self {
        Self { value, slopes: [0.0; N], curvatures: [[0.0; N]; N] }
    }

    pub fn variable(value: f64, index: usize) -> Self {
        Self { slopes: from_fn(|i| f64::from(i == index)), ..Self::constant(value) }
    }

    /// Applies a function that has this value and these derivatives here.
    pub fn through(self, value: f64, slope: f64, curvature: f64) -> Self {
        let (g, h) = (self.slopes, self.curvatures);
        let curvatures = from_fn(|i| from_fn(|j| slope * h[i][j] + curvature * g[i] * g[j]));
        Self { value, slopes: g.map(|g| slope * g), curvatures }
    }

    pub fn exp(self) -> Self {
        let value = self.value.exp();
        self.through(value, value, value)
    }

    fn numbers(&self) -> impl Iterator<Item = f64> {
        [self.value].into_iter().chain(self.slopes).chain(self.curvatures.into_iter().flatten())
    }

    fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            value: combine(self.value, other.value),
            slopes: from_fn(|i| combine(self.slopes[i], other.slopes[i])),
            curvatures: from_fn(|i| {
                from_fn(|j| combine(self.curvatures[i][j], other.curvatures[i][j]))
            }),
        }
    }
}

/// `first` + `term(1)` + `term(2)` + .., or NaN if that does not settle.
///
/// The derivatives must settle too: at whole parameters the values may end while those go on.
pub(super) fn series<const N: usize>(first: Jet<N>, mut term: impl FnMut(f64) -> Jet<N>) -> Jet<N> {
    let (mut sum, mut sizes, mut was_small) = (first, first.zip(first, |a, _| a.abs()), false);
    for n in 1..MOST_TERMS {
        let term = term(f64::from(n));
        (sum, sizes) = (sum + term, sizes.zip(term, |size, term| size + term.abs()));
        let is_large = |(term, size): (f64, f64)| term.abs() > 1e-17 * size;
        let is_small = !term.numbers().zip(sizes.numbers()).any(is_large);
        if is_small && was_small {
            return sum;
        }
        was_small = is_small;
    }
    Jet::NAN
}

/// 1 / (`first` + a₁ / (b₁ + a₂ / (b₂ + ..))), where `pair(n)` gives aₙ and bₙ.
///
/// It sums the differences between convergents, which are products and so do not cancel.
pub(super) fn fraction<const N: usize>(
    first: Jet<N>,
    pair: impl Fn(f64) -> (Jet<N>, Jet<N>),
) -> Jet<N> {
    let mut ratio = Jet::constant(1.0) / first;
    let mut difference = ratio;
    series(ratio, |n| {
        let (a, b) = pair(n);
        let carried = a * ratio;
        ratio = Jet::constant(1.0) / (b + carried);
        difference = -(difference * carried * ratio);
        difference
    })
}

impl<const N: usize> Add for Jet<N> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.zip(other, f64::add)
    }
}

impl<const N: usize> Add<f64> for Jet<N> {
    type Output = Self;

    fn add(self, term: f64) -> Self {
        Self { value: self.value + term, ..self }
    }
}

impl<const N: usize> Sub<f64> for Jet<N> {
    type Output = Self;

    fn sub(self, term: f64) -> Self {
        Self { value: self.value - term, ..self }
    }
}

impl<const N: usize> Neg for Jet<N> {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl<const N: usize> Mul<f64> for Jet<N> {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        self.zip(self, |own, _| own * factor)
    }
}

#[allow(clippy::suspicious_arithmetic_impl)]
impl<const N: usize> Mul for Jet<N> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let (a, b) = (self, other);
        let curvature = |i: usize, j: usize| {
            let crossed = a.slopes[i] * b.slopes[j] + a.slopes[j] * b.slopes[i];
            a.value * b.curvatures[i][j] + b.value * a.curvatures[i][j] + crossed
        };
        Self {
            value: a.value * b.value,
            slopes: from_fn(|i| a.value * b.slopes[i] + b.value * a.slopes[i]),
            curvatures: from_fn(|i| from_fn(|j| curvature(i, j))),
        }
    }
}

#[allow(clippy::suspicious_arithmetic_impl)]
impl<const N: usize> Div for Jet<N> {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let (a, b, value) = (self, other, self.value / other.value);
        let slopes: [f64; N] = from_fn(|i| (a.slopes[i] - value * b.slopes[i]) / b.value);
        let curvature = |i: usize, j: usize| {
            let crossed = slopes[i] * b.slopes[j] + slopes[j] * b.slopes[i];
            (a.curvatures[i][j] - value * b.curvatures[i][j] - crossed) / b.value
        };
        Self { value, slopes, curvatures: from_fn(|i| from_fn(|j| curvature(i, j))) }
    }
}
