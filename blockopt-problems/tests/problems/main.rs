//! The catalogue, the paper's experiments and the command.

mod catalogue;
mod command;
mod constrained;
mod cutest;
mod experiments;
mod interruption;
mod nist;
mod suite;
