//! D64 and its relatives: 256 bytes for each block in order, then optionally an error
//! byte for each. The size tells them apart. X64 is the same after a header:
//!
//! ```text
//! $00 "C" $15 $41 $64   $04 version 1, 2   $06 drive   $07 tracks   $08 second side
//! $09 error bytes   $20 description   $40 the blocks
//! ```

use super::{Format, ImageError, SLACK};
use crate::fs::{Geometry, Location, Volume};
use crate::{Block, DosError, Sector, Status};

pub const X64_SIGNATURE: &[u8] = b"C\x15\x41\x64";
const X64_HEADER: usize = 64;
const X64_TRACKS: usize = 7;
const X64_HAS_ERRORS: usize = 9;
const X64_COMMENT: usize = 0x20;
/// What old transfers put in front: nothing, a load address or a MacBinary header.
const HEADS: [usize; 3] = [0, 2, 128];
/// XMODEM fills its last packet, of at most so many bytes, with one of these.
const PADDING: (usize, [u8; 2]) = (1024, [0x1a, 0]);
/// The highest code that a drive's controller gives.
const LAST_ERROR_BYTE: u8 = 0x11;
const MISSING: Status = Status::Bad(DosError::NotReady);

/// What a file has around its blocks.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// That of the disk that it was read with.
    geometry: Option<Geometry>,
    head: Vec<u8>,
    /// The error bytes, as far as it has them.
    errors: Vec<u8>,
    tail: Vec<u8>,
    /// The bytes of blocks that it has, if it ends before its last.
    cut_at: Option<usize>,
}

fn geometries() -> impl Iterator<Item = Geometry> {
    Geometry::ALL.into_iter().chain(Geometry::UNUSUAL)
}

/// The kind of disk whose images have this size.
pub fn exact_geometry(size: usize) -> Option<Geometry> {
    geometries()
        .find(|it| size == 256 * it.blocks() || size == 257 * it.blocks() && it.has_error_bytes())
}

/// The disk, if what follows the first `head` bytes has the size of one.
pub fn read_exact(file: &[u8], head: usize) -> Option<(Volume, Frame)> {
    let geometry = exact_geometry(file.len().checked_sub(head)?)?;
    let (data, errors) = file[head..].split_at(256 * geometry.blocks());
    let (head, errors) = (file[..head].into(), errors.into());
    let frame = Frame { geometry: Some(geometry), head, errors, ..Frame::default() };
    let volume = frame.volume(geometry, data);
    // Seven blocks of padding give a D64 the size of a D67.
    let is_padded = geometry == Geometry::D67 && has_header(&volume) && !is_of_dos_1(&volume);
    (!is_padded).then_some((volume, frame))
}

/// The disk in a file that is a little too long or too short for one.
pub fn read_inexact(file: &[u8]) -> Option<(Volume, Frame)> {
    nearest(file, &HEADS)
}

pub fn read_x64(file: &[u8]) -> Result<(Volume, Frame), ImageError> {
    let body = file.len().saturating_sub(X64_HEADER);
    let read = read_exact(file, X64_HEADER).or_else(|| nearest(file, &[X64_HEADER]));
    read.ok_or_else(|| ImageError::Damaged {
        format: Format::X64,
        damage: format!("the {body} bytes after its header are no whole disk"),
    })
}

/// The size alone proves nothing here. The disk must have its header in the right place, or
/// else be followed by nothing but padding.
fn nearest(file: &[u8], heads: &[usize]) -> Option<(Volume, Frame)> {
    let attempt = |geometry: Geometry, head: usize| {
        let (body, size) = (file.get(head..)?, 256 * geometry.blocks());
        if !(size - SLACK..=size + geometry.blocks() + SLACK).contains(&body.len()) {
            return None;
        }
        let (data, rest) = body.split_at(size.min(body.len()));
        let table = &rest[..rest.len().min(geometry.blocks())];
        let has_table = geometry.has_error_bytes() && are_error_bytes(table);
        let (errors, tail) = rest.split_at(if has_table { table.len() } else { 0 });
        let frame = Frame {
            geometry: Some(geometry),
            head: file[..head].into(),
            errors: errors.into(),
            tail: tail.into(),
            cut_at: (data.len() < size).then_some(data.len()),
        };
        let volume = frame.volume(geometry, data);
        let is_padded = head == heads[0]
            && (1..=PADDING.0).contains(&tail.len())
            && PADDING.1.iter().any(|filler| tail.iter().all(|byte| byte == filler));
        let is_rare = Geometry::UNUSUAL.contains(&geometry) || geometry == Geometry::D67;
        let misfit = (size - data.len() + tail.len() + 1) * if is_rare { 4 } else { 1 };
        let has_header = has_header(&volume);
        let is_other_dos = (geometry == Geometry::D67) != is_of_dos_1(&volume);
        (has_header || is_padded).then_some(((!has_header, is_other_dos, misfit), (volume, frame)))
    };
    let attempts = geometries().flat_map(|it| heads.iter().filter_map(move |&at| attempt(it, at)));
    attempts.min_by_key(|it| it.0).map(|it| it.1)
}

fn are_error_bytes(bytes: &[u8]) -> bool {
    let strange = bytes.iter().filter(|&&byte| byte > LAST_ERROR_BYTE).count();
    10 * strange <= bytes.len() && bytes.iter().any(|byte| (1..=LAST_ERROR_BYTE).contains(byte))
}

