//! The rules for single numbers: arithmetic, kinks and steps.

use super::number::Number;
use super::{Operand, Rule, named, rules};
use crate::ad::direct::{Adjoint, Dual, Empty, Form, Lanes, Sweep};

rules! {
    [L: Lanes] named!("add"), (a da: Dual<L>, b db: Dual<L>) -> y dy: Dual<L> { _ =>
        y.tangent = (a.get() + b.get()).lanes;
        {
            da.add(dy);
            db.add(dy);
        }
    }
    [L: Lanes] named!("sub"), (a da: Dual<L>, b db: Dual<L>) -> y dy: Dual<L> { _ =>
        y.tangent = (a.get() - b.get()).lanes;
        {
            da.add(dy);
            db.subtract(dy);
        }
    }
    [L: Lanes] named!("neg"), (a da: Dual<L>) -> y dy: Dual<L> { _ =>
        y.tangent = (-a.get()).lanes;
        da.subtract(dy)
    }
    [L: Lanes] named!("mul"), (a da: Dual<L>, b db: Dual<L>) -> y dy: Dual<L> { _ =>
        y.tangent = (a.factor() * b.factor()).lanes;
        {
            da.pull(dy.get(), b.factor());
            db.pull(dy.get(), a.factor());
        }
    }
    [L: Lanes] named!("square"), (a da: Dual<L>) -> y dy: Dual<L> { _ =>
        y.tangent = (a.get() * (2.0 * a.factor().value)).lanes;
        da.pull(dy.get() * 2.0, a.factor())
    }
    [L: Lanes] named!("mul_add"), (a da: Dual<L>, b db: Dual<L>, c dc: Dual<L>) -> y dy: Dual<L> { _ =>
        y.tangent = c.get().add_product(a.factor(), b.factor()).lanes;
        {
            da.pull(dy.get(), b.factor());
            db.pull(dy.get(), a.factor());
            dc.add(dy);
        }
    }
    [L: Lanes] named!("div"), (a da: Dual<L>, b db: Dual<L>) -> y dy: Dual<L> { sweep costs { 4 } keeps r: f64 =>
        {
            let r = 1.0 / b.values;
            if b.varies {
                sweep.note_singular();
            }
            y.tangent = a.get().guarded_over(b.get(), r, a.is_guarded).lanes;
            r
        };
        {
            let share = dy.get().guarded_over(b.get(), r, a.is_guarded);
            da.pull(share, Number::constant(1.0));
            if b.varies {
                db.pull(-share, a.get().guarded_over(b.get(), r, a.is_guarded).tamed(a.is_guarded));
            }
        }
    }
    [L: Lanes] named!("sin_cos"), (a da: Dual<L>) -> y dy: (Dual<L>, (Dual<L>, Empty<L>)) {
        _ costs { 30 } keeps both: (f64, f64) =>
        {
            let (sin, cos) = a.values.sin_cos();
            y.tangent = ((a.get() * cos).lanes, ((a.get() * -sin).lanes, ()));
            (sin, cos)
        };
        {
            let ((sin, cos), is_constant) = (both, dy.is_constant);
            da.pull(Adjoint { sum: dy.sum.0, is_constant }.get(), a.get().chain(cos, -sin));
            da.pull(Adjoint { sum: dy.sum.1.0, is_constant }.get(), a.get().chain(-sin, -cos));
        }
    }
    [L: Lanes] named!("abs"), (a da: Dual<L>) -> y dy: Dual<L> { sweep keeps slope: f64 =>
        {
            let slope = unless_tied(sweep, a, a.values == 0.0, 1.0_f64.copysign(a.values));
            y.tangent = (a.get() * slope).lanes;
            slope
        };
        da.pull(dy.get(), Number::constant(slope))
    }
    [L: Lanes] named!("copysign"), (a da: Dual<L>, b _: Dual<L>) -> y dy: Dual<L> { sweep keeps slope: f64 =>
        {
            let sign = 1.0_f64.copysign(a.values) * 1.0_f64.copysign(b.values);
            let slope = unless_tied(sweep, a, a.values == 0.0 || b.values == 0.0, sign);
            y.tangent = (a.get() * slope).lanes;
            slope
        };
        da.pull(dy.get(), Number::constant(slope))
    }
    [L: Lanes] named!("signum"), (a _: Dual<L>) -> _ _: Dual<L> { sweep =>
        if a.values == 0.0 {
            sweep.note_tie(a.site);
        };
        ()
    }
    [L: Lanes] named!("clamp"), (a da: Dual<L>, b db: Dual<L>, c dc: Dual<L>) -> y dy: Dual<L> {
        sweep keeps slopes: [f64; 3] =>
        {
            let is_tied = a.values == b.values || a.values == c.values;
            let [low, high] = [a.values < b.values, a.values > c.values].map(f64::from);
            let slopes = [unless_tied(sweep, a, is_tied, 1.0 - low - high), low, high];
            y.tangent = (a.get() * slopes[0] + b.get() * slopes[1] + c.get() * slopes[2]).lanes;
            sweep.note_singular();
            slopes
        };
        {
            da.pull(dy.get(), Number::constant(slopes[0]));
            db.pull(dy.get(), Number::constant(slopes[1]));
            dc.pull(dy.get(), Number::constant(slopes[2]));
        }
    }
    [L: Lanes] named!("as"), (a da: Dual<L>) -> y dy: Dual<L> { _ => y.tangent = a.tangent; da.add(dy) }
    [L: Lanes, Y: Form<Lanes = L>] named!("as"), (_ _: Empty<L>) -> _ _: Y { _ => (); () }
    [L: Lanes] named!("neg"), (_ _: Empty<L>, _ _: Empty<L>) -> _ _: Empty<L> { _ => (); () }
    [L: Lanes] named!("neg"), (a da: Dual<L>, _ _: Empty<L>) -> y dy: Dual<L> { _ =>
        y.tangent = (-a.get()).lanes;
        da.subtract(dy)
    }
    [L: Lanes] named!("neg"), (_ _: Empty<L>) -> _ _: Empty<L> { _ => (); () }
    [L: Lanes] named!("div_euclid"), (_ _: Dual<L>, _ _: Dual<L>) -> _ _: Dual<L> { _ => (); () }
}

