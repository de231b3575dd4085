//! What an instruction reads, writes and holds.

use super::{Callee, Code, Index, Instruction, Loop, Operation, Region, Strategy, Term, Value};
use crate::syntax::library::is_arithmetic;
use quote::quote;

/// Defines the shared and the mutable form of `regions`.
macro_rules! regions {
    ($name:ident, $iter:ident, $($borrow:tt)+) => {
        /// The regions directly inside, in the order in which they run.
        pub fn $name($($borrow)+ self) -> Vec<$($borrow)+ Region> {
            match $($borrow)+ self.operation {
                Operation::Let { value, otherwise, .. } => {
                    [value].into_iter().chain(otherwise).collect()
                }
                Operation::If { then, otherwise, .. } => vec![then, otherwise],
                Operation::Match { arms, .. } => {
                    let arms = arms.$iter();
                    arms.flat_map(|arm| arm.guard.$iter().chain([$($borrow)+ arm.body])).collect()
                }
                Operation::Scope { body, .. } | Operation::Speculate { reads: body, .. } => vec![body],
                Operation::Loop(repeated) => vec![$($borrow)+ repeated.body],
                Operation::Apply(apply) => {
                    let closures = apply.arguments.$iter().flat_map(|it| $($borrow)+ it.closure);
                    closures.map(|closure| $($borrow)+ closure.body).collect()
                }
                _ => Vec::new(),
            }
        }
    };
}

impl Instruction {
    regions!(regions, iter, &);
    regions!(regions_mut, iter_mut, &mut);

    /// The region inside, if that runs exactly once and to its end whenever the next instruction does.
    pub fn straight_region(&mut self) -> Option<&mut Region> {
        match &mut self.operation {
            Operation::Scope { label: None, body: inner, .. }
            | Operation::Let { value: inner, otherwise: None, .. } => Some(inner),
            _ => None,
        }
    }

