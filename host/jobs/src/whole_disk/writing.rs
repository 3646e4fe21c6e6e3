//! The one write, for every kind of disk.

use halftrack_disk::fs::{Location, Volume};
use halftrack_disk::{Block, Change, Difference, DiskId, HalfTrack, Side, Status};
use halftrack_drive::{Drive, Limit, Progress, Transfer, WriteOptions};
use serde::{Serialize, Serializer};

use super::{Route, rounded};
use crate::connection::Connection;
use crate::disk::places::{TrackNumber, grouped, positions, sides};
use crate::disk::{CommodoreDisk, DiskError, Notes, Tracks, loss};
use crate::medium::{Diskette, Layouts};
use crate::outcome::as_optional_text;
use crate::words::count;
use crate::{Activity, Context, Explain, Meter, Refusal, Result};

/// DOS's error for a sector that does not read back as it was written.
const MISMATCH: u8 = 25;

/// What to write.
pub struct WritePlan<'a> {
    pub disk: &'a CommodoreDisk,
    pub tracks: Tracks,
    /// How tracks are written. `tracks` takes the place of their range.
    pub options: WriteOptions,
    /// What the user is asked to agree to, such as "overwrites", unless that has been done.
    pub verb: Option<&'a str>,
}

/// How a write went.
#[derive(Debug, Default, Serialize)]
pub struct Written {
    #[serde(serialize_with = "as_optional_text")]
    pub transfer: Option<Transfer>,
    /// Whether the copy was read back, and will do what the original does.
    pub verified: bool,
    pub changes: Vec<TrackChange>,
    #[serde(flatten)]
    pub differences: Differences,
    pub drive_seconds: f64,
    pub rpm: Option<f64>,
    /// How many tracks were written, on all sides.
    #[serde(skip)]
    pub tracks: usize,
    /// Whether the source has something that this drive cannot write at all.
    #[serde(skip)]
    pub has_unwritable: bool,
}

/// A way in which a track had to be written otherwise than its source has it.
#[derive(Debug, Serialize)]
pub struct TrackChange {
    pub track: TrackNumber,
    pub kind: &'static str,
    /// Whether a protection could tell.
    pub loss: bool,
    pub text: String,
}

/// Where a copy differs from its original.
#[derive(Debug, Default, Serialize)]
pub struct Differences {
    #[serde(rename = "errors", serialize_with = "as_errors")]
    pub tracks: Vec<TrackDifference>,
}

#[derive(Debug)]
pub struct TrackDifference {
    pub track: TrackNumber,
    pub sectors: Vec<u8>,
    /// What differs, if no sector does.
    pub changes: Vec<Change>,
}

/// Each sector that differs is an error 25. A difference outside any sector is one without.
fn as_errors<S: Serializer>(all: &[TrackDifference], serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Mismatch {
        track: TrackNumber,
        sector: Option<u8>,
        code: u8,
    }
    serializer.collect_seq(all.iter().flat_map(|it| {
        let sectors =
            it.sectors.iter().copied().map(Some).chain(it.sectors.is_empty().then_some(None));
        sectors.map(|sector| Mismatch { track: it.track, sector, code: MISMATCH })
    }))
}

impl Differences {
    pub(crate) fn add_tracks(&mut self, side: Side, all: Vec<Difference>) {
        for Difference { position, sectors, changes, .. } in all {
            let track = TrackNumber::on(side, position);
            self.tracks.push(TrackDifference { track, sectors, changes });
        }
    }

    pub(crate) fn add_sectors(&mut self, all: Vec<Location>) {
        for (track, mut sectors) in grouped(all.into_iter().map(|at| (at.sector, at.track))) {
            sectors.sort_unstable();
            let track = TrackNumber::whole(track);
            self.tracks.push(TrackDifference { track, sectors, changes: Vec::new() });
        }
    }
}

impl Written {
    /// Whether the tracks have kept all that a protection can measure.
    pub fn is_exact(&self) -> bool {
        self.changes.iter().all(|change| !change.loss)
    }

    pub(crate) fn is_flawed(&self) -> bool {
        self.has_unwritable || !self.is_exact() || !self.differences.tracks.is_empty()
    }
}

