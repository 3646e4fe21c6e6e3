//! `halftrack erase`.

use std::ops::RangeInclusive;

use anyhow::Result;
use halftrack_disk::{Image, RawDisk, TrackNo};

use crate::args::{self, Global};
use crate::report::Report;
use crate::writing;

#[derive(clap::Args)]
pub struct Args {
    /// Such as 36-40 [default: 1-40]
    #[arg(long, value_name = "A-B", value_parser = args::tracks)]
    tracks: Option<RangeInclusive<TrackNo>>,
    #[command(flatten)]
    flags: writing::Flags,
}

pub async fn run(args: Args, global: &Global) -> Result<Report> {
    let mut options = args.flags.options();
    options.tracks = args.tracks;
    options.erase_half_tracks = true;
    writing::store(global, "erases", &Image::Raw(RawDisk::default()), &options).await
}
