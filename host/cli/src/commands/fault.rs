//! `halftrack fault`.

use std::path::PathBuf;

use anyhow::Result;
use halftrack_disk::{Address, DosError, Fault, Image};

use crate::args::Global;
use crate::editing::{self, Flags, Plan, Target};
use crate::failure::Refusal;
use crate::files;
use crate::report::{Report, ranges};
use crate::sectors::places;

#[derive(clap::Args)]
pub struct Args {
    /// 20, 21, 22, 23, 27 or 29
    #[arg(value_parser = code)]
    code: Fault,
    /// Such as 17/4, or 35 for a whole track
    #[arg(value_name = "TRACK[/SECTOR]", required = true)]
    targets: Vec<Target>,
    /// Take the sectors' data from this image
    #[arg(long, value_name = "IMAGE")]
    from: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags,
}

fn code(text: &str) -> Result<Fault, &'static str> {
    text.parse().ok().and_then(Fault::from_number).ok_or("expected 20, 21, 22, 23, 27 or 29")
}

pub async fn run(args: Args, global: &Global) -> Result<Report> {
    let source = args.from.as_deref().map(files::load).transpose()?;
    let targets = Target::addresses(&args.targets);
    let error = args.code.error();
    let plan = |image: &Image| {
        let edit = image.with_fault(args.code, &targets, source.as_ref()).map_err(|cause| {
            let what = format!("cannot make \"{error}\" on {cause}");
            Refusal::stopped(what, "`halftrack scan` shows what is there; nothing was changed")
        })?;
        let mut costs = Vec::new();
        if !edit.tightened.is_empty() {
            let tracks = ranges(edit.tightened.iter().map(|number| number.get()));
            costs.push(format!(
                "on track {tracks}, the other sectors move closer together, to make 20 ms \
                 without a sync mark; they keep their data"
            ));
        }
        let is_part = |group: &[Address]| group.len() < usize::from(group[0].track().sectors());
        if error == DosError::NoSync && targets.chunk_by(|a, b| a.track() == b.track()).any(is_part)
        {
            costs.push(
                "on a diskette, DOS may report 21 for healthy sectors of such a track too".into(),
            );
        }
        Ok(Plan {
            edit,
            costs,
            action: format!("This gives {} error \"{error}\"", places(&targets)),
            replaced: if source.is_some() { targets.clone() } else { Vec::new() },
        })
    };
    let (_, mut report) = editing::run(global, &args.flags, &targets, plan).await?;
    report.line(format_args!("Made \"{error}\": {}.", places(&targets)));
    let made = targets.iter().map(|&address| editing::entry(address, "code", error.number()));
    report.field("faults", made.collect::<Vec<_>>());
    Ok(report)
}
