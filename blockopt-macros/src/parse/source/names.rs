//! The user's own functions that a generated `name_vector` would clash with.
//!
//! An `impl` block may stand in any file, so they are all searched, as text and only once.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

/// A crate's root may lie in a folder that holds much else.
const MOST_ENTRIES: usize = 5_000;

thread_local! {
    static FOUND: RefCell<HashMap<PathBuf, HashSet<String>>> = RefCell::default();
}

/// Whether a Rust file under `folder` says `fn name`, for a name that ends in `_vector`.
pub fn is_declared_under(folder: &Path, name: &str) -> bool {
    FOUND.with_borrow_mut(|found| {
        found.entry(folder.to_owned()).or_insert_with(|| search(folder)).contains(name)
    })
}

fn search(folder: &Path) -> HashSet<String> {
    let (mut names, mut pending, mut budget) =
        (HashSet::new(), vec![Path::new(".").join(folder)], MOST_ENTRIES);
    while let Some(folder) = pending.pop() {
        for entry in std::fs::read_dir(folder).into_iter().flatten().flatten().take(budget) {
            let (path, name) = (entry.path(), entry.file_name());
            budget -= 1;
            if path.extension().is_some_and(|it| it == "rs") {
                let text = std::fs::read_to_string(path).unwrap_or_default();
                let is_letter = |c: char| c.is_alphanumeric() || c == '_';
                let words = text
                    .split("fn ")
                    .skip(1)
                    .filter_map(|rest| rest.split(|c| !is_letter(c)).next());
                names.extend(words.filter(|word| word.ends_with("_vector")).map(str::to_owned));
            } else if path.is_dir()
                && name != "target"
                && !name.as_encoded_bytes().starts_with(b".")
            {
                pending.push(path);
            }
        }
    }
    names
}
