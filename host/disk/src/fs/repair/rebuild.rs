//! A new directory, from what is left of the old one and from the chains themselves.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use super::survey::{Holder, Survey};
use crate::DiskId;
use crate::fs::bam::Anchors;
use crate::fs::chain::payload;
use crate::fs::directory::{END, entries_of};
use crate::fs::entry::{self, CLOSED, RECORD_LENGTH, Raw, SIDE};
use crate::fs::relative::{LIST, SUPER_MARK};
use crate::fs::{Entry, FileType, FsError, Location, Result, Slot, Volume};

/// What a rebuilt directory holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rebuilt {
    /// The files whose entries had survived.
    pub kept: Vec<Entry>,
    /// The chains that had no entry. Each is named after its first block, as
    /// `FILE 17-0`, and its type is a guess. Scratched files are among them.
    pub found: Vec<Entry>,
    /// Chains for which the directory had no room. Their blocks are allocated.
    pub left_out: usize,
}

impl Volume {
    /// Makes a directory and a BAM after a short NEW, or after the directory track
    /// was lost. This reads every block. The disk keeps its name if that is readable.
    pub fn rebuild_directory(&mut self) -> Result<Rebuilt> {
        let geometry = self.geometry();
        geometry.locations().try_for_each(|at| self.fetched(at).map(drop))?;
        let anchors =
            Anchors::standard(geometry, self.anchors().ok().and_then(|old| old.extension));
        let label = self
            .directory()
            .ok()
            .filter(|old| old.label != [0; 23] && !self.is_bad(anchors.header));
        let (name, id) =
            label.map_or((b"REBUILT".to_vec(), DiskId(*b"00")), |old| (old.name, old.id));

        let mut survey = Survey::empty(self, &anchors);
        let mut raws = self.surviving_entries(&mut survey, &anchors)?;
        let kept = raws.len();
        raws.extend(self.orphans(&mut survey)?);
        let held = |&at: &Location| matches!(survey.holder(at), Some(Holder::File(_)));
        let used: Vec<Location> = geometry.locations().filter(held).collect();

        self.atomic(|volume| {
            let mut blocks = vec![anchors.directory];
            let mut bam = volume.lay_out(anchors, &name, id)?;
            used.into_iter().for_each(|at| bam.set_free(at, false));
            // Bad directory blocks are to be written again, not passed over.
            let sound = Volume::not_fetched(geometry);
            while blocks.len() * 8 < raws.len() {
                match bam.allocate_directory(&sound, blocks[blocks.len() - 1]) {
                    Ok(at) => blocks.push(at),
                    Err(FsError::DirectoryFull | FsError::DiskFull) => break,
                    Err(error) => return Err(error),
                }
            }
            volume.store_bam(&bam)?;
            for (number, (&at, eight)) in blocks.iter().zip(raws.chunks(8)).enumerate().rev() {
                let mut block = [0; 256];
                block[..eight.len() * 32].copy_from_slice(eight.as_flattened());
                blocks.get(number + 1).unwrap_or(&END).write(&mut block, 0);
                volume.write_block(at, &block)?;
            }
            let mut entries = volume.directory()?.entries;
            let left_out = raws.len() - entries.len();
            let found = entries.split_off(kept.min(entries.len()));
            Ok(Rebuilt { kept: entries, found, left_out })
        })
    }

    /// All entries that are still in the directory's chain, and from the other blocks
    /// of its track those whose files are whole.
    fn surviving_entries(&self, survey: &mut Survey, anchors: &Anchors) -> Result<Vec<Raw>> {
        let geometry = self.geometry();
        let mut blocks = self.chain(anchors.directory)?.blocks;
        blocks.retain(|&at| survey.holder(at).is_none());
        let chained = blocks.len();
        for start in geometry.track(anchors.directory.track) {
            let mut at = start;
            while at.track == start.track && survey.holder(at).is_none() && !blocks.contains(&at) {
                let Ok(block) = self.block(at) else { break };
                blocks.push(at);
                at = Location::read(block, 0);
            }
        }
        blocks[..chained]
            .iter()
            .chain([&anchors.directory])
            .for_each(|&at| survey.hold(at, Holder::Directory));
        let mut raws = Vec::new();
        for (number, &at) in blocks.iter().enumerate() {
            for entry in entries_of(at, self.block(at)?).filter(|entry| !entry.is_scratched()) {
                let plausible = entry.type_byte & 0xb8 == CLOSED
                    && entry.file_type().is_some()
                    && self.sector(entry.first).is_some()
                    && survey.holder(entry.first).is_none();
                if number < chained || plausible && self.chain(entry.first)?.fault.is_none() {
                    raws.push(entry.raw);
                    survey.claim(entry)?;
                }
            }
        }
        Ok(raws)
    }

