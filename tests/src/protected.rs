//! Diskettes with the protections that publishers used.
//!
//! Track 18 is standard, and so are all outside 14 to 24 and below 36. Every track
//! has enough gap for a drive at 305 rpm to rewrite it.

use std::iter::repeat_n;

use fastrand::Rng;
use halftrack_disk::{Density, DiskId, HalfTrack, RawDisk, Track};

use crate::{full_disk, track};

const GAP: u8 = 0x55;
const GCR: [u64; 16] = [10, 11, 18, 19, 14, 15, 22, 23, 9, 25, 26, 27, 13, 29, 30, 21];

/// Four diskettes, each with its name.
///
/// | Name | Tracks |
/// |---|---|
/// | `sectors` | 15, 16 other IDs; 17 reordered; 19 an extra sector; 20 a duplicate; 36–40 formatted |
/// | `surface` | 14 killer; 15 unformatted; 16 sync-less; 17 custom encoding; 19 weak bits in sector 3; 20 weak bits in a gap |
/// | `timing` | 16 long syncs; 17 short syncs; 19 long; 20 density 3; 21 custom encoding at density 0 |
/// | `stepping` | 15–16 fat; 20.5 sectors and 22.5 custom encoding, with 20–23 unformatted; 37 custom encoding |
pub fn protected_disks(seed: u64) -> Vec<(&'static str, RawDisk)> {
    let make = |master: fn(&mut Master)| {
        let disk = full_disk(seed).encode();
        let id = disk.master_id().expect("an ID");
        let mut maker = Master { disk, id, rng: Rng::with_seed(!seed) };
        master(&mut maker);
        maker.disk
    };
    vec![
        ("sectors", make(Master::sectors)),
        ("surface", make(Master::surface)),
        ("timing", make(Master::timing)),
        ("stepping", make(Master::stepping)),
    ]
}

struct Master {
    disk: RawDisk,
    id: DiskId,
    rng: Rng,
}

impl Master {
    fn sectors(&mut self) {
        for (number, id) in [(15, *b"X7"), (16, *b"Y8")] {
            let blocks = (0..21).map(|sector| self.sector(number, sector, DiskId(id), 5)).collect();
            self.lay(number, blocks);
        }
        let orders: [(u8, Vec<u8>); 3] = [
            (17, (0..21).map(|place| place * 5 % 21).collect()),
            (19, (0..20).collect()),
            (20, (0..19).chain([7]).collect()),
        ];
        for (number, order) in orders {
            let blocks = order.iter().map(|&sector| self.sector(number, sector, self.id, 5));
            let blocks = blocks.collect();
            self.lay(number, blocks);
        }
        for number in 36..=40 {
            let blocks = self.standard(number, 5);
            self.lay(number, blocks);
        }
    }

    fn surface(&mut self) {
        let density = track(14).density();
        self.disk.insert(track(14), Track::new(vec![0xff; density.capacity()], density));
        self.disk.insert(track(15), Track::new(Vec::new(), density));
        let block = self.foreign(density.capacity() - 400);
        self.lay(16, vec![block]);
        let blocks = self.custom(density);
        self.lay(17, blocks);

        let mut blocks = self.standard(19, 5);
        blocks[3][130..154].fill(0);
        self.lay(19, blocks);
        let mut blocks = self.standard(20, 5);
        blocks[9].extend([[GAP; 4].as_slice(), &[0; 24]].concat());
        self.lay(20, blocks);
    }

    fn timing(&mut self) {
        let mut blocks = self.standard(16, 5);
        blocks[0].splice(..0, [0xff; 120]);
        self.lay(16, blocks);
        let mut blocks = self.standard(17, 1);
        // With the four ones before it, each mark is 12 bits long.
        for block in &mut blocks {
            block[19] = 0x2f;
            block.insert(0, 0x2f);
        }
        self.lay(17, blocks);

        let density = track(19).density();
        let blocks = self.standard(19, 5);
        self.disk.insert(track(19), spread(blocks, density, density.capacity() * 103 / 100));
        let (fast, slow) = (Density::from_bits(3), Density::from_bits(0));
        let blocks = self.standard(20, 5);
        self.disk.insert(track(20), spread(blocks, fast, fast.capacity()));
        let blocks = self.custom(slow);
        self.disk.insert(track(21), spread(blocks, slow, slow.capacity()));
    }

