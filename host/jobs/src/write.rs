//! Writing and erasing: a diskette, or an image in its place.

use std::iter::repeat;
use std::path::{Path, PathBuf};

use halftrack_apple::Encoding;
use halftrack_disk::fs::{Geometry, Location, Volume};
use halftrack_disk::{DosError, HalfTrack, RawDisk, Sector, Side, Status, TrackNo};
use halftrack_drive::WriteOptions;
use serde::Serialize;

use crate::connection::Connection;
use crate::disk::places::sides;
use crate::disk::{
    AppleDisk, CommodoreDisk, Decoding, Destination, Disk, DiskError, DiskFile, DiskKind,
    ImageFormat, Notes, Tracks, gathered,
};
use crate::read::Imaged;
use crate::storage::{self, Access, Roles};
use crate::whole_disk::{WritePlan, Written};
use crate::{Context, Error, Outcome, Refusal, Result, Verdict};

/// What a sector reads as where nothing is recorded.
fn erased() -> Sector {
    Sector::new([0; 256], Status::Bad(DosError::NoSync))
}

#[derive(Clone, Debug)]
pub struct Options {
    pub input: PathBuf,
    /// Those of them that the image lacks are erased.
    pub tracks: Tracks,
    /// Whether to erase between the tracks too.
    pub half_tracks: bool,
    /// Whether to turn the tracks against each other as the image has them. By default that
    /// is done for an image of tracks.
    pub align: Option<bool>,
    /// Whether to keep a duplicator's gaps to the bit over the serial cable, which is slow.
    pub exact_gaps: bool,
    pub verify: bool,
}

/// A disk that has been put on a diskette, or in an image.
#[derive(Serialize)]
#[serde(untagged)]
pub enum Stored {
    Diskette {
        #[serde(flatten)]
        written: Written,
        #[serde(flatten)]
        notes: Notes,
    },
    /// DOS has formatted the diskette by itself.
    FormattedByDos(Written),
    Image {
        #[serde(flatten)]
        imaged: Box<Imaged>,
        #[serde(skip)]
        is_flawed: bool,
    },
}

impl Outcome for Stored {
    fn verdict(&self) -> Verdict {
        Verdict::flawed_if(match self {
            Self::Diskette { written, .. } | Self::FormattedByDos(written) => written.is_flawed(),
            Self::Image { is_flawed, .. } => *is_flawed,
        })
    }
}

/// Writes an image to the diskette, or into the context's image.
pub async fn write(options: &Options, context: &Context) -> Result<Stored> {
    let files = if context.image.is_some() { Roles::default() } else { context.files() };
    files.reading([&options.input]).writing(&context.image).keep_apart()?;
    // The user is to know of a shift before agreeing. A whole image keeps it.
    let mut notes = Notes::default();
    let file = notes.load_and_tell(&options.input, context)?;
    let is_incomplete = file.is_incomplete && !options.tracks.is_partial();
    let (left_out, disk) =
        (if options.tracks.is_partial() { vec![] } else { file.left_out().to_vec() }, file.disk);
    notes.warn_of_all(left_out.iter().map(|it| format!("this is not written: {it}")));
    if disk.kind().gcr_sides() == 0 && (options.half_tracks || options.align == Some(true)) {
        return Err(Error::usage("--halftracks and --align are for a 1541's or 1571's diskette"));
    }
    let mut how = WriteOptions::default();
    (how.verify, how.exact_gaps) = (options.verify, options.exact_gaps);
    how.erase_half_tracks = options.half_tracks;
    how.align = options.align.unwrap_or(disk.has_tracks());
    let mut stored = store(disk, options.tracks, how, "overwrites", notes, context).await?;
    match &mut stored {
        Stored::Diskette { written, .. } if is_incomplete || !left_out.is_empty() => {
            (written.verified, written.has_unwritable) = (false, true);
        }
        Stored::Image { is_flawed, .. } => *is_flawed |= is_incomplete,
        _ => {}
    }
    Ok(stored)
}

