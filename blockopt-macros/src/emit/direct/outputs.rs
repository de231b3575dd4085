//! Calls a helper's sweeps from x, for a function with many outputs.

use super::signature::Signature;
use super::{helper, prelude, sites, Direct};
use crate::emit::data::{self, generic_names, Data};
use crate::emit::{point, quiet};
use crate::parse::{Function, Variables};
use crate::syntax::types::{self, is_float, last_name};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{Index, ReturnType, Type};

impl Direct {
    /// The code that adds sweeps to the run time's `__taped` function, and the item that it calls.
    /// Without them, the text says why.
    pub fn of_outputs(
        &self,
        function: &Function,
        variables: &Variables,
        data: &Data,
    ) -> (Option<(TokenStream, TokenStream)>, String) {
        let is_large = |ty: &Type| {
            last_name(types::referent(ty))
                .is_some_and(|name| name == "DVector" || name.starts_with("Array"))
        };
        let what = match &self.sweeps {
            Err(reason) => return (None, reason.clone()),
            _ if function.changes_self() || function.params.iter().any(|it| it.is_lent()) => {
                "a function with many outputs that has `&mut` data"
            }
            _ if is_large(&function.params[function.wrt].ty)
                || function.result().is_some_and(is_large) =>
            {
                "a library's vector whose length is not in its type"
            }
            _ if self.items.is_empty() => "a function with this signature",
            _ => return (Some(sweeps(function, variables, data)), String::new()),
        };
        let (name, line) = (function.name().unraw(), sites::line(function.name().span()));
        (None, format!("in `{name}`, line {line}: the direct engine does not follow {what}"))
    }
}

fn sweeps(function: &Function, variables: &Variables, data: &Data) -> (TokenStream, TokenStream) {
    let (runtime, [data_name, x]) = (function.options.runtime(), data::names());
    let [name, sweep] = ["outputs", "sweep"].map(|what| helper::item(function, what));
    let ReturnType::Type(_, output) = &function.signature.output else { return Default::default() };
    let (count, skipped) =
        (function.signature.inputs.len(), usize::from(function.signature.receiver().is_some()));

    // Each argument of the call, as the sweeps give it and as the description does.
    let data_input = quote!(__d::no_operand(__sweep));
    let (mut given, mut described) = (vec![quote!(); count], vec![quote!(__d::absent()); count]);
    let (mut inputs, mut typed) = (vec![data_input.clone(); count], vec![data_input; count]);
    for ((position, argument), name) in data.arguments.iter().zip(&data.names) {
        (given[*position], described[*position]) = (name.clone(), argument.clone());
    }
    let (mut entries, mut pulls) = (TokenStream::new(), TokenStream::new());
    for (at, index) in function.variables.iter().enumerate() {
        let (position, member) = (index + skipped, Index::from(index + skipped));
        let [value, input, inlet] =
            ["value", "input", "inlet"].map(|it| format_ident!("__{it}{at}"));
        inputs[position] = quote!(#input);
        match point::owned(function, variables, &x, at) {
            Ok(point::Owned { ty, code, borrow }) => {
                entries.extend(quote! {
                    let mut #value: #ty = #code;
                    let (#input, #inlet) = __door.enter(__d::Site::<#ty>::NEW.typed(__sweep), &mut #value);
                });
                pulls.extend(quote!(#inlet.pull(__sums.#member);));
                given[position] = quote!(#borrow #value);
                typed[position] = quote!(__d::Site::<#ty>::NEW.typed(__sweep).argument());
            }
            Err(lent) => {
                entries.extend(quote!(let #input = __door.lend();));
                given[position] = lent;
                typed[position] = quote!(__d::absent::<__d::Independents<#runtime::NoLanes>>());
            }
        }
    }

    // The sweep has a parameter for each `impl Trait`, two for each argument, and one for its result.
    let own = &function.signature.generics;
    let impls = Signature::of(function, true).generics.params.len() - own.params.len();
    let open = vec![quote!(_); impls + 2 * count + 1];
    let (own_names, type_arguments) = (Vec::from_iter(generic_names(own)), &data.type_arguments);
    let slice = match function.result() {
        Some(ty) if is_float(ty) => quote!(::core::slice::from_ref(__numbers)),
        _ => quote!(__numbers.as_slice()),
    };
    let success = match types::success_type(output).and(last_name(output)).as_deref() {
        None => quote!(__d::Some(__plain)),
        Some("Option") => quote!(__plain.as_ref()),
        Some(_) => quote!(__plain.as_ref().ok()),
    };
    let parameters = match variables {
        Variables::Flat(_) => quote!(()),
        Variables::Struct(ty) => quote!(#ty),
    };
    let mut generics = data.generics.clone();
    generics.params.push(syn::parse_quote!(__L: #runtime::Lanes));
    let (bounds, data_inputs, prelude, quiet) =
        (&generics.where_clause, &data.inputs, prelude(function), quiet());
    let item = quote! {
        #[doc(hidden)]
        #[cfg_attr(not(debug_assertions), inline(always))]
        #quiet
        fn #name #generics(
            #(#data_inputs,)*
            __build: #runtime::Build<'_, #parameters>,
            #x: &[::core::primitive::f64],
            __door: #runtime::direct::Door<'_, '_, __L>,
        ) -> ::core::option::Option<::core::primitive::f64> #bounds {
            #prelude
            let (__sweep, mut __door) = (__door.sweep, __door);
            #entries
            let __sums = (#(#inputs.zero(),)*);
            let __call = __d::Call::new(__sweep, __d::Site::NEW, (#(#inputs,)*));
            __door.leave(
                (__d::Site::<#output>::NEW, __d::Site::<#output>::NEW.typed(__sweep)),
                Self::#sweep::<#(#own_names,)* #(#open),*>(#(#given,)* __call),
                |__plain| #success.map(|__numbers| #slice),
                (__sums, __d::inlined!(|__sums| { #pulls })),
            )
        }
    };
    let arguments = data.arguments.iter().map(|it| &it.1);
    let run = quote! {
        #[cfg_attr(not(debug_assertions), inline(always))]
        |#data_name, __build, #x, __door| Self::#name::<#type_arguments _>(#(#arguments,)* __build, #x, __door)
    };
    let describe = quote! {
        |#data_name, __report| __report.visit_sweep(|| {
            #prelude
            let __sweep = __d::absent::<__d::Sweep<#runtime::NoLanes>>();
            let __call = __d::Site::<#output>::NEW.typed(__sweep).call((#(#typed,)*));
            Self::#sweep::<#type_arguments #(#open),*>(#(#described,)* __call)
        })
    };
    // One for each kind of lanes that the run time lists.
    let runs = std::iter::repeat_n(&run, 11);
    (quote!(unsafe { __taped.swept(#describe, #(#runs),*) }), item)
}
