//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile};

/// A file in the making. It is written beside its destination and renamed on
/// [`commit`](Self::commit); dropping it leaves the destination as it was.
#[derive(Debug)]
pub struct Output {
    path: PathBuf,
    replace: bool,
    draft: NamedTempFile,
}

impl Output {
    /// Starts a file. Call it before the work that fills it, to fail early.
    /// Unless `replace` is set, an existing file gives [`io::ErrorKind::AlreadyExists`].
    pub fn create(path: &Path, replace: bool) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        let names_file = path.file_name().is_some_and(|name| {
            path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes())
        });
        if !names_file || existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "it is not a regular file"));
        }
        if !replace && fs::symlink_metadata(path).is_ok() {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        // Replace the file that a link points to, not the link.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        // Opened by hand, so that the umask decides who may read it.
        let draft = Builder::new()
            .prefix(".halftrack-")
            .make_in(folder.unwrap_or(Path::new(".")), |draft| File::create_new(draft))?;
        if let Some(existing) = existing {
            // Some file systems have no permissions to set.
            let _ = draft.as_file().set_permissions(existing.permissions());
        }
        Ok(Self { path, replace, draft })
    }

    /// A second handle to the draft, for a writer that must own one.
    pub fn writer(&self) -> io::Result<File> {
        self.draft.as_file().try_clone()
    }

    /// Puts the file in place.
    pub fn commit(self) -> io::Result<()> {
        self.draft.as_file().sync_all()?;
        let placed = if self.replace {
            self.draft.persist(&self.path)
        } else {
            self.draft.persist_noclobber(&self.path)
        };
        placed.map(drop).map_err(|failure| failure.error)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.draft.as_file_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.draft.as_file_mut().flush()
    }
}
