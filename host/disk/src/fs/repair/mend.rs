//! Mending what [`Volume::check`] finds, and DOS's VALIDATE.

use std::collections::HashSet;

use super::survey::{Break, Cause, Holder, Survey};
use crate::fs::directory::END;
use crate::fs::entry::{self, FIRST, SIDE, TYPE};
use crate::fs::relative::Index;
use crate::fs::{Bam, Entry, FileType, FsError, Location, Problem, Result, Slot, Volume};

impl Volume {
    /// Mends what [`check`](Self::check) finds, and returns what is left.
    ///
    /// A chain that loops, leaves the disk or enters the directory ends at its last
    /// block before that, and a file with no block left is scratched. Of two
    /// cross-linked files the later gets a copy of what they share, or ends before it
    /// if there is no room. Unclosed files are closed, side sectors are made afresh,
    /// and the BAM is made to match.
    pub fn mend(&mut self) -> Result<Vec<Problem>> {
        self.atomic(|volume| {
            let mut touched = HashSet::new();
            volume.mend_links(&mut touched)?;
            volume.close_files(|_| true)?;
            volume.match_bam()?;
            for (entry, _) in volume.misindexed(&Survey::new(volume)?)? {
                touched.insert(entry.slot);
                volume.reindex(&entry)?;
            }
            volume.match_bam()?;
            for (entry, blocks) in Survey::new(volume)?.files {
                if touched.contains(&entry.slot) {
                    volume.change_entry(entry.slot, |raw| entry::set_blocks(raw, blocks))?;
                }
            }
            volume.check()
        })
    }

    /// DOS's VALIDATE: scratches unclosed files, and makes the BAM from the chains of
    /// the others. A broken chain is an error. Unlike DOS, it keeps GEOS files whole.
    pub fn validate(&mut self) -> Result<()> {
        let survey = Survey::new(self)?;
        for &Break { link: (from, _), to, cause, .. } in &survey.breaks {
            return Err(match cause {
                Cause::Illegal => FsError::IllegalLink { from, to },
                Cause::Loop => FsError::Loop { from, to },
                Cause::Unreadable(error) => FsError::Unreadable(to, error),
                Cause::Shared(_) | Cause::NoLength => continue,
            });
        }
        let unclosed = survey.unclosed;
        self.atomic(|volume| {
            for entry in unclosed {
                volume.change_entry(entry.slot, |raw| raw[TYPE] = 0)?;
            }
            volume.match_bam()
        })
    }

    fn match_bam(&mut self) -> Result<()> {
        let (survey, old) = (Survey::new(self)?, self.bam()?);
        let mut bam = old.clone();
        bam.fill(|at| self.should_be_free(&survey, &old, at));
        self.store_bam(&bam)
    }

    fn mend_links(&mut self, touched: &mut HashSet<Slot>) -> Result<()> {
        let mut survey = Survey::new(self)?;
        let breaks = std::mem::take(&mut survey.breaks);
        // Copies must not land on an unclosed file.
        for entry in std::mem::take(&mut survey.unclosed) {
            survey.claim(entry)?;
        }
        let old = self.bam()?;
        let mut bam = old.clone();
        bam.fill(|at| self.should_be_free(&survey, &old, at));
        let files = survey.files;
        let mut room = true;
        for fault in breaks {
            let entry = match fault.holder {
                Holder::Directory => None,
                Holder::File(index) => Some(&files[index].0),
            };
            let (block, offset) = fault.link;
            // The link is in the entry itself, at this offset.
            let field = entry.filter(|entry| entry.slot.block == block).map(|_| offset % 32);
            let mut link = END;
            match fault.cause {
                Cause::Unreadable(_) => continue,
                Cause::Shared(Holder::File(_)) if room && entry.is_some_and(is_chained) => {
                    match self.atomic(|volume| volume.copy_chain(&mut bam, block, fault.to)) {
                        Ok(copy) => link = copy,
                        Err(FsError::DiskFull) => room = false,
                        Err(error) => return Err(error),
                    }
                }
                _ => {}
            }
            touched.extend(entry.map(|entry| entry.slot));
            self.patch(block, |block| match field {
                Some(FIRST) if link == END => block[offset - FIRST + TYPE] = 0,
                Some(SIDE) if link == END => block[offset..][..2].fill(0),
                _ => link.write(block, offset),
            })?;
        }
        Ok(())
    }

    /// Copies what can be read of a chain, to follow the block `after`.
    fn copy_chain(&mut self, bam: &mut Bam, after: Location, first: Location) -> Result<Location> {
        let (data, _) = self.read_partly(first)?;
        let mut taken = bam.clone();
        let copy = self.write_chain(&mut taken, Some(after), &data)?[0];
        *bam = taken;
        self.store_bam(bam).map(|()| copy)
    }

    /// Gives a relative file new side sectors. One that cannot have any becomes a
    /// sequential file, which keeps its data.
    fn reindex(&mut self, entry: &Entry) -> Result<()> {
        let data = self.chain(entry.first)?.blocks;
        let record_length = entry.record_length().unwrap_or(0);
        let count = data.len();
        let mut index = Index { record_length, data, ..Index::default() };
        let mut bam = self.bam()?;
        if count == 0
            || !(1..=254).contains(&record_length)
            || index.grow(self, &mut bam, count).is_err()
        {
            let sequential = |raw: &mut entry::Raw| {
                raw[TYPE] = raw[TYPE] & !15 | FileType::Seq as u8;
                raw[SIDE..].fill(0);
            };
            return self.change_entry(entry.slot, sequential).map(drop);
        }
        index.side_blocks().iter().try_for_each(|(at, block)| self.write_block(*at, block))?;
        self.store_bam(&bam)?;
        self.change_entry(entry.slot, |raw| index.start().write(raw, SIDE)).map(drop)
    }
}

/// Whether a copy of a chain is of use to it. A partition has no links, and a copy
/// of a VLIR file's index would share the records.
fn is_chained(entry: &Entry) -> bool {
    entry.file_type() != Some(FileType::Cbm) && entry.geos().is_none_or(|geos| !geos.vlir)
}
