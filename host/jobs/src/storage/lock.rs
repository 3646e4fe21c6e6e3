//! One job at a time on an image.
//!
//! A job locks the image before it loads it. It lets go while a question waits, since that may
//! be for ever, and goes on afterwards only if the image is still the same.

use std::fs::{File, OpenOptions};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use same_file::Handle;
use sha2::{Digest, Sha256};

use crate::{Context, Error, Result};

/// No job on an image takes nearly so long.
const PATIENCE: Duration = Duration::from_secs(30);
const TOLD_AFTER: Duration = Duration::from_secs(1);
const PAUSE: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// Beside other jobs that only look.
    Look,
    Change,
}

/// Where a job keeps its lock, so that its questions can let go of it.
#[derive(Clone, Default)]
pub struct ImageLock(Arc<Mutex<Option<Held>>>);

struct Held {
    path: PathBuf,
    access: Access,
    /// None if there is no such file, or no lock to be had on its file system.
    _file: Option<File>,
}

/// Lets go of the lock when it is dropped.
pub(crate) struct Locked<'a>(&'a ImageLock);

impl Drop for Locked<'_> {
    fn drop(&mut self) {
        self.0.replace(None);
    }
}

impl ImageLock {
    fn replace(&self, held: Option<Held>) -> Option<Held> {
        std::mem::replace(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner), held)
    }

    /// Lets other jobs have the image while `wait` runs. Fails if one has changed it.
    pub(crate) async fn lend(
        &self,
        context: &Context,
        wait: impl Future<Output = Result<()>>,
    ) -> Result<()> {
        let Some(held) = self.replace(None) else { return wait.await };
        let (path, access, before) = (held.path.clone(), held.access, digest(&held.path));
        drop(held);
        wait.await?;
        self.replace(Some(Held::take(&path, access, context).await?));
        if digest(&path) == before { Ok(()) } else { Err(Error::ChangedMeanwhile(path)) }
    }
}

/// Waits until no other job is in the way.
pub(crate) async fn lock<'a>(
    path: &Path,
    access: Access,
    context: &'a Context,
) -> Result<Locked<'a>> {
    let path = crate::disk::file_of(path);
    context.image_lock.replace(Some(Held::take(path, access, context).await?));
    Ok(Locked(&context.image_lock))
}

/// Keeps other jobs from a file for as long as the result lives, and fails if one has it.
pub(crate) fn lock_at_once(path: &Path) -> Result<Option<File>> {
    try_lock(path, Access::Change).map_err(|InUse| Error::InUse(path.into()))
}

/// The same, but waits for the other job. One that has the image loaded would put that back.
pub(crate) fn lock_to_replace(path: &Path) -> Result<Option<File>> {
    let start = Instant::now();
    loop {
        match lock_at_once(path) {
            Err(_) if start.elapsed() < PATIENCE => std::thread::sleep(PAUSE),
            result => return result,
        }
    }
}

impl Held {
    async fn take(path: &Path, access: Access, context: &Context) -> Result<Self> {
        let (start, mut is_told) = (Instant::now(), false);
        loop {
            if let Ok(file) = try_lock(path, access) {
                return Ok(Self { path: path.into(), access, _file: file });
            }
            if start.elapsed() > PATIENCE {
                return Err(Error::InUse(path.into()));
            }
            if start.elapsed() > TOLD_AFTER && !std::mem::replace(&mut is_told, true) {
                context.notice(format_args!(
                    "Waiting for another program to leave {}.",
                    path.display()
                ));
            }
            tokio::select! {
                () = context.user.cancelled() => return Err(Error::Interrupted(None)),
                () = tokio::time::sleep(PAUSE) => {}
            }
        }
    }
}

struct InUse;

fn try_lock(path: &Path, access: Access) -> Result<Option<File>, InUse> {
    if !path.is_file() {
        return Ok(None);
    }
    // Over NFS, only a file that is open for writing can be had alone.
    let opened = OpenOptions::new().read(true).write(access == Access::Change).open(path);
    let Ok(file) = opened.or_else(|_| File::open(path)) else { return Ok(None) };
    let locked = lock_file(&file, access);
    // The job before may have put a new file in this one's place since it was opened.
    let is_replaced = || {
        let ours = file.try_clone().and_then(Handle::from_file).ok()?;
        Some(ours != Handle::from_path(path).ok()?)
    };
    match locked {
        Ok(false) => Ok(None),
        Ok(true) if is_replaced() != Some(true) => Ok(Some(file)),
        _ => Err(InUse),
    }
}

/// Locks a file until it is closed. Says whether its file system has locks.
#[cfg(not(windows))]
fn lock_file(file: &File, access: Access) -> Result<bool, InUse> {
    use fs4::{FileExt, TryLockError};

    let locked = match access {
        Access::Look => FileExt::try_lock_shared(file),
        Access::Change => FileExt::try_lock(file),
    };
    match locked {
        Err(TryLockError::WouldBlock) => Err(InUse),
        locked => Ok(locked.is_ok()),
    }
}

/// Windows lets nobody else read or write the bytes that are locked, not even the job itself
/// through another handle. So the lock is on one byte far beyond the end of any file.
#[cfg(windows)]
#[expect(unsafe_code, reason = "the standard library and fs4 lock only whole files")]
fn lock_file(file: &File, access: Access) -> Result<bool, InUse> {
    use std::os::windows::io::AsRawHandle;

    use windows_sys::Win32::Foundation::ERROR_LOCK_VIOLATION;
    use windows_sys::Win32::Storage::FileSystem::{
        LOCKFILE_EXCLUSIVE_LOCK, LOCKFILE_FAIL_IMMEDIATELY, LockFileEx,
    };
    use windows_sys::Win32::System::IO::OVERLAPPED;

    let alone = if access == Access::Change { LOCKFILE_EXCLUSIVE_LOCK } else { 0 };
    let (flags, mut place) = (alone | LOCKFILE_FAIL_IMMEDIATELY, OVERLAPPED::default());
    place.Anonymous.Anonymous.OffsetHigh = 1 << 30;
    // SAFETY: the handle is open and synchronous, so `place` is not used after the call.
    if unsafe { LockFileEx(file.as_raw_handle(), flags, 0, 1, 0, &raw mut place) } != 0 {
        return Ok(true);
    }
    let code = std::io::Error::last_os_error().raw_os_error().map(i32::cast_unsigned);
    if code == Some(ERROR_LOCK_VIOLATION) { Err(InUse) } else { Ok(false) }
}

/// Of the file and of its records, which hold the errors of some images.
fn digest(path: &Path) -> Vec<u8> {
    let mut hash = Sha256::new();
    let all = std::iter::once(path.into()).chain(crate::disk::record::paths_beside(path));
    for path in all.filter(|path| path.is_file()) {
        let _ = File::open(path).and_then(|mut file| std::io::copy(&mut file, &mut hash));
    }
    hash.finalize().to_vec()
}
