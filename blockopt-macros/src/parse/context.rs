//! What surrounds the attribute in its source file.
//!
//! A macro is shown only its own item, and a function without `self` looks the same in a module
//! and in an `impl` block. The source file tells them apart. Where it cannot be read, the option
//! `associated` does.
//!
//! The compiler's own lexer reads the file. Its tokens have no positions, so a label is first put
//! before each attribute.

use super::source::Place;
use crate::syntax::mentions;
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub(super) const LABEL: &str = "__attribute_at_";

/// The block that holds an item.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Block {
    /// A module or a function, or anything at all if there is no source.
    #[default]
    Other,
    Impl,
    TraitImpl,
    Trait,
}

#[derive(Clone, Default)]
pub struct Context {
    pub block: Block,
    /// The names in the `derive`s above the attribute, which the compiler has removed by now.
    pub derives: Option<Vec<String>>,
    /// The file's type aliases without parameters, each with the name of the type that it means.
    pub aliases: Rc<HashMap<String, String>>,
    /// The types that the file both declares and implements `Drop` for.
    pub with_drop: Vec<String>,
    /// The names that the enclosing module declares beside a glob import, and no block may hide.
    pub beside_glob: Rc<Vec<String>>,
    /// Its scope in the crate's source.
    pub place: Option<Place>,
}

#[derive(Default)]
struct Outline {
    text: String,
    attributes: HashMap<usize, Context>,
    aliases: Rc<HashMap<String, String>>,
    declared: Vec<String>,
    with_drop: Vec<String>,
}

impl Context {
    /// That of the attribute which is being expanded.
    pub fn here() -> Self {
        thread_local!(static LAST: RefCell<Outline> = RefCell::default());
        let site = proc_macro::is_available().then(proc_macro::Span::call_site);
        let Some((file, text, at)) = site.and_then(position) else { return Self::default() };
        let Some(start) = attribute_around(&text, at) else { return Self::default() };
        LAST.with_borrow_mut(|outline| {
            if outline.text != text {
                *outline = Outline::of(text);
            }
            Self { place: Place::of_label(&file, start), ..outline.at(start) }
        })
    }

    /// That of the call of `objective!` which holds `span`.
    pub fn of_call(span: proc_macro2::Span) -> Self {
        let place = position(span.unwrap()).and_then(|(file, text, at)| {
            Place::of_label(&file, call_starts(&text).filter(|&start| start <= at).last()?)
        });
        Self { place, ..Self::default() }
    }
}

/// A source file as the compiler reads it.
pub(super) fn text_of(file: &Path) -> Option<String> {
    let text = std::fs::read_to_string(file).ok()?;
    Some(text.trim_start_matches('\u{feff}').replace("\r\n", "\n"))
}

/// The file that holds `span`, its text, and the offset in that.
fn position(span: proc_macro::Span) -> Option<(PathBuf, String, usize)> {
    let file = span.local_file().filter(|file| file.extension().is_some_and(|it| it != "md"))?;
    let text = text_of(&file)?;
    let at = offset(&text, span.line(), span.column())?;
    Some((file, text, at))
}

/// The offset of a position that counts from 1.
fn offset(text: &str, line: usize, column: usize) -> Option<usize> {
    let before: usize = text.split_inclusive('\n').take(line.checked_sub(1)?).map(str::len).sum();
    Some(before + text[before..].char_indices().nth(column.checked_sub(1)?)?.0)
}

/// The text with a label before each attribute, and before the brackets of each `objective!`.
pub(super) fn labelled(text: &str) -> String {
    let mut starts = Vec::from_iter(attribute_starts(text).chain(call_starts(text)));
    starts.sort_unstable();
    let (mut labelled, mut copied) = (String::new(), 0);
    for at in starts {
        labelled += &format!("{} {LABEL}{at} ", &text[copied..at]);
        copied = at;
    }
    labelled + &text[copied..]
}

fn call_starts(text: &str) -> impl Iterator<Item = usize> + '_ {
    text.match_indices("objective!").map(|(at, name)| at + name.len())
}

