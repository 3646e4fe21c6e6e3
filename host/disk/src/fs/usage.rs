//! Which blocks are in use, by the links and whatever the BAM says.
//!
//! This errs on the side of keeping: every entry counts, be it unclosed or a line of
//! directory art, and so does the link that was recovered of a bad block.

use std::sync::Arc;

use super::bam::{DOUBLE_SIDED, ExtendedBam};
use super::directory::{entries_of, has_entry, is_tidy};
use super::geometry::Family;
use super::relative::{self, SUPER_MARK};
use super::{Bam, Entry, FsError, Geometry, Location, Result, Slot, Subdirectory, Volume};

/// In a GEOS disk's header: a link to the block of files on the desktop's border.
pub(super) const BORDER: usize = 0xab;
const SIDE_2_COUNTS: usize = 0xdd;
const GEOS_SIGNATURE: &[u8] = b"GEOS format";

/// How much a [`Volume`] makes sure of before it writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Caution {
    /// It follows every chain, and refuses what might harm a file that was not named.
    #[default]
    Full,
    /// It follows the chains as far as they can be seen. It writes in spite of the format
    /// byte, of a side that is out of reach, and of data where a directory has to go.
    Insisting,
    /// It believes the BAM, as a drive's DOS does.
    AsDos,
}

/// Some of a disk's blocks.
#[derive(Clone, Debug)]
pub(super) struct BlockSet(Geometry, Vec<bool>);

impl BlockSet {
    pub fn new(geometry: Geometry) -> Self {
        Self(geometry, vec![false; geometry.blocks()])
    }

    pub fn has(&self, at: Location) -> bool {
        self.0.index(at).is_some_and(|index| self.1[index])
    }

    /// Says whether the block exists and is new to the set.
    pub fn insert(&mut self, at: Location) -> bool {
        self.0.index(at).is_some_and(|index| !std::mem::replace(&mut self.1[index], true))
    }
}

pub(super) struct Usage {
    /// The blocks that anything leads to.
    pub all: BlockSet,
    /// Those of the header, the BAM and the directory.
    pub directory: BlockSet,
    /// A link by which the directory's chain leaves the directory, and where it leads.
    pub stray: Option<(Location, Location)>,
    /// A block that a file goes on in, on a side or a track that is not to be had.
    pub out_of_reach: Option<Location>,
    /// The blocks whose links have been followed, and the side sectors whose lists have.
    followed: BlockSet,
    listed: BlockSet,
    /// A subdirectory that does not count as in use, and the one in this directory that holds it.
    inner: Option<Subdirectory>,
    around: Option<Subdirectory>,
}

impl Volume {
    /// Sets how much it makes sure of before it writes.
    pub fn set_caution(&mut self, caution: Caution) {
        self.caution = caution;
    }

    /// The BAM, to allocate from. It hands out no block that is in use.
    pub(super) fn guarded_bam(&self) -> Result<Bam> {
        let mut bam = self.bam()?;
        bam.kept = Some(Arc::new(self.whole_usage()?.all));
        Ok(bam)
    }

    /// Fails unless all that is in use is known.
    pub(super) fn whole_usage(&self) -> Result<Usage> {
        let usage = self.usage(None)?;
        match (usage.stray, usage.out_of_reach) {
            (Some((_, to)), _) => Err(FsError::NotDirectory(to)),
            (_, Some(at)) if self.caution == Caution::Full => Err(FsError::OutOfReach(at)),
            _ => Ok(usage),
        }
    }

    /// Fails if a change to these blocks of a file would change anything else.
    pub(super) fn check_unshared(&self, slot: Slot, blocks: &[Location]) -> Result<()> {
        let usage = self.usage(Some(slot))?;
        let others = if self.caution == Caution::Full { usage.all } else { usage.directory };
        blocks.iter().find(|&&at| others.has(at)).map_or(Ok(()), |&at| Err(FsError::Shared(at)))
    }

    /// Fails if a slot is only some data that the directory's chain has run into.
    pub(super) fn check_slot(&self, slot: Slot) -> Result<()> {
        let is_sure = self.caution == Caution::AsDos
            || has_entry(self.geometry(), self.block(slot.block)?)
            || self.usage(None)?.directory.has(slot.block);
        if is_sure { Ok(()) } else { Err(FsError::NotDirectory(slot.block)) }
    }

    /// What is in use, leaving aside the file in one slot. Each block is visited once.
    pub(super) fn usage(&self, but: Option<Slot>) -> Result<Usage> {
        let mut usage = self.own_usage(but, None)?;
        let Some(own) = self.subdirectory.filter(|_| self.caution != Caution::AsDos) else {
            return Ok(usage);
        };
        // A file of a directory around this one may have strayed into it.
        let mut outer = Self::from_sectors(self.geometry(), self.whole().iter().cloned());
        loop {
            let theirs = outer.own_usage(None, Some(own))?;
            for at in self.locations().filter(|&at| theirs.all.has(at)) {
                usage.all.insert(at);
            }
            match theirs.around.filter(|&it| it != own) {
                Some(inner) => outer.subdirectory = Some(inner),
                None => return Ok(usage),
            }
        }
    }