    fn stepping(&mut self) {
        let half = |count: u8| HalfTrack::new(count).expect("a half-track");
        let fat = self.disk.track(track(15)).expect("track 15").clone();
        self.disk.insert(half(31), fat.clone());
        self.disk.insert(track(16), fat);

        let density = track(20).density();
        for number in 20..=23 {
            self.disk.insert(track(number), Track::new(Vec::new(), density));
        }
        let blocks = self.standard(20, 5);
        self.disk.insert(half(41), spread(blocks, density, density.capacity()));
        let blocks = self.custom(density);
        self.disk.insert(half(45), spread(blocks, density, density.capacity()));
        let blocks = self.custom(track(37).density());
        self.lay(37, blocks);
    }

    fn lay(&mut self, number: u8, blocks: Vec<Vec<u8>>) {
        let density = track(number).density();
        self.disk.insert(track(number), spread(blocks, density, density.capacity()));
    }

    fn standard(&mut self, number: u8, sync: usize) -> Vec<Vec<u8>> {
        let sectors = 0..track(number).sectors();
        sectors.map(|sector| self.sector(number, sector, self.id, sync)).collect()
    }

    /// A sector of random data, with sync marks of `sync` bytes and no tail gap.
    fn sector(&mut self, number: u8, sector: u8, DiskId([a, b]): DiskId, sync: usize) -> Vec<u8> {
        let header = [8, sector ^ number ^ a ^ b, sector, number, b, a, 15, 15];
        let mut block = [0; 260];
        block[0] = 7;
        self.rng.fill(&mut block[1..257]);
        block[257] = block[1..257].iter().fold(0, |sum, byte| sum ^ byte);
        let sync = vec![0xff; sync];
        [sync.clone(), gcr(&header), vec![GAP; 9], sync, gcr(&block)].concat()
    }

    /// Twelve long blocks, each after a sync mark and a marker that DOS does not know.
    fn custom(&mut self, density: Density) -> Vec<Vec<u8>> {
        let size = density.capacity() / 12 - 40;
        (0..12).map(|_| [vec![0xff; 5], vec![0x6b], self.foreign(size)].concat()).collect()
    }

    /// Bytes that the drive reads steadily in any order, and that are no GCR.
    fn foreign(&mut self, count: usize) -> Vec<u8> {
        let steady = |byte: &u8| {
            let zeros = !(u16::from(*byte) << 1) & 0x3ff;
            zeros & zeros >> 1 & zeros >> 2 == 0 && *byte != 0xff && *byte != GAP
        };
        let alphabet: Vec<u8> = (0..=255).filter(steady).filter(|byte| *byte < 0xe0).collect();
        (0..count).map(|_| alphabet[self.rng.usize(..alphabet.len())]).collect()
    }
}

/// Shares out what is left of `length` as a gap after each block.
fn spread(blocks: Vec<Vec<u8>>, density: Density, length: usize) -> Track {
    let gap = (length - blocks.iter().map(Vec::len).sum::<usize>()) / blocks.len();
    let spaced = blocks.into_iter().flat_map(|block| block.into_iter().chain(repeat_n(GAP, gap)));
    Track::new(spaced.chain(repeat_n(GAP, length)).take(length).collect(), density)
}

fn gcr(bytes: &[u8]) -> Vec<u8> {
    let group = |four: &[u8]| {
        let nibbles = four.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        let bits = nibbles.fold(0, |bits, nibble| bits << 5 | GCR[usize::from(nibble)]);
        bits.to_be_bytes().into_iter().skip(3)
    };
    bytes.chunks(4).flat_map(group).collect()
}
