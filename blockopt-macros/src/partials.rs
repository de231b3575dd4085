//! The first and second derivatives of a kernel's outputs by its operands, as a graph of arithmetic.
//!
//! The gradient is by the reverse mode. The Hessian is Σ v̄ ∇aᵀ (∂²v/∂a∂b) ∇b over the operations v
//! and their pairs of operands, with sparse forward gradients (Griewank and Walther, *Evaluating
//! Derivatives*, chapter 7).

use crate::ir::kernel::{Formula, Kernel};
use std::collections::BTreeMap;

/// It names other nodes by their positions, which are earlier.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    /// The bits of a number.
    Constant(u64),
    Uniform(usize),
    Column(usize),
    /// A method of a pack.
    Arithmetic(&'static str, [usize; 2]),
    /// The second where the first is 1, and the third where it is 0.
    Select([usize; 3]),
    /// A rule of the run time, which gives a value, its slopes, and its curvatures.
    Rule(String, Vec<usize>),
    Part(usize, usize),
}

impl Node {
    pub fn operands(&self) -> &[usize] {
        match self {
            Self::Arithmetic(_, operands) => operands,
            Self::Select(operands) => operands,
            Self::Rule(_, operands) => operands,
            Self::Part(whole, _) => std::slice::from_ref(whole),
            _ => &[],
        }
    }
}

/// The nodes of a sparse vector, by the positions of the kernel's operands.
type Gradient = BTreeMap<usize, usize>;

/// The derivatives of one output that are not always zero.
pub struct Partials {
    pub first: Gradient,
    /// The upper triangle.
    pub second: BTreeMap<[usize; 2], usize>,
}

/// A formula to second order in the formulas that it names.
#[derive(Default)]
struct Expansion {
    value: usize,
    slopes: Vec<(usize, usize)>,
    /// Both triangles.
    curvatures: Vec<([usize; 2], usize)>,
    gradient: Gradient,
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// Whether each differs from row to row.
    pub varies: Vec<bool>,
    positions: BTreeMap<Node, usize>,
    expansions: Vec<Expansion>,
}

impl Graph {
    pub fn of(kernel: &Kernel) -> Self {
        let mut graph = Self::default();
        for formula in &kernel.formulas {
            let mut expansion = graph.expand(formula);
            for &(operand, slope) in &expansion.slopes {
                for (by, rate) in graph.expansions[operand].gradient.clone() {
                    graph.accumulate(&mut expansion.gradient, by, [slope, rate]);
                }
            }
            graph.expansions.push(expansion);
        }
        graph
    }

    /// The node of a formula's value.
    pub fn value(&self, formula: usize) -> usize {
        self.expansions[formula].value
    }

    fn node(&mut self, node: Node) -> usize {
        *self.positions.entry(node).or_insert_with_key(|node| {
            let varies = matches!(node, Node::Column(_))
                || node.operands().iter().any(|&it| self.varies[it]);
            self.varies.push(varies);
            self.nodes.push(node.clone());
            self.nodes.len() - 1
        })
    }

    fn constant(&mut self, number: f64) -> usize {
        self.node(Node::Constant(number.to_bits()))
    }

    pub fn literal(&self, node: usize) -> Option<f64> {
        if let Node::Constant(bits) = self.nodes[node] {
            Some(f64::from_bits(bits))
        } else {
            None
        }
    }

    fn product(&mut self, a: usize, b: usize) -> usize {
        match (self.literal(a), self.literal(b)) {
            (Some(a), Some(b)) if (a * b).is_finite() => self.constant(a * b),
            (Some(1.0), _) => b,
            (_, Some(1.0)) => a,
            _ => self.node(Node::Arithmetic("mul", [a.min(b), a.max(b)])),
        }
    }

    pub fn sum(&mut self, a: usize, b: usize) -> usize {
        match (self.literal(a), self.literal(b)) {
            (Some(a), Some(b)) if (a + b).is_finite() => self.constant(a + b),
            _ => self.node(Node::Arithmetic("add", [a, b])),
        }
    }

    fn accumulate<K: Ord>(&mut self, sums: &mut BTreeMap<K, usize>, key: K, [a, b]: [usize; 2]) {
        let term = self.product(a, b);
        let sum = sums.get(&key).map_or(term, |&so_far| self.sum(so_far, term));
        sums.insert(key, sum);
    }