    /// The same by this directory alone, leaving aside the partitions that hold `inner`.
    fn own_usage(&self, but: Option<Slot>, inner: Option<Subdirectory>) -> Result<Usage> {
        let geometry = self.geometry();
        let [all, directory, followed, listed] = [(); 4].map(|()| BlockSet::new(geometry));
        let (stray, out_of_reach, around) = Default::default();
        let mut usage =
            Usage { all, directory, stray, out_of_reach, followed, listed, inner, around };
        if self.caution == Caution::AsDos {
            return Ok(usage);
        }
        let anchors = self.anchors()?;
        anchors.system_blocks(geometry).into_iter().for_each(|at| usage.add_to_directory(at));
        let (mut from, mut at) = (None, anchors.directory);
        while at.track != 0 && !usage.directory.has(at) && self.sector(at).is_some() {
            let (sector, is_away) = (self.fetched(at)?, at.track != anchors.directory.track);
            let is_data = !has_entry(geometry, &sector.data)
                && (usage.all.has(at) || is_away && !is_tidy(&sector.data));
            if let Some(from) = from.filter(|_| is_data && !self.is_bad(at)) {
                usage.stray = Some((from, at));
                break;
            }
            usage.add_to_directory(at);
            self.add_files(&mut usage, at, but)?;
            if self.is_bad(at) {
                break;
            }
            (from, at) = (Some(at), Location::read(&sector.data, 0));
        }
        if let Some(border) = self.border()?.filter(|&at| self.sector(at).is_some()) {
            self.follow(&mut usage, border)?;
            self.add_files(&mut usage, border, but)?;
        }
        Ok(usage)
    }

    /// The block of a GEOS disk that lists the files on the desktop's border.
    pub(super) fn border(&self) -> Result<Option<Location>> {
        let header = &self.fetched(self.anchors()?.header)?.data;
        let is_geos = header[BORDER + 2..].starts_with(GEOS_SIGNATURE);
        Ok(Some(Location::read(header, BORDER)).filter(|at| is_geos && at.track != 0))
    }

    fn add_files(&self, usage: &mut Usage, block: Location, but: Option<Slot>) -> Result<()> {
        let entries = entries_of(block, &self.fetched(block)?.data);
        for entry in entries.filter(|entry| !entry.is_scratched() && Some(entry.slot) != but) {
            if self.is_partition(&entry) {
                let tracks = Subdirectory::of(entry.first, entry.blocks).map(Subdirectory::tracks);
                if let Some((tracks, inner)) = tracks.zip(usage.inner.map(Subdirectory::tracks))
                    && tracks.contains(inner.start())
                    && tracks.contains(inner.end())
                {
                    usage.around = usage.around.or(self.subdirectory(&entry)?);
                    continue;
                }
                for at in self.partition(&entry).unwrap_or_default() {
                    usage.all.insert(at);
                }
                continue;
            }
            for (_, first) in self.starts(&entry)? {
                self.follow(usage, first)?;
            }
            self.add_listed(usage, &entry)?;
        }
        Ok(())
    }

    /// DOS finds a relative file's records by its side sectors, even if its chain is broken.
    fn add_listed(&self, usage: &mut Usage, entry: &Entry) -> Result<()> {
        let mut next = entry.side_sector();
        while let Some(at) = next.filter(|&at| self.leads_on(at) && usage.listed.insert(at)) {
            let side = &self.fetched(at)?.data;
            for data in relative::listed(side).filter(|_| side[2] != SUPER_MARK) {
                usage.all.insert(data);
            }
            next = Some(Location::read(side, 0));
        }
        Ok(())
    }

    /// Whether a link leads to a block that exists.
    fn leads_on(&self, link: Location) -> bool {
        link.track != 0 && self.sector(link).is_some()
    }

    fn follow(&self, usage: &mut Usage, mut at: Location) -> Result<()> {
        while self.leads_on(at) && usage.followed.insert(at) {
            usage.all.insert(at);
            at = Location::read(&self.fetched(at)?.data, 0);
        }
        if self.is_out_of_reach(at) {
            usage.out_of_reach.get_or_insert(at);
        }
        Ok(())
    }

    /// Whether the diskette has this block, although this drive or this image has not.
    pub(super) fn is_out_of_reach(&self, at: Location) -> bool {
        self.sector(at).is_none() && self.whole_geometry().is_some_and(|it| it.index(at).is_some())
    }

    /// The larger kind of disk that this one's BAM says that it is a part of.
    pub(super) fn whole_geometry(&self) -> Option<Geometry> {
        let (geometry, spec) = (self.geometry(), self.geometry().spec());
        let header = self.block(spec.header).ok()?;
        match geometry {
            Geometry::D80 => {
                let [.., last] = spec.bam else { return None };
                let next = Location::read(self.block(last.maps.0).ok()?, 0);
                (next == Geometry::D82.spec().bam[spec.bam.len()].maps.0).then_some(Geometry::D82)
            }
            Geometry::D67 | Geometry::D71 => None,
            _ if spec.family != Family::Shared => None,
            _ if header[3] == DOUBLE_SIDED || has_counts_of_side_2(header) => Some(Geometry::D71),
            Geometry::D64 => ExtendedBam::detect(header).map(|_| Geometry::D64Tracks40),
            _ => None,
        }
    }
}

/// Whether a header ends in the free counts of a second side. They outlive its flag.
fn has_counts_of_side_2(header: &[u8]) -> bool {
    let counts = || (36..=70).zip(&header[SIDE_2_COUNTS..]);
    counts()
        .all(|(track, &free)| free <= if track == 53 { 0 } else { Geometry::D71.sectors(track) })
        && counts().any(|(track, &free)| free == Geometry::D71.sectors(track))
}

impl Usage {
    fn add_to_directory(&mut self, at: Location) {
        for set in [&mut self.all, &mut self.directory, &mut self.followed] {
            set.insert(at);
        }
    }
}
