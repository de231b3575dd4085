//! What compiles, and what the user is told when it does not.
//!
//! `refused/` holds the macro's own errors, and `mistyped/` those that the compiler reports for it. A
//! `//~` comment on a line pins the message, without the compiler's notes, which change between releases.

mod compiler;
#[path = "accepted/forms.rs"]
pub mod forms;

use compiler::{Compiler, files};

#[test]
fn the_accepted_forms_have_the_right_gradients() {
    forms::check();
}

#[test]
fn a_mistake_gets_one_error_on_its_own_line() {
    for file in ["refused", "mistyped"].into_iter().flat_map(files) {
        let source = std::fs::read_to_string(&file).unwrap();
        let expected: Vec<_> = (1..)
            .zip(source.lines())
            .filter_map(|(number, line)| Some((number, line.split_once("//~ ")?.1)))
            .collect();
        let errors = Compiler::new("2024").errors(&file);
        let matches = |(line, text): &(u32, &str)| {
            errors.iter().any(|(at, message)| at == line && message.contains(text))
        };
        let agrees = errors.len() == expected.len() && expected.iter().all(matches);
        assert!(agrees, "{}: expected {expected:#?}, found {errors:#?}", file.display());
    }
}

#[test]
fn both_editions_compile_with_helpers_from_another_crate() {
    for edition in ["2021", "2024"] {
        let mut compiler = Compiler::new(edition);
        for name in ["forms", "helpers", "caller"] {
            assert_eq!(compiler.library(name), [], "{name}.rs in edition {edition}");
        }
    }
}

#[test]
fn a_renamed_dependency_is_found() {
    assert_eq!(Compiler::renaming("opt").library("renamed"), []);
}

#[test]
fn any_lint_may_be_forbidden() {
    let forms = std::fs::read_to_string("tests/attribute/ui/accepted/forms.rs").unwrap();
    let forms = forms
        .replace("#![deny(", "#![forbid(")
        .replace("#[allow(non_snake_case, dead_code)]", "#[cfg(any())]");
    let forms = forms.replace("assert_eq!(slope(&crowded", "// ");
    for lints in
        ["missing_docs", "unused, nonstandard_style", "unused_mut, unused_parens, dead_code"]
    {
        let source = format!("#![forbid({lints})]\n{forms}");
        assert_eq!(Compiler::new("2024").errors_in("forbidding", &source), [], "{lints}");
    }
}

#[test]
fn the_macro_needs_no_source_file() {
    let forms = std::fs::read_to_string("tests/attribute/ui/accepted/forms.rs").unwrap();
    assert_eq!(Compiler::new("2024").errors_from_input(&forms), []);
}

#[test]
fn safe_code_cannot_get_hold_of_a_sweep() {
    let source = "use blockopt::__private::{NoLanes, direct::*};
        fn unreachable_cursor<T>() -> T { unreachable!() }
        pub fn read() { <Sweep<NoLanes>>::new(unreachable_cursor()); }";
    let errors = Compiler::new("2024").errors_in("sweep", source);
    assert!(errors.len() == 1 && errors[0].1.contains("private"), "{errors:?}");
}

#[test]
fn long_functions_compile_and_deep_ones_get_an_error() {
    let compile = |name: &str, body: String| {
        let source = format!("#[blockopt::differentiable] pub fn f(x: &[f64]) -> f64 {{ {body} }}");
        Compiler::new("2024").errors_in(name, &source)
    };
    let steps = (0..2_000).map(|k| format!("let v{} = v{k}.sin() * x[{}] + 0.5;\n", k + 1, k % 7));
    assert_eq!(compile("long", format!("let v0 = x[0]; {} v2000", steps.collect::<String>())), []);

    let nested = |depth| format!("{}x[0]{}", "f64::sin(".repeat(depth), ")".repeat(depth));
    let chained = |length| format!("x[0]{}", " * x[1]".repeat(length));
    assert_eq!(compile("nested", nested(60)), []);
    assert_eq!(compile("chained", chained(390)), []);
    for (name, body) in [("too_nested", nested(70)), ("too_chained", chained(410))] {
        let errors = compile(name, body);
        assert!(errors.len() == 1 && errors[0].1.contains("too deep"), "{errors:?}");
    }
}
