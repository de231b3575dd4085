//! Silences lints in generated code, which repeats the user's, whose lints are reported once already.
//!
//! It is an error to allow a lint that is forbidden further out, so those are left out. Generated
//! code does not set off a lint that the user's passes, but for rare constructs.

use crate::parse::forbidden_lints;
use crate::syntax::mentions;
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;

/// Single lints, since a group would hold the forbidden ones too.
const SINGLE: &str =
    "warnings unused_parens unused_braces unused_imports unused_mut unused_variables \
    unused_assignments unused_labels unused_unsafe unused_macros unused_must_use unused_attributes \
    unused_doc_comments unreachable_code unreachable_patterns dead_code path_statements \
    non_camel_case_types non_snake_case non_upper_case_globals deprecated unreachable_pub \
    unused_qualifications private_interfaces private_bounds trivial_casts trivial_numeric_casts \
    arithmetic_overflow unconditional_panic non_local_definitions";

/// Whether `group` holds the lint `name` of that list.
fn holds(group: &str, name: &str) -> bool {
    let is_other_unused =
        ["unreachable_code", "unreachable_patterns", "dead_code", "path_statements"];
    match group {
        "unused" => {
            is_other_unused.contains(&name)
                || name.starts_with("unused_") && name != "unused_qualifications"
        }
        "warnings" => !name.starts_with("trivial_") && name != "clippy",
        "nonstandard_style" | "bad_style" => name.starts_with("non_") && name.contains("_case"),
        _ => false,
    }
}

/// Whether generated code may allow a lint.
pub fn may_allow(name: &str) -> bool {
    !forbidden_lints().iter().any(|it| it == name || holds(it, name))
}

pub fn quiet() -> TokenStream {
    let forbidden = forbidden_lints();
    let is_free = |name: &&str| !forbidden.iter().any(|it| it == name || holds(it, name));
    let lints = SINGLE.split_ascii_whitespace().filter(is_free);
    let lints = lints.map(|name| syn::Ident::new(name, Span::call_site()));
    let clippy = is_free(&"clippy")
        .then(|| quote!(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction));
    quote!(#[allow(#(#lints,)* #clippy)])
}

/// The same names, counted as the macro's own, which most lints pass over.
pub fn generated(tokens: TokenStream) -> TokenStream {
    // `$crate` means nothing away from its own macro.
    if mentions(tokens.clone(), &mut |name| name == "$crate") {
        return tokens;
    }
    let adopt = |mut token: TokenTree| {
        token.set_span(token.span().resolved_at(Span::call_site()));
        token
    };
    tokens.into_iter().map(adopt).collect()
}

/// Makes each `mut` the macro's own. A copy often binds a variable again, and changes only that.
pub fn with_own_muts(tokens: TokenStream) -> TokenStream {
    crate::syntax::substitute(tokens, "mut", &|word| generated(quote!(#word)))
}
