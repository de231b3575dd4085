//! The workloads as objectives, from their hand-written gradients.

use blockopt::Objective;

struct ByHand<V, G>(V, G);

impl<V: Fn(&[f64]) -> f64, G: Fn(&[f64], &mut [f64]) -> f64> Objective for ByHand<V, G> {
    fn value(&self, x: &[f64]) -> f64 {
        self.0(x)
    }
    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.1(x, g)
    }
}

macro_rules! by_hand {
    ($($name:ident($($data:ident: $type:ty),*);)*) => {$(
        pub(crate) mod $name {
            use crate::workloads::{self, hand_gradients};

            #[allow(clippy::extra_unused_lifetimes, clippy::needless_lifetimes)]
            pub fn objective<'a>($($data: $type),*) -> impl blockopt::Objective + Sync + 'a {
                super::ByHand(
                    move |x: &[f64]| workloads::$name(x, $($data),*),
                    move |x: &[f64], g: &mut [f64]| hand_gradients::$name(x, $($data,)* g),
                )
            }
        }
    )*};
}

by_hand! {
    logistic(features: &'a [f64], labels: &'a [f64]);
    lennard_jones();
    garch(returns: &'a [f64]);
    surface(boundary: &'a [f64], m: usize);
    predator_prey(observed: &'a [[f64; 2]], dt: f64);
}

pub(crate) mod rosenbrock {
    use blockopt::Objective;

    pub fn objective() -> Rosenbrock {
        Rosenbrock
    }

    /// Chained Rosenbrock, with exact Hessian products.
    pub struct Rosenbrock;

    impl Objective for Rosenbrock {
        fn value(&self, x: &[f64]) -> f64 {
            x.windows(2).map(|p| 100.0 * (p[1] - p[0] * p[0]).powi(2) + (p[0] - 1.0).powi(2)).sum()
        }

        fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
            g.fill(0.0);
            for i in 0..x.len() - 1 {
                let gap = x[i + 1] - x[i] * x[i];
                g[i] += 2.0 * (x[i] - 1.0) - 400.0 * x[i] * gap;
                g[i + 1] += 200.0 * gap;
            }
            self.value(x)
        }

        fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
            let w = s.len() / x.len();
            y.fill(0.0);
            for i in 0..x.len() - 1 {
                let (diagonal, cross) =
                    (2.0 + 1200.0 * x[i] * x[i] - 400.0 * x[i + 1], -400.0 * x[i]);
                for at in i * w..(i + 1) * w {
                    y[at] += diagonal * s[at] + cross * s[at + w];
                    y[at + w] += cross * s[at] + 200.0 * s[at + w];
                }
            }
            self.gradient(x, g)
        }
    }
}
