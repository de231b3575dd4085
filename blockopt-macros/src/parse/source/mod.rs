//! What the crate's source declares around an attribute.
//!
//! A macro sees no types, but it can read the files. They say what an alias means, and whether a
//! name is marked. Whatever they do not settle is left to the compiler, so every answer may be
//! "unknown".

mod files;
mod lookup;
mod names;
mod scan;

pub use files::crate_roots;
pub use lookup::{names_of, Found, Namespace};

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// The outline of one file. It holds text, since tokens do not outlive an expansion.
#[derive(Default)]
struct Source {
    path: PathBuf,
    /// The first is the file itself.
    scopes: Vec<Scope>,
    /// The scope of the attribute at each offset.
    attributes: HashMap<usize, usize>,
    uses: Vec<Use>,
}

#[derive(Default)]
struct Scope {
    parent: Option<usize>,
    kind: Kind,
    entries: Vec<Entry>,
    /// The paths before a `*`, and whether each is public.
    globs: Vec<(Vec<String>, bool)>,
}

#[derive(Default, PartialEq)]
enum Kind {
    #[default]
    Module,
    Block,
    Trait {
        header: String,
        mark: Mark,
    },
    Impl {
        header: String,
        mark: Mark,
    },
}

/// Whether an item has `#[differentiable]`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Present,
    Absent,
    /// It has an attribute that may mean anything.
    Unknown,
}

#[derive(Clone)]
pub struct Entry {
    pub name: String,
    pub is_public: bool,
    pub mark: Mark,
    pub declaration: Declaration,
}

#[derive(Clone, PartialEq)]
pub enum Declaration {
    /// With its text.
    Alias(Rc<str>),
    /// With its text, and the attributes in that.
    Function(Rc<str>),
    Import(Vec<String>),
    /// With its scope, unless it has a file.
    Module(Option<usize>),
    Trait(usize),
    Type {
        is_generic: bool,
    },
    Constant,
}

/// A mention of `name::objective` or of `name_objective`, or of the same with `vector`.
pub struct Use {
    pub name: String,
    pub is_member: bool,
    pub is_vector: bool,
    /// The text of each argument, if it is called.
    pub arguments: Option<Vec<String>>,
}

/// A scope in the crate's source.
#[derive(Clone)]
pub struct Place {
    source: Rc<Source>,
    scope: usize,
}

impl PartialEq for Place {
    fn eq(&self, other: &Self) -> bool {
        self.scope == other.scope && self.source.path == other.source.path
    }
}

impl Place {
    /// That of the attribute or the macro's brackets that start at the offset `start` of `file`.
    pub fn of_label(file: &Path, start: usize) -> Option<Self> {
        let source = files::read(file)?;
        Some(Self { scope: *source.attributes.get(&start)?, source })
    }

    fn scope(&self) -> &Scope {
        &self.source.scopes[self.scope]
    }

    /// Another scope of the same file.
    pub fn at(&self, scope: usize) -> Self {
        Self { source: self.source.clone(), scope }
    }

    pub fn entries(&self) -> &[Entry] {
        &self.scope().entries
    }

    pub fn function(&self, name: &str) -> Option<&Entry> {
        let is_function = |it: &&Entry| matches!(it.declaration, Declaration::Function(_));
        self.entries().iter().filter(is_function).find(|it| it.name == name)
    }

    /// The mentions of objectives in this file.
    pub fn uses(&self) -> &[Use] {
        &self.source.uses
    }

    /// Every function of this name in the file.
    pub fn functions_named<'a>(
        &'a self,
        name: &'a str,
    ) -> impl Iterator<Item = (Self, Entry)> + 'a {
        let scopes = (0..self.source.scopes.len()).map(|scope| self.at(scope));
        scopes.filter_map(|place| place.function(name).cloned().map(|entry| (place, entry)))
    }

    /// Whether this file or another of the crate may declare a function whose name ends in `_vector`.
    pub fn may_have_function(&self, name: &str) -> bool {
        let root = || self.crate_root().unwrap_or_else(|| self.clone());
        self.functions_named(name).next().is_some()
            || root()
                .source
                .path
                .parent()
                .is_some_and(|folder| names::is_declared_under(folder, name))
    }

    /// If this is an `impl` block or a trait, its mark.
    pub fn mark(&self) -> Option<Mark> {
        match self.scope().kind {
            Kind::Impl { mark, .. } | Kind::Trait { mark, .. } => Some(mark),
            _ => None,
        }
    }

    /// If this is an `impl` block, that block with its types alone.
    pub fn block(&self) -> Option<syn::ItemImpl> {
        let Kind::Impl { header, .. } = &self.scope().kind else { return None };
        let types = self.entries().iter().filter_map(|entry| match &entry.declaration {
            Declaration::Alias(text) => Some(&**text),
            _ => None,
        });
        syn::parse_str(&format!("{header} {{ {} }}", types.collect::<String>())).ok()
    }

    /// Every `impl` block of the file.
    pub fn blocks(&self) -> impl Iterator<Item = (Self, syn::ItemImpl)> + '_ {
        let scopes = (0..self.source.scopes.len()).map(|scope| self.at(scope));
        scopes.filter_map(|place| place.block().map(|block| (place, block)))
    }

    /// The marked `impl` blocks that stand directly in this scope.
    pub fn marked_blocks(&self) -> impl Iterator<Item = syn::ItemImpl> + '_ {
        let is_here = |it: &Self| it.scope().parent == Some(self.scope);
        self.blocks()
            .filter(move |(it, _)| is_here(it) && it.mark() == Some(Mark::Present))
            .map(|it| it.1)
    }

    /// The inside of the trait `path`, and its mark.
    pub fn members_of_trait(&self, path: &syn::Path) -> Option<(Self, Mark)> {
        match self.item(path, Namespace::Types)? {
            (place, Entry { declaration: Declaration::Trait(scope), mark, .. }) => {
                Some((place.at(scope), mark))
            }
            _ => None,
        }
    }

    /// If this is a trait, that trait without its members.
    pub fn trait_header(&self) -> Option<syn::ItemTrait> {
        let Kind::Trait { header, .. } = &self.scope().kind else { return None };
        syn::parse_str(&format!("{header} {{}}")).ok()
    }
}
