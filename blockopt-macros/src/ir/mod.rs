//! The direct engine's intermediate representation: nested regions of instructions.
//!
//! The user's code stays in it as opaque Rust, in the order and the scopes in which it runs. The
//! instructions beside that code say how the tangents of its values follow from one another.

pub mod kernel;
mod print;
mod verify;
mod walk;

pub use verify::verify;

use proc_macro2::{Ident, Span, TokenStream};
use syn::{Lifetime, Path};

/// Rust code on the user's own types.
pub type Code = TokenStream;

/// The body of one function.
pub struct Body {
    pub values: Vec<ValueData>,
    pub region: Region,
    /// The variable that holds the result.
    pub result: Value,
    /// An objective's x, if its adjoints are the caller's own g and y.
    pub slice_of_x: Option<Value>,
    pub inlined: Vec<Inlined>,
    /// The next unused number for an instruction.
    pub next_id: usize,
}

/// A call whose helper has been built in.
pub struct Inlined {
    pub path: Path,
    /// That of the helper's text.
    pub fingerprint: u64,
    pub has_loop: bool,
}

/// The tangent of a value of the user's code. It is assigned once, unless it is a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Value(pub usize);

#[derive(Clone, Debug)]
pub struct ValueData {
    pub ty: Type,
    pub is_variable: bool,
    /// The number, if the code is a literal.
    pub literal: Option<f64>,
}

/// Where the form of a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// The syntax says that it is an `f64`.
    Scalar,
    /// It is the exponent of `powi`, and data.
    Exponent,
    /// The compiler finds it from the code that is observed.
    Inferred,
    /// It is that of another value.
    Like(Value),
    /// It is that of the argument at this position, which is a function.
    Callable(usize),
    /// It is that of a closure literal.
    Closure,
}

/// Instructions, and the code of the value that they lead to.
#[derive(Default)]
pub struct Region {
    pub instructions: Vec<Instruction>,
    pub result: Code,
}

pub struct Instruction {
    pub id: usize,
    pub span: Span,
    pub operation: Operation,
}

pub enum Operation {
    /// A statement that concerns no tangent.
    Plain(Code),
    /// `let name = code`, with the temporaries of `code` kept to the end of the region.
    Hold {
        name: Ident,
        code: Code,
    },
    /// Defines a term of an [`Index`], which may be the same in every iteration of the loop around.
    Index {
        temporary: Ident,
        code: Code,
        is_invariant: bool,
    },
    /// Hands one term of an inner product to the loop around, which is a [`Strategy::Product`].
    Gather {
        coefficient: Code,
        element: Code,
        at: Index,
    },
    /// Says that `code` is the plain side of `value`. If `owns`, its sequences get memory.
    Observe {
        value: Value,
        code: Code,
        owns: bool,
    },
    /// Receives an argument. Without `to`, the argument must be data.
    Parameter {
        to: Option<Value>,
        position: usize,
        is_lent: bool,
    },
    Read {
        to: Value,
        from: Place,
        slice: Option<Slice>,
    },
    /// Reads ahead of the loop that needs them, whose indices may be out of range if it does not run.
    Speculate {
        indices: Code,
        reads: Region,
    },
    /// Computes a function of one number in a single step on the lanes.
    Chain {
        to: Value,
        source: Value,
        links: Vec<Link>,
    },
    /// Takes room for the plain numbers of the [`Table`] with this id.
    BeginTable {
        table: usize,
        rows: usize,
    },
    /// Gives a row of that table its plain number.
    Entry {
        table: usize,
        row: usize,
        code: Code,
    },
    Table(Table),
    Write {
        to: Place,
        from: Value,
    },
    /// Adds a term to a variable, or subtracts it.
    Accumulate {
        sum: Value,
        term: Value,
        is_negated: bool,
    },
    /// Gives the loop of `sum` that follows a value with adjoints of its own.
    Fork {
        to: Value,
        from: Value,
        sum: Value,
    },
    Apply(Apply),
    /// A call of a parameter that is a function.
    Invoke {
        to: Value,
        temporary: Ident,
        callee: Value,
        arguments: Vec<Value>,
        code: Code,
    },
    /// Compares two plain values, which may tie if any of the inputs depends on x. If it only
    /// chooses between two numbers that are safe to compute, those are its `arms`.
    Compare {
        temporary: Ident,
        inputs: Vec<Value>,
        left: Code,
        operator: Code,
        right: Code,
        arms: Option<[Code; 2]>,
    },
    /// The code that comes next is right only if the inputs are data.
    Unfollowed(Unfollowed),
    Let {
        pattern: Code,
        value: Region,
        otherwise: Option<Region>,
    },
    If {
        temporary: Ident,
        condition: Code,
        then: Region,
        otherwise: Region,
    },
    Match {
        temporary: Ident,
        scrutinee: Code,
        arms: Vec<Arm>,
    },
    /// A block, which an `Exit` may leave.
    Scope {
        temporary: Option<Ident>,
        label: Option<Lifetime>,
        body: Region,
    },
    Exit {
        label: Lifetime,
        code: Code,
    },
    Loop(Loop),
}

