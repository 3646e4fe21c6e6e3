//! What the commands that write have in common.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use halftrack_disk::{
    Difference, Format, HalfTrack, Image, RawDisk, SectorDisk, Status, Track, TrackNo,
};
use halftrack_drive::{Limit, Progress, WriteOptions, Written};
use serde_json::{Value, json};

use crate::args::Global;
use crate::confirm::{confirm, target};
use crate::connection::Connection;
use crate::files::Destination;
use crate::meter::Meter;
use crate::report::{Report, count, note, ranges};
use crate::sectors;

#[derive(clap::Args)]
pub struct Flags {
    /// Do not read the tracks back
    #[arg(long)]
    no_verify: bool,
}

impl Flags {
    pub fn options(&self) -> WriteOptions {
        let mut options = WriteOptions::default();
        options.verify = !self.no_verify;
        options
    }
}

/// Asks, and then writes to the diskette or to the image that `--image` names.
/// `verb` is what the user is told will happen to that.
pub async fn store(
    global: &Global,
    verb: &str,
    image: &Image,
    options: &WriteOptions,
) -> Result<Report> {
    let action = format!("This {verb} {}", target(global));
    if let Some(path) = &global.image {
        if path.exists() {
            confirm(global, &action).await?;
        }
        return to_image(path, image, options);
    }
    let connection = Connection::open(global).await?;
    let mut report = Report::default();
    if let Image::Sectors(disk) = image {
        for loss in sectors::unrecordable(&within(disk, options)) {
            note(format_args!("warning: {loss}; only a D64's error bytes can keep that"));
            report.warning(loss);
            report.flawed = true;
        }
    }
    confirm(global, &action).await?;
    to_diskette(connection, global.unit, &image.raw(), options, &mut report).await?;
    Ok(report)
}

/// Writes without asking, and adds how it went to a report.
pub async fn to_diskette(
    connection: Connection<'_>,
    unit: u8,
    disk: &RawDisk,
    options: &WriteOptions,
    report: &mut Report,
) -> Result<()> {
    let mut watch = Watch::default();
    let job = async |link: &mut Connection<'_>| {
        Ok(link.unit(unit).write(disk, options, |progress| watch.show(progress)).await?)
    };
    let result = connection.run(job).await;
    let (written, timing) = watch.explain(result)?;
    describe(report, &written, options, timing.total().as_secs_f64());
    Ok(())
}

/// Shows a write's progress, and remembers how far it got.
pub struct Watch {
    meter: Meter,
    /// None until writing has begun.
    finished: Option<Vec<HalfTrack>>,
}

impl Default for Watch {
    fn default() -> Self {
        Self { meter: Meter::new("Writing"), finished: None }
    }
}

impl Watch {
    pub fn show(&mut self, progress: Progress<'_>) {
        self.meter.show(progress);
        match progress {
            Progress::Fitted { rpm, limits } => {
                self.finished = Some(Vec::new());
                if let Some(rpm) = rpm {
                    self.meter.say(format_args!("The drive turns at {rpm:.1} rpm."));
                }
                for limit in described(limits) {
                    self.meter.say(format_args!("warning: {limit}"));
                }
            }
            Progress::Track { position, .. } => {
                self.finished.get_or_insert_default().push(position)
            }
            _ => {}
        }
    }

    /// Adds to an error what has become of the diskette.
    pub fn explain<T>(self, result: Result<T>) -> Result<T> {
        let Some(mut finished) = self.finished else { return result };
        finished.sort_unstable();
        finished.dedup();
        result.with_context(|| match finished.is_empty() {
            true => "the diskette is partly overwritten, and no track is finished".to_owned(),
            false => {
                format!("the diskette is only partly written (finished: {})", positions(&finished))
            }
        })
    }
}

pub fn describe(report: &mut Report, written: &Written, options: &WriteOptions, seconds: f64) {
    let tracks = count(written.positions.len(), "track");
    let verified = if options.verify && written.failures.is_empty() { " and verified" } else { "" };
    let speed = written.rpm.map(|rpm| format!(", at {rpm:.1} rpm")).unwrap_or_default();
    report.line(format_args!("Wrote{verified} {tracks} in {seconds:.1} s{speed}."));
    report.field("transfer", written.transfer.map(|transfer| transfer.to_string()));
    for limit in described(&written.limits) {
        report.warning(limit);
    }
    report.flawed |= written.limits.iter().any(|limit| limit.1.is_loss());
    differences(report, &written.failures);
    report.field("drive_seconds", seconds);
    report.field("rpm", written.rpm.map(|rpm| (rpm * 100.0).round() / 100.0));
}

