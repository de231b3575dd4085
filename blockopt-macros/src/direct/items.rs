//! The hidden functions that hold a marked function's direct sweeps.

use super::callee::{Call, Callee, MOST_ARGUMENTS};
use super::lower::{self, argument, Lowered};
use super::program::passed_type;
use super::types::{self, Numbers};
use super::Obstacle;
use crate::analyse::types::is_mutable;
use crate::emit::hiding;
use crate::parse::{mentions, Engine, Function};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned, ToTokens};
use syn::spanned::Spanned;
use syn::{parse_quote, Error, GenericParam, Generics};

/// What the direct engine adds for one marked function.
pub struct Direct {
    /// Associated functions, for the `impl` block that holds the function's other hidden items.
    pub items: TokenStream,
    /// For an objective that has direct sweeps, the function that runs them.
    sweeps: Option<Ident>,
    /// For an objective, an expression for what keeps it off the direct engine.
    obstacle: TokenStream,
    /// The functions that it calls by path.
    pub callees: Vec<syn::Path>,
    /// Why `#[differentiable(direct)]` cannot be met.
    error: Option<Error>,
}

impl Direct {
    /// The tape's `errors` if it has any, since they stand on either engine.
    pub fn errors_unless(&self, errors: TokenStream) -> TokenStream {
        match &self.error {
            Some(error) if errors.is_empty() => error.to_compile_error(),
            _ => errors,
        }
    }