    /// Entries for the whole chains that nothing holds or links to.
    fn orphans(&self, survey: &mut Survey) -> Result<Vec<Raw>> {
        let lengths = self.chain_lengths(survey);
        let linked: HashSet<Location> = lengths
            .keys()
            .filter_map(|&at| Some(Location::read(self.block(at).ok()?, 0)))
            .collect();
        let mut candidates = Vec::new();
        for (&first, &length) in lengths.iter().filter(|(at, _)| !linked.contains(at)) {
            candidates.push((self.guess_entry(first)?, length));
        }
        // Side sectors claim their data. Of chains that merge, the longest is kept.
        candidates.sort_by_key(|(raw, length)| (raw[SIDE] == 0, Reverse(*length), *raw));
        let mut raws = Vec::new();
        for (mut raw, _) in candidates {
            survey.breaks.clear();
            let blocks = survey.claim(Entry::new(Slot { block: END, index: 0 }, raw))?;
            if survey.breaks.is_empty() {
                entry::set_blocks(&mut raw, blocks.len());
                raws.push(raw);
            } else {
                blocks.into_iter().for_each(|at| survey.hold(at, Holder::Directory));
            }
        }
        // DOS starts each file as near the directory as it can.
        let middle = self.geometry().directory_track();
        raws.sort_by_key(|raw| {
            (raw[entry::FIRST].abs_diff(middle), Location::read(raw, entry::FIRST))
        });
        Ok(raws)
    }

    /// For each free block from which good, free blocks lead to a proper end, how many.
    fn chain_lengths(&self, survey: &Survey) -> HashMap<Location, usize> {
        let middle = self.geometry().directory_track();
        let mut before = HashMap::<Location, Vec<Location>>::new();
        let mut open = Vec::new();
        for at in self.geometry().locations().filter(|&at| survey.holder(at).is_none()) {
            match self.block(at) {
                _ if at.track == 0 || at.track == middle => {}
                Ok([0, 0 | 1, ..]) | Err(_) => {}
                Ok([0, ..]) => open.push((at, 1)),
                Ok(block) => before.entry(Location::read(block, 0)).or_default().push(at),
            }
        }
        let mut lengths = HashMap::new();
        while let Some((at, length)) = open.pop() {
            lengths.insert(at, length);
            open.extend(
                before.remove(&at).into_iter().flatten().map(|earlier| (earlier, length + 1)),
            );
        }
        lengths
    }

    fn guess_entry(&self, start: Location) -> Result<Raw> {
        let named = |first: Location, file_type: FileType| {
            let name = format!("FILE {}-{}", first.track, first.sector);
            entry::raw(name.as_bytes(), CLOSED | file_type as u8, first, 1)
        };
        let block = self.block(start)?;
        let side = if block[2] == SUPER_MARK { Location::read(block, 0) } else { start };
        // The first side sector has number 0, and lists itself.
        if let Ok(side) = self.block(side).map(|block| (side, block))
            && side.1[2] == 0
            && Location::read(side.1, 4) == side.0
        {
            let mut raw = named(Location::read(side.1, LIST), FileType::Rel)?;
            start.write(&mut raw, SIDE);
            raw[RECORD_LENGTH] = side.1[3];
            return Ok(raw);
        }
        let is_text = payload(block).iter().all(|byte| matches!(byte, 13 | 32..=127 | 160..=223));
        named(start, if is_text { FileType::Seq } else { FileType::Prg })
    }
}
