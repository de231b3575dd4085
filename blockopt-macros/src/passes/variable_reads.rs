//! Reads a variable that is one number only once between two writes, so that it is recorded once.

use crate::ir::{Body, Instruction, Operation, Region, Value};
use std::collections::BTreeMap;

/// The last read of each variable, while it holds.
type Available = BTreeMap<Value, Value>;

struct Finder {
    is_number: Vec<bool>,
    earlier: BTreeMap<Value, Value>,
}

pub fn run(body: &mut Body) {
    let values = (0..body.values.len()).map(Value);
    let is_number = values.map(|it| body.is_variable(it) && body.is_scalar(it)).collect();
    let mut finder = Finder { is_number, earlier: BTreeMap::new() };
    finder.region(&mut body.region, &mut Available::new());
    let rename = |value: Value| finder.earlier.get(&value).copied().unwrap_or(value);
    body.region.rename_inputs(&rename);
    body.result = rename(body.result);
}

impl Finder {
    fn region(&mut self, region: &mut Region, available: &mut Available) {
        region.instructions.retain_mut(|instruction| {
            if let Some(inner) = instruction.straight_region() {
                self.region(inner, available);
                return true;
            }
            instruction.walk(&mut |inner| forget_changed(inner, available));
            match &instruction.operation {
                Operation::Read { to, from, slice: None } if self.is_number[from.root.0] => {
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
