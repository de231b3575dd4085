//! Reads a part of a value that cannot change only once, so that it has one adjoint.

use crate::ir::{Body, Operation, Place, Region, Type, Value};
use std::collections::{BTreeMap, BTreeSet};

/// The search is linear, and a read further back would only lengthen a live range.
const MOST_REMEMBERED: usize = 64;

struct Finder {
    types: Vec<Type>,
    changing: BTreeSet<Value>,
    available: Vec<(Place, Value)>,
    earlier: BTreeMap<Value, Value>,
}

pub fn run(body: &mut Body) {
    let values = || (0..body.values.len()).map(Value);
    let mut changing = BTreeSet::from_iter(values().filter(|&value| body.is_variable(value)));
    body.region.walk(&mut |instruction| {
        if let Operation::Write { to, .. } = &instruction.operation {
            changing.insert(to.root);
        }
    });
    let types = values().map(|value| body.ty(value)).collect();
    let mut finder = Finder { types, changing, available: Vec::new(), earlier: BTreeMap::new() };
    finder.region(&mut body.region);
    let rename = |value: Value| finder.earlier.get(&value).copied().unwrap_or(value);
    body.region.rename_inputs(&rename);
    body.result = rename(body.result);
}

impl Finder {
    fn region(&mut self, region: &mut Region) {
        let visible = self.available.len();
        self.straight(region);
        self.available.truncate(visible);
    }

    fn straight(&mut self, region: &mut Region) {
        region.instructions.retain_mut(|instruction| {
            if let Some(inner) = instruction.straight_region() {
                self.straight(inner);
                return true;
            }
            match &instruction.operation {
                Operation::Read { to, from, slice: None } if self.types[to.0] == Type::Scalar => {
                    return self.is_first(*to, from);
                }
                Operation::Observe { value, .. } => return !self.earlier.contains_key(value),
                // A closure's result is not renamed.
                Operation::Apply(_) => {}
                _ => instruction.regions_mut().into_iter().for_each(|inner| self.region(inner)),
            }
            true
        });
    }

    fn is_first(&mut self, to: Value, from: &Place) -> bool {
        if self.changing.contains(&from.root) {
            return true;
        }
        let mut recent = self.available.iter().rev().take(MOST_REMEMBERED);
        match recent.find(|(place, _)| place == from) {
            Some(&(_, earlier)) => drop(self.earlier.insert(to, earlier)),
            None => self.available.push((from.clone(), to)),
        }
        !self.earlier.contains_key(&to)
    }
}
