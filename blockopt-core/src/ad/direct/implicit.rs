//! The sweeps of a root of a closure, by the steps of the tape's `implicit_root`.

use super::memory::Abandoned;
use super::{Activity, Adjoint, Callable, Dual, Empty, Form, Lanes, Maybe, Passed, Saved, Sweep};
use super::{Tangent, cons, convert, convert_back, nil, uncons_sums};

/// The slope comes from a reverse sweep, which also adds to the sequences that the closure captures.
/// A second takes that back, and with this seed what it leaves by rounding is 1e-136 of the partials.
const PROBE: f64 = f64::from_bits((1023 - 400) << 52);

type Argument<L> = (Dual<L>, Empty<L>);

/// What the reverse of a root needs: −1 over the slope, and two calls of the closure.
#[derive(Clone, Copy)]
pub struct Root<X: Callable>(Option<(f64, [Saved<X::Reverse>; 2])>);

/// A closure, with its tangent.
struct Equation<'a, X: Form, F>(Tangent<X>, &'a F);

impl<X: Callable, F: Fn(f64) -> f64> Equation<'_, X, F> {
    /// One copy of the closure's forward sweep serves every call.
    #[inline(never)]
    fn call(
        &self,
        sweep: Sweep<X::Lanes>,
        at: f64,
        rate: X::Lanes,
    ) -> (f64, X::Lanes, Saved<X::Reverse>) {
        sweep.enabled(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |sweep| {
                X::enter(self.0, sweep, cons(Tangent::<Dual<X::Lanes>>(rate), nil(sweep).still()));
                let value = self.1(at);
                let (tangent, saved) = X::leave::<Dual<X::Lanes>>(self.0, sweep);
                (value, tangent.0, saved)
            },
        )
    }
}

/// Reverses a call, and returns the adjoint of its argument.
#[inline(never)]
fn pull<X: Callable>(
    sweep: Sweep<X::Lanes>,
    saved: Saved<X::Reverse>,
    seed: Dual<X::Lanes>,
    sum: &mut Adjoint<X>,
) -> Dual<X::Lanes> {
    sweep.enabled(
        #[cfg_attr(not(debug_assertions), inline(always))]
        |sweep| {
            let seed = Adjoint { sum: seed, is_constant: false };
            uncons_sums(X::pull::<Argument<X::Lanes>, _>(sum, sweep, saved, seed)).0.sum
        },
    )
}

impl<L: Lanes, X: Callable<Lanes = L>> Root<X> {
    /// The root that `search` finds, its tangent as a `Result`, and what its reverse needs.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn find<A: Activity, Y: Form<Lanes = L>, E>(
        sweep: Sweep<L>,
        (function, passed): (&impl Fn(f64) -> f64, Passed<A, X>),
        search: impl FnOnce(&dyn Fn(f64) -> f64) -> Result<f64, E>,
    ) -> (Result<f64, E>, Tangent<Y>, Self) {
        if !A::ON || X::IS_EMPTY {
            return (search(function), Tangent(Y::still()), Self(None));
        } else if !L::REVERSES {
            Abandoned::Once.unwind();
        }
        let equation = Equation(passed.tangent, function);
        let (root, rate, saved) = sweep.spilled(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |sweep| {
                let root = search(&|at| sweep.unnoticed(|| equation.call(sweep, at, L::zero()).0));
                let Ok(root) = root else { return (root, L::zero(), None) };
                let [slope, _] = [PROBE, -PROBE].map(|seed| {
                    sweep.unnoticed(|| {
                        let saved = equation.call(sweep, root, L::zero()).2;
                        pull::<X>(sweep, saved, Dual::constant(seed), &mut Adjoint::zero()).value
                    })
                });
                if !slope.is_normal() {
                    sweep.decline();
                }
                sweep.note_singular();
                let step = -PROBE / slope;
                let (_, miss, first) = equation.call(sweep, root, L::zero());
                let rate = miss.scale(step);
                let (_, miss, second) = equation.call(sweep, root, rate);
                (Ok(root), miss.scale_add(step, rate), Some((step, [first, second])))
            },
        );
        (root, convert(sweep, Tangent::<Maybe<Dual<L>>>(Maybe(rate))), Self(saved))
    }

    /// Adds to the adjoint of what the closure captures.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pull<Y: Form<Lanes = L>>(self, sweep: Sweep<L>, seed: Adjoint<Y>, sum: &mut Adjoint<X>) {
        let Some((step, [first, second])) = self.0 else { return };
        let (seed, mut own) =
            (convert_back::<Maybe<Dual<L>>, Y>(sweep, seed).sum.0, Adjoint::zero());
        sweep.spilled(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |sweep| {
                let through_second = pull::<X>(sweep, second, seed * step, &mut own);
                pull::<X>(sweep, first, (seed + through_second) * step, &mut own);
            },
        );
        own.vary();
        sum.add(&own);
    }

    /// Whether a closure of this form is followed as a function of one number.
    pub fn is_followed<A: Activity>() -> bool {
        let forms = (Tangent::<Argument<L>>(Argument::<L>::still()), Tangent::<Dual<L>>(L::zero()));
        !A::ON || X::IS_EMPTY || X::follows(forms, false)
    }
}
