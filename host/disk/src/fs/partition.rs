//! A 1581's partitions, and the subdirectories among them.
//!
//! A subdirectory is a partition of three or more whole tracks. Its first track is laid out
//! as track 40 is, with a BAM in which all that lies outside is allocated.

use std::ops::RangeInclusive;

use super::bam::Anchors;
use super::entry::{self, CLOSED, Raw};
use super::{Bam, Entry, Existing, FileType, FsError, Geometry, Location, Result, Volume};
use crate::DiskId;

const TRACK_BLOCKS: u16 = 40;
const FEWEST_TRACKS: u16 = 3;

/// The tracks of a partition that has a directory of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Subdirectory {
    first: u8,
    last: u8,
}

impl Subdirectory {
    /// If DOS would select a partition of this shape.
    pub(super) fn of(first: Location, blocks: u16) -> Option<Self> {
        let (tracks, rest) = (blocks / TRACK_BLOCKS, blocks % TRACK_BLOCKS);
        let last = first.track.checked_add(u8::try_from(tracks).ok()?.checked_sub(1)?)?;
        (first.sector == 0 && rest == 0 && tracks >= FEWEST_TRACKS)
            .then_some(Self { first: first.track, last })
    }

    /// The first of them has its directory.
    pub fn tracks(self) -> RangeInclusive<u8> {
        self.first..=self.last
    }

    pub(super) fn anchors(self) -> Anchors {
        let mut anchors = Anchors::standard(Geometry::D81, None);
        let runs = anchors.runs.iter_mut().flat_map(|run| [&mut run.counts.0, &mut run.maps.0]);
        for at in runs.chain([&mut anchors.header, &mut anchors.directory]) {
            at.track = self.first;
        }
        Anchors { subdirectory: Some(self), ..anchors }
    }
}

impl Volume {
    /// Runs `work` in a subdirectory, or with none on the whole disk. Meanwhile the volume has
    /// that directory and that BAM, and no block outside exists, as for DOS.
    pub fn within<T>(
        &mut self,
        subdirectory: Option<Subdirectory>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let subdirectory = subdirectory.filter(|_| self.geometry() == Geometry::D81);
        let outer = std::mem::replace(&mut self.subdirectory, subdirectory);
        let value = work(self);
        self.subdirectory = outer;
        value
    }

    /// The subdirectory that an entry is, if it is a partition that has been formatted as one.
    pub fn subdirectory(&self, entry: &Entry) -> Result<Option<Subdirectory>> {
        if self.is_partition(entry) { self.subdirectory_at(entry) } else { Ok(None) }
    }

    /// The same, whatever the entry's type.
    pub(super) fn subdirectory_at(&self, entry: &Entry) -> Result<Option<Subdirectory>> {
        let home = self.standard_anchors(None).header.track;
        let fits =
            |it: &Subdirectory| !it.tracks().contains(&home) && self.partition(entry).is_ok();
        let shape = Subdirectory::of(entry.first, entry.blocks);
        let Some(found) = shape.filter(|it| self.geometry() == Geometry::D81 && fits(it)) else {
            return Ok(None);
        };
        let is_damaged = self.fetched(entry.first).map(|_| self.is_bad(entry.first))?;
        Ok((is_damaged || self.signs_of_directory(found.first)? > 0).then_some(found))
    }

    /// How many of a header and two BAM blocks a track begins with.
    fn signs_of_directory(&self, track: u8) -> Result<usize> {
        let format = Geometry::D81.spec().format_byte;
        let starts: [&[u8]; 3] =
            [&[track, 3, format], &[track, 2, format, !format], &[0, 0xff, format, !format]];
        (0..).zip(starts).try_fold(0, |signs, (sector, start)| {
            let block = &self.fetched(Location::new(track, sector))?.data;
            Ok(signs + usize::from(block.starts_with(start)))
        })
    }

