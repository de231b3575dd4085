//! Reads a checkpoint, and replaces one so that a crash leaves either the old file or the new.

use std::fs::{self, File, Metadata};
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

/// The new file gets the permissions of the old, before anything is in it.
pub(super) fn replace(path: &Path, sections: &Sections) -> io::Result<()> {
    let path = follow_links(path)?;
    let mut partial = PathBuf::from(&path);
    partial.as_mut_os_string().push(".partial");
    // One that a crash has left may have other permissions, or be open elsewhere.
    let _ = fs::remove_file(&partial);
    let mut file = create_like(&partial, fs::metadata(&path).ok())?;
    let written = file.write_all(&sections.encode()).and_then(|()| file.sync_all());
    drop(file);
    written.and_then(|()| fs::rename(&partial, &path)).inspect_err(|_| {
        let _ = fs::remove_file(&partial);
    })?;
    sync_folder(&path)
}

/// Where `path` leads, whether or not a file is there yet. A link must stay a link.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    /// As many as Linux follows.
    const MAX_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

#[cfg(unix)]
fn create_like(path: &Path, old: Option<Metadata>) -> io::Result<File> {
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};

    let Some(old) = old else { return File::create_new(path) };
    let file = File::options().write(true).create_new(true).mode(old.mode() & 0o700).open(path)?;
    // Only root may give a file away, and some file systems have neither owners nor modes.
    let _ = fchown(&file, Some(old.uid()), Some(old.gid()))
        .or_else(|_| fchown(&file, None, Some(old.gid())));
    let _ = file.set_permissions(old.permissions());
    Ok(file)
}

#[cfg(not(unix))]
fn create_like(path: &Path, _: Option<Metadata>) -> io::Result<File> {
    File::create_new(path)
}

/// A rename outlasts a power cut only once its folder is on disk: see fsync(2).
fn sync_folder(path: &Path) -> io::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    match File::open(folder.unwrap_or(Path::new("."))).and_then(|folder| folder.sync_all()) {
        // Not every system lets a folder be opened or synced.
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::PermissionDenied | ErrorKind::InvalidInput | ErrorKind::Unsupported
            ) =>
        {
            Ok(())
        }
        outcome => outcome,
    }
}
