//! A directory entry: 32 bytes, eight to a block.
//!
//! ```text
//! $00 the block's link (first entry only)   $02 type   $03 first block   $05 name
//! $15 side sector, or GEOS info block   $17 record length, or GEOS structure
//! $18 GEOS type   $19 GEOS date   $1E blocks
//! ```

use super::{FsError, Location, Result};

pub(super) const PADDING: u8 = 0xa0;
pub(super) const TYPE: usize = 2;
pub(super) const FIRST: usize = 3;
pub(super) const NAME: usize = 5;
pub(super) const SIDE: usize = 0x15;
pub(super) const RECORD_LENGTH: usize = 0x17;
const BLOCKS: usize = 0x1e;
pub(super) const CLOSED: u8 = 0x80;
pub(super) const LOCKED: u8 = 0x40;

/// An entry's bytes.
pub(super) type Raw = [u8; 32];

/// A type of file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileType {
    /// Deleted, yet listed.
    Del = 0,
    /// Sequential.
    Seq = 1,
    /// Program.
    Prg = 2,
    /// User.
    Usr = 3,
    /// Relative: records of one length.
    Rel = 4,
    /// A 1581's partition: a run of blocks without links.
    Cbm = 5,
}

impl FileType {
    /// All, in the order of their numbers.
    pub const ALL: [Self; 6] = [Self::Del, Self::Seq, Self::Prg, Self::Usr, Self::Rel, Self::Cbm];

    /// Its three letters.
    pub fn name(self) -> &'static str {
        ["DEL", "SEQ", "PRG", "USR", "REL", "CBM"][self as usize]
    }

    /// The type with these three letters, in either case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| name.eq_ignore_ascii_case(kind.name()))
    }

    /// Whether such a file is one chain and nothing else.
    pub(super) fn is_plain(self) -> bool {
        !matches!(self, Self::Rel | Self::Cbm)
    }
}

/// The place of an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot {
    pub(super) block: Location,
    pub(super) index: u8,
}

impl Slot {
    /// The directory block.
    pub fn block(self) -> Location {
        self.block
    }

    /// The entry's number in that block, 0 to 7.
    pub fn index(self) -> u8 {
        self.index
    }

    pub(super) fn offset(self) -> usize {
        usize::from(self.index) * 32
    }
}

/// What GEOS adds to an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Geos {
    /// The block with the icon and the description.
    pub info: Location,
    /// Whether the first block is an index of records.
    pub vlir: bool,
    /// 6 for an application, 7 for its data, 8 for a font, and so on.
    pub file_type: u8,
    /// Year of the century, month, day, hour and minute.
    pub date: [u8; 5],
}

/// A file in the directory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Where it is.
    pub slot: Slot,
    /// Its name, in PETSCII, without the padding at its end.
    pub name: Vec<u8>,
    /// Its type in bits 0–2, locked in bit 6, closed in bit 7. 0 if scratched.
    pub type_byte: u8,
    /// Its first block.
    pub first: Location,
    /// Its size as the directory states it.
    pub blocks: u16,
    pub(super) raw: Raw,
}

impl Entry {
    pub(super) fn new(slot: Slot, mut raw: Raw) -> Self {
        raw[..TYPE].fill(0);
        Self {
            slot,
            name: unpadded(&raw[NAME..SIDE]),
            type_byte: raw[TYPE],
            first: Location::read(&raw, FIRST),
            blocks: u16::from_le_bytes([raw[BLOCKS], raw[BLOCKS + 1]]),
            raw,
        }
    }

    /// All 16 bytes of its name.
    pub fn raw_name(&self) -> &[u8] {
        &self.raw[NAME..SIDE]
    }

    /// Its type, if that is a known one.
    pub fn file_type(&self) -> Option<FileType> {
        FileType::ALL.get(usize::from(self.type_byte & 7)).copied()
    }

    /// DEL, SEQ, PRG, USR, REL, CBM, or ??? for any other.
    pub fn type_name(&self) -> &'static str {
        self.file_type().map_or("???", FileType::name)
    }

    /// Whether it was closed after writing.
    pub fn is_closed(&self) -> bool {
        self.type_byte & CLOSED != 0
    }

    /// Whether it is protected from scratching.
    pub fn is_locked(&self) -> bool {
        self.type_byte & LOCKED != 0
    }

    /// Whether it has been scratched.
    pub fn is_scratched(&self) -> bool {
        self.type_byte == 0
    }

    /// A relative file's record length.
    pub fn record_length(&self) -> Option<u8> {
        (self.file_type() == Some(FileType::Rel)).then_some(self.raw[RECORD_LENGTH])
    }

    /// A relative file's first side sector, or its super side sector.
    pub fn side_sector(&self) -> Option<Location> {
        self.record_length().map(|_| Location::read(&self.raw, SIDE))
    }

    /// What GEOS has added, if it is a GEOS file.
    pub fn geos(&self) -> Option<Geos> {
        let [.., track, sector, structure @ 0..=1, file_type @ 1..=255, a, b, c, d, e, _, _] =
            self.raw
        else {
            return None;
        };
        (track != 0 && self.file_type().is_some_and(FileType::is_plain)).then_some(Geos {
            info: Location::new(track, sector),
            vlir: structure == 1,
            file_type,
            date: [a, b, c, d, e],
        })
    }

    /// Whether DOS would find it by `pattern`: `?` stands for any character and `*`
    /// for all the rest, and a name ends at its first $A0.
    pub fn matches(&self, pattern: &[u8]) -> bool {
        let name = self.raw_name();
        for (index, &have) in name.iter().enumerate() {
            match pattern.get(index) {
                Some(b'*') => return true,
                Some(&wanted) if wanted == have || wanted == b'?' && have != PADDING => {}
                Some(_) => return false,
                None => return have == PADDING,
            }
        }
        true
    }
}

/// The bytes of a new entry.
pub(super) fn raw(name: &[u8], type_byte: u8, first: Location, blocks: usize) -> Result<Raw> {
    let mut raw = [0; 32];
    raw[TYPE] = type_byte;
    first.write(&mut raw, FIRST);
    raw[NAME..SIDE].copy_from_slice(&file_name(name)?);
    set_blocks(&mut raw, blocks);
    Ok(raw)
}

pub(super) fn set_blocks(raw: &mut Raw, blocks: usize) {
    raw[BLOCKS..].copy_from_slice(&u16::try_from(blocks).unwrap_or(u16::MAX).to_le_bytes());
}

pub(super) fn file_name(name: &[u8]) -> Result<[u8; 16]> {
    if (1..=16).contains(&name.len()) {
        Ok(padded(name))
    } else {
        Err(FsError::NameLength(name.len()))
    }
}

/// A name, cut or padded to 16 bytes.
pub(super) fn padded(name: &[u8]) -> [u8; 16] {
    std::array::from_fn(|index| name.get(index).copied().unwrap_or(PADDING))
}

pub(super) fn unpadded(name: &[u8]) -> Vec<u8> {
    name[..name.iter().rposition(|&byte| byte != PADDING).map_or(0, |last| last + 1)].to_vec()
}
