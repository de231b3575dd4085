//! Functions whose derivatives the user gives.

use crate::ad::direct::{Adjoint, Dual, Lanes, Sweep, Tangent, never, peek};

/// The derivatives of a function by each of its `N` numbers, with their lanes.
#[derive(Clone, Copy)]
pub struct Expansion<L, const N: usize>([Dual<L>; N]);

/// Applies a rule to numbers, each with whether it depends on x. Returns the value and its tangent.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn expand<L: Lanes, R, const N: usize>(
    sweep: Sweep<L>,
    rule: R,
    arguments: [f64; N],
    numbers: [(Tangent<Dual<L>>, bool); N],
) -> (f64, Tangent<Dual<L>>, Expansion<L, N>) {
    sweep.note_singular();
    sweep.count(50);
    // The tape's copy reports a rule of another type, and once is enough.
    let (value, slopes, curvatures): (f64, [f64; N], [[f64; N]; N]) = match peek(&rule) {
        Some::<(f64, f64, f64)>((value, slope, curvature)) => {
            (value, [slope; N], [[curvature; N]; N])
        }
        None => peek(&rule).unwrap_or_else(|| never()),
    };
    let (mut lanes, mut partials) = (L::zero(), [Dual::zero(); N]);
    for (j, (tangent, varies)) in numbers.into_iter().enumerate() {
        if varies {
            if arguments[j].is_infinite() {
                sweep.need_guards();
            }
            lanes = tangent.0.scale_add(slopes[j], lanes);
            partials[j].value = slopes[j];
            for i in 0..N {
                partials[i].lanes = tangent.0.scale_add(curvatures[i][j], partials[i].lanes);
            }
        }
    }
    (value, Tangent(lanes), Expansion(partials))
}

impl<L: Lanes, const N: usize> Expansion<L, N> {
    /// The adjoints of the numbers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pull(self, seed: Adjoint<Dual<L>>) -> [Adjoint<Dual<L>>; N] {
        let mut sums = [Adjoint::<Dual<L>>::zero(); N];
        for (sum, partial) in sums.iter_mut().zip(self.0) {
            let partial =
                super::number::Number { value: partial.value, lanes: partial.lanes, varies: true };
            sum.pull(seed.get(), partial);
        }
        sums
    }
}