/// Reports where a copy differs, as error 25.
pub fn differences(report: &mut Report, differences: &[Difference]) {
    let mut errors = Vec::new();
    for Difference { position, sectors, .. } in differences {
        let track: Value = match position.whole() {
            Some(number) => number.get().into(),
            None => (f64::from(position.get()) / 2.0).into(),
        };
        let entry = |sector: Option<u8>| json!({ "track": track, "sector": sector, "code": 25 });
        if sectors.is_empty() {
            report.line(format_args!("  25 track {position} differs, outside any sector"));
            errors.push(entry(None));
        } else {
            let list = ranges(sectors.iter().copied());
            let plural = if sectors.len() == 1 { "" } else { "s" };
            report.line(format_args!("  25 track {position} differs in sector{plural} {list}"));
            errors.extend(sectors.iter().map(|&sector| entry(Some(sector))));
        }
    }
    report.flawed |= !errors.is_empty();
    report.field("errors", errors);
}

fn described(limits: &[(HalfTrack, Limit)]) -> Vec<String> {
    let mut groups = BTreeMap::<String, Vec<HalfTrack>>::new();
    for (position, limit) in limits {
        groups.entry(limit.to_string()).or_default().push(*position);
    }
    groups.into_iter().map(|(limit, places)| format!("{}: {limit}", positions(&places))).collect()
}

/// "tracks 1-17, 20 and 20.5".
pub fn positions(all: &[HalfTrack]) -> String {
    let whole = ranges(all.iter().filter_map(|position| Some(position.whole()?.get())));
    let halves = all.iter().filter(|position| position.whole().is_none()).map(HalfTrack::to_string);
    let list: Vec<String> =
        [whole].into_iter().chain(halves).filter(|part| !part.is_empty()).collect();
    format!("track{} {}", if all.len() == 1 { "" } else { "s" }, list.join(", "))
}

fn is_chosen(options: &WriteOptions, number: TrackNo) -> bool {
    options.tracks.as_ref().is_none_or(|range| range.contains(&number))
}

/// The tracks of a disk that are to be written.
fn within(disk: &SectorDisk, options: &WriteOptions) -> SectorDisk {
    let mut part = disk.clone();
    for number in disk.tracks().filter(|&number| !is_chosen(options, number)) {
        for sector in number.addresses() {
            if let Some(sector) = part.sector_mut(sector) {
                sector.status = Status::Good;
            }
        }
    }
    part
}

/// Treats an image as the diskette: the chosen tracks are replaced, and the rest kept.
fn to_image(path: &Path, source: &Image, options: &WriteOptions) -> Result<Report> {
    let mut destination = Destination::claim(path, true)?;
    let old =
        if path.exists() && options.tracks.is_some() { Some(Image::load(path)?) } else { None };
    let image = match old {
        None => source.clone(),
        Some((old, format)) => {
            destination.format = format;
            merged(&old, source, format, options)
        }
    };
    let mut report = crate::commands::convert::store(&image, &destination)?;
    // The errors are the source's own, and were asked for.
    report.flawed = report.has_warnings();
    differences(&mut report, &[]);
    Ok(report)
}

fn merged(old: &Image, new: &Image, format: Format, options: &WriteOptions) -> Image {
    if format.is_raw() {
        let mut disk = RawDisk::default();
        for (image, chosen) in [(old, false), (new, true)] {
            for (position, track) in image.raw().tracks() {
                if is_chosen(options, position.track()) == chosen {
                    disk.insert(position, track.clone());
                }
            }
        }
        return Image::Raw(disk);
    }
    let (old, new) = (old.sectors(), new.sectors());
    let reach = old.tracks().chain(new.tracks().filter(|&number| is_chosen(options, number))).max();
    let mut disk = SectorDisk::not_read(reach.unwrap_or(TrackNo::FIRST));
    for number in disk.tracks() {
        let sectors =
            if is_chosen(options, number) { new.track(number) } else { old.track(number) };
        let erased = || Track::new(Vec::new(), number.density()).decode(number, None);
        disk.set_track(number, if sectors.is_empty() { erased() } else { sectors.to_vec() });
    }
    Image::Sectors(disk)
}
