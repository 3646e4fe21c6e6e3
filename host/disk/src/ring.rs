//! Making a track of one revolution of bits, each of which carries something along.

use std::ops::Range;

use crate::layout::{DATA_BITS, Kind};
use crate::track::{MAX_BYTES, SYNC_BITS, pack};
use crate::writing::{Role, SpanKind};
use crate::{Density, Track};

/// The bits at the end of a gap among which a few are dropped or repeated.
const SPARE_BITS: usize = 16;

/// The position of a bit in a sync mark, and how much longer that mark measured
/// than it was made.
pub type Mark = (usize, f64);

/// The cells as whole bytes, starting where a track does.
pub fn close<T: Copy>(cells: Vec<(bool, T)>, marks: Vec<Mark>) -> Vec<(bool, T)> {
    let mut cells = whole_bytes(cells, marks);
    cells.truncate(8 * MAX_BYTES);
    let start = natural_start(&track_of(&cells, Density::ALL[0]));
    if start < cells.len() {
        cells.rotate_left(start);
    }
    cells
}

pub fn track_of<T>(cells: &[(bool, T)], density: Density) -> Track {
    Track::new(pack(&cells.iter().map(|cell| cell.0).collect::<Vec<_>>()), density)
}

/// Images hold whole bytes, and a revolution need not. Protections time sync marks and
/// count the bytes between them, so the odd bits go where the track's writing ended.
fn whole_bytes<T: Copy>(mut cells: Vec<(bool, T)>, marks: Vec<Mark>) -> Vec<(bool, T)> {
    if cells.len().is_multiple_of(8) {
        return cells;
    }
    // The track is looked at from a place where the ones that pad it change nothing.
    let start = marks.first().map_or(0, |mark| mark.0);
    let length = cells.len();
    cells.rotate_left(start % length);
    let marks = marks.into_iter().map(|(at, residual)| (at - start, residual)).collect();
    let track = track_of(&cells, Density::ALL[0]);
    let end = match tail_gap_end(&track) {
        Some(end) => end,
        None => {
            round_marks(&mut cells, marks);
            track_of(&cells, Density::ALL[0]).quietest_spot()
        }
    };
    let (length, end) = (cells.len(), end % track.bit_len());
    cells.rotate_left(end.min(length));
    resize_end(&mut cells);
    cells
}

/// Where the gap ends that has the most to spare: after the last sector that DOS knows, or
/// else in a sync mark that fills much of the track, in a stretch without flux, in the gap
/// that a write would splice, or in any run.
fn tail_gap_end(track: &Track) -> Option<usize> {
    let (length, origin) = (track.bit_len(), natural_start(track));
    let blocks = track.fields().into_iter().filter(|field| field.kind == Kind::Data);
    let ends = blocks.map(|field| (field.room, field.sync.end() + field.room));
    // Of gaps that are alike, the one before sector 0. Writing moves a splice by a byte or two.
    let after_block =
        ends.filter(|&(room, _)| room >= DATA_BITS + 20 + SPARE_BITS).max_by_key(|&(room, end)| {
            let is_last = (end + 8 + length - origin) % length < 16;
            room + if is_last { 32 } else { 0 }
        });
    // Sectors that have lost their sync marks make a field long, but are nothing to spare.
    let after_block = after_block.filter(|it| it.0 < 2 * DATA_BITS || !track.has_bare_sectors());
    // A key beside such a mark has runs of three zeros, and would pass for weak bits.
    let long_mark = || {
        let mark = track.syncs().into_iter().find(|mark| 4 * mark.bits >= length)?;
        Some(mark.start + mark.bits / 2)
    };
    let weak = || {
        let runs = track.zero_runs(3);
        let clusters = runs.chunk_by(|a, b| b.start - a.end < 12);
        let spans = clusters.map(|runs| runs[0].start..runs[runs.len() - 1].end);
        let spans = spans.filter(|span| span.len() >= 4 * SPARE_BITS && span.len() < length / 2);
        let silence = runs.iter().filter(|run| run.len() >= 2 * SPARE_BITS).cloned();
        let span = silence.max_by_key(Range::len).or(spans.max_by_key(Range::len))?;
        Some(span.start.midpoint(span.end) + SPARE_BITS / 2)
    };
    // The longest run may be one that is counted, as RapidLok's is.
    let tail = || {
        let spans = track.spans();
        let gaps = spans.all.iter().enumerate().filter(|it| it.1.kind == SpanKind::Gap);
        let gaps = gaps.map(|(index, gap)| (index >= spans.tail, gap.bits.len(), gap.bits.end));
        gaps.filter(|gap| gap.1 >= SPARE_BITS).max().map(|gap| gap.2)
    };
    let filler = || {
        let gaps = track.parts().into_iter().filter(|part| part.role == Role::Gap);
        gaps.map(|gap| gap.bits).max_by_key(Range::len).map(|gap| gap.end)
    };
    after_block.map(|it| it.1).or_else(long_mark).or_else(weak).or_else(tail).or_else(filler)
}

