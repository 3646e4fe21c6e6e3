//! `halftrack status`.

use anyhow::Result;
use halftrack_drive::DosStatus;

use crate::args::Global;
use crate::connection::with_drive;
use crate::report::Report;

pub async fn run(global: &Global) -> Result<Report> {
    let (status, _) = with_drive(global, async |drive| Ok(drive.status().await?)).await?;
    let mut report = Report::default();
    add(&mut report, &status);
    Ok(report)
}

pub fn add(report: &mut Report, status: &DosStatus) {
    report.line(status);
    report.field("code", status.code);
    report.field("message", status.message.as_str());
    report.field("track", status.track);
    report.field("sector", status.sector);
}
