//! A disk's blocks, and transactions on them.

use super::{Caution, FsError, Geometry, Location, Result, Subdirectory};
use crate::{Block, Sector, SectorDisk, Status, TrackNo};

/// A disk's blocks. Those with [`Status::NotRead`] have not been fetched yet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Volume {
    geometry: Geometry,
    sectors: Vec<Sector>,
    /// The writes of the transactions in progress.
    journal: Vec<Change>,
    depth: usize,
    pub(super) caution: Caution,
    /// The one that it is [`within`](Self::within).
    pub(super) subdirectory: Option<Subdirectory>,
}

/// One write of a block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The block.
    pub at: Location,
    /// What it held. A free block is overwritten without being fetched, and then
    /// this is [`Sector::NOT_READ`].
    pub old: Sector,
    /// What to write.
    pub new: Block,
}

impl Volume {
    /// A volume of which nothing has been fetched.
    pub fn not_fetched(geometry: Geometry) -> Self {
        Self::from_sectors(geometry, [])
    }

    /// A volume with these sectors, in the order of an image.
    pub fn from_sectors(geometry: Geometry, sectors: impl IntoIterator<Item = Sector>) -> Self {
        let mut sectors: Vec<Sector> = sectors.into_iter().take(geometry.blocks()).collect();
        sectors.resize(geometry.blocks(), Sector::NOT_READ);
        let (journal, caution) = (Vec::new(), Caution::Full);
        Self { geometry, sectors, journal, depth: 0, caution, subdirectory: None }
    }

    /// Its kind.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// Takes a block as it was read, good or bad. One that does not exist is dropped.
    pub fn supply(&mut self, at: Location, sector: Sector) {
        if let Some(index) = self.geometry.index(at) {
            self.sectors[index] = sector;
        }
    }

    /// A block in whatever state, if it exists.
    pub fn sector(&self, at: Location) -> Option<&Sector> {
        self.sectors.get(self.index(at)?)
    }

    /// Every block of the disk, whatever it is [`within`](Self::within).
    pub(super) fn whole(&self) -> &[Sector] {
        &self.sectors
    }

    fn index(&self, at: Location) -> Option<usize> {
        let is_inside = self.subdirectory.is_none_or(|it| it.tracks().contains(&at.track));
        self.geometry.index(at).filter(|_| is_inside)
    }

    /// The blocks that exist, in the order of an image.
    pub(super) fn locations(&self) -> impl Iterator<Item = Location> + use<> {
        let geometry = self.geometry;
        let tracks = self.subdirectory.map_or(geometry.tracks(), Subdirectory::tracks);
        tracks.flat_map(move |track| geometry.track(track))
    }

    /// All blocks, in the order of an image.
    pub fn sectors(&self) -> impl Iterator<Item = (Location, &Sector)> {
        self.geometry.locations().zip(&self.sectors)
    }

    /// A block that has been fetched, good or bad.
    pub fn fetched(&self, at: Location) -> Result<&Sector> {
        let sector = self.sector(at).ok_or(FsError::NoSuchBlock(at))?;
        if sector.status == Status::NotRead { Err(FsError::NotFetched(at)) } else { Ok(sector) }
    }

    /// A good block's data.
    pub fn block(&self, at: Location) -> Result<&Block> {
        match self.fetched(at)? {
            Sector { status: Status::Bad(error), .. } => Err(FsError::Unreadable(at, *error)),
            sector => Ok(&sector.data),
        }
    }

    /// Writes a block, which makes it good.
    pub fn write_block(&mut self, at: Location, data: &Block) -> Result<()> {
        let index = self.index(at).ok_or(FsError::NoSuchBlock(at))?;
        let old = std::mem::replace(&mut self.sectors[index], Sector::new(*data, Status::Good));
        if self.depth > 0 {
            self.journal.push(Change { at, old, new: *data });
        }
        Ok(())
    }

    /// Runs any number of operations as one: if `work` fails, nothing has changed.
    ///
    /// The changes are in the order in which to write them to a diskette. After any
    /// prefix of them each file is whole, in its old state or its new, and at worst
    /// some blocks are allocated in vain. A block may come more than once.
    pub fn transaction<T, E>(
        &mut self,
        work: impl FnOnce(&mut Self) -> std::result::Result<T, E>,
    ) -> std::result::Result<(T, Vec<Change>), E> {
        let start = self.journal.len();
        self.atomic(|volume| {
            let value = work(volume)?;
            Ok((value, volume.journal[start..].to_vec()))
        })
    }

    /// Takes back the changes of the last [`transaction`](Self::transaction).
    pub fn undo(&mut self, changes: &[Change]) {
        for change in changes.iter().rev() {
            self.supply(change.at, change.old.clone());
        }
    }

    pub(crate) fn atomic<T, E>(
        &mut self,
        work: impl FnOnce(&mut Self) -> std::result::Result<T, E>,
    ) -> std::result::Result<T, E> {
        let start = self.journal.len();
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        if result.is_err() {
            let changes = self.journal.split_off(start);
            self.undo(&changes);
        }
        if self.depth == 0 {
            self.journal = Vec::new();
        }
        result
    }

    /// Changes a good block, and writes it if that made a difference.
    pub(super) fn patch(&mut self, at: Location, change: impl FnOnce(&mut Block)) -> Result<()> {
        let mut block = *self.block(at)?;
        change(&mut block);
        if block == *self.block(at)? { Ok(()) } else { self.write_block(at, &block) }
    }

    pub(super) fn is_bad(&self, at: Location) -> bool {
        self.sector(at).is_some_and(|sector| matches!(sector.status, Status::Bad(_)))
    }

    /// The same as a 1541 diskette, if it is one.
    pub fn to_sector_disk(&self) -> Option<SectorDisk> {
        (self.geometry.extension() == Geometry::D64.extension()).then(|| self.as_1541())
    }

    /// For a volume that is known to be a 1541 diskette.
    pub(crate) fn as_1541(&self) -> SectorDisk {
        let last = TrackNo::new(*self.geometry.tracks().end()).unwrap_or(TrackNo::LAST);
        let mut disk = SectorDisk::ending_at(last);
        let mut sectors = self.sectors.iter().cloned();
        for number in disk.tracks() {
            disk.set_track(number, sectors.by_ref());
        }
        disk
    }
}

impl From<&SectorDisk> for Volume {
    fn from(disk: &SectorDisk) -> Self {
        let last = disk.tracks().next_back().map(TrackNo::get);
        let mut kinds = Geometry::ALL.into_iter().chain(Geometry::UNUSUAL);
        let geometry = kinds.find(|it| it.tracks().next_back() == last).unwrap_or(Geometry::D64);
        Self::from_sectors(geometry, disk.sectors().map(|(_, sector)| sector.clone()))
    }
}
