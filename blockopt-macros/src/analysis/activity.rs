//! Which values depend on x: a forward dataflow analysis that ignores the order of instructions.

use crate::ir::{Body, Operation, Value};
use std::ops::BitOr;

/// When a value depends on x: always, or if one of some arguments does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Activity(u32);

impl Activity {
    pub const NEVER: Self = Self(0);
    pub const ALWAYS: Self = Self(u32::MAX);

    pub fn of_argument(position: usize) -> Self {
        Self(1 << position)
    }

    /// The positions of those arguments.
    pub fn arguments(self) -> impl Iterator<Item = usize> {
        (0..32).filter(move |position| self.0 >> position & 1 == 1)
    }
}

impl BitOr for Activity {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The activity of each value, given that of each parameter.
pub fn activity(body: &Body, parameter: impl Fn(usize) -> Activity) -> Vec<Activity> {
    let mut users: Vec<Vec<Value>> = vec![Vec::new(); body.values.len()];
    let mut pending = Vec::new();
    body.region.walk(&mut |instruction| {
        let outputs = instruction.outputs();
        instruction.inputs().iter().for_each(|input| users[input.0].extend(&outputs));
        // What changes in place counts as active, so that its sequences are kept in step.
        let always = match &instruction.operation {
            Operation::Parameter { to: Some(to), position, is_lent: false } => {
                return pending.push((*to, parameter(*position)));
            }
            Operation::Parameter { .. } => outputs,
            Operation::Write { to, .. } if !to.steps.is_empty() && body.is_variable(to.root) => {
                outputs
            }
            Operation::Unfollowed(unfollowed) => unfollowed.changed.clone(),
            Operation::Apply(apply) => {
                let each = apply.arguments.iter().flat_map(|argument| {
                    let closure = argument
                        .closure
                        .iter()
                        .flat_map(|it| it.parameters.iter().chain([&argument.value]));
                    closure
                        .chain(&argument.after)
                        .chain(argument.after.iter().map(|_| &argument.value))
                });
                each.copied().collect()
            }
            _ => Vec::new(),
        };
        pending.extend(always.into_iter().map(|value| (value, Activity::ALWAYS)));
    });
    let mut found = vec![Activity::NEVER; body.values.len()];
    while let Some((value, activity)) = pending.pop() {
        let wider = found[value.0] | activity;
        if std::mem::replace(&mut found[value.0], wider) != wider {
            pending.extend(users[value.0].iter().map(|&user| (user, wider)));
        }
    }
    found
}