/// The offsets at which an attribute may start. A raw string's closing `#` starts none.
fn attribute_starts(text: &str) -> impl DoubleEndedIterator<Item = usize> + '_ {
    let starts = |&at: &usize| {
        text[at + 1..].trim_start().starts_with('[') && !text[..at].ends_with(['"', '#'])
    };
    text.match_indices('#').map(|(at, _)| at).filter(starts)
}

/// The start of the attribute that holds the offset `at`.
fn attribute_around(text: &str, at: usize) -> Option<usize> {
    let start = attribute_starts(text).rfind(|&start| start <= at)?;
    (!text[start..at].contains(']')).then_some(start)
}

impl Outline {
    fn of(text: String) -> Self {
        let labelled = labelled(&text);
        let mut outline = Self { text, ..Self::default() };
        outline.read_module(labelled.parse().unwrap_or_default());
        outline
    }

    fn at(&self, start: usize) -> Context {
        let context = self.attributes.get(&start).cloned().unwrap_or_default();
        let with_drop = self.with_drop.iter().filter(|it| self.declared.contains(it)).cloned();
        Context { aliases: self.aliases.clone(), with_drop: with_drop.collect(), ..context }
    }

    fn read_module(&mut self, tokens: TokenStream) {
        let Level { attributes, names, has_glob } = self.read(tokens, Block::Other);
        let names = Rc::new(if has_glob { names } else { Vec::new() });
        for start in attributes {
            self.attributes.entry(start).or_default().beside_glob = names.clone();
        }
    }

    fn read(&mut self, tokens: TokenStream, block: Block) -> Level {
        let (mut header, mut level) = (Header::default(), Level::default());
        for token in tokens {
            let word = match &token {
                TokenTree::Group(_) | TokenTree::Literal(_) => String::new(),
                other => other.to_string(),
            };
            if let Some(start) = word.strip_prefix(LABEL).and_then(|at| at.parse().ok()) {
                // A macro's `$attributes` may hold any `derive`.
                let derives =
                    header.words.iter().all(|word| word != "$").then(|| header.derives.clone());
                self.attributes.insert(start, Context { block, derives, ..Context::default() });
                level.attributes.push(start);
            } else if let TokenTree::Group(group) = token {
                let is_body = group.delimiter() == Delimiter::Brace && header.angles == 0;
                if header.words.last().is_some_and(|word| word == "#") {
                    header.note_attribute(group.stream());
                }
                let is_import =
                    header.words.iter().any(|word| word == "use") && !header.is_function();
                if is_import {
                    level.note_import(group.stream());
                } else if is_body && header.words.iter().rev().nth(1).is_some_and(|it| it == "mod")
                {
                    self.read_module(group.stream());
                } else if is_body && header.block != Block::Other {
                    level.attributes.extend(self.read(group.stream(), header.block).attributes);
                } else {
                    self.read(group.stream(), Block::Other);
                }
                if is_body {
                    header = Header::default();
                }
            } else if word == ";" {
                Rc::make_mut(&mut self.aliases).extend(std::mem::take(&mut header).alias());
            } else {
                match &header.words[..] {
                    [.., last] if last == "fn" => level.names.push(word.clone()),
                    words if words.iter().any(|it| it == "use") && !header.is_function() => {
                        level.note_import(token.into());
                    }
                    [.., last] if last == "struct" || last == "enum" => {
                        self.declared.push(word.clone())
                    }
                    [.., name, last] if name == "Drop" && last == "for" => {
                        self.with_drop.push(word.clone())
                    }
                    _ => {}
                }
                header.push(word);
            }
        }
        level
    }
}

/// What one block holds, with the attributes in its `impl` blocks and traits.
#[derive(Default)]
struct Level {
    attributes: Vec<usize>,
    names: Vec<String>,
    has_glob: bool,
}

impl Level {
    fn note_import(&mut self, tokens: TokenStream) {
        let text = tokens.to_string();
        self.has_glob |= text.contains('*');
        let names = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        self.names.extend(names.map(str::to_owned));
    }
}

