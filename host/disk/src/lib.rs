//! Commodore diskettes as data. No device is involved.
//!
//! Data flows one way: a [`Capture`] (bytes with arrival times) becomes a
//! [`Track`] (one revolution of bits), which decodes to [`Sector`]s, which hold a
//! [`Directory`]. A [`RawDisk`] is a set of tracks and a [`SectorDisk`] a set of
//! sectors; an [`Image`] is either, as read from a file.
//!
//! ```
//! use halftrack_disk::{Address, DiskId, DosError, SectorDisk, Status};
//!
//! let mut disk = SectorDisk::formatted(b"EXAMPLE", DiskId(*b"01"));
//! let address = Address::new(3, 7).unwrap();
//! disk.sector_mut(address).unwrap().status = Status::Bad(DosError::DataChecksum);
//!
//! let surface = disk.encode();
//! let errors: Vec<_> = surface.decode().errors().collect();
//! assert_eq!(errors, [(address, DosError::DataChecksum)]);
//! ```

mod analysis;
mod capture;
mod decode;
mod directory;
mod encode;
mod fault;
mod gcr;
mod geometry;
mod image;
mod layout;
mod output;
mod p00;
pub mod petscii;
mod raw_disk;
mod salvage;
mod sector;
mod sector_disk;
mod site;
mod track;
mod weak;
mod writing;

pub use analysis::{Analysis, Finding, NibLoss, TrackAnalysis};
pub use capture::{Capture, Closure, Period, Revolution};
pub use directory::{Directory, DirectoryReader, Entry};
pub use fault::{Edit, Fault, FaultError, Obstacle, Recovery};
pub use geometry::{Address, Density, HalfTrack, TrackNo};
pub use image::{Format, Image, ImageError};
pub use layout::{DiskId, Header};
pub use output::Output;
pub use p00::{P00, TruncatedP00};
pub use raw_disk::RawDisk;
pub use sector::{Block, DosError, Remark, Sector, Status};
pub use sector_disk::SectorDisk;
pub use track::{SyncMark, Track};
pub use writing::{Difference, Fitted, Squeeze, Stretch};
