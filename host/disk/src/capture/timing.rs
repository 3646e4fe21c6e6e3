//! Counting the bits that the drive swallowed.
//!
//! The drive delivers no byte while it sees a sync mark, and drops the part of a
//! byte that it had when the mark began. All those bits are ones, so the delay of
//! the next byte says how many to put back. One arrival time is only good to a
//! bit cell, because the drive polls. But the bytes on each side come on a steady
//! clock, and their average gives each end of the pause to a fraction of a cell.

use std::ops::Range;

use super::Capture;
use super::trend::Trend;
use crate::track::SYNC_BITS;

/// A delay of this many cells is more than polling can cause.
const CERTAIN_CELLS: f64 = 1.6;
/// Bytes after a pause that may be late, while the drive's loop catches up.
const LATE_BYTES: usize = 2;
/// Bytes averaged on each side of a pause.
const EDGE_BYTES: usize = 12;

/// Over a longer pause than this, the speed's wobble counts.
const LONG_BYTES: f64 = 12.0;

/// Ones to put back before a byte.
#[derive(Clone, Copy, Debug)]
pub struct Pause {
    /// The index of that byte.
    pub before: usize,
    pub bits: usize,
    /// The measured length less `bits`.
    pub residual: f64,
}

/// The pauses in a capture, in order.
pub fn pauses(capture: &Capture) -> Vec<Pause> {
    let count = capture.bytes.len();
    // How many ones must be missing before each byte for a sync mark to end there.
    let needed: Vec<Option<usize>> =
        (0..count).map(|index| fewest_lost(&capture.bytes, index)).collect();
    let nominal = capture.density.byte_us();
    let times = levelled(&capture.times_us, nominal);

    let rough = Clock::new(&times, nominal, |index| needed[index].is_none());
    let delay = |index: usize| {
        let byte_us = rough.byte_us(index.saturating_sub(32)..index + 32).0;
        (times[index] - times[index - 1] - byte_us) * 8.0 / byte_us
    };
    let certain = |&index: &usize| {
        needed[index]
            .is_some_and(|bits| delay(index) >= CERTAIN_CELLS.max(bits as f64 - CERTAIN_CELLS))
    };
    let mut breaks: Vec<usize> = (1..count).filter(certain).collect();

    // A mark of ten or eleven bits may cost less delay than polling does.
    let clock = Clock::between(&times, nominal, &breaks);
    let slight = |&index: &usize| {
        needed[index].is_some_and(|bits| {
            bits <= 2
                && breaks.binary_search(&index).is_err()
                && delay(index) > bits as f64 - 1.2
                && clock.lost_bits(index, &breaks) > bits as f64 * 0.6
        })
    };
    let slight: Vec<usize> = (1..count).filter(slight).collect();
    breaks.extend(slight);
    breaks.sort_unstable();

    let clock = Clock::between(&times, nominal, &breaks);
    let trend = Trend::new(&times, &breaks, LATE_BYTES);
    let pause = |&before: &usize| {
        let (late_us, byte_us) = clock.delay(before, &breaks);
        let middle_us = times[before] - late_us / 2.0;
        let long = late_us > LONG_BYTES * byte_us;
        let measured =
            late_us * 8.0 / if long { trend.byte_us(middle_us, byte_us) } else { byte_us };
        let bits = (measured.round() as usize).max(needed[before].unwrap_or(0));
        Pause { before, bits, residual: measured - bits as f64 }
    };
    breaks.iter().map(pause).collect()
}

/// A mark ends before a zero, and at least two of its ones were delivered.
pub fn fewest_lost(bytes: &[u8], index: usize) -> Option<usize> {
    let earlier = |back: usize| index.checked_sub(back).map_or(0, |at| bytes[at]);
    let ones = u16::from_be_bytes([earlier(2), earlier(1)]).trailing_ones() as usize;
    (ones >= 2 && bytes[index] < 0x80).then(|| SYNC_BITS.saturating_sub(ones).max(1))
}

/// Bytes are marked by falling and rising edges in turn, and a line rises more
/// slowly than it falls. This takes the difference out.
fn levelled(times: &[f64], nominal: f64) -> Vec<f64> {
    let lag = lag(times, nominal);
    times.iter().enumerate().map(|(index, time)| time - lag * (index % 2) as f64).collect()
}