    /// The code of the instruction itself.
    pub fn codes(&self) -> Vec<Code> {
        match &self.operation {
            Operation::Plain(code)
            | Operation::Hold { code, .. }
            | Operation::Observe { code, .. }
            | Operation::Exit { code, .. } => vec![code.clone()],
            Operation::Read { slice, .. } => slice.iter().map(|it| it.code.clone()).collect(),
            Operation::Apply(apply) => {
                let (temporary, plain) = (&apply.temporary, &apply.plain);
                let arguments = apply.arguments.iter().map(|it| it.code.clone());
                arguments.chain([quote!(#temporary = #plain)]).collect()
            }
            Operation::Index { temporary, code, .. }
            | Operation::Invoke { temporary, code, .. }
            | Operation::If { temporary, condition: code, .. }
            | Operation::Match { temporary, scrutinee: code, .. } => {
                vec![quote!(#temporary = #code)]
            }
            Operation::Compare { temporary, left, right, arms, .. } => {
                [quote!(#temporary = #left; #right)]
                    .into_iter()
                    .chain(arms.clone().into_iter().flatten())
                    .collect()
            }
            Operation::Scope { temporary, .. } => vec![quote!(#temporary)],
            Operation::Loop(repeated) => {
                repeated.head.iter().map(|it| &it.1).chain(&repeated.trips).cloned().collect()
            }
            _ => Vec::new(),
        }
    }

    /// The patterns that bind names in it.
    pub fn patterns(&self) -> Vec<Code> {
        match &self.operation {
            Operation::Let { pattern, .. } => vec![pattern.clone()],
            Operation::Match { arms, .. } => arms.iter().map(|arm| arm.pattern.clone()).collect(),
            _ => Vec::new(),
        }
    }

    /// Whether it may do any amount of work: a loop, or a call that may be of a marked function.
    pub fn is_heavy(&self) -> bool {
        match &self.operation {
            Operation::Apply(apply) => {
                !matches!(apply.callee, None | Some(Callee::Operator))
                    && !is_arithmetic(&apply.name)
            }
            Operation::Loop(repeated) => {
                !matches!(repeated.strategy, Strategy::Unrolled | Strategy::Product { .. })
            }
            _ => false,
        }
    }

    /// The values whose tangents it reads.
    pub fn inputs(&self) -> Vec<Value> {
        match &self.operation {
            Operation::Read { from, .. } => vec![from.root],
            Operation::Write { from, .. } | Operation::Fork { from, .. } => vec![*from],
            Operation::Accumulate { term: input, .. } | Operation::Chain { source: input, .. } => {
                vec![*input]
            }
            Operation::Apply(apply) => apply.arguments.iter().map(|it| it.value).collect(),
            Operation::Loop(Loop { strategy: Strategy::Product { whole, .. }, .. }) => vec![*whole],
            Operation::Table(table) => {
                table.inputs.iter().map(|it| it.1).chain(table.whole).collect()
            }
            Operation::Invoke { callee, arguments, .. } => [&[*callee], &arguments[..]].concat(),
            _ => Vec::new(),
        }
    }

    /// The values that it defines or changes.
    pub fn outputs(&self) -> Vec<Value> {
        match &self.operation {
            Operation::Parameter { to, .. } => Vec::from_iter(*to),
            Operation::Read { to, .. }
            | Operation::Fork { to, .. }
            | Operation::Invoke { to, .. }
            | Operation::Chain { to, .. }
            | Operation::Accumulate { sum: to, .. } => vec![*to],
            Operation::Write { to, .. } => vec![to.root],
            Operation::Table(table) => table.outputs.iter().map(|it| it.1).collect(),
            Operation::Loop(Loop { strategy: Strategy::Product { sum, .. }, .. }) => vec![*sum],
            Operation::Apply(apply) => {
                apply.arguments.iter().filter_map(|it| it.after).chain([apply.to]).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Replaces the values that it reads, also where it only asks whether they depend on x.
    pub fn rename_inputs(&mut self, rename: &impl Fn(Value) -> Value) {
        let inputs: Vec<&mut Value> = match &mut self.operation {
            Operation::Read { from, .. } => vec![&mut from.root],
            Operation::Write { from, .. } | Operation::Fork { from, .. } => vec![from],
            Operation::Accumulate { term, .. } => vec![term],
            Operation::Chain { source, links, .. } => {
                links.iter_mut().flat_map(|it| &mut it.operands).chain([source]).collect()
            }
            Operation::Apply(apply) => apply.arguments.iter_mut().map(|it| &mut it.value).collect(),
            Operation::Invoke { callee, arguments, .. } => {
                arguments.iter_mut().chain([callee]).collect()
            }
            Operation::Loop(Loop { strategy: Strategy::Product { whole, .. }, .. }) => vec![whole],
            Operation::Table(table) => {
                table.inputs.iter_mut().map(|it| &mut it.1).chain(&mut table.whole).collect()
            }
            Operation::Compare { inputs, .. } => inputs.iter_mut().collect(),
            Operation::Unfollowed(unfollowed) => unfollowed.inputs.iter_mut().collect(),
            _ => Vec::new(),
        };
        inputs.into_iter().for_each(|input| *input = rename(*input));
    }

    /// Visits the instructions inside, and then this one.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        self.regions().into_iter().for_each(|region| region.walk(visit));
        visit(self);
    }
}

impl Region {
    /// Visits every instruction, each after those inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Instruction)) {
        self.instructions.iter().for_each(|instruction| instruction.walk(visit));
    }

    /// Visits every region, each after those inside it.
    pub fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Self)) {
        for instruction in &mut self.instructions {
            instruction.regions_mut().into_iter().for_each(|region| region.walk_mut(visit));
        }
        visit(self);
    }

    /// Whether any instruction is `wanted`.
    pub fn any(&self, wanted: impl Fn(&Instruction) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |instruction| found |= wanted(instruction));
        found
    }

    /// Whether an index grows by 1 with each iteration of the loop `id`, whose body this is.
    pub fn has_unit_stride(&self, id: usize, index: &Index) -> bool {
        let is_invariant = |term: &&Term| {
            match term {
            Term::Counter(other) => *other != id,
            Term::Variable(name) => !self.any(|instruction| {
                matches!(&instruction.operation, Operation::Index { temporary, is_invariant: false, .. } if temporary == name)
            }),
        }
        };
        let moving = Vec::from_iter(index.terms.iter().filter(|term| !is_invariant(term)));
        moving == [&Term::Counter(id)]
    }

    /// The instructions that run whenever the region does, provided that nothing in it jumps.
    pub fn unconditional(&self) -> Vec<&Instruction> {
        let each = self.instructions.iter().flat_map(|instruction| match &instruction.operation {
            Operation::Scope { body: inner, .. } | Operation::Let { value: inner, .. } => {
                inner.unconditional()
            }
            _ => vec![instruction],
        });
        each.collect()
    }

    /// How many plain statements assign to `name` by that name, and not through a `&mut`. Only then
    /// is the name sure to be free to use around the region.
    pub fn assignments_to(&self, name: &Code) -> usize {
        let (heads, mut count) =
            (["=", "+=", "-="].map(|operator| format!("{name} {operator} ")), 0);
        self.walk(&mut |instruction| {
            let Operation::Plain(code) = &instruction.operation else { return };
            let text = code.to_string().replace('\n', " ");
            count += usize::from(
                heads
                    .iter()
                    .any(|head| text.starts_with(head) || text.contains(&format!("{{ {head}"))),
            );
        });
        count
    }

    /// The exits to labels outside.
    pub fn escapes(&self) -> Vec<&Instruction> {
        let mut exits: Vec<&Instruction> = Vec::new();
        self.walk(&mut |instruction| match &instruction.operation {
            Operation::Exit { .. } => exits.push(instruction),
            Operation::Scope { label: Some(own), .. } => exits.retain(
                |exit| !matches!(&exit.operation, Operation::Exit { label, .. } if label == own),
            ),
            _ => {}
        });
        exits
    }

    /// Replaces the values that are read.
    pub fn rename_inputs(&mut self, rename: &impl Fn(Value) -> Value) {
        self.walk_mut(&mut |region| {
            region.instructions.iter_mut().for_each(|it| it.rename_inputs(rename));
        });
    }
}
