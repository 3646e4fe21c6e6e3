//! A Commodore disk's blocks, and its repairs.

use halftrack_disk::fs::{
    self, Entry, FileType, FsError, Geometry, Location, Owner, Recovered, Volume,
};
use halftrack_disk::petscii::HostNames;
use halftrack_disk::{Block, Sector, Status};

use super::copying::{in_p00, on_host};
use super::{Commodore, Medium, typed};
use crate::Result;
use crate::disk::record::SectorError;
use crate::files::entry::BlockAt;
use crate::files::repair::{Extent, Gap, Problem, Salvage, SavedBlock};
use crate::files::system::{FileSystem, ReadBlock, Rebuild, Repairing};
use crate::hex::Hex;
use crate::words::count;

impl Repairing for Commodore<'_> {
    fn kind(&mut self) -> String {
        self.volume().geometry().extension().into()
    }

    fn encode(&self, text: &str) -> Result<Vec<u8>> {
        typed(text, self.context)
    }

    async fn read_blocks(&mut self, places: &[Location]) -> Result<Vec<ReadBlock>> {
        self.fetch(places).await?;
        let read = |&at: &Location| {
            let sector = self.volume().fetched(at)?;
            let error = if let Status::Bad(error) = sector.status { Some(error) } else { None };
            let fault = error.map(|error| format!("has error {error}"));
            Ok(ReadBlock {
                data: sector.data,
                error: error.map(|it| SectorError::new(at, it)),
                fault,
            })
        };
        places.iter().map(read).collect()
    }

    async fn write_blocks(&mut self, blocks: &[(Location, Block)]) -> Result<()> {
        let was_protected = self.protection().await?.is_some();
        self.overrides_protection |= was_protected;
        let write =
            |it: &mut Volume| blocks.iter().try_for_each(|(at, new)| it.write_block(*at, new));
        self.change_regardless(write).await?;
        // The edit that takes the protection away needs no insisting.
        match self.protection().await? {
            Some(error) if was_protected && !self.context.insist => Err(error.into()),
            _ => Ok(()),
        }
    }

    fn refuse_if_only_read(&mut self) -> Result<()> {
        let Medium::Image(_, file) = &self.medium else { return Ok(()) };
        file.refuse_if_only_read()
    }

    fn pending(&mut self) -> Result<Vec<SavedBlock>> {
        Ok(SavedBlock::all_of(&self.pending))
    }

    async fn check(&mut self, mend: bool) -> Result<(Vec<Problem>, Option<Vec<Problem>>)> {
        let all = |found: Vec<fs::Problem>| found.iter().map(problem).collect::<Vec<_>>();
        self.expect_all().await?;
        let mut found = self.look(Volume::check).await?;
        // A diskette may have 40 tracks although its BAM does not say so.
        if let Some(beyond) = found.iter().find_map(link_beyond_35)
            && self.volume().geometry() == Geometry::D64
            && let Some(diskette) = self.in_drive()
        {
            if !diskette.look_beyond_35().await? && mend && !self.context.insist {
                return Err(FsError::OutOfReach(beyond).into());
            }
            found = self.look(Volume::check).await?;
        }
        let problems = all(found);
        if !mend || problems.is_empty() {
            return Ok((problems, None));
        }
        Ok((problems, Some(all(self.change_reversibly(Volume::mend).await?))))
    }

    async fn unscratch(
        &mut self,
        old: &Entry,
        file_type: Option<FileType>,
        new_name: Option<&str>,
    ) -> Result<(Entry, Option<String>)> {
        let new_name = new_name.map(|name| typed(name, self.context)).transpose()?;
        let mut entries = self.look(Volume::directory).await?.entries;
        entries.push(old.clone());
        self.expect(&entries).await?;
        let work = |volume: &mut Volume| {
            new_name.as_ref().map(|name| volume.rename(old.slot, name)).transpose()?;
            volume.unscratch(old.slot, file_type.map_or_else(|| volume.guess_type(old), Ok)?)
        };
        let Recovered { entry, stated_blocks, .. } = self.change_reversibly(work).await?;
        let reuse = (entry.blocks != stated_blocks).then(|| {
            let size = count(stated_blocks.into(), "block");
            format!("it had {size}, so some were reused by a file that is gone too, and its data is wrong")
        });
        Ok((entry, reuse))
    }

    async fn rebuild(&mut self) -> Result<Rebuild<Entry>> {
        self.fetch_all().await?;
        // The format byte of a header that has been overwritten is no protection.
        if !self.look(Volume::has_sound_header).await.unwrap_or(false) {
            self.overrides_protection |= self.protection().await?.is_some();
        }
        let fs::Rebuilt { kept, found, left_out, .. } =
            self.change_reversibly(Volume::rebuild_directory).await?;
        let is_bad = |it: &(_, &Sector)| matches!(it.1.status, Status::Bad(_));
        let unreadable = self.volume().sectors().filter(is_bad).count();
        Ok(Rebuild { kept, found, left_out, unreadable, warning: None })
    }

    async fn salvage(&mut self, entry: &Entry, raw: bool) -> Result<(String, Vec<u8>, Salvage)> {
        self.expect_all().await?;
        let fs::Salvaged { file, gaps, cut_short, .. } = self.look(|it| it.salvage(entry)).await?;
        let mut flaws = Salvage { cut_short: cut_short.is_some(), ..Salvage::default() };
        for fs::Gap { at, error, bytes, guessed, .. } in gaps {
            let (offset, last) = (bytes.start, bytes.end.saturating_sub(1));
            let records = match usize::from(file.record_length) {
                0 => String::new(),
                length => format!(" (records {}-{})", offset / length + 1, last / length + 1),
            };
            let rest = if guessed { ", and the block after it is a guess" } else { "" };
            flaws.warnings.push(format!(
                "{at} has error {error}: bytes {offset}-{last}{records} cannot be trusted{rest}"
            ));
            let extent = Some(Extent { offset, length: bytes.len(), guessed });
            flaws.errors.push(Gap { error: SectorError::new(at, error), extent });
        }
        flaws.warnings.extend(cut_short.map(|cause| format!("the file ends early: {cause}")));
        let only_first = "this is a GEOS file, and only the chain from its first block is saved";
        flaws.warnings.extend(entry.geos().map(|_| only_first.into()));
        let (extension, bytes) = match entry.file_type() {
            Some(FileType::Rel) if !raw => ("r00".into(), in_p00(&file)),
            kind => (kind.map_or("bin", FileType::name).to_lowercase(), file.data),
        };
        Ok((on_host(&mut HostNames::default(), entry, &extension), bytes, flaws))
    }
}

