//! The derivatives of a root, by the implicit function theorem.
//!
//! At a root r of F(r, x), the step r − F / c with the constant c = ∂F/∂r leaves the value alone,
//! and makes one more order of r's derivatives exact. See Griewank and Walther, "Evaluating
//! Derivatives", chapter 15.

use super::Var;
use super::node::{Kind, Node};
use super::recorder::{push, with_running};
use super::ties::unnoticed;

/// The root of `function` that `search` finds from the values of `ends`.
#[track_caller]
pub fn implicit_root<E>(
    function: &dyn Fn(Var) -> Var,
    ends: [Var; 2],
    search: impl FnOnce(&dyn Fn(f64) -> f64, [f64; 2]) -> Result<f64, E>,
) -> Result<Var, E> {
    let value_at = |at: f64| function(Var::constant(at)).primal();
    let root = unnoticed(|| search(&value_at, ends.map(Var::primal)))?;
    let slope = unnoticed(|| slope_at(function, root));
    let mut estimate = Var::constant(root);
    for _ in 0..2 {
        estimate = (estimate - function(estimate).with_value(0.0) / slope).with_value(root);
    }
    Ok(estimate)
}

/// The derivative of `function` by its own argument.
fn slope_at(function: &dyn Fn(Var) -> Var, at: f64) -> f64 {
    let argument = push("find_root", Node::new(Kind::Input, at, [0.0; 2], [0; 2]));
    let (first, last) = (argument.node() as usize, function(argument).read().0);
    let Some(last) = last.map(|last| last as usize).filter(|&last| last >= first) else {
        return 0.0;
    };
    with_running(|running| {
        let mut tangents = vec![1.0];
        while first + tangents.len() <= last {
            let node = &running.nodes()[first + tangents.len()];
            if node.kind() == Kind::Output {
                let block = running.blocks.of(first + tangents.len());
                let rates = block.rates(|it| it.checked_sub(first).map_or(0.0, |at| tangents[at]));
                tangents.extend(rates);
                continue;
            }
            // What does not depend on the argument adds nothing, however steep it is.
            let term = |(operand, slope): (usize, f64)| match operand.checked_sub(first) {
                Some(at) if tangents[at] != 0.0 => slope * tangents[at],
                _ => 0.0,
            };
            tangents.push(node.operands().into_iter().zip(node.both_slopes()).map(term).sum());
        }
        tangents[last - first]
    })
}
