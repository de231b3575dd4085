//! The `#[differentiable]` attribute. Use it through the `blockopt` crate.
