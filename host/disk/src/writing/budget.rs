//! Sharing out a revolution among a track's spans, where it does least harm.

use std::collections::BinaryHeap;

use super::anatomy::BLOCK_BITS;
use super::spans::{NO_SYNC_SHARE, SpanKind, Spans};
use crate::Track;

/// The least that is left of the gap with the splice, and of other gaps.
pub const SPLICE_GAP_BITS: usize = 32;
const GAP_BITS: usize = 16;
/// Sync marks of this length pass the checks that count from one to the next.
const SHORT_SYNC_BITS: usize = 22;
/// The most that one grows to, rather than change a distance.
pub const LONG_SYNC_BITS: usize = 160;
/// DOS gives error 21 after 20 ms without a sync mark.
const LONGEST_SILENCE_US: f64 = 19_300.0;

/// What has to give, so that a track fits. Each does more harm than the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Squeeze {
    /// Filler that nothing measures: the tail gap, or any gap of a sector image.
    Gaps,
    /// Sync marks that nothing times.
    Syncs,
    /// Bytes in the tail gap that do not repeat.
    Tail,
    /// The other gaps, and so the distances from sync to sync.
    Distances,
    /// The space within sectors. They read well, but DOS would damage the next one
    /// by writing.
    Sectors,
    /// Sync marks that may be timed.
    Marks,
    /// Runs that may be counted.
    Runs,
    /// All that was not enough, and the end of the track is cut off.
    Data,
}

/// The lengths that a track's spans get.
#[derive(Clone)]
pub struct Budget<'a> {
    spans: &'a Spans,
    pub lengths: Vec<usize>,
    /// What has had to give.
    pub changed: Vec<Squeeze>,
    /// The ordinary sync marks that give way last.
    spared: Option<SpanKind>,
    /// For each span: the bits by which its length can change at a time.
    steps: Vec<usize>,
    /// For each span: the stretch from sync to sync that it lies in.
    fields: Vec<usize>,
    /// For each of those: its length, and whether that makes error 21.
    rooms: Vec<(usize, bool)>,
    total: usize,
    /// The most bits from sync to sync that do not make error 21, if that matters.
    longest_room: Option<usize>,
}

impl<'a> Budget<'a> {
    pub fn new(track: &Track, spans: &'a Spans, spared: Option<SpanKind>) -> Self {
        let mut lengths: Vec<usize> = spans.all.iter().map(|span| span.bits.len()).collect();
        let step = |span: &super::Span| match span.kind {
            SpanKind::Gap | SpanKind::HeaderGap | SpanKind::Run => track.period(&span.bits),
            _ => 1,
        };
        if let Some(splice) = lengths.last_mut() {
            *splice = SPLICE_GAP_BITS.max(*splice);
        }
        let marks = spans.all.iter().filter(|span| span.kind.is_sync()).count();
        let (mut fields, mut rooms, mut seen) = (Vec::new(), vec![(0, false); marks.max(1)], 0);
        for (span, length) in spans.all.iter().zip(&lengths) {
            seen += usize::from(span.kind.is_sync());
            fields.push(seen % rooms.len());
            rooms[seen % marks.max(1)].0 += if span.kind.is_sync() { 0 } else { *length };
        }
        let has_sectors = spans.has_sectors();
        for (bits, is_silent) in &mut rooms {
            *is_silent = has_sectors && *bits as f64 >= NO_SYNC_SHARE * track.bit_len() as f64;
        }
        let longest_room = (has_sectors && rooms.iter().all(|room| !room.1))
            .then(|| 8 * (LONGEST_SILENCE_US / track.density().byte_us()) as usize);
        let (steps, total) = (spans.all.iter().map(step).collect(), lengths.iter().sum());
        let changed = Vec::new();
        Self { spans, lengths, changed, spared, steps, fields, rooms, total, longest_room }
    }

    /// The bits in all.
    pub fn total(&self) -> usize {
        self.total
    }

    /// The worst that has had to give.
    pub fn squeeze(&self) -> Squeeze {
        self.changed.iter().copied().max().unwrap_or(Squeeze::Gaps)
    }