/// A part of a value.
#[derive(Clone, PartialEq)]
pub struct Place {
    pub root: Value,
    pub steps: Vec<Step>,
}

#[derive(Clone, PartialEq)]
pub enum Step {
    /// `variant` is empty after a dot.
    Field { variant: String, name: String },
    /// One index, or a row and a column.
    Element(Vec<Index>),
}

/// An affine index: a sum of variables of type `usize`, and a constant.
#[derive(Clone, Default, PartialEq)]
pub struct Index {
    pub terms: Vec<Term>,
    pub constant: isize,
}

#[derive(Clone, PartialEq)]
pub enum Term {
    /// How many iterations the loop with this id has finished.
    Counter(usize),
    Variable(Ident),
}

/// Narrows what is read to the elements from `start` on, as many as `code` has.
pub struct Slice {
    pub start: Index,
    pub code: Code,
    pub is_lent: bool,
}

/// An operator or a call, which is marked, has a rule, or must be given data.
pub struct Apply {
    pub to: Value,
    pub temporary: Ident,
    /// The operation as written. It is absent where the callee is sure to be marked.
    pub plain: Option<Code>,
    /// The name of its rule.
    pub name: String,
    pub callee: Option<Callee>,
    pub arguments: Vec<Argument>,
    /// Whether the first argument cannot be changed by it.
    pub is_fixed: bool,
    /// What it is, in the user's words.
    pub what: String,
}

/// How a marked callee would be reached.
pub enum Callee {
    Operator,
    Function(Path),
    /// The type, as in `Type::name(..)`.
    Associated(Path),
    /// The receiver is the first argument.
    Method,
}

pub struct Argument {
    pub value: Value,
    pub code: Code,
    /// What the callee leaves in an argument that it may change.
    pub after: Option<Value>,
    pub closure: Option<Closure>,
}

/// A closure literal that is passed to a marked function.
pub struct Closure {
    pub id: usize,
    /// What comes before the closure's body.
    pub head: Code,
    /// The plain side of each parameter.
    pub names: Vec<Code>,
    pub parameters: Vec<Value>,
    pub body: Region,
    pub result: Value,
}

/// An operation in a chain. The plain code has computed its result.
#[derive(Clone)]
pub struct Link {
    pub id: usize,
    pub to: Value,
    pub name: String,
    pub operands: Vec<Value>,
}

/// Operations on numbers that the run time sweeps one after another. The plain code has run.
#[derive(Default)]
pub struct Table {
    pub rows: Vec<Row>,
    /// The sequence that [`Row::Element`] reads.
    pub whole: Option<Value>,
    /// Values, each after its row.
    pub inputs: Vec<(usize, Value)>,
    pub outputs: Vec<(usize, Value)>,
}

pub enum Row {
    /// An input, or else data.
    Given,
    Element(usize),
    /// The name of a rule, and the rows of its first and its last operand.
    Operation(String, [usize; 2]),
}

pub struct Unfollowed {
    pub inputs: Vec<Value>,
    /// The inputs that the code may change.
    pub changed: Vec<Value>,
    /// Reads on from "the direct engine does not follow".
    pub what: String,
    /// Whether the syntax says that an input holds numbers.
    pub is_certain: bool,
    /// It is on the way to a failure, so only a call that gets there goes to the tape.
    pub is_rare: bool,
}

pub struct Arm {
    pub pattern: Code,
    pub guard: Option<Region>,
    pub body: Region,
}

