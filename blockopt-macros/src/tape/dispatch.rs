//! Calls of functions and methods that may or may not be marked.
//!
//! A macro cannot look the callee up, so it emits both calls, and name resolution picks one:
//! `if kind.is_marked() { recording copy } else { the callee itself }`. What a marked callee
//! declares shadows a fallback. In the second call each argument gets the type that the callee
//! asks for: `Var` if it is generic, and otherwise `f64`. That is a compile error for a value that
//! surely depends on x, and is checked when the call runs for a value that may.

use super::arguments::{bind_once, path_of, Arguments};
use super::calls::owner_and_name;
use super::convert::{local, replace};
use super::escapes::Target;
use super::matrices::Offer;
use super::patterns::Source;
use super::Walker;
use crate::parse::owners;
use crate::parse::source::{Found, Mark};
use crate::syntax::expressions::{bare, is_open, is_place, start};
use crate::syntax::{library, types, Level, Shape};
use crate::tape::hiding;
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Expr, ExprPath, Ident, PathArguments};

pub struct Siblings {
    /// The recording copy.
    pub tape: Ident,
    /// A function and a method that say that the function is marked.
    pub kind: Ident,
    pub kind_of: Ident,
    /// A method that calls the recording copy, and takes `&self` whatever that takes.
    pub by_reference: Ident,
}

impl Siblings {
    pub fn of(name: &Ident) -> Self {
        let (span, name) = (name.span(), name.unraw());
        Self {
            tape: format_ident!("__{name}_tape", span = span),
            kind: format_ident!("__{name}_kind", span = span),
            by_reference: format_ident!("__{name}_by_reference", span = span),
            kind_of: format_ident!("__{name}_kind_of", span = span),
        }
    }
}

/// The two ways to make one call.
struct Callee {
    /// Items that the other three need.
    fallback: TokenStream,
    kind: TokenStream,
    tape: TokenStream,
    plain: TokenStream,
    /// It may be a method that is called by path.
    may_take_self: bool,
    /// A further condition for calling the recording copy.
    condition: TokenStream,
    /// The kind's method that ties the type of the result to that of the callee's owner.
    result: TokenStream,
}

impl Callee {
    fn new(
        fallback: TokenStream,
        kind: TokenStream,
        tape: TokenStream,
        plain: TokenStream,
    ) -> Self {
        let (condition, result) = (quote!(), quote!(result));
        Self { fallback, kind, tape, plain, may_take_self: false, condition, result }
    }
}

/// How a function in an `impl` block is called.
#[derive(Clone, Copy, PartialEq)]
enum Member {
    Method,
    Associated,
    /// It returns `Self`, which is all that fixes the type's generic parameters.
    Constructor,
    /// Likewise, but maybe inside an `Option` or the like.
    Wrapping,
}

