//! Outlines a file from its tokens, which need not parse: a macro's body is read like any block.

use super::{Declaration, Entry, Kind, Mark, Scope, Source, Use};
use crate::parse::context::{labelled, LABEL};
use crate::syntax::mentions;
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use std::path::PathBuf;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{Expr, Token, UseTree};

/// Attributes that leave an item as it is.
const INERT: &str = "cfg doc inline allow expect warn deny must_use derive repr cold track_caller \
    non_exhaustive deprecated macro_use rustfmt serde";

/// The part of an item that has been read.
#[derive(Default)]
struct Head {
    attributes: Vec<Group>,
    tokens: Vec<TokenTree>,
    words: Vec<String>,
}

impl Head {
    fn push(&mut self, token: TokenTree) {
        let is_word = matches!(token, TokenTree::Ident(_) | TokenTree::Punct(_));
        self.words.push(if is_word { token.to_string() } else { String::new() });
        self.tokens.push(token);
    }

    /// The position of the word that says what the item is.
    fn keyword(&self) -> Option<usize> {
        let is_qualifier = |at: usize| match self.words[at].as_str() {
            "const" => self.words.get(at + 1).is_some_and(|it| it == "fn" || it == "unsafe"),
            word => ["", "pub", "unsafe", "async", "extern"].contains(&word),
        };
        (0..self.words.len()).find(|&at| !is_qualifier(at))
    }

    /// Whether braces that come next end the item.
    fn ends_with_braces(&self) -> bool {
        let Some(at) = self.keyword() else { return true };
        match self.words[at].as_str() {
            "use" | "type" | "const" | "static" => false,
            // Braces among generic arguments hold a constant.
            "impl" | "trait" | "fn" | "struct" | "enum" => {
                let count = |word: &str| self.words.iter().filter(|it| *it == word).count();
                let arrows = self.words.windows(2).filter(|it| it == &["-", ">"]).count();
                count("<") + arrows <= count(">")
            }
            _ => true,
        }
    }

    fn mark(&self) -> Mark {
        let is_ours = |it: &Group| mentions(it.stream(), &mut |name| name == "differentiable");
        let is_inert = |it: &Group| {
            let name = it.stream().into_iter().next().map(|first| first.to_string());
            INERT.split_ascii_whitespace().any(|inert| name.as_deref() == Some(inert))
        };
        match &self.attributes {
            all if all.iter().any(is_ours) => Mark::Present,
            all if all.iter().all(is_inert) => Mark::Absent,
            _ => Mark::Unknown,
        }
    }

    fn text(&self) -> String {
        without_labels(&TokenStream::from_iter(self.tokens.iter().cloned()).to_string())
    }
}

fn without_labels(text: &str) -> String {
    let mut parts = text.split(LABEL);
    let first = parts.next();
    first.into_iter().chain(parts.map(|it| it.trim_start_matches(char::is_numeric))).collect()
}

impl Source {
    pub(super) fn of(path: PathBuf, text: &str) -> Self {
        let mut source = Self { path, ..Self::default() };
        source.read(labelled(text).parse().unwrap_or_default(), None, Kind::Module);
        source
    }

    /// Adds a scope, and returns its index.
    fn read(&mut self, tokens: TokenStream, parent: Option<usize>, kind: Kind) -> usize {
        let scope = self.scopes.len();
        self.scopes.push(Scope { parent, kind, ..Scope::default() });
        let (mut head, mut tokens) = (Head::default(), tokens.into_iter().peekable());
        while let Some(token) = tokens.next() {
            match &token {
                TokenTree::Ident(word) => {
                    let word = word.to_string();
                    if let Some(start) = word.strip_prefix(LABEL).and_then(|it| it.parse().ok()) {
                        self.attributes.insert(start, scope);
                        continue;
                    }
                    self.note_use(&word, &head.words, tokens.peek());
                }
                TokenTree::Punct(punct) if punct.as_char() == '#' => {
                    let is_inner = tokens.next_if(|it| it.to_string() == "!").is_some();
                    let attribute = tokens.next_if(|it| matches!(it, TokenTree::Group(_)));
                    if let (Some(TokenTree::Group(attribute)), false) = (attribute, is_inner) {
                        head.attributes.push(attribute);
                    }
                    continue;
                }
                TokenTree::Punct(punct) if punct.as_char() == ';' => {
                    self.declare(std::mem::take(&mut head), None, scope);
                    continue;
                }
                TokenTree::Group(body)
                    if body.delimiter() == Delimiter::Brace && head.ends_with_braces() =>
                {
                    self.declare(std::mem::take(&mut head), Some(body), scope);
                    continue;
                }
                TokenTree::Group(group) => self.read_inner(group, scope),
                _ => {}
            }
            head.push(token);
        }
        scope
    }

