//! `halftrack write`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::Result;
use halftrack_disk::TrackNo;

use crate::args::{self, Global};
use crate::report::Report;
use crate::{files, writing};

#[derive(clap::Args)]
pub struct Args {
    /// A D64, G64, NIB or NBZ image
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Such as 1-35. Those that the image lacks are erased [default: 1-40]
    #[arg(long, value_name = "A-B", value_parser = args::tracks)]
    tracks: Option<RangeInclusive<TrackNo>>,
    /// Also erase between the tracks. The image's own half-tracks are always written
    #[arg(long)]
    halftracks: bool,
    /// Turn the tracks against each other as they are in the image
    #[arg(long)]
    align: bool,
    #[command(flatten)]
    flags: writing::Flags,
}

pub async fn run(args: Args, global: &Global) -> Result<Report> {
    let image = files::load(&args.input)?;
    let mut options = args.flags.options();
    options.tracks = args.tracks;
    options.erase_half_tracks = args.halftracks;
    options.align = args.align;
    writing::store(global, "overwrites", &image, &options).await
}
