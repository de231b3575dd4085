//! Reverses each iteration of a sum at once, so that it stores nothing.
//!
//! That takes the adjoint of the sum. Where the function is linear in it, with literal factors, a
//! backward walk finds that ahead of time. Elsewhere the terms are reversed with the adjoint 1 into
//! forks of their inputs, which the reverse sweep scales when it gets there.

use crate::analysis::Extents;
use crate::ir::{
    Body, Instruction, Loop, Operation, Region, Step, Strategy, Term, Type, Value, ValueData,
};
use std::collections::{BTreeMap, BTreeSet};
use syn::Lifetime;

/// Each exit holds a copy of the iteration's reverse.
const MOST_EXITS: usize = 2;

/// What is known at a point about all that runs after it in the frame.
#[derive(Default)]
struct Future {
    /// A value that is absent has the adjoint 0, and one with `None` an unknown one.
    adjoints: BTreeMap<Value, Option<f64>>,
    /// The sums of the fused loop around, whose adjoints hold on every path.
    pinned: BTreeMap<Value, f64>,
    /// A jump or a branch may skip some of it.
    is_uncertain: bool,
    overwritten: BTreeSet<Value>,
    writes_in_place: bool,
}

struct Fuser<'b> {
    extents: Extents,
    values: &'b mut Vec<ValueData>,
    next_id: &'b mut usize,
    /// The value that each fork stands for.
    forks: BTreeMap<Value, Value>,
    is_helper: bool,
}

pub fn run(body: &mut Body) {
    fuse_all(
        body,
        Future { adjoints: [(body.result, Some(1.0))].into(), ..Future::default() },
        false,
    );
}

/// A helper knows no adjoint, and cannot tell how often it is called. So it always forks, and only
/// where that is cheap beside the loop.
pub fn run_in_helper(body: &mut Body) {
    fuse_all(body, Future { is_uncertain: true, ..Future::default() }, true);
}

fn fuse_all(body: &mut Body, mut future: Future, is_helper: bool) {
    let (extents, forks) = (Extents::of(body), BTreeMap::new());
    let mut fuser =
        Fuser { extents, values: &mut body.values, next_id: &mut body.next_id, forks, is_helper };
    fuser.region(&mut body.region, None, &mut future);
}

impl Future {
    fn adjoint(&self, value: Value) -> Option<f64> {
        let own = || {
            self.adjoints.get(&value).copied().unwrap_or(Some(0.0)).filter(|_| !self.is_uncertain)
        };
        self.pinned.get(&value).copied().or_else(own)
    }

    fn add(&mut self, value: Value, share: Option<f64>) {
        let sum = self.adjoints.entry(value).or_insert(Some(0.0));
        *sum = sum.zip(share).map(|(sum, share)| sum + share).filter(|it| it.is_finite());
    }

    fn note_writes(&mut self, instruction: &Instruction, values: &[ValueData]) {
        match &instruction.operation {
            Operation::Write { to, .. } if values[to.root.0].is_variable => {
                self.overwritten.insert(to.root);
                self.writes_in_place |= !to.steps.is_empty();
            }
            Operation::Accumulate { .. } | Operation::Loop(_) => {
                self.overwritten.extend(instruction.outputs())
            }
            Operation::Apply(apply) => {
                self.writes_in_place |= apply.arguments.iter().any(|it| it.after.is_some())
            }
            _ => {}
        }
    }

    /// Steps back over an instruction that runs exactly once.
    fn step(&mut self, instruction: &Instruction, values: &[ValueData]) {
        let inputs = instruction.inputs();
        let literal = |at: usize| values[inputs[at].0].literal;
        let (result, factors) = match &instruction.operation {
            Operation::Read { to, from, .. } if from.steps.is_empty() => (*to, vec![Some(1.0)]),
            Operation::Write { to, .. } if to.steps.is_empty() => (to.root, vec![Some(1.0)]),
            Operation::Accumulate { sum, is_negated, .. } => {
                (*sum, vec![Some(if *is_negated { -1.0 } else { 1.0 })])
            }
            Operation::Apply(apply) if apply.callee.is_none() => {
                match (apply.name.as_str(), inputs.len()) {
                    ("add", 2) => (apply.to, vec![Some(1.0); 2]),
                    ("sub", 2) => (apply.to, vec![Some(1.0), Some(-1.0)]),
                    ("neg", 1) => (apply.to, vec![Some(-1.0)]),
                    ("mul", 2) => (apply.to, vec![literal(1), literal(0)]),
                    ("div", 2) => (apply.to, vec![literal(1).map(f64::recip), None]),
                    _ => return self.skip(instruction, values),
                }
            }
            _ => return self.skip(instruction, values),
        };
        let seed = self.adjoint(result);
        if matches!(instruction.operation, Operation::Write { .. }) {
            self.adjoints.remove(&result);
        }
        for (input, factor) in inputs.into_iter().zip(factors) {
            self.add(input, seed.zip(factor).map(|(seed, factor)| seed * factor));
        }
        self.note_writes(instruction, values);
    }

    /// Steps back over an instruction of which nothing is assumed.
    fn skip(&mut self, instruction: &Instruction, values: &[ValueData]) {
        instruction.walk(&mut |inner| {
            inner.inputs().into_iter().for_each(|input| self.add(input, None));
            if let Operation::Write { to, .. } = &inner.operation {
                self.add(to.root, None);
            }
            self.note_writes(inner, values);
        });
    }
}

