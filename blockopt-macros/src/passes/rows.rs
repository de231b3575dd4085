//! Gives a loop a [`Kernel`], so that it can take several rows at once.
//!
//! Two kinds of loop get one: a fused sum, and a *map*, which writes consecutive elements or pushes
//! them. The kernel takes all the arithmetic that leads only to those outputs. Branches become masks,
//! after Allen, Kennedy, Porterfield and Warren's if-conversion, but the plain loop still decides them.

use crate::analysis::{activity, Activity, Extents, Invariants};
use crate::ir::kernel::{Column, Formula, Kernel, Operand, Output, Position, Sequence};
use crate::ir::{Apply, Body, Callee, Code, Index, Instruction, Loop, Operation, Place, Region};
use crate::ir::{Step, Strategy, Term, Value};
use crate::syntax::expressions::{is_place, is_pure};
use crate::syntax::library::lists;
use quote::{quote, ToTokens};
use std::collections::{BTreeMap, BTreeSet};
use syn::{Expr, Lifetime};

/// The functions that the run time takes on whole packs, with rounding of their own.
const ROUNDED: &str = "exp ln ln_1p sin cos tanh";
/// Those that it takes one row at a time.
const SINGLE: &str = "exp2 exp_m1 log2 log10 cbrt tan asin acos atan sinh cosh asinh atanh powf";

/// A kernel's second derivatives grow with the square of its operands, and the build time with them.
const MOST_OPERANDS: usize = 12;
const MOST_SECOND_DERIVATIVES: usize = 1_200;
/// The run time has a bit for each.
const MOST_COLUMNS: usize = 64;
const MOST_FORMULAS: usize = 300;
/// Both ways of the loop hold these, so each is compiled twice.
const MOST_OTHER_OPERATIONS: usize = 8;
/// A longer function would take too long to build.
const MOST_KERNELS: usize = 12;

/// What is known of the whole body.
struct Facts<'b> {
    body: &'b Body,
    extents: Extents,
    is_active: Vec<bool>,
    defined: BTreeSet<Value>,
    /// The plain side of each value that has one, and whether it is initialised there.
    plain: BTreeMap<Value, (Code, bool)>,
}

pub fn run(body: &mut Body) {
    let is_active =
        activity(body, |_| Activity::ALWAYS).into_iter().map(|it| it != Activity::NEVER).collect();
    let (extents, (defined, plain)) = (Extents::of(body), Default::default());
    let mut facts = Facts { body, extents, is_active, defined, plain };
    body.region.walk(&mut |instruction| {
        facts.defined.extend(instruction.outputs());
        let found = match &instruction.operation {
            Operation::Observe { value, code, owns } => (*value, (code.clone(), *owns)),
            Operation::Apply(apply) => (apply.to, (apply.temporary.to_token_stream(), true)),
            Operation::Fork { to, .. } => (*to, (Code::new(), true)),
            _ => return,
        };
        facts.plain.insert(found.0, found.1);
    });
    let mut kernels = BTreeMap::new();
    body.region.walk(&mut |instruction| {
        if let Operation::Loop(repeated) = &instruction.operation {
            if kernels.len() < MOST_KERNELS && !repeated.body.any(|it| kernels.contains_key(&it.id))
            {
                kernels.extend(
                    kernel(instruction.id, repeated, &facts).map(|it| (instruction.id, it)),
                );
            }
        }
    });
    // Such a sum makes `value` cost a gradient, which does not pay beside a time loop.
    let steps = body.region.any(|instruction| match &instruction.operation {
        Operation::Loop(it) => {
            matches!(it.strategy, Strategy::Stacked) && it.body.any(Instruction::is_heavy)
        }
        _ => false,
    });
    kernels.retain(|_, kernel| !(steps && kernel.rounds));
    body.region.walk_mut(&mut |region| {
        for instruction in &mut region.instructions {
            if let Operation::Loop(repeated) = &mut instruction.operation {
                repeated.kernel = kernels.remove(&instruction.id).map(Box::new);
            }
        }
    });
}

