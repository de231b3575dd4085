//! Finds the name under which the user's crate depends on `blockopt`, and who else does.

use std::path::Path;
use toml::de::{DeTable, DeValue};

const LIBRARY: &str = "blockopt";

/// The name, if `Cargo.toml` renames the dependency.
pub fn renamed_library() -> Option<String> {
    let folder = std::env::var_os("CARGO_MANIFEST_DIR")?;
    let read = |folder: &Path| std::fs::read_to_string(folder.join("Cargo.toml")).ok();
    let own = read(Path::new(&folder))?;
    let above: Vec<_> = Path::new(&folder).ancestors().filter_map(read).collect();
    let is_build_script =
        std::env::var("CARGO_CRATE_NAME").is_ok_and(|it| it.starts_with("build_script_"));
    // A rename spells the package's name as a string.
    let may_rename =
        |text: &String| ['"', '\''].iter().any(|it| text.contains(&format!("{LIBRARY}{it}")));
    above.iter().any(may_rename).then(|| name_in(&own, &above, is_build_script))?
}

/// Whether the crate `name` depends on `blockopt`, if the lock file lists it.
pub fn may_have_marks(name: &str) -> Option<bool> {
    let folder = std::env::var_os("CARGO_MANIFEST_DIR")?;
    let read = |folder: &Path| std::fs::read_to_string(folder.join("Cargo.lock")).ok();
    let lock = Path::new(&folder).ancestors().find_map(read)?.replace('-', "_");
    let package =
        lock.split("[[package]]").find(|it| it.contains(&format!("name = \"{name}\"")))?;
    Some(['"', ' '].iter().any(|end| package.contains(&format!("\"{LIBRARY}{end}"))))
}

fn entry<'a, 'i>(table: &'a DeTable<'i>, key: &str) -> Option<&'a DeValue<'i>> {
    table.get(key).map(|value| value.get_ref())
}

fn table<'a, 'i>(outer: &'a DeTable<'i>, key: &str) -> Option<&'a DeTable<'i>> {
    entry(outer, key)?.as_table()
}

/// `above` holds the manifests that may be the workspace's, the nearest first.
fn name_in(manifest: &str, above: &[String], is_build_script: bool) -> Option<String> {
    let manifest = DeTable::parse(manifest).ok()?.into_inner();
    let mut above = above.iter().filter_map(|text| Some(DeTable::parse(text).ok()?.into_inner()));
    let root = above.find(|it| table(it, "workspace").is_some());
    let shared = root.as_ref().and_then(|root| table(table(root, "workspace")?, "dependencies"));
    let is_library = |list: &DeTable, name: &str| {
        let inherits = table(list, name).is_some_and(|it| entry(it, "workspace").is_some());
        let details = if inherits { shared } else { Some(list) }.and_then(|it| table(it, name));
        details.and_then(|it| entry(it, "package")?.as_str()).unwrap_or(name) == LIBRARY
    };
    let targets = table(&manifest, "target").into_iter().flat_map(|all| all.values());
    let scopes: Vec<_> =
        [&manifest].into_iter().chain(targets.filter_map(|it| it.get_ref().as_table())).collect();
    // A dependency is visible wherever a dev-dependency is, so it comes first.
    let kinds: &[&str] = match is_build_script {
        true => &["build-dependencies"],
        false => &["dependencies", "dev-dependencies"],
    };
    let lists = kinds.iter().flat_map(|kind| scopes.iter().filter_map(|scope| table(scope, kind)));
    let mut names = lists.flat_map(|list| list.keys().map(move |name| (list, name.get_ref())));
    let (_, name) = names.find(|(list, name)| is_library(list, name))?;
    (name != LIBRARY).then(|| name.replace('-', "_"))
}

#[cfg(test)]
mod tests {
    use super::name_in;

    #[test]
    fn every_spelling_of_a_rename_is_found() {
        let root = ["[workspace.dependencies]\nopt = { package = 'blockopt' }".to_owned()];
        for manifest in [
            "[dependencies]\nopt = { version = \"0.1\", package = \"blockopt\" }",
            "[dependencies]\nopt.package='blockopt' # shorter",
            "[dependencies]\nopt = { features = [\n'serde',\n], package = 'blockopt' }",
            "[dependencies]\nopt = {\n  path = 'a#b',\n  package = 'blockopt',\n}",
            "[target.x.dev-dependencies.opt]\nversion = \"0.1\"\npackage = \"blockopt\"",
            "[dependencies]\nopt.workspace = true",
        ] {
            assert_eq!(name_in(manifest, &root, false).as_deref(), Some("opt"), "{manifest}");
        }
    }

    #[test]
    fn a_rename_that_the_crate_does_not_see_is_ignored() {
        for other in
            ["dev-dependencies", "build-dependencies", "patch.crates-io", "package.metadata"]
        {
            let manifest =
                format!("[{other}]\nold.package = 'blockopt'\n[dependencies]\nblockopt = '1'");
            assert_eq!(name_in(&manifest, &[], false), None, "{manifest}");
            let in_script = name_in(&manifest, &[], true);
            assert_eq!(in_script.is_some(), other == "build-dependencies");
        }
    }
}
