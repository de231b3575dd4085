//! The function that binds a marked function to its data.

use super::direct::Direct;
use super::point::{self, Point};
use super::unusable;
use crate::build::Obstacle;
use crate::parse::{Block, Function, Owner, PointForm};
use crate::syntax::mentions;
use crate::syntax::types::{self, ungrouped};
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, ToTokens};
use syn::ext::IdentExt;
use syn::{parse_quote, GenericParam, Generics, Ident, Index, ReturnType, Type};

/// The items of a function's objective, and the errors in asking for it. `plain` and `tape` are
/// the paths of the function and of its recording copy, and `direct` has the function's own sweeps.
pub fn items(
    function: &Function,
    name: &Ident,
    [plain, tape]: [&TokenStream; 2],
    direct: &Direct,
) -> (TokenStream, TokenStream) {
    let place = function.options.context.place.as_ref().filter(|_| function.owner != Owner::Free);
    let is_taken = place.is_some_and(|it| it.functions_named(&name.to_string()).next().is_some());
    let mut errors =
        unusable::misfit(function).map(|it| it.into_compile_error()).unwrap_or_default();
    errors.extend(crate::tape::refuse_escapes(function).err().map(|it| it.into_compile_error()));
    let items = match function.objective_form() {
        // The trait has the constructor.
        _ if function.options.context.block == Block::TraitImpl => quote!(),
        _ if is_taken && !function.is_objective => quote!(),
        _ if function.has_failed => unusable::constructor(function, name, "TakesX"),
        Err(reason) => unusable::constructor(function, name, reason),
        Ok(form) if function.point_form().is_some() => {
            constructor(function, &form, name, [plain, tape], direct)
        }
        Ok(form) => {
            let what = "an objective that may change its `&mut` data".to_owned();
            let direct = match point::flat(function, &form) {
                Some(flat) => Direct::of_objective(&flat),
                None => {
                    Direct::declined(function, &Obstacle { span: function.name().span(), what })
                }
            };
            if function.is_objective {
                errors = direct.errors_unless(errors);
            }
            let (constructor, sweeps) =
                (constructor(function, &form, name, [plain, tape], &direct), &direct.items);
            quote!(#constructor #sweeps)
        }
    };
    (items, errors)
}

/// An argument that comes from the objective's data, for the function and for its recording copy.
#[derive(Clone)]
struct Argument {
    plain: TokenStream,
    tape: TokenStream,
}

/// `fn name(data..) -> Differentiated<..>`.
fn constructor(
    function: &Function,
    form: &PointForm,
    name: &Ident,
    [plain, tape]: [&TokenStream; 2],
    direct: &Direct,
) -> TokenStream {
    let Function { visibility, options, signature, .. } = function;
    let (library, runtime) = (options.library(), options.runtime());
    let (x, data) = (Ident::new("x", Span::mixed_site()), Ident::new("data", Span::mixed_site()));
    let title = function.name().unraw().to_string();
    let mut generics = signature.generics.clone();

    // What the objective holds, and how each call gets it back.
    let (mut inputs, mut held) = (Vec::new(), Vec::new());
    let mut hold = |value: TokenStream, ty: &Type, is_lent: bool, generics: &mut Generics| {
        let index = Index::from(held.len());
        if is_lent {
            held.push(quote!(#runtime::Exclusive::new(#value)));
            let tape = quote!(#runtime::Value(#data.#index.turn()).restoring().lend());
            return Argument { plain: quote!(#data.#index.turn().lend()), tape };
        }
        held.push(value);
        let plain = if is_closure(ty, &signature.generics) {
            quote!(&#data.#index)
        } else {
            if needs_clone_bound(ty) {
                let bound = parse_quote!(for<'__any> #ty: ::core::clone::Clone);
                generics.make_where_clause().predicates.push(bound);
            }
            quote!(::core::clone::Clone::clone(&#data.#index))
        };
        Argument { tape: plain.clone(), plain }
    };
    let point = Point::new(function, form, &x);
    let (mut arguments, mut swept) = (Vec::new(), Vec::new());
    if let Some(own) = signature.receiver() {
        let mut own = own.clone();
        own.mutability = own.mutability.filter(|_| own.reference.is_some());
        let token = own.self_token;
        let argument = hold(quote!(#token), &own.ty, function.changes_self(), &mut generics);
        swept.push(argument.plain.clone());
        arguments.push(argument);
        inputs.push(quote!(#own));
    }
    for (index, param) in function.params.iter().enumerate() {
        if let Some(at) = function.variables.iter().position(|&it| it == index) {
            arguments.push(Argument {
                plain: point.arguments[at].clone(),
                tape: point.arguments[at].clone(),
            });
            swept.extend((at == 0).then(|| point.flat.clone()));
            continue;
        }
        if Some(index) == function.gradient {
            arguments.push(Argument { plain: quote!(__gradient), tape: quote!(__gradient) });
            continue;
        }
        let (ty, unnamed) = (&param.ty, format_ident!("data{index}"));
        let name = param.name().unwrap_or(&unnamed);
        inputs.push(quote!(#name: #ty));
        let Argument { plain, tape } = hold(quote!(#name), ty, param.is_lent(), &mut generics);
        let tape = match (param.is_lent(), types::is_mutable(ty)) {
            (false, _) => quote!(#runtime::Value(#tape).lift()),
            (true, true) => quote!(#runtime::Value(#tape).reveal()),
            (true, false) => quote!(#tape.map(|borrow| #runtime::Value(borrow).reveal())),
        };
        swept.push(plain.clone());
        arguments.push(Argument { plain, tape });
    }

    let plain_arguments = arguments.iter().map(|it| &it.plain);
    let tape_arguments = arguments.iter().map(|it| &it.tape);
    let type_arguments = type_arguments(function);
    let turbofish = quote!(::<#type_arguments>);
    let (plain_call, tape_call) = (
        quote!(#plain #turbofish(#(#plain_arguments),*)),
        quote!(#tape #turbofish(#(#tape_arguments),*)),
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
    let forms = direct.around(taped, function, [&data, &x], &type_arguments, &quote!(#(#swept),*));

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

    let dimension = &point.dimension;
    let mut objective = quote!(#runtime::differentiated(#title, #dimension, #forms));
    let names = function.variables.iter().filter_map(|&index| function.params[index].name());
    let names = Vec::from_iter(names.map(|name| name.unraw().to_string()));
    let mut meaning = names.first().map(|name| format!(" x is `{name}`.")).unwrap_or_default();
    if let PointForm::Scalars = form {
        objective = quote!(#runtime::with_names(#objective, &[#(#names),*]));
        meaning = format!(" x is `[{}]`.", names.join(", "));
    }
    let (parameters, _, bounds) = generics.split_for_impl();
    let doc =
        format!(" `{title}` as an objective to minimize, given its other arguments.{meaning}");
    quote! {
        #[doc = #doc]
        #visibility fn #name #parameters(#(#inputs),*)
            -> #library::Differentiated<#runtime::opaque_function!()> #bounds
        {
            use #runtime::{Unchanged as _, DescribeWithDisplay as _, DescribeWithDebug as _, DescribeAnything as _};
            #objective
        }
    }
}

/// Both calls, brought to the forms that the run time takes whatever the function returns.
pub fn outcomes(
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
