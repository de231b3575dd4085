//! What the source says of the user's types and their methods.

use crate::parse::source::{Declaration, Mark, Namespace, Place};
use crate::parse::{Function, Options};
use crate::syntax::expressions::as_name;
use crate::syntax::types;
use syn::visit::{self, Visit};
use syn::{Ident, Type};

/// A twin has these whenever its type does.
const SHARED: [&str; 4] = ["clone", "clone_from", "eq", "ne"];

/// A struct or an enum of this crate.
pub struct OwnType {
    pub place: Place,
    pub name: String,
    pub mark: Mark,
    pub is_generic: bool,
}

impl OwnType {
    /// Its `impl` blocks, in its own file and in that of the attribute.
    pub fn blocks(&self, options: &Options) -> Vec<(Place, syn::ItemImpl)> {
        let files = options.context.place.iter().chain([&self.place]);
        let is_own = |block: &syn::ItemImpl| {
            types::last_name(&block.self_ty).is_some_and(|it| it == self.name)
        };
        files.flat_map(Place::blocks).filter(|(_, block)| is_own(block)).collect()
    }
}

/// Whether this file has a method of this name that is marked in any way.
pub fn is_marked_method(options: &Options, name: &Ident) -> bool {
    let name = name.to_string();
    let mut found = options.context.place.iter().flat_map(|place| place.functions_named(&name));
    found.any(|(place, entry)| {
        place.mark().is_some_and(|mark| [mark, entry.mark].contains(&Mark::Present))
    })
}

/// Whether this file has a method of this name that returns an `f64`, as a vector's own `len` may.
pub fn returns_number(options: &Options, name: &Ident) -> bool {
    let name = name.to_string();
    let mut found = options.context.place.iter().flat_map(|place| place.functions_named(&name));
    found.any(|(place, entry)| {
        let Declaration::Function(text) = &entry.declaration else { return false };
        let output = syn::parse_str::<syn::ImplItemFn>(text).map(|it| it.sig.output);
        place.mark().is_some()
            && matches!(output, Ok(syn::ReturnType::Type(_, ty)) if crate::syntax::types::is_float(&ty))
    })
}

/// Whether this file has a method of this name that a marked type has, and its twin lacks.
pub fn is_plain_method(options: &Options, name: &Ident) -> bool {
    let name = name.to_string();
    let mut found = options.context.place.iter().flat_map(|place| place.functions_named(&name));
    found.any(|(place, _)| {
        let owner = place.block().filter(|_| place.mark() == Some(Mark::Absent));
        let owner = owner.and_then(|block| own_type(options, &block.self_ty));
        owner.is_some_and(|it| it.mark == Mark::Present)
    })
}

/// The type behind `ty`, if the source declares it.
pub fn own_type(options: &Options, ty: &Type) -> Option<OwnType> {
    let Type::Path(syn::TypePath { qself: None, path }) = types::referent(ty) else { return None };
    let place = options.context.place.as_ref()?;
    if path.is_ident("Self") {
        return own_type(options, &place.block()?.self_ty);
    }
    let (place, entry) = place.item(path, Namespace::Types)?;
    let Declaration::Type { is_generic } = entry.declaration else { return None };
    Some(OwnType { place, name: entry.name, mark: entry.mark, is_generic })
}

/// Whether the body calls a method on the variable `name`, of the marked type `ty`, that only an
/// unmarked block has. The twin lacks that method, so the variable has to be data.
pub fn needs_plain(function: &Function, name: &Ident, ty: &Type) -> bool {
    let is_shared = matches!(types::ungrouped(ty), Type::Reference(it) if it.mutability.is_none());
    is_shared && calls_unmarked_block(function, name, ty)
}

pub fn calls_unmarked_block(function: &Function, name: &Ident, ty: &Type) -> bool {
    let options = &function.options;
    let Some(own) = own_type(options, ty).filter(|it| it.mark == Mark::Present) else {
        return false;
    };
    let mut calls = Calls { receiver: name, methods: Vec::new() };
    calls.visit_block(&function.body);
    calls.methods.retain(|method| !SHARED.contains(&method.as_str()));
    if calls.methods.is_empty() {
        return false;
    }
    let blocks = own.blocks(options);
    let has = |method: &String, mark: Mark| {
        blocks.iter().filter(|(place, _)| place.mark() == Some(mark)).any(|(place, block)| {
            let declared =
                block.trait_.as_ref().and_then(|(_, path, _)| place.members_of_trait(path));
            place.function(method).is_some()
                || declared.is_some_and(|it| it.0.function(method).is_some())
        })
    };
    calls.methods.iter().any(|method| has(method, Mark::Absent) && !has(method, Mark::Present))
}

struct Calls<'a> {
    receiver: &'a Ident,
    methods: Vec<String>,
}

impl Visit<'_> for Calls<'_> {
    fn visit_expr_method_call(&mut self, call: &syn::ExprMethodCall) {
        if as_name(&call.receiver) == Some(self.receiver) {
            self.methods.push(call.method.to_string());
        }
        visit::visit_expr_method_call(self, call);
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}
