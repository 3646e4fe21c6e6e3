//! Which parts of a track a protection can measure, and which are slack.

use std::cmp::Reverse;
use std::ops::Range;

use super::anatomy::{BLOCK_BITS, Part, Role};
use crate::layout::{self, Field};
use crate::{Track, gcr};

/// The lengths of a sync mark that nothing times, if a DOS block follows it.
const ORDINARY_SYNC_BITS: Range<usize> = 20..97;
pub(super) const SPLICE_BITS: usize = Spans::SPLICE_BITS;
/// A run that fills its field, but for so many bits, may be there to be counted.
const MARKER_BITS: usize = 64;
/// The shortest run that is told from the mixed bytes in a gap.
const RUN_BITS: usize = 32;
/// From a header's sync mark to the next, as a 1541 writes it.
const DOS_HEADER_ROOM: Range<usize> = 149..155;
/// The part of a key track's sync mark that comes before the splice, at the least.
const BEFORE_SPLICE_BITS: usize = 64;
/// Error 21 is a tenth of a revolution without a sync mark.
pub(super) const NO_SYNC_SHARE: f64 = 0.1;

/// What a stretch of a track is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpanKind {
    /// A block.
    Data,
    /// One byte repeated, within a block or as a field of its own. It may be counted.
    Run,
    /// Bytes in a gap that do not repeat.
    Mixed,
    /// A pattern repeated between blocks, or no flux there.
    Gap,
    /// The same between a header and its data block.
    HeaderGap,
    /// An ordinary sync mark before a header.
    Sync,
    /// An ordinary sync mark before a data block.
    DataSync,
    /// A sync mark of an unusual length, or in a format that we do not know.
    TimedSync,
    /// A sync mark that fills much of the track, as around a key.
    FillSync,
}

impl SpanKind {
    /// Whether it is a sync mark of any kind.
    pub fn is_sync(self) -> bool {
        matches!(self, Self::Sync | Self::DataSync | Self::TimedSync | Self::FillSync)
    }

    /// Whether it is a sync mark that nothing times.
    pub fn is_ordinary_sync(self) -> bool {
        matches!(self, Self::Sync | Self::DataSync)
    }

    /// Whether it lies between blocks.
    pub fn is_between(self) -> bool {
        matches!(self, Self::Gap | Self::HeaderGap | Self::Mixed)
    }
}

/// A stretch of a track.
#[derive(Clone, Debug)]
pub struct Span {
    /// What it is.
    pub kind: SpanKind,
    /// Positions on the track, which may lie past its end.
    pub bits: Range<usize>,
}

/// One revolution, starting after the gap that takes the splice.
#[derive(Clone, Debug, Default)]
pub struct Spans {
    /// The last is that gap. It is empty if the track has none. On a key track it is the
    /// start of the one long sync mark instead.
    pub all: Vec<Span>,
    /// Where in those the tail gap starts. It may have any length in a copy.
    pub tail: usize,
    /// Whether all gaps may, because the track was made from sectors.
    pub has_free_gaps: bool,
    /// Whether its gaps are of a kind that protections check to the bit.
    pub is_counted: bool,
}

/// How sure it is that nothing measures a gap.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Slack {
    WithinBlock,
    Doubtful,
    AfterBlock,
}

/// Spans that could be the tail gap.
struct Candidate {
    spans: Range<usize>,
    slack: Slack,
    field: usize,
}

impl Track {
    /// Divides it for writing.
    pub(crate) fn spans(&self) -> Spans {
        let (fields, parts) = (self.fields(), self.parts());
        let (mut all, mut candidates) = (Vec::new(), Vec::new());
        for (field, parts) in parts.chunk_by(|_, next| !next.is_sync()).enumerate() {
            let found = self.divide_field(self.block_bits(&fields, field), parts, &mut all);
            candidates.extend(found.into_iter().map(|(spans, slack)| Candidate {
                spans,
                slack,
                field,
            }));
        }
        if fields.len() == 1 && all[0].kind == SpanKind::FillSync {
            return Spans::of_key_track(all, self.bit_len());
        }
        let rank = |it: &&Candidate| {
            let bits = all[it.spans.start].bits.start..all[it.spans.end - 1].bits.end;
            let has_flux = bits.clone().filter(|&at| self.bit(at)).take(8).count() == 8;
            let room = fields.get(it.field).map_or(0, |field| field.room);
            let is_silent = room as f64 >= NO_SYNC_SHARE * self.bit_len() as f64;
            let next = fields.get((it.field + 1) % fields.len().max(1)).map(|next| next.kind);
            let is_last = matches!(next, Some(layout::Kind::Header(it, true)) if it.sector == 0);
            (it.slack, has_flux, is_silent, bits.len() + if is_last { 24 } else { 0 })
        };
        let first_mark = || {
            let header = all.iter().position(|span: &Span| span.kind == SpanKind::Sync);
            header.map_or(0..0, |index| index..index)
        };
        let tail =
            candidates.iter().max_by_key(rank).map_or_else(first_mark, |it| it.spans.clone());
        let has_free_gaps = self.is_encoded();
        let is_counted = self.is_mastered(&fields) || self.has_signed_gaps(&all);
        Spans { has_free_gaps, is_counted, ..Spans::ending_with(all, tail, self.bit_len()) }
    }

