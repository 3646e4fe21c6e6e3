//! What to try after an error, in the terms of the command line.

use std::error::Error as _;
use std::io::{self, ErrorKind};

use halftrack_apple::dos::VTOC;
use halftrack_disk::ImageError;
use halftrack_disk::fs::FsError;
use halftrack_disk::petscii::FileError;
use halftrack_drive::port::PortError;
use halftrack_drive::trace::TraceError;
use halftrack_drive::{CableFault, Error as DriveError};
use halftrack_jobs::Error;
use halftrack_jobs::identify::dat::DatError;

use super::invocation::Invocation;

const PERMISSION: &str = if cfg!(target_os = "linux") {
    "install the udev rule, then unplug the bridge and plug it in again:
       halftrack bridges --udev-rule | sudo tee /etc/udev/rules.d/70-halftrack.rules
       sudo udevadm control --reload
       For a Halftrack bridge over SSH, also join the group dialout, and log in again."
} else {
    "give your user permission to read and write the device"
};

const HOLDS_DATA: &str = "the disk may have a format of its own; on a copy, --insist overwrites it";

pub fn hint(error: &Error, invocation: &Invocation) -> Option<String> {
    invocation.fit(&for_any_command(error, invocation)?)
}

/// For an error that is only part of a result.
pub fn usual_hint(error: &Error) -> Option<String> {
    for_any_command(error, &Invocation::default())
}

fn for_any_command(error: &Error, invocation: &Invocation) -> Option<String> {
    let hint = match error.root() {
        Error::Drive(error) => transfer_hint(error, invocation).or_else(|| drive_hint(error)),
        Error::Port(error) => Some(port_hint(error)),
        Error::Trace(error) => trace_hint(error),
        Error::Image(error) => image_hint(error),
        Error::AppleImage(error) => Some(apple_image_hint(error)),
        Error::Fs(error) => volume_hint(error),
        Error::AppleFs(error) => Some(apple_volume_hint(error)),
        Error::Text(error) => Some(text_hint(error)),
        Error::Io(error) => file_hint(error),
        Error::Refused(refusal) => return super::refusals::hint(refusal),
        Error::Disk(error) => return super::disks::hint(error),
        Error::Collection(error) => super::collections::hint(error),
        Error::TooLarge { .. } => Some("check the file's name"),
        Error::Dat(DatError::Unknown | DatError::NoneWithin) => {
            Some("name a .dat or .xml file, or a ZIP archive or a folder that holds some")
        }
        Error::Dat(_) => Some("download it again"),
        Error::Declined => Some("answer y to go on"),
        Error::NobodyToAsk(_) => Some("add --yes"),
        Error::Exists(_) => Some("choose another name, or replace it with --force"),
        Error::InUse(_) => Some("wait for the other program to finish, or close it"),
        Error::ChangedMeanwhile(_) => Some("run the command again"),
        Error::ReadOnly(_) => Some("work on a copy, or make it writable"),
        _ => None,
    };
    let mut causes = std::iter::successors(error.root().source(), |&cause| cause.source());
    let hint = hint.or_else(|| causes.find_map(cause_hint));
    let parts: Vec<&str> = hint.into_iter().chain(report_hint(error, invocation)).collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}

/// For failures of the link, which the first remedy may not cure.
fn report_hint(error: &Error, invocation: &Invocation) -> Option<&'static str> {
    use DriveError::{CodeStopped, Garbled, Io, NoAnswer, NotABridge, Overrun, Silent, Timeout};
    match (error.root(), error.of_drive()) {
        (_, Some(DriveError::Unreliable)) if invocation.command != "selftest" => Some(
            "`halftrack selftest` measures the margins, and `halftrack report` writes a file \
             for a bug report",
        ),
        (Error::Port(PortError::Failed(..)), _)
        | (_, Some(Io(_) | Silent | Garbled | Overrun | NotABridge))
        | (_, Some(Timeout(_) | NoAnswer | CodeStopped)) => {
            Some("if it keeps failing, `halftrack report` writes a file for a bug report")
        }
        _ => None,
    }
}