impl WritePlan<'_> {
    /// Writes to the diskette in a unit, as a job of its own.
    pub async fn run(
        &self,
        link: Connection,
        unit: u8,
        notes: &mut Notes,
        context: &Context,
    ) -> Result<Written> {
        let mut monitor = WriteMonitor::new(context);
        let job = async |link: &mut Connection| self.write(link, unit, &mut monitor, notes).await;
        let result = link.run(job).await;
        Ok(monitor.explain(result)?.0)
    }

    /// Says what will be lost, asks, and writes. The caller has the `monitor` explain a
    /// failure, which may be that the job was cancelled.
    pub async fn write(
        &self,
        link: &mut Connection,
        unit: u8,
        monitor: &mut WriteMonitor<'_>,
        notes: &mut Notes,
    ) -> Result<Written> {
        let (context, kind) = (monitor.context, self.disk.geometry().into());
        self.tracks.check(kind)?;
        let route = Route::for_kind(kind, &mut link.unit(unit), context).await?;
        let losses = match route {
            Route::Apple => return Err(Refusal::AppleIsOnlyRead.into()),
            Route::Blocks => self.prepare_blocks(link.unit(unit), context).await?,
            _ => loss::in_recording(self.disk, &self.tracks.of_side_or_all()),
        };
        losses.iter().for_each(|loss| context.warn(loss));
        if let Some(verb) = self.verb {
            let part = if route == Route::BothSides { "both sides of " } else { "" };
            context.confirm(&format!("This {verb} {part}{}", context.target())).await?;
            link.bridge.take_timing();
        }
        notes.warn_of_all(&losses);
        let mut written = match route {
            Route::Blocks => self.blocks(link.unit(unit), context).await?,
            _ => self.sides(link.unit(unit), monitor, notes).await?,
        };
        written.has_unwritable = !losses.is_empty();
        written.verified &= !written.is_flawed();
        written.drive_seconds = link.bridge.take_timing().total().as_secs_f64();
        Ok(written)
    }

    async fn sides(
        &self,
        mut drive: Drive<'_>,
        monitor: &mut WriteMonitor<'_>,
        notes: &mut Notes,
    ) -> Result<Written> {
        let (surfaces, mut options) = (self.disk.surfaces(), self.options.clone());
        options.tracks = self.tracks.of_side();
        let all: Vec<_> = match (surfaces[..].try_into(), surfaces.first()) {
            (Ok(both), _) => {
                let show = |side, progress: Progress<'_>| monitor.show(Some(side), progress);
                drive.write_sides(both, &options, show).await?.into()
            }
            (_, Some(only)) => {
                vec![drive.write(only, &options, |it| monitor.show(None, it)).await?]
            }
            (_, None) => Vec::new(),
        };
        let mut written = Written { verified: options.verify, ..Written::default() };
        let has_two = all.len() > 1;
        for (side, it) in sides(all) {
            let named = |line| if has_two { format!("{side}, {line}") } else { line };
            notes.warn_of_all(described(&it.limits).map(named));
            written.changes.extend(it.limits.iter().map(|&(position, limit)| TrackChange {
                track: TrackNumber::on(side, position),
                kind: limit.kind(),
                loss: limit.is_loss(),
                text: limit.to_string(),
            }));
            written.differences.add_tracks(side, it.failures);
            written.tracks += it.positions.len();
            written.transfer = it.transfer.or(written.transfer);
            written.rpm = rounded(it.rpm).or(written.rpm);
        }
        Ok(written)
    }

    /// Fails unless DOS can write the disk, and says what that loses.
    async fn prepare_blocks(&self, mut drive: Drive<'_>, context: &Context) -> Result<Vec<String>> {
        let (volume, geometry) = (&self.disk.volume, self.disk.geometry());
        let layouts = Layouts::of(&mut drive).await?;
        if let Some(mounted) = drive.mounted_image().await?.filter(|&it| it != geometry) {
            drive.close_buffer().await?;
            return Err(DiskError::OtherMounted(geometry, mounted).into());
        }
        if !layouts.kinds.contains(&geometry)
            || layouts.model.is_hard_disk()
                && layouts.inserted(&mut drive, context).await? != geometry
        {
            return Err(DiskError::OtherDrive(geometry, layouts.model).into());
        }
        if volume.sectors().all(|it| it.1.status != Status::Good) {
            return Err(halftrack_drive::Error::NeedsFastTransfer.into());
        }
        let chosen = volume.sectors().filter(|it| self.tracks.cover(geometry.into(), it.0));
        let bad = chosen.filter(|it| it.1.status != Status::Good).count();
        let mut losses = loss::through_dos(self.disk, &self.tracks.of_side_or_all());
        let sectors = count(bad, "bad sector");
        let who = if drive.moves_mfm().await? {
            "Halftrack writes no errors in a 1581"
        } else {
            "DOS cannot write errors"
        };
        losses.extend((bad > 0).then(|| format!("{who}, so {sectors} will read as good")));
        Ok(losses)
    }

    async fn blocks(&self, mut drive: Drive<'_>, context: &Context) -> Result<Written> {
        let (volume, geometry) = (&self.disk.volume, self.disk.geometry());
        let layouts = Layouts::of(&mut drive).await?;
        layouts.prepare(&mut drive, geometry).await?;
        let is_mfm = drive.moves_mfm().await?;
        // Formatting a hard disk is slow, and needed only if DOS cannot use it.
        if !self.tracks.is_partial()
            && !is_mfm
            && (!layouts.model.is_hard_disk() || drive.initialise().await?.is_error())
        {
            let id = volume.directory().map_or(DiskId(*b"00"), |directory| directory.id);
            drive.format(b"HALFTRACK", id).await?;
        }
        // The directory's track goes last, so that a broken-off copy does not look whole.
        let mut tracks = self.tracks.blocks(geometry);
        tracks.sort_by_key(|blocks| blocks.iter().any(|at| at.track == geometry.directory_track()));
        let mut diskette = Diskette::plain(drive, geometry, context);
        if is_mfm && !self.tracks.is_partial() {
            diskette.lay_down(geometry.directory_track(), &[], true).await?;
        }
        let way = if is_mfm { Way::Formatting { verify: self.options.verify } } else { Way::Over };
        Written::of_blocks(diskette, volume, &tracks, way, context).await
    }
}