fn link_beyond_35(problem: &fs::Problem) -> Option<Location> {
    let fs::Problem::Broken(_, FsError::IllegalLink { to, .. }) = *problem else { return None };
    Geometry::D64Tracks40.index(to).map(|_| to)
}

fn problem(problem: &fs::Problem) -> Problem {
    use fs::Problem::*;
    const PAST: &str = "this cannot be mended, but `halftrack repair salvage` reads past it";
    let (kind, blocks, remedy): (_, &[Location], _) = match problem {
        Broken(_, FsError::SideSector(_)) => ("broken", &[], "it gets new side sectors"),
        Broken(_, FsError::OutOfReach(_)) => ("out_of_reach", &[], "it is left as it is"),
        Broken(..) => ("broken", &[], "it keeps what comes before that"),
        Unreadable(_, at, _) => ("unreadable", &[*at], PAST),
        CrossLink(_, at, Owner::Directory) => ("cross_link", &[*at], "it ends before that"),
        CrossLink(_, at, _) => ("cross_link", &[*at], "it gets its own copy, if it can have one"),
        Unclosed(_) => ("unclosed", &[], "it is closed"),
        NotAllocated(all) => ("not_allocated", all, "the BAM gets them as allocated"),
        NotUsed(all) => ("not_used", all, "they are freed, even if a program reads them by block"),
        BamCount(_) => ("bam_count", &[], "it is counted afresh"),
        _ => ("other", &[], PAST),
    };
    let name_hex = match problem {
        Broken(Owner::File(entry), _)
        | Unreadable(Owner::File(entry), ..)
        | CrossLink(Owner::File(entry), ..) => Some(Hex(entry.name.clone())),
        Unclosed(entry) => Some(Hex(entry.name.clone())),
        _ => None,
    };
    Problem { kind, message: problem.to_string(), name_hex, blocks: BlockAt::all(blocks), remedy }
}
