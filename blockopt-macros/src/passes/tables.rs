//! Turns long stretches of arithmetic on numbers into tables, which the run time sweeps row by row.
//!
//! The compiler's time for written-out sweeps grows faster than their length. A table adds one
//! store to each operation of the plain code, so only a long function gets any.

use crate::ir::{Body, Instruction, Operation, Place, Region, Row, Step, Table};
use crate::ir::{Type, Value, ValueData};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};

/// A function with no more operations than this keeps its written-out sweeps.
const MOST_WRITTEN: usize = 500;
/// A shorter stretch is not worth a table.
const FEWEST_ROWS: usize = 8;

/// A table that is being made.
#[derive(Default)]
struct Stretch {
    table: Table,
    operations: usize,
    /// The row of each value, and of what each variable holds now.
    rows: BTreeMap<Value, usize>,
    /// The values that the table computes, and the variables that it writes.
    computed: BTreeSet<Value>,
    /// The instructions that it replaces.
    members: BTreeSet<usize>,
    /// The variables whose first values it needs, each with the instruction that needs it and a row.
    sums: Vec<(usize, Value, usize)>,
    /// How often its members read each value.
    uses: BTreeMap<Value, usize>,
    /// The values whose plain sides it comes by, each with the instruction that observes it.
    observed: BTreeMap<Value, usize>,
    /// The ids of the instructions with which it begins and ends.
    first: Option<usize>,
    last: usize,
}

struct Finder<'b> {
    body: &'b Body,
    /// The parameters, and their forks, that nothing writes to.
    steady: BTreeSet<Value>,
    open: Stretch,
    found: Vec<Stretch>,
}

pub fn run(body: &mut Body) {
    if body.operations() > MOST_WRITTEN {
        tabulate(body);
    }
}

pub(super) fn tabulate(body: &mut Body) {
    let (mut steady, mut uses) = (BTreeSet::new(), crate::analysis::uses(body));
    let mut defined = BTreeSet::new();
    body.region.walk(&mut |instruction| {
        defined.extend(instruction.outputs());
        match &instruction.operation {
            Operation::Parameter { to, is_lent: false, .. } => steady.extend(*to),
            Operation::Fork { to, from, .. } if steady.contains(from) => _ = steady.insert(*to),
            Operation::Write { to, .. } => _ = steady.remove(&to.root),
            _ => asked_about(instruction).iter().for_each(|value| uses[value.0] += 1),
        }
    });
    let mut finder = Finder { body, steady, open: Stretch::default(), found: Vec::new() };
    finder.region(&body.region);
    let mut edits = Edits::default();
    for stretch in finder.found {
        let inside = stretch.uses.clone();
        let is_used = |value: Value| uses[value.0] > inside.get(&value).copied().unwrap_or(0);
        edits.add(body, stretch, is_used, &defined);
    }
    edits.apply(body);
}

/// The values of which an instruction only asks whether they depend on x.
fn asked_about(instruction: &Instruction) -> &[Value] {
    match &instruction.operation {
        Operation::Compare { inputs, .. } => inputs,
        Operation::Unfollowed(unfollowed) => &unfollowed.inputs,
        _ => &[],
    }
}

