//! The flags that configure a solver. One that is not given leaves the solver's own default.

use std::time::Duration;

use blockopt::{Directions, Sampling, Solver, Subproblem, Update};
use clap::{Args, ValueEnum};

#[derive(Args)]
#[command(next_help_heading = "Solver options")]
pub struct SolverFlags {
    /// The method of minimization
    #[arg(long, value_enum, default_value = "default")]
    method: Method,
    /// The default method's Hessian sample, if not the cheapest
    #[arg(long, value_enum)]
    sampling: Option<SamplingName>,
    /// The block update
    #[arg(long, value_enum, ignore_case = true)]
    update: Option<UpdateName>,
    /// The rule for the directions of the next Hessian sample
    #[arg(long, value_enum)]
    rule: Option<Rule>,
    /// Precede each block update by a secant update (the paper's pflag)
    #[arg(long)]
    secant_update: bool,
    /// How the trust-region subproblem is solved
    #[arg(long, value_enum)]
    subproblem: Option<SubproblemName>,
    /// The width of one gAD call, from 1 to 256
    #[arg(long, value_name = "W")]
    lanes: Option<usize>,
    /// The seed of the random directions
    #[arg(long)]
    seed: Option<u64>,
    /// Converge when the gradient's Euclidean norm is at most this
    #[arg(long, allow_hyphen_values = true)]
    tolerance: Option<f64>,
    /// Stop after this many iterations
    #[arg(long, value_name = "COUNT")]
    max_iterations: Option<usize>,
    /// Stop after this much time
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, allow_hyphen_values = true)]
    max_time: Option<Duration>,
}

impl SolverFlags {
    pub fn solver(&self) -> Solver {
        let mut solver = self.method.solver();
        solver = set(solver, Solver::sampling, self.sampling);
        solver = set(solver, Solver::update, self.update);
        solver = set(solver, Solver::directions, self.rule);
        solver = set(solver, Solver::secant_update, self.secant_update.then_some(true));
        solver = set(solver, Solver::subproblem, self.subproblem);
        solver = set(solver, Solver::lanes, self.lanes);
        solver = set(solver, Solver::seed, self.seed);
        solver = set(solver, Solver::gradient_tolerance, self.tolerance);
        solver = set(solver, Solver::max_iterations, self.max_iterations);
        set(solver, Solver::max_time, self.max_time)
    }
}

fn set<T>(solver: Solver, option: fn(Solver, T) -> Solver, flag: Option<impl Into<T>>) -> Solver {
    match flag {
        Some(value) => option(solver, value.into()),
        None => solver,
    }
}

pub fn parse_seconds(text: &str) -> Result<Duration, Box<dyn std::error::Error + Send + Sync>> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Method {
    Default,
    Paper,
}

impl Method {
    pub fn solver(self) -> Solver {
        match self {
            Self::Default => Solver::new(),
            Self::Paper => Solver::paper(),
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum UpdateName {
    Sr1,
    Psb,
    Bfgs,
    Dfp,
}

impl From<UpdateName> for Update {
    fn from(name: UpdateName) -> Self {
        match name {
            UpdateName::Sr1 => Self::Sr1,
            UpdateName::Psb => Self::Psb,
            UpdateName::Bfgs => Self::Bfgs,
            UpdateName::Dfp => Self::Dfp,
        }
    }
}

/// The aliases are the paper's letters.
#[derive(Clone, Copy, ValueEnum)]
enum Rule {
    /// Rule a
    #[value(alias = "a")]
    Random,
    /// Rule b
    #[value(alias = "b")]
    Fresh,
    /// Rule c
    #[value(alias = "c")]
    Krylov,
    /// Rule d
    #[value(alias = "d")]
    RandomWithStep,
    /// Rule e
    #[value(alias = "e")]
    FreshWithStep,
    /// Rule f
    #[value(alias = "f")]
    KrylovWithStep,
}

impl From<Rule> for Directions {
    fn from(rule: Rule) -> Self {
        match rule {
            Rule::Random => Self::Random,
            Rule::Fresh => Self::Fresh,
            Rule::Krylov => Self::Krylov,
            Rule::RandomWithStep => Self::RandomWithStep,
            Rule::FreshWithStep => Self::FreshWithStep,
            Rule::KrylovWithStep => Self::KrylovWithStep,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum SubproblemName {
    Secular,
    Eigenvalue,
}

impl From<SubproblemName> for Subproblem {
    fn from(name: SubproblemName) -> Self {
        match name {
            SubproblemName::Secular => Self::Secular,
            SubproblemName::Eigenvalue => Self::Eigenvalue,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum SamplingName {
    Dense,
    Sparse,
    Sketch,
}

impl From<SamplingName> for Sampling {
    fn from(name: SamplingName) -> Self {
        match name {
            SamplingName::Dense => Self::Dense,
            SamplingName::Sparse => Self::Sparse,
            SamplingName::Sketch => Self::Sketch,
        }
    }
}
