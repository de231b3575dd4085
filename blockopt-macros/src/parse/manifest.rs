//! Finds the name under which the user's crate depends on `blockopt`.

use std::path::Path;

/// The name, if `Cargo.toml` renames the dependency.
pub fn renamed_library() -> Option<String> {
    let folder = std::env::var_os("CARGO_MANIFEST_DIR")?;
    let read = |folder: &Path| std::fs::read_to_string(folder.join("Cargo.toml")).ok();
    let own = read(Path::new(&folder))?;
    let inherited = || {
        let name =
            Path::new(&folder).ancestors().skip(1).find_map(|above| rename_in(&read(above)?))?;
        own.lines()
            .any(|line| key_of(line) == name || table_of(line) == Some(&name))
            .then_some(name)
    };
    let name = rename_in(&own).or_else(|| own.contains("workspace").then(inherited)?)?;
    Some(name.replace('-', "_"))
}

/// The dependency that has `package = "blockopt"`, in any of TOML's three spellings.
fn rename_in(manifest: &str) -> Option<String> {
    let mut table = None;
    for line in manifest.lines().filter_map(|line| line.split('#').next()) {
        table = table_of(line).or(table);
        let compact = line.replace([' ', '\t'], "").replace('\'', "\"");
        if compact.contains("package=\"blockopt\"") {
            let key = key_of(line);
            return if key == "package" { table } else { Some(key) }.map(str::to_owned);
        }
    }
    None
}

fn key_of(line: &str) -> &str {
    line.split(['=', '.']).next().unwrap_or("").trim().trim_matches('"')
}

/// `name` for `[dependencies.name]`.
fn table_of(line: &str) -> Option<&str> {
    line.trim().strip_prefix('[')?.strip_suffix(']')?.rsplit('.').next()
}

#[cfg(test)]
mod tests {
    use super::rename_in;

    #[test]
    fn every_spelling_of_a_rename_is_found() {
        for manifest in [
            "[dependencies]\nopt = { version = \"0.1\", package = \"blockopt\" }",
            "[dependencies]\nopt.package='blockopt' # shorter",
            "[target.x.dev-dependencies.opt]\nversion = \"0.1\"\npackage = \"blockopt\"",
        ] {
            assert_eq!(rename_in(manifest).as_deref(), Some("opt"));
        }
        let unchanged =
            "blockopt = \"0.1\"\n# opt.package = \"blockopt\"\nc.package = \"blockopt-core\"";
        assert_eq!(rename_in(unchanged), None);
    }
}
