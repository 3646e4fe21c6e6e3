//! An Apple disk's sectors, and its repairs.

use halftrack_apple::dos::{self, Entry, FsError, Rebuilt, Volume};
use halftrack_apple::{Flaw, Sector, Status};
use halftrack_disk::Block;
use halftrack_disk::fs::{FileType, Location};
use halftrack_disk::petscii::HostNames;

use super::{Apple, names};
use crate::disk::record::SectorError;
use crate::files::entry::BlockAt;
use crate::files::repair::{Gap, Problem, Salvage, SavedBlock};
use crate::files::system::{ReadBlock, Rebuild, Repairing};
use crate::hex::Hex;
use crate::words::count;
use crate::{Error, Refusal, Result};

fn sector_error(Location { track, sector }: Location, flaw: Flaw) -> SectorError {
    SectorError { track, sector, code: Some(flaw.code()), cause: Some(flaw.kind()) }
}

impl Repairing for Apple {
    fn kind(&mut self) -> String {
        format!("{} Apple II disk", self.sectors.encoding())
    }

    fn encode(&self, text: &str) -> Result<Vec<u8>> {
        names::typed(text)
    }

    async fn read_blocks(&mut self, places: &[Location]) -> Result<Vec<ReadBlock>> {
        let read = |&at: &Location| {
            let &Sector { data, status } =
                self.sectors.sector(at).ok_or(Refusal::NoAppleSector(at))?;
            let (error, fault) = match status {
                Status::Bad(flaw) => {
                    (Some(sector_error(at, flaw)), Some(format!("is bad ({flaw})")))
                }
                Status::Unwritten => (None, Some("has never been written".into())),
                _ => (None, None),
            };
            Ok(ReadBlock { data, error, fault })
        };
        places.iter().map(read).collect()
    }

    async fn write_blocks(&mut self, blocks: &[(Location, Block)]) -> Result<()> {
        for &(at, data) in blocks {
            *self.sectors.sector_mut(at).ok_or(Refusal::NoAppleSector(at))? = Sector::good(data);
        }
        self.volume = Volume::open(self.sectors.clone());
        Ok(())
    }

    fn refuse_if_only_read(&mut self) -> Result<()> {
        self.changed_file()?.refuse_if_only_read()
    }

    fn pending(&mut self) -> Result<Vec<SavedBlock>> {
        // An image that cannot take the changes is found out before anyone is asked.
        self.changed_file()?.changed_bytes()?;
        let pairs = self.stored.sectors().zip(self.sectors.sectors());
        let saved = pairs.filter(|(old, new)| old != new).map(|((at, old), (_, new))| {
            let error = if let Status::Bad(flaw) = old.status { Some(flaw.code()) } else { None };
            SavedBlock { track: at.track, sector: at.sector, error, old: old.data, new: new.data }
        });
        Ok(saved.collect())
    }

    async fn check(&mut self, mend: bool) -> Result<(Vec<Problem>, Option<Vec<Problem>>)> {
        self.change(|volume| {
            let found = volume.check();
            let left = (mend && !found.is_empty()).then(|| volume.mend());
            let stays = |it: &dos::Problem| left.as_ref().is_some_and(|left| left.contains(it));
            let all =
                |all: &[dos::Problem]| all.iter().map(|it| problem(it, || stays(it))).collect();
            Ok((all(&found), left.as_deref().map(all)))
        })
    }

    async fn unscratch(
        &mut self,
        old: &Entry,
        _: Option<FileType>,
        new_name: Option<&str>,
    ) -> Result<(Entry, Option<String>)> {
        let name = new_name.map(names::new_name).transpose()?;
        let entry = self.change(|volume| Ok(volume.undelete(old, name.as_deref())?))?;
        let size = count(old.sectors.into(), "sector");
        let reuse = format!("it had {size}, so its list is that of a later file");
        let reuse = (entry.sectors != old.sectors).then_some(reuse);
        Ok((entry, reuse))
    }

    async fn rebuild(&mut self) -> Result<Rebuild<Entry>> {
        let rebuild = if self.insists { Volume::rebuild_over_data } else { Volume::rebuild };
        let rebuilt = rebuild(self.sectors.clone()).map_err(|error| match error {
            FsError::Reused(at) => Refusal::CatalogOccupied(at).into(),
            _ => Error::from(error),
        });
        let Rebuilt { volume, kept, found, left_out, .. } = rebuilt?;
        let shares = volume.check().iter().any(|it| matches!(it, dos::Problem::CrossLink(..)));
        self.set_volume(volume);
        let warning = shares.then(|| {
            "some files share sectors, so one had been deleted; `halftrack check` names them".into()
        });
        Ok(Rebuild { kept, found, left_out, unreadable: self.sectors.flaws().count(), warning })
    }

    async fn salvage(&mut self, entry: &Entry, _: bool) -> Result<(String, Vec<u8>, Salvage)> {
        let (file, faults) = self.volume()?.salvage(entry);
        let (bytes, mut flaws) = (file.filled(), Salvage::default());
        for (offset, fault) in faults {
            flaws.cut_short |= offset >= bytes.len();
            flaws.warnings.push(match offset < bytes.len() {
                true => format!("bytes {offset}-{} cannot be trusted: {fault}", offset + 255),
                false => format!("the file ends early: {fault}"),
            });
            if let FsError::Unreadable(at, flaw) = fault {
                flaws.errors.push(Gap { error: sector_error(at, flaw), extent: None });
            }
        }
        let ending = names::suffix(file.kind, file.address()) + ".raw";
        Ok((names::on_host(&mut HostNames::default(), entry, &ending), bytes, flaws))
    }
}

/// `stays` says whether mending leaves it.
fn problem(problem: &dos::Problem, stays: impl Fn() -> bool) -> Problem {
    use dos::Problem::*;
    const SAVE: &str = "this is not mended, but `halftrack repair salvage` saves what is there";
    const FREED: &str = "they are freed, even if a program reads them by sector";
    let (kind, entry, blocks, remedy): (_, _, &[Location], _) = match problem {
        Broken(None, _) => ("broken", None, &[], "`halftrack repair directory` makes a new one"),
        Broken(entry, _) => ("broken", entry.as_ref(), &[], SAVE),
        Unreadable(entry, all) => ("unreadable", Some(entry), all, SAVE),
        CrossLink(entry, all) => ("cross_link", Some(entry), all, SAVE),
        Size(entry, _) => ("size", Some(entry), &[], "that is corrected"),
        NotAllocated(all) => ("not_allocated", None, all, "they are allocated"),
        NotUsed(all) if stays() => ("not_used", None, all, "they may belong to what is broken"),
        NotUsed(all) => ("not_used", None, all, FREED),
        _ => ("other", None, &[], SAVE),
    };
    let name_hex = entry.map(|entry| Hex(entry.name.clone()));
    Problem { kind, message: problem.to_string(), name_hex, blocks: BlockAt::all(blocks), remedy }
}
