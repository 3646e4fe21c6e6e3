//! `halftrack doctor`.

use std::env::consts::{ARCH, OS};

use anyhow::Result;
use halftrack_drive::Verdict;
use serde_json::json;

use crate::args::Global;
use crate::connection::{Connection, Spec};
use crate::report::Report;

const RELEASE: &str = env!("CARGO_PKG_VERSION");

pub async fn run(global: &Global) -> Result<Report> {
    let connection = Connection::open(global).await?;
    let firmware = connection.bridge.firmware().map(|part| part.to_string()).join(".");
    let (findings, _) = connection.run(async |link| Ok(link.drive().diagnose().await?)).await?;

    let mut report = Report::default();
    let bench = if matches!(global.bridge, Spec::Sim(_)) { ", virtual bench" } else { "" };
    report.line(format_args!("halftrack {RELEASE} on {OS} {ARCH}{bench}\n"));
    let release = match firmware == RELEASE {
        true => firmware.clone(),
        false => format!("{firmware}, which works; `halftrack flash` installs {RELEASE}"),
    };
    let found = findings.iter().map(|it| (it.part.as_str(), it.verdict, it.detail.as_str()));
    let (mut checks, mut faulty) = (Vec::new(), Vec::new());
    for (part, verdict, detail) in
        [("firmware", Verdict::Sound, release.as_str())].into_iter().chain(found)
    {
        let verdict = match verdict {
            Verdict::Sound => "ok",
            Verdict::Untested => "untested",
            Verdict::Faulty => {
                faulty.push(part);
                "FAULT"
            }
        };
        report.line(format_args!("{part:15} {verdict:9} {detail}"));
        checks.push(json!({ "part": part, "verdict": verdict.to_lowercase(), "detail": detail }));
    }
    report.line(match faulty.is_empty() {
        true => "\nNo fault found.".to_owned(),
        false => format!("\nAt fault: {}.", faulty.join(", ")),
    });
    report.field("version", RELEASE);
    report.field("firmware", firmware);
    report.field("checks", checks);
    report.failed = !faulty.is_empty();
    Ok(report)
}
