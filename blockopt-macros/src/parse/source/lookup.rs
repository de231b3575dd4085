//! Finds what a path means, through imports and globs.

use super::{Declaration, Entry, Kind, Place};

/// Globs may form cycles, and each is tried for each name.
const MOST_STEPS: usize = 2_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Namespace {
    Types,
    Values,
}

pub enum Found {
    /// An item of this crate, and the scope that declares it.
    Own(Place, Entry),
    /// The path of an item of another crate.
    Foreign(Vec<String>),
}

/// The names in a path. A leading `::` is an empty one.
pub fn names_of(path: &syn::Path) -> Vec<String> {
    let names = path.segments.iter().map(|segment| segment.ident.to_string());
    path.leading_colon.map(|_| String::new()).into_iter().chain(names).collect()
}

#[derive(Default)]
struct Search {
    open: Vec<(Place, String)>,
    steps: usize,
}

impl Place {
    pub fn resolve(&self, path: &[String], namespace: Namespace) -> Option<Found> {
        Search::default().path(self, path, namespace)
    }

    /// The item of this crate that a path means.
    pub fn item(&self, path: &syn::Path, namespace: Namespace) -> Option<(Self, Entry)> {
        match self.resolve(&names_of(path), namespace)? {
            Found::Own(place, entry) => Some((place, entry)),
            Found::Foreign(_) => None,
        }
    }

    /// The scopes whose names are visible here, the innermost first.
    pub fn visible(&self) -> impl Iterator<Item = Self> {
        let outer = |it: &Self| {
            it.scope().parent.filter(|_| it.scope().kind != Kind::Module).map(|at| it.at(at))
        };
        let scopes = std::iter::successors(Some(self.clone()), outer);
        scopes.filter(|it| matches!(it.scope().kind, Kind::Module | Kind::Block))
    }

    /// The paths of other crates whose every name is imported here.
    pub fn foreign_globs(&self) -> Vec<Vec<String>> {
        let globs = self.visible().flat_map(|place| {
            let paths = place.scope().globs.iter();
            Vec::from_iter(
                paths.map(|(path, _)| Search::default().import(&place, path, Namespace::Types)),
            )
        });
        globs
            .filter_map(|it| if let Found::Foreign(path) = it? { Some(path) } else { None })
            .collect()
    }
}

impl Search {
    fn path(&mut self, from: &Place, path: &[String], namespace: Namespace) -> Option<Found> {
        let (name, modules) = path.split_last()?;
        if modules.is_empty() {
            return from.visible().find_map(|scope| self.name(&scope, name, namespace, from));
        }
        match self.module(from, modules)? {
            Ok(module) => self.name(&module, name, namespace, from),
            Err(foreign) => Some(Found::Foreign([foreign, vec![name.clone()]].concat())),
        }
    }

    /// Like `path`, but a lone name may be a crate.
    fn import(&mut self, from: &Place, path: &[String], namespace: Namespace) -> Option<Found> {
        let is_crate = matches!(path, [name] if name.starts_with(char::is_lowercase) && !["self", "super", "crate"].contains(&&**name));
        self.path(from, path, namespace).or(is_crate.then(|| Found::Foreign(path.to_vec())))
    }

    /// A module of this crate, or else the path of another's.
    fn module(&mut self, from: &Place, path: &[String]) -> Option<Result<Place, Vec<String>>> {
        let (name, outer) = path.split_last()?;
        Some(match name.as_str() {
            "" => Err(Vec::new()),
            "crate" => Ok(from.crate_root()?),
            "self" => Ok(from.module()),
            "super" if outer.is_empty() => Ok(from.modules().nth(1)?),
            "super" => Ok(self.module(from, outer)?.ok()?.modules().nth(1)?),
            _ => match self.import(from, path, Namespace::Types)? {
                Found::Own(place, entry) => Ok(place.enter(&entry)?),
                Found::Foreign(path) => Err(path),
            },
        })
    }

    /// Looks in one scope, on behalf of code in `from`.
    fn name(
        &mut self,
        scope: &Place,
        name: &str,
        namespace: Namespace,
        from: &Place,
    ) -> Option<Found> {
        let question = (scope.clone(), name.to_owned());
        self.steps += 1;
        if self.steps > MOST_STEPS || self.open.contains(&question) {
            return None;
        }
        self.open.push(question);
        let is_visible =
            |is_public: bool| is_public || from.modules().any(|it| it == scope.module());
        let named = Vec::from_iter(
            scope.entries().iter().filter(|it| it.name == name && it.is_in(namespace)),
        );
        let found = match &named[..] {
            [] => scope.scope().globs.iter().filter(|it| is_visible(it.1)).find_map(|(path, _)| {
                let module = self.module(scope, path)?.ok()?;
                self.name(&module, name, namespace, scope)
            }),
            all => chosen(all).filter(|it| is_visible(it.is_public)).and_then(|entry| match &entry
                .declaration
            {
                Declaration::Import(path) => self.import(scope, path, namespace),
                _ => Some(Found::Own(scope.clone(), entry.clone())),
            }),
        };
        self.open.pop();
        found
    }
}

/// The entry that a name means. Where `cfg` chooses a precision, only `f64` has derivatives.
fn chosen<'e>(entries: &[&'e Entry]) -> Option<&'e Entry> {
    let says = |entry: &Entry, word: &str| matches!(&entry.declaration, Declaration::Alias(text) if text.contains(word));
    match *entries {
        [only] => Some(only),
        [a, b] => [(a, b), (b, a)].into_iter().find_map(|(double, single)| {
            (says(double, "f64") && says(single, "f32")).then_some(double)
        }),
        _ => None,
    }
}

impl Entry {
    fn is_in(&self, namespace: Namespace) -> bool {
        match self.declaration {
            Declaration::Import(_) => true,
            Declaration::Function(_) | Declaration::Constant => namespace == Namespace::Values,
            _ => namespace == Namespace::Types,
        }
    }
}
