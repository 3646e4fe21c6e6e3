//! `halftrack rpm`.

use std::io::{IsTerminal, stderr};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use anyhow::Result;

use crate::args::Global;
use crate::connection::{Interrupted, with_drive};
use crate::report::{Report, count, note};

/// How many to time when nobody is there to press Ctrl-C.
const UNATTENDED: usize = 10;

#[derive(clap::Args)]
pub struct Args {
    /// Stop after this many revolutions [default: until Ctrl-C on a terminal, otherwise 10]
    #[arg(long, value_name = "N")]
    count: Option<NonZeroUsize>,
}

pub async fn run(args: Args, global: &Global) -> Result<Report> {
    let limit = args.count.map(usize::from).or((!stderr().is_terminal()).then_some(UNATTENDED));
    let mut all = Vec::new();
    let each = |rpm: f64| {
        all.push(rpm);
        note(format_args!("{rpm:6.2} rpm  {}", gauge(rpm)));
        if Some(all.len()) == limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    match with_drive(global, async |drive| Ok(drive.speed(each).await?)).await {
        Err(error) if all.is_empty() || !error.is::<Interrupted>() => return Err(error),
        _ => {}
    }
    let mean = all.iter().sum::<f64>() / all.len() as f64;
    let slowest = all.iter().copied().fold(mean, f64::min);
    let fastest = all.iter().copied().fold(mean, f64::max);
    let mut report = Report::default();
    let revolutions = count(all.len(), "revolution");
    report
        .line(format_args!("{mean:.2} rpm over {revolutions}, from {slowest:.2} to {fastest:.2}."));
    report.field("rpm", mean);
    report.field("revolutions", all);
    Ok(report)
}

/// A needle on a scale from 290 to 310, to watch while turning the trimmer.
fn gauge(rpm: f64) -> String {
    let needle = ((rpm - 290.0) * 2.0).round().clamp(0.0, 40.0) as usize;
    let mark = |at: usize| {
        if at == needle {
            '#'
        } else if at == 20 {
            '|'
        } else {
            '.'
        }
    };
    format!("290 {} 310", (0..=40).map(mark).collect::<String>())
}
