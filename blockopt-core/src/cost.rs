//! What the calls of an objective cost.

use std::ops::Add;

/// The price of each call of an [`Objective`](crate::Objective), in operations.
///
/// An addition or a multiplication is one operation, and a call such as `exp` about 20. The
/// default solver weighs these against its own linear algebra, so a factor of two is close enough.
/// The cost of a sum of objectives is the sum of their costs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// One call of `value`.
    pub value: f64,
    /// One call of `gradient`.
    pub gradient: f64,
    /// One call of `gad` on 8 lanes. It is `None` if there is no exact `gad`: the default solver
    /// then takes differences of the gradient itself, and keeps them inside the bounds.
    pub gad: Option<f64>,
}

impl Cost {
    /// The three prices, with `gad` on 8 lanes.
    pub fn new(value: f64, gradient: f64, gad: f64) -> Self {
        Self { value, gradient, gad: Some(gad) }
    }

    /// Typical prices for a function whose value takes so many operations.
    pub fn from_value(operations: f64) -> Self {
        Self::new(operations, 2.5 * operations, 7.5 * operations)
    }

    /// The prices of an objective that leaves `gad` to its provided body.
    pub fn gradient_only(value: f64, gradient: f64) -> Self {
        Self { value, gradient, gad: None }
    }

    /// The prices on the direct engine of a function whose value takes so many operations.
    pub(crate) fn of_sweeps(operations: f64) -> Self {
        Self::new(operations, 2.0 * operations, 5.5 * operations)
    }

    pub(crate) fn is_sensible(&self) -> bool {
        let prices = [self.value, self.gradient, self.gad.unwrap_or(0.0)];
        prices.iter().all(|price| (0.0..1e100).contains(price))
    }

    /// The guess for an objective of `n` variables that states no cost.
    pub(crate) fn assumed(n: usize) -> Self {
        Self::from_value(2_000.0 + 200.0 * n as f64)
    }
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            gradient: self.gradient + other.gradient,
            gad: self.gad.zip(other.gad).map(|(a, b)| a + b),
        }
    }
}
