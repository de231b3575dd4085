//! Leads from a module to its file, and from a file to the module that declares it.

use super::{Declaration, Entry, Kind, Mark, Place, Source};
use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// The files that the compiler was started on.
pub fn crate_roots() -> impl Iterator<Item = PathBuf> {
    let flags = std::env::args_os().map(PathBuf::from);
    flags.filter(|flag| flag.extension().is_some_and(|it| it == "rs"))
}

pub(super) fn read(file: &Path) -> Option<Rc<Source>> {
    type Stamp = (Option<std::time::SystemTime>, u64);
    thread_local!(static READ: RefCell<HashMap<PathBuf, (Stamp, Rc<Source>)>> = RefCell::default());
    let path = file.canonicalize().ok()?;
    // An editor's process outlives changes to the file.
    let stamp = path.metadata().map(|it| (it.modified().ok(), it.len())).ok()?;
    READ.with_borrow_mut(|read| {
        if read.get(&path).is_none_or(|(known, _)| *known != stamp) {
            let source = Source::of(path.clone(), &crate::parse::context::text_of(&path)?);
            read.insert(path.clone(), (stamp, source.into()));
        }
        Some(read[&path].1.clone())
    })
}

fn top_of(file: &Path) -> Option<Place> {
    Some(Place { source: read(file)?, scope: 0 })
}

impl Place {
    /// The module that holds this scope, or is it.
    pub(super) fn module(&self) -> Self {
        match (&self.scope().kind, self.scope().parent) {
            (Kind::Module, _) | (_, None) => self.clone(),
            (_, Some(parent)) => self.at(parent).module(),
        }
    }

    /// The inside of a module that this scope declares.
    pub(super) fn enter(&self, entry: &Entry) -> Option<Self> {
        match entry.declaration {
            Declaration::Module(Some(scope)) => Some(self.at(scope)),
            Declaration::Module(None) if entry.mark == Mark::Absent => {
                let folders = self.folders().into_iter().map(|folder| folder.join(&entry.name));
                let mut files = folders.flat_map(|it| [it.with_extension("rs"), it.join("mod.rs")]);
                files.find_map(|file| top_of(&file))
            }
            _ => None,
        }
    }

    /// Where this module's own modules may have their files.
    fn folders(&self) -> Vec<PathBuf> {
        let file = &self.source.path;
        match self.scope().parent.and_then(|_| self.declaration()) {
            None => {
                [file.with_extension("")].into_iter().chain(file.parent().map(Into::into)).collect()
            }
            Some((outer, entry)) => outer.folders().iter().map(|it| it.join(&entry.name)).collect(),
        }
    }

    /// The `mod` item of this module, and the scope that has it.
    pub(super) fn declaration(&self) -> Option<(Self, Entry)> {
        let find = |outer: Self, name: Option<&str>| {
            let mut entries = outer.entries().iter().filter(|it| name.is_none_or(|n| n == it.name));
            let entry = entries.find(|it| match name {
                Some(_) => outer.enter(it).as_ref() == Some(self),
                None => it.declaration == Declaration::Module(Some(self.scope)),
            });
            entry.cloned().map(|entry| (outer, entry))
        };
        if let Some(parent) = self.scope().parent {
            return find(self.at(parent), None);
        }
        let file = &self.source.path;
        let own = if file.ends_with("mod.rs") { file.parent()? } else { file };
        let (name, folder) = (own.file_stem()?.to_str()?, own.parent()?);
        let beside = ["mod.rs", "lib.rs", "main.rs"].map(|it| folder.join(it));
        let files = crate_roots().chain([folder.with_extension("rs")]).chain(beside);
        let outers = files.filter_map(|it| top_of(&it)).filter(|it| it != self);
        outers.into_iter().find_map(|outer| find(outer, Some(name)))
    }

    /// This scope's module, and each that encloses it.
    pub(super) fn modules(&self) -> impl Iterator<Item = Self> {
        // Two files could declare each other.
        const DEEPEST: usize = 64;
        let outer = |module: &Self| Some(module.declaration()?.0.module());
        std::iter::successors(Some(self.module()), outer).take(DEEPEST)
    }

    pub(super) fn crate_root(&self) -> Option<Self> {
        crate_roots().find_map(|file| top_of(&file)).or_else(|| self.modules().last())
    }

    /// A path by which this scope can name the module `target`. It is empty for its own.
    pub fn route(&self, target: &Self) -> Option<Vec<String>> {
        let own = Vec::from_iter(self.modules());
        let (mut names, mut is_public) = (Vec::new(), true);
        for module in target.modules() {
            if let Some(steps) = own.iter().position(|it| *it == module) {
                let start = match steps {
                    0 => Vec::from_iter((!names.is_empty()).then(|| "self".to_owned())),
                    _ => vec!["super".to_owned(); steps],
                };
                return Some(start.into_iter().chain(names.into_iter().rev()).collect());
            }
            let (outer, entry) = module.declaration().filter(|_| is_public)?;
            (outer.scope().kind == Kind::Module).then_some(())?;
            is_public = entry.is_public;
            names.push(entry.name);
        }
        None
    }
}