fn kernel(id: usize, repeated: &Loop, facts: &Facts) -> Option<Kernel> {
    let sum = match &repeated.strategy {
        Strategy::Fused(sums) if sums.len() == 1 && facts.is_active[sums[0].0 .0] => Some(sums[0]),
        Strategy::Stacked => None,
        _ => return None,
    };
    let is_apart = |it: &Instruction| match &it.operation {
        Operation::Loop(inner) => sum.is_none() || matches!(inner.strategy, Strategy::Fused(_)),
        Operation::Apply(apply) => apply.arguments.iter().any(|it| it.closure.is_some()),
        Operation::Unfollowed(unfollowed) => !unfollowed.changed.is_empty(),
        other => matches!(
            other,
            Operation::Invoke { .. } | Operation::Table(_) | Operation::BeginTable { .. }
        ),
    };
    if repeated.head.is_none() || repeated.body.any(is_apart) || !repeated.body.escapes().is_empty()
    {
        return None;
    }
    let mut finder = Finder {
        id,
        region: &repeated.body,
        facts,
        invariants: Invariants::of(repeated)?,
        sum: sum.map(|it| it.0),
        kernel: Kernel::default(),
        live: BTreeSet::new(),
        formulas: BTreeMap::new(),
        read: BTreeMap::new(),
        written: BTreeMap::new(),
        observed: BTreeSet::new(),
        terms: Vec::new(),
        block: Block::Always,
        exits: Vec::new(),
    };
    let others = finder.divide()?;
    finder.convert(&repeated.body)?;
    match sum {
        Some((sum, seed)) => finder.finish_sum(sum, seed, others),
        None => finder.finish_map(),
    }
    .filter(|kernel| {
        let nonlinear = kernel.count(|name| !lists("add sub neg", name));
        kernel.operands.len() <= MOST_OPERANDS
            && nonlinear * kernel.operands.len().pow(2) <= MOST_SECOND_DERIVATIVES
            && kernel.columns.len() <= MOST_COLUMNS
            && kernel.formulas.len() <= MOST_FORMULAS
    })
}

/// The basic block that the walk is in.
#[derive(Clone, Copy, PartialEq)]
enum Block {
    Always,
    /// It may not run, and has not begun.
    Next,
    /// It may not run, and begins with this instruction.
    From(usize),
}

struct Finder<'b> {
    id: usize,
    region: &'b Region,
    facts: &'b Facts<'b>,
    invariants: Invariants,
    sum: Option<Value>,
    kernel: Kernel,
    /// The members that lead to an output.
    live: BTreeSet<usize>,
    /// The formula of each value, and of what each variable holds now.
    formulas: BTreeMap<Value, usize>,
    /// The formulas of the elements that have been read since the last write, and of those written.
    read: BTreeMap<String, usize>,
    written: BTreeMap<String, usize>,
    /// The values that have been observed so far.
    observed: BTreeSet<Value>,
    terms: Vec<usize>,
    block: Block,
    /// The labels that an exit may have gone to.
    exits: Vec<&'b Lifetime>,
}

/// Visits the instructions of the loop's own frame.
fn own<'b>(region: &'b Region, visit: &mut impl FnMut(&'b Instruction)) {
    for instruction in &region.instructions {
        visit(instruction);
        if !matches!(instruction.operation, Operation::Loop(_) | Operation::Speculate { .. }) {
            instruction.regions().into_iter().for_each(|inner| own(inner, visit));
        }
    }
}

impl<'b> Finder<'b> {
    fn is_inner(&self, value: Value) -> bool {
        self.facts.extents.is_inside(value, self.id)
    }

    /// The number that a value is, if it is written as a literal.
    fn literal(&self, value: Value) -> Option<f64> {
        self.facts.body.values[value.0].literal.or_else(|| {
            (!self.facts.defined.contains(&value)).then_some(())?;
            let (_, expr) = self.invariants.definition(&self.facts.plain.get(&value)?.0)?;
            expr.to_token_stream()
                .to_string()
                .replace("- ", "-")
                .parse()
                .ok()
                .filter(|it: &f64| it.is_finite())
        })
    }

