// The cases exist to test these idioms.
#![allow(clippy::needless_range_loop, clippy::op_ref, clippy::useless_vec, clippy::ptr_arg)]
#![allow(clippy::unnecessary_cast, clippy::needless_late_init, clippy::vec_init_then_push)]

/// Declares a test that checks an objective against differences, at [`X`] unless told otherwise.
macro_rules! checks {
    ($($name:ident: $objective:expr $(, $x:expr)?;)*) => {
        mod agrees_with_differences {
            use super::*;
            $(
                #[test]
                fn $name() {
                    let x: &[f64] = [$(&$x[..],)? &super::super::X[..]][0];
                    crate::support::check(&$objective, x);
                }
            )*
        }
    };
}

const X: [f64; 4] = [0.7, -0.4, 1.3, 0.25];

#[cfg(feature = "ndarray")]
mod arrays;
mod calls;
mod closures;
mod collections;
mod control;
mod data;
mod existing;
mod failures;
mod generics;
mod iterators;
mod kinks;
#[cfg(feature = "nalgebra")]
mod matrices;
mod rules;
mod structs;
