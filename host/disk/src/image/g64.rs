//! G64, little-endian:
//!
//! ```text
//! $00 "GCR-1541"   $08 version 0   $09 entries   $0A largest track:u16
//! $0C entries × offset:u32 for tracks 1, 1.5, 2, …; 0 means absent
//!     entries × speed:u32: a density, or above 3 the offset of a map
//! track   length:u16, bits
//! map     two bits for each byte of the track, the first in the top bits
//! ```
//!
//! G71 is the same after "GCR-1571", with 84 more entries for the second side.

use super::{Format, ImageError, part};
use crate::{Density, HalfTrack, RawDisk, Track};

pub const SIGNATURE: &[u8] = b"GCR-1541";
pub const TWO_SIDED_SIGNATURE: &[u8] = b"GCR-1571";
const HEADER: usize = 12;
const ENTRIES: usize = 84;
/// What emulators expect as the largest track, unless one is larger.
const USUAL_SLOT: usize = 7928;

pub fn read(file: &[u8]) -> Result<RawDisk, ImageError> {
    read_sides(file).map(|[disk]| disk)
}

pub fn read_sides<const N: usize>(file: &[u8]) -> Result<[RawDisk; N], ImageError> {
    let damaged = |damage: String| ImageError::Damaged { format: Format::G64, damage };
    let header = part(file, Format::G64, (0, HEADER), || "the header".into())?;
    if header[8] != 0 {
        return Err(damaged(format!("its version is {}, and only 0 is defined", header[8])));
    }
    let entries = usize::from(header[9]);
    let tables = part(file, Format::G64, (HEADER, 8 * entries), || "the track table".into())?;
    let words: Vec<usize> =
        tables.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word) as usize).collect();
    let (offsets, speeds) = words.split_at(entries);

    let mut sides = std::array::from_fn(|_| RawDisk::default());
    for (index, (&offset, &speed)) in
        offsets.iter().zip(speeds).enumerate().filter(|(_, entry)| *entry.0 != 0)
    {
        let side = (index / ENTRIES).min(N - 1);
        let position = u8::try_from(index - side * ENTRIES + 2).ok().and_then(HalfTrack::new);
        let position = position.ok_or_else(|| damaged("it has a track beyond 42.5".into()))?;
        if offset < HEADER + tables.len() || (4..HEADER + tables.len()).contains(&speed) {
            return Err(damaged(format!("track {position} points into the track table")));
        }
        let name = || format!("track {position}");
        let length = part(file, Format::G64, (offset, 2), name)?;
        let length = usize::from(u16::from_le_bytes([length[0], length[1]]));
        if length == 0 {
            continue;
        }
        let bytes = part(file, Format::G64, (offset + 2, length), name)?;
        let mut track = Track::new(bytes.to_vec(), Density::from_bits(speed as u8));
        if speed > 3 {
            let name = || format!("the speed map of track {position}");
            let map = part(file, Format::G64, (speed, length.div_ceil(4)), name)?;
            let densities = map
                .iter()
                .flat_map(|byte| [6, 4, 2, 0].map(|shift| Density::from_bits(byte >> shift)));
            track = track.with_speed_map(densities.collect());
        }
        sides[side].insert(position, track);
    }
    Ok(sides)
}

pub fn write(disk: &RawDisk) -> Vec<u8> {
    write_sides(SIGNATURE, &[disk])
}

pub fn write_sides(signature: &[u8], sides: &[&RawDisk]) -> Vec<u8> {
    let entries = ENTRIES * sides.len();
    let tracks = || {
        sides
            .iter()
            .enumerate()
            .flat_map(|(side, disk)| disk.tracks().map(move |track| (side, track)))
    };
    let slot = tracks().map(|(_, (_, track))| track.bytes().len()).fold(USUAL_SLOT, usize::max);
    let mut file =
        [signature, &[0, entries as u8], &(slot as u16).to_le_bytes(), &vec![0; 8 * entries]]
            .concat();
    for (side, (position, track)) in tracks() {
        let offset = file.len();
        file.extend((track.bytes().len() as u16).to_le_bytes());
        file.extend(track.bytes());
        file.resize(offset + 2 + slot, 0);
        let mut speed = usize::from(track.density().get());
        if let Some(map) = track.speed_map() {
            speed = file.len();
            let packed = |four: &[Density]| {
                four.iter().zip([6, 4, 2, 0]).map(|(d, shift)| d.get() << shift).sum::<u8>()
            };
            file.extend(map.chunks(4).map(packed));
            file.resize(speed + slot.div_ceil(4), 0);
        }
        let entry = HEADER + 4 * (side * ENTRIES + usize::from(position.get() - 2));
        file[entry..][..4].copy_from_slice(&(offset as u32).to_le_bytes());
        file[entry + 4 * entries..][..4].copy_from_slice(&(speed as u32).to_le_bytes());
    }
    file
}
