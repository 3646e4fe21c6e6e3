//! Files that appear whole or not at all.

mod identity;
#[cfg(windows)]
mod windows;

use std::fs::{self, File, OpenOptions};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::{Builder, NamedTempFile};

#[cfg(windows)]
use self::windows::rename;

const FOLDER_TRIES: usize = 10;

/// The drafts of this process. The lock is also held while one is made, or put in place.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A file in the making. It is written beside its destination and renamed on
/// [`commit`](Self::commit); dropping it leaves the destination as it was.
#[derive(Debug)]
pub struct Output {
    path: PathBuf,
    placing: Placing,
    draft: NamedTempFile,
    _listed: Listed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Placing {
    New,
    Replace,
    /// As `Replace` if the draft can stand in for the old file, and otherwise as `Overwrite`.
    Edit,
    /// The old file gets the draft's bytes.
    Overwrite,
}

/// A draft's entry in [`DRAFTS`].
#[derive(Debug)]
struct Listed(PathBuf);

impl Drop for Listed {
    fn drop(&mut self) {
        drafts().retain(|path| *path != self.0);
    }
}

fn drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Output {
    /// Starts a file. Call it before the work that fills it, to fail early.
    /// Unless `replace` is set, an existing file gives [`io::ErrorKind::AlreadyExists`].
    pub fn create(path: &Path, replace: bool) -> io::Result<Self> {
        Self::start(path, if replace { Placing::Replace } else { Placing::New })
    }

    /// Starts the next version of a file, which keeps its owner, its attributes and its hard
    /// links. Where a renamed draft would lose one of those, the file itself is overwritten,
    /// once the draft is whole and on the medium.
    pub fn edit(path: &Path) -> io::Result<Self> {
        Self::start(path, Placing::Edit)
    }

    fn start(path: &Path, mut placing: Placing) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        let names_file = path.file_name().is_some_and(|name| {
            path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes())
        });
        if !names_file || existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "it is not a regular file"));
        }
        #[cfg(windows)]
        let path = &windows::prepare(path, existing.as_ref(), placing)?;
        if placing == Placing::New && fs::symlink_metadata(path).is_ok() {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        // Replace the file that a link points to, not the link.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let mut drafts = drafts();
        // Opened by hand, so that the umask decides who may read it.
        let draft = Builder::new()
            .prefix(".halftrack-")
            .make_in(folder.unwrap_or(Path::new(".")), |draft| File::create_new(draft))?;
        drafts.push(draft.path().into());
        drop(drafts);
        let can_stand_in = existing.is_none_or(|old| identity::adopt(&draft, &path, &old));
        if placing == Placing::Edit && !can_stand_in {
            placing = Placing::Overwrite;
        }
        Ok(Self { path, placing, _listed: Listed(draft.path().into()), draft })
    }

    /// A second handle to the draft, for a writer that must own one.
    pub fn writer(&self) -> io::Result<File> {
        self.draft.as_file().try_clone()
    }

    /// Puts the file in place.
    pub fn commit(self) -> io::Result<()> {
        self.draft.as_file().sync_all()?;
        let _drafts = drafts();
        match self.placing {
            Placing::Overwrite => overwrite(&self.path, self.draft),
            placing => rename(self.draft, &self.path, placing),
        }
    }

    /// Makes a folder that counts as a draft for as long as the result lives.
    #[doc(hidden)]
    pub fn draft_folder(path: &Path) -> io::Result<Box<dyn Send + Sync>> {
        let mut drafts = drafts();
        fs::create_dir(path)?;
        drafts.push(path.into());
        Ok(Box::new(Listed(path.into())))
    }

    /// For a process that is being stopped: removes the drafts of all its threads, and then calls
    /// `end`. No file is half in place meanwhile, and no draft is started.
    pub fn abandon_all(end: impl FnOnce()) {
        let drafts = drafts();
        for draft in drafts.iter() {
            // Another thread may still be filling a folder.
            let _ = fs::remove_file(draft).is_ok()
                || (0..FOLDER_TRIES).any(|_| fs::remove_dir_all(draft).is_ok());
        }
        end();
    }
}

#[cfg(not(windows))]
fn rename(draft: NamedTempFile, path: &Path, placing: Placing) -> io::Result<()> {
    let is_new = placing == Placing::New;
    let placed = if is_new { draft.persist_noclobber(path) } else { draft.persist(path) };
    placed.map(drop).map_err(|failure| failure.error)
}

/// If this fails midway, the draft is the only whole version, and stays.
fn overwrite(path: &Path, mut draft: NamedTempFile) -> io::Result<()> {
    let mut file = OpenOptions::new().write(true).open(path)?;
    draft.rewind()?;
    let copied = io::copy(draft.as_file_mut(), &mut file);
    copied.and_then(|length| file.set_len(length)).and_then(|()| file.sync_all()).map_err(|error| {
        draft.disable_cleanup(true);
        let whole = draft.path().display();
        io::Error::other(format!("{error}; it may be damaged, and {whole} is its new version"))
    })
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.draft.as_file_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.draft.as_file_mut().flush()
    }
}
