//! Marked types and helpers that random functions may use.

/// Each text defines the name before it.
const ITEMS: [(&str, &str); 4] = [
    (
        "Body",
        "#[differentiable] #[derive(Clone, Copy)] pub struct Body { mass: f64, at: [f64; 3] }
        #[differentiable] impl std::ops::Sub for Body {
            type Output = Self;
            fn sub(self, other: Self) -> Self { Self { mass: self.mass - other.at[1], ..other } }
        }
        #[differentiable] impl Body {
            fn energy(&self, rate: f64) -> f64 { (self.mass * rate).sin() * self.at[2] }
            fn nudge(&mut self, step: f64) { self.at[0] += (step * self.mass).cos(); self.mass = step.sin(); }
        }",
    ),
    (
        "Link",
        "#[differentiable] enum Link { Flat, Scaled(f64), Table { entries: Vec<f64> } }
        #[differentiable] impl Link {
            fn of(&self, z: f64) -> f64 {
                match self {
                    Self::Flat => 0.5,
                    Self::Scaled(factor) => (factor * z).sin(),
                    Self::Table { entries } => entries.iter().map(|entry| (entry - z).cos()).sum(),
                }
            }
        }",
    ),
    (
        "twice",
        "#[differentiable] fn twice(step: impl Fn(f64) -> f64, z: f64) -> f64 { step(step(z).sin()) }",
    ),
    (
        "nested",
        "#[differentiable] fn nested(z: f64, depth: usize) -> f64 {
            if depth == 0 { z } else { nested((z + 0.3).sin(), depth - 1) * z.cos() }
        }",
    ),
];

/// The items that `code` names.
pub fn used_by(code: &str) -> String {
    ITEMS.iter().filter(|(name, _)| code.contains(name)).map(|(_, text)| *text).collect()
}