/// Drops or repeats a few of the last bits, in a way that reads steadily and leaves
/// the sync mark after them as it is.
fn resize_end<T: Copy>(cells: &mut Vec<(bool, T)>) {
    let excess = cells.len() % 8;
    if excess == 0 {
        return;
    }
    let Some(from) = cells.len().checked_sub(2 * SPARE_BITS) else {
        cells.resize(cells.len().next_multiple_of(8), cells[0]);
        return;
    };
    let old = cells.split_off(from);
    let changed = |back: usize| {
        let (mut new, at) = (old.clone(), old.len() - back);
        match excess {
            ..4 => drop(new.drain(at - excess..at)),
            _ => drop(new.splice(at..at, old[at + excess - 8..at].iter().copied())),
        }
        new
    };
    let longest = |cells: &[(bool, T)], bit: bool| {
        cells.split(|cell| cell.0 != bit).map(<[_]>::len).max().unwrap_or(0)
    };
    let is_harmless = |new: &Vec<(bool, T)>| {
        longest(new, false) <= longest(&old, false).max(2)
            && longest(new, true) <= longest(&old, true).max(SYNC_BITS - 2)
    };
    cells.extend((1..SPARE_BITS).map(changed).find(is_harmless).unwrap_or_else(|| changed(1)));
}

/// For a track that is data from each sync mark to the next. Any change to that could
/// spoil it, so the marks whose lengths are most in doubt are rounded the other way.
fn round_marks<T: Copy>(cells: &mut Vec<(bool, T)>, mut marks: Vec<Mark>) {
    let excess = cells.len() % 8;
    // A bit less or more in a mark is the less likely, the further that takes it from
    // its measured length.
    let cost = |sign: f64, count: usize| {
        let mut costs: Vec<f64> = marks.iter().map(|mark| 1.0 - 2.0 * sign * mark.1).collect();
        costs.sort_by(f64::total_cmp);
        costs.into_iter().chain(std::iter::repeat(1.0)).take(count).sum::<f64>()
    };
    let shrink = excess > 0 && cost(-1.0, excess) < cost(1.0, 8 - excess);
    if shrink {
        let ones = |cells: &mut dyn Iterator<Item = &(bool, T)>| {
            cells.take(SYNC_BITS + 1).take_while(|cell| cell.0).count()
        };
        marks.retain(|&(at, _)| {
            ones(&mut cells[at..].iter())
                + ones(&mut cells[..at].iter().rev().chain(cells.iter().rev()))
                > SYNC_BITS
        });
    }
    marks.sort_by(|a, b| if shrink { a.1.total_cmp(&b.1) } else { b.1.total_cmp(&a.1) });
    marks.truncate(if shrink { excess } else { (8 - excess) % 8 });
    marks.sort_by_key(|mark| std::cmp::Reverse(mark.0));
    for (at, _) in marks {
        if shrink {
            cells.remove(at);
        } else {
            cells.insert(at, cells[at]);
        }
    }
}

/// Where DOS starts a track: at the sync mark of sector 0. Failing that, the
/// longest mark. Either way it comes to end on a byte boundary.
pub fn natural_start(track: &Track) -> usize {
    let fields = track.fields();
    let first = fields
        .iter()
        .find(|field| matches!(field.kind, Kind::Header(header, true) if header.sector == 0));
    let field = first.or_else(|| fields.iter().max_by_key(|field| field.sync.bits));
    field.map_or(0, |field| (field.sync.start + field.sync.bits % 8) % track.bit_len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odd_bits_never_go_into_a_key() {
        // A key with runs of three zeros, and then what a noisy amplifier makes of no flux.
        let field = ["0110100".repeat(60), "0110010010101100010".repeat(80)].concat();
        for odd_bits in 1..8 {
            let ones = (56_000 - field.len()) + odd_bits;
            let text = ["1".repeat(ones), field.clone()].concat();
            let cells = close(text.chars().map(|bit| (bit == '1', bit)).collect(), Vec::new());
            let closed: String = cells.iter().map(|cell| cell.1).collect();
            assert!(closed.len().is_multiple_of(8), "{odd_bits} odd bits");
            assert!(closed.repeat(2).contains(&field), "{odd_bits} odd bits");
        }
    }

    /// Adds each number of odd bits to the gap that ends these bytes, and checks that closing
    /// the track leaves all that comes before that gap as it is.
    fn check_that_only_the_tail_changes(kept: &[u8], tail_bytes: usize) {
        let kept: String = kept.iter().map(|byte| format!("{byte:08b}")).collect();
        for odd_bits in 1..8 {
            let tail = "01".repeat(4 * tail_bytes + 4);
            let text = [&kept, &tail[..8 * tail_bytes + odd_bits]].concat();
            let marks = vec![(text.find(&"1".repeat(24)).unwrap() + 12, 0.0)];
            let cells = close(text.chars().map(|bit| (bit == '1', bit)).collect(), marks);
            let closed: String = cells.iter().map(|cell| cell.1).collect();
            assert!(closed.len().is_multiple_of(8), "{odd_bits} odd bits");
            assert!(closed.repeat(2).contains(&kept), "{odd_bits} odd bits");
        }
    }

    #[test]
    fn odd_bits_never_go_into_a_counted_run() {
        let counted = [vec![0xff; 20], vec![0x55], vec![0x7b; 179], vec![0xff; 35]].concat();
        let block = [vec![0xff; 5], [0x6b, 0xa5, 0xd3, 0x4a, 0x96].repeat(110), vec![0x55; 8]];
        check_that_only_the_tail_changes(&[counted, block.concat().repeat(12)].concat(), 40);
    }

    #[test]
    fn odd_bits_never_go_between_sectors_that_have_lost_their_sync_marks() {
        use crate::{DiskId, DosError, Sector, Status, TrackNo};
        // The tail gap lies among these, before sector 0.
        let mut sectors = vec![Sector::new([0x41; 256], Status::Bad(DosError::NoSync)); 21];
        sectors[1..9].iter_mut().for_each(|sector| sector.status = Status::Good);
        let track = Track::encode(TrackNo::new(8).unwrap(), DiskId(*b"ID"), &sectors);
        check_that_only_the_tail_changes(&track.bytes()[5..], 120);
    }
}
