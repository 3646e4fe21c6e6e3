//! Which positions a read wants, and which of them it takes next.

use halftrack_disk::{Address, HalfTrack, Sector, Status, TrackNo};

use super::{Ordered, ReadJob};
use crate::read::attempt::{Attempt, Bearings};
use crate::read::history::TrackHistory;

impl ReadJob<'_> {
    pub(super) fn is_expected(&self, position: HalfTrack) -> bool {
        let is_used = |number| number <= TrackNo::LAST_STANDARD || self.pool.is_extended();
        position.whole().is_some_and(is_used)
    }

    pub(super) fn wanted(&self, position: HalfTrack) -> Option<Attempt> {
        let fresh = TrackHistory::new(position);
        let history = self.pool.tracks.get(&position).unwrap_or(&fresh);
        let asked = self.options.tracks.as_ref().map_or(TrackNo::FIRST, |range| *range.end());
        let innermost = HalfTrack::from(asked.max(TrackNo::LAST_SAFE));
        // Half-tracks that are asked for are kept where they lie.
        let may_move = !self.options.half_tracks && !self.options.trusting;
        let reach = |side: i8| {
            side * i8::from(may_move && position.step(side).is_some_and(|it| it <= innermost))
        };
        let bearings = Bearings {
            usual: self.pool.offset_near(position),
            reach: (reach(-1), reach(1)),
            is_expected: self.is_expected(position),
        };
        history.wanted(self.options, self.pool.symptoms, bearings)
    }

    /// What to read next: more of the `last` track if the head's approach matters, a
    /// reread if one is due, and otherwise the nearest position outward, or failing
    /// that inward.
    pub(super) fn next(
        &self,
        head: Option<HalfTrack>,
        last: Option<HalfTrack>,
        ordered: &Ordered,
    ) -> Option<(HalfTrack, Attempt)> {
        let head = head?;
        let free = self.plan().into_iter().filter(|&it| ordered.iter().all(|other| other.0 != it));
        let rank = |&(position, attempt): &(HalfTrack, Attempt)| {
            (
                !(attempt.approach && Some(position) == last),
                !self.pool.tracks.contains_key(&position),
                position > head,
                position.get().abs_diff(head.get()),
            )
        };
        free.filter_map(|position| Some((position, self.wanted(position)?))).min_by_key(rank)
    }

    /// The positions to read, as far as is known yet.
    pub(super) fn plan(&self) -> Vec<HalfTrack> {
        let mut plan = self.kept();
        // These tell the master ID, and whether the disk goes on.
        let beyond = TrackNo::new(36).filter(|_| self.options.tracks.is_none());
        plan.extend([Some(TrackNo::DIRECTORY), beyond].into_iter().flatten().map(HalfTrack::from));
        plan.sort_unstable();
        plan.dedup();
        plan
    }

    pub(super) fn last_track(&self) -> TrackNo {
        match &self.options.tracks {
            Some(range) => *range.end(),
            None if self.options.raw || self.pool.is_extended() => TrackNo::LAST_SAFE,
            None => TrackNo::LAST_STANDARD,
        }
    }

    /// The positions that the result is to have.
    pub(super) fn kept(&self) -> Vec<HalfTrack> {
        let first = self.options.tracks.as_ref().map_or(TrackNo::FIRST, |range| *range.start());
        let counts = HalfTrack::from(first).get()..=HalfTrack::from(self.last_track()).get();
        let all = counts.step_by(if self.options.half_tracks { 1 } else { 2 });
        let used = |it: &HalfTrack| !self.options.used_only || self.is_used(it.track());
        all.filter_map(HalfTrack::new).filter(used).collect()
    }

    /// Whether the BAM allocates anything on a track. A bad one may, and until it has
    /// been read there is nowhere else to go.
    fn is_used(&self, number: TrackNo) -> bool {
        let (directory, sector) = (Address::BAM.track(), usize::from(Address::BAM.sector()));
        let judged = self
            .pool
            .tracks
            .get(&directory.into())
            .map(|it| it.verdicts.get(sector).map_or(&Sector::NOT_READ, |it| &it.sector));
        match judged.or_else(|| self.by_dos.get(&directory)?.get(sector)) {
            _ if number == directory || number > TrackNo::LAST_STANDARD => true,
            Some(bam) if bam.status == Status::Good => {
                let map = &bam.data[4 * usize::from(number.get()) + 1..];
                (0..usize::from(number.sectors())).any(|bit| map[bit / 8] >> (bit % 8) & 1 == 0)
            }
            bam => bam.is_some(),
        }
    }
}
