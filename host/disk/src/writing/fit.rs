//! Making a track as long as one revolution of the drive that writes it.

use std::iter::repeat_n;
use std::ops::Range;

use super::anatomy::{Part, Role};
use crate::track::pack;
use crate::{Density, Track, gcr};

/// How much a revolution may differ from the ones that were timed.
const WOBBLE: f64 = 0.005;
/// The least that is left of the gap with the splice, and how much of it is
/// written last.
const SPLICE_GAP_BYTES: usize = 4;
const RUN_OUT_BYTES: usize = 2;
/// More surplus than this is shared out, as one long gap would give error 21.
const SURPLUS_SHARE: f64 = 0.04;
/// Error 21 is a tenth of a revolution without a sync mark.
const NO_SYNC_SHARE: f64 = 0.1;

/// What had to give, so that a track fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Squeeze {
    /// At most the gaps between sectors.
    Gaps,
    /// Sync marks too, but none that DOS rewrites.
    Syncs,
    /// Also the space within sectors. They read well, but DOS would damage the
    /// next one by writing.
    Sectors,
    /// All that was not enough, and the end of the track is cut off.
    Data,
}

impl Squeeze {
    /// The fewest bits that a part keeps at this stage, if it may shrink.
    fn floor(self, role: Role) -> Option<usize> {
        match (self, role) {
            (_, Role::Data) => None,
            (_, Role::Gap) => Some(16),
            (Self::Gaps | Self::Syncs, Role::HeaderGap) => Some(72),
            (Self::Gaps, _) => None,
            (Self::Syncs, Role::Sync) => Some(24),
            (Self::Syncs, _) => Some(40),
            (_, Role::HeaderGap) => Some(32),
            (_, _) => Some(16),
        }
    }
}

/// What to write, in one go from any angle.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// A little more than one revolution. The first [`lead_in`](Self::lead_in)
    /// bytes are gap, and the end overwrites some of them.
    pub bytes: Vec<u8>,
    /// See [`bytes`](Self::bytes).
    pub lead_in: usize,
    /// Where the byte after the lead-in lies on the source track, in revolutions.
    pub angle: f64,
    /// The density to write at.
    pub density: Density,
    /// What had to give.
    pub squeeze: Squeeze,
    /// What lies between the gaps, in order.
    pub stretches: Vec<Stretch>,
}

/// Part of a fitted track, with a gap on either side.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stretch {
    /// Its place in [`Fitted::bytes`].
    pub bytes: Range<usize>,
    /// Whether it is a DOS sector that has lost its sync marks.
    pub is_bare_sector: bool,
}

/// A track's parts, from just after the splice, with the lengths that they get.
#[derive(Clone)]
struct Plan {
    parts: Vec<Part>,
    lengths: Vec<usize>,
    /// For each part in a stretch that makes error 21: that stretch's parts.
    syncless: Vec<Option<Vec<usize>>>,
}

impl Track {
    /// Fits it to a drive that turns at `rpm`.
    pub fn fit(&self, rpm: f64) -> Fitted {
        let density = self.density();
        let turn = 60e6 / rpm.clamp(100.0, 600.0) / density.byte_us();
        let total = ((turn * (1.0 + WOBBLE)) as usize + SPLICE_GAP_BYTES).next_multiple_of(4);
        if let Some(byte) = self.only_byte() {
            let (bytes, stretches) = (vec![byte; total], Vec::new());
            return Fitted {
                bytes,
                lead_in: 0,
                angle: 0.0,
                density,
                squeeze: Squeeze::Gaps,
                stretches,
            };
        }
        let room = 8 * (turn * (1.0 - WOBBLE)) as usize;
        let mut plan = Plan::new(self);
        let squeeze = plan.shrink(room);
        plan.stretch(room);

        let mut bits = Vec::with_capacity(room);
        let mut pattern = 0;
        let mut stretches: Vec<Stretch> = Vec::new();
        for (part, &length) in plan.parts.iter().zip(&plan.lengths) {
            let bytes = bits.len() / 8..(bits.len() + length).div_ceil(8);
            match stretches.last_mut() {
                _ if matches!(part.role, Role::Gap | Role::HeaderGap) => {}
                Some(last) if last.bytes.end >= bytes.start => last.bytes.end = bytes.end,
                _ => {
                    let is_bare_sector =
                        part.role == Role::Data && self.is_header_at(part.bits.start, true);
                    stretches.push(Stretch { bytes, is_bare_sector });
                }
            }
            if part.bits.is_empty() {
                // The gap that the track lacked.
                pattern = 0xaa;
                bits.extend([true, false].into_iter().cycle().take(length));
            } else if part.role == Role::Data {
                bits.extend(part.bits.clone().map(|at| self.bit(at)));
            } else {
                let Range { start, end } = part.bits;
                let plain = (start + 8..end).all(|at| self.bit(at) == self.bit(at - 8));
                let period = if plain { 8 } else { gcr::BYTE_BITS };
                pattern = if plain { self.field(end - 8, 8) as u8 } else { 0x55 };
                bits.extend((0..length).map(|at| self.bit(start + at % period)));
            }
        }
        let unwritten = plan.lengths.last().map_or(0, |gap| gap - 8 * RUN_OUT_BYTES);
        bits.truncate((bits.len() - unwritten).min(room).next_multiple_of(8));
        let body = pack(&bits);
        let lead_in = total - body.len();
        stretches.retain(|stretch| stretch.bytes.start < body.len());
        for Stretch { bytes, .. } in &mut stretches {
            *bytes = lead_in + bytes.start..total.min(lead_in + bytes.end);
        }
        Fitted {
            bytes: repeat_n(pattern, lead_in).chain(body).collect(),
            lead_in,
            angle: (plan.parts[0].bits.start as f64 / self.bit_len() as f64).fract(),
            density,
            squeeze,
            stretches,
        }
    }

