//! Each workload with its data, in every form that is compared.

use crate::workloads::*;
use crate::{generic, hand_gradients as hand};
use blockopt::Objective;
use echidna::{BReverse, Reverse};

/// A hand gradient: it overwrites its second argument, and returns f.
pub type Gradient = dyn Fn(&[f64], &mut [f64]) -> f64;
/// A workload on the scalar `T`.
pub type Overloaded<T> = dyn Fn(&[T]) -> T;

pub struct Case {
    pub name: &'static str,
    pub start: Vec<f64>,
    pub objective: Box<dyn Objective>,
    pub by_hand: Box<Gradient>,
    /// For `echidna::grad`.
    pub on_reverse: Box<Overloaded<Reverse<f64>>>,
    /// For `echidna::record`.
    pub on_bytecode: Box<Overloaded<BReverse<f64>>>,
}

impl Case {
    /// A point near the start, off any symmetry that it has.
    pub fn typical_point(&self) -> Vec<f64> {
        self.start.iter().enumerate().map(|(i, x)| x + 0.01 * (1.0 + i as f64).sin()).collect()
    }
}

macro_rules! case {
    ($name:ident, $start:expr $(, $data:ident)*) => {
        Case {
            name: stringify!($name),
            start: $start,
            objective: Box::new($name::objective($($data),*)),
            by_hand: Box::new(move |x, g| hand::$name(x, $($data,)* g)),
            on_reverse: Box::new(move |x| generic::$name(x $(, $data)*)),
            on_bytecode: Box::new(move |x| generic::$name(x $(, $data)*)),
        }
    };
}

/// The six workloads, with Rosenbrock at the given size.
pub fn cases(rosenbrock_size: usize) -> Vec<Case> {
    let (features, labels) = logistic_data();
    let (features, labels) = (&*features.leak(), &*labels.leak());
    let (returns, observed) = (&*garch_data().leak(), &*predator_prey_data().leak());
    let (m, dt) = (SURFACE_SIDE, PREDATOR_PREY_DT);
    let boundary = &*surface_boundary(m).leak();
    vec![
        case!(rosenbrock, rosenbrock_start(rosenbrock_size)),
        case!(logistic, logistic_start(), features, labels),
        case!(lennard_jones, lennard_jones_start()),
        case!(garch, GARCH_START.to_vec(), returns),
        case!(surface, surface_start(m), boundary, m),
        case!(predator_prey, predator_prey_start(), observed, dt),
    ]
}