fn trace_hint(error: &TraceError) -> Option<&'static str> {
    Some(match error {
        TraceError::NotATrace | TraceError::Damaged(_) => {
            "use a file from --trace FILE.trace or from `halftrack report`, as it was written"
        }
        TraceError::Version(_) => "use the release that made it",
        TraceError::Withheld(_) => "record the command with --trace FILE.trace, which keeps it all",
        TraceError::Unopened(_) => return None,
        _ => "give the command that was recorded, with the same options and files",
    })
}

fn cause_hint(cause: &(dyn std::error::Error + 'static)) -> Option<&'static str> {
    (cause.downcast_ref().and_then(drive_hint))
        .or_else(|| cause.downcast_ref().and_then(image_hint))
        .or_else(|| cause.downcast_ref().and_then(volume_hint))
        .or_else(|| cause.downcast_ref().map(text_hint))
        .or_else(|| cause.downcast_ref().and_then(file_hint))
}

fn port_hint(error: &PortError) -> &'static str {
    match error {
        PortError::Denied(_) => PERMISSION,
        PortError::Busy(_) => "wait for the other program to finish, or close it",
        PortError::NoBridge { bootloaders: 0 } => {
            "plug one in, name an image with -i, or see it work without one: `halftrack demo`"
        }
        PortError::NoBridge { .. } => "make it a bridge with `halftrack flash FILE.uf2`",
        PortError::Driver(_) => "give it the WinUSB driver with Zadig",
        PortError::Xum1541Bootloader => {
            "unplug it and plug it in again; if it stays there, install its firmware with \
             OpenCBM's xum1541cfg"
        }
        PortError::Several(_) => "give one of these to --bridge, or put it in HALFTRACK_BRIDGE",
        _ => "`halftrack bridges` lists the bridges that are attached",
    }
}

/// Where what helps depends on the transfer that was asked for, and on those that the job can use.
fn transfer_hint(error: &DriveError, invocation: &Invocation) -> Option<&'static str> {
    let can_use_dos = invocation.works_through_dos() && !invocation.insists_on_dos;
    Some(match error {
        DriveError::Unreliable if can_use_dos => {
            "use a shorter cable, with fewer devices on it, or --transfer dos"
        }
        DriveError::Unsupported(_) if invocation.insists_on_code && can_use_dos => {
            "leave out --transfer, so that one is chosen that this drive has"
        }
        DriveError::OtherLayout(_) if invocation.command == "erase" => {
            "`halftrack format` wipes such a disk"
        }
        DriveError::NeedsFastTransfer if invocation.insists_on_dos => match &*invocation.command {
            "read" | "write" | "verify" => "use a .d64 image, or leave out --transfer dos",
            _ => "leave out --transfer dos",
        },
        DriveError::NeedsFastTransfer if !can_use_dos => {
            "use a 1541 or 1571; if this is one, use a shorter cable"
        }
        // Its --tracks says how many to format, and it needs nothing on them.
        DriveError::NothingRecorded { .. } if invocation.command == "format" => {
            "insert a diskette, label up, and close the door"
        }
        _ => return None,
    })
}

