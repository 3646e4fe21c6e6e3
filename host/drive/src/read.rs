//! Reading a diskette.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;

use halftrack_disk::{
    Address, Density, DiskId, HalfTrack, RawDisk, Sector, SectorDisk, Track, TrackNo,
};

use crate::job::Work;
use crate::locate::PositionCheck;
use crate::reading::Length;
use crate::session::{Access, Session};
use crate::survey::Survey;
use crate::{Drive, Error, Progress, Result, Transfer};

/// Captures that are queued at once.
const IN_FLIGHT: usize = 2;

/// What to read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// These tracks. Otherwise 40 if `raw`; and if not, 35, and 40 when track 36
    /// holds sectors of this disk.
    pub tracks: Option<RangeInclusive<TrackNo>>,
    /// Also the positions between them.
    pub half_tracks: bool,
    /// Whether the tracks are what will be kept. The sectors are then those of
    /// the kept tracks, rather than the best of all readings.
    pub raw: bool,
    /// How often to read a track with errors again, at most.
    pub rereads: u8,
    /// Whether to read even a faultless track twice.
    pub twice: bool,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self { tracks: None, half_tracks: false, raw: false, rereads: 4, twice: false }
    }
}

/// A diskette, as it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dump {
    /// Its tracks. DOS's own commands give none.
    pub tracks: RawDisk,
    /// Its sectors.
    pub sectors: SectorDisk,
    /// The drive's speed, if any track showed it.
    pub rpm: Option<f64>,
    /// The transfer that it ended with.
    pub transfer: Option<Transfer>,
    /// The sectors that other readings did not confirm as [`tracks`](Self::tracks)
    /// has them.
    pub unsteady: Vec<Address>,
    /// The tracks that were read only for the master ID or the disk's size.
    guides: RawDisk,
}

impl Dump {
    /// Its tracks, and those that were read on the way: 18, and perhaps 36.
    pub fn all_tracks(&self) -> RawDisk {
        let mut all = self.guides.clone();
        for (position, track) in self.tracks.tracks() {
            all.insert(position, track.clone());
        }
        all
    }
}

impl Drive<'_> {
    /// Reads the diskette. After a hitch on the link it carries on where it was.
    pub async fn read(
        &mut self,
        options: &ReadOptions,
        mut progress: impl FnMut(Progress<'_>),
    ) -> Result<Dump> {
        let mut job = Job { options, surveys: BTreeMap::new(), by_dos: BTreeMap::new() };
        self.persevere(&mut job, &mut progress).await?;
        Ok(Dump { transfer: self.transfer, ..job.dump() })
    }
}

struct Job<'a> {
    options: &'a ReadOptions,
    surveys: BTreeMap<HalfTrack, Survey>,
    by_dos: BTreeMap<TrackNo, Vec<Sector>>,
}

