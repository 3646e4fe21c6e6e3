//! `halftrack dir`.

use anyhow::Result;

use crate::args::Global;
use crate::connection::with_drive;
use crate::report::Report;
use crate::{files, listing};

pub async fn run(global: &Global) -> Result<Report> {
    let directory = match &global.image {
        Some(path) => files::load(path)?.sectors().directory(),
        None => with_drive(global, async |drive| Ok(drive.directory().await?)).await?.0,
    };
    let mut report = Report::default();
    listing::add(&mut report, &directory);
    Ok(report)
}
