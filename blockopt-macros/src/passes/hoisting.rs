//! Moves the reads of numbers that a loop does not change ahead of it. Their adjoints then stay in
//! registers, and the reverse sweep records them once.

use crate::analysis::Extents;
use crate::ir::{Body, Code, Instruction, Loop, Operation, Place, Region, Step, Term, Type, Value};
use crate::syntax::library::{is_arithmetic, lists};
use std::collections::BTreeSet;

/// More than this would not fit in registers either.
const MOST_HOISTED: usize = 12;

pub fn run(body: &mut Body) {
    let extents = Extents::of(body);
    let mut changing = BTreeSet::from_iter(
        (0..body.values.len()).map(Value).filter(|it| body.values[it.0].is_variable),
    );
    body.region.walk(&mut |instruction| {
        if let Operation::Write { to, .. } = &instruction.operation {
            changing.insert(to.root);
        }
    });
    // A field that only goes into arithmetic is most likely a number.
    let (mut arithmetic, uses) = (vec![0; body.values.len()], crate::analysis::uses(body));
    body.region.walk(&mut |instruction| match &instruction.operation {
        Operation::Apply(apply)
            if lists("add sub mul div neg", &apply.name) || is_arithmetic(&apply.name) =>
        {
            instruction.inputs().iter().for_each(|input| arithmetic[input.0] += 1);
        }
        _ => {}
    });
    let (values, next_id) = (&body.values, &mut body.next_id);
    body.region.walk_mut(&mut |region| {
        for mut instruction in std::mem::take(&mut region.instructions) {
            if let Operation::Loop(repeated) = &mut instruction.operation {
                let is_steady = |to: Value, Place { root, steps }: &Place| {
                    let is_field = matches!(steps.last(), Some(Step::Field { .. }))
                        && arithmetic[to.0] == uses[to.0].max(1);
                    let root = *root;
                    (values[to.0].ty == Type::Scalar || is_field)
                        && !changing.contains(&root)
                        && !extents.is_inside(root, instruction.id)
                };
                let (indices, reads) = take_invariant(instruction.id, repeated, is_steady);
                if !reads.instructions.is_empty() {
                    let (id, span) = (std::mem::replace(next_id, *next_id + 1), instruction.span);
                    region.instructions.push(Instruction {
                        id,
                        span,
                        operation: Operation::Speculate { indices, reads },
                    });
                }
            }
            region.instructions.push(instruction);
        }
    });
}

/// Visits the regions that run in the loop's own frame.
fn each_region(region: &mut Region, visit: &mut impl FnMut(&mut Region)) {
    visit(region);
    for instruction in &mut region.instructions {
        if !matches!(
            instruction.operation,
            Operation::Loop(_) | Operation::Apply(_) | Operation::Speculate { .. }
        ) {
            instruction.regions_mut().into_iter().for_each(|inner| each_region(inner, visit));
        }
    }
}

fn take_invariant(
    id: usize,
    repeated: &mut Loop,
    is_steady: impl Fn(Value, &Place) -> bool,
) -> (Code, Region) {
    let (mut moving, mut fixed) = (BTreeSet::new(), BTreeSet::new());
    repeated.body.walk(&mut |instruction| {
        if let Operation::Index { temporary, is_invariant, .. } = &instruction.operation {
            if *is_invariant { &mut fixed } else { &mut moving }.insert(temporary.clone());
        }
    });
    let (mut reads, mut needed) = (Vec::new(), BTreeSet::new());
    each_region(&mut repeated.body, &mut |region| {
        let is_hoisted = |instruction: &mut Instruction| {
            let Operation::Read { to, from, slice: None } = &instruction.operation else {
                return false;
            };
            let at = match &from.steps[..] {
                [] => return false,
                [Step::Element(at)] => &at[..],
                steps if steps.iter().all(|it| matches!(it, Step::Field { .. })) => &[],
                _ => return false,
            };
            let terms = || at.iter().flat_map(|index| &index.terms);
            let moves =
                terms().any(|term| *term == Term::Counter(id) || moving.contains(&term.name()));
            let is_taken = !moves && is_steady(*to, from);
            needed.extend(terms().map(Term::name).filter(|name| is_taken && fixed.contains(name)));
            is_taken
        };
        let room = MOST_HOISTED - reads.len();
        reads.extend(region.instructions.extract_if(.., is_hoisted).take(room));
    });
    // The loop's own variables of these names hide the copies.
    let mut indices = Code::new();
    repeated.body.walk(&mut |instruction| match &instruction.operation {
        Operation::Index { temporary, code, .. } if needed.contains(temporary) => {
            indices.extend(quote::quote!(let #temporary = __d::index(&(#code));));
        }
        _ => {}
    });
    (indices, Region { instructions: reads, result: Code::new() })
}
