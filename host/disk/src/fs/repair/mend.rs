//! Mending what [`Volume::check`] finds, and DOS's VALIDATE.

use std::collections::HashSet;
use std::sync::Arc;

use super::survey::{Cause, Holder, Survey};
use crate::fs::directory::END;
use crate::fs::entry::{self, FIRST, SIDE, TYPE};
use crate::fs::relative::Index;
use crate::fs::usage::BlockSet;
use crate::fs::{Bam, Caution, Entry, FileType, FsError, Location, Problem, Result, Slot, Volume};

/// How often the chains are followed afresh, while files go on winning blocks back.
const MOST_ROUNDS: usize = 3;

impl Volume {
    /// Mends what [`check`](Self::check) finds, and returns what is left.
    ///
    /// A chain that loops, leaves the disk or enters the directory ends at its last
    /// block before that, unless side sectors say how it goes on, and a file with no
    /// block left is scratched. Of two
    /// cross-linked files the later gets a copy of what they share. If it cannot have
    /// one, both stay as they are. Unclosed files are closed, side sectors are made
    /// afresh, and the BAM is made to match. Only blocks that were free are written to.
    pub fn mend(&mut self) -> Result<Vec<Problem>> {
        let (usage, old) = (self.usage(None)?, self.bam()?);
        if let Some(at) = usage.out_of_reach.filter(|_| self.caution == Caution::Full) {
            return Err(FsError::OutOfReach(at));
        }
        let mut kept = usage.all;
        for at in self.geometry().locations().filter(|&at| old.is_free(at) == Some(false)) {
            kept.insert(at);
        }
        let kept = Arc::new(kept);
        self.atomic(|volume| {
            let mut touched = HashSet::new();
            // Blocks that a file wins back may have faults of their own.
            for _ in 0..MOST_ROUNDS {
                if !volume.mend_links(&kept, &mut touched)? {
                    break;
                }
            }
            volume.close_files(|_| true)?;
            volume.match_bam()?;
            for (entry, _) in volume.misindexed(&Survey::new(volume)?)? {
                touched.insert(entry.slot);
                volume.reindex(&entry, &kept)?;
            }
            volume.match_bam()?;
            let survey = Survey::new(volume)?;
            for fault in &survey.breaks {
                if let (Holder::File(index), Cause::Shared(_)) = (fault.holder, fault.cause) {
                    touched.remove(&survey.files[index].0.slot);
                }
            }
            for (entry, blocks) in survey.files {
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
        let passes = |cause| matches!(cause, Cause::Shared(_) | Cause::NoLength);
        if let Some(fault) = survey.breaks.iter().find(|fault| !passes(fault.cause)) {
            return Err(fault.error());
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

    /// Says whether a relative file has won blocks back.
    fn mend_links(&mut self, kept: &Arc<BlockSet>, touched: &mut HashSet<Slot>) -> Result<bool> {
        // Copies are of what a file read as before any link was changed.
        let mut before = Self::from_sectors(self.geometry(), self.sectors().map(|it| it.1.clone()));
        before.subdirectory = self.subdirectory;
        let mut survey = Survey::new(&before)?;
        let (breaks, files) =
            (std::mem::take(&mut survey.breaks), std::mem::take(&mut survey.files));
        let old = self.bam()?;
        let mut bam = old.clone();
        bam.fill(|at| old.is_free(at) == Some(true));
        bam.kept = Some(kept.clone());
        // Thousands of entries may share a long chain that cannot be copied.
        let mut patience = 2 * self.geometry().blocks();
        let mut has_grown = false;
        for fault in breaks.into_iter().filter(|fault| !fault.hides_rest()) {
            let entry = match fault.holder {
                Holder::Directory => None,
                Holder::File(index) => Some(&files[index].0),
            };
            let (block, offset) = fault.link;
            // The link is in the entry itself, at this offset.
            let field = entry.filter(|entry| entry.slot.block == block).map(|_| offset % 32);
            let mut link = END;
            if let Some(entry) = entry.filter(|it| it.side_sector().is_some() && patience > 0)
                && !matches!(fault.cause, Cause::Shared(Holder::File(_)))
                && let Some(next) = before.listed_after(entry, block, &survey, &mut patience)
            {
                (link, has_grown) = (next, true);
            } else if let (Cause::Shared(Holder::File(_)), Some(entry)) = (fault.cause, entry) {
                if patience == 0 || !can_have_copy(entry, field) {
                    continue;
                }
                let shared = before.chain(fault.to)?;
                patience = patience.saturating_sub(shared.blocks.len() + 1);
                if let Some(FsError::Unreadable(..) | FsError::OutOfReach(_)) = shared.fault {
                    continue;
                }
                match self.copy_blocks(&before, &mut bam, block, &shared.blocks)? {
                    Some(copy) => link = copy,
                    None => continue,
                }
            }
            touched.extend(entry.map(|entry| entry.slot));
            self.patch(block, |block| match field {
                Some(FIRST) if link == END => block[offset - FIRST + TYPE] = 0,
                Some(SIDE) if link == END => block[offset..][..2].fill(0),
                _ => link.write(block, offset),
            })?;
        }
        Ok(has_grown)
    }

    /// The block that a relative file's side sectors list after one, if from there on they list
    /// a whole chain that nothing holds.
    fn listed_after(
        &self,
        entry: &Entry,
        block: Location,
        survey: &Survey,
        patience: &mut usize,
    ) -> Option<Location> {
        let sides = self.chain(entry.side_sector()?).ok()?.blocks;
        *patience = patience.saturating_sub(sides.len());
        let data = self.index_of(entry).ok()?.data;
        let rest = &data[1 + data.iter().position(|&at| at == block)?..];
        let chain = self.chain(*rest.first()?).ok()?;
        *patience = patience.saturating_sub(data.len() + chain.blocks.len());
        let is_whole = chain.fault.is_none() && chain.blocks == rest;
        (is_whole && rest.iter().all(|&at| survey.holder(at).is_none())).then_some(rest[0])
    }

    /// Copies a chain's blocks, to follow the block `after`. Gives the first, if there is room.
    fn copy_blocks(
        &mut self,
        source: &Self,
        bam: &mut Bam,
        after: Location,
        blocks: &[Location],
    ) -> Result<Option<Location>> {
        if (bam.blocks_free() as usize) < blocks.len() {
            return Ok(None);
        }
        let (mut taken, mut places) = (bam.clone(), Vec::new());
        for _ in blocks {
            match taken.allocate(self, places.last().copied().or(Some(after))) {
                Ok(at) => places.push(at),
                Err(FsError::DiskFull | FsError::FreeButBad { .. }) => return Ok(None),
                Err(error) => return Err(error),
            }
        }
        for (index, &from) in blocks.iter().enumerate() {
            let mut block = *source.block(from)?;
            let is_proper_end = block[0] == 0 && block[1] != 0;
            if !is_proper_end {
                places.get(index + 1).unwrap_or(&END).write(&mut block, 0);
            }
            self.write_block(places[index], &block)?;
        }
        *bam = taken;
        self.store_bam(bam).map(|()| places.first().copied())
    }

    /// Gives a relative file new side sectors. One that cannot have any becomes a
    /// sequential file, which keeps its data.
    fn reindex(&mut self, entry: &Entry, kept: &Arc<BlockSet>) -> Result<()> {
        let data = self.chain(entry.first)?.blocks;
        let record_length = entry.record_length().unwrap_or(0);
        let count = data.len();
        let mut index = Index { record_length, data, ..Index::default() };
        let mut bam = self.bam()?;
        bam.kept = Some(kept.clone());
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

/// Whether a copy of the chain that a link leads to is of use to a file. A partition has
/// no links, and a copy of a VLIR file's index would share the records.
fn can_have_copy(entry: &Entry, field: Option<usize>) -> bool {
    let is_index = field == Some(FIRST) && entry.geos().is_some_and(|geos| geos.vlir);
    entry.file_type() != Some(FileType::Cbm) && !is_index
}