impl Fuser<'_> {
    /// Walks a region backwards. `end` is the label of the scope that it is the body of.
    fn region(&mut self, region: &mut Region, end: Option<&Lifetime>, future: &mut Future) {
        let mut at = region.instructions.len();
        while at > 0 {
            at -= 1;
            let instruction = &mut region.instructions[at];
            match &mut instruction.operation {
                Operation::Scope { label, body, .. } => self.region(body, label.as_ref(), future),
                Operation::Let { value, otherwise: None, .. } => self.region(value, None, future),
                Operation::If { .. } | Operation::Match { .. } | Operation::Let { .. } => {
                    let jumps =
                        instruction.regions().iter().any(|inner| !inner.escapes().is_empty());
                    let before = std::mem::replace(&mut future.is_uncertain, true);
                    for inner in instruction.regions_mut() {
                        self.region(inner, None, future);
                    }
                    future.is_uncertain = before || jumps;
                    future.skip(instruction, self.values);
                }
                Operation::Exit { .. } => future.is_uncertain = true,
                Operation::Loop(repeated)
                    if !matches!(repeated.strategy, Strategy::Product { .. }) =>
                {
                    let is_end = |exit: &&Instruction| matches!(&exit.operation, Operation::Exit { label, .. } if Some(label) == end);
                    future.is_uncertain |= !repeated.body.escapes().iter().all(is_end);
                    let forks = self.fuse(instruction.id, repeated, future);
                    let (span, added) = (instruction.span, forks.len());
                    let forks = Vec::from_iter(forks.into_iter().map(|operation| {
                        *self.next_id += 1;
                        Instruction { id: *self.next_id - 1, span, operation }
                    }));
                    region.instructions.splice(at..at, forks);
                    region.instructions[at..=at + added]
                        .iter()
                        .for_each(|it| future.skip(it, self.values));
                }
                _ => future.step(instruction, self.values),
            }
        }
    }

    /// Whether the loop goes through the whole of each input that may be a sequence, and uses some
    /// input again and again.
    fn forks_pay(&self, id: usize, repeated: &Loop, inputs: &BTreeSet<Value>) -> bool {
        let is_number = |value: &Value| self.values[value.0].ty == Type::Scalar;
        let (mut goes_through, mut repeats) = (true, inputs.iter().any(is_number));
        repeated.body.walk(&mut |instruction| {
            let at = match &instruction.operation {
                Operation::Read { from, .. }
                    if inputs.contains(&from.root) && !is_number(&from.root) =>
                {
                    match from.steps.first() {
                        Some(Step::Element(at)) => &at[0],
                        _ => return goes_through = false,
                    }
                }
                Operation::Gather { at, .. } => at,
                Operation::Loop(_) => return,
                _ => {
                    return goes_through &=
                        instruction.inputs().iter().all(|it| !inputs.contains(it) || is_number(it))
                }
            };
            match at.terms[..] {
                [Term::Counter(counter)] => repeats |= counter != id,
                _ => goes_through = false,
            }
        });
        goes_through && repeats
    }

    /// Fuses a loop if it can, and returns the forks that must precede it.
    fn fuse(&mut self, id: usize, repeated: &mut Loop, future: &Future) -> Vec<Operation> {
        let (mut inputs, mut sums, mut is_sum) = (BTreeSet::new(), BTreeSet::new(), true);
        let is_outer = |value: &Value| {
            !self.extents.is_inside(self.forks.get(value).copied().unwrap_or(*value), id)
        };
        repeated.body.walk(&mut |instruction| {
            inputs.extend(instruction.inputs().into_iter().filter(is_outer));
            match &instruction.operation {
                Operation::Accumulate { .. } | Operation::Loop(_) => {
                    sums.extend(instruction.outputs().into_iter().filter(is_outer));
                }
                Operation::Unfollowed(unfollowed) => {
                    is_sum &= !unfollowed.changed.iter().any(is_outer)
                }
                _ => is_sum &= !instruction.outputs().iter().any(is_outer),
            }
        });
        if !is_sum
            || sums.is_empty()
            || !inputs.is_disjoint(&sums)
            || repeated.body.escapes().len() > MOST_EXITS
        {
            return Vec::new();
        }
        let is_steady = !future.writes_in_place && inputs.is_disjoint(&future.overwritten);
        let known: Option<Vec<_>> =
            sums.iter().map(|&sum| Some((sum, future.adjoint(sum)?))).collect();
        let mut forks = Vec::new();
        let seeds = match (known.filter(|_| is_steady), &Vec::from_iter(sums)[..]) {
            (Some(seeds), _) => seeds,
            // A fork takes time in step with its length, which only the function's own frame can afford.
            (None, &[sum])
                if future.pinned.is_empty()
                    && (!self.is_helper
                        || repeated.parallel.is_some()
                        || self.forks_pay(id, repeated, &inputs)) =>
            {
                let mut renamed = BTreeMap::new();
                for from in inputs {
                    let to = Value(self.values.len());
                    self.values.push(ValueData {
                        ty: Type::Like(from),
                        is_variable: false,
                        literal: None,
                    });
                    self.forks.insert(to, from);
                    renamed.insert(from, to);
                    forks.push(Operation::Fork { to, from, sum });
                }
                let rename = |value: Value| renamed.get(&value).copied().unwrap_or(value);
                repeated.body.rename_inputs(&rename);
                // A hoisted read gets its plain value only inside the loop.
                repeated.body.walk_mut(&mut |region| {
                    for instruction in &mut region.instructions {
                        if let Operation::Observe { value, .. } = &mut instruction.operation {
                            *value = rename(*value);
                        }
                    }
                });
                vec![(sum, 1.0)]
            }
            _ => return Vec::new(),
        };
        let mut iteration = Future { pinned: seeds.iter().copied().collect(), ..Future::default() };
        self.region(&mut repeated.body, None, &mut iteration);
        repeated.strategy = Strategy::Fused(seeds);
        forks
    }
}
