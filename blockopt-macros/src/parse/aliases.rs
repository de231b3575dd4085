//! Spells out the aliases of types that hold an `f64`, so that both engines read them as written.

use super::source::{names_of, Declaration, Found, Namespace, Place};
use crate::syntax::{library, mentions, types};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{quote, ToTokens};
use syn::visit::Visit;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, ExprPath, GenericArgument, GenericParam, Ident, ItemType, Path, PathArguments};
use syn::{PathSegment, Type};

/// Aliases that lead to each other do not compile, but the macro sees them first.
const DEEPEST: usize = 16;

const PRELUDE: [(&str, &str); 5] = [
    ("Vec", "std vec Vec"),
    ("Box", "std boxed Box"),
    ("String", "std string String"),
    ("Option", "core option Option"),
    ("Result", "core result Result"),
];

/// Replaces aliases in what it visits.
pub struct Aliases<'a> {
    place: &'a Place,
    /// Names that mean something else here: generic parameters, and the items of a body.
    hidden: Vec<Ident>,
}

impl<'a> Aliases<'a> {
    pub fn new(place: &'a Place, generics: &syn::Generics, body: Option<&syn::Block>) -> Self {
        let mut hidden = Hidden(Vec::new());
        hidden.visit_generics(generics);
        place.block().iter().for_each(|block| hidden.visit_generics(&block.generics));
        body.into_iter().for_each(|body| hidden.visit_block(body));
        Self { place, hidden: hidden.0 }
    }

    fn meaning(&self, path: &Path) -> Option<Type> {
        let (first, last) = (path.segments.first()?, path.segments.last()?);
        let is_known = last.ident == "f64" || types::is_discrete_name(&last.ident.to_string());
        if is_known || first.ident == "Self" || self.hidden.contains(&first.ident) {
            return None;
        }
        let meant = Spelling {
            at: self.place,
            from: self.place,
            depth: 0,
            is_complete: true,
            parameters: Vec::new(),
        }
        .alias(path)?
        .into_token_stream();
        let says =
            |words: &[&str]| mentions(meant.clone(), &mut |it| words.iter().any(|word| it == word));
        let is_hidden = mentions(meant.clone(), &mut |name| {
            self.hidden.contains(name) && !mentions(last.to_token_stream(), &mut |it| it == name)
        });
        (says(&["f64"]) && !says(&["fn", "dyn"]) && !is_hidden)
            .then(|| syn::parse2(placed(meant, last.ident.span())).ok())?
    }
}

struct Hidden(Vec<Ident>);

impl Visit<'_> for Hidden {
    fn visit_type_param(&mut self, param: &syn::TypeParam) {
        self.0.push(param.ident.clone());
    }

    fn visit_item(&mut self, item: &syn::Item) {
        match item {
            syn::Item::Type(it) => self.0.push(it.ident.clone()),
            syn::Item::Struct(it) => self.0.push(it.ident.clone()),
            syn::Item::Enum(it) => self.0.push(it.ident.clone()),
            syn::Item::Use(it) => self.visit_item_use(it),
            _ => {}
        }
    }

    fn visit_use_name(&mut self, name: &syn::UseName) {
        self.0.push(name.ident.clone());
    }

    fn visit_use_rename(&mut self, name: &syn::UseRename) {
        self.0.push(name.rename.clone());
    }
}

/// Moves the tokens to the alias, so that errors point there.
fn placed(tokens: TokenStream, span: Span) -> TokenStream {
    let place = |mut token: TokenTree| {
        if let TokenTree::Group(group) = &token {
            token = proc_macro2::Group::new(group.delimiter(), placed(group.stream(), span)).into();
        }
        // `$crate` means nothing away from its own macro.
        if !matches!(&token, TokenTree::Ident(name) if name == "$crate") {
            token.set_span(span);
        }
        token
    };
    tokens.into_iter().map(place).collect()
}