fn drive_hint(error: &DriveError) -> Option<&'static str> {
    Some(match error {
        DriveError::Io(_) | DriveError::Silent => "check the USB cable, and run the command again",
        DriveError::NotABridge => "`halftrack bridges` lists the bridges that are attached",
        DriveError::Version(_) | DriveError::OldFirmware => {
            "use a program and a firmware of the same release; `halftrack flash` installs firmware"
        }
        DriveError::Garbled | DriveError::Overrun => "use another USB cable or port, without a hub",
        DriveError::Unpowered => "switch on every drive on the bus, or unplug those that are off",
        DriveError::Held(_) => {
            "switch on every drive; `halftrack reset`, and then `halftrack doctor`"
        }
        DriveError::NoDrive => {
            "check that the drive is switched on and its IEEE-488 or serial cable plugged in"
        }
        DriveError::NoUnit(_) => "`halftrack detect` lists the drives; choose one with --unit",
        DriveError::SingleDrive(_) => {
            "leave out --drive; --unit chooses among the devices on the bus"
        }
        DriveError::Stalled(_) => "switch on every drive on the bus, and `halftrack reset`",
        DriveError::Timeout(_) | DriveError::NoAnswer | DriveError::CodeStopped => {
            "`halftrack reset`, and `halftrack doctor` if it happens again"
        }
        DriveError::Dos(status) if [20, 21, 74].contains(&status.code) => {
            "the drive finds no formatted diskette: insert one, label up, and close the door"
        }
        DriveError::Dos(status) if (20..=29).contains(&status.code) => {
            "`halftrack read` saves whatever can still be read"
        }
        DriveError::Cable(CableFault::Absent) => {
            "plug in the parallel cable, with the drive switched off"
        }
        DriveError::Cable(_) => "check those wires with the drive switched off",
        DriveError::Unsteady => "use a formatted diskette that is known to be good",
        DriveError::WriteProtected => {
            "uncover the notch, if this is really the diskette to write to"
        }
        DriveError::NotFormatted => {
            "insert a diskette with its notch uncovered, and close the door"
        }
        DriveError::NothingSticks => "insert a double-density diskette, and close the door",
        DriveError::Unreliable => "use a shorter cable, with fewer devices on it",
        DriveError::NeedsFastTransfer => {
            "use a .d64 image, or a 1541 or 1571; if this is one, use a shorter cable"
        }
        DriveError::NoDiskette => "insert a diskette, and push it home",
        DriveError::SharedSector { .. } => {
            "`halftrack mend` with both blocks makes the sector good"
        }
        DriveError::NothingMounted => "mount an image, as with `halftrack cmd cd:NAME.D64`",
        DriveError::Unsupported(_) => "`halftrack detect` lists the drives; choose one with --unit",
        DriveError::NotWritten(_) => "copy the diskette while it still reads, and use another",
        DriveError::OtherLayout(_) => {
            "`read` and `write` take a .d81, .d80, .d82 or .d90 image for such a disk"
        }
        DriveError::DisketteChanged => {
            "insert that diskette again; \
             then use --resume, or read this one without --resume; \
             one that reads very badly may be recognised at another try"
        }
        DriveError::Foreign(_) => {
            "read it to .woz, or else to .do if it has 16 sectors and .d13 if 13"
        }
        DriveError::HeadLost => "step more slowly with --step-ms 15, and clean the head's rails",
        DriveError::NothingRecorded { .. } => {
            "insert a formatted diskette, label up, and close the door; \
             with --tracks 1-40 every track is searched"
        }
        _ => return None,
    })
}

fn image_hint(error: &ImageError) -> Option<&'static str> {
    Some(match error {
        ImageError::Io(error) => return file_hint(error),
        ImageError::Foreign(_) => "unpack it, or convert it with the tool that made it",
        ImageError::OtherDisk(_) => "`get --all` and `put` move files between kinds of disk",
        ImageError::ReadOnly(_) => "`halftrack convert`",
        ImageError::WouldLose(_) => "`halftrack convert` it to another format, and change that",
        ImageError::NoSectors => "decode it with the tool that made it",
        ImageError::Unwritable(_) => "`halftrack mend` makes that sector writable",
        ImageError::TooLarge | ImageError::ExpandsPast(_) => "check the file's name",
        ImageError::Unrecognised(_) => "if it is meant to be an image, copy or download it again",
        _ => "copy or download the file again, or read the diskette again",
    })
}

fn volume_hint(error: &FsError) -> Option<&'static str> {
    Some(match error {
        FsError::Exists(_) => "choose another name; `put --force` replaces a file",
        FsError::Locked(_) => "`halftrack file unlock NAME` first",
        FsError::DiskFull => {
            "scratch some files; one that is replaced keeps its blocks until the end"
        }
        FsError::NoRoomInARow(_) | FsError::NotFree(_) => "`halftrack bam` shows what is free",
        FsError::DirectoryFull => "scratch some files, or use another disk",
        FsError::Unreadable(..) => {
            "`halftrack repair salvage NAME` reads past a bad block, and `halftrack mend` rewrites it"
        }
        FsError::IllegalLink { .. }
        | FsError::Loop { .. }
        | FsError::NoLength(_)
        | FsError::SideSector(_)
        | FsError::BamCount(_) => "`halftrack check --mend`, or `halftrack repair salvage NAME`",
        FsError::Reused(_) => "`halftrack repair salvage --scratched NAME` saves what is there now",
        FsError::ForeignFormat(_) => "--insist writes anyway, if this is really the disk to change",
        FsError::FreeButBad { .. } | FsError::Unwritable(..) => {
            "`halftrack scan` shows the errors; `halftrack mend` removes them, and with them \
             any copy protection"
        }
        FsError::OutOfReach(_) => {
            "use a drive or an image with the whole diskette, such as a 1571 or a .d71; \
             --insist changes only the part that is in reach"
        }
        FsError::Shared(_) => {
            "`halftrack check --mend` gives each file its own copy; --insist changes both"
        }
        FsError::NotDirectory(_) => "`halftrack check --mend` ends the directory before it",
        FsError::HoldsData(_) => HOLDS_DATA,
        FsError::NoSuchBlock(_) => "`halftrack bam` shows the disk's tracks and sectors",
        _ => return None,
    })
}