    fn is_arithmetic(&self, name: &str, callee: &Option<Callee>, operands: &[Value]) -> bool {
        let is_method = match (name, operands) {
            ("powi", &[_, n]) => self.literal(n).is_some_and(|n| n.abs() <= 64.0),
            ("mul_add", [_, _, _]) | ("max" | "min" | "powf", [_, _]) => true,
            (_, [_]) => {
                lists(ROUNDED, name) || lists(SINGLE, name) || lists("sqrt recip abs", name)
            }
            _ => false,
        };
        let is_operator = lists("add sub mul div neg", name);
        match callee {
            None => {
                is_method
                    || is_operator
                    || lists("as square add_mul sub_mul add_square sub_square", name)
            }
            Some(Callee::Method) => is_method,
            Some(Callee::Operator) => is_operator,
            _ => false,
        }
    }

    /// The code of a term of an index, if the loop's own frame defines it.
    fn definition(&self, term: &Term) -> Option<(&'b Code, bool)> {
        let mut found = None;
        own(self.region, &mut |instruction| match &instruction.operation {
            Operation::Index { temporary, code, is_invariant } if *temporary == term.name() => {
                found = Some((code, *is_invariant));
            }
            _ => {}
        });
        found
    }

    /// The sequence and the index of a place, if it is an element of the same sequence in every row.
    fn element<'p>(&self, place: &'p Place) -> Option<(Place, &'p Index)> {
        let (Step::Element(at), before) = place.steps.split_last()? else { return None };
        let moves = |term: &Term| {
            *term == Term::Counter(self.id) || self.definition(term).is_some_and(|it| !it.1)
        };
        let is_fixed = before.iter().all(|step| match step {
            Step::Element(at) => !at.iter().flat_map(|index| &index.terms).any(moves),
            Step::Field { .. } => true,
        });
        (is_fixed && at.len() == 1 && !self.is_inner(place.root))
            .then(|| (Place { root: place.root, steps: before.to_vec() }, &at[0]))
    }

    /// The vector that `apply` pushes to, if it is a variable from outside.
    fn pushed(&self, apply: &Apply) -> Option<Value> {
        let ("push", [vector, _]) = (apply.name.as_str(), &apply.arguments[..]) else {
            return None;
        };
        let (mut read, mut written) = (None, None);
        own(self.region, &mut |instruction| match &instruction.operation {
            Operation::Read { to, from, slice: None } if *to == vector.value => read = Some(from),
            Operation::Write { to, from } if Some(*from) == vector.after => written = Some(to),
            _ => {}
        });
        let place = read.filter(|it| Some(*it) == written && it.steps.is_empty())?;
        (!self.is_inner(place.root) && self.sum.is_none()).then_some(place.root)
    }

    /// Chooses the members, and returns how many operations are left to the rest of the body.
    fn divide(&mut self) -> Option<usize> {
        let (mut members, mut afters, mut outputs) =
            (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
        own(self.region, &mut |instruction| {
            let (is_member, is_output) = match &instruction.operation {
                Operation::Read { from, slice: None, .. } => {
                    (from.steps.is_empty() || self.element(from).is_some(), false)
                }
                Operation::Write { to, from } if to.steps.is_empty() => {
                    (self.is_inner(to.root) || afters.contains(from), false)
                }
                Operation::Write { to, .. } => (self.element(to).is_some(), true),
                Operation::Accumulate { sum, .. } => {
                    (self.is_inner(*sum) || Some(*sum) == self.sum, Some(*sum) == self.sum)
                }
                Operation::Chain { links, .. } => (
                    links.iter().all(|it| self.is_arithmetic(&it.name, &None, &it.operands)),
                    false,
                ),
                Operation::Apply(apply) if self.pushed(apply).is_some() => {
                    afters.extend(apply.arguments[0].after);
                    (true, true)
                }
                Operation::Apply(apply) => {
                    let is_arithmetic =
                        self.is_arithmetic(&apply.name, &apply.callee, &instruction.inputs());
                    // A method on a variable of unknown type writes its receiver back.
                    (
                        is_arithmetic
                            && apply.arguments.iter().skip(1).all(|it| it.after.is_none()),
                        false,
                    )
                }
                _ => (false, false),
            };
            members.extend(is_member.then_some(instruction.id));
            outputs.extend((is_member && is_output).then_some(instruction.id));
        });
        let mut all = Vec::new();
        self.region.walk(&mut |instruction| all.push(instruction));
        // What the rest of the body reads, or writes a part of, it must compute itself.
        loop {
            let others = all.iter().filter(|it| !members.contains(&it.id));
            let touched =
                BTreeSet::from_iter(others.flat_map(|it| [it.inputs(), it.outputs()].concat()));
            let is_needed = |instruction: &&&Instruction| {
                let is_shared = |it: &Value| {
                    self.facts.body.is_variable(*it) && self.is_inner(*it) && touched.contains(it)
                };
                instruction.outputs().iter().any(|it| touched.contains(it))
                    || instruction.inputs().iter().any(is_shared)
            };
            let before = members.len();
            all.iter().filter(is_needed).for_each(|it| _ = members.remove(&it.id));
            if members.len() == before {
                break;
            }
        }
        let (mut count, mut wanted) = (0, BTreeSet::new());
        for instruction in all.iter().rev() {
            let defined = instruction.outputs();
            if !members.contains(&instruction.id) {
                defined.iter().all(|&it| self.is_inner(it)).then_some(())?;
                count += usize::from(matches!(
                    instruction.operation,
                    Operation::Apply(_) | Operation::Chain { .. } | Operation::Loop(_)
                ));
                self.kernel.data.extend(defined.into_iter().filter(|_| self.sum.is_none()));
            } else if outputs.contains(&instruction.id)
                || defined.iter().any(|it| wanted.contains(it) && self.is_inner(*it))
            {
                self.live.insert(instruction.id);
                let is_push = matches!(instruction.operation, Operation::Apply(_))
                    && outputs.contains(&instruction.id);
                wanted.extend(instruction.inputs().into_iter().skip(usize::from(is_push)));
            }
        }
        self.kernel.members = members;
        (!outputs.is_empty()).then_some(count)
    }

    fn push(&mut self, formula: Formula) -> usize {
        self.kernel.formulas.push(formula);
        self.kernel.formulas.len() - 1
    }

    fn column(&mut self, column: Column) -> usize {
        self.kernel.columns.push(column);
        self.kernel.columns.len() - 1
    }

    fn gathered(&mut self, column: Column) -> usize {
        let column = self.column(column);
        self.push(Formula::Column(column))
    }

    fn operand(&mut self, value: Value, operand: Operand, number: usize) -> usize {
        if !self.facts.is_active[value.0] {
            return number;
        }
        self.kernel.operands.push(operand);
        self.push(Formula::Operand { operand: self.kernel.operands.len() - 1, number })
    }

    /// The column that says whether the present block ran, unless it always does.
    fn ran(&mut self) -> Option<usize> {
        let Block::From(first) = self.block else { return None };
        let known =
            self.kernel.columns.iter().position(|it| matches!(it, Column::Ran(id) if *id == first));
        Some(known.unwrap_or_else(|| self.column(Column::Ran(first))))
    }

    /// `then` in the rows that run the present block, and a constant in the others.
    fn masked(&mut self, then: usize, otherwise: f64) -> usize {
        match (&self.kernel.formulas[then], self.block) {
            (Formula::Constant(_), _) if otherwise != 0.0 => then,
            _ => self.ran().map_or(then, |ran| {
                let otherwise = self.push(Formula::Constant(otherwise));
                self.push(Formula::Select { ran, then, otherwise })
            }),
        }
    }

    /// The uniform of a value from outside the loop.
    fn uniform(&mut self, value: Value) -> usize {
        self.kernel.uniforms.iter().position(|it| it.0 == value).unwrap_or_else(|| {
            self.kernel.uniforms.push((value, false));
            let number = self.push(Formula::Uniform(self.kernel.uniforms.len() - 1));
            let formula = self.operand(value, Operand::Uniform(value), number);
            self.formulas.insert(value, formula);
            self.kernel.numbers.insert(value);
            self.kernel.uniforms.len() - 1
        })
    }

    /// The formula of a value that a member reads.
    fn formula(&mut self, value: Value) -> Option<usize> {
        self.kernel.numbers.insert(value);
        if !self.is_inner(value) {
            self.facts.plain.get(&value)?;
            let uniform = self.uniform(value);
            self.kernel.uniforms[uniform].1 = true;
            self.kernel.shown.insert(value, uniform);
        }
        if let Some(&known) = self.formulas.get(&value) {
            return Some(known);
        }
        let (code, is_initialised) = self.facts.plain.get(&value)?;
        let formula = if self.facts.body.is_variable(value) {
            match is_initialised {
                true => self.gathered(Column::Unwritten(value, Vec::new())),
                false => self.push(Formula::Constant(0.0)),
            }
        } else if self.facts.defined.contains(&value) {
            let number = self.gathered(Column::Number(value));
            if self.sum.is_some() {
                self.operand(value, Operand::Computed(value), number)
            } else {
                number
            }
        } else {
            self.data(value, code)
        };
        self.formulas.insert(value, formula);
        Some(formula)
    }

    fn data(&mut self, value: Value, code: &Code) -> usize {
        if let Some(literal) = self.literal(value) {
            return self.push(Formula::Constant(literal));
        } else if self.invariants.holds(code) {
            let uniform = self.uniform(value);
            self.kernel.shown.insert(value, uniform);
            return self.formulas[&value];
        }
        match self.invariants.definition(code) {
            Some((id, Expr::MethodCall(call)))
                if self.sum.is_some()
                    && lists(ROUNDED, &call.method.to_string())
                    && call.args.is_empty()
                    && is_place(&call.receiver)
                    && is_pure(&call.receiver) =>
            {
                let (name, receiver) = (call.method.to_string(), call.receiver.to_token_stream());
                let number = self.gathered(Column::Receiver(id, receiver));
                self.operation(&name, vec![number])
            }
            _ => self.gathered(Column::Number(value)),
        }
    }

    /// A row that skips the operation gives it harmless operands, and so no NaN.
    fn operation(&mut self, name: &str, mut operands: Vec<usize>) -> usize {
        self.kernel.rounds |= lists(ROUNDED, name);
        if !lists("add sub neg", name) {
            for (operand, harmless) in operands.iter_mut().zip([0.4375, 0.8125]) {
                *operand = self.masked(*operand, harmless);
            }
        }
        self.push(Formula::Apply(name.to_owned(), operands))
    }

    /// Squares and multiplies, in the order of `f64::powi`.
    fn power(&mut self, mut base: usize, exponent: i32) -> usize {
        self.kernel.rounds |= !(-2..=4).contains(&exponent);
        let (mut rest, mut product) = (exponent.unsigned_abs(), None);
        while rest > 0 {
            if rest & 1 == 1 {
                product = Some(product.map_or(base, |it| self.operation("mul", vec![it, base])));
            }
            rest >>= 1;
            if rest > 0 {
                base = self.operation("square", vec![base]);
            }
        }
        let product = product.unwrap_or_else(|| self.push(Formula::Constant(1.0)));
        if exponent < 0 {
            self.operation("recip", vec![product])
        } else {
            product
        }
    }

    fn apply(&mut self, to: Value, name: &str, values: &[Value]) -> Option<()> {
        let exponent = values.get(1).and_then(|&it| self.literal(it));
        let count = if name == "powi" { 1 } else { values.len() };
        let operands: Vec<usize> =
            values[..count].iter().map(|&it| self.formula(it)).collect::<Option<_>>()?;
        let formula = match (name, name.split_once('_')) {
            ("as", _) => operands[0],
            ("powi", _) => self.power(operands[0], exponent? as i32),
            ("powf", _) if exponent == Some(2.0) => self.power(operands[0], 2),
            ("mul_add", _) => {
                self.kernel.rounds = true;
                let product = self.operation("mul", operands[..2].to_vec());
                self.operation("add", vec![product, operands[2]])
            }
            (_, Some((sum @ ("add" | "sub"), product))) => {
                let product = self.operation(product, operands[1..].to_vec());
                self.operation(sum, vec![operands[0], product])
            }
            _ => self.operation(name, operands),
        };
        self.define(to, formula)
    }

    fn define(&mut self, value: Value, formula: usize) -> Option<()> {
        self.kernel.numbers.insert(value);
        self.formulas.insert(value, formula);
        Some(())
    }

    /// Writes a variable of the loop's own.
    fn assign(&mut self, variable: Value, then: usize) -> Option<()> {
        let Some(ran) = self.ran() else { return self.define(variable, then) };
        let otherwise = self.formula(variable)?;
        // Where ways meet, the variable is observed after all its writes, and before any read.
        if !self.observed.contains(&variable) {
            for column in &mut self.kernel.columns {
                match column {
                    Column::Unwritten(own, writes) if *own == variable => writes.push(ran),
                    _ => {}
                }
            }
        }
        let formula = self.push(Formula::Select { ran, then, otherwise });
        self.define(variable, formula)
    }

    /// A text that is the same for two places only if they are.
    fn key(&self, place: &Place) -> String {
        let term = |term: &Term| match self.definition(term) {
            Some((code, true)) => code.to_string(),
            _ => term.name().to_string(),
        };
        let steps = place.steps.iter().map(|step| match step {
            Step::Field { variant, name } => format!(".{variant}.{name}"),
            Step::Element(at) => format!(
                "{:?}",
                Vec::from_iter(
                    at.iter().map(|it| (Vec::from_iter(it.terms.iter().map(term)), it.constant))
                )
            ),
        });
        format!("{}{}", place.root.0, String::from_iter(steps))
    }

    /// Declares the terms of a place that the loop does not change, ahead of it.
    fn declare(&mut self, place: &Place) {
        let indices =
            place
                .steps
                .iter()
                .flat_map(|step| if let Step::Element(at) = step { &at[..] } else { &[] });
        for term in indices.flat_map(|index| &index.terms) {
            if let (Some((code, true)), name) = (self.definition(term), term.name()) {
                self.kernel.indices.extend(quote!(let #name = __d::index(&(#code));));
            }
        }
    }

    fn is_consecutive(&self, at: &Index) -> bool {
        self.block == Block::Always && self.region.has_unit_stride(self.id, at)
    }

    fn read(&mut self, id: usize, to: Value, from: &Place) -> Option<()> {
        let Some((place, at)) = self.element(from) else {
            let formula = if self.is_inner(from.root) {
                self.formula(from.root)?
            } else {
                self.facts.plain.get(&to)?;
                let uniform = self.uniform(from.root);
                self.kernel.shown.insert(to, uniform);
                self.formulas[&from.root]
            };
            return self.define(to, formula);
        };
        let key = self.key(from);
        if let Some(&known) = self.read.get(&key).or(self.written.get(&key)) {
            return self.define(to, known);
        }
        self.facts.plain.get(&to)?;
        let number = self.gathered(Column::Number(to));
        let is_consecutive = self.is_consecutive(at);
        self.declare(if is_consecutive { from } else { &place });
        let at = match is_consecutive {
            true => Position::From(at.clone()),
            false => Position::Column(self.column(Column::Index(id, at.clone()))),
        };
        let (of, after) = (Sequence { place, instruction: id }, self.kernel.outputs.len());
        let formula = self.operand(to, Operand::Element { of, at, after }, number);
        self.read.extend((self.block == Block::Always).then_some((key, formula)));
        self.define(to, formula)
    }

    fn member(&mut self, instruction: &Instruction) -> Option<()> {
        let id = instruction.id;
        match &instruction.operation {
            Operation::Read { to, from, .. } => self.read(id, *to, from),
            Operation::Write { to, from } => {
                let formula = self.formula(*from)?;
                let Some((place, start)) = self.element(to) else {
                    return self.assign(to.root, formula);
                };
                (self.is_consecutive(start) && self.sum.is_none()).then_some(())?;
                self.declare(to);
                // Another name may mean this element. The run time checks that of each later read.
                self.read.clear();
                self.written.insert(self.key(to), formula);
                let of = Sequence { place, instruction: id };
                self.kernel.outputs.push(Output::Elements { of, start: start.clone(), formula });
                Some(())
            }
            Operation::Accumulate { sum, term, is_negated } => {
                let mut term = self.formula(*term)?;
                if *is_negated {
                    term = self.operation("neg", vec![term]);
                }
                let term = self.masked(term, -0.0);
                if Some(*sum) == self.sum {
                    self.terms.push(term);
                    return Some(());
                }
                let so_far = self.formula(*sum)?;
                let formula = self.operation("add", vec![so_far, term]);
                self.define(*sum, formula)
            }
            Operation::Chain { links, .. } => {
                links.iter().try_for_each(|link| self.apply(link.to, &link.name, &link.operands))
            }
            Operation::Apply(apply) => match self.pushed(apply) {
                Some(vector) => {
                    let is_own = |it: &Output| matches!(it, Output::Pushed { vector: other, .. } if *other == vector);
                    (self.block == Block::Always && !self.kernel.outputs.iter().any(is_own))
                        .then_some(())?;
                    let formula = self.formula(apply.arguments[1].value)?;
                    self.kernel.outputs.push(Output::Pushed { vector, formula });
                    Some(())
                }
                None => {
                    let receiver = &apply.arguments[0];
                    if let Some(after) = receiver.after {
                        let formula = self.formula(receiver.value)?;
                        self.define(after, formula)?;
                    }
                    self.apply(apply.to, &apply.name, &instruction.inputs())
                }
            },
            _ => None,
        }
    }

    /// Gives the members of a region their formulas.
    fn convert(&mut self, region: &'b Region) -> Option<()> {
        for instruction in &region.instructions {
            if self.block == Block::Next && !matches!(instruction.operation, Operation::Hold { .. })
            {
                self.block = Block::From(instruction.id);
            }
            let (block, pending) = (self.block, self.exits.len());
            let mut ways = instruction.regions();
            match &instruction.operation {
                Operation::Exit { label, .. } => self.exits.push(label),
                Operation::Scope { label, .. } => {
                    self.convert(ways.remove(0))?;
                    self.exits.retain(|exit| Some(*exit) != label.as_ref());
                }
                Operation::Let { .. } => self.convert(ways.remove(0))?,
                Operation::Loop(inner) => inner.body.escapes().is_empty().then(|| ways.clear())?,
                Operation::Speculate { .. } => ways.clear(),
                Operation::Observe { value, .. } => _ = self.observed.insert(*value),
                _ if self.live.contains(&instruction.id) => self.member(instruction)?,
                _ => {}
            }
            for way in ways {
                self.block = Block::Next;
                self.convert(way)?;
            }
            self.block = if self.exits.len() > pending { Block::Next } else { block };
        }
        Some(())
    }

    fn finish_sum(mut self, sum: Value, seed: f64, others: usize) -> Option<Kernel> {
        let kernel = &self.kernel;
        let is_uniform = kernel.operands.iter().all(|it| matches!(it, Operand::Uniform(_)));
        let rounded = kernel.count(|name| lists(ROUNDED, name));
        let scattered = kernel
            .operands
            .iter()
            .filter(|it| matches!(it, Operand::Element { at: Position::Column(_), .. }))
            .count();
        // A scattered read costs about what a division on packs saves, and a third of a function.
        let pays = match (rounded, others + scattered) {
            (0, 0) => {
                kernel.count(|name| lists("div sqrt recip", name)) > 0
                    || is_uniform && kernel.count(|_| true) >= 4
            }
            (0, _) => false,
            _ => others <= MOST_OTHER_OPERATIONS && scattered <= 3 * rounded + 1,
        };
        let total = self.facts.plain.get(&sum).map(|it| it.0.clone());
        let total = total.filter(|name| self.region.assignments_to(name) >= self.terms.len());
        self.kernel.rounds &= total.is_some();
        self.kernel.outputs.push(Output::Sum { sum, seed, terms: self.terms, total });
        pays.then_some(self.kernel)
    }

    /// A map that reads other elements of what it writes would never be taken.
    fn finish_map(mut self) -> Option<Kernel> {
        let clashes = |operand: &Operand, output: &Output| match (operand, output) {
            (Operand::Element { of: read, at, .. }, Output::Elements { of, start, .. }) => {
                read.place == of.place
                    && !matches!(at, Position::From(at) if at.constant == start.constant || at.terms != start.terms)
            }
            (Operand::Element { of, .. }, Output::Pushed { vector, .. }) => {
                of.place.root == *vector
            }
            _ => false,
        };
        self.kernel.rounds = false;
        let Kernel { operands, outputs, .. } = &self.kernel;
        (!operands.iter().any(|it| outputs.iter().any(|output| clashes(it, output))))
            .then_some(self.kernel)
    }
}
