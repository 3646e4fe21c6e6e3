//! Moving the head over a diskette until no track is in doubt.

mod plan;

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};

use halftrack_disk::{HalfTrack, Sector, Side, TrackNo};

use super::ReadOptions;
use super::attempt::Attempt;
use super::by_dos::read_by_dos;
use super::history::{DecodedReading, TrackHistory};
use super::identity::is_recorded;
use super::pool::{DiskReadings, Dump, Selection};
use crate::job::Job;
use crate::locate::PositionCheck;
use crate::looks::named_track;
use crate::offload::offload;
use crate::reading::{Length, Reading};
use crate::session::{Access, Session};
use crate::{CaptureFile, Drive, Error, Progress, Result};

/// Captures that are queued at once.
const IN_FLIGHT: usize = 2;
/// The tracks that are compared before an earlier read is carried on.
const WITNESSES: usize = 3;

/// Captures that have been ordered: the track of each, and how it is taken.
type Ordered = VecDeque<(HalfTrack, Attempt)>;

pub struct ReadJob<'a> {
    options: &'a ReadOptions,
    side: Side,
    pub file: Option<&'a mut CaptureFile>,
    pool: DiskReadings,
    /// What earlier reads have left, and the number of this one's first capture.
    earlier: (DiskReadings, u32),
    by_dos: BTreeMap<TrackNo, Vec<Sector>>,
    /// Whether the pool is from an earlier read, and the diskette not yet recognised.
    resuming: bool,
    /// Whether the readings are placed by one track's headers alone.
    is_doubtful: bool,
    /// While tracks turn out blank: the file's first capture that may be of an empty drive.
    blank_since: Option<u32>,
}

