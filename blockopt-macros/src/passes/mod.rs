//! Rewrites of the IR. Any of them can be switched off, and only speed changes.

mod accumulations;
mod chains;
mod common_reads;
mod first_writes;
mod fusion;
mod hoisting;
mod inner_products;
mod products;
mod rows;
mod squares;
mod stencils;
mod tables;
mod time_loops;
mod unrolling;
mod variable_reads;

use crate::build::Role;
use crate::ir::{verify, Body};

/// The functions whose IR is printed after each pass, separated by commas.
const PRINT: &str = "BLOCKOPT_PRINT_IR";
/// The passes that are switched off.
const SKIP: &str = "BLOCKOPT_SKIP_PASSES";

type Pass = fn(&mut Body);

fn lists(variable: &str, name: &str) -> bool {
    std::env::var(variable).is_ok_and(|names| names.split(',').any(|it| it == name))
}

pub fn optimize(body: &mut Body, role: Role, function: &str) {
    let passes: [(&str, Pass); 16] = [
        ("build", |_| {}),
        ("common_reads", common_reads::run),
        ("accumulations", accumulations::run),
        ("unrolling", unrolling::run),
        ("inner_products", inner_products::run),
        ("hoisting", hoisting::run),
        ("fusion", if role == Role::Helper { fusion::run_in_helper } else { fusion::run }),
        ("stencils", stencils::run),
        ("variable_reads", variable_reads::run),
        ("squares", squares::run),
        // These come after fusion, since they hide the literal factors that it reads.
        ("tables", tables::run),
        ("chains", chains::run),
        ("products", products::run),
        ("first_writes", first_writes::run),
        ("rows", rows::run),
        ("time_loops", time_loops::run),
    ];
    for (name, pass) in passes.into_iter().filter(|(name, _)| !lists(SKIP, name)) {
        pass(body);
        if lists(PRINT, function) {
            eprintln!("`{function}` as {role:?}, after {name}:\n{body}");
        }
        if cfg!(debug_assertions) {
            verify(body)
                .unwrap_or_else(|fault| panic!("in `{function}` after {name}, {fault}:\n{body}"));
        }
    }
}

#[cfg(test)]
mod tests;
