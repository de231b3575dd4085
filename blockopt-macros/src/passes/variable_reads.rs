//! Reads a variable only once between two writes, so that it is recorded once.

use crate::ir::{Body, Instruction, Operation, Place, Region, Type, Value};
use std::collections::BTreeMap;

/// The last read of each variable, while it holds.
type Available = BTreeMap<Value, Value>;

struct Finder {
    is_variable: Vec<bool>,
    /// The values that no other takes its type from.
    can_go: Vec<bool>,
    types: Vec<Type>,
    earlier: BTreeMap<Value, Value>,
}

pub fn run(body: &mut Body) {
    let is_variable = body.values.iter().map(|it| it.is_variable).collect();
    let mut can_go = Vec::from_iter(body.values.iter().map(|it| !it.is_variable));
    for value in &body.values {
        if let Type::Like(model) = value.ty {
            can_go[model.0] = false;
        }
    }
    let types = (0..body.values.len()).map(|it| body.values[it].ty).collect();
    let mut finder = Finder { is_variable, can_go, types, earlier: BTreeMap::new() };
    finder.region(&mut body.region, &mut Available::new());
    let rename = |value: Value| finder.earlier.get(&value).copied().unwrap_or(value);
    body.region.rename_inputs(&rename);
    body.result = rename(body.result);
}

impl Finder {
    fn is_plain_read(&self, to: Value, from: &Place) -> bool {
        let is_alike = self.types[to.0] == self.types[from.root.0];
        self.is_variable[from.root.0] && from.steps.is_empty() && self.can_go[to.0] && is_alike
    }

    fn region(&mut self, region: &mut Region, available: &mut Available) {
        region.instructions.retain_mut(|instruction| {
            if let Some(inner) = instruction.straight_region() {
                self.region(inner, available);
                return true;
            }
            instruction.walk(&mut |inner| forget_changed(inner, available));
            match &instruction.operation {
                Operation::Read { to, from, slice: None } if self.is_plain_read(*to, from) => {
                    let first = *available.entry(from.root).or_insert(*to);
                    self.earlier.extend((first != *to).then_some((*to, first)));
                    return first == *to;
                }
                Operation::Observe { value, .. } => return !self.earlier.contains_key(value),
                // A closure's result is not renamed, and reads ahead of a loop belong to that loop.
                Operation::Apply(_) | Operation::Speculate { .. } => {}
                // What a loop takes from outside is settled, since it may have been forked.
                Operation::Loop(_) => {
                    self.region(instruction.regions_mut().remove(0), &mut Available::new());
                }
                _ => {
                    for inner in instruction.regions_mut() {
                        self.region(inner, &mut available.clone());
                    }
                }
            }
            true
        });
    }
}

fn forget_changed(instruction: &Instruction, available: &mut Available) {
    match &instruction.operation {
        Operation::Observe { value, .. } => drop(available.remove(value)),
        // Code that is not followed may change a variable while that is data.
        Operation::Unfollowed(_) => available.clear(),
        _ => instruction.outputs().iter().for_each(|output| _ = available.remove(output)),
    }
}
