//! The items that the attribute adds: their names, signatures and auto traits.

use blockopt::{Engine, Objective};

mod model {
    use blockopt::differentiable;

    #[derive(Clone)]
    pub struct Weights(pub Vec<f64>);

    #[differentiable(tape, wrt = x)]
    pub fn weighted(label: &str, x: &[f64], weights: Weights, (shift, _): (f64, u8)) -> f64 {
        weights.0[label.len()] * (x[0] - shift)
    }

    pub struct Spring(pub f64);

    impl Spring {
        #[differentiable]
        pub(crate) fn energy(&self, x: &[f64], rest: f64) -> f64 {
            self.0 * (x[0] - rest).powi(2)
        }

        #[differentiable]
        pub fn unit_energy(x: &[f64]) -> f64 {
            x[0] * x[0]
        }
    }
}

use model::{Spring, Weights, weighted};

fn is_shareable<T: Objective + Send + Sync>(objective: T) -> T {
    objective
}

#[test]
fn one_import_brings_the_function_and_its_objective() {
    let _: fn(&str, &[f64], Weights, (f64, u8)) -> f64 = weighted;
    let constructor: fn(&'static str, Weights, (f64, u8)) -> _ = weighted::objective;
    let objective = is_shareable(constructor("a", Weights(vec![0.0, 3.0]), (1.0, 0)));
    assert_eq!([objective.value(&[2.0]), objective.value(&[3.0])], [3.0, 6.0]);
}

#[test]
fn a_method_gets_a_sibling() {
    assert_eq!(is_shareable(Spring(2.0).energy_objective(1.0)).value(&[3.0]), 8.0);
    assert_eq!(Spring::unit_energy_objective().value(&[3.0]), 9.0);
}

#[test]
fn an_objective_without_borrowed_data_is_static() {
    let boxed: Box<dyn Objective> = Box::new(Spring::unit_energy_objective());
    assert_eq!(boxed.dimension(), None);
}

#[test]
fn an_objective_says_which_engine_it_is_on_and_why() {
    assert_eq!(Spring::unit_energy_objective().engine(), Engine::Direct);
    let engine = weighted::objective("", Weights(vec![]), (0.0, 0)).engine();
    assert!(matches!(engine, Engine::Tape { reason, .. } if reason.contains("`tape`")), "{engine}");
}
