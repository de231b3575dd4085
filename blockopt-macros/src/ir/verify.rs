//! Checks what every pass may assume and must keep:
//!
//! - Instructions have distinct ids.
//! - A value that is not a variable is defined at most once.
//! - Only a variable is overwritten whole or accumulated into.
//! - Rules are applied to values that are not variables, which the reverse sweep can keep.
//! - The form of every value that is used can be found.
//! - Every exit has its label around it.

use super::{Body, Operation, Type};
use std::collections::BTreeSet;

/// Returns the first fault.
pub fn verify(body: &Body) -> Result<(), String> {
    let (mut ids, mut defined, mut observed) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
    let (mut used, mut faults) = (BTreeSet::new(), Vec::new());
    body.region.walk(&mut |instruction| {
        let mut require = |holds: bool, what: &str| {
            faults.extend((!holds).then(|| format!("instruction {} {what}", instruction.id)));
        };
        require(ids.insert(instruction.id), "shares its id");
        let (inputs, outputs) = (instruction.inputs(), instruction.outputs());
        match &instruction.operation {
            Operation::Write { to, .. } if !to.steps.is_empty() => {}
            Operation::Write { .. } | Operation::Accumulate { .. } => {
                require(body.is_variable(outputs[0]), "overwrites a value");
            }
            _ => {
                let mut once = outputs.iter().filter(|&&output| !body.is_variable(output));
                require(once.all(|&output| defined.insert(output)), "defines a value again");
            }
        }
        match &instruction.operation {
            Operation::Observe { value, .. } => drop(observed.insert(*value)),
            Operation::Apply(apply) => {
                observed.insert(apply.to);
                require(!inputs.iter().any(|&it| body.is_variable(it)), "has a variable operand");
            }
            _ => {}
        }
        used.extend(inputs.into_iter().chain(outputs));
    });
    let untyped =
        used.iter().filter(|it| body.values[it.0].ty == Type::Inferred && !observed.contains(it));
    faults.extend(untyped.map(|value| format!("value {} is never observed", value.0)));
    faults
        .extend(body.region.escapes().iter().map(|exit| format!("exit {} has no label", exit.id)));
    faults.into_iter().next().map_or(Ok(()), Err)
}
