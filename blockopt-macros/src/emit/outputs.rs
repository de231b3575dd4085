//! The constructors of a function with many outputs, and of a model whose x is a struct.

use super::data::{self, Data};
use super::direct::Direct;
use super::objective::{describers, meaning, outcomes, variable_names};
use super::point::Point;
use super::unusable;
use crate::parse::{Block, Function, Owner, Variables};
use crate::syntax::types::is_float;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::Ident;

/// The name of its `vector`, unless it has none.
pub fn name(function: &Function) -> Option<Ident> {
    let name = match function.owner {
        _ if function.options.context.block == Block::TraitImpl => None,
        Owner::Free => Some("vector".to_owned()),
        _ => function.vector_method(),
    };
    name.map(|name| format_ident!("{name}", span = function.name().span()))
}

/// The `vector` of an objective, whose constructor is `objective`.
pub fn of_objective(function: &Function, data: &Data, objective: &Ident) -> TokenStream {
    let Some(name) = name(function) else { return TokenStream::new() };
    let (library, runtime) = (function.options.library(), function.options.runtime());
    let output = quote!(#library::DifferentiatedVector<#runtime::opaque_outputs!()>);
    let doc = format!(" `{}` as a function with one output.", function.name().unraw());
    let (header, objective) =
        (data.header(function, &name, &doc, output), data.forwarded(objective));
    quote!(#header { #objective.into_vector() })
}

/// Whether its `objective` is a model of a struct.
pub fn is_likelihood(function: &Function) -> bool {
    matches!(function.outputs_form(), Ok(Variables::Struct(_)))
        && function.result().is_some_and(is_float)
}

/// The items of a function that has no objective of a flat x. `likelihood` is the name for its
/// model, if it returns one number.
pub fn items(
    function: &Function,
    likelihood: Option<&Ident>,
    paths: [&TokenStream; 2],
    direct: &Direct,
) -> TokenStream {
    let vector = name(function);
    let variables = match function.outputs_form() {
        Ok(variables) if !function.has_failed => variables,
        // Most methods are helpers, and need no such name.
        _ if function.owner != Owner::Free && function.vector_uses().next().is_none() => {
            return quote!()
        }
        form => {
            let reason = form.err().unwrap_or("TakesX");
            return vector
                .map(|name| unusable::vector(function, &name, reason))
                .unwrap_or_default();
        }
    };
    let Some(name) = likelihood.or(vector.as_ref()) else { return TokenStream::new() };
    let (library, runtime) = (function.options.library(), function.options.runtime());
    let ([data_name, x], title) = (data::names(), function.name().unraw().to_string());
    let point = match &variables {
        Variables::Flat(form) => Point::new(function, form, &x),
        Variables::Struct(_) => Point::of_struct(function, &x),
    };
    let data = Data::new(function, &point, paths);
    let (value, record) = outcomes(function, &data.plain_call, &data.tape_call);
    let numbers = match function.result() {
        Some(ty) if is_float(ty) => quote!(::std::vec![__numbers]),
        Some(ty) if crate::syntax::types::last_name(ty).is_some_and(|it| it == "Vec") => {
            quote!(__numbers)
        }
        _ => quote!(::std::vec::Vec::from_iter(__numbers.iter().copied())),
    };
    let parameters = match variables {
        Variables::Flat(_) => quote!(()),
        Variables::Struct(ty) => quote!(#ty),
    };
    let (sweeps, reason) = direct.of_outputs(function, &variables, &data);
    let (held, guards) = (&data.held, &data.guards);
    let taped = quote! {
        #runtime::Forms::taped::<#parameters>(
            #held,
            #reason,
            |#data_name, __build, #x, __outputs, __describe| #value.map(|__numbers| *__outputs = #numbers),
            |#data_name, __build, #x| { #guards #record.map(|__numbers| #numbers) },
        )
    };
    let (forms, sweeps) = match sweeps {
        Some((around, item)) => (quote!({ let __taped = #taped; #around }), item),
        None => (taped, quote!()),
    };
    let model = |kind: TokenStream| quote!(#library::Parametric<#parameters, #runtime::opaque_outputs!(#parameters), #library::#kind>);
    let (output, body, what) = match &variables {
        Variables::Flat(form) => {
            let (dimension, names) = (&point.dimension, variable_names(function, form));
            (
                quote!(#library::DifferentiatedVector<#runtime::opaque_outputs!()>),
                quote!(#runtime::vector(#title, #dimension, &[#(#names),*], #forms)),
                format!(
                    "a function with many outputs, given its other arguments.{}",
                    meaning(function, form)
                ),
            )
        }
        Variables::Struct(_) => (
            model(if likelihood.is_some() { quote!(Likelihood) } else { quote!(Residuals) }),
            quote!(#runtime::parametric(#title, #forms)),
            "a model to fit, given its other arguments.".to_owned(),
        ),
    };
    let (header, describers) = (
        data.header(function, name, &format!(" `{title}` as {what}"), output),
        describers(function),
    );
    let single = vector.as_ref().filter(|_| likelihood.is_some()).map(|vector| {
        let doc = format!(" `{title}` as a model with one residual.");
        let (header, model) =
            (data.header(function, vector, &doc, model(quote!(Residuals))), data.forwarded(name));
        quote!(#header { #model.into_vector() })
    });
    quote!(#header { #describers #body } #single #sweeps)
}