    /// Whether nearly every header gap has the same odd bits in the same place, as on GEOS's.
    fn has_signed_gaps(&self, all: &[Span]) -> bool {
        let fields = all.chunk_by(|_, next| !next.kind.is_sync());
        let headers: Vec<_> = fields.filter(|field| field[0].kind == SpanKind::Sync).collect();
        let signature = |field: &&[Span]| {
            let odd = field.iter().rfind(|it| it.kind == SpanKind::Mixed && it.bits.len() >= 3)?;
            let bits = self.field(odd.bits.start, odd.bits.len().min(48));
            Some((odd.bits.start - field[0].bits.end, bits))
        };
        usual(headers.iter().filter_map(signature).collect(), headers.len()).is_some()
    }

    /// Whether a duplicator has made nearly every header gap alike, and unlike a 1541's.
    fn is_mastered(&self, fields: &[Field]) -> bool {
        let is_header = |field: &&Field| matches!(field.kind, layout::Kind::Header(..));
        let rooms: Vec<usize> = fields.iter().filter(is_header).map(|it| it.room).collect();
        let count = rooms.len();
        let is_odd = |room: usize| room < BLOCK_BITS / 4 && !DOS_HEADER_ROOM.contains(&room);
        // The checks that are known are on tracks 4 to 24.
        self.density().get() >= 2 && usual(rooms, count).is_some_and(is_odd)
    }

    /// How much of a field is a DOS block, if there is such a field. Without its marker, a
    /// data block is told from another format's by the header before it.
    fn block_bits(&self, fields: &[Field], index: usize) -> Option<usize> {
        let field = fields.get(index)?;
        let before = &fields[(index + fields.len() - 1) % fields.len()];
        let known = self.known_bits(field).min(field.room);
        let is_unmarked = field.kind == layout::Kind::Other && known == BLOCK_BITS;
        let follows_header = || (1..BLOCK_BITS).contains(&self.known_bits(before));
        Some(if is_unmarked && !follows_header() { 0 } else { known })
    }