fn text_hint(error: &FileError) -> &'static str {
    match error {
        FileError::Encoding { .. } => {
            "save the file as UTF-8; if it is PETSCII already, store it with --raw, without --text"
        }
        FileError::LineNumber { .. } | FileError::NoLines => {
            "each line of a listing needs its number; --raw stores the file as it is"
        }
        FileError::Control { .. } => "use a name such as {clr} or {3 down}, or a byte as {$NN}",
        FileError::LongLine { .. } | FileError::LongProgram { .. } => "split it in two",
        _ => "replace the character, or give a byte as {$NN}",
    }
}

fn file_hint(error: &io::Error) -> Option<&'static str> {
    Some(match error.kind() {
        ErrorKind::NotFound => "check the file's name and folder",
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            "free some space; existing files are unchanged"
        }
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
            "check the permissions of the file and its folder"
        }
        _ => return None,
    })
}

fn apple_image_hint(error: &halftrack_apple::ImageError) -> &'static str {
    use halftrack_apple::ImageError;
    match error {
        ImageError::OtherEncoding(..) => {
            "13 sectors go in .d13, 16 in .do or .po, and either in .woz"
        }
        ImageError::Unwritable(_) | ImageError::WrongCrc | ImageError::Protected => {
            "`halftrack convert` it to .do or .d13, and change that"
        }
        ImageError::Unsupported(_) => "convert it with the tool that made it",
        _ => "copy or download the file again, or read the diskette again",
    }
}

fn apple_volume_hint(error: &halftrack_apple::dos::FsError) -> &'static str {
    use halftrack_apple::dos::FsError;
    match *error {
        FsError::Foreign(_) | FsError::NotStandard { .. } => {
            "`read`, `convert`, `scan` and `block` need no file system"
        }
        FsError::NoVtoc | FsError::Unreadable(VTOC, _) | FsError::Unwritten(VTOC) => {
            "`halftrack repair directory` looks for the files of DOS without it"
        }
        FsError::Short { .. } => "`halftrack get --raw` takes its sectors as they are",
        FsError::HoldsData(_) => HOLDS_DATA,
        FsError::NotCatalog(_) => "`halftrack repair directory` makes a new catalog",
        FsError::Shared(_) => "`halftrack get` the file, and `put --force` it as a copy of its own",
        FsError::TooLong(_) => "--raw stores it as sectors, with no length",
        FsError::Name | FsError::Exists(_) => "choose another name; `put --force` replaces a file",
        FsError::Locked(_) => "`halftrack file unlock NAME` first",
        FsError::DiskFull { .. } | FsError::CatalogFull => "delete some files, or use another disk",
        FsError::Reused(_) => "`halftrack repair salvage --scratched NAME` saves what is there now",
        _ => {
            "`halftrack check` shows the damage, and `halftrack repair salvage NAME` reads past it"
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pico_in_its_bootloader_is_pointed_to_flash() {
        let any = Invocation::default();
        let none = |bootloaders| hint(&PortError::NoBridge { bootloaders }.into(), &any).unwrap();
        assert!(none(1).contains("halftrack flash"));
        assert!(none(0).contains("halftrack demo"));
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_permission_error_gives_the_fix() {
        let error = Error::from(PortError::Denied("/dev/ttyACM0".into()));
        assert!(error.to_string().contains("/dev/ttyACM0"));
        assert!(
            hint(&error, &Invocation::default())
                .unwrap()
                .contains("halftrack bridges --udev-rule | sudo tee")
        );
    }
}
