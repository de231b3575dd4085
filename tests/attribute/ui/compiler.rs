//! Runs `rustc` on one file, against the library that this test was built with.

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// An error's line and message.
pub type Diagnostic = (u32, String);

pub fn files(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(Path::new("tests/attribute/ui").join(folder)).unwrap();
    entries.map(|entry| entry.unwrap().path()).collect()
}

pub struct Compiler {
    edition: &'static str,
    output: PathBuf,
    crates: Vec<(String, PathBuf)>,
}

fn dependencies() -> PathBuf {
    std::env::current_exe().unwrap().parent().unwrap().to_owned()
}

/// The newest build of `blockopt`. Builds with other features lie beside it, and serve as well.
fn library() -> PathBuf {
    let is_library = |entry: &std::fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().into_owned();
        name.starts_with("libblockopt-") && name.ends_with(".rlib")
    };
    let builds = std::fs::read_dir(dependencies()).unwrap().flatten().filter(is_library);
    builds.max_by_key(|entry| entry.metadata().unwrap().modified().unwrap()).unwrap().path()
}

impl Compiler {
    pub fn new(edition: &'static str) -> Self {
        Self::with(edition, "blockopt", "")
    }

    /// A crate whose manifest gives the library another name.
    pub fn renaming(name: &str) -> Self {
        Self::with("2024", name, &format!("[dependencies]\n{name} = {{ package = \"blockopt\" }}"))
    }

    fn with(edition: &'static str, name: &str, manifest: &str) -> Self {
        let output = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("ui-{name}-{edition}"));
        std::fs::create_dir_all(&output).unwrap();
        std::fs::write(output.join("Cargo.toml"), manifest).unwrap();
        Self { edition, output, crates: vec![(name.to_owned(), library())] }
    }

    /// Checks a file of `accepted/`, and lets later files use it as a crate.
    pub fn library(&mut self, name: &str) -> Vec<Diagnostic> {
        let errors = self.errors(Path::new(&format!("tests/attribute/ui/accepted/{name}.rs")));
        self.crates.push((name.to_owned(), self.output.join(format!("lib{name}.rmeta"))));
        errors
    }

    pub fn errors_in(&self, name: &str, source: &str) -> Vec<Diagnostic> {
        let file = self.output.join(format!("{name}.rs"));
        std::fs::write(&file, source).unwrap();
        self.errors(&file)
    }

    /// Gives the source on standard input, so that the macro has no file to read.
    pub fn errors_from_input(&self, source: &str) -> Vec<Diagnostic> {
        let file = self.output.join("input.rs");
        std::fs::write(&file, source).unwrap();
        self.run(Path::new("-"), std::fs::File::open(file).unwrap().into())
    }

    pub fn errors(&self, file: &Path) -> Vec<Diagnostic> {
        self.run(file, Stdio::null())
    }

    fn run(&self, file: &Path, input: Stdio) -> Vec<Diagnostic> {
        let mut command = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
        command.env("CARGO_MANIFEST_DIR", &self.output).arg(file).stdin(input);
        command.args(["--crate-type=lib", "--emit=metadata", "--error-format=json"]);
        command.args(["--edition", self.edition, "--out-dir"]).arg(&self.output);
        command.arg("-L").arg(format!("dependency={}", dependencies().display()));
        for (name, path) in &self.crates {
            command.arg("--extern").arg(format!("{name}={}", path.display()));
        }
        let output = command.output().unwrap();
        let text = String::from_utf8_lossy(&output.stderr);
        let errors: Vec<_> = text.lines().filter_map(error).collect();
        assert_eq!(output.status.success(), errors.is_empty(), "{text}");
        errors
    }
}

fn error(line: &str) -> Option<Diagnostic> {
    let diagnostic: Value = serde_json::from_str(line).ok()?;
    let place = diagnostic["spans"].as_array()?.iter().find(|span| span["is_primary"] == true)?;
    let line = place["line_start"].as_u64()? as u32;
    (diagnostic["level"] == "error")
        .then(|| Some((line, diagnostic["message"].as_str()?.to_owned())))?
}