/// The part of an item that has been read, without what is in brackets.
#[derive(Default)]
struct Header {
    words: Vec<String>,
    derives: Vec<String>,
    block: Block,
    /// The open `<` of an `impl` or a trait. Braces inside those hold a constant.
    angles: usize,
}

impl Header {
    fn is_function(&self) -> bool {
        self.words.iter().any(|word| word == "fn")
    }

    fn push(&mut self, word: String) {
        let has = |names: &[&str]| self.words.iter().any(|word| names.contains(&word.as_str()));
        let is_open = self.block != Block::Other;
        match word.as_str() {
            "impl" if !is_open && !has(&["fn", "let", "=", ":"]) => self.block = Block::Impl,
            "trait" => self.block = Block::Trait,
            "for" if self.block == Block::Impl && self.angles == 0 && !has(&["where", "dyn"]) => {
                self.block = Block::TraitImpl;
            }
            "<" if is_open => self.angles += 1,
            ">" if self.words.last().is_none_or(|last| last != "-") => {
                self.angles = self.angles.saturating_sub(1);
            }
            _ => {}
        }
        self.words.push(word);
    }

    fn note_attribute(&mut self, attribute: TokenStream) {
        if mentions(attribute.clone(), &mut |name| name == "derive") {
            mentions(attribute, &mut |name| {
                self.derives.push(name.to_string());
                false
            });
        }
    }

    /// `(V, Vector3)` for `type V = na::Vector3<f64>`.
    fn alias(self) -> Option<(String, String)> {
        let at = self.words.iter().position(|word| word == "type")?;
        let [name, equals, meant @ ..] = &self.words[at + 1..] else { return None };
        let meant = meant.iter().take_while(|word| *word != "<").last()?;
        (equals == "=").then(|| (name.clone(), meant.clone()))
    }
}

#[cfg(test)]
mod tests {
    use super::{attribute_around, offset, Block, Context, Outline};

    fn context(before: &str, after: &str) -> Context {
        let text = format!("{before}\n #[cfg_attr(all(), it)] fn f() {{}} {after}");
        let start = attribute_around(&text, offset(&text, before.lines().count() + 1, 20).unwrap())
            .unwrap();
        Outline::of(text).at(start)
    }

    #[test]
    fn only_the_innermost_block_counts() {
        for (before, after, block) in [
            ("use a::b; #[allow(x)] impl<'a> M<'a> { fn f() { }", "}", Block::Impl),
            ("fn outer() { impl M<[f64; 2]> { const C: u8 = 1;", "}}", Block::Impl),
            ("impl M<{ N + 1 }, fn() -> u8> where for<'a> &'a T: A {", "}", Block::Impl),
            ("unsafe impl<F: for<'a> Fn(&'a u8)> A<{ 2 }> for M {", "}", Block::TraitImpl),
            ("pub(crate) trait A<T = u8>: B {", "}", Block::Trait),
            ("impl M { fn f() {", "}}", Block::Other),
            ("impl M { }", "", Block::Other),
            ("fn f() -> impl Sized {", "}", Block::Other),
        ] {
            assert_eq!(context(before, after).block, block, "{before}");
        }
    }

    #[test]
    fn brackets_in_comments_and_literals_do_not_count() {
        let noise = r##"fn f() { ('}', '\'', "}\"}", br#"}"}"#[0]); /* /* */ } */ } // } #[a]"##;
        assert_eq!(context(&format!("/// fn\nimpl M {{ {noise}"), "}").block, Block::Impl);
        assert_eq!(context("// impl M {\nmod m {", "}").block, Block::Other);
    }

    #[test]
    fn derives_and_aliases_are_found() {
        let found = context("pub type V = na::Vector3<f64>; #[derive(Clone)] #[doc = \"\"]", "");
        assert!(found.derives.unwrap().contains(&"Clone".to_owned()));
        assert_eq!(found.aliases["V"], "Vector3");
        assert_eq!(context("#[derive(Clone)] struct A;", "").derives, Some(Vec::new()));
    }
}
