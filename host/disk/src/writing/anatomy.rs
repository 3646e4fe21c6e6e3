//! Telling a track's data from the sync marks and gaps around it.

use std::ops::Range;

use crate::layout::{DATA_BITS, Field, HEADER_MARKER, Kind};
use crate::{Track, gcr};

const HEADER_BITS: usize = 80;
/// A data block with its two bytes of padding.
pub(super) const BLOCK_BITS: usize = DATA_BITS + 20;
/// From a header's start to its data block's end.
const SECTOR_BITS: usize = HEADER_BITS + 8 * (9 + 5) + BLOCK_BITS;
/// What a splice may leave between a gap and the next sync mark.
const SPLICE_BITS: usize = 24;
/// In a format that we do not know, a shorter run before a sync mark may be data.
const SHORTEST_GAP_BITS: usize = 40;
/// A run this long is a gap wherever it lies.
const LONG_RUN_BITS: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Data,
    /// One byte repeated, between blocks.
    Gap,
    /// The same between a header and its data block, where DOS counts the bytes.
    HeaderGap,
    Sync,
    /// The sync mark of a data block.
    DataSync,
}

#[derive(Clone, Debug)]
pub struct Part {
    pub role: Role,
    /// Positions on the track, which may lie past its end.
    pub bits: Range<usize>,
}

impl Part {
    pub fn is_sync(&self) -> bool {
        matches!(self.role, Role::Sync | Role::DataSync)
    }
}

impl Track {
    /// One revolution, in order. If there is a sync mark, it starts with one.
    pub(crate) fn parts(&self) -> Vec<Part> {
        let (fields, length) = (self.fields(), self.bit_len());
        let mut parts = Vec::new();
        if fields.is_empty() {
            let runs = self.runs(0..2 * length);
            let header = runs.iter().find_map(|run| self.header_after(run));
            let longest = runs
                .iter()
                .max_by_key(|run| run.len())
                .filter(|run| run.len() >= SHORTEST_GAP_BITS);
            let start = header.or(longest.map(|run| run.end)).unwrap_or(0) % length;
            let known = if header.is_some() { SECTOR_BITS } else { 0 };
            self.divide(start..start + length, known, Role::Gap, &mut parts);
        }
        for (field, next) in fields.iter().zip(fields.iter().cycle().skip(1)) {
            let role = if field.kind == Kind::Data { Role::DataSync } else { Role::Sync };
            parts.push(Part { role, bits: field.sync.start..field.sync.end() });
            let header_like = field.room < 5 * HEADER_BITS && next.kind == Kind::Data;
            let gap = if header_like { Role::HeaderGap } else { Role::Gap };
            let body = field.sync.end()..field.sync.end() + field.room;
            self.divide(body, self.known_bits(field), gap, &mut parts);
        }
        parts
    }

    /// Whether a sector's header follows a gap, with no sync mark before it.
    pub(crate) fn has_bare_sectors(&self) -> bool {
        let is_bare = |part: &Part| self.is_header_at(part.bits.start, true);
        self.parts().windows(2).any(|pair| !pair[0].is_sync() && is_bare(&pair[1]))
    }

    /// How much of a field is a block that DOS wrote, if any.
    pub(super) fn known_bits(&self, field: &Field) -> usize {
        match field.kind {
            Kind::Header(..) => HEADER_BITS,
            Kind::Data => BLOCK_BITS,
            Kind::Other
                if field.room >= BLOCK_BITS && self.data_block_at(field.sync.end()).valid =>
            {
                BLOCK_BITS
            }
            Kind::Other if self.is_header_at(field.sync.end(), false) => HEADER_BITS,
            Kind::Other => 0,
        }
    }

    /// Splits a stretch without sync marks, whose first `known` bits are data.
    fn divide(&self, body: Range<usize>, known: usize, role: Role, parts: &mut Vec<Part>) {
        let mut add = |role: Role, bits: Range<usize>| {
            parts.extend((!bits.is_empty()).then_some(Part { role, bits }));
        };
        let mut runs = self.runs(body.start + known..body.end);
        let after_block = known > 0 && body.len() < known + BLOCK_BITS;
        if after_block {
            // Some formatters fill their gaps with a byte in GCR.
            let coded = self.repeats(body.start + known..body.end, gcr::BYTE_BITS);
            let most = |runs: &[Range<usize>]| runs.iter().map(Range::len).max();
            if most(&coded) > most(&runs) {
                runs = coded;
            }
        }
        let longest = runs.iter().max_by_key(|run| run.len()).filter(|_| after_block).cloned();
        let (mut data, mut spoken_for) = (body.start, body.start);
        for run in runs {
            let mut gap = run.start.max(spoken_for).max(data)..run.end;
            // A sector that has lost its sync marks still has its gap, and its data.
            let header = self.header_after(&run).filter(|&at| at < body.end && gap.start < at);
            if let Some(header) = header {
                (gap.end, spoken_for) = (header, header + SECTOR_BITS);
            }
            let trailing = body.end - run.end <= SPLICE_BITS && gap.len() >= SHORTEST_GAP_BITS;
            let is_gap = header.is_some() || trailing || gap.len() >= LONG_RUN_BITS;
            if gap.len() >= 8 && (is_gap || Some(&run) == longest.as_ref()) {
                add(Role::Data, data..gap.start);
                data = gap.end;
                add(role, gap);
            }
        }
        add(Role::Data, data..body.end);
    }

    /// The stretches in which a byte comes at least twice.
    fn runs(&self, within: Range<usize>) -> Vec<Range<usize>> {
        self.repeats(within, 8)
    }

    /// The stretches in which a pattern of so many bits comes at least twice.
    pub(super) fn repeats(&self, within: Range<usize>, period: usize) -> Vec<Range<usize>> {
        let mut runs = Vec::new();
        let mut start = within.start;
        for at in within.start + period..=within.end {
            if at == within.end || self.bit(at) != self.bit(at - period) {
                runs.extend((at - start >= 2 * period).then_some(start..at));
                start = at + 1 - period;
            }
        }
        runs
    }

    /// The header that ends a run. Its first bits may pass for part of that.
    fn header_after(&self, run: &Range<usize>) -> Option<usize> {
        (run.end - 12..=run.end).find(|&at| self.is_header_at(at, true))
    }

    /// Whether a header's bytes start here, with their marker if it is to be `marked`.
    #[doc(hidden)]
    pub fn is_header_at(&self, position: usize, marked: bool) -> bool {
        let (bytes, valid) = self.decode_at::<6>(position);
        valid && (!marked || bytes[0] == HEADER_MARKER) && gcr::checksum(&bytes[1..]) == 0
    }
}
