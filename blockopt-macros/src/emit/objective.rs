//! The function that binds a marked function to its data.

use super::direct::Direct;
use crate::analyse::types::{self, ungrouped};
use crate::parse::{mentions, Function, PointForm};
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, ToTokens};
use syn::ext::IdentExt;
use syn::{parse_quote, GenericParam, Generics, Ident, Index, ReturnType, Type};

/// `fn name(data..) -> Differentiated<..>`, unless the function is only a helper.
/// `plain` and `tape` are the paths of the function and of its recording copy.
pub fn constructor(
    function: &Function,
    name: &Ident,
    plain: &TokenStream,
    tape: &TokenStream,
    direct: &Direct,
) -> Option<TokenStream> {
    let form = function.point_form()?;
    let Function { visibility, options, signature, .. } = function;
    let (library, runtime) = (options.library(), options.runtime());
    let (x, data) = (Ident::new("x", Span::mixed_site()), Ident::new("data", Span::mixed_site()));
    let title = function.name().unraw().to_string();
    let mut generics = signature.generics.clone();

    // What the objective holds, and how each call gets it back.
    let (mut inputs, mut held, mut arguments) = (Vec::new(), Vec::new(), Vec::new());
    let mut hold = |value: TokenStream, ty: &Type, generics: &mut Generics| {
        let index = Index::from(held.len());
        held.push(value);
        if is_closure(ty, &signature.generics) {
            return quote!(&#data.#index);
        }
        if needs_clone_bound(ty) {
            let bound = parse_quote!(for<'__any> #ty: ::core::clone::Clone);
            generics.make_where_clause().predicates.push(bound);
        }
        quote!(::core::clone::Clone::clone(&#data.#index))
    };
    let mut receiver = None;
    if let Some(own) = signature.receiver() {
        let mut own = own.clone();
        own.mutability = None;
        let token = own.self_token;
        let value = hold(quote!(#token), &own.ty, &mut generics);
        receiver = Some(quote!(#value,));
        inputs.push(quote!(#own));
    }
    for (index, param) in function.params.iter().enumerate() {
        if index == function.wrt {
            arguments.push(None);
            continue;
        }
        if Some(index) == function.gradient {
            arguments.push(Some(quote!(__gradient)));
            continue;
        }
        let (ty, unnamed) = (&param.ty, format_ident!("data{index}"));
        let name = param.name().unwrap_or(&unnamed);
        inputs.push(quote!(#name: #ty));
        arguments.push(Some(hold(quote!(#name), ty, &mut generics)));
    }

    let (point, dimension) = match form {
        PointForm::Slice => (quote!(#x), quote!(None)),
        PointForm::Array { length, borrowed } => {
            let copy = (!borrowed).then(|| quote!(*));
            (quote!(#copy #runtime::array(#x, #title)), quote!(Some(#length)))
        }
        PointForm::Vector { borrowed } => {
            let ty = types::referent(&function.params[function.wrt].ty);
            let point = match borrowed {
                true => quote!(&*#runtime::lend_point(#x, #title)),
                false => quote!(#runtime::Point::from_slice(#x, #title)),
            };
            (point, quote!(None.or(<#ty as #runtime::Point<'_, f64>>::DIMENSION)))
        }
    };
    let dimension = quote!({ use ::core::option::Option::{None, Some}; #dimension });
    let plain_arguments = arguments.iter().map(|it| it.as_ref().unwrap_or(&point));
    let tape_arguments = arguments.iter().map(|it| {
        it.as_ref().map_or_else(|| point.clone(), |value| quote!(#runtime::Value(#value).lift()))
    });
    let type_arguments = type_arguments(function);
    let turbofish = quote!(::<#type_arguments>);
    let (plain_call, tape_call) = (
        quote!(#plain #turbofish(#receiver #(#plain_arguments),*)),
        quote!(#tape #turbofish(#receiver #(#tape_arguments),*)),
    );
    let (value, record) = outcomes(function, &plain_call, &tape_call);
    let mut guards: TokenStream = (0..held.len())
        .map(Index::from)
        .map(|index| quote!(let __lent = #runtime::Value(&#data.#index).lent();))
        .collect();
    if function.is_in_trait() {
        let kind = crate::tape::Siblings::of(function.name()).kind;
        generics.make_where_clause().predicates.push(parse_quote!(Self: ::core::marker::Sized));
        let gradient = function.gradient.map(|_| quote!(let __gradient = &mut #x.to_vec()[..];));
        guards.extend(quote! {
            if !#runtime::is_marked(Self::#kind()) {
                let #x = &#runtime::values_of(#x)[..];
                #gradient
                let _ = #plain_call;
                Self::#kind().overridden();
            }
        });
    }
    let (record, tape_call) = (quote!({ #guards #record }), quote!({ #guards #tape_call }));
    let (reason, held) = (direct.reason(), quote!((#(#held,)*)));
    let taped = quote! {
        #runtime::Taped::new(#held, #reason, |#data, #x, __describe| #value, |#data, #x| #record)
    };
    let all_arguments = arguments.iter().map(|it| it.as_ref().unwrap_or(&point));
    let all_arguments = quote!(#receiver #(#all_arguments),*);
    let forms = direct.around(taped, function, [&data, &x], &type_arguments, &all_arguments);

    let forms = match function.gradient {
        None => forms,
        Some(_) => quote! {
            #runtime::GradientCode::new(
                #title,
                #held,
                |#data, #x, __gradient| #plain_call,
                |#data, #x, __gradient| #tape_call,
            )
        },
    };

    let (parameters, _, bounds) = generics.split_for_impl();
    let doc = format!(" `{title}` as an objective to minimize, given its other arguments.");
    Some(quote! {
        #[doc = #doc]
        #visibility fn #name #parameters(#(#inputs),*)
            -> #library::Differentiated<#runtime::opaque_function!()> #bounds
        {
            use #runtime::{Unchanged as _, DescribeWithDisplay as _, DescribeWithDebug as _, DescribeAnything as _};
            #runtime::differentiated(#title, #dimension, #forms)
        }
    })
}

/// Both calls, brought to the forms that the run time takes whatever the function returns.
fn outcomes(
    function: &Function,
    plain: &TokenStream,
    tape: &TokenStream,
) -> (TokenStream, TokenStream) {
    let runtime = function.options.runtime();
    let ReturnType::Type(_, output) = &function.signature.output else { return Default::default() };
    let (ok, option) = (quote!(::core::result::Result::Ok), quote!(::core::option::Option));
    match types::success_type(output).and(types::last_name(output)).as_deref() {
        None => (quote!(#ok(#plain)), quote!(#option::Some(#tape))),
        Some("Option") => {
            (quote!(#plain.ok_or_else(|| #runtime::describe_none(__describe))), quote!(#tape))
        }
        Some(_) => (
            quote!(#plain.map_err(|failure| (&&&#runtime::Failure(&failure)).describe(__describe))),
            quote!(#tape.ok()),
        ),
    }
}

/// The function's own generic arguments. A closure is passed by reference, so its type is left open.
fn type_arguments(function: &Function) -> TokenStream {
    let generics = &function.signature.generics;
    if function.is_generic {
        return TokenStream::new();
    }
    let is_lent = |name: &Ident| {
        function.params.iter().any(|param| {
            types::last_name(&param.ty).is_some_and(|it| *name == it)
                && is_closure(&param.ty, generics)
        })
    };
    let names = generics.params.iter().filter_map(|param| match param {
        GenericParam::Type(param) if is_lent(&param.ident) => Some(quote!(_)),
        GenericParam::Type(param) => Some(param.ident.to_token_stream()),
        GenericParam::Const(param) => Some(param.ident.to_token_stream()),
        GenericParam::Lifetime(_) => None,
    });
    quote!(#(#names,)*)
}

/// Whether the type is bounded by `Fn`, which a reference to it also satisfies.
fn is_closure(ty: &Type, generics: &Generics) -> bool {
    let says_fn = |tokens: TokenStream| mentions(tokens, &mut |name| name == "Fn");
    if let Type::ImplTrait(bounds) = ungrouped(ty) {
        return says_fn(bounds.to_token_stream());
    }
    let Some(name) = types::last_name(ty) else { return false };
    let in_where = generics.where_clause.iter().flat_map(|clause| &clause.predicates).any(|it| {
        matches!(it, syn::WherePredicate::Type(bound)
            if types::last_name(&bound.bounded_ty).as_ref() == Some(&name)
                && says_fn(bound.bounds.to_token_stream()))
    });
    in_where || generics.type_params().any(|it| it.ident == name && says_fn(it.to_token_stream()))
}

/// Data that is taken by value is cloned for each call. The bound keeps a function whose data
/// cannot be cloned usable as a helper, but it can only be written for a type without lifetimes.
fn needs_clone_bound(ty: &Type) -> bool {
    let spelling = ty.to_token_stream().to_string();
    !types::is_transparent(ty)
        && !["&", "'_", "View", "impl "].iter().any(|part| spelling.contains(part))
}