/// Leaves nothing on the tracks and between them. `two_sided` takes both sides in a 1571.
pub async fn erase(
    tracks: Tracks,
    two_sided: bool,
    verify: bool,
    context: &Context,
) -> Result<Stored> {
    let format = context.image.as_deref().map(format_of_image).transpose()?;
    let kind = format.map(ImageFormat::kind).unwrap_or(Geometry::D64.into());
    let sides = if two_sided { 2 } else { kind.gcr_sides() };
    let blank = match kind {
        _ if sides > 0 => CommodoreDisk::of_tracks(vec![RawDisk::default(); sides]).into(),
        DiskKind::Commodore(geometry) => {
            CommodoreDisk::of_sectors(Volume::from_sectors(geometry, repeat(erased()))).into()
        }
        DiskKind::Apple => {
            use halftrack_apple::{Disk, Flaw, Sector, Status};
            let erased = |_| Sector { data: [0; 256], status: Status::Bad(Flaw::NoTrack) };
            let old = context.image.as_deref().and_then(|path| DiskFile::load(path).ok());
            let own = old.and_then(|it| Some(it.disk.apple()?.sectors.encoding()));
            let encoding = own.filter(|_| tracks.is_partial()).unwrap_or(apple_encoding(format));
            let sectors = Disk::new(encoding, 0, erased);
            AppleDisk { sectors, tracks: Some(Default::default()) }.into()
        }
    };
    let mut how = WriteOptions::default();
    (how.verify, how.erase_half_tracks) = (verify, true);
    store(blank, tracks, how, "erases", Notes::default(), context).await
}

/// The format of an image that is to be replaced. Its content says whose a .nib is, and which
/// hard disk a .d90's.
pub(crate) fn format_of_image(path: &Path) -> Result<ImageFormat> {
    let destination = Destination::claim(path, true)?;
    let Ok(kind) = DiskFile::load(path).map(|file| file.disk.kind()) else {
        return Ok(destination.format());
    };
    Ok(match (destination.format_for(kind), kind) {
        (Ok(ImageFormat::Sectors(_)), DiskKind::Commodore(own)) => ImageFormat::Sectors(own),
        (format, _) => format.unwrap_or(destination.format()),
    })
}

/// The recording that an empty Apple image of this format gets.
pub(crate) fn apple_encoding(format: Option<ImageFormat>) -> Encoding {
    match format {
        Some(ImageFormat::Apple(halftrack_apple::Format::D13)) => Encoding::FiveAndThree,
        _ => Encoding::SixAndTwo,
    }
}

/// Asks, and then writes to the diskette or to the context's image. `verb` is what the user is
/// told will happen to that.
pub(crate) async fn store(
    disk: Disk,
    tracks: Tracks,
    options: WriteOptions,
    verb: &str,
    mut notes: Notes,
    context: &Context,
) -> Result<Stored> {
    context.refuse_directory()?;
    tracks.check(disk.kind())?;
    if let Some(path) = &context.image {
        return to_image(path, disk, tracks, verb, notes, context).await;
    }
    let disk = disk.commodore().ok_or(Refusal::AppleIsOnlyRead)?;
    let plan = WritePlan { disk, tracks, options, verb: Some(verb) };
    let written =
        plan.run(Connection::open(context).await?, context.unit, &mut notes, context).await?;
    Ok(Stored::Diskette { written, notes })
}

