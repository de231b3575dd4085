//! Writes the direct engine's sweeps as Rust.

mod adapted;
mod apply;
mod backward;
mod chain;
mod form;
mod forward;
mod helper;
mod kernel;
mod names;
mod outputs;
mod part;
mod rows;
mod signature;
mod sites;
mod table;
mod threads;
mod writer;

pub use form::items as form;

use super::lints::may_allow;
use super::quiet;
use crate::analysis::{activity, Activity};
use crate::build::{build, refuse, Obstacle, Role};
use crate::ir::{Body, Callee, Operation};
use crate::parse::{Engine, Function};
use crate::syntax::library::{macro_named, Macro};
use crate::syntax::mentions;
use crate::{passes, reverse};
use proc_macro2::{Ident, TokenStream};
use quote::{quote, ToTokens};
use signature::Signature;
use syn::ext::IdentExt;
use syn::{Error, ItemImpl, Type};
use writer::Writer;

/// The compiler's time for a function's sweeps grows faster than their length.
const MOST_OPERATIONS: usize = 1_000;

const FORBIDDEN_JUMP: &str = "a jump where the lint `unreachable_code` is forbidden";

/// What the direct engine adds for one marked function.
pub struct Direct {
    /// Associated functions, for the `impl` block that holds the function's other hidden items.
    pub items: TokenStream,
    /// For an objective, the function that runs its sweeps, or else why it has none.
    sweeps: Result<Ident, String>,
    /// The functions that it calls by path.
    pub callees: Vec<syn::Path>,
    /// Why `#[differentiable(direct)]` cannot be met.
    error: Option<Error>,
}

struct Compiled {
    body: Body,
    activities: Vec<Activity>,
}

fn compile(function: &Function, role: Role) -> Result<Compiled, Obstacle> {
    let (span, takes_pointer) =
        (function.name().span(), |it: &crate::parse::Param| matches!(it.ty, Type::BareFn(_)));
    match function.options.engine {
        _ if function.is_in_trait() => return refuse(span, "a trait's method"),
        _ if function.is_generic => {
            return refuse(span, "a function that is generic over its number type")
        }
        Engine::Tape => return refuse(span, "a function that is marked `tape`"),
        _ if function.signature.unsafety.is_some() => return refuse(span, "an `unsafe fn`"),
        _ if function.options.rule.is_some() => {
            return refuse(span, "a rule for the objective itself")
        }
        _ if role == Role::Helper && function.params.iter().any(takes_pointer) => {
            return refuse(span, "a helper that takes a function pointer");
        }
        Engine::Automatic if crate::normalise::has_open_power(&function.body) => {
            return refuse(span, "`Pow::pow` with a literal exponent");
        }
        _ => {}
    }
    let mut body = build(function, role, true)?;
    // The sweeps go on after a jump, with code that is never reached.
    if !may_allow("unreachable_code") && has_jump(function, &body) {
        return refuse(span, FORBIDDEN_JUMP);
    }
    passes::optimize(&mut body, role, &function.name().to_string());
    // A helper's own loop can be fused where its caller's cannot, so only a kernel makes up for that.
    let has_kernel_around_loop = body.region.any(|instruction| match &instruction.operation {
        Operation::Loop(it) => {
            it.kernel.is_some()
                && it.body.any(|inner| matches!(inner.operation, Operation::Loop(_)))
        }
        _ => false,
    });
    if body.inlined.iter().any(|it| it.has_loop) && !has_kernel_around_loop {
        body = build(function, role, false)?;
        passes::optimize(&mut body, role, &function.name().to_string());
    }
    if body.operations() > MOST_OPERATIONS {
        let what = format!("more than {MOST_OPERATIONS} operations in one function, apart from stretches of plain arithmetic");
        return refuse(span, &what);
    }
    let activities = activity(&body, |position| match role {
        Role::Objective => Activity::ALWAYS,
        Role::Helper => Activity::of_argument(position),
    });
    Ok(Compiled { body, activities })
}

