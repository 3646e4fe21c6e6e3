//! The host's files: reading within a limit, and writing whole or not at all.

mod apart;
mod lock;

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use halftrack_disk::Output;
use serde::Serialize;

pub(crate) use self::apart::Roles;
pub use self::apart::{IGNORES_CASE, same_file};
pub use self::lock::ImageLock;
pub(crate) use self::lock::{Access, lock, lock_at_once, lock_to_replace};
use crate::{Context, Error, Explain, HostPath, Outcome, Result};

/// Nothing that fits a drive comes near this.
const SIZE_LIMIT: u64 = 64 << 20;

/// Reads a file that is no image.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    read_within(path, SIZE_LIMIT)
}

pub fn read_within(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let read = || {
        let file = File::open(path)?;
        let mut bytes = Vec::new();
        let small = file.metadata()?.len() <= limit
            && file.take(limit + 1).read_to_end(&mut bytes)? as u64 <= limit;
        if small { Ok(bytes) } else { Err(Error::TooLarge { limit }) }
    };
    read().explain(|| format!("cannot read {}", path.display()))
}

/// Starts a file, which appears only when it is committed.
pub fn create(path: &Path, force: bool) -> Result<Output> {
    if force {
        refuse_read_only(path)?;
    }
    Output::create(path, force).map_err(|error| cannot_write(path, error))
}

/// Fails now if a file could not be written later. No draft is left for a killed process to leak.
pub fn claim(path: &Path, force: bool) -> Result<()> {
    create(path, force).map(drop)
}

/// A file that has been written.
#[derive(Serialize)]
pub struct Saved {
    pub file: HostPath,
    pub bytes: usize,
}

impl Outcome for Saved {}

/// Writes a file, which appears only when it is whole.
pub fn save(path: &Path, bytes: &[u8], force: bool) -> Result<Saved> {
    fill(create(path, force)?, path, bytes)
}

fn fill(mut output: Output, path: &Path, bytes: &[u8]) -> Result<Saved> {
    let saved = output.write_all(bytes).and_then(|()| output.commit());
    saved.map_err(|error| cannot_write(path, error))?;
    Ok(Saved { file: path.into(), bytes: bytes.len() })
}

/// Gives a file its edited bytes, unless it is read-only. It keeps its mode, owner and links.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    refuse_read_only(path)?;
    fill(Output::edit(path).map_err(|error| cannot_write(path, error))?, path, bytes).map(drop)
}

/// Renaming a draft over a file would take no notice of its permissions.
pub(crate) fn refuse_read_only(path: &Path) -> Result<()> {
    let is_denied = || {
        let denial = OpenOptions::new().write(true).open(path).err().map(|error| error.kind());
        matches!(denial, Some(ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem))
    };
    match path.metadata() {
        Ok(it) if it.is_file() && (it.permissions().readonly() || is_denied()) => {
            Err(Error::ReadOnly(path.into()))
        }
        _ => Ok(()),
    }
}

/// Makes a folder, unless it is there.
pub fn make_folder(path: &Path) -> Result<()> {
    std::fs::create_dir_all(path).map_err(|error| cannot_write(path, error))
}

pub fn cannot_write(path: &Path, error: io::Error) -> Error {
    if error.kind() == ErrorKind::AlreadyExists {
        return Error::Exists(path.into());
    }
    let what = format!("cannot write {}", path.display());
    Error::Explained { what, source: Box::new(error.into()) }
}

/// The path for a file that a disk names, if it can be written.
pub fn inside(folder: &Path, name: &str, context: &Context) -> Result<PathBuf> {
    let path = if folder == Path::new(".") { name.into() } else { folder.join(name) };
    if path.is_symlink() {
        return Err(Error::Link(path));
    }
    context.files().writing([&path]).keep_apart()?;
    claim(&path, context.force).map(|()| path)
}
