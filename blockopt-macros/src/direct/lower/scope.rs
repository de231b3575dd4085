//! The user's variables.

use super::cells::Cell;
use super::marks::{Key, Mark};
use super::value::{Shape, Value};
use proc_macro2::Ident;
use syn::visit::Visit;
use syn::{Expr, Pat, PatIdent};

pub struct Binding<'a> {
    pub pattern: &'a PatIdent,
    pub state: State<'a>,
    /// The branch or loop body that declares it.
    pub region: usize,
    /// How many loops enclose it.
    pub depth: usize,
    /// The mark that `state` was made for.
    pub mark: Mark,
}

#[derive(Clone)]
pub enum State<'a> {
    /// A real variable of the generated code, under the user's name.
    Data(Origin),
    /// Assigning to it in its own region just changes this value.
    Value(Value<'a>),
    Cell(Cell),
}

/// What is known about a variable that is data.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Unknown,
    Index(usize),
    /// It grows by 1 with each iteration of its loop.
    Counter,
    Closure,
    /// It starts as `Vec::new()` or the like, so its type comes from a later use.
    Open,
    /// It starts as `vec![0.0; n]`, `[0.0; N]` or the like.
    Buffer,
    Iterator,
    /// It comes from `iter_mut` on that variable.
    EntryOf(Key),
    /// It is the function's parameter of that number.
    Parameter(usize),
}

#[derive(Default)]
pub struct Scope<'a> {
    pub bindings: Vec<Binding<'a>>,
    /// Indices into `bindings`, outermost first.
    pub visible: Vec<usize>,
    /// What the callers of an inlined closure can see. The generated code still can.
    pub suspended: Vec<usize>,
}

impl<'a> Scope<'a> {
    pub fn declare(&mut self, binding: Binding<'a>) {
        self.visible.push(self.bindings.len());
        self.bindings.push(binding);
    }

    /// The binding that `name` means, unless one of the `inner` names hides it.
    pub fn find_under(&self, name: &Ident, inner: &[Ident]) -> Option<usize> {
        let outer = self.visible.iter().map(|&id| (&self.bindings[id].pattern.ident, Some(id)));
        let all = outer.chain(inner.iter().map(|ident| (ident, None)));
        let same_name: Vec<_> = all.filter(|(ident, _)| *ident == name).collect();
        let same_macro = |(ident, _): &&(&Ident, _)| hygiene(ident) == hygiene(name);
        let exact = (same_name.len() > 1).then(|| same_name.iter().rfind(same_macro)).flatten();
        exact.or(same_name.last())?.1
    }

    /// The binding that `expr` names.
    pub fn find(&self, expr: &Expr) -> Option<usize> {
        self.find_under(variable(expr)?, &[])
    }

    pub fn origin(&self, expr: &Expr) -> Option<Origin> {
        match self.bindings[self.find(expr)?].state {
            State::Data(origin) => Some(origin),
            _ => None,
        }
    }
}

impl Binding<'_> {
    pub fn key(&self) -> Key {
        Key::of(self.pattern)
    }

    pub fn is_data(&self) -> bool {
        matches!(self.state, State::Data(_))
    }

    pub fn shape(&self) -> Option<Shape> {
        match &self.state {
            State::Value(Value::Shape(shape)) | State::Cell(Cell::Shape(shape)) => Some(*shape),
            _ => None,
        }
    }
}

/// Tells apart variables of one name that come from different `macro_rules!` expansions. Stable
/// Rust shows a span's hygiene only in its debug form, `#7 bytes(..)`.
fn hygiene(ident: &Ident) -> String {
    format!("{:?}", ident.span()).split(' ').next().unwrap_or_default().to_owned()
}

/// `expr` without parentheses, visible or not.
pub fn bare(mut expr: &Expr) -> &Expr {
    loop {
        expr = match expr {
            Expr::Paren(inner) => &inner.expr,
            Expr::Group(inner) => &inner.expr,
            _ => return expr,
        }
    }
}

/// The name, if `expr` is just one.
pub fn variable(expr: &Expr) -> Option<&Ident> {
    match bare(expr) {
        Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        _ => None,
    }
}

/// The variables that `pattern` binds.
pub fn bound_names(pattern: &Pat) -> Vec<&PatIdent> {
    struct Names<'a>(Vec<&'a PatIdent>);
    impl<'a> Visit<'a> for Names<'a> {
        fn visit_pat_ident(&mut self, name: &'a PatIdent) {
            self.0.push(name);
            syn::visit::visit_pat_ident(self, name);
        }
    }
    let mut names = Names(Vec::new());
    names.visit_pat(pattern);
    names.0
}