fn has_jump(function: &Function, body: &Body) -> bool {
    let mut diverges = |name: &Ident| macro_named(&name.to_string()) == Macro::Diverges;
    body.region.any(|it| matches!(it.operation, Operation::Exit { .. }))
        || mentions(function.body.to_token_stream(), &mut diverges)
}

impl Compiled {
    /// The first obstacle that is sure to stand whenever the values in `wanted` depend on x.
    fn certain_obstacle(&self, is_wanted: impl Fn(Activity) -> bool) -> Option<Obstacle> {
        let mut found = None;
        self.body.region.walk(&mut |instruction| match &instruction.operation {
            Operation::Unfollowed(it) if it.is_certain && !it.is_rare && found.is_none() => {
                let stands = it.inputs.iter().any(|input| is_wanted(self.activities[input.0]));
                found = stands.then(|| Obstacle { span: instruction.span, what: it.what.clone() });
            }
            _ => {}
        });
        found
    }
}

pub fn expand(function: &Function) -> Direct {
    let helper = compile(function, Role::Helper);
    let objective = function.point_form().map(|_| {
        let compiled = compile(function, Role::Objective)?;
        compiled.certain_obstacle(|it| it == Activity::ALWAYS).map_or(Ok(compiled), Err)
    });
    let mut items = if function.is_in_trait() || function.is_generic {
        quote!()
    } else {
        helper::items(function, &helper)
    };
    let name = helper::item(function, "sweeps");
    items.extend(
        objective.iter().flatten().map(|compiled| objective_item(function, &name, compiled)),
    );
    let obstacle = match (&objective, &helper) {
        (Some(objective), _) => objective.as_ref().err().cloned(),
        (None, Err(obstacle)) => function.options.rule.is_none().then(|| obstacle.clone()),
        (None, Ok(compiled)) => {
            compiled.certain_obstacle(|it| it == Activity::of_argument(function.wrt))
        }
    };
    let message = |it: &Obstacle| format!("the direct engine does not follow {}", it.what);
    let error = obstacle.as_ref().filter(|it| {
        matches!(function.options.engine, Engine::Direct) && it.what != FORBIDDEN_JUMP
    });
    let error = error.map(|it| {
        Error::new(it.span, format!("{}; remove `direct` to use the tape engine", message(it)))
    });
    let located = |it: Obstacle| {
        format!("in `{}`, line {}: {}", function.name().unraw(), sites::line(it.span), message(&it))
    };
    let mut callees = Vec::new();
    for compiled in objective.iter().flatten().chain(&helper) {
        compiled.body.region.walk(&mut |instruction| {
            if let Operation::Apply(crate::ir::Apply {
                callee: Some(Callee::Function(path)), ..
            }) = &instruction.operation
            {
                callees.push(path.clone());
            }
        });
    }
    Direct { items, sweeps: obstacle.map(located).map_or(Ok(name), Err), callees, error }
}