impl Finder<'_> {
    fn region(&mut self, region: &Region) {
        self.close();
        self.straight(region);
        self.close();
    }

    fn straight(&mut self, region: &Region) {
        for instruction in &region.instructions {
            self.open.first.get_or_insert(instruction.id);
            match &instruction.operation {
                Operation::Observe { value, .. } if !self.body.is_variable(*value) => {
                    self.open.observed.insert(*value, instruction.id);
                    if self.open.rows.contains_key(value) {
                        self.open.last = instruction.id;
                    }
                }
                Operation::Scope { label: None, body: inner, .. }
                | Operation::Let { value: inner, otherwise: None, .. } => self.straight(inner),
                _ if self.take(instruction) => {
                    let open = &mut self.open;
                    open.members.insert(instruction.id);
                    open.last = instruction.id;
                    instruction
                        .inputs()
                        .into_iter()
                        .for_each(|it| *open.uses.entry(it).or_default() += 1);
                }
                operation => {
                    let (inputs, outputs) = (instruction.inputs(), instruction.outputs());
                    let is_own = |value: &Value| self.open.rows.contains_key(value);
                    let needs_result = inputs.iter().any(|it| self.open.computed.contains(it));
                    if needs_result
                        || outputs.iter().any(is_own)
                        || matches!(operation, Operation::Exit { .. } | Operation::Unfollowed(_))
                    {
                        self.close();
                    }
                    instruction.regions().into_iter().for_each(|inner| self.region(inner));
                }
            }
        }
    }

    /// Adds an instruction to the open stretch, if it can be a member.
    fn take(&mut self, instruction: &Instruction) -> bool {
        let (body, open) = (self.body, &mut self.open);
        let is_copy = |place: &Place, other: Value| {
            place.steps.is_empty() && body.is_scalar(place.root) && body.is_scalar(other)
        };
        let (result, row) = match &instruction.operation {
            Operation::Apply(apply) if body.has_scalar_rule(apply) && apply.arguments.len() < 3 => {
                let operands =
                    Vec::from_iter(instruction.inputs().into_iter().map(|it| open.row_of(it)));
                (apply.to, open.operation(&apply.name, [operands[0], operands[operands.len() - 1]]))
            }
            Operation::Accumulate { sum, term, is_negated } if body.is_scalar(*term) => {
                let before = open.rows.get(sum).copied().unwrap_or_else(|| {
                    let row = open.push(Row::Given);
                    open.sums.push((instruction.id, *sum, row));
                    row
                });
                let operands = [before, open.row_of(*term)];
                (*sum, open.operation(if *is_negated { "sub" } else { "add" }, operands))
            }
            Operation::Write { to, from } if is_copy(to, *from) => (to.root, open.row_of(*from)),
            Operation::Read { to, from, slice: None }
                if is_copy(from, *to) && open.computed.contains(&from.root) =>
            {
                (*to, open.rows[&from.root])
            }
            Operation::Read { to, from, slice: None }
                if body.is_scalar(*to) && self.steady.contains(&from.root) =>
            {
                let [Step::Element(at)] = &from.steps[..] else { return false };
                let [at] = &at[..] else { return false };
                if !at.terms.is_empty() || *open.table.whole.get_or_insert(from.root) != from.root {
                    return false;
                }
                (*to, open.push(Row::Element(at.constant as usize)))
            }
            _ => return false,
        };
        open.rows.insert(result, row);
        open.computed.insert(result);
        true
    }

    fn close(&mut self) {
        let stretch = std::mem::take(&mut self.open);
        self.found.extend((stretch.operations >= FEWEST_ROWS).then_some(stretch));
    }
}

impl Stretch {
    fn push(&mut self, row: Row) -> usize {
        self.table.rows.push(row);
        self.table.rows.len() - 1
    }

    fn operation(&mut self, name: &str, operands: [usize; 2]) -> usize {
        self.operations += 1;
        self.push(Row::Operation(name.to_owned(), operands))
    }

    /// The row of an operand, which is given to the table unless that computes it.
    fn row_of(&mut self, value: Value) -> usize {
        self.rows.get(&value).copied().unwrap_or_else(|| {
            let row = self.push(Row::Given);
            self.table.inputs.push((row, value));
            self.rows.insert(value, row);
            row
        })
    }
}

/// The changes to the instructions, by their ids.
#[derive(Default)]
struct Edits {
    before: BTreeMap<usize, Vec<Operation>>,
    /// Each has an id, if it needs a certain one.
    after: BTreeMap<usize, Vec<(Option<usize>, Operation)>>,
    removed: BTreeSet<usize>,
    /// The table and the row that get the plain number of an instruction.
    entries: BTreeMap<usize, (usize, usize)>,
    /// The row of each operation's result, likewise.
    results: BTreeMap<Value, (usize, usize)>,
    /// The values that are still there outside their tables.
    kept: BTreeSet<Value>,
}