impl Siblings {
    /// A trait that gives every type these members. Inherent members come first.
    fn fallback(&self, runtime: &TokenStream, arity: usize, member: Member) -> TokenStream {
        let Self { tape, kind, kind_of, by_reference } = self;
        let types: Vec<_> = (0..arity).map(|index| format_ident!("__A{index}")).collect();
        let members = match member {
            Member::Method => quote! {
                fn #kind_of(&self) -> #runtime::Unmarked { #runtime::Unmarked }
                fn #by_reference<#(#types,)* __R>(&self, #(_: #types),*) -> __R { #runtime::absent() }
            },
            Member::Associated => quote! {
                fn #kind() -> #runtime::Unmarked { #runtime::Unmarked }
                fn #tape<#(#types,)* __R>(#(_: #types),*) -> __R { #runtime::absent() }
            },
            Member::Constructor => quote! {
                fn #kind() -> #runtime::Constructor<Self> { #runtime::Constructor::KIND }
                fn #tape<#(#types),*>(#(_: #types),*) -> Self where Self: Sized { #runtime::absent() }
            },
            Member::Wrapping => quote! {
                fn #kind() -> #runtime::Constructor<Self> { #runtime::Constructor::KIND }
                fn #tape<#(#types,)* __R: #runtime::Wraps<Self>>(#(_: #types),*) -> __R { #runtime::absent() }
            },
        };
        // One more borrow away, it also comes after the methods of traits.
        let borrow = (member == Member::Method).then(|| quote!(&));
        quote!(trait __Fallback { #members } impl<__T: ?Sized> __Fallback for #borrow __T {})
    }
}

impl Walker<'_> {
    pub(super) fn unknown_function(
        &mut self,
        expr: &mut Expr,
        path: &ExprPath,
        is_annotated: bool,
    ) -> Shape {
        let Expr::Call(call) = expr else { return Shape::Hole };
        let (owner, name) = owner_and_name(path);
        let owner = self.function.imported_name(&path.path).unwrap_or(owner);
        let alias_of = match owner.as_str() {
            "Complex64" => Some("Complex"),
            other => self.function.options.context.aliases.get(other).map(String::as_str),
        };
        let alias_of =
            alias_of.filter(|meant| library::is_generic_type(meant) && path.qself.is_none());
        let owner = alias_of.map_or(owner, str::to_owned);
        let is_library = library::is_generic_type(&owner);
        let mut arguments = self.arguments(call.args.iter_mut(), Level::Data, !is_library);
        self.look_up(Target::Function(path.path.clone()), &mut arguments, start(&call.func));
        let result = Shape::unsure(arguments.level);
        let Some(last) = path.path.segments.last().filter(|_| self.rewriting) else {
            return result;
        };
        if arguments.level == Level::Data {
            let takes_sizes = ["zeros", "ones", "identity", "eye"].contains(&name.as_str())
                || !arguments.shapes.iter().any(Shape::has_floats);
            if is_library && !is_annotated && takes_sizes {
                self.convert(expr, "assume_float", quote!());
            }
            return result;
        }
        if arguments.only_plain {
            let values: Vec<_> = call.args.iter().cloned().collect();
            replace(
                expr,
                self.unmarked_call(&values, &arguments, &quote!(#path), last.ident.span()),
            );
            return result;
        }
        if self.is_of_trait(path) {
            let message = format!("name the type in this call, as in `<Type as {owner}>::{name}`");
            self.refuse(path, &message);
        }
        arguments.offer = Offer::constructor(&owner, &name);
        let mut axis_angle = None;
        let from_end = library::axis_angle_from_end(&owner, &name);
        if let Some(last) = from_end.and_then(|at| call.args.iter_mut().nth_back(at)) {
            let variable = local("axis_angle");
            let copy = Expr::Verbatim(quote!(::core::clone::Clone::clone(&#variable)));
            axis_angle = Some((variable, std::mem::replace(last, copy)));
        }
        let (span, count) = (last.ident.span(), call.args.len());
        let runtime = self.runtime_at(span);
        let turbofish = Some(&last.arguments).filter(|_| arguments.level == Level::Sure);
        let mut callee = (*call.func).clone();
        let values: Vec<_> = call.args.iter().cloned().collect();
        let mut prefix = path.clone();
        // A fallback takes anything, so it would not say what a `collect()` makes.
        let is_collected = is_library && values.iter().any(is_open) && !self.is_of_own_type(path);
        let is_direct =
            arguments.only_recording || is_collected || turbofish.is_some_and(|it| !it.is_none());
        let tokens = if alias_of.is_some() {
            // An alias has fixed its numbers as `f64`.
            let segments = path.path.segments.iter().rev().skip(1).rev().cloned().collect();
            let lifted = self.types.of_alias(&syn::Path { segments, ..path.path.clone() });
            let list = self.lifted(&values, &arguments);
            quote_spanned!(span=> <#lifted>::#last(#list))
        } else if owner.starts_with(char::is_uppercase) || path.qself.is_some() {
            let siblings = Siblings::of(&last.ident);
            let [tape, kind] = [&siblings.tape, &siblings.kind].map(|name| {
                prefix.path.segments.pop();
                prefix.path.segments.push(name.clone().into());
                let mut sibling = Expr::Path(prefix.clone());
                self.retype_path(&mut sibling);
                quote!(#sibling)
            });
            if is_library {
                self.retype_path(&mut callee);
            }
            let list = self.lifted(&values, &arguments);
            match (is_direct, is_library) {
                (true, true) => quote_spanned!(span=> #callee(#list)),
                (true, false) => quote_spanned!(span=> #tape #turbofish(#list)),
                (false, _) => {
                    let (member, result) = match (is_library, library::may_wrap(&name)) {
                        (true, true) => (Member::Wrapping, quote!(wrapped)),
                        (true, false) => (Member::Constructor, quote!(result)),
                        (false, _) => (Member::Associated, quote!(result)),
                    };
                    let fallback = siblings.fallback(&runtime, count, member);
                    let fallback = if self.is_marked_in_trait(path) { quote!() } else { fallback };
                    let callee = Callee::new(fallback, quote!(#kind()), tape, quote!(#callee));
                    let callee = Callee { may_take_self: true, result, ..callee };
                    self.doubled(Vec::new(), &callee, values, &arguments, span)
                }
            }
        } else {
            prefix.path.segments.iter_mut().for_each(|it| it.arguments = PathArguments::None);
            let alias = Ident::new("__Callee", span);
            let tape = quote_spanned!(span=> #alias::__tape);
            let mut import = self.function.import(&prefix.path, "__Callee");
            let (fallback, body) = if is_direct {
                let list = self.lifted(&values, &arguments);
                // Its generics may have other bounds than those of the function as written.
                let test = hiding::test(self.function, &prefix.path)
                    .filter(|_| !self.function.has_open_types());
                self.unchecked.extend(test.is_some().then(|| prefix.path.clone()));
                let found = self.function.resolve(&prefix.path);
                if test.is_none()
                    && matches!(found, Some(Found::Own(_, it)) if it.mark == Mark::Absent)
                {
                    // Any type of its name is that of a marked function which it hides.
                    import = quote!();
                }
                let check = test
                    .map(|test| quote_spanned!(span=> #runtime::refuse_if_hidden(#test, #name);));
                (quote!(Refused), quote_spanned!(span=> #check #tape #turbofish(#list)))
            } else {
                let kind = quote!(#alias::__KIND);
                // An unmarked function may hide a marked one, and leave its type to be found.
                let function = Ident::new("__function", span);
                let condition = quote!(&& #runtime::Identity::of(&#function).is_of::<#alias>());
                let binding = quote!(let #function = #callee;);
                let callee =
                    Callee { condition, ..Callee::new(binding, kind, tape, quote!(#function)) };
                (quote!(Absent), self.doubled(Vec::new(), &callee, values, &arguments, span))
            };
            // `use` brings in the type of a marked function, and otherwise only the function.
            quote!({ type #alias = #runtime::#fallback<#count>; { #import #body } })
        };
        let tokens = match axis_angle {
            None => tokens,
            Some((variable, value)) => quote! {
                match (#runtime::Value(#value).lift(), #runtime::Watch::new(#name)) {
                    (#variable, __watch) => #runtime::Value(#tokens).mend_rotation((#variable, __watch)),
                }
            },
        };
        replace(expr, self.enclosed(&tokens, span));
        result
    }

    /// A call of a variable or a field, which cannot be marked.
    pub(super) fn call_value(&mut self, expr: &mut Expr, level: Level) -> Shape {
        let Expr::Call(call) = expr else { return Shape::Hole };
        let arguments = self.arguments(call.args.iter_mut(), level, false);
        if self.rewriting && arguments.level > Level::Data {
            let (callee, span) = (&call.func, start(&call.func));
            let values: Vec<_> = call.args.iter().cloned().collect();
            // A helper's closure takes twins, which no request for a number's type would find.
            let takes_twin = self.callable(callee).is_some_and(|it| {
                let is_named = |ty| !types::is_transparent(types::referent(ty));
                !self.function.is_objective && it.inputs.iter().any(is_named)
            });
            let tokens = if takes_twin {
                let list = self.lifted(&values, &arguments);
                self.enclosed(&quote!(#callee(#list)), span)
            } else {
                self.unmarked_call(&values, &arguments, &quote!(#callee), span)
            };
            replace(expr, tokens);
        }
        Shape::unsure(arguments.level)
    }

    pub(super) fn unknown_method(
        &mut self,
        expr: &mut Expr,
        receiver: &Shape,
        source: &Source,
        is_statement: bool,
        candidate: Option<bool>,
    ) -> Shape {
        let Expr::MethodCall(call) = expr else { return Shape::Hole };
        let is_changeable = self.is_changeable(&call.receiver);
        let is_own = self.scope.of(&call.receiver).is_some_and(|it| it.has_own_type);
        let options = &self.function.options;
        let takes_closure = call.args.iter().any(|argument| match bare(argument) {
            Expr::Reference(lent) => matches!(bare(&lent.expr), Expr::Closure(_)),
            other => matches!(other, Expr::Closure(_)),
        });
        let is_own = is_own
            || takes_closure
                && !self.lends(call)
                && (self.is_bound_by_own_trait(&call.receiver)
                    || receiver.level() < Level::Sure
                        && owners::is_marked_method(options, &call.method));
        let stays_plain = !receiver.is_active() && owners::is_plain_method(options, &call.method);
        let is_users = is_own && !receiver.is_active();
        let mut arguments = self.arguments(call.args.iter_mut(), receiver.level(), is_users);
        if is_self(&call.receiver) {
            self.look_up(Target::Method(call.method.clone()), &mut arguments, call.method.span());
        }
        let result = Shape::unsure(arguments.level);
        let takes_floats =
            arguments.only_recording || arguments.shapes.iter().any(Shape::has_floats);
        if arguments.level == Level::Data {
            return result;
        }
        let candidate = candidate.filter(|_| !arguments.only_recording);
        if !takes_floats && candidate.is_some() {
            self.offer_method(expr, candidate);
            return result;
        }
        let watch = self.watch(call, arguments.only_recording);
        if !takes_floats {
            self.mend(expr, watch);
            return result;
        }
        if is_changeable {
            let level = if is_statement && !is_own { arguments.level } else { Level::Maybe };
            self.write(&call.receiver, &Shape::at(level));
        }
        self.write_through(&source.borrows, &result);
        if !self.rewriting {
            return result;
        }
        let (method, turbofish, span) = (&call.method, &call.turbofish, call.method.span());
        let values: Vec<_> = call.args.iter().cloned().collect();
        let mut target = (*call.receiver).clone();
        let siblings = Siblings::of(method);
        let Siblings { tape, kind_of, by_reference, .. } = &siblings;
        let is_recording = receiver.level() == Level::Sure
            || self.function.options.passes_through(method)
            || (arguments.only_recording && !is_own);
        let tokens = if arguments.only_plain {
            self.unmarked_call(&values, &arguments, &quote!(#target.#method #turbofish), span)
        } else if is_recording {
            if !is_changeable && receiver.level() < Level::Sure {
                self.lift_in_place(&mut target, receiver);
            }
            let offer = candidate.map(|is_place| Offer::method(method, &mut target, is_place));
            let written =
                |list: Vec<Expr>| quote_spanned!(span=> #target.#method #turbofish(#(#list),*));
            self.offered(offer.as_ref(), self.lifted_values(&values, &arguments), span, written)
        } else if arguments.only_recording {
            let list = self.lifted(&values, &arguments);
            quote_spanned!(span=> #target.#tape #turbofish(#list))
        } else {
            let mut bindings = Vec::new();
            if !is_place(&target) {
                if !stays_plain {
                    self.raise(&mut target, receiver);
                }
                let name = local("receiver");
                bindings.push((quote!(mut #name), std::mem::replace(&mut target, path_of(&name))));
            } else if !is_changeable && !is_self(&target) && !stays_plain {
                self.lift_in_place(&mut target, receiver);
            }
            arguments.offer = candidate.map(|_| Offer::method(method, &mut target, true));
            let runtime = self.runtime_at(span);
            let peeled = quote!(#runtime::Value(#runtime::Value(&#target).peel()).peel());
            let callee = Callee::new(
                siblings.fallback(&runtime, values.len(), Member::Method),
                quote!(#peeled.#kind_of()),
                quote!(#peeled.#by_reference),
                quote!(#target.#method #turbofish),
            );
            self.doubled(bindings, &callee, values, &arguments, span)
        };
        replace(expr, self.enclosed(&tokens, span));
        self.mend(expr, watch);
        result
    }

    fn unmarked_call(
        &self,
        values: &[Expr],
        arguments: &Arguments,
        callee: &TokenStream,
        span: Span,
    ) -> TokenStream {
        let (runtime, kind) = (&self.runtime, local("kind"));
        let plain = self.plain_call(values, arguments, callee, span);
        self.enclosed(&quote_spanned!(span=> match #runtime::Unmarked { #kind => #plain }), span)
    }

    fn doubled(
        &mut self,
        mut bindings: Vec<(TokenStream, Expr)>,
        callee: &Callee,
        mut values: Vec<Expr>,
        arguments: &Arguments,
        span: Span,
    ) -> TokenStream {
        self.doubled_calls += 1;
        bindings.extend(bind_once(&mut values, arguments.are_bound));
        let (names, bound): (Vec<_>, Vec<_>) = bindings.into_iter().unzip();
        let Callee { fallback, kind: kind_of_callee, tape, plain, condition, result, .. } = callee;
        let (kind, runtime) = (local("kind"), self.runtime_at(span));
        let mut list = self.lifted_values(&values, arguments);
        let first = list.first_mut().zip(arguments.shapes.first()).filter(|_| callee.may_take_self);
        if let Some((first, _)) = first
            .filter(|(value, shape)| shape.has_floats() && !shape.has_hole() && !is_open(value))
        {
            self.convert(first, "first", quote!(#kind));
        }
        let plain = self.plain_call(&values, arguments, plain, span);
        quote_spanned! {span=>
            match (#(#bound,)*) {
                (#(#names,)*) => {
                    #fallback
                    let #kind = #kind_of_callee;
                    #kind.#result(if #runtime::is_marked(#kind) #condition {
                        #tape(#(#list),*)
                    } else {
                        #runtime::Finish::finish(#runtime::Value(#plain).returned(), #kind)
                    })
                }
            }
        }
    }
}

fn is_self(expr: &Expr) -> bool {
    crate::syntax::expressions::as_name(expr).is_some_and(|name| name == "self")
}
