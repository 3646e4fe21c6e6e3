//! `halftrack reset`.

use anyhow::Result;

use crate::args::Global;
use crate::connection::Connection;
use crate::report::Report;

pub async fn run(global: &Global) -> Result<Report> {
    Connection::open(global).await?.run(async |link| Ok(link.bridge.reset().await?)).await?;
    let mut report = Report::default();
    report.line("The bus has been reset.");
    Ok(report)
}