fn new_number(body: &mut Body) -> Value {
    body.values.push(ValueData { ty: Type::Scalar, is_variable: false, literal: None });
    Value(body.values.len() - 1)
}

impl Edits {
    fn add(
        &mut self,
        body: &mut Body,
        stretch: Stretch,
        is_used: impl Fn(Value) -> bool,
        defined: &BTreeSet<Value>,
    ) {
        let Stretch { mut table, rows, computed, members, sums, observed, first, last, .. } =
            stretch;
        let id = body.next_id;
        body.next_id += 1;
        table.inputs.retain(|(_, value)| defined.contains(value) || !observed.contains_key(value));
        self.kept.extend(
            table
                .inputs
                .iter()
                .map(|it| it.1)
                .chain(rows.keys().copied().filter(|&it| is_used(it))),
        );
        for (&value, &row) in &rows {
            self.entries.extend(observed.get(&value).map(|&at| (at, (id, row))));
            self.results.extend(computed.contains(&value).then_some((value, (id, row))));
        }
        self.removed.extend(members);
        // A variable is read before the table, and written after it.
        for (at, sum, row) in sums {
            let to = new_number(body);
            table.inputs.push((row, to));
            self.before.entry(at).or_default().push(Operation::Read {
                to,
                from: Place::whole(sum),
                slice: None,
            });
        }
        let mut writes = Vec::new();
        for value in computed {
            if body.is_variable(value) {
                let from = new_number(body);
                table.outputs.push((rows[&value], from));
                writes.push((None, Operation::Write { to: Place::whole(value), from }));
            } else if is_used(value) {
                table.outputs.push((rows[&value], value));
            }
        }
        let begin = Operation::BeginTable { table: id, rows: table.rows.len() };
        self.before.entry(first.unwrap_or(last)).or_default().insert(0, begin);
        self.after
            .entry(last)
            .or_default()
            .extend([(Some(id), Operation::Table(table))].into_iter().chain(writes));
    }

    fn apply(mut self, body: &mut Body) {
        let next_id = &mut body.next_id;
        body.region.walk_mut(&mut |region| {
            for Instruction { id, span, operation } in std::mem::take(&mut region.instructions) {
                let before =
                    self.before.remove(&id).unwrap_or_default().into_iter().map(|it| (None, it));
                let operations = before
                    .chain(self.replace(id, operation))
                    .chain(self.after.remove(&id).unwrap_or_default());
                region.instructions.extend(operations.map(|(id, operation)| {
                    let id = id.unwrap_or_else(|| std::mem::replace(next_id, *next_id + 1));
                    Instruction { id, span, operation }
                }));
            }
        });
    }

    fn replace(&self, id: usize, operation: Operation) -> Vec<(Option<usize>, Operation)> {
        let (plain, value, code, (table, row)) = match operation {
            Operation::Apply(apply) if self.removed.contains(&id) => {
                let (temporary, plain) = (&apply.temporary, &apply.plain);
                let plain = Operation::Plain(quote!(#temporary = #plain;));
                (Some(plain), apply.to, quote!(#temporary), self.results[&apply.to])
            }
            Operation::Observe { value, code, .. } if self.entries.contains_key(&id) => {
                (None, value, code, self.entries[&id])
            }
            _ if self.removed.contains(&id) => return Vec::new(),
            _ => return vec![(Some(id), operation)],
        };
        let observe = self.kept.contains(&value).then(|| Operation::Observe {
            value,
            code: code.clone(),
            owns: false,
        });
        plain
            .into_iter()
            .chain(observe)
            .chain([Operation::Entry { table, row, code }])
            .map(|it| (None, it))
            .collect()
    }
}
