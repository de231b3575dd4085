//! Gives the flat x to a function in the parameters that it has.

use crate::parse::{Function, Outer, PointForm, Variables};
use crate::syntax::types::{self, ungrouped};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{parse_quote, Expr, FnArg, Ident, ItemFn, Type};

pub struct Point {
    /// One for each parameter in [`Function::variables`], from an x of either number.
    pub arguments: Vec<TokenStream>,
    /// The only one for the recording copy, if that differs.
    pub recorded: Option<TokenStream>,
    /// The argument of the [`flat`] function.
    pub flat: TokenStream,
    /// An `Option` of the length of x.
    pub dimension: TokenStream,
}

impl Point {
    pub fn new(function: &Function, form: &PointForm, x: &Ident) -> Self {
        let (runtime, title) = (function.options.runtime(), function.name().unraw().to_string());
        let (option, ty) = (quote!(::core::option::Option), &function.params[function.wrt].ty);
        let in_rows = |row: &[&Expr]| {
            row.iter().rev().fold(
                quote!(#x),
                |inner, length| quote!(#runtime::rows::<_, { #length }>(#inner, #title)),
            )
        };
        let mut dimension = quote!(#option::None);
        let argument = match form {
            PointForm::Scalars => return Self::of_scalars(function, x),
            PointForm::Vectors { length, borrowed, .. } => {
                let borrow = borrowed.then(|| quote!(&));
                let entries = quote!(#runtime::rows::<_, #length>(#x, #title).iter());
                quote!(#borrow ::std::vec::Vec::from_iter(#entries.map(|row| ::core::convert::From::from(*row))))
            }
            PointForm::Whole { outer, row, borrowed } => match (outer, in_rows(row), borrowed) {
                (Outer::Slice, entries, _) => entries,
                (Outer::Array(length), entries, _) => {
                    dimension = quote!(#option::Some((#length) #(* (#row))*));
                    let copy = (!borrowed).then(|| quote!(*));
                    quote!(#copy #runtime::array::<_, { #length }>(#entries, #title))
                }
                (Outer::Vector, entries, true) if !row.is_empty() => quote!(&#entries.to_vec()),
                (Outer::Vector, entries, false) if !row.is_empty() => quote!(#entries.to_vec()),
                (Outer::Vector, ..) => {
                    let ty = types::referent(ty);
                    dimension = quote!(<#ty as #runtime::Point<'_, f64>>::DIMENSION);
                    match borrowed {
                        true => quote!(&*#runtime::lend_point(#x, #title)),
                        false => quote!(#runtime::Point::from_slice(#x, #title)),
                    }
                }
            },
        };
        // The flat function makes its own rows, once their lengths have been checked.
        let flat = match form {
            PointForm::Vectors { length, .. } => {
                quote!({ #runtime::rows::<_, #length>(#x, #title); #x })
            }
            PointForm::Whole { row, .. } if row.is_empty() && function.small_x().is_none() => {
                argument.clone()
            }
            PointForm::Whole { outer: Outer::Vector, row, .. } if row.is_empty() => {
                let length = function.small_x().map(|it| it.1);
                quote!({ #runtime::array::<_, #length>(#x, #title); #x })
            }
            PointForm::Whole { outer: Outer::Vector, row, .. } => {
                let entries = in_rows(row);
                quote!({ #entries; #x })
            }
            _ => quote!({ let _ = #argument; #x }),
        };
        Self { arguments: vec![argument], recorded: None, flat, dimension }
    }

    /// For a struct, which the closure `__build` makes.
    pub fn of_struct(function: &Function, x: &Ident) -> Self {
        let (runtime, borrow) = (function.options.runtime(), borrow(function, function.wrt));
        let recorded = quote!(#borrow #runtime::Value(__build(#runtime::disguised(#x))).reveal());
        let (arguments, dimension) =
            (vec![quote!(#borrow __build(#x))], quote!(::core::option::Option::None));
        Self { arguments, recorded: Some(recorded), flat: quote!(), dimension }
    }

    fn of_scalars(function: &Function, x: &Ident) -> Self {
        let (runtime, title) = (function.options.runtime(), function.name().unraw().to_string());
        let count = function.variables.len();
        let flat = quote!(#runtime::array::<_, #count>(#x, #title));
        let arguments = scalars(function, &flat).collect();
        Self {
            arguments,
            recorded: None,
            flat,
            dimension: quote!(::core::option::Option::Some(#count)),
        }
    }
}

/// The argument for each scalar parameter, from the array `x`.
fn scalars<'a>(
    function: &'a Function,
    x: &'a TokenStream,
) -> impl Iterator<Item = TokenStream> + 'a {
    function.variables.iter().enumerate().map(move |(at, &index)| {
        let (borrow, at) = (borrow(function, index), syn::Index::from(at));
        quote!(#borrow #x[#at])
    })
}

/// A `&`, if the parameter is a reference.
fn borrow(function: &Function, index: usize) -> Option<TokenStream> {
    matches!(ungrouped(&function.params[index].ty), Type::Reference(_)).then(|| quote!(&))
}

/// A value that owns the numbers of one parameter.
pub struct Owned {
    pub ty: TokenStream,
    pub code: TokenStream,
    /// What makes an argument of it.
    pub borrow: Option<TokenStream>,
}

/// The value for the parameter `at` of those that make up x. If that reads x where it lies, the
/// `Err` is the argument.
pub fn owned(
    function: &Function,
    variables: &Variables,
    x: &Ident,
    at: usize,
) -> Result<Owned, TokenStream> {
    let index = function.variables[at];
    let (ty, borrow) = (types::referent(&function.params[index].ty), borrow(function, index));
    let Variables::Flat(form) = variables else {
        return Ok(Owned { ty: quote!(#ty), code: quote!(__build(#x)), borrow });
    };
    let argument = Point::new(function, form, x).arguments.swap_remove(at);
    let is_vec = types::last_name(ty).is_some_and(|name| name == "Vec");
    let is_lent = matches!(form, PointForm::Whole { outer, row, borrowed }
        if row.is_empty() && (!matches!(outer, Outer::Vector) || is_vec && *borrowed));
    if is_lent {
        return Err(argument);
    }
    let code = match borrow {
        Some(_) => quote!(<#ty as ::std::borrow::ToOwned>::to_owned(#argument)),
        None => argument,
    };
    let ty = match ty {
        Type::Slice(syn::TypeSlice { elem, .. }) => quote!(::std::vec::Vec<#elem>),
        other => quote!(#other),
    };
    Ok(Owned { ty, code, borrow })
}

/// The type of a flat `x`, and statements that bind from it the parameters that it replaces.
/// There are none if the function takes such an x already.
fn bindings(
    function: &Function,
    form: &PointForm,
    x: &Ident,
) -> Option<(TokenStream, TokenStream)> {
    let pattern = &function.params[function.wrt].pattern;
    let collected = |ty: TokenStream, length: TokenStream, entry: TokenStream| quote!(let __rows: ::std::vec::Vec<#ty> = (0..#x.len() / (#length)).map(|__row| #entry).collect(););
    let (rows, is_slice, borrowed) = match form {
        PointForm::Scalars => {
            let (count, x) = (function.variables.len(), quote!(#x));
            let patterns = function.variables.iter().map(|&index| &function.params[index].pattern);
            let values = scalars(function, &x);
            return Some((quote!(&[f64; #count]), quote!(#(let #patterns = #values;)*)));
        }
        PointForm::Vectors { entry, length, is_slice, borrowed } => {
            let (mut owner, parts) = ((*entry).clone(), (0..*length).map(syn::Index::from));
            owner.segments.last_mut()?.arguments = syn::PathArguments::None;
            let length = syn::Index::from(*length);
            let new = quote!(#owner::new(#(#x[__row * #length + #parts]),*));
            (collected(quote!(#entry), quote!(#length), new), *is_slice, borrowed)
        }
        PointForm::Whole { row, borrowed, .. } if row.is_empty() => {
            let (mut owner, length) = function.small_x().map(|it| (it.0.clone(), it.1))?;
            owner.segments.last_mut()?.arguments = syn::PathArguments::None;
            let parts = (0..length).map(syn::Index::from);
            (quote!(let __rows = #owner::new(#(#x[#parts]),*);), false, borrowed)
        }
        PointForm::Whole { outer, row, borrowed } => {
            let ty = row.iter().rev().fold(quote!(f64), |inner, length| quote!([#inner; #length]));
            let entry = entry(x, row, quote!(__row));
            let rows = match outer {
                Outer::Array(length) => {
                    quote!(let __rows: [#ty; #length] = ::core::array::from_fn(|__row| #entry);)
                }
                _ => collected(ty, quote!(1 #(* (#row))*), entry),
            };
            (rows, matches!(outer, Outer::Slice), borrowed)
        }
    };
    let (borrow, whole) = (borrowed.then(|| quote!(&)), is_slice.then(|| quote!([..])));
    Some((quote!(&[f64]), quote!(#rows let #pattern = #borrow __rows #whole;)))
}

/// The same function of one flat vector, which is what the direct engine sweeps from.
pub fn flat(function: &Function, form: &PointForm) -> Option<Function> {
    let x = format_ident!("__x");
    let mut flat = Function { is_objective: true, ..function.clone() };
    if let Some((flat_type, bindings)) = bindings(function, form, &x) {
        let skipped = usize::from(function.signature.receiver().is_some());
        let inputs =
            function.signature.inputs.iter().enumerate().filter_map(|(at, input)| {
                match at.checked_sub(skipped) {
                    Some(index) if index == function.wrt => {
                        Some::<FnArg>(parse_quote!(#x: #flat_type))
                    }
                    Some(index) if function.variables.contains(&index) => None,
                    _ => Some(input.clone()),
                }
            });
        let (mut sig, mut block) = (function.signature.clone(), function.body.clone());
        sig.inputs = inputs.collect();
        let start: syn::Block = parse_quote!({ #bindings });
        block.stmts.splice(..0, start.stmts);
        let mut options = function.options.clone();
        options.wrt = vec![x];
        let item =
            ItemFn { attrs: Vec::new(), vis: flat.visibility.clone(), sig, block: block.into() };
        let Function { signature, body, params, wrt, variables, .. } =
            Function::new(options, item).ok()?;
        flat = Function { signature, body, params, wrt, variables, ..flat };
    }
    flat.point_form().is_some().then_some(flat)
}

/// The nested arrays with these `lengths` that start at entry `index` of their kind.
fn entry(x: &Ident, lengths: &[&Expr], index: TokenStream) -> TokenStream {
    let Some((length, inner)) = lengths.split_first() else { return quote!(#x[#index]) };
    let written = match length {
        Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(it), .. }) => it.base10_parse::<usize>().ok(),
        _ => None,
    };
    // Short rows are written out, which spares the sweeps a loop.
    if let Some(count) = written.filter(|count| (1..=4).contains(count)) {
        let parts = (0..count)
            .map(syn::Index::from)
            .map(|at| entry(x, inner, quote!((#index) * #length + #at)));
        return quote!([#(#parts),*]);
    }
    let at = format_ident!("__at{}", inner.len());
    let part = entry(x, inner, quote!((#index) * (#length) + #at));
    quote!(::core::array::from_fn(|#at| #part))
}