    /// Brings it down to `room` bits.
    pub fn shrink(&mut self, room: usize) {
        self.take_gaps(room);
        let before = self.clone();
        self.take_syncs(room);
        if self.total > room {
            // The sync marks cannot save the tail gap's bytes, so those go first.
            *self = before;
            for index in (self.spans.tail..self.lengths.len()).rev() {
                let floor = |at, kind| (at == index && kind == SpanKind::Mixed).then_some(0);
                self.take(room, Squeeze::Tail, floor);
            }
            self.take_syncs(room);
        }
        let last = self.lengths.len() - 1;
        self.take(room, Squeeze::Distances, |index, kind| match kind {
            SpanKind::Gap if index < last => Some(GAP_BITS),
            SpanKind::HeaderGap => Some(72),
            _ => None,
        });
        self.take(room, Squeeze::Sectors, |_, kind| match kind {
            SpanKind::HeaderGap => Some(32),
            _ => kind.is_ordinary_sync().then_some(16),
        });
        self.take(room, Squeeze::Marks, |_, kind| kind.is_sync().then_some(16));
        self.take(room, Squeeze::Runs, |_, kind| (kind == SpanKind::Run).then_some(32));
        for index in (0..last).rev() {
            let cut = self.total.saturating_sub(room).min(self.lengths[index]);
            if cut > 0 {
                self.change(index, self.lengths[index] - cut, Squeeze::Data);
            }
        }
    }

    fn take_gaps(&mut self, room: usize) {
        let (last, whole) = (self.lengths.len() - 1, self.total);
        // The serial cable may have to put a splice in any of the tail gap's runs.
        let inner = if self.spared.is_some() { 2 * SPLICE_GAP_BITS } else { SPLICE_GAP_BITS };
        for index in (self.spans.tail..=last).rev() {
            let bits = if index == last { SPLICE_GAP_BITS } else { inner };
            let floor = |at, kind| (at == index && kind == SpanKind::Gap).then_some(bits);
            self.take(room, Squeeze::Gaps, floor);
        }
        let spans = self.spans;
        self.take(room, Squeeze::Gaps, |index, kind| match kind {
            SpanKind::FillSync if index < last => {
                Some(spans.all[index].bits.len().saturating_sub(whole / 6))
            }
            SpanKind::Gap if spans.has_free_gaps && index < last => Some(GAP_BITS),
            _ => None,
        });
    }

    fn take_syncs(&mut self, room: usize) {
        let (has_free_gaps, spared) = (self.spans.has_free_gaps, self.spared);
        let floor = |kind: SpanKind| match kind {
            // DOS rewrites this one, and may use the disk that a sector image makes.
            SpanKind::DataSync if has_free_gaps => None,
            _ => kind.is_ordinary_sync().then_some(SHORT_SYNC_BITS),
        };
        self.take(room, Squeeze::Syncs, |_, kind| floor(kind).filter(|_| Some(kind) != spared));
        self.take(room, Squeeze::Syncs, |_, kind| floor(kind));
    }

    /// Takes a step at a time from whichever span is furthest above its floor.
    fn take(
        &mut self,
        room: usize,
        squeeze: Squeeze,
        floor: impl Fn(usize, SpanKind) -> Option<usize>,
    ) {
        if self.total <= room {
            return;
        }
        let spare = |(index, span): (usize, &super::Span)| {
            Some((self.lengths[index].checked_sub(floor(index, span.kind)?)?, index))
        };
        let mut spares: BinaryHeap<_> =
            self.spans.all.iter().enumerate().filter_map(spare).collect();
        let silence = (NO_SYNC_SHARE * 1.01 * room as f64) as usize;
        while let Some((spare, index)) = spares.pop().filter(|_| self.total > room) {
            let (step, (bits, is_silent)) = (self.steps[index], self.rooms[self.fields[index]]);
            let keeps_error = !is_silent || bits >= silence + step;
            if spare >= step && (keeps_error || self.spans.all[index].kind.is_sync()) {
                self.change(index, self.lengths[index] - step, squeeze);
                spares.push((spare - step, index));
            }
        }
    }

