//! The blocks on a track: what follows each sync mark.
//!
//! ```text
//! sync | 08 checksum sector track ID2 ID1 0F 0F | gap | sync | 07 data×256 checksum 00 00 | gap
//! ```

use std::collections::BTreeMap;
use std::fmt;

use crate::{SyncMark, Track, gcr, petscii};

pub(crate) const HEADER_MARKER: u8 = 0x08;
pub(crate) const DATA_MARKER: u8 = 0x07;
/// A data block's marker, data and checksum, on the disk.
pub(crate) const DATA_BITS: usize = 258 * gcr::BYTE_BITS;
/// A header up to its ID, on the disk.
pub(crate) const HEADER_BITS: usize = 6 * gcr::BYTE_BITS;

/// The two characters that formatting puts in every header, first one first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct DiskId(pub [u8; 2]);

impl DiskId {
    /// The ID that most of these headers carry.
    pub fn majority(headers: impl IntoIterator<Item = Header>) -> Option<Self> {
        let mut votes = BTreeMap::<Self, usize>::new();
        for header in headers {
            *votes.entry(header.id).or_default() += 1;
        }
        votes.into_iter().max_by_key(|&(_, count)| count).map(|(id, _)| id)
    }
}

impl fmt::Display for DiskId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&petscii::display(&self.0))
    }
}

/// What a header says. It may name any track or sector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The track that it claims to be on.
    pub track: u8,
    /// The sector's number.
    pub sector: u8,
    /// The disk's ID.
    pub id: DiskId,
}

impl Header {
    /// Its bytes, before GCR.
    pub(crate) fn bytes(self) -> [u8; 8] {
        let [id1, id2] = self.id.0;
        let checksum = gcr::checksum(&[self.sector, self.track, id2, id1]);
        [HEADER_MARKER, checksum, self.sector, self.track, id2, id1, 0x0f, 0x0f]
    }
}

/// A sync mark and what follows it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    pub sync: SyncMark,
    /// Bits from this sync mark to the next.
    pub room: usize,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A header, and whether its GCR and checksum are right.
    Header(Header, bool),
    Data,
    Other,
}

impl Track {
    /// The headers whose checksums are right, in order.
    pub fn headers(&self) -> Vec<Header> {
        let sound = |field: &Field| match field.kind {
            Kind::Header(header, true) => Some(header),
            _ => None,
        };
        self.fields().iter().filter_map(sound).collect()
    }

    pub(crate) fn fields(&self) -> Vec<Field> {
        let syncs = self.syncs();
        let field = |(index, &sync): (usize, &SyncMark)| {
            let next =
                syncs.get(index + 1).map_or(syncs[0].start + self.bit_len(), |next| next.start);
            Field { sync, room: next.saturating_sub(sync.end()), kind: self.kind_at(sync.end()) }
        };
        syncs.iter().enumerate().map(field).collect()
    }

    fn kind_at(&self, position: usize) -> Kind {
        match self.decode_at(position) {
            ([HEADER_MARKER, checksum, sector, track, id2, id1], valid) => {
                let header = Header { track, sector, id: DiskId([id1, id2]) };
                Kind::Header(header, valid && header.bytes()[1] == checksum)
            }
            ([DATA_MARKER, ..], _) => Kind::Data,
            _ => Kind::Other,
        }
    }
}