pub struct Loop {
    /// The pattern and the iterator of a `for`.
    pub head: Option<(Ident, Code)>,
    /// Whether the iterator's `size_hint` has an upper bound that is near the truth.
    pub is_bounded: bool,
    /// A site for the number of iterations, if that is a constant.
    pub trips: Option<Code>,
    pub body: Region,
    pub strategy: Strategy,
    /// Pairs of reads, of which the second reads in the next iteration what the first does in this.
    pub carries: Vec<(Value, Value)>,
    /// A read that is the first to reach its adjoints of x, from this index on. The loop clears the rest.
    pub sets: Option<(Value, usize)>,
    pub kernel: Option<Box<kernel::Kernel>>,
    /// Its iterations reuse the memory of each other's sequences.
    pub recycling: Option<Recycling>,
    /// Its iterations may be cut into windows, of which the stack holds one at a time.
    pub has_windows: bool,
    /// It was written as rayon's `sum`, into this variable with this plain side.
    pub parallel: Option<(Value, Code)>,
}

pub struct Recycling {
    /// The values that the loop's body makes, and that may hold new sequences.
    pub made: Vec<Value>,
    /// The values from outside that it writes, which are all that can keep one.
    pub roots: Vec<Value>,
}

/// How the iterations of a loop reach the reverse sweep.
#[derive(Clone)]
pub enum Strategy {
    /// On the stack.
    Stacked,
    /// In an array, which the compiler can take apart.
    Unrolled,
    /// Each is reversed at once. It only adds terms to these sums, which have these adjoints.
    Fused(Vec<(Value, f64)>),
    /// The loop only gathers the coefficients of an inner product with a stretch of `whole`, which is
    /// added to `sum`. `total` is the plain side of that.
    Product { whole: Value, sum: Value, total: Code },
}

impl Body {
    pub fn ty(&self, value: Value) -> Type {
        match self.values[value.0].ty {
            Type::Like(other) => self.ty(other),
            ty => ty,
        }
    }

    pub fn is_scalar(&self, value: Value) -> bool {
        self.ty(value) == Type::Scalar
    }

    /// Whether the syntax is enough to name the rule of an operation.
    pub fn has_scalar_rule(&self, apply: &Apply) -> bool {
        let types = Vec::from_iter(apply.arguments.iter().map(|it| self.ty(it.value)));
        let count = match apply.name.as_str() {
            "powi" => return apply.callee.is_none() && types == [Type::Scalar, Type::Exponent],
            "mul_add" | "clamp" | "add_mul" | "sub_mul" => 3,
            "add_square" | "sub_square" => 2,
            "add" | "sub" | "mul" | "div" | "rem" | "powf" | "log" | "atan2" | "hypot"
            | "midpoint" => 2,
            "rem_euclid" | "div_euclid" | "max" | "min" | "copysign" => 2,
            "neg" | "square" => 1,
            name => usize::from(crate::syntax::library::is_arithmetic(name)),
        };
        apply.callee.is_none() && self.is_scalar(apply.to) && types == vec![Type::Scalar; count]
    }

    /// How many operators and calls have sweeps written out.
    pub fn operations(&self) -> usize {
        let mut count = 0;
        self.region.walk(&mut |it| match &it.operation {
            Operation::Apply(_) => count += 1,
            Operation::Chain { links, .. } => count += links.len(),
            _ => {}
        });
        count
    }

    pub fn is_variable(&self, value: Value) -> bool {
        self.values[value.0].is_variable
    }
}

impl Place {
    pub fn whole(root: Value) -> Self {
        Self { root, steps: Vec::new() }
    }

    pub fn then(mut self, step: Step) -> Self {
        self.steps.push(step);
        self
    }
}

impl Index {
    pub fn constant(constant: usize) -> Self {
        Self { terms: Vec::new(), constant: constant as isize }
    }

    pub fn of(term: Term) -> Self {
        Self { terms: vec![term], constant: 0 }
    }

    /// The index as a `usize`.
    pub fn code(&self) -> Code {
        let terms = self.terms.iter().map(Term::name);
        let constant = self.constant;
        quote::quote!((#constant as __d::usize)#(.wrapping_add(#terms))*)
    }

    pub fn plus(mut self, other: &Self) -> Self {
        self.terms.extend(other.terms.iter().cloned());
        self.constant += other.constant;
        self
    }
}

impl Term {
    pub fn name(&self) -> Ident {
        match self {
            Self::Counter(id) => quote::format_ident!("__count{id}"),
            Self::Variable(name) => name.clone(),
        }
    }
}