    /// The highest speed at which it fits with no more than `squeeze`.
    pub fn fastest_rpm(&self, squeeze: Squeeze) -> f64 {
        if self.only_byte().is_some() || squeeze == Squeeze::Data {
            return f64::INFINITY;
        }
        let (mut fails, mut fits) = (0, self.bytes().len() + 2 * SPLICE_GAP_BYTES);
        let plan = Plan::new(self);
        while fits - fails > 1 {
            let bytes = (fits + fails) / 2;
            if plan.clone().shrink(8 * bytes) <= squeeze { fits = bytes } else { fails = bytes }
        }
        60e6 * (1.0 - WOBBLE) / ((fits + 1) as f64 * self.density().byte_us())
    }

    /// The byte that fills a track which has nothing else.
    pub(super) fn only_byte(&self) -> Option<u8> {
        let first = self.bytes()[0];
        if self.is_all_sync() && self.fields().iter().all(|field| field.room < 16) {
            return Some(0xff);
        }
        self.bytes().iter().all(|&byte| byte == first).then_some(first)
    }
}

impl Plan {
    fn new(track: &Track) -> Self {
        let mut parts = track.parts();
        let stretches = |parts: &[Part]| -> Vec<Option<Vec<usize>>> {
            let count = parts.len();
            let stretch = |index: usize| {
                let plain = |at: &usize| !parts[*at].is_sync();
                let back = (0..count).map(|n| (index + count - n) % count).take_while(plain);
                let on = (1..count).map(|n| (index + n) % count).take_while(plain);
                let all: Vec<usize> = back.chain(on).collect();
                let bits: usize = all.iter().map(|&at| parts[at].bits.len()).sum();
                let long = bits as f64 >= NO_SYNC_SHARE * track.bit_len() as f64;
                (parts[index].role == Role::Gap && long && all.len() < count).then_some(all)
            };
            (0..count).map(stretch).collect()
        };
        // The longest gap takes the splice, and one with flux rather than without.
        let syncless = stretches(&parts);
        let gaps = (0..parts.len()).filter(|&index| parts[index].role == Role::Gap);
        let rank = |&index: &usize| {
            let bits = &parts[index].bits;
            (track.field(bits.start, 8) != 0, syncless[index].is_some(), bits.len())
        };
        match gaps.max_by_key(rank) {
            Some(gap) => parts.rotate_left(gap + 1),
            None => {
                let first = parts.iter().position(|part| part.role == Role::Sync);
                parts.rotate_left(first.unwrap_or(0));
                parts.push(Part { role: Role::Gap, bits: 0..0 });
            }
        }
        let mut lengths: Vec<usize> = parts.iter().map(|part| part.bits.len()).collect();
        if let Some(splice) = lengths.last_mut() {
            *splice = (8 * SPLICE_GAP_BYTES).max(*splice);
        }
        Self { syncless: stretches(&parts), parts, lengths }
    }

    /// Takes a byte at a time from whichever part has the most to spare.
    fn shrink(&mut self, room: usize) -> Squeeze {
        let mut total: usize = self.lengths.iter().sum();
        for squeeze in [Squeeze::Gaps, Squeeze::Syncs, Squeeze::Sectors] {
            while total > room {
                let spares =
                    (0..self.parts.len()).map(|index| (self.spare(index, squeeze, room), index));
                let Some((_, index)) = spares.max().filter(|most| most.0 >= 8) else { break };
                self.lengths[index] -= 8;
                total -= 8;
            }
            if total <= room {
                return squeeze;
            }
        }
        Squeeze::Data
    }

    fn spare(&self, index: usize, squeeze: Squeeze, room: usize) -> usize {
        let Some(mut floor) = squeeze.floor(self.parts[index].role) else { return 0 };
        if index + 1 == self.parts.len() {
            floor = 8 * SPLICE_GAP_BYTES;
        }
        let own = self.lengths[index].saturating_sub(floor);
        self.syncless[index].as_ref().map_or(own, |stretch| {
            let bits: usize = stretch.iter().map(|&at| self.lengths[at]).sum();
            own.min(
                bits.saturating_sub((NO_SYNC_SHARE * (1.0 + 2.0 * WOBBLE) * room as f64) as usize),
            )
        })
    }

    fn stretch(&mut self, room: usize) {
        let surplus = room.saturating_sub(self.lengths.iter().sum());
        // The splice's gap must not bring its stretch to the length of error 21.
        let parts = || self.parts.iter().zip(&self.lengths);
        let around = parts().rev().take_while(|it| !it.0.is_sync());
        let around: usize =
            around.chain(parts().take_while(|it| !it.0.is_sync())).map(|it| it.1).sum();
        let limit = (NO_SYNC_SHARE - 3.0 * WOBBLE) * room as f64;
        let nearly_21 = self.syncless.last() == Some(&None)
            && around < room / 2
            && (around + surplus) as f64 > limit;
        if nearly_21 || surplus as f64 > SURPLUS_SHARE * room as f64 {
            let is_gap = |part: &Part| part.role == Role::Gap;
            let share = surplus / 8 / self.parts.iter().filter(|part| is_gap(part)).count();
            for (_, length) in self.parts.iter().zip(&mut self.lengths).filter(|it| is_gap(it.0)) {
                *length += 8 * share;
            }
        }
    }
}