    /// An expression for why the objective is on the tape, if it is.
    pub fn reason(&self) -> TokenStream {
        let obstacle = &self.obstacle;
        quote!(#obstacle.unwrap_or_default())
    }

    /// Adds the sweeps, if there are any, to the run time's `taped` function. `receiver` and
    /// `arguments` take the objective's data out of `data`.
    pub fn around(
        &self,
        taped: TokenStream,
        function: &Function,
        data: &Ident,
        type_arguments: &TokenStream,
        receiver: &Option<TokenStream>,
        arguments: &TokenStream,
    ) -> TokenStream {
        let Some(sweeps) = &self.sweeps else { return taped };
        let (runtime, obstacle) = (function.options.runtime(), &self.obstacle);
        let run = quote! {
            #[cfg_attr(not(debug_assertions), inline(always))]
            |#data, __sweep, __root| {
                Self::#sweeps::<#type_arguments _>(#receiver __sweep, __root, #arguments)
            }
        };
        quote!({
            let __taped = #taped;
            unsafe { #runtime::direct::Direct::new(__taped, #obstacle, #run, #run, #run, #run) }
        })
    }
}

pub fn expand(function: &Function) -> Direct {
    if function.is_in_trait() {
        let obstacle = Obstacle::new(function.name().span(), "a trait's method");
        let error = matches!(function.options.engine, Engine::Direct).then(|| refusal(&obstacle));
        let text = located(function, obstacle.span, &obstacle.message());
        let obstacle = quote!(::core::option::Option::Some(#text));
        return Direct { items: quote!(), sweeps: None, obstacle, callees: Vec::new(), error };
    }
    let callee = Callee::of(function);
    let forced = |what: &str| Obstacle::new(function.name().span(), what);
    let allowed = match function.options.engine {
        Engine::Tape => Err(forced("a function that is marked `tape`")),
        _ if function.signature.unsafety.is_some() => Err(forced("an `unsafe fn`")),
        _ => Ok(()),
    };
    let helper = allowed.clone().and_then(|()| widest_helper(function));
    let objective =
        function.point_form().map(|_| allowed.and_then(|()| lower::objective(function)));

    let mut items = helper_items(function, &callee, &helper);
    let (sweeps, obstacle) = (callee.item("sweeps"), callee.item("sweeps_obstacle"));
    items.extend(objective.iter().map(|it| objective_items(function, &sweeps, &obstacle, it)));
    let failure = objective.as_ref().map_or(helper.as_ref().err(), |it| it.as_ref().err());
    let error = failure.filter(|_| matches!(function.options.engine, Engine::Direct)).map(refusal);
    let lowered = objective.iter().flatten().chain(helper.iter().map(|it| &it.0));
    let callees = lowered.flat_map(|it| &it.calls).filter_map(|call| match &call.callee {
        Callee::Function(path) => Some(path.clone()),
        _ => None,
    });
    let hidden = objective.iter().flatten().map(|it| hidden_callees(function, &it.calls));
    let obstacle = quote!({
        let __found = || { #(#hidden)* Self::#obstacle() };
        __found()
    });
    let sweeps = matches!(objective, Some(Ok(_))).then_some(sweeps);
    Direct { items, sweeps, obstacle, callees: callees.collect(), error }
}

fn refusal(obstacle: &Obstacle) -> Error {
    Error::new(
        obstacle.span,
        format!("{}; remove `direct` to use the tape engine", obstacle.message()),
    )
}

/// Returns an obstacle if a function that is not marked hides this one, or one that it calls.
fn hidden_callees(function: &Function, calls: &[Call]) -> TokenStream {
    let own = function
        .is_hidden
        .clone()
        .map(|test| (test, function.name().to_string(), function.name().span()));
    let mut seen = Vec::new();
    let tests = calls.iter().filter_map(|Call { callee, span, .. }| match callee {
        Callee::Function(path) if !seen.contains(&callee.name()) => {
            seen.push(callee.name());
            // Where the compiler cannot be asked, the tape takes a name that may be hidden.
            let names = &function.options.context.beside_glob;
            let may_hide = path.get_ident().is_some_and(|name| names.contains(&name.to_string()));
            let test = hiding::test(function, path).or(may_hide.then(|| quote!(true)))?;
            Some((test, callee.name(), *span))
        }
        _ => None,
    });
    let checks = own.into_iter().chain(tests).map(|(test, name, span)| {
        let text = located(function, span, &format!("`{name}` may hide a marked function"));
        quote!(if #test { return ::core::option::Option::Some(#text); })
    });
    checks.collect()
}

/// The helper's sweeps, with a bit for each parameter that they let depend on x.
fn widest_helper(function: &Function) -> Result<(Lowered, u32), Obstacle> {
    let signature = &function.signature;
    let is_lifetime = |parameter: &GenericParam| matches!(parameter, GenericParam::Lifetime(_));
    let has_impl = mentions(signature.inputs.to_token_stream(), &mut |ident| ident == "impl");
    if has_impl || !signature.generics.params.iter().all(is_lifetime) {
        return Err(Obstacle::new(function.name().span(), "a generic helper"));
    }
    if signature.receiver().is_some_and(|it| is_mutable(&it.ty) || it.colon_token.is_some()) {
        return Err(Obstacle::new(signature.receiver().span(), "a helper with this receiver"));
    }
    if function.params.len() > MOST_ARGUMENTS {
        return Err(Obstacle::new(function.name().span(), "a helper with so many parameters"));
    }
    let has_rule = function.options.rule.is_some();
    if has_rule
        && (types::can_fail(function) || !types::result(function).is_some_and(|it| it.is_scalar))
    {
        return Err(Obstacle::new(function.name().span(), "a rule for this result"));
    }
    let numeric = |&index: &usize| {
        Numbers::of(&function.params[index].ty, function)
            .is_some_and(|it| it.is_scalar || !has_rule)
    };
    let bits: Vec<u32> =
        (0..function.params.len()).filter(numeric).map(|index| 1 << index).collect();
    let attempt = |active| lower::helper(function, active).map(|lowered| (lowered, active));
    // A parameter that the body cannot treat as depending on x can still be given data.
    attempt(bits.iter().sum()).or_else(|obstacle| {
        let widened = bits.iter().fold(None, |best: Option<(Lowered, u32)>, bit| {
            attempt(best.as_ref().map_or(0, |best| best.1) | bit).ok().or(best)
        });
        widened.ok_or(obstacle)
    })
}

fn helper_items(
    function: &Function,
    callee: &Callee,
    helper: &Result<(Lowered, u32), Obstacle>,
) -> TokenStream {
    let (runtime, header) = (function.options.runtime(), header(function));
    let (answer, forward) = match helper {
        Err(obstacle) => (reason(function, obstacle), TokenStream::new()),
        Ok((lowered, active)) => {
            let checks =
                (0..function.params.len()).map(|index| check_argument(function, index, *active));
            let callees = ask_callees(function, &lowered.calls);
            let hidden = hidden_callees(function, &lowered.calls);
            (quote!(#(#checks)* #hidden #callees), forward(function, callee, lowered))
        }
    };
    let (obstacle, prelude) = (callee.obstacle(), prelude(function));
    let lifetimes = function.signature.generics.lifetimes().map(|it| &it.lifetime);
    quote! {
        #forward
        #[inline]
        #header fn #obstacle<#(#lifetimes),*>(
            __query: #runtime::direct::Query,
        ) -> #runtime::direct::Obstacle {
            #prelude
            #answer
        }
    }
}

/// Returns an obstacle if the caller passes what the parameter cannot take.
fn check_argument(function: &Function, index: usize, active: u32) -> Option<TokenStream> {
    let (ty, bit) = (&function.params[index].ty, 1_u32 << index);
    let (is_wrong, what) = match active & bit {
        0 => (quote!(__query.passes(#bit)), "a value that depends on x in this parameter"),
        _ if is_mutable(ty) => (quote!(!__query.passes(#bit)), "data in this mutable parameter"),
        _ => return None,
    };
    let reason = reason(function, &Obstacle::new(ty.span(), what));
    Some(quote!(if #is_wrong { return #reason; }))
}

fn forward(function: &Function, callee: &Callee, lowered: &Lowered) -> TokenStream {
    let runtime = function.options.runtime();
    let direct = quote!(#runtime::direct);
    let count = function.params.len();
    let (names, passed): (Vec<_>, Vec<_>) =
        (0..count).map(|at| (argument(at), passed_type(at))).unzip();
    let mut generics = with_lanes(function);
    generics.params.extend(
        passed.iter().map(|it| -> GenericParam { parse_quote!(#it: #direct::Passed<__L>) }),
    );
    let parameters = function.params.iter().map(|parameter| &parameter.ty);
    let shape = types::result(function).map(|it| spelled_out(it.shape, &direct));
    let (header, prelude, name) = (header(function), prelude(function), callee.forward());
    let (receiver, bounds, body) = (receiver(function), &generics.where_clause, &lowered.body);
    quote! {
        #[cfg_attr(not(debug_assertions), inline(always))]
        #header fn #name #generics(
            #receiver
            __sweep: &mut #direct::Sweep,
            (#(#names,)*): (#(#direct::Argument<#parameters, #passed>,)*),
        ) -> ::core::option::Option<(
            #shape,
            impl ::core::marker::Copy + ::core::ops::Fn(
                &mut #direct::Sweep,
                <#shape as #direct::Shape>::Adjoint,
                ::core::primitive::bool,
            ) -> (#(<#passed::Shape as #direct::Shape>::Adjoint,)*),
        )> #bounds {
            #prelude
            #body
        }
    }
}

fn objective_items(
    function: &Function,
    sweeps: &Ident,
    obstacle: &Ident,
    objective: &Result<Lowered, Obstacle>,
) -> TokenStream {
    let (runtime, header, prelude) =
        (function.options.runtime(), header(function), prelude(function));
    let answer = match objective {
        Ok(lowered) => ask_callees(function, &lowered.calls),
        Err(obstacle) => reason(function, obstacle),
    };
    let lifetimes = function.signature.generics.lifetimes().map(|it| &it.lifetime);
    let mut items = quote! {
        #[inline]
        #header fn #obstacle<#(#lifetimes),*>() -> #runtime::direct::Obstacle {
            #prelude
            let __query = __d::Query::ROOT;
            #answer
        }
    };
    if let Ok(Lowered { body, .. }) = objective {
        let data = function.params.iter().enumerate().filter(|(index, _)| *index != function.wrt);
        let (names, types): (Vec<_>, Vec<_>) = data.map(|(at, it)| (argument(at), &it.ty)).unzip();
        let (generics, receiver) = (with_lanes(function), receiver(function));
        let bounds = &generics.where_clause;
        items.extend(quote! {
            #[cfg_attr(not(debug_assertions), inline(always))]
            #header fn #sweeps #generics(
                #receiver
                __sweep: &mut #runtime::direct::Sweep,
                __root: #runtime::direct::View<__L>,
                #(#names: #types,)*
            ) -> ::core::option::Option<::core::primitive::f64> #bounds {
                #prelude
                #body
            }
        });
    }
    items
}

/// An expression for the first obstacle in any function that `calls` lead to.
fn ask_callees(function: &Function, calls: &[Call]) -> TokenStream {
    let mut asked = Vec::new();
    let mut code = TokenStream::new();
    for Call { callee, active, span } in calls {
        let (owner, obstacle, name) = (callee.owner(), callee.obstacle(), callee.name());
        let question = (quote!(#owner #obstacle).to_string(), name.clone(), active);
        if asked.contains(&question) {
            continue;
        }
        asked.push(question);
        let otherwise = located(function, *span, &format!("`{name}` has no direct sweeps"));
        code.extend(callee.in_scope(
            function,
            quote! {
                if let __d::Some(__found) = __query.ask(#owner::#obstacle, #active, #otherwise) {
                    return __d::Some(__found);
                }
            },
        ));
    }
    quote!(#code __d::None)
}

fn reason(function: &Function, obstacle: &Obstacle) -> TokenStream {
    let text = located(function, obstacle.span, &obstacle.message());
    quote!(__d::Some(#text))
}

fn located(function: &Function, span: Span, message: &str) -> TokenStream {
    let (name, line) = (function.name().to_string(), quote_spanned!(span=> ::core::line!()));
    quote!(::core::concat!("in `", #name, "`, line ", #line, ": ", #message))
}

fn with_lanes(function: &Function) -> Generics {
    let (runtime, mut generics) = (function.options.runtime(), function.signature.generics.clone());
    generics.params.push(parse_quote!(__L: #runtime::Lanes));
    generics
}

fn receiver(function: &Function) -> Option<TokenStream> {
    function.signature.receiver().map(|receiver| quote!(#receiver,))
}

/// The lints belong to the function as written, which stays beside these copies of its code.
fn header(function: &Function) -> TokenStream {
    let (visibility, quiet) = (&function.visibility, crate::emit::quiet());
    quote! {
        #[doc(hidden)]
        #quiet
        #visibility
    }
}

fn prelude(function: &Function) -> TokenStream {
    let runtime = function.options.runtime();
    quote! {
        use #runtime::direct as __d;
        use __d::{AnyCallee as _, AnyProbe as _, SliceProbe as _, WrongRule as _};
    }
}

/// `code` with the path of the run time in full, for use outside a body.
fn spelled_out(code: TokenStream, direct: &TokenStream) -> TokenStream {
    use proc_macro2::{Group, TokenTree};
    let spelled = |token| match token {
        TokenTree::Ident(ident) if ident == "__d" => direct.clone(),
        TokenTree::Group(group) => {
            Group::new(group.delimiter(), spelled_out(group.stream(), direct)).into_token_stream()
        }
        token => token.into(),
    };
    code.into_iter().map(spelled).collect()
}
