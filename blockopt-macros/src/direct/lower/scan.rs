//! Decides whether code can be copied as it is, which is how the macro gets by without types.

use super::macros::{arguments, is_known, mentioned_in_format};
use super::scope::{bound_names, variable, Scope};
use crate::direct::Obstacle;
use proc_macro2::{Ident, TokenStream};
use quote::{quote, ToTokens};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Arm, Block, Expr, Item, Label, Lifetime, Local, Macro, Pat};

/// What a piece of code does.
#[derive(Default)]
pub struct Scanned {
    /// It uses a variable that depends on x, for more than its length.
    pub active: bool,
    /// It may jump out of itself.
    pub escapes: bool,
    /// It holds an assignment.
    pub assigns: bool,
    /// The enclosing variables that it names.
    pub uses: Vec<usize>,
    pub obstacle: Option<Obstacle>,
    /// The code, with the lengths of shapes filled in.
    pub tokens: TokenStream,
}

pub fn scan(scope: &Scope, expr: &Expr) -> Scanned {
    let mut scan = Scan { scope, inner: Vec::new(), jumps: Vec::new(), found: Scanned::default() };
    let mut expr = expr.clone();
    scan.visit_expr_mut(&mut expr);
    if !scan.found.active {
        scan.found.tokens = expr.into_token_stream();
    }
    scan.found
}

struct Scan<'s, 'a> {
    scope: &'s Scope<'a>,
    inner: Vec<Ident>,
    jumps: Vec<Jump>,
    found: Scanned,
}

/// Something inside the code that catches jumps.
enum Jump {
    Closure,
    Loop(Option<Ident>),
    Block(Ident),
}

impl Scan<'_, '_> {
    fn name(&mut self, name: &Ident) {
        if let Some(id) = self.scope.find_under(name, &self.inner) {
            self.found.active |= !self.scope.bindings[id].is_data();
            self.found.uses.push(id);
        }
    }

    fn bind(&mut self, pattern: &Pat) {
        self.inner.extend(bound_names(pattern).into_iter().map(|name| name.ident.clone()));
    }

    fn within(&mut self, jump: Option<Jump>, body: impl FnOnce(&mut Self)) {
        let (names, jumps) = (self.inner.len(), self.jumps.len());
        self.jumps.extend(jump);
        body(self);
        self.inner.truncate(names);
        self.jumps.truncate(jumps);
    }

    fn in_closure(&self) -> bool {
        self.jumps.iter().any(|jump| matches!(jump, Jump::Closure))
    }

    fn jump(&mut self, label: Option<&Lifetime>) {
        let catches = |jump: &Jump| match (jump, label) {
            (Jump::Loop(_), None) => true,
            (Jump::Loop(Some(own)) | Jump::Block(own), Some(label)) => *own == label.ident,
            _ => false,
        };
        self.found.escapes |= !self.jumps.iter().any(catches);
    }

    fn length(&mut self, expr: &Expr) -> Option<TokenStream> {
        let Expr::MethodCall(call) = expr else { return None };
        let id = self.scope.find_under(variable(&call.receiver)?, &self.inner)?;
        let count = self.scope.bindings[id].shape()?.count();
        let length = match call.method.to_string().as_str() {
            "len" => count,
            "is_empty" => quote!((#count == 0)),
            _ => return None,
        };
        self.found.uses.push(id);
        Some(length)
    }

    fn refuse(&mut self, at: impl Spanned, what: &str) {
        self.found.obstacle.get_or_insert_with(|| Obstacle::new(at.span(), what));
    }
}

fn loop_of(label: &Option<Label>) -> Option<Jump> {
    Some(Jump::Loop(label.as_ref().map(|label| label.name.ident.clone())))
}

impl VisitMut for Scan<'_, '_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Some(length) = self.length(expr) {
            *expr = Expr::Verbatim(length);
            return;
        }
        let mut jump = None;
        match expr {
            Expr::Path(_) => return variable(expr).into_iter().for_each(|name| self.name(name)),
            Expr::Closure(closure) => {
                return self.within(Some(Jump::Closure), |scan| {
                    closure.inputs.iter().for_each(|input| scan.bind(input));
                    scan.visit_expr_mut(&mut closure.body);
                });
            }
            Expr::ForLoop(each) => {
                self.visit_expr_mut(&mut each.expr);
                return self.within(loop_of(&each.label), |scan| {
                    scan.bind(&each.pat);
                    scan.visit_block_mut(&mut each.body);
                });
            }
            Expr::If(choice) => {
                self.within(None, |scan| {
                    scan.visit_expr_mut(&mut choice.cond);
                    scan.visit_block_mut(&mut choice.then_branch);
                });
                return choice.else_branch.iter_mut().for_each(|(_, e)| self.visit_expr_mut(e));
            }
            Expr::Let(test) => {
                self.visit_expr_mut(&mut test.expr);
                return self.bind(&test.pat);
            }
            Expr::While(repeat) => jump = loop_of(&repeat.label),
            Expr::Loop(repeat) => jump = loop_of(&repeat.label),
            Expr::Block(block) => {
                jump = block.label.as_ref().map(|label| Jump::Block(label.name.ident.clone()));
            }
            Expr::Break(exit) => self.jump(exit.label.as_ref()),
            Expr::Continue(exit) => self.jump(exit.label.as_ref()),
            Expr::Return(_) => self.found.escapes |= !self.in_closure(),
            Expr::Try(question) if !self.in_closure() => {
                self.visit_expr_mut(&mut question.expr);
                let tried = &question.expr;
                *expr = Expr::Verbatim(quote!(__d::Outcome::success(#tried)?));
                return;
            }
            Expr::Verbatim(_) => self.refuse(&*expr, "this syntax"),
            Expr::Assign(_) => self.found.assigns = true,
            Expr::Binary(binary) => self.found.assigns |= super::assign::compound(binary).is_some(),
            _ => {}
        }
        match jump {
            Some(_) => self.within(jump, |scan| visit_mut::visit_expr_mut(scan, expr)),
            None => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        self.within(None, |scan| visit_mut::visit_block_mut(scan, block));
    }

    fn visit_local_mut(&mut self, local: &mut Local) {
        local.init.iter_mut().for_each(|init| self.visit_local_init_mut(init));
        self.bind(&local.pat);
    }

    fn visit_arm_mut(&mut self, arm: &mut Arm) {
        self.within(None, |scan| {
            scan.bind(&arm.pat);
            arm.guard.iter_mut().for_each(|(_, guard)| scan.visit_expr_mut(guard));
            scan.visit_expr_mut(&mut arm.body);
        });
    }

    fn visit_item_mut(&mut self, _: &mut Item) {}

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        // Any other macro could hide a variable or a jump.
        let Some(mut arguments) = arguments(call).filter(|_| is_known(call)) else {
            return self.refuse(&call.path, "this macro");
        };
        for argument in &mut arguments.list {
            mentioned_in_format(argument).iter().for_each(|name| self.name(name));
            self.visit_expr_mut(argument);
        }
        call.tokens = arguments.into_token_stream();
    }
}
