//! Arranges the reverse sweep.
//!
//! No control flow is reversed. A *frame* is one run of the function, of a closure or of a loop's
//! body. Its reverse is the list of its basic blocks, backwards, and a block that may be skipped
//! has a flag that says whether it ran.

use crate::analysis::{Activity, Extents};
use crate::ir::{Apply, Body, Callee, Instruction, Operation, Region, Strategy, Value};
use std::collections::{BTreeMap, BTreeSet};
use syn::Lifetime;

/// Operations whose rules read no operand in reverse.
const LINEAR: &str = "add sub neg add_assign sub_assign as ? [;] vec! clone into unwrap expect \
    push fill collect sum transpose";

#[derive(Default)]
pub struct Frame<'b> {
    /// The values that live in it.
    pub values: Vec<Value>,
    /// The to-be-recorded values, each with the condition on which the reverse reads it.
    pub recorded: BTreeMap<Value, Activity>,
    /// The values of frames around it whose adjoints it adds to.
    pub outer: BTreeSet<Value>,
    pub blocks: Vec<Block<'b>>,
}

impl Frame<'_> {
    /// What is left when a kernel stands for these instructions.
    pub fn without(&self, members: &BTreeSet<usize>) -> Self {
        let (mut blocks, mut read) = (Vec::new(), BTreeSet::new());
        for Block { is_conditional, instructions } in &self.blocks {
            let instructions =
                Vec::from_iter(instructions.iter().copied().filter(|it| !members.contains(&it.id)));
            instructions.iter().for_each(|it| it.walk(&mut |inner| read.extend(inner.inputs())));
            blocks.extend(
                (!instructions.is_empty())
                    .then_some(Block { is_conditional: *is_conditional, instructions }),
            );
        }
        let mut recorded = self.recorded.clone();
        recorded.retain(|value, _| read.contains(value));
        Self { values: self.values.clone(), recorded, outer: self.outer.clone(), blocks }
    }
}

pub struct Block<'b> {
    pub is_conditional: bool,
    /// Those that have a reverse, in the order of the forward sweep. There is at least one.
    pub instructions: Vec<&'b Instruction>,
}

pub struct Sweeps<'b> {
    /// By the id of their loop or closure. The function's own has none.
    pub frames: BTreeMap<Option<usize>, Frame<'b>>,
    /// Whether a marked function is called only sometimes, as it is in any recursion.
    pub may_recur: bool,
}

pub fn arrange<'b>(body: &'b Body, activity: &[Activity]) -> Sweeps<'b> {
    let extents = Extents::of(body);
    let mut arranger =
        Arranger { activity, extents: &extents, frames: BTreeMap::new(), may_recur: false };
    arranger.frame(None, &body.region, false);
    let Arranger { mut frames, may_recur, .. } = arranger;
    for (value, home) in extents.homes() {
        frames.entry(home).or_default().values.push(value);
    }
    Sweeps { frames, may_recur }
}

struct Arranger<'a, 'b> {
    activity: &'a [Activity],
    extents: &'a Extents,
    frames: BTreeMap<Option<usize>, Frame<'b>>,
    may_recur: bool,
}

/// Where the walk stands in a frame.
struct Cursor<'b> {
    frame: Frame<'b>,
    /// Whether the last block can take the next instruction.
    is_open: bool,
    branches: usize,
    /// The labels that an exit may have gone to.
    exits: Vec<Lifetime>,
    /// Whether the frame itself may not run.
    is_optional: bool,
}

/// When the rule of an operation reads each operand in reverse.
pub fn reads(apply: &Apply, activity: &[Activity]) -> Vec<Activity> {
    let of = |at: usize| activity[apply.arguments[at].value.0];
    let has_rule = !matches!(apply.callee, Some(Callee::Function(_) | Callee::Associated(_)));
    match (apply.name.as_str(), apply.arguments.len()) {
        (name, count) if !has_rule || LINEAR.split_ascii_whitespace().any(|it| it == name) => {
            vec![Activity::NEVER; count]
        }
        ("mul" | "mul_assign", 2) => vec![of(1), of(0)],
        ("add_mul" | "sub_mul", 3) => vec![Activity::NEVER, of(2), of(1)],
        ("add_square" | "sub_square", 2) => vec![Activity::NEVER, of(1)],
        ("div" | "div_assign", 2) => vec![of(1), of(0) | of(1)],
        (_, count) => vec![activity[apply.to.0]; count],
    }
}