    /// Sets so many blocks aside, from `first` on or else at the first place with room.
    pub fn make_partition(
        &mut self,
        name: &[u8],
        first: Option<Location>,
        blocks: u16,
    ) -> Result<Entry> {
        self.put_with(name, Existing::Refuse, |volume, bam| {
            let first = volume.set_aside(bam, first, blocks, |_| true)?;
            entry::raw(name, CLOSED | FileType::Cbm as u8, first, blocks.into())
        })
    }

    /// Makes a partition of whole tracks, and an empty directory in it with the same name.
    pub fn make_subdirectory(
        &mut self,
        name: &[u8],
        first: Option<Location>,
        blocks: u16,
        id: DiskId,
    ) -> Result<Entry> {
        let misshapen = || FsError::WrongType("three or more whole tracks, of 40 blocks each");
        Subdirectory::of(first.unwrap_or(Location::new(1, 0)), blocks).ok_or_else(misshapen)?;
        self.put_with(name, Existing::Refuse, |volume, bam| {
            let first = volume.set_aside(bam, first, blocks, |at| at.sector == 0)?;
            let made = Subdirectory::of(first, blocks).ok_or_else(misshapen)?;
            volume.within(Some(made), |volume| volume.lay_out(made.anchors(), name, id))?;
            entry::raw(name, CLOSED | FileType::Cbm as u8, first, blocks.into())
        })
    }

    /// Allocates a run of blocks, and gives the first.
    fn set_aside(
        &self,
        bam: &mut Bam,
        first: Option<Location>,
        blocks: u16,
        may_start: impl Fn(Location) -> bool,
    ) -> Result<Location> {
        if self.geometry() != Geometry::D81 {
            return Err(FsError::WrongType("a 1581's disk, as no other has partitions"));
        }
        if blocks == 0 {
            return Err(FsError::WrongType("at least one block"));
        }
        let all: Vec<Location> = self.locations().collect();
        let is_free =
            |&at: &Location| bam.holds_files(at.track) && bam.is_to_be_had(at) && !self.is_bad(at);
        let mut runs = all.windows(blocks.into()).filter(|run| may_start(run[0]));
        let run = match first {
            None => runs.find(|run| run.iter().all(is_free)),
            Some(first) => runs.find(|run| run[0] == first),
        };
        let run = run.ok_or(FsError::NoRoomInARow(blocks))?;
        if let Some(&taken) = run.iter().find(|at| !is_free(at)) {
            return Err(FsError::NotFree(taken));
        }
        run.iter().for_each(|&at| bam.set_free(at, false));
        Ok(run[0])
    }

    /// An entry for the subdirectory that begins on a track, if one does. Its BAM does not tell
    /// a full track from one outside, so it ends with the last that is free in part or in use.
    pub(super) fn lost_subdirectory(&mut self, track: u8) -> Option<Raw> {
        let home = self.standard_anchors(None).header.track;
        let end = if track < home { home - 1 } else { self.locations().last()?.track };
        if self.geometry() != Geometry::D81
            || track == home
            || self.signs_of_directory(track) != Ok(3)
        {
            return None;
        }
        let (name, last) =
            self.within(Some(Subdirectory { first: track, last: end }), |volume| {
                let (bam, used) = (volume.bam().ok()?, volume.usage(None).ok()?.all);
                let is_own = |&at: &Location| bam.is_free(at) == Some(true) || used.has(at);
                Some((
                    volume.directory().ok()?.name,
                    volume.locations().filter(is_own).last()?.track,
                ))
            })?;
        let blocks = u16::from(last - track + 1) * TRACK_BLOCKS;
        let first = Location::new(track, 0);
        let name = if name.is_empty() { format!("DIR {track}").into_bytes() } else { name };
        Subdirectory::of(first, blocks)?;
        entry::raw(&name, CLOSED | FileType::Cbm as u8, first, blocks.into()).ok()
    }
}
