//! Making a track of one revolution of a stream.

use std::ops::Range;

use super::revolution::Matcher;
use super::stream::Stream;
use super::{Closure, Period, Revolution};
use crate::geometry::REVOLUTION_US;
use crate::layout::Kind;
use crate::track::{MAX_BYTES, SYNC_BITS, pack};
use crate::{Density, Track};

/// The longest stretch that is timed as one, when looking for changes of density.
const PIECE_BYTES: usize = 256;

/// A bit, with the time that it took.
type Cell = (bool, f32);

pub fn revolution(stream: &Stream, period: Period, density: Density) -> Revolution {
    let matcher = Matcher::new(stream);
    let (range, closure) = match matcher.exact(period) {
        Some(range) => (range, Closure::Exact),
        None if matcher.has_landmark() => (by_the_clock(stream, period), Closure::Unmatched),
        None => match matcher.nearest(period) {
            Some(range) => (range, Closure::Featureless),
            None if matcher.has_structure()
                || stream.bits.iter().filter(|&&bit| !bit).count() < 128 =>
            {
                (by_the_clock(stream, period), Closure::Featureless)
            }
            // What the amplifier makes of no flux is not on the diskette.
            None => (0..0, Closure::Featureless),
        },
    };
    let period_us = match closure {
        Closure::Exact => stream.time_us(range.end) - stream.time_us(range.start),
        _ => period.us,
    };

    let mut cells = whole_bytes(stream, range);
    cells.truncate(8 * MAX_BYTES);
    let start = natural_start(&track_of(&cells, density));
    if start < cells.len() {
        cells.rotate_left(start);
    }
    let track = with_densities(&cells, density, REVOLUTION_US / period_us);
    Revolution { track, period_us, closure }
}

/// The cut damages whatever it passes through, so it goes in the first sync mark
/// if there is time for that.
fn by_the_clock(stream: &Stream, period: Period) -> Range<usize> {
    let latest = stream.position_at(stream.time_us(usize::MAX) - period.us);
    let start =
        stream.residuals.first().map(|sync| sync.0).filter(|&start| start <= latest).unwrap_or(0);
    start..stream.position_at(stream.time_us(start) + period.us).max(start)
}

fn track_of(cells: &[Cell], density: Density) -> Track {
    Track::new(pack(&cells.iter().map(|cell| cell.0).collect::<Vec<_>>()), density)
}