    fn expand(&mut self, formula: &Formula) -> Expansion {
        let alone = |value: usize| Expansion { value, ..Expansion::default() };
        let one = self.constant(1.0);
        match formula {
            Formula::Constant(number) => alone(self.constant(*number)),
            Formula::Uniform(at) => alone(self.node(Node::Uniform(*at))),
            Formula::Column(at) => alone(self.node(Node::Column(*at))),
            Formula::Operand { operand, number } => {
                Expansion { gradient: [(*operand, one)].into(), ..alone(self.value(*number)) }
            }
            Formula::Select { ran, then, otherwise } => {
                let ran = self.node(Node::Column(*ran));
                let value =
                    self.node(Node::Select([ran, self.value(*then), self.value(*otherwise)]));
                let skipped = self.node(Node::Arithmetic("sub", [one, ran]));
                Expansion { slopes: vec![(*then, ran), (*otherwise, skipped)], ..alone(value) }
            }
            Formula::Apply(name, operands) => self.operation(name, operands),
        }
    }

    fn operation(&mut self, name: &str, operands: &[usize]) -> Expansion {
        let (first, last) = (operands[0], operands[operands.len() - 1]);
        let ([a, b], [one, minus, two]) =
            ([first, last].map(|it| self.value(it)), [1.0, -1.0, 2.0].map(|it| self.constant(it)));
        // The curvatures are by the first twice, by both, and by the last twice.
        let (value, slopes, curvatures) = match name {
            "add" => (self.node(Node::Arithmetic("add", [a, b])), vec![one, one], vec![]),
            "sub" => (self.node(Node::Arithmetic("sub", [a, b])), vec![one, minus], vec![]),
            "neg" => (self.product(minus, a), vec![minus], vec![]),
            "mul" => (self.product(a, b), vec![b, a], vec![None, Some(one)]),
            "square" => (self.product(a, a), vec![self.product(two, a)], vec![Some(two)]),
            _ => {
                let rule =
                    self.node(Node::Rule(name.to_owned(), [a, b][..operands.len()].to_vec()));
                let mut part = |at: usize| self.node(Node::Part(rule, at));
                let curvatures = match (name, operands.len()) {
                    ("abs" | "max" | "min", _) => vec![],
                    (_, 1) => vec![Some(part(2))],
                    _ => vec![(name != "div").then(|| part(3)), Some(part(4)), Some(part(5))],
                };
                (part(0), (1..=operands.len()).map(part).collect(), curvatures)
            }
        };
        let pairs: [&[[usize; 2]]; 3] =
            [&[[first, first]], &[[first, last], [last, first]], &[[last, last]]];
        let curvatures = pairs.into_iter().zip(curvatures).flat_map(|(pairs, curvature)| {
            pairs.iter().filter_map(move |&pair| Some((pair, curvature?)))
        });
        let slopes = operands.iter().copied().zip(slopes).collect();
        Expansion { value, slopes, curvatures: curvatures.collect(), gradient: Gradient::new() }
    }

    /// The derivatives of the sum of some formulas. The second ones are multiplied by `weight`.
    pub fn partials(&mut self, kernel: &Kernel, terms: &[usize], weight: f64) -> Partials {
        let (mut first, mut second, mut adjoints) =
            (Gradient::new(), BTreeMap::new(), BTreeMap::new());
        let (one, weight) = (self.constant(1.0), self.constant(weight));
        terms.iter().for_each(|&term| self.accumulate(&mut adjoints, term, [one, one]));
        while let Some((formula, adjoint)) = adjoints.pop_last() {
            if let Formula::Operand { operand, .. } = kernel.formulas[formula] {
                first.insert(operand, adjoint);
            }
            for (operand, slope) in self.expansions[formula].slopes.clone() {
                self.accumulate(&mut adjoints, operand, [adjoint, slope]);
            }
            for (pair, curvature) in self.expansions[formula].curvatures.clone() {
                let [left, right] = pair.map(|it| self.expansions[it].gradient.clone());
                let weighted = self.product(weight, adjoint);
                let bend = self.product(weighted, curvature);
                for (i, rate) in left {
                    let row = self.product(bend, rate);
                    for (&j, &other) in right.range(i..) {
                        self.accumulate(&mut second, [i, j], [row, other]);
                    }
                }
            }
        }
        Partials { first, second }
    }
}