/// Treats an image as the diskette: the chosen tracks are replaced, and the rest kept.
async fn to_image(
    path: &Path,
    mut disk: Disk,
    tracks: Tracks,
    verb: &str,
    notes: Notes,
    context: &Context,
) -> Result<Stored> {
    let mut destination = Destination::claim_to_edit(path)?;
    let _locked = storage::lock(path, Access::Change, context).await?;

    destination.format_for(disk.kind())?;
    if path.exists() {
        context.confirm(&format!("This {verb} {}", context.target())).await?;
    }
    if path.exists() && tracks.is_partial() {
        let old = DiskFile::open(path, Decoding::Tracks, context)?;
        destination = destination.over_part_of(&old)?;
        if old.has_more_than_its_tracks() && !context.insist {
            return Err(DiskError::WouldBeRemade(path.into()).into());
        }
        let raw = destination.format().is_raw();
        let is_alike = disk.kind().has_layout_of(old.disk.kind());
        disk = match (&disk, &old.disk) {
            (Disk::Apple(new), Disk::Apple(old))
                if new.sectors.encoding() == old.sectors.encoding() =>
            {
                tracks.of_apple_disks(new, old).into()
            }
            (Disk::Apple(new), Disk::Apple(old)) => {
                let [new, old] = [new, old].map(|it| it.sectors.encoding());
                let what = format!("a {new} disk's tracks do not go among those of a {old} one");
                return Err(Error::usage(what));
            }
            (Disk::Commodore(new), Disk::Commodore(old)) if is_alike && raw => {
                let all = sides(new.aligned().surfaces()).zip(old.surfaces());
                let all = all.map(|((side, new), old)| among(&new, &old, side, tracks));
                let away = |track: TrackNo| DiskError::ShiftedAway(path.into(), track.get());
                CommodoreDisk::of_tracks(all.collect::<Result<_, _>>().map_err(away)?).into()
            }
            (Disk::Commodore(new), Disk::Commodore(old)) if is_alike => {
                overlaid(&new.aligned(), old, tracks).into()
            }
            _ => return Err(DiskError::OtherKind(path.into(), disk.kind()).into()),
        };
    } else if let Ok(old) = DiskFile::load(path) {
        destination = destination.over(old);
    }
    if let Some(what) = destination.drops(&disk)? {
        context.warn(format_args!("{} loses its {what}", path.display()));
    }
    let mut imaged = Box::new(Imaged::save(disk, &destination, notes)?);
    // A 1541's errors are the source's own and were asked for. Those of other disks are listed.
    let is_1541 = imaged.disk.kind().gcr_sides() == 1;
    let is_flawed = !imaged.notes.warnings.is_empty() || !is_1541 && imaged.sectors.has_errors();
    imaged.sectors.errors.retain(|_| !is_1541);
    Ok(Stored::Image { imaged, is_flawed })
}

/// A side with the `tracks` of `new` where `old` has its own, and the others as they lie. The
/// error is a track for which that leaves no place.
fn among(new: &RawDisk, old: &RawDisk, side: Side, tracks: Tracks) -> Result<RawDisk, TrackNo> {
    let (shift, chosen) = (old.map(|it| side.to_first(it)).shift(), tracks.of_side_or_all());
    let home = |number: TrackNo| match &shift {
        Some(shift) => shift.position(number).or(HalfTrack::from(number).step(shift.half_steps)),
        None => Some(number.into()),
    };
    let all = || TrackNo::FIRST.through(TrackNo::LAST);
    let taken: Vec<_> = all().filter(|it| !chosen.contains(it)).filter_map(home).collect();
    let place = |at: HalfTrack| {
        home(at.track())?.step(at.whole().is_none().into()).filter(|it| !taken.contains(it))
    };
    let positions = all().filter(|it| chosen.contains(it)).map(HalfTrack::from);
    let cleared: Vec<_> =
        positions.flat_map(|it| [Some(it), it.step(1)]).filter_map(|it| place(it?)).collect();
    let mut side = gathered(old.tracks().filter(|it| !cleared.contains(&it.0)));
    for (at, track) in new.tracks().filter(|it| chosen.contains(&it.0.track())) {
        match (place(at), at.whole()) {
            (Some(place), _) => side.insert(place, track.clone()),
            (None, Some(number)) if track.has_flux() => return Err(number),
            (None, _) => {}
        }
    }
    Ok(side)
}

/// The sectors on the `tracks` of `new`, and the others of `old`.
fn overlaid(new: &CommodoreDisk, old: &CommodoreDisk, tracks: Tracks) -> CommodoreDisk {
    let is_chosen = |at: Location| tracks.cover(new.geometry().into(), at);
    let grows =
        new.geometry().locations().any(|at| is_chosen(at) && old.volume.sector(at).is_none());
    let geometry = if grows { new.geometry() } else { old.geometry() };
    let sector = |at| if is_chosen(at) { new } else { old }.volume.sector(at).cloned();
    let sectors = geometry.locations().map(|at| sector(at).unwrap_or_else(erased));
    CommodoreDisk::of_sectors(Volume::from_sectors(geometry, sectors))
}