/// How blocks get onto a disk.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Way {
    /// Into the sectors that are there. Each is read back.
    Over,
    /// In a 1581, with each track formatted afresh.
    Formatting { verify: bool },
}

impl Written {
    /// Writes these blocks of a volume, track by track.
    pub(crate) async fn of_blocks(
        mut diskette: Diskette<'_>,
        volume: &Volume,
        tracks: &[Vec<Location>],
        way: Way,
        context: &Context,
    ) -> Result<Self> {
        let (meter, mut failed) = (context.meter(Activity::Writing(None)), Vec::new());
        for (done, blocks) in (1..).zip(tracks) {
            let blocks: Vec<(Location, Block)> =
                blocks.iter().filter_map(|&at| Some((at, volume.sector(at)?.data))).collect();
            let track = blocks.first().map_or(0, |block| block.0.track);
            let result = match way {
                Way::Over => diskette.write_past_failures(&blocks).await,
                Way::Formatting { verify } => {
                    let data: Vec<Block> = blocks.iter().map(|block| block.1).collect();
                    diskette.lay_down(track, &data, verify).await
                }
            };
            failed.extend(match result {
                Err(error) if done == 1 && has_written_nothing(&error) => return Err(error),
                result => result.explain(|| "the disk is only partly written")?,
            });
            meter.track(track, done, tracks.len());
        }
        let transfer = Some(diskette.transfer());
        diskette.close().await?;
        let verified = failed.is_empty() && way != Way::Formatting { verify: false };
        let mut written = Self { transfer, verified, tracks: tracks.len(), ..Self::default() };
        written.differences.add_sectors(failed);
        Ok(written)
    }
}

fn has_written_nothing(error: &crate::Error) -> bool {
    use halftrack_drive::Error::{NoDiskette, SharedSector, WriteProtected};
    matches!(error.of_drive(), Some(NoDiskette | SharedSector { .. } | WriteProtected))
}

/// Shows the progress of a write by tracks, and remembers how far it got.
pub struct WriteMonitor<'a> {
    context: &'a Context,
    meter: Meter<'a>,
    /// None until writing has begun.
    finished: Option<Vec<HalfTrack>>,
    /// The side that is being written, if there are two.
    side: Option<Side>,
}

impl<'a> WriteMonitor<'a> {
    pub fn new(context: &'a Context) -> Self {
        Self { context, meter: context.meter(Activity::Writing(None)), finished: None, side: None }
    }

    fn show(&mut self, side: Option<Side>, progress: Progress<'_>) {
        if std::mem::replace(&mut self.side, side) != side {
            self.meter.turn_to(Activity::Writing(side));
            self.finished.iter_mut().for_each(Vec::clear);
        }
        self.meter.show(progress);
        match progress {
            Progress::Fitted { rpm, limits } => {
                self.finished = Some(Vec::new());
                if let Some(rpm) = rpm {
                    self.context.notice(format_args!("The drive turns at {rpm:.1} rpm."));
                }
                described(limits).for_each(|limit| self.context.warn(limit));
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
        let what = match self.side {
            None => "the diskette",
            Some(Side::First) => "side 1",
            Some(Side::Second) => "side 1 is written, but side 2",
        };
        // DOS says the same of an empty drive as of a diskette that it has failed to format.
        let may_be_absent = matches!(
            result.as_ref().err().and_then(crate::Error::of_drive),
            Some(halftrack_drive::Error::Dos(status)) if [21, 74].contains(&status.code)
        );
        result.explain(|| match finished.is_empty() {
            true if may_be_absent && self.side != Some(Side::Second) => {
                "no track is finished, and if there is a diskette, it may be partly erased".into()
            }
            true => format!("{what} is partly overwritten, and no track is finished"),
            false => format!("{what} is only partly written (finished: {})", positions(&finished)),
        })
    }
}

pub(crate) fn described(limits: &[(HalfTrack, Limit)]) -> impl Iterator<Item = String> + use<> {
    let groups = grouped(limits.iter().map(|(position, limit)| (*position, limit.to_string())));
    groups.into_iter().map(|(limit, places)| format!("{}: {limit}", positions(&places)))
}
