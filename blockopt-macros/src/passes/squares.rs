//! Finds `a * a`, `(a - b) * (a - b)` and `a.powi(2)`, whose rule keeps and computes half as much.

use crate::ir::{Body, Operation, Type, Value};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};

pub fn run(body: &mut Body) {
    let (uses, mut squares, mut twins) =
        (crate::analysis::uses(body), BTreeSet::new(), BTreeMap::new());
    let mut differences: BTreeMap<Value, Vec<Value>> = BTreeMap::new();
    body.region.walk(
        &mut |instruction| match (&instruction.operation, &instruction.inputs()[..]) {
            (Operation::Apply(apply), &[a, b]) if body.has_scalar_rule(apply) => {
                let is_two = body.ty(b) == Type::Exponent && body.values[b.0].literal == Some(2.0);
                let is_twin = a != b
                    && uses[b.0] == 1
                    && differences.get(&a).is_some_and(|it| Some(it) == differences.get(&b));
                match apply.name.as_str() {
                    "sub" => drop(differences.insert(apply.to, vec![a, b])),
                    "mul" if a == b || is_twin => {
                        squares.insert(instruction.id);
                        twins.extend(is_twin.then_some((b, a)));
                    }
                    "powi" if is_two => drop(squares.insert(instruction.id)),
                    _ => {}
                }
            }
            _ => {}
        },
    );
    body.region.walk_mut(&mut |region| {
        for instruction in &mut region.instructions {
            let Operation::Apply(apply) = &mut instruction.operation else { continue };
            if squares.contains(&instruction.id) {
                apply.name = "square".to_owned();
                apply.arguments.truncate(1);
            } else if twins.contains_key(&apply.to) {
                let (temporary, plain) = (&apply.temporary, &apply.plain);
                instruction.operation = Operation::Plain(quote!(#temporary = #plain;));
            }
        }
    });
    // Other code may still ask whether such a value depends on x.
    body.region.rename_inputs(&|value| twins.get(&value).copied().unwrap_or(value));
}
