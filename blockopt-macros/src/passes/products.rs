//! Joins a product to the sum that it is a term of, so that the lanes take one fused step for both.

use crate::ir::{Apply, Body, Operation, Value};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};

pub fn run(body: &mut Body) {
    let (uses, mut scalar) = (crate::analysis::uses(body), BTreeSet::new());
    body.region.walk(&mut |instruction| match &instruction.operation {
        Operation::Apply(apply) if body.has_scalar_rule(apply) => _ = scalar.insert(instruction.id),
        _ => {}
    });
    let (is_variable, mut absorbed) =
        (Vec::from_iter(body.values.iter().map(|it| it.is_variable)), BTreeMap::new());
    body.region.walk_mut(&mut |region| {
        // Where each product that has one use stands.
        let mut products: BTreeMap<Value, usize> = BTreeMap::new();
        for at in 0..region.instructions.len() {
            let (before, [instruction, ..]) = region.instructions.split_at_mut(at) else { break };
            let Operation::Apply(apply) = &mut instruction.operation else { continue };
            let is_fixed = apply.arguments.iter().all(|it| !is_variable[it.value.0]);
            match apply.name.as_str() {
                _ if !scalar.contains(&instruction.id) || !is_fixed => {}
                "mul" | "square" if uses[apply.to.0] == 1 => _ = products.insert(apply.to, at),
                "add" | "sub" => {
                    let term =
                        |side: usize| Some((side, *products.get(&apply.arguments[side].value)?));
                    let Some((side, from)) = term(1).or(term(0).filter(|_| apply.name == "add"))
                    else {
                        continue;
                    };
                    absorbed.insert(apply.arguments[side].value, apply.to);
                    join(apply, side, &mut before[from].operation);
                }
                _ => {}
            }
        }
    });
    // Nothing else uses such a product, but other code may ask whether it depends on x.
    body.region.rename_inputs(&|value| absorbed.get(&value).copied().unwrap_or(value));
}

/// Makes `sum` take the operands of the `product` on one `side` of it.
fn join(sum: &mut Apply, side: usize, product: &mut Operation) {
    let Operation::Apply(Apply { temporary, plain, name, arguments, .. }) = product else { return };
    sum.arguments.remove(side);
    sum.arguments.append(arguments);
    sum.name = format!("{}_{name}", sum.name);
    *product = Operation::Plain(quote!(#temporary = #plain;));
}