    /// Reads brackets, and keeps a scope for them only if they hold anything of note.
    fn read_inner(&mut self, group: &Group, parent: usize) {
        let attributes = self.attributes.len();
        let scope = self.read(group.stream(), Some(parent), Kind::Block);
        let is_empty = self.scopes[scope].entries.is_empty() && self.attributes.len() == attributes;
        if is_empty && scope + 1 == self.scopes.len() {
            self.scopes.pop();
        }
    }

    fn declare(&mut self, head: Head, body: Option<&Group>, scope: usize) {
        let at = head.keyword().unwrap_or(head.words.len());
        let word = |offset: usize| head.words.get(at + offset).map_or("", String::as_str);
        let (is_public, mark) = (head.words.first().is_some_and(|it| it == "pub"), head.mark());
        let mut read = |kind: Kind| body.map(|body| self.read(body.stream(), Some(scope), kind));
        let declaration = match word(0) {
            "mod" => Some(Declaration::Module(read(Kind::Module))),
            "trait" => read(Kind::Trait { header: head.text(), mark }).map(Declaration::Trait),
            "impl" => read(Kind::Impl { header: head.text(), mark }).and(None),
            "type" => Some(Declaration::Alias(format!("{};", head.text()).into())),
            "struct" | "enum" => Some(Declaration::Type { is_generic: word(2) == "<" }),
            "const" | "static" => Some(Declaration::Constant),
            "fn" => {
                read(Kind::Block);
                let attributes: String =
                    head.attributes.iter().map(|it| format!("#{it}")).collect();
                let body = body.map_or(";".to_owned(), |body| without_labels(&body.to_string()));
                Some(Declaration::Function(format!("{attributes} {} {body}", head.text()).into()))
            }
            "use" => {
                if let Ok(item) = syn::parse_str::<syn::ItemUse>(&format!("{};", head.text())) {
                    let prefix = Vec::from_iter(item.leading_colon.map(|_| String::new()));
                    self.scopes[scope].import(&item.tree, prefix, is_public);
                }
                None
            }
            _ => {
                body.into_iter().for_each(|body| self.read_inner(body, scope));
                None
            }
        };
        let name = word(1).to_owned();
        let entry = declaration.map(|declaration| Entry { name, is_public, mark, declaration });
        self.scopes[scope].entries.extend(entry);
    }

    fn note_use(&mut self, word: &str, before: &[String], next: Option<&TokenTree>) {
        let (prefix, kind) = word.rsplit_once('_').map_or((None, word), |it| (Some(it.0), it.1));
        let (name, is_member) = match (prefix, before) {
            _ if kind != "objective" && kind != "vector" => return,
            (Some(name), [.., last]) if last == "." || last == ":" => (name, true),
            (None, [.., name, _, last]) if last == ":" => (&**name, false),
            _ => return,
        };
        let list = match next {
            Some(TokenTree::Group(list)) if list.delimiter() == Delimiter::Parenthesis => {
                Punctuated::<Expr, Token![,]>::parse_terminated.parse2(list.stream()).ok()
            }
            _ => None,
        };
        let arguments =
            list.map(|list| list.iter().map(|it| quote::quote!(#it).to_string()).collect());
        let is_vector = kind == "vector";
        // A field may have such a name.
        if !is_vector || !is_member || matches!(next, Some(TokenTree::Group(_))) {
            self.uses.push(Use { name: name.to_owned(), is_member, is_vector, arguments });
        }
    }
}

impl Scope {
    fn import(&mut self, tree: &UseTree, mut path: Vec<String>, is_public: bool) {
        let (last, rename) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(&step.tree, path, is_public);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|it| self.import(it, path.clone(), is_public));
            }
            UseTree::Glob(_) => return self.globs.push((path, is_public)),
            UseTree::Name(it) => (&it.ident, None),
            UseTree::Rename(it) => (&it.ident, Some(it.rename.to_string())),
        };
        path.extend((last != "self").then(|| last.to_string()));
        let name = rename.or(path.last().cloned()).unwrap_or_default();
        let declaration = Declaration::Import(path);
        self.entries.push(Entry { name, is_public, mark: Mark::Unknown, declaration });
    }
}
