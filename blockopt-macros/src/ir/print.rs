//! The text form of the IR. `%3` is a value that is assigned once, and `$3` a variable.

use super::kernel::{Formula, Kernel, Operand, Position};
use super::{
    Body, Code, Index, Instruction, Operation, Place, Region, Row, Step, Strategy, Term, Value,
};
use std::fmt::{self, Display, Formatter};

impl Display for Body {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let mut printer = Printer { body: self, text: String::new(), depth: 0 };
        printer.region(&self.region);
        formatter.write_str(&printer.text)
    }
}

impl Display for Index {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let terms = self.terms.iter().map(|term| match term {
            Term::Counter(id) => format!("#{id}"),
            Term::Variable(name) => name.to_string(),
        });
        let constant = (self.constant != 0 || self.terms.is_empty()).then_some(self.constant);
        let parts: Vec<_> = terms.chain(constant.map(|it| it.to_string())).collect();
        formatter.write_str(&parts.join(" + "))
    }
}

/// Code without the spaces that tokens are printed with.
fn compact(code: &Code) -> String {
    let tight = [
        (" :: ", "::"),
        (" ;", ";"),
        (" ,", ","),
        (" . ", "."),
        (" (", "("),
        (" [", "["),
        ("& ", "&"),
    ];
    tight
        .iter()
        .fold(code.to_string().replace('\n', " "), |text, (from, to)| text.replace(from, to))
}

struct Printer<'a> {
    body: &'a Body,
    text: String,
    depth: usize,
}

