//! Lets a marked struct or enum hold the parameters of a fit.

use crate::parse::Options;
use proc_macro2::{Span, TokenStream};
use quote::{quote, ToTokens};
use syn::{Data, DeriveInput, Fields, Ident};

/// `impl Parameters`, which walks the fields in their order.
pub fn items(options: &Options, item: &DeriveInput) -> TokenStream {
    let arm = |path: TokenStream, fields: &Fields| {
        let members = Vec::from_iter(fields.members());
        let labels = members.iter().map(|it| it.to_token_stream().to_string().replace("r#", ""));
        let name = |at: usize| Ident::new(&format!("field{at}"), Span::mixed_site());
        let (names, runtime) = (Vec::from_iter((0..members.len()).map(name)), options.runtime());
        quote! {
            #path { #(#members: #names),* } => {
                #(__walk.field(#labels, |__walk| (&&&#runtime::Field::of(&*#names)).__walk_field(#names, __walk));)*
            }
        }
    };
    let arms = match &item.data {
        Data::Struct(data) => arm(quote!(Self), &data.fields),
        Data::Enum(data) => {
            let arms = data.variants.iter().map(|it| (&it.ident, &it.fields));
            arms.map(|(variant, fields)| arm(quote!(Self::#variant), fields)).collect()
        }
        Data::Union(_) => TokenStream::new(),
    };
    let (library, runtime, name) = (options.library(), options.runtime(), &item.ident);
    let (parameters, arguments, bounds) = item.generics.split_for_impl();
    quote! {
        impl #parameters #library::Parameters for #name #arguments #bounds {
            fn __walk(&mut self, __walk: &mut #runtime::Walk<'_>) {
                use #runtime::{WalkData as _, WalkParameters as _, WalkUnreachable as _};
                match self { #arms _ => {} }
            }
        }
    }
}
