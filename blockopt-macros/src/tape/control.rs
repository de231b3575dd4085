//! Blocks, branches, loops and early exits.

use super::convert::tail;
use super::patterns::{names_struct, Source};
use super::Walker;
use crate::syntax::expressions::as_name;
use crate::syntax::{ties, Shape};
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Block, Expr, ExprBreak, ExprForLoop, ExprIf, ExprLet, ExprMatch, ExprReturn, ExprWhile};
use syn::{Item, Label, Stmt};

/// Where `return` and `break` send their values.
#[derive(Default)]
pub struct Exits {
    pub returns: Vec<usize>,
    /// Each enclosing loop or labelled block: its label, whether it is a loop, and its slot.
    breaks: Vec<(Option<String>, bool, usize)>,
    /// Statements that the block after the current condition must start with.
    after_condition: TokenStream,
    /// The slots of variables that the current guard or condition still sees disguised.
    pub disguised: Vec<usize>,
}

fn verbatim(statements: TokenStream) -> Stmt {
    Stmt::Item(Item::Verbatim(statements))
}

fn prepend(block: &mut Block, statements: TokenStream) {
    if !statements.is_empty() {
        block.stmts.insert(0, verbatim(statements));
    }
}

/// Gives each of the `statements` that follow a `let` the conditions of that `let`.
fn under_cfg(statements: TokenStream, attributes: &[syn::Attribute]) -> TokenStream {
    let conditions: Vec<_> = attributes.iter().filter(|it| it.path().is_ident("cfg")).collect();
    if conditions.is_empty() {
        return statements;
    }
    let statements =
        syn::parse::Parser::parse2(Block::parse_within, statements).unwrap_or_default();
    statements.iter().map(|statement| quote!(#(#conditions)* #statement)).collect()
}

/// Puts `statements` before `expr`, in a block.
pub fn precede(expr: &mut Expr, statements: &TokenStream) {
    if !statements.is_empty() {
        *expr = Expr::Verbatim(quote!({ #statements #expr }));
    }
}

impl Walker<'_> {
    pub(super) fn block(&mut self, block: &mut Block) -> Shape {
        self.block_into(block, None)
    }

    /// Walks a block whose value flows into `slot`, if there is one.
    fn block_into(&mut self, block: &mut Block, slot: Option<usize>) -> Shape {
        self.scoped(|walker| {
            let mut shape = Shape::Hole;
            let count = block.stmts.len();
            let mut statements = Vec::with_capacity(count);
            for (index, mut statement) in std::mem::take(&mut block.stmts).into_iter().enumerate() {
                let is_last = index + 1 == count;
                if let (true, Stmt::Macro(call)) = (is_last, &statement) {
                    let expr = syn::ExprMacro { attrs: call.attrs.clone(), mac: call.mac.clone() };
                    if call.semi_token.is_none() {
                        statement = Stmt::Expr(Expr::Macro(expr), None);
                    }
                }
                let mut following = TokenStream::new();
                match &mut statement {
                    Stmt::Local(local) => following = under_cfg(walker.local(local), &local.attrs),
                    Stmt::Expr(expr, None) if is_last => {
                        shape = match slot {
                            Some(slot) => walker.flow(expr, slot),
                            None => walker.expr(expr),
                        }
                    }
                    Stmt::Expr(expr, _) => walker.statement(expr),
                    Stmt::Macro(call) => drop(walker.macro_call(&mut call.mac)),
                    Stmt::Item(item) => walker.item(item),
                }
                statements.push(statement);
                statements.extend((!following.is_empty()).then(|| verbatim(following)));
            }
            block.stmts = statements;
            shape
        })
    }

    /// Walks an expression whose value is one of several that flow into `slot`.
    pub(super) fn flow(&mut self, expr: &mut Expr, slot: usize) -> Shape {
        match expr {
            Expr::If(branch) => self.branch(branch, slot),
            Expr::Match(cases) => self.cases(cases, slot),
            Expr::Block(inner) if inner.label.is_none() => {
                self.block_into(&mut inner.block, Some(slot));
            }
            Expr::Paren(inner) => drop(self.flow(&mut inner.expr, slot)),
            _ => {
                let shape = self.expr(expr);
                let place = self.widen(slot, &shape);
                self.raise_to(expr, &shape, &place);
            }
        }
        self.slots[slot].clone()
    }

    pub(super) fn function_result(&mut self, body: &mut Block, result: &Shape) {
        let slot = self.new_slot();
        self.widen(slot, result);
        self.exits.returns = vec![slot];
        self.block_into(body, Some(slot));
        // A tail that starts with a brace would end at it, now that statements precede it.
        if let (true, Some(last @ Expr::Verbatim(_))) = (self.rewriting, tail(body)) {
            *last = Expr::Verbatim(quote!((#last)));
        }
    }

    /// Walks a condition and the block that it guards, which sees what the condition binds.
    fn guarded(&mut self, condition: &mut Expr, block: &mut Block, slot: Option<usize>) {
        self.scoped(|walker| {
            let outer = std::mem::take(&mut walker.exits.after_condition);
            let disguised = walker.exits.disguised.len();
            walker.expr(condition);
            walker.exits.disguised.truncate(disguised);
            let rebound = std::mem::replace(&mut walker.exits.after_condition, outer);
            walker.block_into(block, slot);
            prepend(block, rebound);
        });
    }

    fn branch(&mut self, branch: &mut ExprIf, slot: usize) {
        let may_flip = self.may_flip || ties::only_selects(branch);
        let outer = std::mem::replace(&mut self.may_flip, may_flip);
        self.guarded(&mut branch.cond, &mut branch.then_branch, Some(slot));
        self.may_flip = outer;
        if let Some((_, otherwise)) = &mut branch.else_branch {
            self.flow(otherwise, slot);
        }
    }

    fn cases(&mut self, cases: &mut ExprMatch, slot: usize) {
        let disguised = cases.arms.iter().any(|arm| names_struct(&arm.pat));
        let (shape, source) = self.scrutinee(&mut cases.expr, disguised);
        for arm in &mut cases.arms {
            self.scoped(|walker| {
                let outer = walker.exits.disguised.len();
                let rebound = walker.bind_tested(&arm.pat, &shape, &source);
                if let Some((_, guard)) = &mut arm.guard {
                    walker.expr(guard);
                }
                walker.exits.disguised.truncate(outer);
                walker.flow(&mut arm.body, slot);
                precede(&mut arm.body, &rebound);
                arm.comma.get_or_insert_default();
            });
        }
    }

    /// Binds a pattern that a guard or the rest of a condition may follow.
    fn bind_tested(&mut self, pattern: &syn::Pat, shape: &Shape, source: &Source) -> TokenStream {
        let first = self.next_slot;
        let rebound = self.bind(pattern, shape, source);
        if source.disguised {
            self.exits.disguised.extend(first..self.next_slot);
        }
        rebound
    }

    /// Walks the value that patterns take apart, and disguises it if they name a struct.
    fn scrutinee(&mut self, expr: &mut Expr, names_struct: bool) -> (Shape, Source) {
        let before = self.borrowed.len();
        let yields_borrow = self.yields_borrow(expr);
        let shape = self.expr(expr);
        let borrows = if yields_borrow { self.borrowed_since(before) } else { Vec::new() };
        let disguised = self.rewriting && names_struct && shape.is_active();
        if disguised && as_name(expr).is_some() {
            self.convert(expr, "disguise", quote!());
        } else if disguised {
            self.convert_in_place(expr, "disguise");
        }
        (shape, Source { disguised, ..Source::borrowing(borrows) })
    }

    pub(super) fn condition_let(&mut self, condition: &mut ExprLet) -> Shape {
        let (shape, source) = self.scrutinee(&mut condition.expr, names_struct(&condition.pat));
        let rebound = self.bind_tested(&condition.pat, &shape, &source);
        self.exits.after_condition.extend(rebound);
        Shape::Discrete
    }

    /// Walks the body of a loop or a labelled block, and returns the shape of its value.
    fn breakable(
        &mut self,
        label: Option<&Label>,
        is_loop: bool,
        walk: impl FnOnce(&mut Self, usize),
    ) -> Shape {
        let slot = self.new_slot();
        self.exits.breaks.push((label.map(|label| label.name.to_string()), is_loop, slot));
        walk(self, slot);
        self.exits.breaks.pop();
        self.slots[slot].clone()
    }

    pub(super) fn labelled(&mut self, label: Option<&Label>, block: &mut Block) -> Shape {
        self.breakable(label, false, |walker, slot| drop(walker.block_into(block, Some(slot))))
    }

    pub(super) fn endless_loop(&mut self, label: Option<&Label>, body: &mut Block) -> Shape {
        self.breakable(label, true, |walker, _| drop(walker.block(body)))
    }

    pub(super) fn while_loop(&mut self, repeat: &mut ExprWhile) -> Shape {
        let ExprWhile { label, cond, body, .. } = repeat;
        self.breakable(label.as_ref(), true, |walker, _| walker.guarded(cond, body, None))
    }

    pub(super) fn for_loop(&mut self, repeat: &mut ExprForLoop) -> Shape {
        let ExprForLoop { label, pat, expr, body, .. } = repeat;
        let (items, source) = self.scrutinee(expr, false);
        self.breakable(label.as_ref(), true, |walker, _| {
            walker.scoped(|walker| {
                let rebound = walker.bind_whole(pat, &items.element(), &source);
                walker.block(body);
                prepend(body, rebound);
            });
        })
    }

    pub(super) fn break_out(&mut self, exit: &mut ExprBreak) -> Shape {
        let wanted = exit.label.as_ref().map(ToString::to_string);
        let target = self.exits.breaks.iter().rfind(|(label, is_loop, _)| match &wanted {
            Some(_) => *label == wanted,
            None => *is_loop,
        });
        if let (Some(&(.., slot)), Some(value)) = (target, &mut exit.expr) {
            self.flow(value, slot);
        }
        Shape::Hole
    }

    pub(super) fn return_early(&mut self, exit: &mut ExprReturn) -> Shape {
        if let (Some(&slot), Some(value)) = (self.exits.returns.last(), &mut exit.expr) {
            self.flow(value, slot);
        }
        Shape::Hole
    }
}
