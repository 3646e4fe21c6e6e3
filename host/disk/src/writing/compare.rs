//! Whether one track is a true copy of another.
//!
//! A copy need not have the same gaps and sync lengths, since those give way to
//! the drive's speed, and weak bits never read the same twice. It must have every
//! other stretch, in order, after a sync mark if the original has one there.

use std::ops::Range;

use super::anatomy::Role;
use crate::{HalfTrack, Remark, Sector, Status, Track};

/// A shorter stretch among weak bits could turn up anywhere.
const SHORTEST_BITS: usize = 24;
/// Where weak bits begin and end is known only to this.
const FRINGE_BITS: usize = 16;
/// The most that a gap grows in a copy, as a share of the track. A short track
/// may need more.
const GROWTH: f64 = 0.08;

/// How a copy of a track fails.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// Where.
    pub position: HalfTrack,
    /// The sectors whose data or error differs. With none, it is something else.
    pub sectors: Vec<u8>,
}

impl Difference {
    /// Between the sectors of an original and of a copy. The data of a sector that
    /// DOS cannot deliver, and that the original does not have, plays no part.
    pub fn of_sectors(position: HalfTrack, original: &[Sector], copy: &[Sector]) -> Option<Self> {
        let same = |a: &Sector, b: &Sector| {
            let unknown = a.status != Status::Good && a.data == [0; 256];
            a.status == Status::NotRead || a.status == b.status && (unknown || a.data == b.data)
        };
        let pairs = (0..).zip(original.iter().zip(copy));
        let sectors: Vec<u8> = pairs.filter(|(_, (a, b))| !same(a, b)).map(|it| it.0).collect();
        (!sectors.is_empty()).then_some(Self { position, sectors })
    }

    /// Between an original track and a copy.
    pub fn of_tracks(position: HalfTrack, original: &Track, copy: &Track) -> Option<Self> {
        let decode =
            |track: &Track| position.whole().map(|n| track.decode(n, None)).unwrap_or_default();
        let (mut ours, theirs) = (decode(original), decode(copy));
        if !original.is_held_by(copy) {
            let whole = Self { position, sectors: Vec::new() };
            return Self::of_sectors(position, &ours, &theirs).or(Some(whole));
        }
        // The bits are there, so the bad sectors are as bad as they can be made.
        if original.pieces().iter().any(|piece| piece.after_weak) || original.headers().is_empty() {
            for sector in ours.iter_mut().filter(|sector| sector.status != Status::Good) {
                sector.status = Status::NotRead;
            }
        }
        // Which of two copies counts depends on where the track starts.
        for sector in ours.iter_mut().filter(|sector| sector.remark == Some(Remark::Ambiguous)) {
            sector.status = Status::NotRead;
        }
        Self::of_sectors(position, &ours, &theirs)
    }
}

/// A stretch that a copy must have.
struct Piece {
    bits: Range<usize>,
    after_sync: bool,
    after_weak: bool,
}

impl Track {
    fn is_held_by(&self, copy: &Self) -> bool {
        match self.only_byte() {
            Some(0xff) => return copy.is_all_sync(),
            // Writing nothing still leaves a splice, and no more than that.
            Some(0) => {
                return !copy.has_flux() || copy.invalid_share() > 0.3 && copy.headers().is_empty();
            }
            _ => {}
        }
        if self.headers().len() != copy.headers().len() {
            return false;
        }
        let pieces = self.pieces();
        let Some(first) = pieces.first() else {
            // Nothing but gaps and sync marks, if that.
            return copy.has_flux() == self.bytes().windows(2).all(|pair| pair != [0, 0])
                && self.syncs().is_empty() == copy.syncs().is_empty();
        };
        let (length, turn) = (self.bit_len(), copy.bit_len());
        let growth = (GROWTH * turn as f64) as usize + turn.saturating_sub(length);
        let follows = |start: usize| {
            let mut end = start + first.bits.len();
            pieces.windows(2).all(|pair| {
                let distance = pair[1].bits.start.saturating_sub(pair[0].bits.end);
                let mut places = end..=(end + distance + growth).min(start + turn);
                let found = places.find(|&at| self.is_piece_at(&pair[1], copy, at));
                found.inspect(|at| end = at + pair[1].bits.len()).is_some()
            })
        };
        let timed = pieces.iter().any(|piece| piece.bits.len() > 256) && self.speed_map().is_none();
        // What a slowed drive wrote may pass for the next density.
        (!timed || self.density() == copy.density() || length.abs_diff(turn) < length / 25)
            && (turn..2 * turn)
                .filter(|&at| self.is_piece_at(first, copy, at))
                .take(256)
                .any(follows)
    }

    fn is_piece_at(&self, piece: &Piece, copy: &Self, at: usize) -> bool {
        let same = |offset: usize| {
            let count = (piece.bits.len() - offset).min(48);
            self.field(piece.bits.start + offset, count) == copy.field(at + offset, count)
        };
        (!piece.after_sync || copy.field(at + copy.bit_len() - 10, 10) == 0x3ff)
            && (0..piece.bits.len()).step_by(48).all(same)
    }

    fn pieces(&self) -> Vec<Piece> {
        let mut pieces = Vec::new();
        let (mut after_sync, mut after_weak) = (false, false);
        for part in self.parts() {
            let is_weak = |at: usize| self.field(at, 4) == 0;
            let follows_weak = is_weak(part.bits.start + self.bit_len() - 4);
            let mut start = part.bits.start + if follows_weak { FRINGE_BITS } else { 0 };
            for at in part.bits.start..=part.bits.end {
                if at < part.bits.end && !is_weak(at) {
                    continue;
                }
                let end = if is_weak(at) { at.saturating_sub(FRINGE_BITS) } else { at };
                if part.role == Role::Data && end >= start + SHORTEST_BITS {
                    let after_sync = after_sync && start == part.bits.start;
                    pieces.push(Piece { bits: start..end, after_sync, after_weak });
                }
                (start, after_weak) = (at + 4 + FRINGE_BITS, after_weak || is_weak(at));
            }
            after_sync = part.is_sync();
        }
        if let Some(first) = pieces.first_mut() {
            first.after_weak |= after_weak;
        }
        pieces
    }
}
