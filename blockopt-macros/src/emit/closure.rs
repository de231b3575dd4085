//! `objective!`: a closure as an objective.
//!
//! Only a closure can name the captures, so one closure holds every form of the body.

use super::direct::Direct;
use super::point::{self, Point};
use super::{limits, lints, objective, quiet};
use crate::parse::{Function, Options};
use crate::syntax::Shape;
use crate::tape::{self, Recording, Types};
use proc_macro2::{Span, TokenStream};
use quote::{quote, ToTokens};
use syn::parse::ParseStream;
use syn::parse::Parser;
use syn::visit::{self, Visit};
use syn::{parse_quote, Error, ExprClosure, Ident, ItemFn, Pat, ReturnType, Token};

const FORM: &str = "`objective!` takes a closure of x with its type, such as `|x: &[f64]| ..`, \
    that returns `f64`, or says `-> Result<f64, E>` or `-> Option<f64>`";

/// `input` is the library's path, a comma and the closure.
pub fn expand(input: TokenStream) -> syn::Result<TokenStream> {
    limits::check(&input)?;
    crate::parse::find_forbidden_lints(&input);
    let parser = |input: ParseStream| {
        let (library, _): (syn::Path, Token![,]) = (input.parse()?, input.parse()?);
        let closure: ExprClosure = input.parse().map_err(|it| Error::new(it.span(), FORM))?;
        input.parse::<Option<Token![,]>>()?;
        Ok((library, closure))
    };
    let (library, closure) = parser.parse2(input)?;
    let options = Options {
        krate: Some(library),
        context: crate::parse::Context::of_call(closure.or1_token.span),
        ..Options::default()
    };
    let function = as_function(options, &closure)?;
    let form = function.objective_form().map_err(|_| Error::new_spanned(&closure.inputs, FORM))?;
    let (runtime, x) = (function.options.runtime(), Ident::new("x", Span::mixed_site()));
    let Point { arguments, flat, dimension, .. } = Point::new(&function, &form, &x);
    let types = Types::new(runtime.clone(), &Default::default(), None).inside(&function);
    let Recording { signature, body, .. } = tape::record(&function, &types, &Shape::DATA)?;
    tape::refuse_escapes(&function)?;

    let (inputs, output) = (&signature.inputs, &signature.output);
    let (written, written_output, written_body) =
        (&closure.inputs, &function.signature.output, &closure.body);
    let (value, record) = objective::outcomes(
        &function,
        &quote!((|#written| #written_output { #written_body })(#(#arguments)*)),
        &quote!((|#inputs| #output { #body })(#(#arguments)*)),
    );
    let guards = captures(&closure)
        .into_iter()
        .map(|name| quote!(let __lent = #runtime::Value(#name.__captured()).lent();));
    let swept = point::flat(&function, &form).ok_or_else(|| Error::new_spanned(&closure, FORM))?;
    let direct = Direct::of_objective(&swept);
    let (reason, captures) = (direct.reason(), quote!(#runtime::captures));
    let inlined = quote!(#[cfg_attr(not(debug_assertions), inline(always))]);
    let mut arms = quote! {
        #captures::Form::Value(#x, __describe) => #captures::Reply::Value(#value),
        #captures::Form::Record(#x) => { #(#guards)* #captures::Reply::Record(#record) }
    };
    let mut forms = quote! {
        #runtime::Taped::new(
            __forms,
            #reason,
            |forms, x, describe| forms(#captures::Form::Value(x, describe)).value(),
            |forms, x| forms(#captures::Form::Record(x)).record(),
        )
    };
    if let Some(block) = direct.block() {
        let (argument, ty) = (crate::build::argument(0), &swept.params[0].ty);
        let block = crate::syntax::substitute(block, "__L", &|_| quote!(_));
        let sweeps = quote!({ let #argument: #ty = #flat; #block });
        let lanes = [quote!(NoLanes), quote!(Portable), quote!(Narrow), quote!(Wide)];
        arms.extend(quote! {
            #captures::Form::Describe(#x, __report) => {
                __report.visit_objective(|__sweep, __independents| #sweeps);
                #captures::Reply::Swept(::core::option::Option::None)
            }
            #(#captures::Form::#lanes(#x, __sweep, __independents) => #captures::Reply::Swept((#sweeps).0),)*
        });
        forms = quote!({
            let taped = #forms;
            unsafe {
                #runtime::direct::Direct::new(
                    taped,
                    |forms, x, report| { forms(#captures::Form::Describe(x, report)); },
                    #(#inlined |forms, x, sweep, root| forms(#captures::Form::#lanes(x, sweep, root)).swept()),*
                )
            }
        });
    }
    let (quiet, capture) = (quiet(), closure.capture);
    Ok(lints::with_own_muts(quote!({
        #quiet
        let __objective = {
            use #runtime::{Unchanged as _, DescribeWithDisplay as _, DescribeWithDebug as _, DescribeAnything as _};
            use #captures::Captured as _;
            let __forms = #captures::forms(#inlined #capture |__form| match __form { #arms _ => #runtime::absent() });
            #runtime::differentiated("closure", #dimension, #forms)
        };
        __objective
    })))
}

fn as_function(options: Options, closure: &ExprClosure) -> syn::Result<Function> {
    let [Pat::Type(x)] = Vec::from_iter(&closure.inputs)[..] else {
        return Err(Error::new(closure.or1_token.span, FORM));
    };
    let output = match &closure.output {
        ReturnType::Default => quote!(-> f64),
        written => written.to_token_stream(),
    };
    let block = match &*closure.body {
        syn::Expr::Block(inner) if inner.label.is_none() => inner.block.clone(),
        other => parse_quote!({ #other }),
    };
    let name = Ident::new("closure", closure.or1_token.span);
    let (attrs, vis) = (Vec::new(), syn::Visibility::Inherited);
    let item = ItemFn { attrs, vis, sig: parse_quote!(fn #name(#x) #output), block: block.into() };
    Ok(Function {
        is_alone: true,
        has_captures: true,
        is_objective: true,
        ..Function::new(options, item)?
    })
}

/// The variables that the closure hands to a call and does not bind, whose cells that may fill.
fn captures(closure: &ExprClosure) -> Vec<Ident> {
    #[derive(Default)]
    struct Names {
        handed: Vec<Ident>,
        bound: Vec<Ident>,
    }
    impl Visit<'_> for Names {
        fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
            self.bound.push(binding.ident.clone());
        }
        fn visit_expr(&mut self, expr: &syn::Expr) {
            let operands = match expr {
                syn::Expr::Call(call) => Vec::from_iter(&call.args),
                syn::Expr::MethodCall(call) => call.args.iter().chain([&*call.receiver]).collect(),
                _ => Vec::new(),
            };
            self.handed
                .extend(operands.into_iter().filter_map(crate::syntax::expressions::root).cloned());
            visit::visit_expr(self, expr);
        }
        fn visit_item(&mut self, _: &syn::Item) {}
    }
    let mut names = Names::default();
    names.visit_expr_closure(closure);
    names.handed.sort();
    names.handed.dedup();
    names
        .handed
        .retain(|it| !names.bound.contains(it) && !crate::syntax::expressions::is_capitalised(it));
    names.handed
}
