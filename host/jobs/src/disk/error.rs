//! Why a disk does not go with a file, a drive or a job.

use std::path::PathBuf;

use halftrack_disk::fs::{Geometry, Location};
use halftrack_disk::{DosError, Obstacle};
use halftrack_drive::{CapturesError, Model};

use super::{Disk, DiskFile, DiskKind, ImageFormat};

/// Why a job on whole disks does not go on, although nothing has broken.
#[derive(Debug, thiserror::Error)]
pub enum DiskError {
    #[error("{} holds captures, which are never changed", .0.display())]
    IsCaptures(PathBuf),
    #[error("{} is in a ZIP archive, which is only read", .0.display())]
    InArchive(PathBuf),
    /// The file, and what it is.
    #[error("{} is {}, which is only read", .0.display(), .1)]
    OnlyRead(PathBuf, String),
    #[error("{} names a disk within a file, and a whole disk is written only to a file of its own", .0.display())]
    WithinFile(PathBuf),
    /// The file, and the names of the disks in it.
    #[error("it holds {} disks: {}", .1.len(), super::zip::listed(.1))]
    SeveralDisks(PathBuf, Vec<String>),
    /// The file, the name that was asked for, and those of the disks in it.
    #[error("it holds no disk named {}{}", .1, if .2.is_empty() { String::new() } else { format!(", only {}", super::zip::listed(.2)) })]
    NoSuchDisk(PathBuf, String, Vec<String>),
    #[error("the ZIP archive holds no disk image")]
    NoImageInArchive,
    #[error("the ZIP archive cannot be read: {0}")]
    Archive(String),
    #[error("it holds no captures")]
    NoCaptures,
    #[error("{} already exists", .0.display())]
    CapturesExist(PathBuf),
    #[error(transparent)]
    Captures(#[from] CapturesError),
    #[error("{} is a file, and a batch needs a folder", .0.display())]
    NoFolder(PathBuf),
    #[error("it is not a regular file")]
    NoRegularFile,
    #[error("the bench has no diskette to save")]
    BenchIsEmpty,

    #[error("the disk is {1}, and {path} is for another kind", path = .0.display())]
    OtherKind(PathBuf, DiskKind),
    #[error("a {0} image cannot hold {1}")]
    CannotHold(ImageFormat, DiskKind),
    /// Each file, with what it holds.
    #[error("{} holds {}, and {} {}", .0[0].0.display(), .0[0].1, .0[1].0.display(), .0[1].1)]
    UnlikeKinds([(PathBuf, String); 2]),
    #[error("{} and {} are not of the same diskette", .0[0].display(), .0[1].display())]
    OtherDisks([PathBuf; 2]),

    #[error("the drive is {0:#}, whose disk is a D64: both sides need a 1571")]
    OneHead(Model),
    #[error("the image is a {0}, and the drive is {1:#}")]
    OtherDrive(Geometry, Model),
    #[error(
        "the head finds no Apple II address field: the diskette is blank, copy-protected, \
         of another kind, or not there"
    )]
    NoAppleFields,
    #[error("this drive cannot format with , : = * or ? in the name or the ID")]
    ReservedInLabel,
    #[error("{0:#} cannot tell whether the original has been taken out, so nothing was written")]
    CannotSenseChange(Model),
    #[error("no second diskette came, so nothing was written")]
    NoSecondDiskette,
    #[error("what was read differs from the sample diskette")]
    DemoDiffers,

    #[error("cannot make \"{0}\" on {1}: {2}")]
    FaultImpossible(DosError, Location, Obstacle),
    #[error("the image is a {0}, and the device has a {1} mounted")]
    OtherMounted(Geometry, Geometry),
    #[error("this drive is reached only sector by sector, and so cannot write errors")]
    DosWritesNoErrors,
    #[error(
        "to replace some of its tracks, {} would be made afresh, without any flux, its own map \
         of quarter tracks and its header; nothing was written", .0.display()
    )]
    WouldBeRemade(PathBuf),
    #[error("track {1} has no place in {path}, whose tracks are shifted", path = .0.display())]
    ShiftedAway(PathBuf, u8),
    /// What rewriting a track would lose for good.
    #[error("{0}; nothing was written")]
    RewriteRisk(String),
}

impl DiskError {
    /// Fails unless two files hold the same kind of disk.
    pub(crate) fn unless_alike(a: &DiskFile, b: &DiskFile) -> Result<(), Self> {
        let encoding = |file: &DiskFile| file.disk.apple().map(|disk| disk.sectors.encoding());
        if a.disk.kind().has_layout_of(b.disk.kind()) && encoding(a) == encoding(b) {
            return Ok(());
        }
        Err(Self::UnlikeKinds([a, b].map(|file| {
            let kind = match &file.disk {
                Disk::Commodore(disk) => format!("a Commodore disk ({})", disk.geometry()),
                Disk::Apple(disk) => format!("an Apple II's ({})", disk.sectors.encoding()),
            };
            (file.path().into(), kind)
        })))
    }
}
