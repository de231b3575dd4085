//! Preaccumulates functions of one number. However many operations such a chain has, the lanes take
//! one step, with its slope and its curvature, and the reverse sweep records only those.

use crate::analysis::{activity, Activity};
use crate::ir::{Body, Link, Operation, Region, Value};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};

/// Operations that are smooth, and have a rule for any lanes.
const LINKS: &str =
    "add sub neg mul div square powi powf exp exp_m1 ln ln_1p sqrt recip sin cos tanh atan";

struct Facts {
    is_active: Vec<bool>,
    is_scalar: Vec<bool>,
    uses: Vec<usize>,
}

pub fn run(body: &mut Body) {
    let is_active =
        activity(body, |_| Activity::ALWAYS).into_iter().map(|it| it != Activity::NEVER).collect();
    let is_scalar = (0..body.values.len()).map(|it| body.is_scalar(Value(it))).collect();
    let facts = Facts { is_active, is_scalar, uses: crate::analysis::uses(body) };
    let (mut absorbed, mut next_id) = (BTreeMap::new(), body.next_id);
    body.region.walk_mut(&mut |region| rewrite(region, &facts, &mut absorbed, &mut next_id));
    body.next_id = next_id;
    // A comparison still asks whether such a value depends on x.
    body.region.walk_mut(&mut |region| {
        for instruction in region.instructions.iter_mut().filter(|it| it.inputs().is_empty()) {
            instruction.rename_inputs(&|value| absorbed.get(&value).copied().unwrap_or(value));
        }
    });
}

fn rewrite(
    region: &mut Region,
    facts: &Facts,
    absorbed: &mut BTreeMap<Value, Value>,
    next_id: &mut usize,
) {
    // For each function of one number, that number and the function's last operation.
    let mut found: BTreeMap<Value, (Value, Link)> = BTreeMap::new();
    for instruction in &region.instructions {
        let Operation::Apply(apply) = &instruction.operation else { continue };
        let operands = instruction.inputs();
        let active = operands.iter().filter(|it| facts.is_active[it.0]);
        let sources =
            BTreeSet::from_iter(active.map(|it| found.get(it).map_or(*it, |known| known.0)));
        let is_link = apply.callee.is_none() && LINKS.split(' ').any(|it| it == apply.name);
        let is_scalar =
            [apply.to, operands[0]].iter().chain(&sources).all(|it| facts.is_scalar[it.0]);
        let has_numbers = apply.name == "powi" || operands.iter().all(|it| facts.is_scalar[it.0]);
        if let (true, [source]) =
            (is_link && is_scalar && has_numbers, &Vec::from_iter(sources)[..])
        {
            let link =
                Link { id: instruction.id, to: apply.to, name: apply.name.clone(), operands };
            found.insert(apply.to, (*source, link));
        }
    }
    let (mut chains, mut members) = (BTreeMap::new(), BTreeSet::new());
    while let Some((end, (source, last))) = found.pop_last() {
        // A link joins once all its uses have.
        let (mut links, mut inside) = (vec![last], BTreeMap::<Value, usize>::new());
        let mut at = 0;
        while at < links.len() {
            for operand in links[at].operands.clone() {
                let count = inside.entry(operand).or_default();
                *count += 1;
                if *count == facts.uses[operand.0] && operand != source {
                    links.extend(found.get(&operand).map(|it| it.1.clone()));
                }
            }
            at += 1;
        }
        let is_member = |value: &Value| links.iter().any(|link| link.to == *value);
        let mut entries = inside.keys().filter(|it| facts.is_active[it.0] && !is_member(it));
        let products = links
            .iter()
            .filter(|link| !["add", "sub", "neg"].contains(&link.name.as_str()))
            .count();
        if let (Some(&source), None, 2..) = (entries.next(), entries.next(), products) {
            for link in &links {
                found.remove(&link.to);
                members.insert(link.id);
                absorbed.extend((link.to != end).then_some((link.to, source)));
            }
            links.reverse();
            chains.insert(links[links.len() - 1].id, Operation::Chain { to: end, source, links });
        }
    }
    for mut instruction in std::mem::take(&mut region.instructions) {
        let (id, span) = (instruction.id, instruction.span);
        let mut more = Vec::new();
        if let (Operation::Apply(apply), true) = (&instruction.operation, members.contains(&id)) {
            let (temporary, plain) = (&apply.temporary, &apply.plain);
            more.push(Operation::Observe {
                value: apply.to,
                code: quote!(#temporary),
                owns: false,
            });
            more.extend(chains.remove(&id));
            instruction.operation = Operation::Plain(quote!(#temporary = #plain;));
        }
        region.instructions.push(instruction);
        for operation in more {
            *next_id += 1;
            region.instructions.push(crate::ir::Instruction { id: *next_id - 1, span, operation });
        }
    }
}
