//! When each byte reached the drive.
//!
//! The drive's loop tells that only to within 15 µs, which is four bits. But between
//! sync marks bytes come on a steady clock, and only one phase of that clock fits
//! every byte's limits.

use std::ops::Range;

use halftrack_disk::Density;

/// How far one byte's time may be from the mean of its neighbours.
const DRIFT_US: f64 = 0.07;
/// The bytes on each side that give the rate.
const REACH: usize = 240;
/// More than the drive's loop can add to the time between two bytes.
const STEADY_US: f64 = 19.0;
/// A short sync mark shows within this many bytes.
const HIDDEN_BYTES: usize = 16;

/// The earliest and the latest that something can have happened.
pub type Limits = (f64, f64);

/// A time for each byte.
pub fn times_us(bytes: &[u8], limits: &[Limits], density: Density) -> Vec<f64> {
    let clock = Clock { bytes, limits, rates: rates(limits, density) };
    let mut times = Vec::with_capacity(bytes.len());
    while times.len() < bytes.len() {
        let start = times.len();
        let run = start..clock.run_end(start);
        let forward = clock.narrow(run.clone());
        let mut backward = (f64::MIN, f64::MAX);
        times.resize(run.end, 0.0);
        for index in run.rev() {
            let ahead = forward.get(index - start).unwrap_or(&limits[index]);
            backward = (backward.0.max(ahead.0), backward.1.min(ahead.1));
            times[index] = backward.0.midpoint(backward.1);
            backward = later(backward, -clock.rates[index]);
        }
    }
    times
}

fn later((earliest, latest): Limits, us: f64) -> Limits {
    (earliest + us - DRIFT_US, latest + us + DRIFT_US)
}

/// The mean time between bytes, around each.
fn rates(limits: &[Limits], density: Density) -> Vec<f64> {
    // The drive is always about equally late for a byte that it had to wait for once,
    // so time is counted from one such byte to the next.
    let mut totals = vec![(0.0, 0.0); limits.len() + 1];
    let mut last_wait: Option<usize> = None;
    for index in 1..limits.len() {
        let (sum, count) = totals[index];
        totals[index + 1] = (sum, count);
        if limits[index].1 - limits[index - 1].1 > density.byte_us().max(30.0) + STEADY_US {
            last_wait = None;
        } else if limits[index].0 != limits[index - 1].0
            && let Some(last) = last_wait.replace(index)
        {
            totals[index + 1] =
                (sum + limits[index].1 - limits[last].1, count + (index - last) as f64);
        }
    }
    let rate = |index: usize| {
        let (from, to) =
            (totals[index.saturating_sub(REACH)], totals[limits.len().min(index + REACH)]);
        if to.1 - from.1 < 24.0 { density.byte_us() } else { (to.0 - from.0) / (to.1 - from.1) }
    };
    (0..limits.len()).map(rate).collect()
}

struct Clock<'a> {
    bytes: &'a [u8],
    limits: &'a [Limits],
    rates: Vec<f64>,
}

impl Clock<'_> {
    /// Each byte's limits, given those before it, for as long as a steady clock fits.
    fn narrow(&self, run: Range<usize>) -> Vec<Limits> {
        let mut due = (f64::MIN, f64::MAX);
        let narrowed = run.map_while(|index| {
            let (own, ahead) = (self.limits[index], later(due, self.rates[index]));
            due = (own.0.max(ahead.0), own.1.min(ahead.1));
            (due.0 <= due.1).then_some(due)
        });
        narrowed.collect()
    }

    /// The ones that must have been swallowed, if a sync mark ends before a byte.
    fn fewest_lost(&self, index: usize) -> Option<u32> {
        let earlier = |back: usize| index.checked_sub(back).map_or(0, |at| self.bytes[at]);
        let ones = u16::from_be_bytes([earlier(2), earlier(1)]).trailing_ones();
        (ones >= 2 && self.bytes[index] < 0x80).then(|| 10u32.saturating_sub(ones).max(1))
    }

    /// Where the steady clock that starts at a byte ends.
    fn run_end(&self, start: usize) -> usize {
        // GCR has at most eight ones in a row, so nine are part of a sync mark.
        let certain = (start + 1..self.bytes.len()).find(|&at| self.fewest_lost(at) == Some(1));
        let certain = certain.unwrap_or(self.bytes.len());
        let steady = self.narrow(start..certain);
        let misfit = start + steady.len().max(1);
        if misfit == certain {
            return certain;
        }
        // The delay shows only when the drive next waits, so it may lie further back.
        let explains = |&at: &usize| {
            let lost_us =
                f64::from(self.fewest_lost(at).unwrap_or(u32::MAX)) * self.rates[at] / 8.0;
            let after = self.narrow(at..misfit + 1);
            let latest_us =
                after.last().map_or(0.0, |last| last.1) - (misfit - at) as f64 * self.rates[at];
            let earliest_us =
                steady.get(at - start - 1).map_or(f64::MAX, |before| before.0) + self.rates[at];
            after.len() == misfit + 1 - at && latest_us - earliest_us > lost_us - 1.5
        };
        let places = (start + 1).max(misfit.saturating_sub(HIDDEN_BYTES))..=misfit;
        places.rev().filter(explains).min_by_key(|&at| self.fewest_lost(at)).unwrap_or(misfit)
    }
}
