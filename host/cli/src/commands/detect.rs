//! `halftrack detect`.

use anyhow::Result;
use serde_json::json;

use crate::args::Global;
use crate::connection::Connection;
use crate::report::Report;

pub async fn run(global: &Global) -> Result<Report> {
    let connection = Connection::open(global).await?;
    let (drives, _) = connection.run(async |link| Ok(link.bridge.detect().await?)).await?;
    let mut report = Report::default();
    let mut list = Vec::new();
    for (unit, model) in drives {
        report.line(format_args!("{unit:2}: {model}"));
        list.push(json!({ "unit": unit, "model": model.to_string() }));
    }
    report.field("drives", list);
    Ok(report)
}
