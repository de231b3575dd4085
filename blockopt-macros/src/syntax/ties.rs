//! Which comparisons may be decided against the values at a tie, to try the other side of a kink.
//!
//! That is safe where the outcome only chooses among floats. Where it may choose an index, the
//! other side can lie beyond the end of a table.

use super::expressions::{as_name, bare};
use super::types;
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{BinOp, Block, Expr, ExprIf, ExprLit, Ident, Lit, ReturnType, Signature, Stmt};

/// Methods that make an index, or trust one.
const INDEXING: &str =
    "unwrap expect position rposition partition_point count nth binary_search_by \
    get_unchecked split_at remove swap";

#[derive(Default)]
struct Risks {
    found: bool,
    jumps: bool,
    /// An `if` chooses something that may be no float.
    chooses_others: bool,
    indices: Vec<Ident>,
    variables: Vec<Ident>,
}

impl Visit<'_> for Risks {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Unsafe(_) | Expr::While(_) | Expr::Loop(_) | Expr::Break(_) => self.found = true,
            Expr::Return(_) | Expr::Continue(_) | Expr::Try(_) => self.jumps = true,
            Expr::If(choice) => {
                let mut floats = Floats(Vec::new());
                floats.note(&choice.cond);
                self.chooses_others |= !floats.is_all_that_leaves(choice);
            }
            Expr::Cast(cast) => self.found |= !types::is_float(&cast.ty),
            Expr::MethodCall(call) => {
                self.found |= INDEXING.split_ascii_whitespace().any(|name| call.method == name);
            }
            Expr::Index(index) => match (bare(&index.index), as_name(&index.index)) {
                (Expr::Lit(_), _) => {}
                (_, Some(name)) => self.indices.push(name.clone()),
                _ => self.found = true,
            },
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.found |=
            !["vec", "assert", "debug_assert"].iter().any(|name| call.path.is_ident(name));
    }

    fn visit_local(&mut self, local: &syn::Local) {
        struct Names<'a>(&'a mut Vec<Ident>);
        impl Visit<'_> for Names<'_> {
            fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
                self.0.push(binding.ident.clone());
            }
        }
        Names(&mut self.variables).visit_pat(&local.pat);
        visit::visit_local(self, local);
    }
}

/// Whether no comparison in the function can choose an index.
pub fn has_only_kinks(signature: &Signature, body: &Block) -> bool {
    let mut risks = Risks::default();
    risks.visit_block(body);
    let is_discrete = matches!(&signature.output, ReturnType::Type(_, ty)
        if crate::syntax::mentions(ty.to_token_stream(), &mut |it| types::is_discrete_name(&it.to_string()) && it != "String" && it != "str"));
    let has_variable_index = risks.indices.iter().any(|name| risks.variables.contains(name));
    !(risks.found
        || risks.chooses_others
        || is_discrete
        || has_variable_index
        || signature.unsafety.is_some())
}

/// Whether the arms only compute floats.
pub fn only_selects(choice: &ExprIf) -> bool {
    let mut risks = Risks::default();
    risks.visit_block(&choice.then_branch);
    choice.else_branch.iter().for_each(|(_, otherwise)| risks.visit_expr(otherwise));
    let mut floats = Floats(Vec::new());
    floats.note(&choice.cond);
    !risks.found && !risks.jumps && floats.is_all_that_leaves(choice)
}

/// The spellings of the operands in a condition, which are taken to be floats.
struct Floats(Vec<String>);

fn spelling(expr: &Expr) -> String {
    expr.to_token_stream().to_string()
}

impl Floats {
    fn note(&mut self, expr: &Expr) {
        match bare(expr) {
            // The other side of `&&` may compare integers.
            Expr::Binary(both) if matches!(both.op, BinOp::And(_) | BinOp::Or(_)) => {
                let sides = [&both.left, &both.right].into_iter();
                sides.filter(|side| spelling(side).contains('.')).for_each(|side| self.note(side));
            }
            Expr::Binary(binary) => {
                [&binary.left, &binary.right].map(|side| self.note(side)).into_iter().collect()
            }
            Expr::Unary(unary) => self.note(&unary.expr),
            Expr::MethodCall(call) if call.method == "abs" => self.note(&call.receiver),
            Expr::Lit(_) => {}
            other => self.0.push(spelling(other)),
        }
    }

    fn is_float(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Lit(ExprLit { lit, .. }) => matches!(lit, Lit::Float(_)),
            Expr::Binary(binary) => {
                matches!(binary.op, BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_))
                    && (self.is_float(&binary.left) || self.is_float(&binary.right))
            }
            Expr::Unary(unary) => self.is_float(&unary.expr),
            Expr::Cast(cast) => types::is_float(&cast.ty),
            Expr::MethodCall(call) => {
                let is_rule = "exp exp_m1 ln ln_1p sqrt powi powf sin cos tanh recip"
                    .split(' ')
                    .any(|it| call.method == it);
                is_rule
                    || (["abs", "max", "min"].iter().any(|it| call.method == it)
                        && self.is_float(&call.receiver))
            }
            Expr::If(choice) => self.is_all_that_leaves(choice),
            other => self.0.contains(&spelling(other)),
        }
    }

    /// Whether the arms give their value, and write to variables, only in floats.
    fn is_all_that_leaves(&self, choice: &ExprIf) -> bool {
        let (mut statements, mut tails) = (Vec::from_iter(&choice.then_branch.stmts), Vec::new());
        match choice.else_branch.as_ref().map(|(_, otherwise)| &**otherwise) {
            Some(Expr::Block(otherwise)) => statements.extend(&otherwise.block.stmts),
            Some(Expr::If(next)) if !self.is_all_that_leaves(next) => return false,
            _ => {}
        }
        let writes_floats = statements.into_iter().all(|statement| match statement {
            Stmt::Local(_) | Stmt::Expr(Expr::Return(_) | Expr::Continue(_), _) => true,
            Stmt::Expr(Expr::Assign(it), _) => self.is_float(&it.left) || self.is_float(&it.right),
            Stmt::Expr(Expr::Binary(it), _)
                if it.op.to_token_stream().to_string().ends_with('=') =>
            {
                self.is_float(&it.left) || self.is_float(&it.right)
            }
            Stmt::Expr(Expr::If(inner), _) => self.is_all_that_leaves(inner),
            Stmt::Expr(tail, None) => {
                tails.push(tail);
                true
            }
            _ => false,
        });
        // The arms have one type, so one speaks for all.
        writes_floats && (tails.is_empty() || tails.iter().any(|tail| self.is_float(tail)))
    }
}
