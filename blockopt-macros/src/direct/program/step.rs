//! The variables of the sweeps, and one step of the reverse sweep.

use super::Flag;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, ToTokens};

/// A variable of the generated code. It is declared at the top of its frame, so the user's own
/// scopes never hide it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var {
    pub(super) id: usize,
    /// How many loops enclose its frame.
    pub(super) depth: usize,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    /// A `Dual`.
    Scalar,
    /// A `Shape`: an array or a view.
    Shape,
    /// Anything that has no adjoint.
    Record,
}

impl Var {
    /// The variable that holds this one's adjoint.
    pub fn adjoint(self) -> Ident {
        Ident::new(&format!("__b{}", self.id), Span::mixed_site())
    }

    /// Settles the type of a view's adjoint, which nothing else may mention.
    pub fn in_memory(self) -> TokenStream {
        let adjoint = self.adjoint();
        quote!(let () = #adjoint;)
    }

    /// Whether it belongs to the function's own frame.
    pub fn is_outermost(self) -> bool {
        self.depth == 0
    }
}

impl ToTokens for Var {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        Ident::new(&format!("__v{}", self.id), Span::mixed_site()).to_tokens(tokens);
    }
}

/// A value that the reverse sweep reads.
#[derive(Clone, Copy)]
pub struct Need {
    pub var: Var,
    /// When it is read.
    pub when: Flag,
    /// When it has lanes.
    pub varies: Flag,
}

/// The reverse of one operation, and what that touches.
#[derive(Clone, Default)]
pub struct Step {
    pub reverse: TokenStream,
    pub needs: Vec<Need>,
    /// Variables whose adjoints it uses, other than in `sums`.
    pub adjoints: Vec<Var>,
    /// The operation's result, among `adjoints` or `sums`.
    pub output: Option<Var>,
    /// Whether the result is linear in the rest.
    pub is_linear: bool,
    /// The exceptions to that: a variable, and when the result is not linear in it.
    pub bends: Vec<(Var, Flag)>,
    /// Variables that the operation only added to.
    pub sums: Vec<Var>,
    /// Variables that the operation overwrote, in whole or in part.
    pub writes: Vec<Var>,
    /// Whether the operation may have taken room in the arena.
    pub allocates: bool,
}

impl Step {
    pub fn new(reverse: TokenStream, adjoints: &[Var]) -> Self {
        Self { reverse, adjoints: adjoints.to_vec(), ..Self::default() }
    }

    pub fn making(self, output: Var) -> Self {
        Self { output: Some(output), ..self }
    }

    pub fn linear(self) -> Self {
        Self { is_linear: true, ..self }
    }

    pub fn except_in(mut self, var: Var, when: Flag) -> Self {
        self.bends.push((var, when));
        self
    }

    pub fn needing(self, var: Var) -> Self {
        self.needing_if(var, Flag::ON, Flag::ON)
    }

    pub fn needing_if(mut self, var: Var, when: Flag, varies: Flag) -> Self {
        self.needs.push(Need { var, when, varies });
        self
    }

    pub fn needing_lanes(self, var: Var, flag: Flag) -> Self {
        self.needing_if(var, flag, flag)
    }

    pub fn writing(mut self, var: Var) -> Self {
        self.writes.push(var);
        self
    }

    pub fn allocating(self) -> Self {
        Self { allocates: true, ..self }
    }

    pub fn uses_shape(&self) -> bool {
        self.adjoints.iter().any(|var| var.role == Role::Shape)
    }

    /// Adds what `other` touches, but not its code.
    pub(super) fn include(&mut self, other: &Self) {
        self.needs.extend(&other.needs);
        self.adjoints.extend(&other.adjoints);
        self.sums.extend(&other.sums);
        self.writes.extend(&other.writes);
        self.allocates |= other.allocates;
    }

    /// Drops the variables of frames at `depth` and deeper, and repeats.
    pub(super) fn keep_outside(&mut self, depth: usize) {
        self.needs.retain(|need| need.var.depth < depth);
        for list in [&mut self.adjoints, &mut self.sums, &mut self.writes] {
            list.retain(|var| var.depth < depth);
            list.sort();
            list.dedup();
        }
    }
}
