//! What the jobs ask of a file system. Changes stay in memory until [`FileSystem::commit`].

use std::path::Path;

use halftrack_disk::Block;
use halftrack_disk::fs::{FileType, Location};
use halftrack_disk::petscii::HostNames;

use super::content::{Content, ListOptions};
use super::copying::{Form, PutOptions};
use super::directory::{FreeMap, Header};
use super::entry::{Family, Listed};
use super::file::{Chain, Edit};
use super::repair::{Problem, Salvage, SavedBlock};
use super::select::Files;
use crate::disk::record::SectorError;
use crate::{Context, Result};

/// What a job needs of a diskette that cannot be read on demand.
#[derive(Clone, Copy)]
pub enum Need {
    /// A Commodore disk, for this reason.
    Commodore(&'static str),
    Directory,
    Track(u8),
    All,
    Writing,
}

pub struct Directory<E> {
    pub header: Header,
    pub blocks_free: usize,
    /// On tracks 36 to 40.
    pub extra_blocks_free: usize,
    pub files: Files<E>,
    pub scratched: Files<E>,
}

pub trait FileSystem {
    type Entry: Clone;
    const FAMILY: Family;

    async fn directory(&mut self) -> Result<Directory<Self::Entry>>;

    /// Entries as the directory lists them by now.
    async fn listed(&mut self, entries: &[Self::Entry]) -> Result<Vec<Listed>>;

    /// Goes into the subdirectory that an entry is, and says whether it is one.
    async fn enter(&mut self, _entry: &Self::Entry) -> Result<bool> {
        Ok(false)
    }

    /// Leaves subdirectories, until it is so many below the one that the job has started in.
    fn go_back(&mut self, _depth: usize) {}

    /// Says that these files are about to be read, so that one pass can get them.
    async fn expect(&mut self, _entries: &[Self::Entry]) -> Result<()> {
        Ok(())
    }

    async fn free_map(&mut self) -> Result<FreeMap>;

    async fn chain(&mut self, entry: &Self::Entry) -> Result<Chain>;

    async fn load_address(&mut self, entry: &Self::Entry) -> Result<u16>;

    async fn edit(&mut self, entries: &[Self::Entry], edit: Edit<'_>) -> Result<Vec<Self::Entry>>;

    async fn remove(&mut self, entries: &[Self::Entry]) -> Result<()>;

    /// Puts entries in this order, in the places that they have among them.
    async fn reorder(&mut self, order: &[Self::Entry]) -> Result<Vec<Self::Entry>>;

    async fn commit(&mut self) -> Result<()>;
}

/// A file as it is kept on the PC.
pub struct Exported {
    pub bytes: Vec<u8>,
    /// What that leaves out, to follow the file's name.
    pub loss: Option<String>,
    /// Only if the file system keeps addresses apart from the data.
    pub load_address: Option<Option<u16>>,
}

/// Files between a disk and the PC.
pub trait Copying: FileSystem {
    /// A file that is ready to be stored.
    type Imported;

    fn host_name(&self, entry: &Self::Entry, form: Form, taken: &mut HostNames) -> Result<String>;

    async fn export(&mut self, entry: &Self::Entry, form: Form) -> Result<Exported>;

    async fn content(&mut self, entry: &Self::Entry, options: ListOptions) -> Result<Content>;

    /// Whether it is made of an archive that is cut off, so that a file that reads may be short.
    fn may_lack_data(&self) -> bool {
        false
    }

    /// The name and the file that one on the PC stands for, and any warning.
    fn import(
        path: &Path,
        bytes: &[u8],
        options: &PutOptions,
        context: &Context,
    ) -> Result<(Vec<u8>, Self::Imported, Option<String>)>;

    /// Stores a copy of a file under a name that the user has typed.
    async fn duplicate(
        &mut self,
        entry: &Self::Entry,
        name: &str,
        replace: bool,
    ) -> Result<Self::Entry>;

    /// Also says how the file will read back otherwise than it was given.
    async fn store(
        &mut self,
        name: &[u8],
        file: &Self::Imported,
        replace: bool,
    ) -> Result<(Self::Entry, Option<String>)>;
}

/// A block as it was read.
pub struct ReadBlock {
    pub data: Block,
    pub error: Option<SectorError>,
    /// What is wrong with it, to follow its place: "has error 23 …".
    pub fault: Option<String>,
}

/// A new directory.
pub struct Rebuild<E> {
    pub kept: Vec<E>,
    pub found: Vec<E>,
    pub left_out: usize,
    pub unreadable: usize,
    pub warning: Option<String>,
}

/// Single blocks, and the repairs. The old data of every changed block is known.
pub trait Repairing: FileSystem {
    /// The kind of disk, as an undo file names it.
    fn kind(&mut self) -> String;

    /// Typed text as a block would hold it.
    fn encode(&self, text: &str) -> Result<Vec<u8>>;

    async fn read_blocks(&mut self, places: &[Location]) -> Result<Vec<ReadBlock>>;

    async fn write_blocks(&mut self, blocks: &[(Location, Block)]) -> Result<()>;

    /// Fails for an image that no commit can change.
    fn refuse_if_only_read(&mut self) -> Result<()>;

    /// The blocks that a commit would change, each once, in the order of their last writes.
    fn pending(&mut self) -> Result<Vec<SavedBlock>>;

    /// The problems. If there are any to `mend`, also those that are left afterwards.
    async fn check(&mut self, mend: bool) -> Result<(Vec<Problem>, Option<Vec<Problem>>)>;

    /// Guesses a type that is lost and not given. Also says if the file's blocks have been
    /// used again.
    async fn unscratch(
        &mut self,
        entry: &Self::Entry,
        file_type: Option<FileType>,
        new_name: Option<&str>,
    ) -> Result<(Self::Entry, Option<String>)>;

    async fn rebuild(&mut self) -> Result<Rebuild<Self::Entry>>;

    /// A name on the PC, the bytes, and their flaws. `raw` bytes get no container.
    async fn salvage(
        &mut self,
        entry: &Self::Entry,
        raw: bool,
    ) -> Result<(String, Vec<u8>, Salvage)>;
}

impl Family {
    pub(super) fn of<F: FileSystem>(_: &F) -> Self {
        F::FAMILY
    }
}
