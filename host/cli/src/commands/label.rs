//! `halftrack label`.

use anyhow::Result;
use halftrack_disk::DiskId;

use crate::args::Global;
use crate::failure::Refusal;
use crate::listing;
use crate::medium::with_medium;
use crate::report::Report;
use crate::select::typed;

#[derive(clap::Args)]
pub struct Args {
    /// Up to 16 characters
    name: Option<String>,
    /// Two characters, or five to cover the DOS type too. The sector headers keep their ID
    #[arg(long)]
    id: Option<String>,
}

pub async fn run(args: Args, global: &Global) -> Result<Report> {
    let [name, id] = [args.name, args.id].map(|it| it.map(|text| typed(&text, global)).transpose());
    let (name, id) = (name?, id?);
    if id.as_ref().is_some_and(|id| ![2, 5].contains(&id.len())) {
        return Err(Refusal::usage("--id takes two characters, or five"));
    }
    with_medium(global, async |medium, report| {
        let change = medium.change(|volume| {
            name.as_ref().map_or(Ok(()), |name| volume.set_disk_name(name))?;
            match id.as_deref() {
                Some(&[a, b]) => volume.set_listed_id(DiskId([a, b])),
                Some(&[a, b, c, d, e]) => volume.set_listed_id_and_type([a, b, c, d, e]),
                _ => Ok(()),
            }
        });
        change.await?;
        listing::header(report, &medium.directory().await?, global);
        Ok(())
    })
    .await
}
