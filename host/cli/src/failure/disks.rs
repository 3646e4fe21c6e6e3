//! What to try when a disk does not go with a file, a drive or a job.

use halftrack_drive::CapturesError;
use halftrack_jobs::disk::{DiskError, DiskKind};

const MOVE_FILES: &str = "`get --all` and `put` move files between kinds of disk";

pub fn hint(error: &DiskError) -> Option<String> {
    let hint = match error {
        DiskError::IsCaptures(_) => "`halftrack convert` makes an image of them",
        DiskError::InArchive(_) | DiskError::OnlyRead(..) | DiskError::WithinFile(_) => {
            "`halftrack convert` makes an image that can be changed"
        }
        DiskError::SeveralDisks(file, names) | DiskError::NoSuchDisk(file, _, names) => {
            &match names.first() {
                Some(first) => format!("name one, as in {}/{first}", file.display()),
                None => format!("name only {}", file.display()),
            }
        }
        DiskError::NoImageInArchive | DiskError::Archive(_) => {
            "unpack it with another program, or download it again"
        }
        DiskError::OtherKind(_, DiskKind::Commodore(geometry)) => {
            &format!("use a .{} image; {MOVE_FILES}", geometry.extension().to_lowercase())
        }
        DiskError::OtherKind(..)
        | DiskError::CannotHold(..)
        | DiskError::UnlikeKinds(_)
        | DiskError::OtherDrive(..) => MOVE_FILES,
        DiskError::CapturesExist(_) => "choose another name; --resume carries on from it",
        DiskError::Captures(CapturesError::Full) => {
            "read into new captures without --resume; `halftrack merge` combines the two"
        }
        DiskError::OtherDisks(_) => "`halftrack compare` shows how they differ",
        DiskError::OneHead(_) => &format!("use a .d64 image for the first side; {MOVE_FILES}"),
        DiskError::NoAppleFields => {
            "read a Commodore diskette to .d64, and a protected one to .woz over the parallel cable"
        }
        DiskError::ReservedInLabel => "format without them, and then use `halftrack label`",
        DiskError::CannotSenseChange(_) => {
            "use two drives with --to or --to-bridge, or `halftrack read` and then `halftrack write`"
        }
        DiskError::NoSecondDiskette => {
            "press Enter once the diskette is changed, or use two drives with --to"
        }
        DiskError::FaultImpossible(..) => {
            "`halftrack scan` shows what is there; nothing was changed"
        }
        DiskError::OtherMounted(..) => {
            "mount an image of that kind, as with `halftrack cmd cd:NAME.D81`"
        }
        DiskError::DosWritesNoErrors => {
            "use a 1541 or 1571 with another transfer than dos, or give an image the error with -i"
        }
        DiskError::WouldBeRemade(_) => "keep a copy of it; then --insist writes anyway",
        DiskError::ShiftedAway(..) => {
            "`halftrack convert` it to an image of sectors, and write to that"
        }
        DiskError::RewriteRisk(_) => {
            "save the diskette with `halftrack read`; then --insist rewrites it anyway"
        }
        _ => return None,
    };
    Some(hint.into())
}
