//! D64 and its relatives: 256 bytes for each block in order, then optionally an error
//! byte for each. The size tells them apart. X64 is the same after a header:
//!
//! ```text
//! $00 "C" $15 $41 $64   $04 version 1, 2   $06 drive   $07 tracks   $08 second side
//! $09 error bytes   $20 description   $40 the blocks
//! ```

use super::{Format, ImageError};
use crate::fs::{Geometry, Volume};
use crate::{Sector, Status};

pub const X64_SIGNATURE: &[u8] = b"C\x15\x41\x64";
pub const X64_HEADER: usize = 64;
const X64_HAS_ERRORS: usize = 9;

/// The disk, if the file has the size of one.
pub fn read(file: &[u8]) -> Option<Volume> {
    Geometry::ALL.into_iter().find_map(|geometry| {
        let (data, errors) = file.split_at_checked(geometry.blocks() * 256)?;
        let fits =
            errors.is_empty() || errors.len() == geometry.blocks() && geometry.has_error_bytes();
        let status = |index: usize| {
            errors.get(index).map_or(Status::Good, |&byte| Status::from_error_byte(byte))
        };
        let sectors = data
            .as_chunks()
            .0
            .iter()
            .enumerate()
            .map(|(index, &block)| Sector::new(block, status(index)));
        fits.then(|| Volume::from_sectors(geometry, sectors))
    })
}

pub fn write(volume: &Volume) -> Vec<u8> {
    let mut file = Vec::with_capacity(volume.geometry().blocks() * 257);
    volume.sectors().for_each(|(_, sector)| file.extend(sector.data));
    if has_errors(volume) {
        file.extend(volume.sectors().map(|(_, sector)| sector.status.error_byte()));
    }
    file
}

pub fn read_x64(file: &[u8]) -> Result<Volume, ImageError> {
    let body = file.get(X64_HEADER..).unwrap_or_default();
    read(body).ok_or_else(|| ImageError::Damaged {
        format: Format::X64,
        damage: format!("the {} bytes after its header are no whole disk", body.len()),
    })
}

/// The header for a 1541 diskette.
pub fn x64_header(tracks: u8) -> Vec<u8> {
    let mut header = [X64_SIGNATURE, &[1, 2, 1, tracks]].concat();
    header.resize(X64_HEADER, 0);
    header
}

pub fn write_x64(header: &[u8], volume: &Volume) -> Vec<u8> {
    let mut file = [header, &write(volume)].concat();
    file[X64_HAS_ERRORS] = has_errors(volume).into();
    file
}

fn has_errors(volume: &Volume) -> bool {
    volume.geometry().has_error_bytes()
        && volume.sectors().any(|(_, sector)| sector.status != Status::Good)
}