impl VisitMut for Aliases<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        visit_mut::visit_type_mut(self, ty);
        if let Type::Path(syn::TypePath { qself: None, path }) = ty {
            if let Some(meant) = self.meaning(path) {
                *ty = meant;
            }
        }
    }

    /// `Vec3::new` becomes `Vector3::<f64>::new`.
    fn visit_expr_path_mut(&mut self, expr: &mut ExprPath) {
        visit_mut::visit_expr_path_mut(self, expr);
        let mut owner = expr.path.clone();
        let Some(member) = owner.segments.pop().filter(|_| expr.qself.is_none()) else { return };
        owner.segments.pop_punct();
        if let Some(Type::Path(syn::TypePath { qself: None, mut path })) = self.meaning(&owner) {
            for segment in &mut path.segments {
                if let PathArguments::AngleBracketed(list) = &mut segment.arguments {
                    list.colon2_token.get_or_insert_default();
                }
            }
            path.segments.push(member.into_value());
            expr.path = path;
        }
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        let tokens = &call.tokens;
        let Some(Ok(mut list)) = call.path.is_ident("vec").then(|| syn::parse2(quote!([#tokens])))
        else {
            return;
        };
        self.visit_expr_mut(&mut list);
        match list {
            Expr::Repeat(syn::ExprRepeat { expr, len, .. }) => call.tokens = quote!(#expr; #len),
            Expr::Array(array) => call.tokens = array.elems.into_token_stream(),
            _ => {}
        }
    }

    /// An item inside a body is not differentiated with it.
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}

/// Rewrites a type that was written in the scope `from`, to mean the same in the scope `at`.
struct Spelling<'a> {
    at: &'a Place,
    from: &'a Place,
    depth: usize,
    /// The alias's own, each with its argument.
    parameters: Vec<(Ident, GenericArgument)>,
    /// Every name so far can be reached from `at`.
    is_complete: bool,
}

impl Spelling<'_> {
    /// What `path` stands for, if it is an alias. Its arguments are spelled already.
    fn alias(&self, path: &Path) -> Option<Type> {
        let (from, entry) =
            self.from.item(path, Namespace::Types).filter(|_| self.depth < DEEPEST)?;
        let Declaration::Alias(text) = &entry.declaration else { return None };
        let ItemType { generics, mut ty, .. } = syn::parse_str(text).ok()?;
        let mut given = match &path.segments.last()?.arguments {
            PathArguments::AngleBracketed(list) => Vec::from_iter(list.args.iter().cloned()),
            _ => Vec::new(),
        }
        .into_iter();
        let mut inner =
            Spelling { from: &from, depth: self.depth + 1, parameters: Vec::new(), ..*self };
        for param in generics.params {
            let parameter = match param {
                GenericParam::Type(param) => {
                    let default = param.default.map(GenericArgument::Type);
                    let argument = given.next().or_else(|| {
                        let mut default = default?;
                        inner.visit_generic_argument_mut(&mut default);
                        Some(default)
                    });
                    (param.ident, argument?)
                }
                GenericParam::Const(param) => (param.ident, given.next()?),
                GenericParam::Lifetime(_) => return None,
            };
            inner.parameters.push(parameter);
        }
        inner.visit_type_mut(&mut ty);
        inner.is_complete.then_some(*ty)
    }

    fn argument(&self, path: &Path) -> Option<TokenStream> {
        let found = self.parameters.iter().find(|(name, _)| path.is_ident(name));
        found.map(|(_, argument)| argument.to_token_stream())
    }

    /// The names by which `at` reaches what `path` means.
    fn names(&self, path: &Path, namespace: Namespace) -> Option<Vec<String>> {
        let written = names_of(path);
        let absolute = |names: Vec<String>| Some([vec![String::new()], names].concat());
        let is_near = self.at.visible().any(|it| it == *self.from);
        // A lone name among generic arguments may be a constant.
        let found = self.from.resolve(&written, namespace);
        match (found.or_else(|| self.from.resolve(&written, Namespace::Values)), &written[..]) {
            (Some(Found::Own(..)), _) if is_near => Some(written),
            (Some(Found::Own(place, entry)), _) => {
                let route = self.at.route(&place)?;
                let is_above = route.iter().all(|name| name == "super");
                (entry.is_public || is_above).then(|| [route, vec![entry.name]].concat())
            }
            (Some(Found::Foreign(_)), _) if is_near => Some(written),
            (Some(Found::Foreign(names)), _) => absolute(names),
            (None, [name])
                if name == "f64" || name != "String" && types::is_discrete_name(name) =>
            {
                Some(written)
            }
            (None, [name]) => match PRELUDE.iter().find(|(short, _)| short == name) {
                Some((_, long)) if self.from.foreign_globs().is_empty() || name != "Result" => {
                    absolute(long.split(' ').map(Into::into).collect())
                }
                _ if is_near => Some(written),
                _ => {
                    let mut globs = self.from.foreign_globs();
                    globs.retain(|glob| glob[0] == "nalgebra" || glob[0] == "ndarray");
                    let [glob] = <[_; 1]>::try_from(globs)
                        .ok()
                        .filter(|_| library::is_generic_type(name))?;
                    absolute([glob, written].concat())
                }
            },
            (None, _) => is_near.then_some(written),
        }
    }

    fn respell(&mut self, path: &mut Path, namespace: Namespace) {
        let starts_at_parameter = self.parameters.iter().any(|it| it.0 == path.segments[0].ident);
        let names = self.names(path, namespace).filter(|_| !starts_at_parameter);
        match names.and_then(|names| syn::parse_str::<Path>(&names.join("::")).ok()) {
            Some(mut spelled) => {
                let last = |path: &mut Path| {
                    path.segments
                        .last_mut()
                        .map(|it: &mut PathSegment| std::mem::take(&mut it.arguments))
                };
                let arguments = last(path).unwrap_or_default();
                spelled
                    .segments
                    .last_mut()
                    .into_iter()
                    .for_each(|it| it.arguments = arguments.clone());
                *path = spelled;
            }
            None => self.is_complete = false,
        }
    }
}

impl VisitMut for Spelling<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        visit_mut::visit_type_mut(self, ty);
        match ty {
            Type::Path(syn::TypePath { qself: None, path }) => {
                if let Some(argument) = self.argument(path) {
                    *ty = syn::parse2(argument.clone()).unwrap_or(Type::Verbatim(argument));
                } else if let Some(meant) = self.alias(path) {
                    *ty = meant;
                } else {
                    self.respell(path, Namespace::Types);
                }
            }
            Type::Path(_) | Type::Macro(_) => self.is_complete = false,
            _ => {}
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Path(ExprPath { qself: None, path, .. }) => match self.argument(path) {
                Some(argument) => *expr = Expr::Verbatim(argument),
                None => self.respell(path, Namespace::Values),
            },
            other => visit_mut::visit_expr_mut(self, other),
        }
    }
}