/// How much later the odd bytes are marked than the even ones.
pub fn lag(times: &[f64], nominal: f64) -> f64 {
    let (mut sum, mut count) = (0.0, 0.0);
    for three in times.windows(3).step_by(2) {
        if three[2] - three[0] < 2.6 * nominal {
            sum += three[1] - (three[0] + three[2]) / 2.0;
            count += 1.0;
        }
    }
    if count < 16.0 { 0.0 } else { sum / count }
}

/// The byte clock, from the intervals that no pause disturbs.
struct Clock<'a> {
    times: &'a [f64],
    nominal: f64,
    /// The sum and number of such intervals that end before each index.
    totals: Vec<(f64, f64)>,
}

impl<'a> Clock<'a> {
    fn new(times: &'a [f64], nominal: f64, steady: impl Fn(usize) -> bool) -> Self {
        let mut totals = vec![(0.0, 0.0); times.len() + 1];
        for index in 1..times.len() {
            let (sum, count) = totals[index];
            let interval = times[index] - times[index - 1];
            let counts = steady(index) && (0.5 * nominal..1.5 * nominal).contains(&interval);
            totals[index + 1] = if counts { (sum + interval, count + 1.0) } else { (sum, count) };
        }
        Self { times, nominal, totals }
    }

    fn between(times: &'a [f64], nominal: f64, breaks: &[usize]) -> Self {
        let mut steady = vec![true; times.len() + LATE_BYTES];
        for &index in breaks {
            steady[index..=index + LATE_BYTES].fill(false);
        }
        Self::new(times, nominal, |index| steady[index])
    }

    /// The mean interval before the bytes in a range, and how many it rests on.
    fn byte_us(&self, range: Range<usize>) -> (f64, f64) {
        let at = |index: usize| self.totals[index.min(self.times.len())];
        let (sum, count) =
            (at(range.end).0 - at(range.start).0, at(range.end).1 - at(range.start).1);
        if count < 4.0 { (self.nominal, 0.0) } else { (sum / count, count) }
    }

    /// The rate in `wide`, unless the block in `own` clearly has another density.
    fn local_byte_us(&self, own: Range<usize>, wide: Range<usize>) -> (f64, f64) {
        let (own, wide) = (self.byte_us(own), self.byte_us(wide));
        if own.1 > 0.0 && (own.0 - wide.0).abs() > 4.0 / own.1 { own } else { wide }
    }

    /// The cells by which the byte at `index` is late.
    fn lost_bits(&self, index: usize, breaks: &[usize]) -> f64 {
        let (late_us, byte_us) = self.delay(index, breaks);
        late_us * 8.0 / byte_us
    }

    /// The time by which it is late, and the time of a byte there.
    fn delay(&self, index: usize, breaks: &[usize]) -> (f64, f64) {
        let start = breaks[..breaks.partition_point(|&at| at < index)].last().copied().unwrap_or(0);
        let end = breaks
            .get(breaks.partition_point(|&at| at <= index))
            .copied()
            .unwrap_or(self.times.len());

        // A long pause needs the rate more exactly, and so from more bytes.
        let pause_bytes = (self.times[index] - self.times[index - 1]) / self.nominal;
        let reach = ((2.0 * pause_bytes) as usize).clamp(128, 320);
        let (from, to) = (index.saturating_sub(reach), index + reach);
        let (mut left_us, left_count) = self.local_byte_us(start.max(from)..index, from..index);
        let (mut right_us, right_count) = self.local_byte_us(index + 1..end.min(to), index + 1..to);
        if left_count == 0.0 {
            left_us = right_us;
        } else if right_count == 0.0 {
            right_us = left_us;
        }
        // Where the density changes, a mark is written with the block after it.
        let pause_us = if (left_us - right_us).abs() > 1.0 || left_count + right_count == 0.0 {
            right_us
        } else {
            (left_us * left_count + right_us * right_count) / (left_count + right_count)
        };

        let left = (start + LATE_BYTES).max(index.saturating_sub(EDGE_BYTES)).min(index - 1)..index;
        let first = (index + LATE_BYTES).min(end - 1);
        let right = first..end.min(first + EDGE_BYTES);
        let late_us =
            self.fitted(right, index, right_us) - self.fitted(left, index - 1, left_us) - right_us;
        (late_us, pause_us)
    }

    /// When the byte at `index` was due, going by the bytes in `range`.
    fn fitted(&self, range: Range<usize>, index: usize, byte_us: f64) -> f64 {
        let count = range.len() as f64;
        range.map(|at| self.times[at] + (index as f64 - at as f64) * byte_us).sum::<f64>() / count
    }
}
