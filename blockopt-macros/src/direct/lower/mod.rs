//! Turns a function body into its two sweeps.
//!
//! Code that does not depend on x is copied as it is. The rest is taken apart into steps on
//! scalars and shapes, each of which emits its forward code and records its reverse.

mod arithmetic;
mod assign;
mod calls;
mod cells;
mod consumers;
mod control;
mod expr;
mod function;
mod guards;
mod helpers;
mod inference;
mod iterators;
mod jumps;
mod lines;
mod loops;
mod macros;
mod marks;
mod methods;
mod patterns;
mod reads;
mod retry;
mod rules;
mod scan;
mod scope;
mod shapes;
mod value;

pub use function::{argument, helper, objective, Lowered};

use super::callee::Call;
use super::program::{Program, Step, Var};
use super::Obstacle;
use crate::parse::Function;
use jumps::Target;
use macros::ParsedMacros;
use marks::{Key, Mark, Marks};
use proc_macro2::TokenStream;
use scope::Scope;
use std::collections::{BTreeMap, BTreeSet};
use syn::spanned::Spanned;
use value::Scalar;

/// Why a pass over the body ended early.
enum Halt {
    /// A mark was added.
    Restart,
    Obstacle(Obstacle),
}

type Lower<T> = Result<T, Halt>;

/// Gives up on `what`, which reads on as "the direct engine does not follow ...".
fn refuse<T>(at: impl Spanned, what: &str) -> Lower<T> {
    Err(Halt::Obstacle(Obstacle::new(at.span(), what)))
}

/// A value that need not be computed again.
#[derive(Clone, PartialEq)]
enum Memo {
    /// A jet, on lanes.
    Jet(Var),
    /// The content of a scalar cell.
    Cell(Var),
    /// An entry of a shape, by the text of its index.
    Entry(Var, String),
}

/// One pass over a body.
struct Lowerer<'a, 'm> {
    function: &'a Function,
    macros: &'a ParsedMacros,
    marks: &'m mut Marks,
    /// Whether the result's adjoint is known to be 1, as it is not in a helper.
    is_objective: bool,
    /// Whether a mark has been added, so that another pass must follow.
    is_spoiled: bool,
    /// A comparison here cannot choose an index.
    may_flip: bool,
    /// From this statement on, the function may make a finite number of an infinite one.
    saturates: bool,
    /// The names that have been given to float literals.
    literals: BTreeSet<String>,
    program: Program,
    scope: Scope<'a>,
    /// The branch or loop body that is being lowered, and how many there have been.
    region: usize,
    regions: usize,
    targets: Vec<Target<'a>>,
    loops: loops::Loops,
    memos: Vec<(Memo, Scalar)>,
    /// Variables of the generated code that change as a whole.
    cells: BTreeSet<Var>,
    /// Shapes whose entries change.
    mutated: BTreeSet<Var>,
    /// Shape cells whose type an earlier assignment has settled.
    typed: BTreeSet<Var>,
    /// Views of x itself.
    roots: BTreeSet<Var>,
    rereads: BTreeMap<Var, reads::Reread>,
    calls: Vec<Call>,
}

impl<'a> Lowerer<'a, '_> {
    fn mark(&self, key: Key) -> Mark {
        self.marks.get(&key).cloned().unwrap_or_default()
    }

    /// Makes sure of a mark, and restarts if it is news.
    fn ensure(&mut self, key: Key, change: impl FnOnce(&mut Mark)) -> Lower<()> {
        let mut mark = self.mark(key);
        change(&mut mark);
        if mark == self.mark(key) {
            return Ok(());
        }
        self.marks.insert(key, mark);
        Err(Halt::Restart)
    }

    fn emit(&mut self, code: TokenStream) {
        self.program.emit(code);
    }

    fn record(&mut self, step: Step) -> Lower<()> {
        // Scaling g in place would scale this step's share too.
        if let (true, Some(key)) = (step.uses_shape(), self.loops.in_place) {
            self.ensure(key, |mark| mark.forked = true)?;
        }
        self.program.record(self.with_rereads(step));
        Ok(())
    }

    fn changes(&self, var: Var) -> bool {
        self.cells.contains(&var) || self.mutated.contains(&var)
    }

    /// Whether nothing can change the numbers in `var` from here on.
    fn is_steady(&self, var: Var) -> bool {
        !self.changes(var) && !self.loops.unsteady.contains(&var)
    }

    fn recall(&self, memo: &Memo) -> Option<Scalar> {
        self.memos.iter().rev().find(|(known, _)| known == memo).map(|&(_, scalar)| scalar)
    }

    /// Forgets what was read from the variables that `stale` picks.
    fn forget(&mut self, stale: impl Fn(&Self, Var) -> bool) {
        for at in 0..self.memos.len() {
            if let (Memo::Cell(var) | Memo::Entry(var, _), _) = self.memos[at] {
                if stale(self, var) {
                    // Regions remember the list's length, so the slot stays.
                    self.memos[at].0 = Memo::Jet(var);
                }
            }
        }
    }

    /// Lowers a block of its own, and returns its code.
    fn block_of<T>(&mut self, body: impl FnOnce(&mut Self) -> Lower<T>) -> Lower<(TokenStream, T)> {
        let (outer, visible) =
            (self.program.swap_code(TokenStream::new()), self.scope.visible.len());
        let result = body(self)?;
        self.scope.visible.truncate(visible);
        Ok((self.program.swap_code(outer), result))
    }

    /// Lowers a block that may run in part, several times, or not at all.
    fn region_of(&mut self, body: impl FnOnce(&mut Self) -> Lower<()>) -> Lower<TokenStream> {
        self.regions += 1;
        let (outer, memos) = (std::mem::replace(&mut self.region, self.regions), self.memos.len());
        self.forget(Self::changes);
        let (code, ()) = self.block_of(|this| {
            body(this)?;
            this.program.close_run();
            Ok(())
        })?;
        self.memos.truncate(memos);
        self.region = outer;
        Ok(code)
    }

    /// Lowers one arm of an `if` or a `match`.
    fn branch(&mut self, body: impl FnOnce(&mut Self) -> Lower<()>) -> Lower<TokenStream> {
        self.program.close_run();
        self.program.note_hazard();
        self.program.frame().branches += 1;
        let code = self.region_of(body)?;
        self.program.frame().branches -= 1;
        Ok(code)
    }
}
