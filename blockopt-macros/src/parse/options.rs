//! The arguments of `#[differentiable(..)]`.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Ident, Path, Token};

/// Which engine the user asked for.
#[derive(Clone, Copy, Default)]
pub enum Engine {
    #[default]
    Automatic,
    Direct,
    Tape,
}

#[derive(Clone, Default)]
pub struct Options {
    pub engine: Engine,
    pub wrt: Vec<Ident>,
    /// `wrt` has parentheses, which say that the function is an objective.
    pub lists_variables: bool,
    pub name: Option<Ident>,
    pub generic: Vec<Path>,
    pub associated: bool,
    pub rule: Option<Path>,
    pub gradient: Option<Span>,
    pub krate: Option<Path>,
    pub context: super::Context,
}

impl Options {
    /// The options of an attribute without arguments.
    pub fn implied() -> Self {
        let renamed = super::manifest::renamed_library();
        Self {
            krate: renamed.and_then(|name| syn::parse_str(&format!("::{name}")).ok()),
            context: super::Context::here(),
            ..Self::default()
        }
    }

    /// Adds the options in `tokens` to these.
    pub fn extend(mut self, tokens: TokenStream) -> syn::Result<Self> {
        let mut chosen = None;
        let parser = syn::meta::parser(|meta| {
            match meta.path.get_ident().map(Ident::to_string).unwrap_or_default().as_str() {
                name @ ("direct" | "tape")
                    if chosen.get_or_insert_with(|| name.to_owned()) != name =>
                {
                    return Err(meta.error("choose one engine: `direct` or `tape`"));
                }
                "direct" => self.engine = Engine::Direct,
                "tape" => self.engine = Engine::Tape,
                "rule" => self.rule = Some(meta.value()?.parse()?),
                "gradient" => self.gradient = Some(meta.path.span()),
                "wrt" => {
                    let value = meta.value()?;
                    self.lists_variables = value.peek(syn::token::Paren);
                    self.wrt = if self.lists_variables {
                        let list;
                        syn::parenthesized!(list in value);
                        Vec::from_iter(Punctuated::<Ident, Token![,]>::parse_terminated(&list)?)
                    } else {
                        vec![value.parse()?]
                    };
                    if self.wrt.is_empty() {
                        return Err(meta.error("`wrt` names one parameter or more"));
                    }
                }
                "name" => self.name = Some(meta.value()?.parse()?),
                "crate" => self.krate = Some(meta.value()?.parse()?),
                "associated" => self.associated = true,
                "generic" => {
                    let list;
                    syn::parenthesized!(list in meta.input);
                    self.generic.extend(Punctuated::<Path, Token![,]>::parse_terminated(&list)?);
                }
                _ => {
                    return Err(meta.error(
                        "unknown option; the options are `wrt = name`, `wrt = (a, b)`, `direct`, `tape`, \
                         `name = other`, `generic(path, ..)`, `rule = path`, `gradient`, `associated` \
                         and `crate = path`",
                    ));
                }
            }
            Ok(())
        });
        parser.parse2(tokens)?;
        if self.gradient.is_some() {
            self.engine = Engine::Tape;
        }
        Ok(self)
    }

    /// The path of the `blockopt` crate.
    pub fn library(&self) -> TokenStream {
        self.krate.as_ref().map_or_else(|| quote!(::blockopt), |path| quote!(#path))
    }

    /// The path of the one module that generated code calls into.
    pub fn runtime(&self) -> TokenStream {
        let library = self.library();
        quote!(#library::__private)
    }

    /// Whether `generic(..)` lists this function, method or type.
    pub fn passes_through(&self, name: &Ident) -> bool {
        self.generic.iter().filter_map(|path| path.segments.last()).any(|last| last.ident == *name)
    }
}
