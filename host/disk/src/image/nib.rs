//! NIB: what a drive delivers in a little more than a revolution, without times.
//!
//! ```text
//! $00 "MNIB-1541-RAW"   $0D version   $0F half-tracks flag
//! $10 (half-track, density and flags) for each track, then zero
//! $100 8192 bytes for each track
//! ```

use std::collections::BTreeMap;
use std::iter::repeat_n;

use super::{Format, ImageError, part};
use crate::track::{SYNC_BITS, pack};
use crate::{Density, HalfTrack, RawDisk, Track, capture};

pub const SIGNATURE: &[u8] = b"MNIB-1541-RAW";
const VERSION: u8 = 3;
const HEADER: usize = 0x100;
const TABLE: usize = 0x10;
const TRACK: usize = 0x2000;
const NO_SYNC: u8 = 0x40;
const ALL_SYNC: u8 = 0x80;

pub fn read(file: &[u8]) -> Result<RawDisk, ImageError> {
    let header = part(file, Format::Nib, (0, HEADER), || "the header".into())?;
    let entries: Vec<&[u8]> =
        header[TABLE..].chunks_exact(2).take_while(|entry| entry[0] != 0).collect();
    if !entries.is_empty() && file.len() >= HEADER + 16 * TRACK * entries.len() {
        return Err(ImageError::Foreign("an NB2 image"));
    }
    let mut captures = BTreeMap::new();
    for (index, entry) in entries.into_iter().enumerate() {
        let position = HalfTrack::new(entry[0]).filter(|position| !captures.contains_key(position));
        let position = position.ok_or_else(|| ImageError::Damaged {
            format: Format::Nib,
            damage: format!(
                "entry {} names half-track {}, which is repeated or does not exist",
                index + 1,
                entry[0]
            ),
        })?;
        let bytes = part(file, Format::Nib, (HEADER + index * TRACK, TRACK), || {
            format!("track {position}")
        })?;
        captures.insert(position, (bytes, Density::from_bits(entry[1])));
    }
    let mut disk = RawDisk::default();
    for (position, (bytes, density)) in captures {
        disk.insert(position, capture::untimed(bytes, density));
    }
    Ok(disk)
}

pub fn write(disk: &RawDisk) -> Vec<u8> {
    let half_tracks = disk.tracks().any(|(position, _)| position.whole().is_none());
    let mut file = [SIGNATURE, &[VERSION, 0, half_tracks.into()]].concat();
    for (position, track) in disk.tracks() {
        let flags = match track.syncs().len() {
            0 => NO_SYNC,
            _ if track.is_all_sync() => ALL_SYNC,
            _ => 0,
        };
        file.extend([position.get(), track.density().get() | flags]);
    }
    file.resize(HEADER, 0);
    for (_, track) in disk.tracks() {
        file.extend(framed(track).into_iter().cycle().take(TRACK));
    }
    file
}

/// One revolution with a byte boundary after every sync mark, as a drive frames
/// it. That rounds each mark to the nearest length that fits.
fn framed(track: &Track) -> Vec<u8> {
    let fields = track.fields();
    if fields.iter().all(|field| field.room == 0) {
        return track.bytes().to_vec();
    }
    let mut bytes = Vec::new();
    for (field, next) in fields.iter().zip(fields.iter().cycle().skip(1)) {
        let mut bits: Vec<bool> =
            (0..field.room).map(|offset| track.bit(field.sync.end() + offset)).collect();
        let nearest = (field.room + next.sync.bits + 3) / 8 * 8;
        let length = nearest.max((field.room + SYNC_BITS).next_multiple_of(8));
        bits.extend(repeat_n(true, length - field.room));
        bytes.extend(pack(&bits));
    }
    bytes
}
