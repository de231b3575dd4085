use blockopt::differentiable;

pub struct Scratch {
    last: f64,
}

#[differentiable]
pub fn stores(x: &[f64], scratch: &mut Scratch) -> f64 {
    scratch.last = x[0]; //~ is stored in `Scratch`, which is not marked
    scratch.last
}

pub fn ask(scratch: &mut Scratch) {
    let _ = stores::objective(scratch);
}

pub trait Curve {
    fn at(&self, t: f64) -> f64;
}

#[differentiable]
impl<C: Curve> Curve for Box<C> { //~ add `#[differentiable]` to the trait
    fn at(&self, t: f64) -> f64 {
        C::at(self, t)
    }
}

#[differentiable]
pub fn by_unmarked_trait(x: &[f64], curve: &dyn Curve) -> f64 {
    curve.at(x[0]) //~ passed to a function that is not marked
}

#[differentiable]
pub trait Link {
    fn mean(&self, z: f64) -> f64;
}

#[differentiable]
pub fn by_path(x: &[f64], link: &impl Link) -> f64 {
    Link::mean(link, x[0]) //~ name the type in this call, as in `<Type as Link>::mean`
}