/// Whether its header links to the directory's track or one beside it, and has a padded label.
fn has_header(volume: &Volume) -> bool {
    let geometry = volume.geometry();
    let header = volume.header_block().unwrap_or(Location::new(geometry.directory_track(), 0));
    volume.sector(header).is_some_and(|Sector { data, .. }| {
        data[0].abs_diff(geometry.directory_track()) <= 1
            && data[1] < geometry.sectors(data[0])
            && data.windows(2).any(|pair| pair == [0xa0; 2])
    })
}

/// Whether its header has DOS 1's format byte, or offers a 20th sector on tracks 18 to 24.
fn is_of_dos_1(volume: &Volume) -> bool {
    let header = volume.sector(Location::new(18, 0));
    header.filter(|_| volume.geometry().directory_track() == 18).is_some_and(|header| {
        let entries = header.data[4 * 18..4 * 25].as_chunks().0;
        let offers_20th = |&[free, low, middle, high]: &[u8; 4]| {
            high >> 3 == 1 && u32::from_le_bytes([low, middle, high, 0]).count_ones() == free.into()
        };
        header.data[2] == 1 || entries.iter().any(offers_20th)
    })
}

impl Frame {
    fn volume(&self, geometry: Geometry, data: &[u8]) -> Volume {
        let sector = |index: usize| {
            let held = data.get(256 * index..).unwrap_or_default();
            let (mut block, length): (Block, _) = ([0; 256], held.len().min(256));
            block[..length].copy_from_slice(&held[..length]);
            let stated = self.errors.get(index).map(|&byte| Status::from_error_byte(byte));
            Sector::new(block, if length < 256 { MISSING } else { stated.unwrap_or(Status::Good) })
        };
        Volume::from_sectors(geometry, (0..geometry.blocks()).map(sector))
    }

    pub fn is_x64(&self) -> bool {
        self.head.len() == X64_HEADER
    }

    pub fn has_comment(&self) -> bool {
        self.is_x64() && self.head[X64_COMMENT..].iter().any(|&byte| byte != 0)
    }

    /// As in [`VolumeFile::oddities`](super::VolumeFile::oddities).
    pub fn oddities(&self, geometry: Geometry) -> Vec<String> {
        let (mut all, blocks) = (Vec::new(), geometry.blocks());
        let head = if self.is_x64() { 0 } else { self.head.len() };
        for (bytes, place) in [(head, "before"), (self.tail.len(), "after")] {
            if bytes > 0 {
                all.push(format!("has {bytes} extra bytes {place} its disk, which are ignored"));
            }
        }
        if let Some(held) = self.cut_at
            && let Some(first) = geometry.locations().nth(held / 256)
        {
            all.push(format!(
                "is truncated by {} bytes, so from {first} on it has error 74",
                256 * blocks - held
            ));
        }
        if !self.errors.is_empty()
            && let Some(first) = geometry.locations().nth(self.errors.len())
        {
            all.push(format!("has no error bytes from {first} on, so those count as good"));
        }
        all
    }

    /// The file with another volume.
    pub fn around(&self, volume: &Volume) -> Result<Vec<u8>, ImageError> {
        let (plain, geometry) = (write(volume), volume.geometry());
        let (data, errors) = plain.split_at(256 * geometry.blocks());
        let mut file = self.head.clone();
        // What was missing stays so, unless it has been written.
        let is_still_cut = |&held: &usize| self.volume(geometry, &data[..held]) == *volume;
        let cut_at = self.cut_at.filter(|&held| held < data.len()).filter(is_still_cut);
        file.extend(&data[..cut_at.unwrap_or(data.len())]);

        // Error bytes go when the last error is mended, but not from a file that had none.
        let is_good = |&byte: &u8| Status::from_error_byte(byte) == Status::Good;
        let were_idle = !self.errors.is_empty() && self.errors.iter().all(is_good);
        let has_errors = cut_at.is_none() && (were_idle || !errors.is_empty());
        if has_errors {
            file.extend(volume.sectors().enumerate().map(|(index, (_, sector))| {
                let old = self.errors.get(index).copied();
                let old = old.filter(|&byte| Status::from_error_byte(byte) == sector.status);
                old.unwrap_or(sector.status.error_byte())
            }));
        }
        if self.is_x64() && has_errors == self.errors.is_empty() {
            file[X64_HAS_ERRORS] = has_errors.into();
        }
        if self.is_x64() && self.geometry != Some(geometry) {
            file[X64_TRACKS] = *geometry.tracks().end();
        }
        file.extend(&self.tail);

        let is_exact = (self.head.is_empty() || self.is_x64()) && self.tail.is_empty();
        if is_exact && cut_at.is_none()
            || super::read_blocks(&file).is_ok_and(|again| write(&again.0) == plain)
        {
            return Ok(file);
        }
        Err(ImageError::WouldLose("the header, by which a file of this odd size is recognised"))
    }
}

pub fn write(volume: &Volume) -> Vec<u8> {
    let mut file = Vec::with_capacity(volume.geometry().blocks() * 257);
    volume.sectors().for_each(|(_, sector)| file.extend(sector.data));
    if has_errors(volume) {
        file.extend(volume.sectors().map(|(_, sector)| sector.status.error_byte()));
    }
    file
}

/// For a 1541 diskette.
pub fn write_x64(volume: &Volume) -> Vec<u8> {
    let tracks = *volume.geometry().tracks().end();
    let mut file = [X64_SIGNATURE, &[1, 2, 1, tracks, 0, has_errors(volume).into()]].concat();
    file.resize(X64_HEADER, 0);
    file.extend(write(volume));
    file
}

fn has_errors(volume: &Volume) -> bool {
    volume.geometry().has_error_bytes()
        && volume.sectors().any(|(_, sector)| sector.status != Status::Good)
}
