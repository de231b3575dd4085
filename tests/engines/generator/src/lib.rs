//! Writes seeded random functions: nested loops, branches, mutation, aliasing, helpers, structs and
//! small matrices, with infinite data, exact zeros, ties, extreme magnitudes and hidden names.

mod expressions;
mod items;
mod rows;
mod statements;
mod writer;

use proc_macro::TokenStream;
use writer::Writer;

/// Defines `CASES`, with a `Case` for each seed in `$BLOCKOPT_SEEDS`, or else in `0..30`.
/// Every tenth function is made of long loops, or each one for seeds from 1,000,000 on.
///
/// Each function is compiled twice: as the macro chooses, and on the tape. With any argument, the
/// functions use nalgebra too.
#[proc_macro]
pub fn random_cases(argument: TokenStream) -> TokenStream {
    let seeds = std::env::var("BLOCKOPT_SEEDS").unwrap_or_else(|_| "0..30".into());
    let (first, end) = seeds.split_once("..").expect("BLOCKOPT_SEEDS is like 0..100");
    let seed = |text: &str| text.parse::<u64>().expect("a seed is a whole number");
    // Naming the variable makes cargo rebuild when it changes.
    let mut code = String::from("const _: Option<&str> = option_env!(\"BLOCKOPT_SEEDS\");");
    let mut cases = String::new();
    for seed in seed(first)..seed(end) {
        let mut writer = Writer::new(seed, !argument.is_empty());
        let source =
            if seed % 10 == 9 || seed >= 1_000_000 { writer.rows() } else { writer.module() };
        let taped = source.replace("#[differentiable]", "#[differentiable(tape)]");
        code += &format!("mod chosen{seed} {{ {source} }} mod taped{seed} {{ {taped} }}");
        cases += &format!(
            "Case {{ seed: {seed}, source: {source:?}, objectives: || {{
                let chosen = chosen{seed}::f::objective(&DATA, SCALE);
                (chosen.engine(), Box::new(chosen), Box::new(taped{seed}::f::objective(&DATA, SCALE)))
            }} }},"
        );
    }
    format!("{code} const CASES: &[Case] = &[{cases}];").parse().expect("the writer makes tokens")
}
