//! `halftrack verify`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::Result;
use halftrack_disk::{
    Difference, HalfTrack, Image, RawDisk, Sector, SectorDisk, Status, Track, TrackNo,
};
use halftrack_drive::ReadOptions;

use super::read;
use crate::args::{self, Global};
use crate::connection::Connection;
use crate::report::{Report, count};
use crate::{files, other_disks, sectors, writing};

#[derive(clap::Args)]
pub struct Args {
    /// A D64 is compared by its sectors, and a raw image by its bits
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Such as 1-35 [default: those of the image, up to 40]
    #[arg(long, value_name = "A-B", value_parser = args::tracks)]
    tracks: Option<RangeInclusive<TrackNo>>,
}

pub async fn run(args: Args, global: &Global) -> Result<Report> {
    if let Some(file) = other_disks::load(&args.input) {
        other_disks::refuse_options(args.tracks.is_some())?;
        return other_disks::verify(&file.volume, &args.input, global).await;
    }
    let original = files::load(&args.input)?;
    let surface = original.raw();
    let own = |position: &HalfTrack| surface.has_own_recording(*position);
    let recorded: Vec<HalfTrack> = surface.tracks().map(|track| track.0).filter(own).collect();
    let last = recorded.last().map_or(TrackNo::FIRST, |position| position.track());
    let reach = if global.image.is_some() { TrackNo::LAST } else { TrackNo::LAST_SAFE };
    let range =
        args.tracks.clone().unwrap_or(TrackNo::FIRST..=last.clamp(TrackNo::LAST_STANDARD, reach));

    let mut report = Report::default();
    let (tracks, read) = match &global.image {
        Some(path) => {
            let copy = files::load(path)?;
            (copy.raw().into_owned(), copy.sectors().into_owned())
        }
        None => {
            let mut options = ReadOptions::default();
            options.tracks = Some(range.clone());
            options.raw = matches!(original, Image::Raw(_));
            options.half_tracks =
                options.raw && recorded.iter().any(|position| position.whole().is_none());
            let (dump, timing) = read::archive(Connection::open(global).await?, &options).await?;
            report.field("drive_seconds", timing.total().as_secs_f64());
            (dump.tracks, dump.sectors)
        }
    };
    let numbers = range.start().through(*range.end());
    let (compared, differences): (usize, Vec<Difference>) = match &original {
        Image::Sectors(disk) => (numbers.clone().count(), by_sectors(disk, &read, numbers)),
        Image::Raw(disk) => {
            let halves = recorded.iter().copied().filter(|it| {
                it.whole().is_none() && it.track() < *range.end() && it.track() >= *range.start()
            });
            let mut positions: Vec<HalfTrack> =
                numbers.map(HalfTrack::from).chain(halves).collect();
            positions.sort_unstable();
            (positions.len(), by_tracks(disk, &tracks, &positions))
        }
    };
    report.line(match differences.len() {
        0 => format!("No difference in {}.", count(compared, "track")),
        differing => format!("Differences in {differing} of {}:", count(compared, "track")),
    });
    writing::differences(&mut report, &differences);
    if args.tracks.is_none() && last > reach {
        report.warning(format_args!(
            "tracks beyond {reach} are compared only if --tracks asks for them"
        ));
    }
    if let (Image::Sectors(disk), None) = (&original, &global.image) {
        sectors::unrecordable(disk).into_iter().for_each(|loss| report.warning(loss));
    }
    Ok(report)
}

/// An error that no surface can have is taken as found if the sector reads as
/// `write` leaves it.
fn by_sectors(
    original: &SectorDisk,
    copy: &SectorDisk,
    numbers: impl Iterator<Item = TrackNo>,
) -> Vec<Difference> {
    let mut original = original.clone();
    for (address, _, written) in original.unrecordable() {
        if let Some(sector) = original.sector_mut(address)
            && copy.sector(address).is_some_and(|copy| copy.status == written)
        {
            sector.status = written;
        }
    }
    let compare = |number: TrackNo| {
        let absent = vec![Sector::new([0; 256], Status::NotRead); number.sectors().into()];
        let copy =
            Some(copy.track(number)).filter(|sectors| !sectors.is_empty()).unwrap_or(&absent);
        Difference::of_sectors(number.into(), original.track(number), copy)
    };
    numbers.filter_map(compare).collect()
}

fn by_tracks(original: &RawDisk, copy: &RawDisk, positions: &[HalfTrack]) -> Vec<Difference> {
    let compare = |&position: &HalfTrack| {
        let blank = Track::new(Vec::new(), position.track().density());
        let [original, copy] = [original, copy].map(|disk| disk.track(position).unwrap_or(&blank));
        Difference::of_tracks(position, original, copy)
    };
    positions.iter().filter_map(compare).collect()
}
