//! Reads a checkpoint, and replaces one so that a crash leaves either the old file or the new.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use super::format::{HEADER, Sections, check_header};

/// Returns `None` if there is no such file. The error completes "the checkpoint ...".
pub(super) fn read(path: &Path) -> Result<Option<Sections>, String> {
    let unreadable = |error: io::Error| format!("cannot be read: {error}");
    let length = match fs::metadata(path) {
        Ok(metadata) if metadata.is_file() => metadata.len(),
        Ok(_) => return Err("is not a regular file".to_owned()),
        Err(e) if matches!(e.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        Err(error) => return Err(unreadable(error)),
    };
    let mut file = File::open(path).map_err(unreadable)?;
    let mut bytes = Vec::new();
    (&file).take(HEADER as u64).read_to_end(&mut bytes).map_err(unreadable)?;
    check_header(&bytes, length)?;
    file.read_to_end(&mut bytes).map_err(unreadable)?;
    Sections::decode(&bytes).map(Some)
}

pub(super) fn replace(path: &Path, sections: &Sections) -> io::Result<()> {
    // A link keeps pointing at the checkpoint, and is not itself replaced.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let mut partial = PathBuf::from(&path);
    partial.as_mut_os_string().push(".partial");
    let written = File::create(&partial).and_then(|mut file| {
        file.write_all(&sections.encode())?;
        file.sync_all()
    });
    written.and_then(|()| fs::rename(&partial, &path)).inspect_err(|_| {
        let _ = fs::remove_file(&partial);
    })
}
