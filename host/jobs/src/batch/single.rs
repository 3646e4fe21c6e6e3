//! One side at a time, for a front end whose user says what is in the drive. It is numbered and
//! stored as in a batch, and its read can be carried on.

use std::fs;
use std::path::{Path, PathBuf};

use halftrack_drive::{CaptureFile, ReadOptions};
use serde::Serialize;

use super::blank::{finds_nothing, is_blank};
use super::folder::{BatchFolder, Reading};
use super::plan::{Due, Plan};
use super::{Fate, Numbering, Options};
use crate::collection::note::{Changes, revise};
use crate::collection::recording::Equipment;
use crate::collection::{CollectionError, Details, Holds, SET_ASIDE, Side, inventory, record_path};
use crate::connection::Connection;
use crate::disk::Tracks;
use crate::whole_disk::{CaptureOptions, IfApple, OpenCaptures, ReadPlan, Route, Wanted};
use crate::{Context, Error, HostPath, Outcome, Result, Verdict, storage};

/// How many more rereads each further try allows.
const MORE_REREADS: u8 = 20;

/// What is in the drive. A side that has been read is named by any of its files.
#[derive(Clone, Copy, Debug)]
pub enum Inserted<'a> {
    /// The front of a diskette that the collection lacks.
    New,
    /// The other side of this one.
    BackOf(&'a Path),
    /// This side, for more readings of its bad sectors.
    Again(&'a Path),
}

#[derive(Default, Serialize)]
pub struct SideRead {
    /// None if nothing is recorded on it. Nothing is stored then.
    pub image: Option<HostPath>,
    pub number: Option<String>,
    pub side: u8,
    /// The disk's own.
    pub name: Option<String>,
    /// Those that no protection explains.
    pub sectors_bad: usize,
    pub sectors_recovered: usize,
    pub shedding: bool,
    pub duplicate_of: Option<String>,
    pub protections: Vec<String>,
    pub files: Vec<HostPath>,
    pub warnings: Vec<String>,
}

impl Outcome for SideRead {
    fn verdict(&self) -> Verdict {
        Verdict::flawed_if(self.sectors_bad > 0)
    }
}

/// The captures of a read that was broken off, unless a side has been stored since.
pub fn unfinished(folder: &Path) -> Option<PathBuf> {
    let written =
        |path: &Path| path.symlink_metadata().ok().filter(|it| it.is_file())?.modified().ok();
    let is_one = |it: &fs::DirEntry| it.file_name().to_string_lossy().starts_with("unfinished-");
    let all = fs::read_dir(folder.join(SET_ASIDE)).ok()?.flatten().filter(is_one);
    let (time, path) = all.filter_map(|it| Some((written(&it.path())?, it.path()))).max()?;
    (Some(time) > written(&folder.join(inventory::NAME))).then_some(path)
}

/// Reads the side in the drive into `folder`, or beside the side that it belongs to. With
/// `resume` it carries on from the [`unfinished`] read, and refuses any other diskette.
pub async fn read_side(
    folder: &Path,
    inserted: Inserted<'_>,
    details: &Details,
    resume: bool,
    context: &Context,
) -> Result<SideRead> {
    details.check()?;
    let known = match inserted {
        Inserted::New => None,
        Inserted::BackOf(file) | Inserted::Again(file) => Some(
            Side::load(&record_path(file), &mut Vec::new())
                .ok_or_else(|| CollectionError::NoRecord(record_path(file)))?,
        ),
    };
    let options = options(known.as_ref().map_or(folder, Side::folder));
    let link = Connection::open(context).await?;
    let mut folder = BatchFolder::open(&options, context)?;
    let due = due(inserted, known.as_ref(), details, &folder, &options, context)?;

    let mut plan = ReadPlan::new(Wanted::Inserted, IfApple::Read, options.tracks);
    plan.options.raw = true;
    let earlier = match &due.replaces {
        Some(side) => {
            plan.options.rereads = rereads_of(side).saturating_add(MORE_REREADS);
            copy_of_captures(side)?
        }
        None => unfinished(&options.folder).filter(|_| resume),
    };
    let carried = earlier.map(|path| {
        let captures = CaptureOptions { resume: true, path: Some(path), discard: false };
        captures.open(&options.folder, context)
    });
    let mut captures =
        carried.transpose()?.flatten().map_or_else(|| folder.start_captures(), Ok)?;
    let file: &mut CaptureFile = &mut captures.file;
    let job = async |link: &mut Connection| {
        let equipment = Equipment::of(link, context.unit).await?;
        // Asking a 1541 for its model again would make the read differ from a plain one.
        if Route::has_one_way(&equipment.drive.model, context) {
            plan.wanted = Wanted::By(Route::OneSide);
        }
        link.bridge.take_timing();
        Ok((plan.read(link, context.unit, Some(file), context).await, equipment))
    };
    let result = link.run(job).await;
    let kept = captures.finish(context);
    let (read, equipment) = result?.0;
    let mut outcome = SideRead { side: due.identity.side, ..SideRead::default() };
    let read = match read {
        Ok(read) if !is_blank(&read) => read.with_best_sectors(),
        Err(error) if due.replaces.is_some() || resume || !finds_nothing(&error) => {
            return Err(error);
        }
        _ => {
            kept.filter(|_| due.replaces.is_none() && !resume).map(fs::remove_file).transpose()?;
            return Ok(outcome);
        }
    };

    let reading =
        Reading { read: &read, plan: &plan, equipment: &equipment, captures: kept.as_deref() };
    let (fate, side) = folder.store(&due, &reading, context)?;
    if let (Inserted::BackOf(_), Some(front)) = (inserted, &known) {
        let mut changes = Changes { details: details.clone(), ..Changes::default() };
        changes.details.flippy = Some(true);
        revise(&front.path, &changes)?;
    }
    if let Err(error) = folder.close() {
        outcome.warnings.push(format!("the inventory lacks this diskette: {}", error.in_full()));
    }
    if let Fate::Read(it) = fate {
        let left_out = "the disk has two sides, and side 2 is left out; a 1571 reads both";
        outcome.warnings.extend(it.side_2_left_out.then(|| left_out.into()));
        (outcome.sectors_bad, outcome.sectors_recovered) =
            (it.unexplained.min(it.troubled), it.quality.sectors_recovered);
        (outcome.shedding, outcome.duplicate_of) = (it.shedding, it.duplicate_of);
        outcome.protections = it.scheme_names;
    }
    Ok(SideRead {
        image: side.image().map(HostPath),
        number: due.name,
        name: side.record.directory.as_ref().map(|it| it.name.clone()),
        files: side.record.files.iter().map(|it| HostPath(side.file(&it.name))).collect(),
        ..outcome
    })
}

fn options(folder: &Path) -> Options {
    Options {
        folder: folder.into(),
        also: Vec::new(),
        all_bridges: false,
        count: Some(1),
        tracks: Tracks::default(),
        half_tracks: false,
        rereads: ReadOptions::default().rereads,
        keep_raw: true,
        numbering: Some(Numbering::default()),
        list: None,
        ask: false,
        flippy: false,
        redo: Vec::new(),
        skip: Vec::new(),
    }
}

fn due(
    inserted: Inserted<'_>,
    known: Option<&Side>,
    details: &Details,
    folder: &BatchFolder,
    options: &Options,
    context: &Context,
) -> Result<Due> {
    let name = |side: &Side| side.record.description.number.clone().unwrap_or_else(|| side.stem());
    let due = match (inserted, known) {
        (Inserted::BackOf(_), Some(front)) => {
            let mut front = front.clone();
            (front.record.description.flippy, front.record.holds) = (true, Holds::Image);
            Due::back_of(&front, name(&front)).filter(|_| !folder.has_back_of(&front))
        }
        (_, Some(side)) => Some(Due::again(side, name(side))),
        // A batch would first ask for the backs that are missing.
        (_, None) => {
            let mut plan = Plan::new(options, &folder.sides, context)?.0;
            std::iter::from_fn(|| plan.next()).find(|due| !due.is_back())
        }
    };
    let mut due = due.ok_or_else(|| Error::usage("both sides of that diskette have been read"))?;
    if !due.is_back() {
        due.details = details.clone();
    }
    Ok(due)
}

/// How many rereads the last read of a side was allowed.
fn rereads_of(side: &Side) -> u8 {
    let stated = || {
        let record: serde_json::Value =
            serde_json::from_slice(&storage::read(&side.path).ok()?).ok()?;
        record["effort"]["rereads_allowed"].as_u64()?.try_into().ok()
    };
    stated().unwrap_or(ReadOptions::default().rereads)
}

/// A side's captures are added to in a copy, so that its record stays true if the read fails.
/// A copy that an earlier try has left has more than the original.
fn copy_of_captures(side: &Side) -> Result<Option<PathBuf>> {
    let is_it =
        |name: &str| Path::new(name).extension().is_some_and(|it| it == OpenCaptures::EXTENSION);
    let Some(own) = side.record.files.iter().find(|it| is_it(&it.name)) else { return Ok(None) };
    let original = side.file(&own.name);
    let name = format!(
        "reread-{:.16}.{}",
        own.sha256.replace(|it: char| !it.is_ascii_hexdigit(), ""),
        OpenCaptures::EXTENSION
    );
    let copy = side.folder().join(SET_ASIDE).join(name);
    match original.symlink_metadata() {
        _ if copy.exists() => {}
        Ok(it) if it.is_file() => {
            storage::save(
                &copy,
                &storage::read_within(&original, CaptureFile::SIZE_LIMIT)?,
                false,
            )?;
        }
        _ => return Ok(None),
    }
    Ok(Some(copy))
}
