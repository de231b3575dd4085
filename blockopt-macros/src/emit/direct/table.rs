//! Both sweeps of a table, which the run time takes row by row.

use super::names::{self, key};
use super::writer::{when, Writer};
use crate::ir::{Row, Table};
use proc_macro2::TokenStream;
use quote::quote;

impl Writer<'_> {
    pub fn table(&self, id: usize, table: &Table) -> TokenStream {
        let kept = names::kept(id);
        let inputs = table.inputs.iter().map(|&(row, value)| {
            let passed = self.passed(value, true);
            quote!(#kept.give(#row, #passed);)
        });
        let rows = table.rows.iter().map(|row| {
            let (name, [first, last]) = match row {
                Row::Given => ("", [0; 2]),
                Row::Element(at) => ("[]", [*at; 2]),
                Row::Operation(name, operands) => (name.as_str(), *operands),
            };
            let (name, first, last) = (key(name), first as u32, last as u32);
            quote!((#name, #first, #last))
        });
        let whole = table.whole.map_or(quote!(__d::Stretch::none()), |whole| {
            let (activity, tangent) = (self.activity(whole), names::tangent(whole));
            quote!(__d::Stretch::of::<#activity, _>(__sweep, #tangent))
        });
        let outputs = table.outputs.iter().map(|&(row, value)| {
            let tangent = names::tangent(value);
            quote!(#tangent = #kept.tangent(#row);)
        });
        let site = self.fingerprint(id);
        quote!({
            static __ROWS: &[__d::Row] = &[#(#rows),*];
            #(#inputs)*
            #kept.forward(__sweep, #site, __ROWS, #whole);
            #(#outputs)*
        })
    }

    pub fn table_back(&self, id: usize, table: &Table) -> TokenStream {
        let kept = names::kept(id);
        let [seeds, shares] = [(&table.outputs, quote!(seed)), (&table.inputs, quote!(share))].map(
            |(ends, method)| {
                let each = ends.iter().map(|&(row, value)| {
                    let adjoint = names::adjoint(value);
                    when(self.activities[value.0], quote!(#kept.#method(#row, &mut #adjoint);))
                });
                TokenStream::from_iter(each)
            },
        );
        let whole = table.whole.map(|whole| {
            let adjoint = names::adjoint(whole);
            when(self.activities[whole.0], quote!(__d::Stretch::pull(__sweep, &mut #adjoint);))
        });
        quote!(#seeds #kept.reverse(__sweep); #shares #whole)
    }
}
