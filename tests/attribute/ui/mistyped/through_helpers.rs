use blockopt::differentiable;

fn square(z: f64) -> f64 {
    z * z
}

#[differentiable]
fn density(y: f64, mean: f64, sigma: f64) -> f64 {
    -0.5 * square(y - mean) / sigma
}

#[differentiable]
fn total(centre: f64, sigma: f64, sample: &[f64]) -> f64 {
    sample.iter().map(|&y| density(y, centre, sigma)).sum()
}

#[differentiable]
pub fn hands_over_x(x: &[f64], sample: &[f64]) -> f64 {
    total(x[0], x[1], sample) //~ goes through `total` and `density` to `square`, which is not marked
}

#[differentiable]
pub fn hands_over_data(x: &[f64], sample: &[f64]) -> f64 {
    total(0.5, x[1], sample)
}

pub struct Model;

impl Model {
    fn link(&self, z: f64) -> f64 {
        z.exp()
    }

    #[differentiable]
    fn mean(&self, t: f64, slope: f64) -> f64 {
        self.link(slope * t)
    }

    #[differentiable]
    pub fn cost(&self, x: &[f64]) -> f64 {
        self.mean(2.0, x[0]) //~ goes through `mean` to `link`
    }
}

pub fn closure() -> impl blockopt::Objective {
    blockopt::objective!(|x: &[f64]| density(1.0, x[0], 1.0)) //~ goes through `density` to `square`
}
