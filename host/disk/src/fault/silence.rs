//! Error 21: taking sync marks away until the ROM gives up waiting for one.
//!
//! One sector without its marks makes about 18 ms. The rest is taken from the gaps
//! elsewhere on the track, and failing that the next sector loses its marks too.

use std::ops::Range;

use super::surgery::Surgery;
use crate::Track;
use crate::track::pack;
use crate::writing::Role;

/// The ROM waits up to 20.8 ms. This share of a revolution is longer at 310 rpm.
const SILENT_SHARE: f64 = 0.108;
/// The least that DOS leaves between sectors.
const LEAST_GAP_BITS: usize = 32;

impl Surgery {
    /// Gives these sectors error 21, and adds any other that had to get it. Says
    /// whether gaps were moved.
    pub fn silence(&mut self, sectors: &mut Vec<u8>) -> bool {
        let sites = self.sites();
        let needed = (SILENT_SHARE * self.track.bit_len() as f64) as usize;
        loop {
            let chosen = || sites.iter().filter(|site| sectors.contains(&site.sector));
            for end in chosen().flat_map(|site| [Some(site.header), site.data]).flatten() {
                self.unmark(end);
            }
            let fields = self.track.fields();
            let stretches = fields.iter().map(|it| it.sync.end()..it.sync.end() + it.room);
            let ours = |stretch: &Range<usize>| {
                chosen().any(|site| self.track.distance(stretch.start, site.header) < stretch.len())
            };
            let Some(stretch) = stretches.filter(ours).max_by_key(Range::len) else { return false };
            if stretch.len() >= needed {
                return false;
            }
            if let Some(track) =
                self.track.with_longer(&stretch, (needed - stretch.len()).div_ceil(8))
            {
                self.track = track;
                return true;
            }
            let others = sites.iter().filter(|site| !sectors.contains(&site.sector));
            match others.min_by_key(|site| self.track.distance(stretch.end, site.header)) {
                Some(next) => sectors.push(next.sector),
                None => return false,
            }
        }
    }

    /// Turns the sync mark that ends at `end` into gap.
    fn unmark(&mut self, end: usize) {
        let length = self.track.bit_len();
        let marks = self.track.syncs();
        let Some(mark) = marks.iter().find(|mark| mark.end() % length == end % length) else {
            return;
        };
        // Unless a gap comes before it, its first ones may be the end of a block.
        let before = |bits: usize| self.track.field(mark.start + bits * (length - 1), 8);
        let kept = if before(8) == before(16) { 1 } else { 4 };
        self.fill_with_gap(mark.start + kept..mark.end());
    }
}

impl Track {
    /// Moves so many bytes of gap into a stretch, from wherever most can be spared.
    fn with_longer(&self, stretch: &Range<usize>, bytes: usize) -> Option<Self> {
        // A gap without flux is a weak area, and keeps its length.
        let gaps = self.parts().into_iter().filter(|part| {
            part.role == Role::Gap && part.bits.len() >= 8 && self.field(part.bits.start, 8) != 0
        });
        let (inside, outside): (Vec<_>, Vec<_>) = gaps
            .map(|part| part.bits)
            .partition(|gap| self.distance(stretch.start, gap.start) < stretch.len());
        let grown = inside.iter().max_by_key(|gap| gap.len())?.start % self.bit_len();
        let mut left: Vec<usize> = outside.iter().map(Range::len).collect();
        for _ in 0..bytes {
            *left.iter_mut().max().filter(|bits| **bits >= LEAST_GAP_BITS + 8)? -= 8;
        }
        let mut dropped = vec![false; self.bit_len()];
        for (gap, left) in outside.iter().zip(left) {
            (gap.start..gap.end - left).for_each(|at| dropped[at % self.bit_len()] = true);
        }

        let mut origins = Vec::with_capacity(self.bit_len());
        for (at, dropped) in dropped.into_iter().enumerate() {
            if at == grown {
                origins.extend((0..8 * bytes).map(|n| (at + n % 8) % self.bit_len()));
            }
            origins.extend((!dropped).then_some(at));
        }
        let bits: Vec<bool> = origins.iter().map(|&at| self.bit(at)).collect();
        let map =
            self.speed_map().map(|map| origins.iter().step_by(8).map(|at| map[at / 8]).collect());
        Some(Self::new(pack(&bits), self.density()).with_speed_map(map.unwrap_or_default()))
    }
}