    /// Adds the spans of a sync mark and what follows it, and says which are slack. `field`
    /// is how much of that is a DOS block, unless the track has no sync mark.
    fn divide_field(
        &self,
        field: Option<usize>,
        parts: &[Part],
        all: &mut Vec<Span>,
    ) -> Vec<(Range<usize>, Slack)> {
        let known = field.unwrap_or(0);
        let (mark, parts) = parts.split_at(usize::from(field.is_some()));
        all.extend(mark.iter().map(|mark| {
            let kind = match mark.bits.len() {
                bits if 4 * bits >= self.bit_len() => SpanKind::FillSync,
                bits if known == 0 || !ORDINARY_SYNC_BITS.contains(&bits) => SpanKind::TimedSync,
                _ if known > BLOCK_BITS / 2 => SpanKind::DataSync,
                _ => SpanKind::Sync,
            };
            Span { kind, bits: mark.bits.clone() }
        }));
        let (Some(first), Some(last)) = (parts.first(), parts.last()) else { return Vec::new() };
        let body = first.bits.start..last.bits.end;
        let is_bare = |part: &Part| {
            part.role == Role::Data
                && part.bits.start >= body.start + known
                && self.is_header_at(part.bits.start, true)
        };
        let has_bare = parts.iter().any(is_bare);
        let rest = body.start + known..body.end;
        let is_gap = || rest.len() < BLOCK_BITS || 3 * self.mixed_bits(rest.clone()) < rest.len();
        let is_dos = known > 0 && !has_bare && is_gap();
        let gap = match is_dos {
            true => rest.start,
            false => self.last_gap(parts, rest),
        };

        let mut candidates = Vec::new();
        for (index, part) in parts.iter().enumerate().filter(|it| it.1.bits.start < gap) {
            let bits = part.bits.start..part.bits.end.min(gap);
            let one = all.len()..all.len() + 1;
            if part.role == Role::Data {
                let is_extra = known > 0 && !has_bare;
                let end = if is_extra { (body.start + known).max(bits.start) } else { bits.end };
                let end = end.min(bits.end);
                let halves = [(SpanKind::Data, bits.start..end), (SpanKind::Mixed, end..bits.end)];
                let halves = halves.into_iter().map(|(kind, bits)| Span { kind, bits });
                all.extend(halves.filter(|span| !span.bits.is_empty()));
            } else if has_bare && parts.get(index + 1).is_none_or(is_bare) {
                candidates.push((one, Slack::AfterBlock));
                all.push(Span { kind: SpanKind::Gap, bits });
            } else {
                let is_slack = field.is_none() || self.is_filler(&bits);
                candidates.extend(is_slack.then_some((one, Slack::WithinBlock)));
                all.push(Span { kind: SpanKind::Run, bits });
            }
        }

        let after_header = is_dos && known < BLOCK_BITS / 2;
        let is_header_gap = after_header && body.len() < BLOCK_BITS / 6;
        let kind = if is_header_gap { SpanKind::HeaderGap } else { SpanKind::Gap };
        let (start, spans) = (all.len(), self.divide_gap(gap..body.end, kind));
        let longest = spans.iter().filter(|it| it.kind == kind).max_by_key(|it| it.bits.len());
        let is_filler = longest.is_some_and(|run| self.is_filler(&run.bits));
        let follows_block = known > 0 || gap - body.start >= MARKER_BITS;
        let slack = match (follows_block, is_filler) {
            _ if is_header_gap => None,
            _ if after_header => Some(Slack::Doubtful).filter(|_| longest.is_some()),
            _ if is_dos || 4 * (body.end - gap) >= self.bit_len() => Some(Slack::AfterBlock),
            (true, true) => Some(Slack::AfterBlock),
            (false, false) => None,
            _ => Some(Slack::Doubtful),
        };
        let is_counted = slack.is_none() && !is_dos;
        let counted = |span: Span| match span.kind {
            SpanKind::Gap if is_counted => Span { kind: SpanKind::Run, ..span },
            _ => span,
        };
        all.extend(spans.into_iter().map(counted));
        candidates.extend(slack.filter(|_| all.len() > start).map(|it| (start..all.len(), it)));
        candidates
    }

    /// Where the gap starts that ends a field in a format that we do not know.
    fn last_gap(&self, parts: &[Part], body: Range<usize>) -> usize {
        let is_weak = |at: usize| self.field(at, 4) == 0;
        let last = parts.iter().rfind(|part| part.role != Role::Data).filter(|run| {
            let rest = run.bits.end..body.end;
            rest.len() <= SPLICE_BITS / 2 || rest.len() < SPLICE_BITS && !rest.clone().any(is_weak)
        });
        let coded = || {
            let run = self.repeats(body.clone(), gcr::BYTE_BITS).pop()?;
            let is_last = run.len() >= SPLICE_BITS && body.end - run.end <= SPLICE_BITS / 2;
            (is_last && self.is_filler(&run)).then_some(run.start)
        };
        let mut start = last.map(|run| run.bits.start).or_else(coded).unwrap_or(body.end);
        // A splice may have cut the gap in two, and a block may end in weak bits.
        for run in self.repeats(body.start..start, 8).into_iter().rev() {
            let byte = self.field(run.start, 8) as u8;
            let goes_on = last.is_some_and(|last| {
                (0..8).any(|turn| byte.rotate_left(turn) == self.field(last.bits.start, 8) as u8)
            });
            let reach = if byte == 0 { MARKER_BITS } else { SPLICE_BITS / 2 };
            if (goes_on || byte == 0) && run.len() >= RUN_BITS && start <= run.end + reach {
                start = run.start;
                if byte == 0 {
                    break;
                }
            }
        }
        start
    }

    /// Splits a gap into its runs, which get this kind, and the mixed bits between them.
    fn divide_gap(&self, gap: Range<usize>, kind: SpanKind) -> Vec<Span> {
        let mut found =
            [8, gcr::BYTE_BITS].map(|period| self.repeats(gap.clone(), period)).concat();
        found.sort_by_key(|run| Reverse(run.len()));
        let mut runs: Vec<Range<usize>> = Vec::new();
        for mut run in found {
            for other in &runs {
                if other.contains(&run.start) {
                    run.start = other.end;
                } else if run.contains(&other.start) {
                    run.end = other.start;
                }
            }
            if runs.is_empty() || run.len() >= RUN_BITS {
                runs.push(run);
            }
        }
        runs.sort_by_key(|run| run.start);
        let (mut spans, mut at) = (Vec::new(), gap.start);
        for run in runs {
            spans.push(Span { kind: SpanKind::Mixed, bits: at..run.start });
            at = run.end;
            spans.push(Span { kind, bits: run });
        }
        spans.push(Span { kind: SpanKind::Mixed, bits: at..gap.end });
        spans.retain(|span| !span.bits.is_empty());
        spans
    }

