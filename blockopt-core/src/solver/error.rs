//! What a solver says to bad input.

use std::fmt;

/// Input that a solver cannot start from. Failing to converge is no error: see [`Stop`](crate::Stop).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// The start has no entries.
    EmptyStart,
    /// An entry of the start is NaN or infinite.
    #[non_exhaustive]
    NonFiniteStart {
        /// The first such entry.
        index: usize,
        /// Its value.
        value: f64,
    },
    /// The start's length is not the objective's [`dimension`](crate::Objective::dimension).
    #[non_exhaustive]
    WrongLength {
        /// The number of variables that the objective takes.
        expected: usize,
        /// The length of the start.
        found: usize,
    },
    /// f is NaN or infinite at the start.
    #[non_exhaustive]
    NonFiniteValue {
        /// f at the start.
        value: f64,
        /// What the objective says went wrong: see [`explain`](crate::Objective::explain).
        cause: Option<String>,
    },
    /// An entry of the gradient is NaN or infinite at the start.
    #[non_exhaustive]
    NonFiniteGradient {
        /// The first such entry.
        index: usize,
        /// Its value.
        value: f64,
        /// What the objective says went wrong: see [`explain`](crate::Objective::explain).
        cause: Option<String>,
    },
    /// An option has a value that makes no sense.
    #[non_exhaustive]
    InvalidOption {
        /// The [`Solver`](crate::Solver) method that set it.
        option: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// A dense n × n matrix would not fit in memory.
    #[non_exhaustive]
    TooLarge {
        /// The number of variables, n.
        variables: usize,
        /// The memory that the method needs for it, in bytes.
        bytes: u64,
    },
    /// There are no standard errors, as the point is no smooth minimum with a regular Hessian.
    #[non_exhaustive]
    Undetermined {
        /// The indices of the variables concerned.
        variables: Vec<usize>,
        /// What is wrong, with their names.
        reason: String,
    },
    /// A checkpoint file cannot be resumed. It has been left alone.
    #[non_exhaustive]
    Checkpoint {
        /// The file.
        path: std::path::PathBuf,
        /// What is wrong with it.
        reason: String,
    },
    /// The ranks of an MPI job disagree on their input, rank 0 has met an error, or MPI has ended.
    #[non_exhaustive]
    Ranks {
        /// The disagreement, or the message of rank 0's error.
        reason: String,
    },
    /// The objective's `value` and its derivative code disagree on f at the start, by far more than
    /// rounding. They compute different functions.
    #[non_exhaustive]
    InconsistentValue {
        /// f from [`value`](crate::Objective::value), which calls the plain function.
        value: f64,
        /// f as it came with the derivatives.
        with_derivatives: f64,
    },
    /// A residual or a constraint is NaN or infinite at the start, or one of its derivatives is.
    #[non_exhaustive]
    NonFiniteOutput {
        /// The first such output.
        index: usize,
        /// The variable, if it is the derivative by that one which is not finite.
        variable: Option<usize>,
        /// The value of the output or of the derivative.
        value: f64,
        /// What the function says went wrong: see [`explain`](crate::VectorFunction::explain).
        cause: Option<String>,
    },
    /// A function has another number of outputs than it had at the start.
    #[non_exhaustive]
    OutputCountChanged {
        /// The number at the start.
        expected: usize,
        /// The number later on.
        found: usize,
    },
    /// A function with many outputs has none, or its Jacobian does not have their shape.
    #[non_exhaustive]
    InvalidOutputs {
        /// What is wrong.
        reason: String,
    },
    /// A constraint has limits that make no sense, or its function cannot be used.
    #[non_exhaustive]
    InvalidConstraint {
        /// Its place among the [`Constraints`](crate::Constraints), from 0 in the order added.
        index: usize,
        /// What is wrong with it.
        reason: String,
    },
    /// No variable has this name.
    #[non_exhaustive]
    UnknownName {
        /// The name that was given.
        name: String,
        /// The name of each variable.
        known: Vec<String>,
    },
    /// An [`interval`](crate::Fit::interval) meets a bound or never closes, on one side or on both.
    #[non_exhaustive]
    OpenInterval {
        /// The lower end as found, or else the bound, or −∞.
        low: f64,
        /// The upper end as found, or else the bound, or ∞.
        high: f64,
        /// Which side is open and why, with the variable's name.
        reason: String,
    },
    /// The profile for an [`interval`](crate::Fit::interval) has found a lower minimum than the fit did.
    #[non_exhaustive]
    LowerMinimum {
        /// The name of the variable that was profiled.
        name: String,
        /// The flat point that is lower.
        x: Vec<f64>,
        /// By how much it is.
        decrease: f64,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::EmptyStart => write!(f, "the start is empty: give one entry for each variable"),
            Self::NonFiniteStart { index, value } => {
                write!(f, "start[{index}] is {value}: every entry of the start must be finite")
            }
            Self::WrongLength { expected, found } => {
                write!(f, "the start has length {found}, but the objective takes {expected}")
            }
            Self::NonFiniteValue { value, cause: Some(cause) } => {
                write!(f, "the objective is {value} at the start, where {cause}")
            }
            Self::NonFiniteGradient { index, value, cause: Some(cause) } => {
                write!(f, "gradient[{index}] is {value} at the start, where {cause}")
            }
            Self::NonFiniteValue { value, .. } => {
                write!(f, "the objective is {value} at the start: start where it is finite")
            }
            Self::NonFiniteGradient { index, value, .. } => write!(
                f,
                "gradient[{index}] is {value} at the start: start where the objective is smooth"
            ),
            Self::InconsistentValue { value, with_derivatives } => write!(
                f,
                "the objective is {value:e} at the start, but its derivative code gives \
                 {with_derivatives:e}: `value`, `gradient` and `gad` must compute the same function, \
                 as must a marked function and its `rule`"
            ),
            Self::InvalidOption { option, reason } => write!(f, "`{option}` {reason}"),
            Self::InvalidConstraint { index, reason } => write!(f, "constraint {index} {reason}"),
            Self::Undetermined { reason, .. } => write!(f, "no standard errors: {reason}"),
            Self::Checkpoint { path, reason } => write!(
                f,
                "the checkpoint {} {reason}. Give another path, or move it away to start afresh",
                path.display()
            ),
            Self::NonFiniteOutput { index, variable, value, cause } => {
                variable.iter().try_for_each(|j| write!(f, "the derivative by x[{j}] of "))?;
                write!(f, "output {index} is {value} at the start")?;
                match cause {
                    Some(cause) => write!(f, ", where {cause}"),
                    None => write!(f, ": start where it is finite"),
                }
            }
            Self::OutputCountChanged { expected, found } => write!(
                f,
                "the function had {expected} outputs at the start, and now has {found}: their \
                 count must not depend on x"
            ),
            Self::UnknownName { name, known } => {
                write!(f, "no variable is named {name:?}. The names are {}", abridged(known))
            }
            Self::LowerMinimum { name, decrease, .. } => write!(
                f,
                "the profile of {name:?} has found a lower minimum than the fit, by {decrease:.3e}: \
                 fit again from the `x` of this error"
            ),
            Self::Ranks { reason }
            | Self::InvalidOutputs { reason }
            | Self::OpenInterval { reason, .. } => f.write_str(reason),
            Self::TooLarge { variables, bytes } => write!(
                f,
                "a dense {variables} × {variables} matrix needs {:.1} GiB, which does not fit in \
                 the memory available",
                *bytes as f64 / f64::from(1 << 30)
            ),
        }
    }
}

/// A list of names, in which a long array is cut to its ends.
fn abridged(names: &[String]) -> String {
    const SHOWN: usize = 60;
    let array = |name: &str| name.split('[').next().map(str::to_owned);
    let runs = names.chunk_by(|a, b| array(a) == array(b)).flat_map(|run| match run {
        [first, .., last] if run.len() > 12 => {
            vec![format!("{} to {}", first.escape_debug(), last.escape_debug())]
        }
        _ => run.iter().map(|name| name.escape_debug().to_string()).collect(),
    });
    let mut shown = Vec::from_iter(runs.take(SHOWN + 1));
    shown.iter_mut().skip(SHOWN).for_each(|last| "and more".clone_into(last));
    shown.join(", ")
}

impl std::error::Error for Error {}
