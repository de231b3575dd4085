//! The two sweeps as they are being written. This knows nothing of the user's syntax.
//!
//! Generated code calls the run time `__d`, its lanes `__L` and its memory `__sweep`.

mod flag;
mod flatness;
mod frame;
mod loops;
mod stencil;
mod step;

pub use flag::{passed_type, Flag};
pub use frame::Frame;
pub use loops::{Header, Loop};
pub use stencil::{Tap, TapRead};
pub use step::{Need, Role, Step, Var};

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use std::collections::BTreeSet;
use syn::Lifetime;

pub struct Program {
    /// The function's frame, then one for each enclosing loop.
    frames: Vec<Frame>,
    /// The forward code of the innermost open block.
    code: TokenStream,
    flatness: flatness::Flatness,
    names: usize,
    pub steps: usize,
    has_hazards: bool,
    has_batch: bool,
    /// Whether a loop gives g and y their first values.
    pub fills_root: bool,
}

/// A whole function's sweeps.
pub struct Sweeps {
    pub forward: TokenStream,
    /// Must come before all reverse code, some of which a summed loop has in `forward`.
    pub flatness: TokenStream,
    /// Declares the adjoints.
    pub adjoints: TokenStream,
    pub reverse: TokenStream,
}

/// How far into loops and branches the code is.
pub struct Position {
    depth: usize,
    branches: usize,
    exits: BTreeSet<usize>,
    steps: usize,
}

impl Program {
    pub fn new() -> Self {
        Self {
            frames: vec![Frame::default()],
            code: TokenStream::new(),
            flatness: Default::default(),
            names: 0,
            steps: 0,
            has_hazards: false,
            has_batch: false,
            fills_root: false,
        }
    }

    /// How many loops enclose the code that is being written.
    pub fn depth(&self) -> usize {
        self.frames.len() - 1
    }

    /// Whether `var` belongs to a frame that encloses the innermost one.
    pub fn is_outside_loop(&self, var: Var) -> bool {
        var.depth < self.depth()
    }

    pub fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the function's own frame stays")
    }

    pub fn position(&mut self) -> Position {
        let (depth, steps, frame) = (self.depth(), self.steps, self.frame());
        Position { depth, branches: frame.branches, exits: frame.exits.clone(), steps }
    }

    /// Restores the nesting, but not the code.
    pub fn go_back(&mut self, position: &Position) {
        self.frames.resize_with(position.depth + 1, || Frame::at_depth(position.depth));
        self.steps = position.steps;
        self.frame().branches = position.branches;
        self.frame().exits.clone_from(&position.exits);
    }

    /// Until [`enter_frames`](Self::enter_frames), variables belong to the frame at `depth`.
    pub fn leave_frames(&mut self, depth: usize) -> Vec<Frame> {
        self.frames.split_off(depth + 1)
    }

    pub fn enter_frames(&mut self, inner: Vec<Frame>) {
        self.frames.extend(inner);
    }

    /// A fresh name, which the caller declares.
    pub fn name(&mut self) -> Ident {
        self.names += 1;
        Ident::new(&format!("__t{}", self.names), Span::mixed_site())
    }

    pub fn label(&mut self) -> Lifetime {
        Lifetime { apostrophe: Span::mixed_site(), ident: self.name() }
    }

    /// A variable that is assigned before it is read.
    pub fn var(&mut self, role: Role) -> Var {
        self.declare(role, TokenStream::new())
    }

    /// A variable with this `= value` or `: Type = value`.
    pub fn declare(&mut self, role: Role, initializer: TokenStream) -> Var {
        self.names += 1;
        let var = Var { id: self.names, depth: self.depth(), role };
        self.frame().declarations.extend(quote!(let mut #var #initializer;));
        var
    }

    /// A variable that holds `value` from here on.
    pub fn define(&mut self, role: Role, value: TokenStream) -> Var {
        let var = self.var(role);
        self.emit(quote!(#var = #value;));
        var
    }

    /// Adds code to the forward sweep.
    pub fn emit(&mut self, code: TokenStream) {
        self.code.extend(code);
    }

    /// Adds a step to the reverse sweep.
    pub fn record(&mut self, step: Step) {
        self.flatness.note(&step);
        self.record_loop(step);
    }

    /// Adds a step whose parts have been recorded already.
    fn record_loop(&mut self, step: Step) {
        self.steps += 1;
        self.frame().open.push(step);
    }

    /// Call this for whatever a polynomial lacks: a branch, a kink, or a function with a pole.
    pub fn note_hazard(&mut self) {
        self.has_hazards = true;
    }

    pub fn has_hazards(&self) -> bool {
        self.has_hazards
    }

    /// A `bool` that says whether the adjoint of `var` has no lanes.
    pub fn is_flat(&mut self, var: Var) -> Ident {
        self.flatness.ask(var)
    }

    /// Starts a new block of forward code, or goes back to the one before.
    pub fn swap_code(&mut self, code: TokenStream) -> TokenStream {
        std::mem::replace(&mut self.code, code)
    }

    /// Call this wherever control may branch or join.
    pub fn close_run(&mut self) {
        let record = self.name();
        let save = self.frame().close_run(record);
        self.emit(save);
    }

    /// The finished sweeps. The caller reads or sets the adjoints of `ends`, and says whether
    /// the result's `is_flat`.
    pub fn finish(mut self, ends: &[Var], is_flat: &TokenStream) -> Sweeps {
        self.close_run();
        let (frame, code) = (&self.frames[0], &self.code);
        let declarations = &frame.declarations;
        let note = self.has_hazards.then(|| quote!(__sweep.note_hazard();));
        Sweeps {
            forward: quote!(#note #declarations #code),
            flatness: self.flatness.answers(is_flat),
            adjoints: frame.adjoints(ends),
            reverse: frame.reverse(),
        }
    }
}
