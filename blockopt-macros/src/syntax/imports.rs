//! What a name was imported as, where a function stands.
//!
//! A macro is shown only its own item, so this reads the source file, where there is one.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Block, ItemUse, UseTree};

/// Put into the source, whose tokens have no positions, before the body.
const HERE: &str = "__body_here";

/// The names that one block or module declares.
#[derive(Default)]
struct Names {
    /// Each with the path that it means. That of a function is empty.
    single: Vec<(String, Vec<String>)>,
    /// The paths before `::*`.
    globs: Vec<Vec<String>>,
    is_module: bool,
}

/// The scopes around a function's statements, from the innermost outwards.
pub struct Imports(Vec<Names>);

impl Imports {
    /// `matters` says from the file's text whether its tokens are worth reading.
    pub fn around(body: &Block, matters: impl Fn(&str) -> bool) -> Self {
        let mut scopes = vec![Names::default()];
        scopes[0].read(body.to_token_stream(), true);
        if let Some(tokens) = marked_source(body.brace_token.span.open(), matters) {
            enclosing(tokens, true, &mut scopes);
        }
        Self(scopes)
    }

    /// The paths that `name` may mean: those that it is imported by, or else one for each glob.
    pub fn meanings(&self, name: &str) -> Vec<Vec<String>> {
        let mut guesses = Vec::new();
        for scope in &self.0 {
            let named = scope.single.iter().filter(|(own, _)| own == name);
            let paths = Vec::from_iter(named.map(|(_, path)| path.clone()));
            if paths == [["super", name]] {
                continue;
            } else if !paths.is_empty() {
                return paths;
            }
            let globs =
                scope.globs.iter().filter(|glob| glob.first().is_some_and(|it| it != "std"));
            guesses.extend(globs.map(|glob| [&glob[..], &[name.to_owned()]].concat()));
            // A block's glob may hide what is further out.
            let is_last = match scope.is_module {
                true => !scope.globs.iter().any(|glob| *glob == ["super"]),
                false => !guesses.is_empty(),
            };
            if is_last {
                break;
            }
        }
        guesses
    }
}

fn marked_source(place: Span, matters: impl Fn(&str) -> bool) -> Option<TokenStream> {
    let place = proc_macro::is_available().then(|| place.unwrap())?;
    let file = place.local_file().filter(|file| file.extension().is_some_and(|it| it != "md"))?;
    let text = std::fs::read_to_string(file).ok().filter(|text| matters(text))?;
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    let line = text.split_inclusive('\n').take(place.line().checked_sub(1)?).map(str::len).sum();
    let (column, _) = text[line..].char_indices().nth(place.column().checked_sub(1)?)?;
    let (before, after) = text.split_at(line + column);
    after.starts_with('{').then(|| format!("{before} {HERE} {after}").parse().ok())?
}

/// Adds the scopes that hold the body, and returns whether `tokens` are one.
fn enclosing(tokens: TokenStream, is_module: bool, scopes: &mut Vec<Names>) -> bool {
    let list = Vec::from_iter(tokens.clone());
    let holds = list.iter().enumerate().any(|(at, token)| match token {
        TokenTree::Group(group) => {
            enclosing(group.stream(), at >= 2 && is_word(&list[at - 2], "mod"), scopes)
        }
        other => is_word(other, HERE),
    });
    if holds {
        let mut names = Names { is_module, ..Names::default() };
        names.read(tokens, false);
        scopes.push(names);
    }
    holds
}

fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(name) if name == word)
}

impl Names {
    fn read(&mut self, tokens: TokenStream, also_nested: bool) {
        let list = Vec::from_iter(tokens);
        for (at, token) in list.iter().enumerate() {
            match token {
                TokenTree::Group(group) if also_nested || group.delimiter() == Delimiter::None => {
                    self.read(group.stream(), also_nested);
                }
                TokenTree::Ident(name) if at > 0 && is_word(&list[at - 1], "fn") => {
                    self.single.push((name.to_string(), Vec::new()));
                }
                _ if is_word(token, "use") => {
                    let is_end =
                        |it: &TokenTree| matches!(it, TokenTree::Punct(it) if it.as_char() == ';');
                    let item = list[at..].split_inclusive(is_end).next().unwrap_or_default();
                    if let Ok(item) = syn::parse2::<ItemUse>(item.iter().cloned().collect()) {
                        self.add(&item.tree, &[]);
                    }
                }
                _ => {}
            }
        }
    }

    fn add(&mut self, tree: &UseTree, prefix: &[String]) {
        let to = |name: &syn::Ident| [prefix, &[name.to_string()]].concat();
        match tree {
            UseTree::Path(path) => self.add(&path.tree, &to(&path.ident)),
            UseTree::Name(name) if name.ident == "self" => {
                self.single.extend(prefix.last().map(|last| (last.clone(), prefix.to_vec())));
            }
            UseTree::Name(name) => self.single.push((name.ident.to_string(), to(&name.ident))),
            UseTree::Rename(name) => self.single.push((name.rename.to_string(), to(&name.ident))),
            UseTree::Glob(_) => self.globs.push(prefix.to_vec()),
            UseTree::Group(group) => group.items.iter().for_each(|tree| self.add(tree, prefix)),
        }
    }
}
