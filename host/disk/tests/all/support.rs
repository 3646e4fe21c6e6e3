//! Random disks, and tracks built without the crate's own encoder.

use fastrand::Rng;
use halftrack_disk::{Block, DiskId, Sector, SectorDisk, Status, Track, TrackNo};

pub const ID: DiskId = DiskId(*b"HT");

/// The group code for each nibble.
pub const CODES: [u8; 16] = [
    0b01010, 0b01011, 0b10010, 0b10011, 0b01110, 0b01111, 0b10110, 0b10111, 0b01001, 0b11001,
    0b11010, 0b11011, 0b01101, 0b11101, 0b11110, 0b10101,
];

pub fn number(track: u8) -> TrackNo {
    TrackNo::new(track).unwrap()
}

pub fn bytes(rng: &mut Rng, count: usize) -> Vec<u8> {
    (0..count).map(|_| rng.u8(..)).collect()
}

pub fn block(rng: &mut Rng) -> Block {
    std::array::from_fn(|_| rng.u8(..))
}

pub fn sectors(rng: &mut Rng, track: TrackNo) -> Vec<Sector> {
    track.addresses().map(|_| Sector::new(block(rng), Status::Good)).collect()
}

pub fn disk(rng: &mut Rng, last: u8) -> SectorDisk {
    let mut disk = SectorDisk::not_read(number(last));
    for track in disk.tracks() {
        disk.set_track(track, sectors(rng, track));
    }
    disk
}

/// The bad sectors of a track, with their DOS numbers.
pub fn errors(sectors: &[Sector]) -> Vec<(usize, u8)> {
    let error = |(index, sector): (usize, &Sector)| match sector.status {
        Status::Bad(error) => Some((index, error.number().unwrap())),
        _ => None,
    };
    sectors.iter().enumerate().filter_map(error).collect()
}

pub fn xor(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum ^ byte)
}

pub fn gcr(bytes: &[u8]) -> Vec<bool> {
    let nibbles = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    nibbles.flat_map(|nibble| five_bits(CODES[usize::from(nibble)])).collect()
}

pub fn five_bits(code: u8) -> [bool; 5] {
    [4, 3, 2, 1, 0].map(|bit| code >> bit & 1 != 0)
}

pub fn gap(bits: usize) -> Vec<bool> {
    (0..bits).map(|bit| bit % 2 == 1).collect()
}

pub fn pack(bits: &[bool]) -> Vec<u8> {
    let byte = |bits: &[bool]| bits.iter().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
    bits.chunks_exact(8).map(byte).collect()
}

/// The bits of one sector, part by part.
#[derive(Clone)]
pub struct Parts {
    pub header_sync: Vec<bool>,
    pub header: Vec<bool>,
    pub header_gap: Vec<bool>,
    pub data_sync: Vec<bool>,
    pub data: Vec<bool>,
    pub tail_gap: Vec<bool>,
}

/// A track as DOS formats it, open to damage.
#[derive(Clone)]
pub struct Layout {
    pub number: TrackNo,
    pub parts: Vec<Parts>,
    pub blocks: Vec<Block>,
}

impl Layout {
    pub fn random(rng: &mut Rng, track: u8) -> Self {
        Self::new(track, number(track).addresses().map(|_| block(rng)).collect())
    }

    pub fn new(track: u8, blocks: Vec<Block>) -> Self {
        let tail_gap = [9, 12, 17, 8][usize::from(number(track).density().get())];
        let parts = (0..).zip(&blocks).map(|(sector, block)| Parts {
            header_sync: vec![true; 40],
            header: header(track, sector, ID),
            header_gap: gap(72),
            data_sync: vec![true; 40],
            data: data(block),
            tail_gap: gap(8 * tail_gap),
        });
        Self { number: number(track), parts: parts.collect(), blocks }
    }

    /// The track, filled up with gap and turned by `turn` bits.
    pub fn track(&self, turn: usize) -> Track {
        self.track_of_length(self.number.density().capacity(), turn)
    }

    pub fn track_of_length(&self, bytes: usize, turn: usize) -> Track {
        let parts = self.parts.iter().flat_map(|p| {
            [&p.header_sync, &p.header, &p.header_gap, &p.data_sync, &p.data, &p.tail_gap]
        });
        let mut bits: Vec<bool> = parts.flatten().copied().collect();
        bits.extend(gap(8 * bytes - bits.len()));
        bits.rotate_left(turn % (8 * bytes));
        Track::new(pack(&bits), self.number.density())
    }

    /// Decodes the track, which must give the same wherever it starts.
    pub fn decode(&self) -> Vec<Sector> {
        let sectors = self.track(0).decode(self.number, Some(ID));
        for turn in [21, 77, 1003, 14_555] {
            let turned = self.track(turn).decode(self.number, Some(ID));
            assert!(turned == sectors, "turning the track by {turn} bits changes its sectors");
        }
        sectors
    }

    /// The sectors that hold other data than was recorded.
    pub fn lost(&self, sectors: &[Sector]) -> Vec<usize> {
        (0..self.blocks.len()).filter(|&n| sectors[n].data != self.blocks[n]).collect()
    }
}

pub fn header(track: u8, sector: u8, DiskId([id1, id2]): DiskId) -> Vec<bool> {
    gcr(&[0x08, sector ^ track ^ id1 ^ id2, sector, track, id2, id1, 0x0f, 0x0f])
}

pub fn data(block: &Block) -> Vec<bool> {
    gcr(&[&[0x07], &block[..], &[xor(block), 0, 0]].concat())
}

/// Replaces the byte at `index` of a header or a data block.
pub fn put(bits: &mut [bool], index: usize, byte: u8) {
    bits[10 * index..][..10].copy_from_slice(&gcr(&[byte]));
}
