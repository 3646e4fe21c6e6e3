//! Diskettes that tests make for themselves.

use std::iter::repeat_n;
use std::ops::Range;

use fastrand::Rng;
use halftrack_disk::{
    Address, Density, DiskId, DosError, HalfTrack, RawDisk, SectorDisk, Status, Track, TrackNo,
};

/// The track with this number.
pub fn track(number: u8) -> TrackNo {
    TrackNo::new(number).expect("a track")
}

/// The sector with these numbers.
pub fn at(track: u8, sector: u8) -> Address {
    Address::new(track, sector).expect("a sector")
}

/// An empty directory, and random data in every other sector.
pub fn full_disk(seed: u64) -> SectorDisk {
    let mut rng = Rng::with_seed(seed);
    let mut disk = SectorDisk::formatted(b"FULL", DiskId([b'A' + (seed % 26) as u8, b'1']));
    let addresses = disk.tracks().flat_map(TrackNo::addresses);
    for address in addresses.filter(|address| ![at(18, 0), at(18, 1)].contains(address)) {
        rng.fill(&mut disk.sector_mut(address).expect("a sector").data);
    }
    disk
}

/// A full disk with each error that a surface can have: on sector 3 of tracks 11 to
/// 16, and on the whole of tracks 19 to 24.
pub fn disk_with_errors(seed: u64) -> SectorDisk {
    let mut disk = full_disk(seed);
    for (index, code) in (0..).zip([20, 21, 22, 23, 27, 29]) {
        let status = Status::Bad(DosError::from_number(code).expect("an error"));
        for address in track(19 + index).addresses().chain([at(11 + index, 3)]) {
            disk.sector_mut(address).expect("a sector").status = status;
        }
    }
    disk
}

/// A full revolution of random GCR-like bits, in blocks of any length, between sync
/// marks with lengths from `syncs`. An empty range gives no marks.
pub fn custom_track(rng: &mut Rng, density: Density, syncs: Range<usize>) -> Track {
    let length = 8 * (density.capacity() - rng.usize(..40));
    let mut bits = Vec::new();
    while bits.len() < length {
        if !syncs.is_empty() && bits.len() + syncs.end + 100 < length {
            bits.extend(repeat_n(true, rng.usize(syncs.clone())));
        }
        // Each word is one or two zeros, then a few ones.
        for _ in 0..if rng.bool() { rng.usize(25..40) } else { rng.usize(40..700) } {
            bits.extend(repeat_n(false, rng.usize(1..=2)).chain(repeat_n(true, rng.usize(1..=4))));
        }
        bits.push(false);
        bits.push(true);
    }
    bits.truncate(length - 2);
    bits.extend([true, false]);
    let byte = |bits: &[bool]| bits.iter().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
    if !bits[0] && !bits[1] {
        bits[1] = true;
    }
    Track::new(bits.chunks(8).map(byte).collect(), density)
}

/// A disk whose tracks 19 to 27 are unlike anything that DOS makes.
pub fn unusual_disk(seed: u64) -> RawDisk {
    let mut rng = Rng::with_seed(seed);
    let mut disk = full_disk(seed).encode();
    let custom =
        [(19, 2, 10..14), (20, 3, 10..90), (21, 0, 300..1500), (22, 1, 0..0), (23, 3, 0..0)];
    for (number, density, syncs) in custom {
        disk.insert(track(number), custom_track(&mut rng, Density::from_bits(density), syncs));
    }
    let density = Density::from_bits(1);
    disk.insert(track(24), Track::new(vec![0xff; density.capacity()], density));
    disk.insert(track(25), Track::new(Vec::new(), density));
    let half = HalfTrack::new(53).expect("a half-track");
    disk.insert(half, custom_track(&mut rng, density, 20..60));
    disk
}
