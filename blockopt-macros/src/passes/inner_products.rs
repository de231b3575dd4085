//! Finds loops that multiply a stretch of a sequence with data and add the products up. Their sums
//! are taken on vectors, and only the coefficients are stored.

use crate::analysis::Extents;
use crate::ir::{Body, Code, Index, Instruction, Loop, Operation, Region, Step, Strategy, Value};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};

/// What is known of the whole body.
struct Facts {
    extents: Extents,
    scalars: BTreeSet<Value>,
    defined: BTreeSet<Value>,
    /// The plain side of each value.
    codes: BTreeMap<Value, Code>,
}

pub fn run(body: &mut Body) {
    let scalars = (0..body.values.len()).map(Value).filter(|&it| body.is_scalar(it)).collect();
    let mut facts = Facts {
        extents: Extents::of(body),
        scalars,
        defined: BTreeSet::new(),
        codes: BTreeMap::new(),
    };
    body.region.walk(&mut |instruction| match &instruction.operation {
        Operation::Observe { value, code, .. } => drop(facts.codes.insert(*value, code.clone())),
        _ => facts.defined.extend(instruction.outputs()),
    });
    body.region.walk_mut(&mut |region| {
        for instruction in &mut region.instructions {
            if let Operation::Loop(repeated) = &mut instruction.operation {
                rewrite(instruction.id, repeated, &facts);
            }
        }
    });
}

fn rewrite(id: usize, repeated: &mut Loop, facts: &Facts) -> Option<()> {
    (repeated.is_bounded && matches!(repeated.strategy, Strategy::Stacked)).then_some(())?;
    let mut steps: Vec<&Instruction> = Vec::new();
    repeated.body.walk(&mut |instruction| match instruction.operation {
        Operation::Plain(_)
        | Operation::Hold { .. }
        | Operation::Index { .. }
        | Operation::Observe { .. } => {}
        Operation::Scope { .. } | Operation::Let { otherwise: None, .. } => {}
        _ => steps.push(instruction),
    });
    let [read, product, copies @ .., accumulation] = &steps[..] else { return None };
    let Operation::Read { to: element, from, slice: None } = &read.operation else { return None };
    let Operation::Apply(apply) = &product.operation else { return None };
    let Operation::Accumulate { sum, term, is_negated } = accumulation.operation else {
        return None;
    };
    let ([Step::Element(at)], [first, second]) = (&from.steps[..], &apply.arguments[..]) else {
        return None;
    };
    let (own, other) = if first.value == *element { (first, second) } else { (second, first) };
    let copied = copies.iter().try_fold(apply.to, |value, copy| match &copy.operation {
        Operation::Read { to, from, .. } if from.root == value && from.steps.is_empty() => {
            Some(*to)
        }
        _ => None,
    });
    let is_product = apply.name == "mul" && own.value == *element && copied == Some(term);
    let is_outer = !facts.extents.is_inside(sum, id) && !facts.extents.is_inside(from.root, id);
    let is_linear = facts.scalars.contains(element) && !facts.defined.contains(&other.value);
    let [at]: &[Index; 1] = at[..].try_into().ok()?;
    (is_product && is_outer && is_linear && repeated.body.has_unit_stride(id, at)).then_some(())?;

    let (sign, (coefficient, number)) = (is_negated.then(|| quote!(-)), (&other.code, &own.code));
    let (coefficient, element) =
        (quote!(#sign __d::number(&#coefficient)), quote!(__d::number(&#number)));
    let gather = Operation::Gather { coefficient, element, at: at.clone() };
    let total = facts.codes.get(&sum).filter(|it| repeated.body.assignments_to(it) > 0)?.clone();
    repeated.strategy = Strategy::Product { whole: from.root, sum, total };
    let (product, dropped) = (product.id, BTreeSet::from_iter(steps.iter().map(|it| it.id)));
    let mut gather = Some(gather);
    repeated.body.walk_mut(&mut |region: &mut Region| {
        let mut kept = Vec::new();
        for mut instruction in std::mem::take(&mut region.instructions) {
            match &instruction.operation {
                // The plain product stays for its types, and the compiler drops it.
                Operation::Apply(apply) if instruction.id == product => {
                    let (temporary, plain) = (&apply.temporary, &apply.plain);
                    let (id, span) = (*dropped.first().unwrap_or(&product), instruction.span);
                    kept.extend(gather.take().map(|operation| Instruction { id, span, operation }));
                    instruction.operation = Operation::Plain(quote!(#temporary = #plain;));
                }
                Operation::Observe { .. } => continue,
                _ if dropped.contains(&instruction.id) => continue,
                _ => {}
            }
            kept.push(instruction);
        }
        region.instructions = kept;
    });
    Some(())
}