/// Makes the method of a marked operator callable from sweeps.
pub fn operator(function: &Function, block: &ItemImpl) -> Option<TokenStream> {
    let name = function.name().to_string();
    ["add", "sub", "mul", "div", "rem", "neg"]
        .contains(&name.trim_end_matches("_assign"))
        .then_some(())?;
    let (own, mut generics) = (&block.self_ty, block.generics.clone());
    let mut function = function.clone();
    // Lifetimes that an `impl` header leaves out cannot be left out of its members.
    let mut own = (**own).clone();
    if name.ends_with("_assign") {
        own = syn::parse_quote!(&mut #own);
    }
    signature::name_lifetimes(&mut own, &mut generics);
    for (parameter, input) in
        function.params.iter_mut().zip(function.signature.inputs.iter_mut().skip(1))
    {
        signature::name_lifetimes(&mut parameter.ty, &mut generics);
        if let syn::FnArg::Typed(typed) = input {
            *typed.ty = parameter.ty.clone();
        }
    }
    let (path, members) = helper::operator(&function, &compile(&function, Role::Helper));
    let ((parameters, _, bounds), quiet) = (generics.split_for_impl(), quiet());
    Some(quote!(#quiet impl #parameters #path for #own #bounds { #members }))
}

fn objective_item(
    function: &Function,
    name: &Ident,
    Compiled { body, activities }: &Compiled,
) -> TokenStream {
    let sweeps = reverse::arrange(body, activities);
    let writer = Writer::new(function, Role::Objective, body, activities, &sweeps);
    let (frame, sites, runtime) = (writer.frame(None), writer.sites(), function.options.runtime());
    let Signature { mut generics, parameters, .. } = Signature::of(function, false);
    generics.params.push(syn::parse_quote!(__L: #runtime::Lanes));
    let (declarations, adjoints) = (writer.declarations(frame), writer.adjoints(&frame.values));
    let (forward, reverse) =
        (writer.region(&body.region, &mut Vec::new()), writer.reverse(frame, &[]));
    let (sited, lookups, description) = (&sites.declarations, sites.lookups(), sites.description());
    let (seed, prelude, title) =
        (writer.sum(body.result), prelude(function), function.name().unraw().to_string());
    let (bounds, visibility, quiet) = (&generics.where_clause, &function.visibility, quiet());
    let (hidden, line) = (function.is_hidden.iter(), sites::line(function.name().span()));
    let clear = writer.setter.is_none().then(|| quote!(__independents.clear_except(0, 0);));
    quote! {
        #[doc(hidden)]
        #[cfg_attr(not(debug_assertions), inline(always))]
        #quiet
        #visibility fn #name #generics(
            #parameters
            __sweep: #runtime::direct::Sweep<__L>,
            __independents: #runtime::direct::Independents<__L>,
        ) -> (::core::option::Option<::core::primitive::f64>, impl #runtime::direct::Description) #bounds {
            #prelude
            let (__inputs, mut __sums) = ((__independents,), (__independents.zero(),));
            #clear #sited #declarations #adjoints
            let __plain = __d::Outcome::success({ #forward });
            #lookups
            if __plain.is_some() {
                #seed.add(&__d::convert_back(__sweep, __d::Adjoint::constant(__sweep, 1.0)));
                #reverse
            }
            (__plain, move |__report: &mut __d::Report| {
                __report.enter(#title);
                let __given = (__d::given::<__d::Active, __d::Sequence<__d::Dual<__L>>>(),);
                #(__report.require(!#hidden, #line, "a method that another of its name hides");)*
                #description
            })
        }
    }
}

fn prelude(function: &Function) -> TokenStream {
    let runtime = function.options.runtime();
    quote! {
        use #runtime::{direct as __d, Unchanged as _};
        use __d::lookup::*;
    }
}

impl Direct {
    /// The tape's `errors` if it has any, since they stand on either engine.
    pub fn errors_unless(&self, errors: TokenStream) -> TokenStream {
        match &self.error {
            Some(error) if errors.is_empty() => error.to_compile_error(),
            _ => errors,
        }
    }

    /// Why the objective has no sweeps.
    pub fn reason(&self) -> &str {
        self.sweeps.as_ref().err().map_or("", String::as_str)
    }

    /// Adds the sweeps, if there are any, to the run time's `taped` function. `arguments` are those
    /// of a plain call, from `data` and `x`.
    pub fn around(
        &self,
        taped: TokenStream,
        function: &Function,
        [data, x]: [&Ident; 2],
        type_arguments: &TokenStream,
        arguments: &TokenStream,
    ) -> TokenStream {
        let Ok(sweeps) = &self.sweeps else { return taped };
        let runtime = function.options.runtime();
        let run = quote! {
            #[cfg_attr(not(debug_assertions), inline(always))]
            |#data, #x, __sweep, __independents| Self::#sweeps::<#type_arguments _>(#arguments, __sweep, __independents).0
        };
        let direct = quote!(#runtime::direct);
        let describe = quote! {
            |#data, #x, __report| __report.visit_objective(|__sweep, __independents| {
                Self::#sweeps::<#type_arguments _>(#arguments, __sweep, __independents)
            })
        };
        quote!({
            let __taped = #taped;
            unsafe { #direct::Direct::new(__taped, #describe, #run, #run, #run, #run) }
        })
    }
}
