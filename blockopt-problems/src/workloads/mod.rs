//! Six objectives in plain `f64`, each with a start point and deterministic data.
//!
//! The first argument of an objective is the parameter vector; the rest is data.

mod cluster;
mod orbit;
mod random;
mod regression;
mod soap_film;
mod valley;
mod volatility;

pub use cluster::*;
pub use orbit::*;
pub use random::*;
pub use regression::*;
pub use soap_film::*;
pub use valley::*;
pub use volatility::*;

use crate::catalogue::{Instance, Problem, Sizes};

pub(crate) const PROBLEMS: &[Problem] = &[
    Problem {
        name: "rosenbrock",
        about: "chained Rosenbrock valley",
        size: ROSENBROCK_SIZES[0],
        minimum: 0.0,
        sizes: Sizes::AtLeast(2),
        build: |n| Instance::new(rosenbrock_start(n), (), |()| Box::new(rosenbrock::objective())),
    },
    Problem {
        name: "logistic",
        about: "ridge logistic regression on 20,000 rows",
        size: LOGISTIC_FEATURES,
        minimum: 0.502191934,
        sizes: Sizes::Fixed,
        build: |_| {
            Instance::new(logistic_start(), logistic_data(), |(features, labels)| {
                Box::new(logistic::objective(features, labels))
            })
        },
    },
    Problem {
        name: "lennard_jones",
        about: "energy of a cluster of 38 atoms",
        size: 3 * ATOMS,
        minimum: -162.021189818,
        sizes: Sizes::Fixed,
        build: |_| {
            Instance::new(lennard_jones_start(), (), |()| Box::new(lennard_jones::objective()))
        },
    },
    Problem {
        name: "garch",
        about: "GARCH(1,1) likelihood of 10,000 returns",
        size: GARCH_START.len(),
        minimum: 0.409466924715,
        sizes: Sizes::Fixed,
        build: |_| {
            Instance::new(GARCH_START.to_vec(), garch_data(), |returns| {
                Box::new(garch::objective(returns))
            })
        },
    },
    Problem {
        name: "surface",
        about: "minimal surface over a square grid",
        size: SURFACE_SIDE * SURFACE_SIDE,
        minimum: 1.219032597,
        sizes: Sizes::Such("a positive square", |n| n.isqrt().pow(2) == n),
        build: |n| {
            let m = n.isqrt();
            Instance::new(surface_start(m), (surface_boundary(m), m), |(boundary, m)| {
                Box::new(surface::objective(boundary, *m))
            })
        },
    },
    Problem {
        name: "predator_prey",
        about: "Lotka-Volterra fit through 1,000 Runge-Kutta steps",
        size: 6,
        minimum: 0.021189579710,
        sizes: Sizes::Fixed,
        build: |_| {
            Instance::new(predator_prey_start(), predator_prey_data(), |observed| {
                Box::new(predator_prey::objective(observed, PREDATOR_PREY_DT))
            })
        },
    },
];