    /// How many of a gap's bits are in no run.
    pub(super) fn mixed_bits(&self, gap: Range<usize>) -> usize {
        let spans = self.divide_gap(gap, SpanKind::Gap).into_iter();
        spans.filter(|span| span.kind == SpanKind::Mixed).map(|span| span.bits.len()).sum()
    }

    /// Whether a run is what formatters fill gaps with: $55, $00 in GCR, or no flux.
    fn is_filler(&self, run: &Range<usize>) -> bool {
        let repeats =
            |period: usize| self.field(run.start, 10) == self.field(run.start + period, 10);
        repeats(2) || repeats(5)
    }

    /// The bits after which a run repeats.
    pub(super) fn period(&self, run: &Range<usize>) -> usize {
        let is_plain = (run.start + 8..run.end).all(|at| self.bit(at) == self.bit(at - 8));
        if is_plain { 8 } else { gcr::BYTE_BITS }
    }

    /// Where a bit more does least harm: in the tail gap, or the like.
    pub(crate) fn quietest_spot(&self) -> usize {
        let spans = self.spans().all;
        let marks = spans.iter().filter(|span| span.kind.is_sync() && span.bits.len() > 400);
        let place = spans.last().filter(|gap| !gap.bits.is_empty());
        let place = place.or(marks.max_by_key(|mark| mark.bits.len())).map(|it| it.bits.clone());
        let run = || self.repeats(0..self.bit_len(), 8).into_iter().max_by_key(Range::len);
        place.or_else(run).map_or(0, |it| it.start.midpoint(it.end) % self.bit_len())
    }
}

impl Spans {
    /// Fewer mixed bits than this may be what a splice has left.
    pub const SPLICE_BITS: usize = 48;

    /// For a track that is one long sync mark and a key. RapidLok counts the bytes from the
    /// key to the mark, weak ones included, so the splice and all slack go into the mark.
    fn of_key_track(mut all: Vec<Span>, length: usize) -> Self {
        let start = all[0].bits.start;
        all[0].bits.start += BEFORE_SPLICE_BITS.min(all[0].bits.len() / 2);
        all.insert(0, Span { kind: SpanKind::FillSync, bits: start..all[0].bits.start });
        Self::ending_with(all, 0..1, length)
    }

    /// Turns a revolution of `length` bits, so that it ends with these of its spans.
    fn ending_with(mut all: Vec<Span>, mut tail: Range<usize>, length: usize) -> Self {
        for span in all[tail.clone()].iter_mut().filter(|span| span.kind == SpanKind::Run) {
            span.kind = SpanKind::Gap;
        }
        let last = |tail: &Range<usize>, all: &[Span]| all[tail.clone()].last().cloned();
        let is_splice = |it: Span| it.kind == SpanKind::Mixed && it.bits.len() < SPLICE_BITS;
        if tail.len() > 1 && last(&tail, &all).is_some_and(is_splice) {
            tail.end -= 1;
        }
        let has_gap = last(&tail, &all)
            .is_some_and(|span| matches!(span.kind, SpanKind::Gap | SpanKind::FillSync));
        for span in &mut all[..tail.end] {
            span.bits = span.bits.start + length..span.bits.end + length;
        }
        all.rotate_left(tail.end);
        let (end, tail) = (all.last().map_or(0, |it| it.bits.end), all.len() - tail.len());
        all.extend((!has_gap).then_some(Span { kind: SpanKind::Gap, bits: end..end }));
        Self { all, tail, ..Self::default() }
    }

    /// Whether the track has data blocks in DOS's format.
    pub(super) fn has_sectors(&self) -> bool {
        self.all.iter().any(|span| span.kind == SpanKind::DataSync)
    }

    /// Whether a span is part of the tail gap, which may go on past the splice.
    pub fn is_in_tail(&self, index: usize) -> bool {
        index >= self.tail || index == 0 && self.all[0].kind == SpanKind::Mixed
    }
}

/// The value that nearly all of `count` sectors have, if there is one.
fn usual<T: Copy + Ord>(mut values: Vec<T>, count: usize) -> Option<T> {
    values.sort_unstable();
    let most = values.chunk_by(|a, b| a == b).max_by_key(|same| same.len())?;
    (most.len() >= 8.max(count * 3 / 4)).then_some(most[0])
}
