//! The BAM and the directory on track 18.
//!
//! ```text
//! BAM    $04: 35 × (free count, 3 bitmap bytes)   $90: name   $A2: ID   $A5: DOS type
//! entry  $00: link (first of 8 only)   $02: type   $03: first block   $05: name   $1E: blocks
//! ```

use std::collections::BTreeSet;

use crate::{Address, Block, DiskId, SectorDisk, Status, TrackNo};

const PADDING: u8 = 0xa0;
const NAME: usize = 0x90;
const ID: usize = 0xa2;
const DOS_TYPE: usize = 0xa5;

/// A disk's name and its files.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Directory {
    /// The disk's name, in PETSCII, without padding.
    pub name: Vec<u8>,
    /// The ID that the listing shows. It need not be the one in the headers.
    pub id: DiskId,
    /// "2A" on a standard disk.
    pub dos_type: [u8; 2],
    /// The files, without scratched ones.
    pub entries: Vec<Entry>,
    /// As DOS counts them: on tracks 1–35, apart from 18.
    pub blocks_free: u32,
    /// Why the listing may be incomplete or wrong.
    pub damage: Option<String>,
}

/// A file in the directory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its name, in PETSCII, without padding.
    pub name: Vec<u8>,
    /// Its type in bits 0–2, locked in bit 6, closed in bit 7.
    pub type_byte: u8,
    /// Its size as the directory states it.
    pub blocks: u16,
}

impl Entry {
    /// DEL, SEQ, PRG, USR, REL, or ??? for any other.
    pub fn type_name(&self) -> &'static str {
        ["DEL", "SEQ", "PRG", "USR", "REL"].get(usize::from(self.type_byte & 7)).unwrap_or(&"???")
    }

    /// Whether it was closed after writing.
    pub fn is_closed(&self) -> bool {
        self.type_byte & 0x80 != 0
    }

    /// Whether it is protected from scratching.
    pub fn is_locked(&self) -> bool {
        self.type_byte & 0x40 != 0
    }
}

/// Builds a [`Directory`] from blocks that the caller fetches, from wherever.
#[derive(Debug)]
pub struct DirectoryReader {
    directory: Directory,
    wanted: Option<Address>,
    seen: BTreeSet<Address>,
}

impl DirectoryReader {
    /// Starts from the block at [`Address::BAM`].
    pub fn new(bam: &Block) -> Self {
        let tracks = TrackNo::FIRST.through(TrackNo::LAST_STANDARD);
        let free = tracks.filter(|&track| track != TrackNo::DIRECTORY);
        let directory = Directory {
            name: unpadded(&bam[NAME..NAME + 16]),
            id: id(bam),
            dos_type: [bam[DOS_TYPE], bam[DOS_TYPE + 1]],
            entries: Vec::new(),
            blocks_free: free.map(|track| u32::from(bam[4 * usize::from(track.get())])).sum(),
            damage: None,
        };
        Self { directory, wanted: Address::new(TrackNo::DIRECTORY.get(), 1), seen: BTreeSet::new() }
    }

    /// The block that it needs next.
    pub fn wanted(&self) -> Option<Address> {
        self.wanted
    }

    /// Takes the wanted block.
    pub fn supply(&mut self, block: &Block) {
        let Some(address) = self.wanted.take() else { return };
        self.seen.insert(address);
        let entries = block.chunks_exact(32).filter(|slot| slot[2] != 0).map(|slot| Entry {
            name: unpadded(&slot[5..21]),
            type_byte: slot[2],
            blocks: u16::from_le_bytes([slot[30], slot[31]]),
        });
        self.directory.entries.extend(entries);
        let (track, sector) = (block[0], block[1]);
        match Address::new(track, sector) {
            _ if track == 0 => {}
            Some(next) if self.seen.contains(&next) => {
                self.directory.damage =
                    Some(format!("the directory loops from {address} back to {next}"));
            }
            Some(next) => self.wanted = Some(next),
            None => {
                self.directory.damage = Some(format!(
                    "{address} links to track {track} sector {sector}, which does not exist"
                ));
            }
        }
    }

    /// Ends the listing because the wanted block cannot be had.
    pub fn fail(&mut self, why: &str) {
        if let Some(address) = self.wanted.take() {
            self.directory.damage = Some(format!("the directory stops at {address}: {why}"));
        }
    }

    /// The directory so far.
    pub fn finish(self) -> Directory {
        self.directory
    }
}

impl SectorDisk {
    /// Lists the disk, as far as good blocks allow.
    pub fn directory(&self) -> Directory {
        let trouble = |address: Address| match self.sector(address).map(|sector| sector.status) {
            Some(Status::Good) => None,
            Some(Status::Bad(error)) => Some(format!("error {error}")),
            Some(Status::NotRead) | None => Some("it is not in the image".to_owned()),
        };
        let mut reader = DirectoryReader::new(self.bam());
        while let Some(address) = reader.wanted() {
            match (trouble(address), self.sector(address)) {
                (None, Some(sector)) => reader.supply(&sector.data),
                (why, _) => reader.fail(&why.unwrap_or_default()),
            }
        }
        let mut directory = reader.finish();
        if let Some(why) = trouble(Address::BAM) {
            directory.damage =
                Some(format!("the BAM at {} cannot be trusted: {why}", Address::BAM));
        }
        directory
    }
}

fn unpadded(name: &[u8]) -> Vec<u8> {
    name[..name.iter().rposition(|&byte| byte != PADDING).map_or(0, |last| last + 1)].to_vec()
}

/// The ID in a BAM.
pub(crate) fn id(bam: &Block) -> DiskId {
    DiskId([bam[ID], bam[ID + 1]])
}

/// The BAM and the first directory block of a new disk.
pub(crate) fn empty(name: &[u8], id: DiskId) -> [Block; 2] {
    let mut bam = [0; 256];
    bam[..3].copy_from_slice(&[TrackNo::DIRECTORY.get(), 1, b'A']);
    for track in TrackNo::FIRST.through(TrackNo::LAST_STANDARD) {
        let used = if track == TrackNo::DIRECTORY { 0b11 } else { 0 };
        let free = ((1u32 << track.sectors()) - 1) & !used;
        let entry = free << 8 | free.count_ones();
        bam[4 * usize::from(track.get())..][..4].copy_from_slice(&entry.to_le_bytes());
    }
    bam[NAME..0xab].fill(PADDING);
    let name = &name[..name.len().min(16)];
    bam[NAME..][..name.len()].copy_from_slice(name);
    bam[ID..][..2].copy_from_slice(&id.0);
    bam[DOS_TYPE..][..2].copy_from_slice(b"2A");
    let mut first = [0; 256];
    first[1] = 0xff;
    [bam, first]
}
