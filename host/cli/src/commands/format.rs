//! `halftrack format`.

use anyhow::Result;
use halftrack_disk::{DiskId, Image, SectorDisk, Track, TrackNo, petscii};

use crate::args::Global;
use crate::report::Report;
use crate::writing;

#[derive(clap::Args)]
pub struct Args {
    /// Up to 16 characters, a comma, and two more
    #[arg(value_name = "NAME,ID", value_parser = label)]
    label: (Vec<u8>, DiskId),
    /// With 40, the last five are in the BAM as SpeedDOS keeps them
    #[arg(long, value_name = "35|40", default_value = "35", value_parser = ["35", "40"])]
    #[arg(hide_possible_values = true)]
    tracks: String,
    /// Give each track but 18 its own number as its ID, so that DOS reports error 29
    #[arg(long)]
    multiple_ids: bool,
    /// Give one track another ID. May be repeated
    #[arg(long, value_name = "TRACK=ID", value_parser = track_id)]
    track_id: Vec<(TrackNo, DiskId)>,
    #[command(flatten)]
    flags: writing::Flags,
}

pub async fn run(args: Args, global: &Global) -> Result<Report> {
    let (name, master) = args.label;
    let disk = match args.tracks.as_str() {
        "40" => SectorDisk::formatted_to_40(&name, master),
        _ => SectorDisk::formatted(&name, master),
    };
    if let Some((number, _)) = args.track_id.iter().find(|it| disk.track(it.0).is_empty()) {
        return Err(crate::failure::Refusal::usage(format!(
            "track {number} is not being formatted"
        )));
    }
    let mut surface = disk.encode();
    for number in disk.tracks() {
        let digits = [number.get() / 10, number.get() % 10].map(|digit| b'0' + digit);
        // One track's number may be the disk's own ID.
        let own = DiskId(if digits == master.0 { [b'T', digits[1]] } else { digits });
        let given = args.track_id.iter().rfind(|it| it.0 == number).map(|it| it.1);
        if let Some(id) =
            given.or((args.multiple_ids && number != TrackNo::DIRECTORY).then_some(own))
        {
            surface.insert(number, Track::encode(number, id, disk.track(number)));
        }
    }
    writing::store(global, "formats", &Image::Raw(surface), &args.flags.options()).await
}

fn label(text: &str) -> Result<(Vec<u8>, DiskId), String> {
    let (name, disk_id) = text.rsplit_once(',').ok_or("expected a name, a comma and an ID")?;
    let name = petscii::parse(name).map_err(|error| error.to_string())?;
    if name.len() > 16 {
        return Err(format!("the name has {} characters, and may have 16", name.len()));
    }
    Ok((name, id(disk_id)?))
}

fn track_id(text: &str) -> Result<(TrackNo, DiskId), String> {
    let (track, text) = text.split_once('=').ok_or("expected a track, = and an ID")?;
    Ok((
        track.parse().ok().and_then(TrackNo::new).ok_or("expected a track from 1 to 40")?,
        id(text)?,
    ))
}

fn id(text: &str) -> Result<DiskId, String> {
    let bytes = petscii::parse(text).map_err(|error| error.to_string())?;
    Ok(DiskId(bytes.try_into().map_err(|_| "an ID has two characters")?))
}
