//! The function that binds a marked function to its data.

use super::data::{self, Data};
use super::direct::Direct;
use super::point::{self, Point};
use super::{outputs, unusable};
use crate::build::Obstacle;
use crate::parse::{Block, Function, Owner, PointForm};
use crate::syntax::types;
use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Ident, ReturnType};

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
    let without_objective = |reason| {
        let objective = unusable::constructor(function, name, reason);
        let vector = outputs::items(function, None, [plain, tape], direct);
        quote!(#objective #vector)
    };
    let items = match function.objective_form() {
        // The trait has the constructor.
        _ if function.options.context.block == Block::TraitImpl => quote!(),
        _ if is_taken && !function.is_objective => quote!(),
        Err(_) if outputs::is_likelihood(function) && !function.has_failed => {
            outputs::items(function, Some(name), [plain, tape], direct)
        }
        _ if function.has_failed => without_objective("TakesX"),
        Err(reason) => without_objective(reason),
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

/// `fn name(data..) -> Differentiated<..>`, and the `vector` beside it.
fn constructor(
    function: &Function,
    form: &PointForm,
    name: &Ident,
    paths: [&TokenStream; 2],
    direct: &Direct,
) -> TokenStream {
    let (library, runtime) = (function.options.library(), function.options.runtime());
    let ([data_name, x], title) = (data::names(), function.name().unraw().to_string());
    let point = Point::new(function, form, &x);
    let data = Data::new(function, &point, paths);
    let Data { held, guards, plain_call, tape_call, .. } = &data;
    let forms = if function.gradient.is_some() {
        quote! {
            #runtime::GradientCode::new(
                #title,
                #held,
                |#data_name, #x, __gradient| #plain_call,
                |#data_name, #x, __gradient| { #guards #tape_call },
            )
        }
    } else {
        let ((value, record), reason) =
            (outcomes(function, plain_call, tape_call), direct.reason());
        let taped = quote! {
            #runtime::Taped::new(#held, #reason, |#data_name, #x, __describe| #value, |#data_name, #x| { #guards #record })
        };
        let position = function.wrt + usize::from(function.signature.receiver().is_some());
        let mut swept = [&data.arguments[..], &[(position, point.flat.clone())]].concat();
        swept.sort_by_key(|it| it.0);
        let swept = swept.iter().map(|it| &it.1);
        direct.around(taped, function, [&data_name, &x], &data.type_arguments, &quote!(#(#swept),*))
    };

    let (dimension, names) = (&point.dimension, variable_names(function, form));
    let doc = format!(
        " `{title}` as an objective to minimize, given its other arguments.{}",
        meaning(function, form)
    );
    let output = quote!(#library::Differentiated<#runtime::opaque_function!()>);
    let (header, describers) = (data.header(function, name, &doc, output), describers(function));
    let vector = outputs::of_objective(function, &data, name);
    quote! {
        #header {
            #describers
            #runtime::with_names(#runtime::differentiated(#title, #dimension, #forms), &[#(#names),*])
        }
        #vector
    }
}

fn parameter_names(function: &Function) -> Vec<String> {
    let names = function.variables.iter().filter_map(|&index| function.params[index].name());
    names.map(|name| name.unraw().to_string()).collect()
}

/// The names of the entries of x, if it is made of scalar parameters.
pub fn variable_names(function: &Function, form: &PointForm) -> Vec<String> {
    if let PointForm::Scalars = form {
        parameter_names(function)
    } else {
        Vec::new()
    }
}

/// A sentence on what x is.
pub fn meaning(function: &Function, form: &PointForm) -> String {
    match (form, &parameter_names(function)[..]) {
        (PointForm::Scalars, names) => format!(" x is `[{}]`.", names.join(", ")),
        (_, [name, ..]) => format!(" x is `{name}`."),
        _ => String::new(),
    }
}

/// Imports what [`outcomes`] calls.
pub fn describers(function: &Function) -> TokenStream {
    let runtime = function.options.runtime();
    quote!(use #runtime::{Unchanged as _, DescribeWithDisplay as _, DescribeWithDebug as _, DescribeAnything as _};)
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
