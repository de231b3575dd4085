//! The items by which a marked function is called from the sweeps of another.

use super::apply::sibling;
use super::names::{self, key};
use super::signature::Signature;
use super::sites::line;
use super::writer::Writer;
use super::{part, prelude, Compiled};
use crate::build::{is_callable, Obstacle, Role};
use crate::emit::quiet;
use crate::ir::{Operation, Value};
use crate::parse::{Function, Owner};
use crate::reverse;
use crate::syntax::{mentions, types};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, ToTokens};
use syn::ext::IdentExt;

/// The name of a generated item. Methods share their type's namespace.
pub fn item(function: &Function, what: &str) -> Ident {
    match function.owner {
        Owner::Free => format_ident!("__{what}"),
        _ => sibling(&function.name().to_string(), what),
    }
}

/// The parts that the items of one helper share.
struct Helper<'f> {
    function: &'f Function,
    direct: TokenStream,
    signature: Signature,
    /// The type of the tuple of tangents.
    inputs: TokenStream,
    count: usize,
}

impl<'f> Helper<'f> {
    fn new(function: &'f Function, count: usize) -> Self {
        let runtime = function.options.runtime();
        let (direct, mut signature) = (quote!(#runtime::direct), Signature::of(function, true));
        let inputs = signature.add_inputs(function, &direct, count);
        Self { function, direct, signature, inputs, count }
    }

    fn header(
        &self,
        name: &Ident,
        parameters: &TokenStream,
        owner: &TokenStream,
        last: TokenStream,
    ) -> TokenStream {
        let Self { direct, inputs, signature: Signature { generics, output, .. }, .. } = self;
        let bounds = &generics.where_clause;
        quote! {
            fn #name #generics(#parameters __call: #direct::Call<#owner, #inputs, __Y>)
                -> (#output, #direct::Returned<#inputs, __Y>, #last) #bounds
        }
    }

    fn pullback(&self) -> TokenStream {
        let Self { direct, inputs, .. } = self;
        quote!(impl #direct::Pullback<#inputs, __Y>)
    }

    /// The function that holds both sweeps, and the one that callers use. `path` leads to the first.
    fn pair(
        &self,
        [sweep, forward]: [Ident; 2],
        (parameters, owner, path): (&TokenStream, TokenStream, TokenStream),
        compiled: &Result<Compiled, Obstacle>,
    ) -> [TokenStream; 2] {
        let Self { direct, inputs, signature, .. } = self;
        let (body, may_recur) = match (compiled, &self.function.options.rule) {
            (_, Some(rule)) => (self.ruled(rule), false),
            (Ok(compiled), _) => self.sweeps(compiled),
            (Err(obstacle), _) => (self.unfollowed(obstacle), false),
        };
        let last = quote!(impl #direct::Reverse<#inputs, __Y>, impl #direct::Checked);
        let (prelude, turbofish) = (prelude(self.function), signature.turbofish());
        let arguments = signature
            .arguments
            .iter()
            .cloned()
            .chain((signature.arguments.len()..self.count).map(|_| quote!(())));
        let absent = (0..=self.count).map(|_| quote!(#direct::absent()));
        let mut call = quote!(#path::#sweep #turbofish(#(#arguments,)* __call));
        if may_recur {
            call = quote!(__call.apart(#direct::inlined!(move |__call| #call)));
        }
        let headers = [
            self.header(&sweep, parameters, &owner, last),
            self.header(&forward, parameters, &owner, self.pullback()),
        ];
        let [sweep_header, forward_header] = headers;
        let typed = quote!(|| #path::#sweep #turbofish(#(#absent),*));
        let forward = if part::can_be_part(self.function) {
            let (route, recording) =
                (quote!(#direct::Route::of(#typed)), part::recording(self.function, signature));
            let can_cross = part::can_cross(self.function, signature);
            quote! {
                let __route = #route;
                let (__plain, __returned, __saved) = match __route.is_taped() {
                    true => __route.record(__call, #recording),
                    false => __route.swept(#call),
                };
                let __reverse = #direct::reverse(&__returned, #direct::inlined!(move |__sweep, __seed, __sums| {
                    #route.pull::<#inputs, __Y>(__saved, __sweep, __seed, __sums)
                }));
                #direct::described::<true, _, _, _, _, _, _>((__plain, __returned, __reverse, ()), |__report: &mut #direct::Report| {
                    #route.describe(__report, #can_cross)
                })
            }
        } else {
            let can_run = compiled.is_ok() || self.function.options.rule.is_some();
            quote! {
                #direct::described::<#can_run, _, _, _, _, _, _>(#call, |__report: &mut #direct::Report| {
                    __report.visit_sweep(#typed)
                })
            }
        };
        [quote!(#sweep_header { #prelude #body }), quote!(#forward_header { #forward })]
    }

    /// Begins the description of the function.
    fn entry(&self) -> TokenStream {
        let (function, positions) = (self.function, || 0..self.count);
        let (forms, activities) =
            (positions().map(names::argument_form), positions().map(names::argument_activity));
        let (title, line) = (function.name().unraw().to_string(), line(function.name().span()));
        let hidden = function.is_hidden.iter();
        quote! {
            __report.enter(#title);
            let __given = (#(__d::given::<#activities, #forms>(),)*);
            #(__report.require(!#hidden, #line, "a method that another of its name hides");)*
        }
    }

    fn sweeps(&self, Compiled { body, activities }: &Compiled) -> (TokenStream, bool) {
        let sweeps = reverse::arrange(body, activities);
        let writer = Writer::new(self.function, Role::Helper, body, activities, &sweeps);
        let (frame, sites) = (writer.frame(None), writer.sites());
        let (mut lent, mut forks) = (Vec::new(), Vec::new());
        body.region.walk(&mut |instruction| match instruction.operation {
            Operation::Parameter { to: Some(to), position, is_lent: true } => {
                lent.push((syn::Index::from(position), to))
            }
            Operation::Fork { to, .. } => forks.push(to),
            _ => {}
        });
        let returned = lent.iter().map(|(at, value)| {
            let tangent = names::tangent(*value);
            quote!(__inputs.#at.tangent = __d::convert(__sweep, #tangent);)
        });
        let seeded = lent.iter().rev().map(|(at, value)| {
            let adjoint = names::adjoint(*value);
            quote!(#adjoint.add(&__d::convert_back(__sweep, __sums.#at.take()));)
        });
        let (tangent, seed, form) =
            (names::tangent(body.result), writer.sum(body.result), writer.form(body.result));
        let (is_data, line) = (writer.are_data(&[body.result]), line(self.function.name().span()));
        let (declarations, forward) =
            (writer.declarations(frame), writer.region(&body.region, &mut Vec::new()));
        // The forward sweep fills the adjoints of forks, and the reverse captures them.
        let (forks, others): (Vec<&Value>, Vec<&Value>) =
            frame.values.iter().partition(|it| forks.contains(it));
        let ((record, restored), adjoints) = (writer.record(frame), writer.adjoints(others));
        let forked = writer.adjoints(forks);
        let (reverse, entry) = (writer.reverse(frame, &[]), self.entry());
        let (sited, lookups, description) =
            (&sites.declarations, sites.lookups(), sites.description());
        let checks = sites.checks();
        let erased = sweeps
            .may_recur
            .then(|| quote!(let __reverse = __d::erased(__sweep, &__returned, __reverse);));
        let code = quote! {
            let (__sweep, mut __inputs) = (__call.sweep, __call.inputs);
            #sited #declarations #forked
            let __plain = { #forward };
            #lookups
            let __result = __d::convert::<_, __Y>(__sweep, #tangent);
            #(#returned)*
            let (__returned, __record) = ((__result, __inputs), #record);
            let __reverse = __d::reverse(&__returned, __d::inlined!(move |__sweep, __seed, __sums| {
                #restored #adjoints
                #(#seeded)*
                #seed.add(&__d::convert_back(__sweep, __seed));
                #reverse
            }));
            #erased
            (__plain, __returned, __reverse, (#checks, move |__report: &mut __d::Report| {
                #entry
                #description
                let __fits = #is_data || #form.reads_as(__d::given::<__d::Active, __Y>().0);
                __report.require(__fits, #line, "a result of this type");
            }))
        };
        (code, sweeps.may_recur)
    }

    fn unfollowed(&self, Obstacle { span, what }: &Obstacle) -> TokenStream {
        let (entry, line) = (self.entry(), line(*span));
        quote! {
            let __returned = (__d::Typed::<__d::Unknown, __Y>::new(__call.sweep).still(), __call.inputs);
            let __reverse = __d::reverse(&__returned, |_, _, _| {});
            (__d::absent(), __returned, __reverse, (__d::Site::<__d::Settled<false>>::NEW, |__report: &mut __d::Report| {
                #entry
                __report.require(false, #line, #what);
            }))
        }
    }

    /// The sweeps of a function whose derivatives the user gives.
    fn ruled(&self, rule: &syn::Path) -> TokenStream {
        let skipped = self.count - self.function.params.len();
        let is_number = |at: &usize| {
            at.checked_sub(skipped).is_some_and(|at| types::is_float(&self.function.params[at].ty))
        };
        let (numbers, data): (Vec<_>, Vec<_>) = (0..self.count).partition(is_number);
        let values = Vec::from_iter(numbers.iter().map(|&at| &self.signature.arguments[at]));
        let [numbers, data] =
            [numbers, data].map(|all| Vec::from_iter(all.into_iter().map(syn::Index::from)));
        let (arguments, entry, line) =
            (&self.signature.arguments, self.entry(), line(self.function.name().span()));
        quote! {
            let (__sweep, __inputs) = (__call.sweep, __call.inputs);
            let (__value, __tangent, __expansion) =
                __d::expand(__sweep, #rule(#(#arguments),*), [#(#values),*], [#(__inputs.#numbers.number(__sweep)),*]);
            let __returned = (__d::convert::<_, __Y>(__sweep, __tangent), __inputs);
            let __reverse = __d::reverse(&__returned, __d::inlined!(move |__sweep, __seed, __sums| {
                let mut __shares = __expansion.pull(__d::convert_back(__sweep, __seed)).into_iter();
                #(__sums.#numbers.add(&__d::convert_back(__sweep, __shares.next().unwrap()));)*
            }));
            (__value, __returned, __reverse, (__d::Site::<__d::Settled<true>>::NEW, |__report: &mut __d::Report| {
                #entry
                __report.require(true #(&& !__given.#data.1)*, #line, "a value that depends on x in this parameter of a rule");
            }))
        }
    }
}

/// Whether the function's signature can be repeated.
fn can_repeat(function: &Function) -> bool {
    let signature = &function.signature;
    let has_rule = function.options.rule.is_some();
    let returns_float =
        matches!(&signature.output, syn::ReturnType::Type(_, ty) if types::is_float(ty));
    let count = signature.inputs.len();
    (1..=crate::build::MOST_ARGUMENTS).contains(&count)
        && signature.unsafety.is_none()
        && signature.receiver().is_none_or(|it| it.colon_token.is_none())
        && !signature.output.to_token_stream().to_string().ends_with('!')
        && (!has_rule || returns_float && function.params.iter().any(|it| types::is_float(&it.ty)))
}

fn attributes() -> TokenStream {
    let quiet = quiet();
    quote!(#[doc(hidden)] #[cfg_attr(not(debug_assertions), inline(always))] #quiet)
}

/// The associated functions for a free function or a method.
pub fn items(function: &Function, compiled: &Result<Compiled, Obstacle>) -> TokenStream {
    if !can_repeat(function) {
        return TokenStream::new();
    }
    let helper = Helper::new(function, function.signature.inputs.len());
    let Helper { direct, signature, .. } = &helper;
    let (attributes, visibility) = (attributes(), &function.visibility);
    let names = ["sweep", "forward"].map(|what| item(function, what));
    // Two functions cannot share such a result. A caller needs the signature only for its closures.
    if mentions(signature.output.clone(), &mut |name| name == "impl") {
        let (name, arguments, line) =
            (function.name(), &signature.arguments, line(function.name().span()));
        let (title, owner) =
            (name.unraw().to_string(), (function.owner != Owner::Free).then(|| quote!(Self::)));
        let header =
            helper.header(&names[1], &signature.parameters, &quote!(Self), helper.pullback());
        let takes_pointer = function.params.iter().any(|it| matches!(it.ty, syn::Type::BareFn(_)));
        let item = quote!(#attributes #visibility #header {
            #direct::unfollowed(#owner #name(#(#arguments),*), __call, |__report: &mut #direct::Report| {
                __report.enter(#title);
                __report.require(false, #line, "a result that is an `impl Trait`");
            })
        });
        let generics = &function.signature.generics;
        let takes_closure = function.params.iter().any(|it| is_callable(&it.ty, generics));
        let is_needed = takes_closure && !takes_pointer && function.owner != Owner::Method;
        return if is_needed { item } else { quote!() };
    }
    let forward = names[1].clone();
    let pair = helper.pair(names, (&signature.parameters, quote!(Self), quote!(Self)), compiled);
    let mut items = quote!(#(#attributes #visibility #pair)*);
    if function.owner == Owner::Free {
        let text = crate::build::fingerprint(function);
        items.extend(
            quote!(#[doc(hidden)] #visibility const __TEXT: ::core::primitive::u64 = #text;),
        );
    }
    let Some(receiver) = function.signature.receiver() else { return items };
    if types::is_mutable(&receiver.ty) {
        let name = item(function, "receiver");
        items.extend(quote!(#attributes #visibility fn #name(&self) -> #direct::Changes { #direct::Changes }));
        return items;
    }
    // A caller cannot tell how the method takes `self`, so it lends it.
    let (own, rest, turbofish) =
        (receiver.self_token, &signature.arguments[1..], signature.turbofish());
    let lifetime = receiver.lifetime();
    let after_receiver =
        signature.parameters.clone().into_iter().skip_while(|token| token.to_string() != ",");
    let parameters = quote!(&#lifetime #own #(#after_receiver)*);
    let header =
        helper.header(&item(function, "lent"), &parameters, &quote!(Self), helper.pullback());
    let line = line(function.name().span());
    let body = match receiver.reference {
        Some(_) => quote!(Self::#forward #turbofish(#own, #(#rest,)* __call)),
        None if signature.output.to_string().contains(['&', '\'']) => return items,
        None => quote! {
            use #direct::NotCopied as _;
            let __call = Self::#forward #turbofish(#direct::Lent(#own).copy(), #(#rest,)* __call);
            #direct::guarded(__call, |__report: &mut #direct::Report| {
                let __copies = <#direct::Lent<'_, Self>>::COPIES && !#direct::given::<__A0, __X0>().0.has_own_clone();
                __report.require(__copies, #line, "a method that takes `self`, of a type that does not derive `Clone`");
            })
        },
    };
    items.extend(quote!(#attributes #visibility #header { #body }));
    items
}

/// The members of `impl Operator`, and that trait's path. The method has been parsed as `function`.
pub fn operator(
    function: &Function,
    compiled: &Result<Compiled, Obstacle>,
) -> (TokenStream, TokenStream) {
    let helper = Helper::new(function, 2);
    let Helper { direct, signature, .. } = &helper;
    let (name, output) = (key(&function.name().to_string()), &signature.output);
    let other = function.params.first().map_or(quote!(()), |it| it.ty.to_token_stream());
    let path = quote!(#direct::Operator<#name, #other>);
    let receiver = function.signature.receiver().expect("an operator has one");
    let (own, mutability) =
        (receiver.self_token, receiver.mutability.filter(|_| receiver.reference.is_none()));
    let parameters = quote!(#mutability #own, __argument0: #other,);
    let names = ["sweep", "forward"].map(|it| format_ident!("{it}"));
    let pair = helper.pair(names, (&parameters, quote!(()), quote!(<Self as #path>)), compiled);
    (
        path,
        quote!(type Output = #output; #(#[cfg_attr(not(debug_assertions), inline(always))] #pair)*),
    )
}
