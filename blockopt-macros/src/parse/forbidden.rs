//! The lints that may be forbidden where the attribute stands.

use crate::syntax::mentions;
use proc_macro2::TokenStream;
use std::cell::RefCell;

thread_local! {
    static FORBIDDEN: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// The names in every `forbid` that [`find`] has seen. `clippy` stands for any of its lints.
pub fn forbidden_lints() -> Vec<String> {
    FORBIDDEN.with_borrow(Clone::clone)
}

/// Reads the compiler's flags, which hold the manifest's lints, then this file and the modules that
/// may enclose it. A name too many does no harm, so the text is only searched.
pub fn find(item: &TokenStream) {
    let file =
        proc_macro::is_available().then(|| proc_macro::Span::call_site().local_file()).flatten();
    let flags: Vec<_> = std::env::args_os().filter_map(|flag| flag.into_string().ok()).collect();
    let roots = super::source::crate_roots();
    let modules = file.iter().flat_map(|file| file.ancestors());
    let modules = modules.flat_map(|path| [path.with_extension("rs"), path.join("mod.rs")]);
    let mut texts: Vec<_> =
        roots.chain(modules).filter_map(|it| std::fs::read_to_string(it).ok()).collect();
    texts.extend(mentions(item.clone(), &mut |name| name == "forbid").then(|| item.to_string()));
    let in_source = texts.iter().flat_map(|text| text.split("forbid").skip(1));
    let in_source =
        in_source.filter_map(|rest| rest.trim_start().strip_prefix('(')?.split(')').next());
    let joined =
        flags.iter().filter_map(|it| it.strip_prefix("--forbid=").or(it.strip_prefix("-F")));
    let apart =
        flags.windows(2).filter(|it| it[0] == "-F" || it[0] == "--forbid").map(|it| &*it[1]);
    let lists = in_source.chain(joined).chain(apart);
    let names =
        lists.flat_map(|list| list.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c)));
    FORBIDDEN.set(names.map(|name| name.replace('-', "_")).collect());
}
