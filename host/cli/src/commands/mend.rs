//! `halftrack mend`.

use anyhow::Result;
use halftrack_disk::{Address, DosError, Image, Recovery, Remark};

use crate::args::Global;
use crate::editing::{self, Flags, Plan, Target};
use crate::report::{Report, count};
use crate::sectors::{grouped, places};

#[derive(clap::Args)]
pub struct Args {
    /// Such as 17/4, or 35 for a whole track [default: every sector with an error]
    #[arg(value_name = "TRACK[/SECTOR]")]
    targets: Vec<Target>,
    #[command(flatten)]
    flags: Flags,
}

pub async fn run(args: Args, global: &Global) -> Result<Report> {
    let named = Target::addresses(&args.targets);
    let plan = |image: &Image| {
        let edit = image.mended(&if named.is_empty() { unreadable(image) } else { named.clone() });
        let cost = |(recovery, all): (Recovery, Vec<Address>)| {
            let cost = match recovery {
                Recovery::Intact => return None,
                Recovery::Unverified => "the data failed its checksum, and is kept as it reads",
                Recovery::Lost => "no data could be recovered, so these hold zeros",
            };
            Some(format!("{cost}: {}", places(&all)))
        };
        let costs = grouped(edit.mended.iter().copied()).into_iter().filter_map(cost).collect();
        let action = format!("This mends {}", count(edit.mended.len(), "sector"));
        Ok(Plan { edit, costs, action, replaced: Vec::new() })
    };
    let (edit, mut report) = editing::run(global, &args.flags, &named, plan).await?;

    let mended: Vec<Address> = edit.mended.iter().map(|it| it.0).collect();
    if !mended.is_empty() {
        report.line(format_args!("Mended {}.", places(&mended)));
    } else if edit.unmended.is_empty() {
        report.line("Nothing needs mending.");
    }
    for (obstacle, all) in grouped(edit.unmended.iter().copied()) {
        report.warning(format_args!("cannot mend {}: {obstacle}", places(&all)));
    }
    let data = |&(address, recovery): &(Address, Recovery)| {
        let word = match recovery {
            Recovery::Intact => "intact",
            Recovery::Unverified => "unverified",
            Recovery::Lost => "lost",
        };
        editing::entry(address, "data", word)
    };
    let reason = |it: &(Address, _)| editing::entry(it.0, "reason", format!("{}", it.1));
    report.field("mended", edit.mended.iter().map(data).collect::<Vec<_>>());
    report.field("unmended", edit.unmended.iter().map(reason).collect::<Vec<_>>());
    report.flawed |=
        !edit.unmended.is_empty() || edit.mended.iter().any(|it| it.1 == Recovery::Lost);
    Ok(report)
}

/// The sectors that DOS cannot read, other than those that the image lacks.
fn unreadable(image: &Image) -> Vec<Address> {
    let disk = image.sectors();
    let bad = disk.errors().filter(|error| error.1 != DosError::NotReady).map(|error| error.0);
    let hidden = disk.sectors().filter(|it| it.1.remark == Some(Remark::HeaderPadding));
    bad.chain(hidden.map(|it| it.0)).collect()
}
