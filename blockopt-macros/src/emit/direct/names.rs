//! The names in generated sweeps.

use crate::ir::Value;
use proc_macro2::{Ident, Literal};
use quote::format_ident;

macro_rules! names {
    ($of:ty, $number:expr; $($(#[$doc:meta])* $name:ident: $prefix:literal,)*) => {$(
        $(#[$doc])*
        pub fn $name(of: $of) -> Ident {
            format_ident!("__{}{}", $prefix, $number(of))
        }
    )*};
}

names! { Value, |value: Value| value.0;
    tangent: "tangent",
    /// Its plain numbers, where a rule reads them.
    numbers: "numbers",
    adjoint: "adjoint",
    /// The site of its form.
    form: "form",
    /// The site of its plain type.
    plain_type: "type",
    recorded: "recorded",
    /// Its adjoint in the iteration before, and where that belongs.
    carry: "carry",
}

names! { usize, std::convert::identity;
    rule: "rule",
    /// What an instruction's rule, or the closure that it invokes, keeps.
    kept: "kept",
    /// The site of an operator's dispatch, or of an associated function's type.
    owner: "owner",
    /// The site of the types that the owner is found from.
    operand_types: "operands",
    /// Whether the block that starts with this instruction ran.
    flag: "ran",
    count: "count",
    /// The site of the records of a loop's iterations.
    stacked: "stacked",
    /// The site of an unrolled loop's length.
    trips: "trips",
    /// The records of its iterations.
    unrolled: "unrolled",
    /// The state of the arena at the start of an iteration.
    mark: "mark",
    mailbox: "mailbox",
    /// The type of a loop's kernel.
    kernel: "Kernel",
    /// Whether a map ran on that.
    is_packed: "is_packed",
    /// The site of its record.
    packed: "packed",
    recycler: "recycler",
    window: "window",
}

/// The site of one of the ways to reach a marked callee.
pub fn callee(id: usize, way: usize) -> Ident {
    format_ident!("__callee{id}_{way}")
}

pub fn pullback(id: usize, way: usize) -> Ident {
    format_ident!("__pullback{id}_{way}")
}

/// The site of a step to a place.
pub fn hop(id: usize, step: usize) -> Ident {
    format_ident!("__hop{id}_{step}")
}

pub fn hop_kept(id: usize, step: usize) -> Ident {
    format_ident!("__step{id}_{step}")
}

pub fn argument_activity(position: usize) -> Ident {
    format_ident!("__A{position}")
}

pub fn argument_form(position: usize) -> Ident {
    format_ident!("__X{position}")
}

/// Stands for a name in a type. It is the FNV-1a hash, as in the run time, and 0 for no name.
pub fn key(name: &str) -> Literal {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    Literal::u64_unsuffixed(if name.is_empty() {
        0
    } else {
        name.bytes().fold(0xcbf2_9ce4_8422_2325, step)
    })
}
