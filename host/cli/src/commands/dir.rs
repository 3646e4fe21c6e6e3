//! `halftrack dir`.

use anyhow::Result;

use crate::args::Global;
use crate::listing::{self, Options};
use crate::medium::with_medium;
use crate::report::Report;
use crate::select::Files;

pub async fn run(options: Options, global: &Global) -> Result<Report> {
    with_medium(global, async |medium, report| {
        listing::add(report, &medium.directory().await?, &options, global)
    })
    .await
}

/// The names that the listing shows.
pub async fn names(global: &Global) -> Result<Vec<String>> {
    let mut names = Vec::new();
    with_medium(global, async |medium, _| {
        let directory = medium.directory().await?;
        let files = Files::of(&directory, global);
        names.extend(files.entries.iter().map(|entry| files.name(entry)));
        Ok(())
    })
    .await?;
    Ok(names)
}
