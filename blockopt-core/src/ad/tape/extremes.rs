//! Operations on 0, on infinities, and on numbers near either end of the range.

use super::node::Kind;
use super::recorder::with_running;
use super::{Var, cones};
use crate::ad::range::{Growth, Relative, is_moderate};
use crate::ad::rules::Taylor1;

/// [`Var::through`], for an argument or a value that is not moderate.
#[cold]
#[inline(never)]
#[track_caller]
pub(super) fn unary(
    name: &'static str,
    growth: Growth,
    (index, a): (u32, f64),
    rule: Taylor1,
) -> Var {
    let is_regular = rule.slope.is_finite() && rule.curvature.is_finite();
    if a == 0.0 && rule.value.is_finite() && !is_regular {
        let is_root = matches!(growth, Growth::Row("sqrt") | Growth::Power(0.5));
        return cones::at_zero(name, index, rule, is_root);
    }
    if a.is_infinite() && rule.value.is_finite() && is_saturated(index) {
        return Var::constant(rule.value);
    }
    let Some(Relative { scale, bend }) = growth.relative(a, rule.value) else {
        return Var::curved(name, index, rule);
    };
    let change = Var::scaled(name, index, 1.0, 1.0 / a).node();
    let bent = Var::curved(name, change, Taylor1 { value: 1.0, slope: 1.0, curvature: bend });
    Var::scaled(name, bent.node(), rule.value, scale)
}

/// Whether node `index` is infinite, and stays so near x: from infinite data or an overflow, and
/// not at a pole. Whatever makes a finite number of it is then flat.
#[cold]
pub(super) fn is_saturated(index: u32) -> bool {
    with_running(|running| {
        let nodes = running.nodes();
        let mut node = &nodes[index as usize];
        while node.value.is_infinite() && node.kind() != Kind::Input {
            if node.kind() == Kind::Output {
                // It may be a pole. The NaN that follows has the call recorded entry by entry.
                return false;
            }
            let [a, b] = node.operands().map(|operand| &nodes[operand]);
            node = match node.kind() {
                _ if a.value.is_infinite() => a,
                _ if b.value.is_infinite() => b,
                Kind::Quotient => return b.value != 0.0,
                // The poles of the rules lie at 0 and ±1.
                Kind::Curved | Kind::General => return ![0.0, 1.0].contains(&a.value.abs()),
                _ => return true,
            };
        }
        node.value.is_infinite()
    })
}

/// The binary row `name` by way of moderate numbers, where an argument is not one.
#[cold]
#[inline(never)]
#[track_caller]
pub(super) fn binary(name: &str, first: Var, second: Var) -> Option<Var> {
    let (a, b) = (first.primal(), second.primal());
    let size = a.abs().max(b.abs());
    match name {
        "hypot" if size == 0.0 => cones::hypot(first, second),
        "hypot" | "atan2" if size.is_normal() && !is_moderate(size) => {
            let (a, b) = (first / size, second / size);
            Some(if name == "hypot" { a.hypot(b) * size } else { a.atan2(b) })
        }
        "log" if a.is_finite() && b.is_finite() => Some(first.ln() / second.ln()),
        "powf" if a > 0.0 && a.is_normal() && b.is_finite() && !first.is_constant() => {
            Some((second * first.ln()).exp())
        }
        "powf" if a == 0.0 && b > 0.0 && cones::vanishes(first) => Some(Var::constant(0.0)),
        _ => None,
    }
}

/// `a / b`, where the divisor or the quotient is not moderate.
#[cold]
#[inline(never)]
#[track_caller]
pub(super) fn quotient(a: Var, (index, b): (u32, f64), value: f64) -> Option<Var> {
    if b.is_infinite() && value == 0.0 && is_saturated(index) {
        // As in 1 / (1 + e^800): the quotient is flat, however steep the divisor.
        return Some(Var::constant(value));
    }
    let is_in_range = b.is_normal() && b.recip().is_normal() && value.is_finite();
    (is_in_range && (value != 0.0 || !is_moderate(b))).then(|| {
        let reciprocal = crate::ad::rules::recip(b);
        (a * Var::through("/", Growth::Row("recip"), (index, b), reciprocal)).with_value(value)
    })
}