impl Printer<'_> {
    fn line(&mut self, line: String) {
        self.text += &format!("{}{}\n", "  ".repeat(self.depth), line.replace("__", ""));
    }

    fn value(&self, value: Value) -> String {
        format!("{}{}", if self.body.is_variable(value) { '$' } else { '%' }, value.0)
    }

    fn values(&self, values: &[Value]) -> String {
        Vec::from_iter(values.iter().map(|&value| self.value(value))).join(" ")
    }

    fn place(&self, place: &Place) -> String {
        place.steps.iter().fold(self.value(place.root), |text, step| match step {
            Step::Field { variant, name } if variant.is_empty() => format!("{text}.{name}"),
            Step::Field { variant, name } => format!("{text}.{variant}.{name}"),
            Step::Element(at) => {
                format!("{text}[{}]", Vec::from_iter(at.iter().map(Index::to_string)).join(", "))
            }
        })
    }

    fn kernel(&self, kernel: &Kernel) -> String {
        let operands = kernel.operands.iter().map(|operand| match operand {
            Operand::Uniform(value) => format!("uniform {}", self.value(*value)),
            Operand::Computed(value) => self.value(*value),
            Operand::Element { of, at: Position::From(at), .. } => {
                format!("{}[{at}]", self.place(&of.place))
            }
            Operand::Element { of, .. } => format!("{}[?]", self.place(&of.place)),
        });
        let operations = kernel.formulas.iter().filter_map(|formula| match formula {
            Formula::Apply(name, _) => Some(name.as_str()),
            Formula::Select { .. } => Some("select"),
            _ => None,
        });
        format!(
            "kernel of {}: {}",
            Vec::from_iter(operands).join(", "),
            Vec::from_iter(operations).join(" ")
        )
    }

    fn region(&mut self, region: &Region) {
        for instruction in &region.instructions {
            let head = self.head(instruction);
            self.line(head);
            for (at, inner) in instruction.regions().into_iter().enumerate() {
                if at > 0 {
                    self.line("or".to_owned());
                }
                self.depth += 1;
                self.region(inner);
                self.depth -= 1;
            }
        }
        if !region.result.is_empty() {
            self.line(format!("yield `{}`", compact(&region.result)));
        }
    }

    fn head(&self, instruction: &Instruction) -> String {
        let (inputs, outputs) =
            (self.values(&instruction.inputs()), self.values(&instruction.outputs()));
        match &instruction.operation {
            Operation::Plain(code) => format!("`{}`", compact(code)),
            Operation::Hold { name, code } => {
                format!("hold `{name} = {}`", compact(code))
            }
            Operation::Gather { coefficient, at, .. } => {
                format!("gather `{}` at {at}", compact(coefficient))
            }
            Operation::Index { temporary, code, .. } => {
                format!("{temporary} = index `{}`", compact(code))
            }
            Operation::Observe { value, code, .. } => {
                let ty = if self.body.is_scalar(*value) { ": f64" } else { "" };
                format!("observe {}{ty} in `{}`", self.value(*value), compact(code))
            }
            Operation::Parameter { to: None, position, .. } => {
                format!("parameter {position} is data")
            }
            Operation::Parameter { position, .. } => format!("{outputs} = parameter {position}"),
            Operation::Read { from, slice, .. } => {
                let start = slice.as_ref().map(|slice| format!("[{}..]", slice.start));
                format!("{outputs} = read {}{}", self.place(from), start.unwrap_or_default())
            }
            Operation::Write { to, .. } => format!("write {} {inputs}", self.place(to)),
            Operation::Accumulate { is_negated, .. } => {
                format!("{outputs} {} {inputs}", if *is_negated { "-=" } else { "+=" })
            }
            Operation::Fork { sum, .. } => {
                format!("{outputs} = fork {inputs} for {}", self.value(*sum))
            }
            Operation::Apply(apply) => format!("{outputs} = {} {inputs}", apply.name),
            Operation::BeginTable { table, rows } => format!("begin table #{table} of {rows} rows"),
            Operation::Entry { table, row, code } => {
                format!("observe row {row} of #{table} in `{}`", compact(code))
            }
            Operation::Table(table) => {
                let rows = table.rows.iter().map(|row| match row {
                    Row::Given => "given".to_owned(),
                    Row::Element(at) => format!("[{at}]"),
                    Row::Operation(name, [first, last]) => format!("{name} {first} {last}"),
                });
                format!(
                    "{outputs} = table #{} of {inputs}: {}",
                    instruction.id,
                    Vec::from_iter(rows).join(", ")
                )
            }
            Operation::Speculate { .. } => "speculate".to_owned(),
            Operation::Chain { links, .. } => {
                format!(
                    "{outputs} = chain {inputs}: {}",
                    Vec::from_iter(links.iter().map(|it| &*it.name)).join(", ")
                )
            }
            Operation::Invoke { .. } => format!("{outputs} = invoke {inputs}"),
            Operation::Compare { temporary, left, operator, right, .. } => {
                format!("compare `{temporary} = {} {operator} {}`", compact(left), compact(right))
            }
            Operation::Unfollowed(it) => {
                format!("unfollowed {}: {}", self.values(&it.inputs), it.what)
            }
            Operation::Let { pattern, .. } => format!("let `{}`", compact(pattern)),
            Operation::If { condition, .. } => format!("if `{}`", compact(condition)),
            Operation::Match { scrutinee, .. } => format!("match `{}`", compact(scrutinee)),
            Operation::Scope { label: Some(label), .. } => format!("scope {label}"),
            Operation::Scope { .. } => "scope".to_owned(),
            Operation::Exit { label, .. } => format!("exit {label}"),
            Operation::Loop(repeated) => {
                let strategy = match &repeated.strategy {
                    Strategy::Stacked => "stacked".to_owned(),
                    Strategy::Unrolled => "unrolled".to_owned(),
                    Strategy::Product { .. } => format!("product of {inputs} into {outputs}"),
                    Strategy::Fused(sums) => {
                        let sums =
                            sums.iter().map(|(sum, seed)| format!("{seed} * {}", self.value(*sum)));
                        format!("fused into {}", Vec::from_iter(sums).join(" + "))
                    }
                };
                let head = repeated
                    .head
                    .as_ref()
                    .map(|(name, items)| format!(" `{name} in {}`", compact(items)));
                let carries = repeated
                    .carries
                    .iter()
                    .map(|&(from, to)| format!(", carry {}", self.values(&[from, to])));
                let sets = repeated.sets.map(|it| format!(", set {}", self.values(&[it.0])));
                let recycling = repeated
                    .recycling
                    .as_ref()
                    .map(|it| format!(", recycle all but {}", self.values(&it.roots)));
                let windows = repeated.has_windows.then(|| ", in windows".to_owned());
                let parallel = repeated.parallel.as_ref().map(|_| ", parallel".to_owned());
                let kernel = repeated.kernel.as_ref().map(|it| format!(", {}", self.kernel(it)));
                format!(
                    "loop #{}{}, {strategy}{}",
                    instruction.id,
                    head.unwrap_or_default(),
                    String::from_iter(
                        carries
                            .chain(sets)
                            .chain(kernel)
                            .chain(recycling)
                            .chain(windows)
                            .chain(parallel)
                    )
                )
            }
        }
    }
}