impl<'b> Arranger<'_, 'b> {
    fn frame(&mut self, id: Option<usize>, region: &'b Region, is_optional: bool) {
        let mut cursor = Cursor {
            frame: Frame::default(),
            is_open: false,
            branches: 0,
            exits: Vec::new(),
            is_optional,
        };
        self.region(region, &mut cursor);
        let mut frame = cursor.frame;
        frame.outer.retain(|&value| id.is_some_and(|id| !self.extents.is_inside(value, id)));
        self.frames.insert(id, frame);
    }

    fn region(&mut self, region: &'b Region, cursor: &mut Cursor<'b>) {
        region.instructions.iter().for_each(|instruction| self.instruction(instruction, cursor));
    }

    fn instruction(&mut self, instruction: &'b Instruction, cursor: &mut Cursor<'b>) {
        let is_conditional = cursor.branches > 0 || !cursor.exits.is_empty();
        let mut is_reversed =
            instruction.outputs().iter().any(|it| self.activity[it.0] != Activity::NEVER);
        match &instruction.operation {
            Operation::Scope { label, body, .. } => {
                self.region(body, cursor);
                cursor.is_open &= !cursor.exits.iter().any(|exit| Some(exit) == label.as_ref());
                cursor.exits.retain(|exit| Some(exit) != label.as_ref());
            }
            Operation::Speculate { reads, .. } => self.region(reads, cursor),
            Operation::Chain { source, .. } => cursor.record(*source, self.activity[source.0]),
            Operation::Exit { label, .. } => {
                cursor.exits.push(label.clone());
                cursor.is_open = false;
            }
            Operation::Let { value, otherwise, .. } => {
                self.region(value, cursor);
                otherwise.iter().for_each(|way| self.way(way, cursor));
            }
            Operation::If { .. } | Operation::Match { .. } => {
                instruction.regions().into_iter().for_each(|way| self.way(way, cursor));
            }
            Operation::Loop(repeated) => {
                let is_optional = cursor.is_optional
                    || is_conditional
                    || !matches!(repeated.strategy, Strategy::Unrolled);
                self.frame(Some(instruction.id), &repeated.body, is_optional);
                let inner = self.frames.get_mut(&Some(instruction.id)).expect("it was just made");
                is_reversed |=
                    !inner.blocks.is_empty() && !matches!(repeated.strategy, Strategy::Fused(_));
                cursor.frame.outer.extend(&inner.outer);
                // What does not change in the loop is recorded once, outside it.
                for (value, when) in inner.recorded.clone() {
                    if !self.extents.is_inside(value, instruction.id) {
                        inner.recorded.remove(&value);
                        cursor.record(value, when);
                    }
                }
            }
            Operation::Apply(apply) => {
                self.may_recur |= apply.callee.is_some() && (is_conditional || cursor.is_optional);
                for (argument, when) in apply.arguments.iter().zip(reads(apply, self.activity)) {
                    cursor.record(argument.value, when);
                    if let Some(closure) = &argument.closure {
                        self.frame(Some(closure.id), &closure.body, true);
                        let inner =
                            self.frames.get_mut(&Some(closure.id)).expect("it was just made");
                        inner.outer.extend(
                            Some(closure.result)
                                .filter(|&it| !self.extents.is_inside(it, closure.id)),
                        );
                        cursor.frame.outer.extend(&inner.outer);
                    }
                }
            }
            Operation::Invoke { .. } => is_reversed = true,
            _ => {}
        }
        if is_reversed {
            cursor
                .frame
                .outer
                .extend(instruction.inputs().into_iter().chain(instruction.outputs()));
            if !std::mem::replace(&mut cursor.is_open, true) {
                cursor.frame.blocks.push(Block { is_conditional, instructions: Vec::new() });
            }
            cursor.frame.blocks.last_mut().expect("one is open").instructions.push(instruction);
        }
        if let Operation::Loop(repeated) = &instruction.operation {
            repeated.body.escapes().into_iter().for_each(|exit| self.instruction(exit, cursor));
        }
    }

    fn way(&mut self, region: &'b Region, cursor: &mut Cursor<'b>) {
        (cursor.is_open, cursor.branches) = (false, cursor.branches + 1);
        self.region(region, cursor);
        (cursor.is_open, cursor.branches) = (false, cursor.branches - 1);
    }
}

impl Cursor<'_> {
    fn record(&mut self, value: Value, when: Activity) {
        if when != Activity::NEVER {
            let so_far = self.frame.recorded.entry(value).or_default();
            *so_far = *so_far | when;
        }
    }
}