/// `c ± a * b` and `c ± a²`, which the macro has joined.
macro_rules! joined {
    ($($product:literal $square:literal $sign:literal),*) => {
        rules! {$(
            [L: Lanes] named!($product), (c dc: Dual<L>, a da: Dual<L>, b db: Dual<L>) -> y dy: Dual<L> {
                _ costs { 2 } =>
                y.tangent = c.get().add_signed($sign, a.factor(), b.factor()).lanes;
                {
                    dc.add(dy);
                    da.pull_signed($sign, dy.get(), b.factor());
                    db.pull_signed($sign, dy.get(), a.factor());
                }
            }
            [L: Lanes] named!($square), (c dc: Dual<L>, a da: Dual<L>) -> y dy: Dual<L> { _ costs { 2 } =>
                y.tangent = c.get().add_signed($sign, a.get(), Number::constant(2.0 * a.factor().value)).lanes;
                {
                    dc.add(dy);
                    da.pull_signed($sign, dy.get() * 2.0, a.factor());
                }
            }
        )*}
    };
}

joined!("add_mul" "add_square" 1.0, "sub_mul" "sub_square" -1.0);

/// A slope, which on a kink is NaN. If that reaches the result, the call goes to the tape, which can
/// choose the sides of several kinks so that they agree.
#[cfg_attr(not(debug_assertions), inline(always))]
fn unless_tied<L: Lanes>(
    sweep: Sweep<L>,
    operand: &Operand<Dual<L>>,
    is_tied: bool,
    slope: f64,
) -> f64 {
    if is_tied && !sweep.is_flat(operand.site) { f64::NAN } else { slope }
}

macro_rules! winners {
    ($($name:literal),*) => {
        rules! {$(
            [L: Lanes] named!($name), (a da: Dual<L>, b db: Dual<L>) -> y dy: Dual<L> {
                sweep keeps share: f64 =>
                {
                    sweep.note_singular();
                    let share = unless_tied(sweep, a, a.values == b.values, f64::from(y.values == a.values));
                    y.tangent = (a.get() * share + b.get() * (1.0 - share)).lanes;
                    share
                };
                {
                    da.pull(dy.get(), Number::constant(share));
                    db.pull(dy.get(), Number::constant(1.0 - share));
                }
            }
        )*}
    };
}

winners!("max", "min");

/// Operations whose results are data.
macro_rules! without_derivatives {
    ($($step:literal),*; $($operator:literal),*) => {
        rules! {
            $([L: Lanes] named!($step), (_ _: Dual<L>) -> _ _: Dual<L> { _ => (); () })*
            $([L: Lanes] named!($operator), (_ _: Empty<L>, _ _: Empty<L>) -> _ _: Empty<L> { _ => (); () })*
        }
    };
}

// An integer's type may still be open when its rule is looked up, so the lookup must not fail later.
without_derivatives!("floor", "ceil", "round", "round_ties_even", "trunc"; "add", "sub", "mul", "div", "rem");
