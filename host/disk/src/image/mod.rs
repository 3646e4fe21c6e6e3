//! Image files. `docs/reference/formats.md` describes each format.

mod blocks;
pub mod dump;
mod flux;
mod g64;
pub mod gzip;
mod nbz;
mod nib;
mod p64;
pub mod packed;
mod scp;
mod two_sided;
mod volume_file;

use std::borrow::Cow;
use std::fmt;
use std::io;
use std::path::Path;

pub use flux::{Flux, FluxDisk};
pub use nbz::nib_in_nbz;
pub use two_sided::TwoSided;
pub use volume_file::VolumeFile;

use crate::fs::{FsError, Geometry, Volume};
use crate::{RawDisk, SectorDisk};

/// An image is still opened if it is so many bytes too long or too short.
const SLACK: usize = 8192;

/// Files that may be mistaken for ours, by their first bytes.
const FOREIGN_SIGNATURES: [(&[u8], &str); 7] = [
    (g64::TWO_SIDED_SIGNATURE, "a G71 image"),
    (scp::SIGNATURE, "an SCP flux image"),
    (b"C64 tape", "a T64 tape archive"),
    (b"C64S tape", "a T64 tape archive"),
    (b"WOZ", "an Apple WOZ image"),
    (b"2IMG", "an Apple 2MG image"),
    (b"PK\x03\x04", "a ZIP archive"),
];

/// The same, by size.
const FOREIGN_SIZES: [(usize, &str); 2] =
    [(143_360, "an Apple II image"), (232_960, "an Apple II NIB image")];

/// A format for images of a 1541 diskette. [`VolumeFile`] opens those of other disks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Sectors, with an error byte for each if any is bad.
    D64,
    /// The same after a header.
    X64,
    /// One revolution of bits for each track and half-track.
    G64,
    /// 8192 bytes for each track, as nibtools captures them. An NB2 is read as the
    /// NIB of its best captures.
    Nib,
    /// A compressed NIB.
    Nbz,
    /// Flux pulses for each track and half-track, which are read as bit cells.
    P64,
    /// SuperCard Pro flux. [`Image`] only writes it.
    Scp,
}

impl Format {
    /// Each format with its extension.
    const NAMES: [(Self, &str); 7] = [
        (Self::D64, "D64"),
        (Self::X64, "X64"),
        (Self::G64, "G64"),
        (Self::Nib, "NIB"),
        (Self::Nbz, "NBZ"),
        (Self::P64, "P64"),
        (Self::Scp, "SCP"),
    ];

    /// The format that a file's extension names, in any letter case.
    pub fn of_path(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        Self::NAMES.iter().find(|row| extension.eq_ignore_ascii_case(row.1)).map(|row| row.0)
    }

    /// Whether it holds tracks rather than sectors.
    pub fn is_raw(self) -> bool {
        !matches!(self, Self::D64 | Self::X64)
    }

    /// Whether it holds flux. What Halftrack writes of that is synthesised from bit cells.
    pub fn is_flux(self) -> bool {
        matches!(self, Self::P64 | Self::Scp)
    }

    fn extension(self) -> &'static str {
        Self::NAMES.iter().find(|row| row.0 == self).map_or("", |row| row.1)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.extension())
    }
}

/// Why a file is no image.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ImageError {
    /// It cannot be read.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// It has no bytes.
    #[error("the file is empty")]
    Empty,
    /// It is far too large.
    #[error("the file is over 64 MiB, far larger than any diskette image")]
    TooLarge,
    /// It unpacks to more than this many bytes.
    #[error("the file unpacks to over {} MiB, far more than any diskette needs", .0 >> 20)]
    ExpandsPast(u64),
    /// It is a file of this kind, and cannot be used for this reason.
    #[error("the {0} cannot be used: {1}")]
    Unusable(&'static str, String),
    /// It is the flux of a diskette without a sector that we know.
    #[error("the flux has no Commodore or Apple II sector: it is of a blank or another diskette")]
    NoSectors,
    /// A change would lose this part of the file.
    #[error("the change cannot be made without losing {0}")]
    WouldLose(&'static str),
    /// It ends early.
    #[error(
        "the {format} image is truncated: {part} needs {needed} bytes, and the file has {length}"
    )]
    Truncated {
        /// What it claims to be.
        format: Format,
        /// The first part that is cut off.
        part: String,
        /// Where that part ends.
        needed: usize,
        /// Where the file ends.
        length: usize,
    },
    /// It contradicts itself.
    #[error("the {format} image is damaged: {damage}")]
    Damaged {
        /// What it claims to be.
        format: Format,
        /// What is wrong.
        damage: String,
    },
    /// It cannot be unpacked.
    #[error("the gzip file is damaged: {0}")]
    Gzip(io::Error),
    /// It holds a disk of this kind, where a 1541's is needed.
    #[error("this is a {0} image, and only a 1541 diskette will do here")]
    OtherDisk(Geometry),
    /// It has this format, which is not changed in place.
    #[error("{0} images are only read; convert this one to G64 to change it")]
    ReadOnly(&'static str),
    /// A changed sector cannot be written to its track.
    #[error(transparent)]
    Unwritable(#[from] FsError),
    /// It is something else that we know of.
    #[error("this looks like {0}, which cannot be opened here")]
    Foreign(&'static str),
    /// It is nothing that we know of.
    #[error(
        "the file is no known kind of image: it has no signature of one, and at {0} bytes \
         it is {cause} \
         (174848 bytes for 35 tracks, 196608 for 40, 205312 for 42, plus any error bytes)",
        cause = if *.0 < 174_848 { "truncated if it is a D64" } else { "no whole D64" }
    )]
    Unrecognised(usize),
}

