//! The frame that each value lives in: the innermost loop body or closure that holds all its mentions.

use crate::ir::{Body, Instruction, Operation, Region, Value};
use std::collections::BTreeMap;

pub struct Extents {
    /// For each value that is mentioned, the ids of the frames around it, outermost first.
    homes: BTreeMap<Value, Vec<usize>>,
}

impl Extents {
    pub fn of(body: &Body) -> Self {
        let mut extents = Self { homes: BTreeMap::new() };
        extents.region(&body.region, &mut Vec::new());
        extents.note(body.result, &[]);
        extents
    }

    fn note(&mut self, value: Value, frames: &[usize]) {
        let home = self.homes.entry(value).or_insert_with(|| frames.to_vec());
        home.truncate(home.iter().zip(frames).take_while(|(a, b)| a == b).count());
    }

    fn region(&mut self, region: &Region, frames: &mut Vec<usize>) {
        region.instructions.iter().for_each(|instruction| self.instruction(instruction, frames));
    }

    fn instruction(&mut self, instruction: &Instruction, frames: &mut Vec<usize>) {
        instruction
            .inputs()
            .into_iter()
            .chain(instruction.outputs())
            .for_each(|it| self.note(it, frames));
        match &instruction.operation {
            Operation::Observe { value, .. } => self.note(*value, frames),
            Operation::Chain { links, .. } => {
                links.iter().flat_map(|it| &it.operands).for_each(|it| self.note(*it, frames))
            }
            Operation::Loop(repeated) => {
                frames.push(instruction.id);
                self.region(&repeated.body, frames);
                frames.pop();
            }
            Operation::Apply(apply) => {
                for closure in apply.arguments.iter().flat_map(|it| &it.closure) {
                    frames.push(closure.id);
                    self.region(&closure.body, frames);
                    self.note(closure.result, frames);
                    frames.pop();
                }
            }
            _ => instruction.regions().into_iter().for_each(|region| self.region(region, frames)),
        }
    }

    /// Every value that is mentioned, with the id of its frame. The function's own has none.
    pub fn homes(&self) -> impl Iterator<Item = (Value, Option<usize>)> + '_ {
        self.homes.iter().map(|(&value, frames)| (value, frames.last().copied()))
    }

    /// Whether a value lives in this frame, or in one inside it.
    pub fn is_inside(&self, value: Value, frame: usize) -> bool {
        self.homes.get(&value).is_some_and(|frames| frames.contains(&frame))
    }
}
