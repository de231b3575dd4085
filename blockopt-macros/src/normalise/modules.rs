//! Names that are both a function and the module that holds it, as `num_traits::pow` is.
//!
//! Both engines look for a type with a callee's name, and would find that module. They find none
//! for `num_traits::pow::pow`, which is the same function.

use crate::syntax::imports::Imports;
use crate::syntax::mentions;
use quote::ToTokens;
use syn::visit::Visit;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, ExprCall, Path, Signature};

const MODULES: [&[&str]; 3] = [&["num_traits", "pow"], &["num", "pow"], &["num", "traits", "pow"]];

pub fn name_in_full(signature: &Signature, body: &mut Block) {
    let is_named = mentions(body.to_token_stream(), &mut |name| name == "pow");
    let imports = Imports::around(body, |text| {
        is_named || text.contains("pow as ") || text.contains("statrs")
    });
    let mut calls = Calls { imports, variables: Vec::new() };
    calls.visit_signature(signature);
    calls.visit_block(body);
    calls.visit_block_mut(body);
}

struct Calls {
    imports: Imports,
    /// These hide what is imported.
    variables: Vec<String>,
}

impl Calls {
    /// The function's own name, if `path` also names its module.
    fn name_in_module(&self, path: &Path) -> Option<String> {
        let names = Vec::from_iter(path.segments.iter().map(|segment| segment.ident.to_string()));
        let (first, rest) = names.split_first().filter(|it| !self.variables.contains(it.0))?;
        let starts = self.imports.meanings(first).into_iter().chain([vec![first.clone()]]);
        let paths = Vec::from_iter(starts.map(|start| [&start, rest].concat()));
        paths.iter().find_map(|module| {
            let name = module.last()?;
            // As after `use statrs::function::gamma::{self, gamma}`.
            let has_both = module[0] == "statrs"
                && paths.contains(&[module, &module[module.len() - 1..]].concat());
            (has_both || MODULES.iter().any(|it| module == it)).then(|| name.clone())
        })
    }
}

impl Visit<'_> for Calls {
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.variables.push(binding.ident.to_string());
    }
}

impl VisitMut for Calls {
    fn visit_expr_call_mut(&mut self, call: &mut ExprCall) {
        if let Expr::Path(syn::ExprPath { path, .. }) = &mut *call.func {
            if let (Some(name), Some(last)) = (self.name_in_module(path), path.segments.last_mut())
            {
                let ident = syn::Ident::new(&name, last.ident.span());
                let arguments = std::mem::take(&mut last.arguments);
                path.segments.push(syn::PathSegment { ident, arguments });
            }
        }
        visit_mut::visit_expr_call_mut(self, call);
    }
}