/// A diskette, at the level at which it was stored or read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Image {
    /// As sectors.
    Sectors(SectorDisk),
    /// As tracks.
    Raw(RawDisk),
}

impl Image {
    /// Reads a file. Its content decides the format, whatever its name.
    pub fn load(path: &Path) -> Result<(Self, Format), ImageError> {
        Self::parse(&gzip::load(path)?)
    }

    /// Reads a file's bytes, which may be gzipped.
    pub fn parse(bytes: &[u8]) -> Result<(Self, Format), ImageError> {
        Self::parse_content(&gzip::unpack(bytes)?)
    }

    fn parse_content(bytes: &[u8]) -> Result<(Self, Format), ImageError> {
        if bytes.starts_with(g64::SIGNATURE) {
            let [only] = <[RawDisk; 1]>::try_from(g64::read(bytes)?.sides)
                .map_err(|_| ImageError::OtherDisk(Geometry::D71))?;
            return Ok((Self::Raw(only), Format::G64));
        }
        if bytes.starts_with(nib::SIGNATURE) {
            return Ok((Self::Raw(nib::read(bytes)?), Format::Nib));
        }
        if nbz::is_one(bytes) {
            return Ok((Self::Raw(nbz::read(bytes)?), Format::Nbz));
        }
        if bytes.starts_with(p64::SIGNATURE) {
            let [front, back] = p64::read(bytes)?;
            if back.tracks().next().is_some() {
                return Err(ImageError::OtherDisk(Geometry::D71));
            }
            return Ok((Self::Raw(front), Format::P64));
        }
        let (volume, frame) = read_blocks(bytes)?;
        let disk = volume.to_sector_disk().ok_or(ImageError::OtherDisk(volume.geometry()))?;
        Ok((Self::Sectors(disk), if frame.is_x64() { Format::X64 } else { Format::D64 }))
    }

    /// The bytes of a file in `format`.
    pub fn to_bytes(&self, format: Format) -> Vec<u8> {
        match format {
            Format::D64 => blocks::write(&Volume::from(&*self.sectors())),
            Format::X64 => blocks::write_x64(&Volume::from(&*self.sectors())),
            Format::G64 => g64::write(&self.raw()),
            Format::Nib => nib::write(&self.raw()),
            Format::Nbz => nbz::pack(&nib::write(&self.raw())),
            Format::P64 => p64::write(&self.raw()),
            Format::Scp => scp::write(&self.raw()),
        }
    }

    /// The diskette as sectors, decoded if need be.
    pub fn sectors(&self) -> Cow<'_, SectorDisk> {
        match self {
            Self::Sectors(disk) => Cow::Borrowed(disk),
            Self::Raw(disk) => Cow::Owned(disk.decode()),
        }
    }

    /// The diskette as tracks, encoded if need be.
    pub fn raw(&self) -> Cow<'_, RawDisk> {
        match self {
            Self::Sectors(disk) => Cow::Owned(disk.encode()),
            Self::Raw(disk) => Cow::Borrowed(disk),
        }
    }
}

/// Reads a file that has no signature of tracks, or says what it is instead.
fn read_blocks(bytes: &[u8]) -> Result<(Volume, blocks::Frame), ImageError> {
    if let Some(exact) = blocks::read_exact(bytes, 0) {
        return Ok(exact);
    }
    if bytes.starts_with(blocks::X64_SIGNATURE) {
        return blocks::read_x64(bytes);
    }
    let by_signature =
        FOREIGN_SIGNATURES.iter().find(|row| bytes.starts_with(row.0)).map(|row| row.1);
    let by_size = FOREIGN_SIZES.iter().find(|row| row.0 == bytes.len()).map(|row| row.1);
    match by_signature.or(by_size) {
        Some(what) => Err(ImageError::Foreign(what)),
        None if bytes.is_empty() => Err(ImageError::Empty),
        None => blocks::read_inexact(bytes).ok_or(ImageError::Unrecognised(bytes.len())),
    }
}

/// Whether a file of this size that starts so is an image, by its signature or its exact size.
pub fn is_image(start: &[u8], size: usize) -> bool {
    let tracks = [g64::SIGNATURE, g64::TWO_SIDED_SIGNATURE, nib::SIGNATURE, p64::SIGNATURE];
    tracks.iter().chain([&blocks::X64_SIGNATURE]).any(|it| start.starts_with(it))
        || nbz::is_one(start)
        || blocks::exact_geometry(size).is_some()
}

/// A part of a file, or an error that names the part.
fn part(
    file: &[u8],
    format: Format,
    (offset, length): (usize, usize),
    name: impl FnOnce() -> String,
) -> Result<&[u8], ImageError> {
    let needed = offset.saturating_add(length);
    file.get(offset..needed).ok_or_else(|| ImageError::Truncated {
        format,
        part: name(),
        needed,
        length: file.len(),
    })
}