impl Work for Job<'_> {
    const ACCESS: Access = Access::Read;

    async fn run(
        &mut self,
        session: &mut Session<'_, '_>,
        progress: &mut impl FnMut(Progress<'_>),
    ) -> Result<()> {
        let mut check = PositionCheck::default();
        // After a restart there are results to protect from a wrong position. A
        // single one was placed by its own headers alone, and does not count.
        if self.surveys.len() == 1 {
            self.surveys.clear();
        }
        let fix = session.locate(self.surveys.is_empty()).await?;
        let mut flux = fix.flux || self.has_flux();
        if let (Some(reading), Some(position)) = (fix.reading, session.position) {
            check = PositionCheck { witness: Some(position.track()), doubtful: true };
            self.survey(position).add(reading);
            self.report(position, progress);
        }
        if !flux && self.options.tracks.is_none() {
            // Most likely there is nothing more to find. Say so now.
            for number in [TrackNo::FIRST, TrackNo::DIRECTORY] {
                let steps = session.steps_to(number.into())?;
                flux |= session.read(steps, number.density(), Length::Turn).await?.track.has_flux();
            }
        }
        if flux || self.options.tracks.is_some() {
            match self.sweep(session, check, progress).await {
                // The head was not where we thought, so no reading can be placed.
                Err(Error::HeadLost) => {
                    self.surveys.clear();
                    session.bump().await?;
                    self.sweep(session, PositionCheck::default(), progress).await?;
                }
                result => result?,
            }
        }
        if !self.has_flux() {
            return Err(Error::NothingRecorded { diskette_seen: session.protected });
        }
        Ok(())
    }

    async fn run_by_dos(
        &mut self,
        drive: &mut Drive<'_>,
        progress: &mut impl FnMut(Progress<'_>),
    ) -> Result<()> {
        if self.options.raw || self.options.half_tracks {
            return Err(Error::NeedsFastTransfer);
        }
        self.surveys.clear();
        let numbers: Vec<TrackNo> = self.kept().map(HalfTrack::track).collect();
        for &number in &numbers {
            if let Entry::Vacant(slot) = self.by_dos.entry(number) {
                slot.insert(drive.read_track_by_dos(number).await?);
                let (done, total) = (self.by_dos.len(), numbers.len());
                progress(Progress::Track { position: number.into(), done, total });
            }
        }
        Ok(())
    }

    fn finished(&self) -> usize {
        self.by_dos.len()
            + self.surveys.keys().filter(|&&position| self.wanted(position).is_none()).count()
    }
}

impl Job<'_> {
    async fn sweep(
        &mut self,
        session: &mut Session<'_, '_>,
        mut check: PositionCheck,
        progress: &mut impl FnMut(Progress<'_>),
    ) -> Result<()> {
        let mut ordered = VecDeque::new();
        loop {
            // A second track settles a doubtful position before we venture inward.
            while ordered.len() < IN_FLIGHT
                && let Some(position) = self.next(session.position, &ordered)
                && !(check.doubtful && Some(position.track()) > check.witness)
                && let Some((density, length)) = self.wanted(position)
            {
                session.order(session.steps_to(position)?, density, length).await?;
                ordered.push_back(position);
            }
            let Some(position) = ordered.pop_front() else {
                if !check.doubtful {
                    return Ok(());
                }
                check.settle(session).await?;
                continue;
            };
            let reading = session.collect().await?;
            let known = self.surveys.contains_key(&position);
            if !known && !check.agrees(position, &reading.track) {
                ordered.clear();
                check.confirm(session).await?;
            }
            self.survey(position).add(reading);
            self.report(position, progress);
        }
    }

    fn survey(&mut self, position: HalfTrack) -> &mut Survey {
        self.surveys.entry(position).or_insert_with(|| Survey::new(position))
    }

    fn wanted(&self, position: HalfTrack) -> Option<(Density, Length)> {
        let fresh = Survey::new(position);
        self.surveys.get(&position).unwrap_or(&fresh).wanted(self.options)
    }

    /// The position to read next: a reread if one is due, and otherwise the nearest
    /// one outward, or failing that inward.
    fn next(&self, head: Option<HalfTrack>, ordered: &VecDeque<HalfTrack>) -> Option<HalfTrack> {
        let head = head?;
        let due =
            |position: &HalfTrack| !ordered.contains(position) && self.wanted(*position).is_some();
        let rank = |position: &HalfTrack| {
            (
                !self.surveys.contains_key(position),
                *position > head,
                position.get().abs_diff(head.get()),
            )
        };
        self.plan().into_iter().filter(due).min_by_key(rank)
    }

    /// The positions to read, as far as is known yet.
    fn plan(&self) -> Vec<HalfTrack> {
        let mut plan: Vec<HalfTrack> = self.kept().collect();
        // These tell the master ID, and whether the disk goes on.
        let beyond = TrackNo::new(36).filter(|_| self.options.tracks.is_none());
        plan.extend([Some(TrackNo::DIRECTORY), beyond].into_iter().flatten().map(HalfTrack::from));
        plan.sort_unstable();
        plan.dedup();
        plan
    }

    /// The positions that the result is to have.
    fn kept(&self) -> impl Iterator<Item = HalfTrack> + use<> {
        let (first, last) = match &self.options.tracks {
            Some(range) => (*range.start(), *range.end()),
            None if self.options.raw || self.is_extended() => (TrackNo::FIRST, TrackNo::LAST_SAFE),
            None => (TrackNo::FIRST, TrackNo::LAST_STANDARD),
        };
        let counts = HalfTrack::from(first).get()..=HalfTrack::from(last).get();
        counts.step_by(if self.options.half_tracks { 1 } else { 2 }).filter_map(HalfTrack::new)
    }

    fn track(&self, number: TrackNo) -> Option<&Track> {
        self.surveys.get(&number.into())?.track()
    }

    fn is_extended(&self) -> bool {
        TrackNo::new(36).is_some_and(|number| {
            self.track(number).is_some_and(|track| track.has_sectors_of(number, self.master_id()))
        })
    }

    fn master_id(&self) -> Option<DiskId> {
        let all = || self.surveys.values().filter_map(Survey::track).flat_map(Track::headers);
        DiskId::majority(self.track(TrackNo::DIRECTORY)?.headers())
            .or_else(|| DiskId::majority(all()))
    }

    fn has_flux(&self) -> bool {
        self.surveys.values().filter_map(Survey::track).any(Track::has_flux)
    }

    fn report(&self, position: HalfTrack, progress: &mut impl FnMut(Progress<'_>)) {
        let plan = self.plan();
        let done = plan.iter().filter(|&&position| self.wanted(position).is_none()).count();
        progress(Progress::Track { position, done, total: plan.len() });
    }

    fn dump(&self) -> Dump {
        let master = self.master_id();
        let (mut tracks, mut guides, mut unsteady) = <(RawDisk, RawDisk, Vec<_>)>::default();
        for (&position, survey) in &self.surveys {
            let Some(track) = survey.track_with_weak_bits() else { continue };
            if self.kept().any(|kept| kept == position) {
                unsteady.extend(survey.unsteady(&track));
                tracks.insert(position, track);
            } else if self.plan().contains(&position) {
                guides.insert(position, track);
            }
        }
        let last = match self.kept().last() {
            _ if self.options.raw => tracks.last_track(master),
            last => last.map_or(TrackNo::FIRST, HalfTrack::track),
        };
        let mut sectors = SectorDisk::not_read(last);
        for (&number, read) in &self.by_dos {
            sectors.set_track(number, read.iter().cloned());
        }
        for (position, track) in tracks.tracks() {
            let Some(number) = position.whole() else { continue };
            let read: Vec<Sector> = match self.surveys.get(&position) {
                Some(survey) if !self.options.raw => survey.sectors(master),
                _ => track.decode(number, master),
            };
            sectors.set_track(number, read);
        }
        let periods: Vec<f64> = self.surveys.values().flat_map(Survey::periods_us).collect();
        let rpm = 60e6 * periods.len() as f64 / periods.iter().sum::<f64>();
        let rpm = rpm.is_finite().then_some(rpm);
        Dump { tracks, sectors, rpm, transfer: None, unsteady, guides }
    }
}