impl Job for ReadJob<'_> {
    const ACCESS: Access = Access::Read;

    async fn run(
        &mut self,
        session: &mut Session<'_, '_>,
        progress: &mut impl FnMut(Progress<'_>),
    ) -> Result<()> {
        let result = self.read(session, progress).await;
        // The head was not where we thought, so no reading can be placed.
        if matches!(result, Err(Error::HeadLost)) {
            self.forget()?;
        }
        result
    }

    async fn run_by_dos(
        &mut self,
        drive: &mut Drive<'_>,
        progress: &mut impl FnMut(Progress<'_>),
    ) -> Result<()> {
        if self.options.raw || self.options.half_tracks || self.resuming {
            return Err(Error::NeedsFastTransfer);
        }
        self.pool = DiskReadings::default();
        // If our own code has failed in this drive, DOS has had a hard time too.
        let is_wary = !drive.insisting && drive.family().await?.runs_our_code();
        if self.options.used_only && !self.by_dos.contains_key(&TrackNo::DIRECTORY) {
            let sectors = read_by_dos(drive, TrackNo::DIRECTORY, is_wary).await?;
            self.by_dos.insert(TrackNo::DIRECTORY, sectors);
        }
        let numbers: Vec<TrackNo> = self.kept().into_iter().map(HalfTrack::track).collect();
        for &number in &numbers {
            if let Entry::Vacant(slot) = self.by_dos.entry(number) {
                let sectors = slot.insert(read_by_dos(drive, number, is_wary).await?);
                progress(Progress::Sectors { track: number, sectors });
                let (done, total) = (self.by_dos.len(), numbers.len());
                progress(Progress::Track { position: number.into(), done, total });
            }
        }
        Ok(())
    }

    fn suits_dos(&self) -> bool {
        let needs_tracks = self.options.raw || self.options.half_tracks || self.resuming;
        !needs_tracks && self.last_track() <= TrackNo::LAST_STANDARD
    }

    fn finished(&self) -> usize {
        let positions = self.pool.tracks.keys();
        self.by_dos.len() + positions.filter(|&&position| self.wanted(position).is_none()).count()
    }
}

impl<'a> ReadJob<'a> {
    pub fn new(
        options: &'a ReadOptions,
        side: Side,
        mut file: Option<&'a mut CaptureFile>,
    ) -> Self {
        let mut pool = file.as_mut().map(|file| file.take_earlier(side)).unwrap_or_default();
        pool.symptoms.shedding = options.is_shedding;
        let resuming = !pool.tracks.is_empty();
        let earlier = (pool.clone(), file.as_ref().map_or(0, |file| file.next_number()));
        Self {
            options,
            side,
            file,
            pool,
            earlier,
            by_dos: BTreeMap::new(),
            resuming,
            is_doubtful: false,
            blank_since: None,
        }
    }

    async fn read(
        &mut self,
        session: &mut Session<'_, '_>,
        progress: &mut impl FnMut(Progress<'_>),
    ) -> Result<()> {
        // After a restart there are results to protect from a wrong position. Those
        // that were placed by one track's headers alone do not count.
        if self.earlier.0.tracks.is_empty() && !self.pool.tracks.is_empty() && self.is_doubtful {
            self.forget()?;
        }
        if self.resuming && self.pool.witnesses().is_empty() {
            self.earlier = (DiskReadings::default(), 0);
            self.forget()?;
        }
        let trusting = self.pool.tracks.is_empty();
        let fix = session.locate(trusting).await?;
        self.insist_on_diskette(session, if self.resuming { WITNESSES } else { 1 }).await?;
        self.resuming = false;
        let mut flux = fix.flux || self.pool.has_flux();
        let witness = session.witness;
        let mut check = PositionCheck { witness, doubtful: trusting && witness.is_some() };
        self.is_doubtful = check.doubtful;
        for (number, offset, reading) in fix.readings {
            let position = HalfTrack::from(number);
            // Half-tracks that are asked for are kept where they lie.
            let (position, offset) = match position.step(offset) {
                Some(head) if self.options.half_tracks => (head, 0),
                _ => (position, offset),
            };
            self.add(position, offset, reading).await?;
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
            match self.sweep(session, &mut check, progress).await {
                // The first track has lied, or slower steps are no longer an option.
                Err(Error::HeadLost) if check.doubtful || !session.drive.mechanics.is_quick() => {
                    self.forget()?;
                    session.bump().await?;
                    self.sweep(session, &mut PositionCheck::default(), progress).await?;
                }
                result => result?,
            }
        }
        if !self.pool.has_flux() {
            return Err(Error::NothingRecorded { diskette_seen: session.protected });
        }
        Ok(())
    }

    async fn sweep(
        &mut self,
        session: &mut Session<'_, '_>,
        check: &mut PositionCheck,
        progress: &mut impl FnMut(Progress<'_>),
    ) -> Result<()> {
        session.can_read_again = !self.options.half_tracks;
        let (mut ordered, mut last, mut suspicious) = (Ordered::new(), None, None::<bool>);
        loop {
            (session.voting, self.is_doubtful) = (self.is_voting(), check.doubtful);
            // A second track settles a doubtful position before we venture inward.
            while ordered.len() < IN_FLIGHT
                && suspicious.is_none()
                && let Some((position, attempt)) = self.next(session.position, last, &ordered)
                && !(check.doubtful && Some(position.track()) > check.witness.map(|it| it.name))
                && ordered.iter().all(|other| !other.1.approach && !attempt.approach)
            {
                let target = position.step(attempt.offset).unwrap_or(position);
                if self.pool.tracks.contains_key(&position) {
                    session.settling.doubt();
                }
                session.order(session.steps_to(target)?, attempt.density, attempt.length).await?;
                ordered.push_back((position, attempt));
            }
            let Some((position, attempt)) = ordered.pop_front() else {
                if let Some(recorded) = suspicious.take() {
                    self.insist_on_diskette(session, 1).await?;
                    self.blank_since = (!recorded).then(|| self.next_number());
                } else if check.doubtful {
                    check.settle(session).await?;
                } else if self.blank_since.is_some() {
                    return self.insist_on_diskette(session, 1).await;
                } else {
                    return Ok(());
                }
                continue;
            };
            let history = self.pool.tracks.get(&position);
            let is_probe =
                history.and_then(TrackHistory::best).is_some_and(|it| it.offset != attempt.offset);
            session.voting |= is_probe;
            session.wants_whole = self.options.raw
                && !is_probe
                && !self.pool.symptoms.shedding
                && history.is_some_and(|it| it.needs_whole_reading(attempt.density));
            let reading = session.collect().await?;
            let (head, name) = (position.step(attempt.offset), named_track(&reading.track));
            let earlier = history.map_or(&[][..], |it| &it.readings);
            let is_news = earlier.iter().all(|it| named_track(&it.track) != name);
            if is_news && !check.agrees(head.unwrap_or(position), &reading.track) {
                ordered.clear();
                check.confirm(session).await?;
            }
            if !is_probe && self.is_suspicious(position, &reading) {
                suspicious = Some(is_recorded(&reading.track));
            }
            self.add(position, attempt.offset, reading).await?;
            if !self.pool.symptoms.shedding && self.pool.gets_worse_since(&self.earlier.0) {
                self.pool.symptoms.shedding = true;
                progress(Progress::Shedding);
            }
            self.report(position, progress);
            last = Some(position);
        }
    }

    /// Whether a reading begins or ends a run of blank tracks, as taking the diskette
    /// out does, and putting another in.
    fn is_suspicious(&mut self, position: HalfTrack, reading: &Reading) -> bool {
        let recorded = is_recorded(&reading.track);
        let earlier = self.pool.tracks.get(&position).and_then(TrackHistory::track);
        if !self.is_expected(position) || earlier.map(is_recorded) == Some(recorded) {
            return false;
        }
        match self.blank_since {
            None if !recorded => {
                self.blank_since = Some(self.next_number());
                true
            }
            None => false,
            Some(_) => recorded,
        }
    }

    /// Fails unless some tracks read as they did before.
    async fn insist_on_diskette(
        &mut self,
        session: &mut Session<'_, '_>,
        count: usize,
    ) -> Result<()> {
        session.voting = self.is_voting();
        let mut confirmed = Vec::new();
        for position in self.pool.witnesses().into_iter().take(count) {
            let Some(known) = self.pool.tracks.get(&position) else { continue };
            let Some(readings) = session.recognise(known).await? else {
                if let (Some(file), Some(first)) = (&mut self.file, self.blank_since) {
                    file.void(first, self.side).map_err(Error::Captures)?;
                }
                return Err(Error::DisketteChanged);
            };
            confirmed.extend(readings.into_iter().map(|it| (position, it)));
        }
        for (position, (offset, reading)) in confirmed {
            self.add(position, offset, reading).await?;
        }
        Ok(())
    }

    async fn add(&mut self, position: HalfTrack, offset: i8, reading: Reading) -> Result<()> {
        if let Some(file) = &mut self.file {
            file.add(position, offset, &reading).map_err(Error::Captures)?;
        }
        let mut pool = std::mem::take(&mut self.pool);
        let judge = move || {
            pool.add([(position, DecodedReading::of_reading(reading, position, offset))]);
            pool
        };
        self.pool = offload(judge).await?;
        Ok(())
    }

    fn is_voting(&self) -> bool {
        self.pool.symptoms.unstable && !self.options.trusting
    }

    fn next_number(&self) -> u32 {
        self.file.as_ref().map_or(0, |file| file.next_number())
    }

    /// Drops the readings of this read.
    fn forget(&mut self) -> Result<()> {
        (self.pool, self.blank_since) = (self.earlier.0.clone(), None);
        self.file
            .as_mut()
            .map_or(Ok(()), |file| file.void(self.earlier.1, self.side))
            .map_err(Error::Captures)
    }

    fn report(&self, position: HalfTrack, progress: &mut impl FnMut(Progress<'_>)) {
        let history = self.pool.tracks.get(&position).filter(|_| self.is_expected(position));
        if let Some((track, history)) = position.whole().zip(history) {
            let sectors: Vec<_> = history.verdicts.iter().map(|it| it.sector.clone()).collect();
            progress(Progress::Sectors { track, sectors: &sectors });
        }
        let plan = self.plan();
        let done = plan.iter().filter(|&&position| self.wanted(position).is_none()).count();
        progress(Progress::Track { position, done, total: plan.len() });
    }

    pub fn dump(&self) -> Dump {
        let ReadOptions { raw, trusting, .. } = *self.options;
        let (mut kept, planned, mut last) = (self.kept(), self.plan(), self.last_track());
        let asked = kept.clone();
        // A read that carries on with fewer tracks must not lose the others.
        if self.earlier.0.tracks.keys().any(|position| !planned.contains(position)) {
            kept.extend(self.earlier.0.tracks.keys());
            last = last.max(self.pool.last_track());
        }
        let what = Selection { kept, planned, last: (!raw).then_some(last), raw, trusting };
        let mut dump = self.pool.dump(&what);
        // Those that were not asked for may have been read too, but only to recognise the diskette.
        let is_carried = |position: &HalfTrack| {
            let count = |pool: &DiskReadings| Some(pool.tracks.get(position)?.readings.len());
            let earlier = count(&self.earlier.0);
            earlier.is_some() && (earlier == count(&self.pool) || !asked.contains(position))
        };
        dump.tracks_carried = dump.tracks.tracks().filter(|it| is_carried(&it.0)).count();
        for (&number, read) in self.by_dos.iter().filter(|it| what.kept.contains(&(*it.0).into())) {
            dump.sectors.set_track(number, read.iter().cloned());
        }
        dump
    }
}
