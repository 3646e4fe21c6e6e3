//! Telling a recording from what the head picks up of the tracks beside it.
//!
//! Tracks are compared by their stretches of 32 bits, wherever these lie, so that
//! neither rotation nor a slipped bit matters.

use std::collections::{HashMap, HashSet};

use crate::layout::Kind;
use crate::{HalfTrack, RawDisk, Track};

/// Noise does not make this many bits in a row that are both new and valid.
const OWN_BITS: usize = 256;
/// The same for a track with this many places of invalid GCR, which is mostly noise.
const OWN_BITS_IN_NOISE: usize = 640;
const NOISE_PLACES: usize = 500;
/// Two recordings on top of each other have more ones than this, and GCR has fewer.
const MOST_ONES: f64 = 0.75;
/// Two readings of one recording share this much, whatever their splices.
const SAME_SHARE: f64 = 0.97;
/// With fewer different stretches, tracks are alike without being one recording.
const LEAST_VARIETY: usize = 128;
/// The pieces in which invalid GCR is counted.
const PIECE_BYTES: usize = 64;

impl RawDisk {
    /// Whether something was recorded at exactly this position.
    ///
    /// A whole track only needs flux. A half-track must be a recording of its own or
    /// the middle of a fat track, rather than an echo of one neighbour or a mix of
    /// both: writing that back would destroy the neighbour.
    pub fn has_own_recording(&self, position: HalfTrack) -> bool {
        let Some(track) = self.track(position).filter(|track| track.has_flux()) else {
            return false;
        };
        if position.whole().is_some() {
            return true;
        }
        if self.is_fat(position.track().into()) {
            let outer = self.track(position.track());
            return outer.is_some_and(|outer| {
                outer.is_same_recording(track) && track.sound_blocks() >= outer.sound_blocks()
            });
        }
        // A neighbour that is much noisier is itself the echo.
        let sources: Vec<&Track> =
            self.beside(position).filter(|other| !other.is_noisier_than(track)).collect();
        track.adds_to(&sources)
    }

    /// Whether the whole track at `position` and the next hold one recording.
    pub(super) fn is_fat(&self, position: HalfTrack) -> bool {
        let inner = position.step(2).and_then(|inner| self.track(inner));
        self.track(position).zip(inner).is_some_and(|(outer, inner)| outer.is_same_recording(inner))
    }

    fn beside(&self, position: HalfTrack) -> impl Iterator<Item = &Track> {
        [-1, 1].into_iter().filter_map(move |step| self.track(position.step(step)?))
    }
}

impl Track {
    /// The 32 bits that end at each position.
    fn stretches(&self) -> impl Iterator<Item = u32> {
        self.windows().map(|window| window as u32)
    }

    fn is_same_recording(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.headers(), other.headers());
        let common = ours.iter().filter(|header| theirs.contains(header)).count();
        let covers = |a: &Self, b: &Self| {
            let known: HashSet<u32> = a.stretches().collect();
            let shared = b.stretches().filter(|stretch| known.contains(stretch)).count();
            known.len() >= LEAST_VARIETY && shared as f64 >= SAME_SHARE * b.bit_len() as f64
        };
        common * 10 >= ours.len().max(theirs.len()) * 9
            && covers(self, other)
            && covers(other, self)
    }

    fn sound_blocks(&self) -> usize {
        let blocks = self.fields().into_iter().filter(|field| field.kind == Kind::Data);
        blocks.filter(|field| self.data_block_at(field.sync.end()).checksum_fits).count()
    }

    /// The share of its pieces that hold invalid GCR.
    fn noisiness(&self) -> f64 {
        let pieces = self.bytes().chunks(PIECE_BYTES);
        let noisy = |piece: &&[u8]| Self::new(piece.to_vec(), self.density()).invalid_share() > 0.0;
        pieces.clone().filter(noisy).count() as f64 / pieces.len() as f64
    }

    fn is_noisier_than(&self, other: &Self) -> bool {
        self.noisiness() > 0.3 && other.noisiness() < 0.05
    }

    /// Whether it has something that `sources` and noise cannot explain.
    fn adds_to(&self, sources: &[&Self]) -> bool {
        if self.is_all_sync() {
            let ones = |track: &Self| track.bits().filter(|&bit| bit).count();
            return sources.iter().all(|source| ones(source) * 10 < source.bit_len() * 9);
        }
        let known: Vec<_> = sources.iter().flat_map(|source| source.headers()).collect();
        let headers = self.headers();
        let new = headers.iter().filter(|header| !known.contains(header)).count();
        if new >= 2 && 2 * new > headers.len() {
            return true;
        }
        // A short gap beside it does not explain a whole track of gap.
        let mut supply = HashMap::<u32, usize>::new();
        for stretch in sources.iter().flat_map(|source| source.stretches()) {
            *supply.entry(stretch).or_default() += 3;
        }
        let is_noise = self.zero_runs(3).len() >= NOISE_PLACES;
        let needed = if is_noise { OWN_BITS_IN_NOISE } else { OWN_BITS };
        let (mut run, mut ones) = (0, 0);
        self.stretches().any(|stretch| {
            let explained = supply.get_mut(&stretch).filter(|left| **left > 0).map(|n| *n -= 1);
            let is_new = explained.is_none() && stretch & 7 != 0;
            (run, ones) = if is_new { (run + 1, ones + (stretch & 1)) } else { (0, 0) };
            run >= needed && f64::from(ones) < MOST_ONES * run as f64
        })
    }
}
