//! Telling a blank diskette from a read, or from the error that ended it.

use halftrack_disk::{DosError, Status};
use halftrack_drive::Error::{Dos, NothingRecorded};

use crate::Error;
use crate::whole_disk::Readout;

/// Through DOS, a blank diskette is one whose every sector has no sync mark.
pub fn is_blank(read: &Readout) -> bool {
    let is_blank = |status| matches!(status, Status::Bad(DosError::NoSync) | Status::NotRead);
    !read.disk.has_tracks() && read.disk.sectors().values().all(|it| is_blank(it.status))
}

pub fn finds_nothing(error: &Error) -> bool {
    match error {
        Error::Drive(Dos(status)) => status.code == 21,
        error => matches!(error, Error::Drive(NothingRecorded { .. })),
    }
}
