//! How a subcommand shows its progress and ends, and the exit code for it.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressStyle};

pub const EXIT_CODES: &str =
    "Exit codes: 0 converged or done, 1 not converged, 2 bad usage, 3 output could not be written.";

pub enum Outcome {
    Done,
    NotConverged,
}

pub enum Failure {
    Usage(String),
    Output(String),
}

impl Outcome {
    pub fn from_convergence(converged: bool) -> Self {
        if converged { Self::Done } else { Self::NotConverged }
    }
}

impl From<blockopt::Error> for Failure {
    fn from(error: blockopt::Error) -> Self {
        Self::Usage(error.to_string())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Output(format!("cannot write the output: {error}"))
    }
}

pub fn unwritable(path: &Path, error: &dyn std::error::Error) -> Failure {
    Failure::Output(format!("cannot write {}: {error}", path.display()))
}

/// Finds out before the work, and without emptying a file that is there.
pub fn check_writable(path: &Path) -> Result<(), Failure> {
    let existed = path.symlink_metadata().is_ok();
    File::options().append(true).create(true).open(path).map_err(|e| unwritable(path, &e))?;
    if existed { Ok(()) } else { fs::remove_file(path).map_err(|e| unwritable(path, &e)) }
}

pub fn progress_bar(runs: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:40} {pos}/{len} runs  {msg}");
    ProgressBar::new(runs as u64).with_style(style.expect("the template is valid"))
}

pub fn exit_code(result: Result<Outcome, Failure>) -> ExitCode {
    let (code, message) = match result {
        Ok(Outcome::Done) => return ExitCode::SUCCESS,
        Ok(Outcome::NotConverged) => return ExitCode::from(1),
        Err(Failure::Usage(message)) => (2, message),
        Err(Failure::Output(message)) => (3, message),
    };
    eprintln!("error: {message}");
    ExitCode::from(code)
}

/// Drops output once its reader has gone, as `head` does, so that the work still finishes.
pub struct PipeSafe<W>(pub W);

impl<W: Write> Write for PipeSafe<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.0.write(bytes) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(bytes.len()),
            other => other,
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
