//! Marks in the `impl` of another optimizer's trait.

use super::assert_direct;
use blockopt::differentiable;

/// In the shape of argmin's and basin's.
mod optimizer {
    pub trait CostFunction {
        type Param;
        type Output;
        type Error;

        fn cost(&self, param: &Self::Param) -> Result<Self::Output, Self::Error>;
    }

    pub trait Function {
        fn evaluate(&mut self, position: &[f64]) -> f64;
    }
}

use optimizer::CostFunction;

struct Cooling<'a, T> {
    readings: &'a [(T, f64)],
}

impl<T> optimizer::CostFunction for Cooling<'_, T>
where
    T: Copy + Into<f64>,
{
    type Param = Vec<f64>;
    type Output = f64;
    type Error = std::convert::Infallible;

    #[differentiable]
    fn cost(&self, p: &Self::Param) -> Result<Self::Output, Self::Error> {
        let mut total = 0.0;
        for &(t, y) in self.readings {
            let t: f64 = t.into();
            total += (p[0] + p[1] * (-p[2] * t).exp() - y).powi(2);
        }
        Ok(total)
    }
}

struct Valley(u32);

impl optimizer::Function for Valley {
    #[differentiable]
    fn evaluate(&mut self, x: &[f64]) -> f64 {
        self.0 += 1;
        (x[1] - x[0] * x[0]).powi(2)
    }
}

fn counts() -> Counts {
    Counts { dose: vec![0.0, 0.5, 2.0], seen: vec![1.0, 2.0, 9.0] }
}

#[differentiable]
struct Counts {
    dose: Vec<f64>,
    seen: Vec<f64>,
}

impl Counts {
    fn rows(&self) -> f64 {
        self.dose.len() as f64
    }

    #[differentiable]
    fn deviance(&self, p: &[f64]) -> f64 {
        let rows = self.dose.iter().zip(&self.seen);
        rows.map(|(dose, seen)| (p[0] + p[1] * dose).exp() - seen * (p[0] + p[1] * dose)).sum()
    }
}

#[differentiable]
impl CostFunction for Counts {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = String;

    fn cost(&self, p: &Self::Param) -> Result<Self::Output, String> {
        Ok(self.deviance(p) / self.rows())
    }
}

#[differentiable]
fn penalised(x: &[f64], counts: &Counts) -> f64 {
    counts.deviance(x) + counts.rows() * x[2] * x[3]
}

struct Unmarked(f64);

impl Unmarked {
    fn scale(&self) -> f64 {
        self.0.sqrt()
    }
}

#[differentiable]
impl CostFunction for Unmarked {
    type Param = [f64; 4];
    type Output = f64;
    type Error = ();

    fn cost(&self, p: &[f64; 4]) -> Result<f64, ()> {
        Ok(self.scale() * p.iter().product::<f64>())
    }
}

#[differentiable]
fn calls_cost(x: &[f64], model: &Cooling<u8>) -> f64 {
    model.cost(&x.to_vec()).unwrap().ln()
}

#[differentiable]
fn recast(x: &[f64], model: &Cooling<u8>) -> Result<f64, String> {
    let cost =
        root(x[0]).map_err(|code| format!("code {code} in {} rows", model.readings.len()))?;
    Ok(cost * x.get(1).ok_or_else(|| format!("fewer than {} entries", 2))?)
}

#[differentiable]
fn root(z: f64) -> Result<f64, u8> {
    if z < 0.0 { Err(1) } else { Ok(z.sqrt()) }
}

const READINGS: [(u8, f64); 3] = [(0, 9.0), (1, 6.1), (4, 2.7)];

checks! {
    method: Cooling { readings: &READINGS }.cost_objective();
    mutable_method: Valley(0).evaluate_objective();
    block: counts().cost_objective();
    block_of_unmarked_type: Unmarked(2.0).cost_objective();
    parameter: penalised::objective(&counts());
    other_error: recast::objective(&Cooling { readings: &READINGS });
    caller: calls_cost::objective(&Cooling { readings: &READINGS });
}

#[test]
fn the_trait_costs_nothing() {
    assert_direct(Cooling { readings: &READINGS }.cost_objective().engine());
    assert_direct(recast::objective(&Cooling { readings: &READINGS }).engine());
    assert_direct(counts().cost_objective().engine());
    assert_direct(Unmarked(2.0).cost_objective().engine());
}