/// Images hold whole bytes, and a revolution need not. The difference goes into
/// the sync marks, a bit in each, starting with those whose length is most in
/// doubt. A track with too few marks takes it in its longest gap.
fn whole_bytes(stream: &Stream, range: Range<usize>) -> Vec<Cell> {
    let cell = |at: usize| (stream.bits[at], (stream.time_us(at + 1) - stream.time_us(at)) as f32);
    let mut cells: Vec<Cell> = range.clone().map(cell).collect();
    let excess = cells.len() % 8;
    let mut marks: Vec<(usize, f64)> = if stream.residuals.is_empty() {
        let starts = |at: &usize| {
            cells[*at..]
                .iter()
                .map(|cell| cell.0)
                .take(SYNC_BITS + 1)
                .eq((0..=SYNC_BITS).map(|n| n > 0))
        };
        (0..cells.len()).filter(starts).map(|at| (at + 1, 0.0)).collect()
    } else {
        let within = stream.residuals.iter().filter(|mark| range.contains(&mark.0));
        within.map(|&(at, residual)| (at - range.start, residual)).collect()
    };
    // A bit less or more in a mark is the less likely, the further that takes it from
    // its measured length.
    let cost = |sign: f64, count: usize| {
        let mut costs: Vec<f64> = marks.iter().map(|mark| 1.0 - 2.0 * sign * mark.1).collect();
        costs.sort_by(f64::total_cmp);
        costs.into_iter().chain(std::iter::repeat(1.0)).take(count).sum::<f64>()
    };
    let shrink = excess > 0 && cost(-1.0, excess) < cost(1.0, 8 - excess);
    if shrink {
        let ones = |cells: &mut dyn Iterator<Item = &Cell>| {
            cells.take(SYNC_BITS + 1).take_while(|cell| cell.0).count()
        };
        marks.retain(|&(at, _)| {
            ones(&mut cells[at..].iter()) + ones(&mut cells[..at].iter().rev()) > SYNC_BITS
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
    if !cells.len().is_multiple_of(8) {
        let spot = track_of(&cells, Density::ALL[0]).quietest_spot();
        let length = cells.len();
        cells.rotate_left(spot % length);
    }
    while let Some(&(last, us)) = cells.last().filter(|_| !cells.len().is_multiple_of(8)) {
        // Repeating what came two bits before continues a gap or a sync mark.
        let bit = cells.len().checked_sub(2).map_or(last, |at| cells[at].0);
        cells.push((bit, us));
    }
    cells
}

/// Where DOS starts a track: at the sync mark of sector 0. Failing that, the
/// longest mark. Either way it comes to end on a byte boundary.
fn natural_start(track: &Track) -> usize {
    let fields = track.fields();
    let first = fields
        .iter()
        .find(|field| matches!(field.kind, Kind::Header(header, true) if header.sector == 0));
    let field = first.or_else(|| fields.iter().max_by_key(|field| field.sync.bits));
    field.map_or(0, |field| (field.sync.start + field.sync.bits % 8) % track.bit_len())
}

/// Labels the track with the densities that its timing shows. `scale` turns times
/// into times at 300 rpm.
fn with_densities(cells: &[Cell], setting: Density, scale: f64) -> Track {
    let track = track_of(cells, setting);
    let length = cells.len() / 8;
    let mut bounds: Vec<usize> =
        track.syncs().iter().map(|sync| sync.start.div_ceil(8).min(length)).collect();
    bounds.insert(0, 0);
    bounds.push(length);
    let pieces = bounds.windows(2).flat_map(|pair| {
        let (start, size) = (pair[0], pair[1] - pair[0]);
        let count = size.div_ceil(PIECE_BYTES);
        (0..count)
            .map(move |piece| start + size * piece / count..start + size * (piece + 1) / count)
    });
    // Sync marks and invalid GCR are clocked by the drive, and say nothing.
    let timed = |piece: &Range<usize>| {
        let bytes = Track::new(track.bytes()[piece.clone()].to_vec(), setting);
        bytes.bytes().iter().filter(|&&byte| byte != 0xff).count() >= 16
            && bytes.invalid_share() < 0.05
    };
    let byte_us = |piece: &Range<usize>| {
        let us: f64 =
            cells[8 * piece.start..8 * piece.end].iter().map(|cell| f64::from(cell.1)).sum();
        us * scale / piece.len() as f64
    };
    let pieces: Vec<(Range<usize>, f64)> =
        pieces.filter(timed).map(|piece| (piece.clone(), byte_us(&piece))).collect();
    if pieces.is_empty() {
        return track;
    }

    let long = pieces.iter().filter(|piece| piece.0.len() >= 64).map(|piece| piece.1);
    let spread = long.clone().fold(f64::MIN, f64::max) - long.fold(f64::MAX, f64::min);
    // Sectors rewritten by a slower drive differ by less than this.
    if spread < 1.5 {
        let bytes: usize = pieces.iter().map(|piece| piece.0.len()).sum();
        let mean =
            pieces.iter().map(|piece| piece.1 * piece.0.len() as f64).sum::<f64>() / bytes as f64;
        return track_of(cells, setting.or_nearer(mean));
    }
    let mut map = Vec::with_capacity(length);
    for (piece, us) in pieces {
        map.resize(piece.end, setting.or_nearer(us));
    }
    track.with_speed_map(map)
}
