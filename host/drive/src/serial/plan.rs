//! Cutting a track into scripts that fit the drive's memory.
//!
//! The first is a skeleton, written in one revolution: the short stretches, such as
//! headers, with gap in place of the long ones. Each long stretch then gets a script
//! of its own, anchored on what is there already. Their splices fall in gaps.

use std::ops::Range;

use halftrack_disk::{Fitted, Stretch, Track};

use super::script::{Anchor, LONGEST_DELAY_US, cost, script};

/// A stretch that takes no more script than this belongs in the skeleton.
const SHORT: usize = 40;
/// The gate opens so many bytes before a stretch. The first whole one is gap.
const RUN_IN_BYTES: f64 = 1.5;
/// How much the speed may differ between the skeleton's revolution and a later one.
const WOBBLE: f64 = 0.005;
/// Time from the end of one write until the drive looks for the next anchor: for a
/// command and three handshakes, and for each byte of script.
const TURNAROUND_US: (f64, f64) = (3100.0, 41.0);

pub struct Plan {
    /// The skeleton, and then the rest in the order that is quickest.
    pub scripts: Vec<Vec<u8>>,
    /// What cannot be written, and is left as gap.
    pub omitted: Vec<Stretch>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Written,
    Waiting,
}

struct Planner<'a> {
    track: &'a Fitted,
    states: Vec<State>,
    /// For each stretch: the bytes after its first sync mark, if no other mark has
    /// the same, and the bit at which they end.
    marks: Vec<Option<([u8; 8], usize)>>,
}

impl Plan {
    pub fn new(track: &Fitted) -> Self {
        let costs: Vec<usize> =
            track.stretches.iter().map(|it| cost(&track.bytes[it.bytes.clone()])).collect();
        let mut planner =
            Planner { track, states: vec![State::Waiting; costs.len()], marks: marks(track) };
        let skeleton = planner.skeleton(&costs);
        let mut scripts = Vec::from_iter(skeleton);
        let mut head = track.bytes.len() as f64;
        while let Some((index, script)) = planner.soonest(head) {
            planner.states[index] = State::Written;
            head = track.stretches[index].bytes.end as f64 + 1.0;
            scripts.push(script);
        }
        let waiting =
            track.stretches.iter().zip(&planner.states).filter(|it| *it.1 == State::Waiting);
        Self { scripts, omitted: waiting.map(|it| it.0.clone()).collect() }
    }

    /// The track as it will be, without what is omitted.
    pub fn outcome(&self, track: &Fitted) -> Track {
        let bytes = without(track, self.omitted.iter());
        let turn = (bytes.len() as f64 / (1.0 + WOBBLE)) as usize;
        Track::new(bytes[(bytes.len() - turn).min(track.lead_in)..].to_vec(), track.density)
    }
}

/// A track's bytes, with the gap before each of these stretches carried on through it.
fn without<'a>(track: &Fitted, stretches: impl Iterator<Item = &'a Stretch>) -> Vec<u8> {
    let mut bytes = track.bytes.clone();
    for Stretch { bytes: range, .. } in stretches {
        let gap = bytes[range.start.saturating_sub(1)];
        bytes[range.clone()].fill(gap);
    }
    bytes
}

fn marks(track: &Fitted) -> Vec<Option<([u8; 8], usize)>> {
    let bits = Track::new(track.bytes.clone(), track.density);
    let byte_at = |at: usize| (0..8).fold(0, |byte, bit| byte << 1 | u8::from(bits.bit(at + bit)));
    let after = |at: usize| (std::array::from_fn::<u8, 8, _>(|n| byte_at(at + 8 * n)), at + 64);
    let all: Vec<_> = bits.syncs().iter().map(|sync| after(sync.end())).collect();
    let mark = |stretch: &Stretch| {
        let inside = 8 * stretch.bytes.start + 64..=8 * stretch.bytes.end;
        let unique = |bytes: &[u8; 8]| all.iter().filter(|other| other.0 == *bytes).count() == 1;
        // Weak bits, or a further sync mark, would not read back as they are.
        let steady = |bytes: &[u8; 8]| {
            let word = u64::from_be_bytes(*bytes);
            let has_run =
                |word: u64, bits: u32| (1..bits).fold(word, |run, by| run & word >> by) != 0;
            !has_run(!word, 4) && !has_run(word, 10)
        };
        all.iter()
            .rev()
            .copied()
            .find(|it| inside.contains(&it.1) && unique(&it.0) && steady(&it.0))
    };
    track.stretches.iter().map(mark).collect()
}

impl Planner<'_> {
    /// Takes every stretch if there is room, and otherwise the short ones. Without
    /// an anchor among those, it takes the cheapest stretch that is one.
    fn skeleton(&mut self, costs: &[usize]) -> Option<Vec<u8>> {
        let mut order: Vec<usize> = (0..costs.len()).collect();
        order.sort_by_key(|&index| {
            (costs[index] > SHORT, self.marks[index].is_none(), costs[index])
        });
        let short = costs.iter().filter(|&&cost| cost <= SHORT).count();
        let anchored = order[..short].iter().any(|&index| self.marks[index].is_some());
        let most = short + usize::from(!anchored && short < costs.len());
        [costs.len()].into_iter().chain((0..=most).rev()).find_map(|count| {
            let left_out = order[count..].iter().map(|&index| &self.track.stretches[index]);
            let mut left_out: Vec<&Stretch> = left_out.collect();
            left_out.sort_by_key(|stretch| stretch.bytes.start);
            let script = script(None, &without(self.track, left_out.into_iter()))?;
            order[..count].iter().for_each(|&index| self.states[index] = State::Written);
            Some(script)
        })
    }

    /// The waiting stretch that can be written soonest after the head has passed a byte.
    fn soonest(&self, head: f64) -> Option<(usize, Vec<u8>)> {
        let byte_us = self.track.density.byte_us();
        let turn = self.track.bytes.len() as f64 / (1.0 + WOBBLE);
        let waiting = (0..self.states.len()).filter(|&index| self.states[index] == State::Waiting);
        let timed = waiting.filter_map(|index| {
            let (script, from) = self.piece(index)?;
            let transfer = (TURNAROUND_US.0 + TURNAROUND_US.1 * script.len() as f64) / byte_us;
            Some((transfer + (from - head - transfer).rem_euclid(turn), index, script))
        });
        timed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index, script)| (index, script))
    }

    /// A stretch's script, and the byte from which the drive must be looking.
    fn piece(&self, index: usize) -> Option<(Vec<u8>, f64)> {
        let stretches = &self.track.stretches;
        let Range { start, end } = stretches[index].bytes;
        let gap_before =
            start - index.checked_sub(1).map_or(0, |before| stretches[before].bytes.end);
        let gap_after = stretches.get(index + 1).map_or(usize::MAX, |next| next.bytes.start) - end;
        let written = (0..index).rev().filter(|&before| self.states[before] == State::Written);
        let (bytes, bit) = written.into_iter().find_map(|before| self.marks[before])?;

        let distance = start as f64 - RUN_IN_BYTES - bit as f64 / 8.0;
        let delay_us = distance * self.track.density.byte_us();
        let spare = (gap_before as f64 - RUN_IN_BYTES).min(gap_after as f64);
        if distance < 0.0 || delay_us > LONGEST_DELAY_US || distance * WOBBLE > spare {
            return None;
        }
        let run_out = end + gap_after.clamp(1, 2);
        let piece = self.track.bytes.get(start - 1..run_out.min(self.track.bytes.len()))?;
        Some((script(Some(Anchor { bytes, delay_us }), piece)?, bit as f64 / 8.0 - 12.0))
    }
}
