use blockopt::differentiable;

pub struct Model {
    scale: f64,
}

impl Model {
    fn new(scale: f64) -> Self {
        Self { scale }
    }

    fn predict(&self, z: f64) -> f64 {
        self.scale * z
    }

    #[differentiable]
    pub fn method(&self, x: &[f64]) -> f64 {
        self.predict(x[0]).powi(2) //~ passed to a function that is not marked
    }
}

impl Model {
    #[differentiable]
    fn step(&mut self, z: f64) -> f64 {
        self.scale *= 2.0;
        z * self.scale
    }
}

#[differentiable]
pub fn changing(x: &[f64]) -> f64 {
    Model::new(1.0).step(x[0]) //~ may change `Model`
}

#[differentiable]
pub fn constructor(x: &[f64]) -> f64 {
    Model::new(x[0]).scale //~ passed to a function that is not marked
}

#[differentiable]
pub fn literal(x: &[f64]) -> f64 {
    let model = Model { scale: x[0] }; //~ stored in `Model`, which is not marked
    model.scale * 2.0
}