    fn change(&mut self, index: usize, length: usize, squeeze: Squeeze) {
        let old = std::mem::replace(&mut self.lengths[index], length);
        self.total = self.total + length - old;
        if !self.spans.all[index].kind.is_sync() {
            let room = &mut self.rooms[self.fields[index]].0;
            *room = *room + length - old;
        }
        if !self.changed.contains(&squeeze) {
            self.changed.push(squeeze);
        }
    }

    /// The longest revolution whose surplus the tail gap can take, alone or with the
    /// ordinary sync marks. Any more would give error 21.
    pub fn longest(&self, with_syncs: bool) -> Option<usize> {
        let own = self.longest_room?.saturating_sub(self.rooms[*self.fields.last()?].0);
        let marks =
            self.spans.all.iter().zip(&self.lengths).filter(|it| it.0.kind.is_ordinary_sync());
        let marks: usize = marks.map(|it| LONG_SYNC_BITS.saturating_sub(*it.1)).sum();
        Some(self.total + own + if with_syncs { marks } else { 0 })
    }

    /// Adds what the tail gap cannot take of a revolution of `turn` bits, up to `room`.
    pub fn stretch(&mut self, turn: usize, room: usize) {
        let surplus = self.longest(false).map_or(0, |longest| turn.saturating_sub(longest));
        let mut surplus = surplus.min(room.saturating_sub(self.total + GAP_BITS));
        let tail = self.spans.tail;
        let gaps = |index, kind| (kind == SpanKind::Gap && index < tail).then_some(usize::MAX);
        if self.spans.has_free_gaps {
            self.give(&mut surplus, Squeeze::Gaps, gaps);
        }
        let marks = |_, kind: SpanKind| kind.is_ordinary_sync().then_some(LONG_SYNC_BITS);
        self.give(&mut surplus, Squeeze::Syncs, marks);
        self.give(&mut surplus, Squeeze::Distances, gaps);
    }

    /// Lengthens the weak gaps after blocks, so that what follows each has the angle in a
    /// revolution of `turn` bits that it has on the track. It stops where no tail gap would
    /// fit in `room`. Says whether it has added any.
    pub fn spread(&mut self, track: &Track, turn: f64, room: usize) -> bool {
        let mut least = self.clone();
        least.take_gaps(0);
        let (most, before) = (room.saturating_sub(least.total), self.total);
        let (spans, growth) = (self.spans, turn / track.bit_len() as f64 - 1.0);
        for (index, span) in spans.all[..spans.tail].iter().enumerate() {
            let is_weak = || span.bits.clone().all(|at| !track.bit(at));
            let mark = spans.all[..index].iter().rfind(|it| it.kind.is_sync());
            let follows_block = mark.is_some_and(|it| span.bits.start - it.bits.end >= BLOCK_BITS);
            if span.kind == SpanKind::Gap && follows_block && is_weak() {
                let due = (growth * (span.bits.end - spans.all[0].bits.start) as f64) as usize;
                let bits = (due + 4).min(most).saturating_sub(self.total - before) / 8 * 8;
                self.change(index, self.lengths[index] + bits, Squeeze::Gaps);
            }
        }
        self.total > before
    }

    /// Gives a step to each span in turn, up to its ceiling.
    fn give(
        &mut self,
        surplus: &mut usize,
        squeeze: Squeeze,
        ceiling: impl Fn(usize, SpanKind) -> Option<usize>,
    ) {
        let mut before = None;
        while before.replace(*surplus) != Some(*surplus) {
            for (index, span) in self.spans.all.iter().enumerate() {
                let length = self.lengths[index] + self.steps[index];
                if *surplus > 0 && ceiling(index, span.kind).is_some_and(|most| length <= most) {
                    *surplus = surplus.saturating_sub(self.steps[index]);
                    self.change(index, length, squeeze);
                }
            }
        }
    }
}
