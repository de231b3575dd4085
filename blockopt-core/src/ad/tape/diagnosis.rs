//! Finds the operation that made f or its gradient NaN or infinite.

use super::node::{Kind, Node};
use super::recorder::{Record, Recorded, Settings};
use std::fmt;

/// The first operation whose result or derivative is not finite, of those that f depends on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NanOrigin {
    /// Its name, such as `ln` or `/`.
    pub operation: &'static str,
    /// The source file that it is in.
    pub file: &'static str,
    /// Its line, counted from 1.
    pub line: u32,
    /// Its column, counted from 1.
    pub column: u32,
    /// The values of those operands that depend on x. An operation on whole matrices lists none.
    pub operands: Vec<f64>,
    /// Its result. If this is finite, its derivative is not.
    pub value: f64,
}

impl fmt::Display for NanOrigin {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { operation, file, line, column, operands, value } = self;
        write!(formatter, "`{operation}` at {file}:{line}:{column} ")?;
        match value.is_finite() {
            true => write!(formatter, "has no finite derivative at ")?,
            false => write!(formatter, "made {value} from ")?,
        }
        let operands: Vec<_> = operands.iter().map(|operand| format!("{operand:?}")).collect();
        match operands.is_empty() {
            true => write!(formatter, "its matrices"),
            false => write!(formatter, "{}", operands.join(" and ")),
        }
    }
}

pub(crate) fn find_nan(name: &'static str, x: &[f64], function: Recorded) -> Option<NanOrigin> {
    let mut record = Record::default();
    record.run(name, x, function, Settings { watches: true, ..Settings::default() });
    let (nodes, result) = (record.nodes(), record.result?);
    let mut reached = vec![false; nodes.len()];
    reached[result] = true;
    let mut sources = Vec::new();
    for (run, block) in record.blocks().runs(x.len()..record.blocks().extent(result)).rev() {
        if let Some(block) = block {
            // Only in a product do the outputs differ in what they depend on.
            let outputs: Vec<_> = block.outputs.clone().filter(|&it| reached[it]).collect();
            for output in outputs.into_iter().take(if block.is_product() { usize::MAX } else { 1 })
            {
                block.add_sources(output, &mut sources);
                sources.drain(..).for_each(|source| reached[source] = true);
            }
        }
        for index in run.rev() {
            if reached[index] {
                nodes[index].operands().into_iter().for_each(|operand| reached[operand] = true);
            }
        }
    }
    // An overflow that later turns into 0 is harmless, so the search is for what f itself shows.
    let is_cause = |node: &Node| match record.value {
        value if value.is_nan() => node.value.is_nan(),
        value if value.is_infinite() => node.value.is_infinite(),
        _ => !node.both_slopes().iter().all(|slope| slope.is_finite()),
    };
    let index = (x.len()..=result).find(|&index| reached[index] && is_cause(&nodes[index]))?;
    let (node, (operation, place)) = (&nodes[index], record.origins()[index]);
    let count =
        if node.kind() == Kind::Output { 0 } else { 1 + usize::from(node.has_two_operands()) };
    Some(NanOrigin {
        operation,
        file: place.file(),
        line: place.line(),
        column: place.column(),
        operands: node.operands()[..count].iter().map(|&operand| nodes[operand].value).collect(),
        value: node.value,
    })
}
