//! `halftrack repair certify`.

use anyhow::{Context, Result};
use halftrack_disk::fs::{Location, Problem, Volume};
use halftrack_disk::{Block, Status};
use serde_json::json;

use crate::args::Global;
use crate::confirm::{confirm, target};
use crate::failure::Refusal;
use crate::medium::{Diskette, Medium, with_medium};
use crate::mending::{self, Flags};
use crate::report::{Report, count, note};
use crate::undo::Undo;

/// In GCR this has both the longest and the shortest spacing of flux reversals.
const PATTERN: Block = [0x05; 256];
const VERIFY_ERROR: u8 = 25;

pub async fn run(flags: Flags, global: &Global) -> Result<Report> {
    with_medium(global, async |medium, report| {
        medium.fetch_all().await?;
        let problems = medium.look(Volume::check).await?;
        if let Some(problem) = problems.iter().find(|it| matches!(it, Problem::NotAllocated(_))) {
            return Err(Refusal::stopped(problem.to_string(), "`halftrack check --mend` first"));
        }
        let bam = medium.look(Volume::bam).await?;
        let (mut bad, mut free) = (Vec::new(), Vec::new());
        for (at, sector) in medium.volume().sectors() {
            match sector.status {
                Status::Bad(error) => bad.push((at, error.number())),
                Status::Good if bam.is_free(at) == Some(true) => free.push(at),
                _ => {}
            }
        }
        let (mut global, mut tested) = (global.clone(), 0);
        if let Medium::Diskette(diskette) = medium
            && !flags.dry_run
            && !free.is_empty()
        {
            let failed = test(diskette, &free, &global).await?;
            bad.extend(failed.into_iter().map(|at| (at, Some(VERIFY_ERROR))));
            (global.yes, tested) = (true, free.len());
            report.line(format_args!("Tested {} by writing.", count(tested, "free block")));
        }
        bad.sort_unstable();
        let mut aside = Vec::new();
        for &(at, code) in &bad {
            let is_free = bam.is_free(at) == Some(true);
            let code = code.map_or("an error".into(), |code| format!("error {code}"));
            report.line(format_args!(
                "{at} has {code}, and was {}",
                if is_free { "free" } else { "not free" }
            ));
            aside.extend(is_free.then_some(at));
        }
        report.line(format_args!("{}.", count(bad.len(), "bad block")));
        let errors = bad
            .iter()
            .map(|(at, code)| json!({ "track": at.track, "sector": at.sector, "code": code }));
        report.field("errors", errors.collect::<Vec<_>>());
        report.field("blocks_tested", tested);
        report.flawed = !bad.is_empty();

        let work =
            |it: &mut Volume| aside.iter().try_for_each(|&at| it.set_allocated(at, true).map(drop));
        let ((), changes) = medium.plan(work).await?;
        let plan = (!aside.is_empty()).then(|| {
            format!(
                "The BAM gets {} as allocated, until DOS validates the disk.",
                count(aside.len(), "bad block")
            )
        });
        mending::apply(medium, report, plan.as_slice(), &changes, &flags, &global).await.map(drop)
    })
    .await
}

/// Writes the pattern and then the old data, which scratched files may need. Gives the
/// blocks that failed.
async fn test(
    diskette: &mut Diskette<'_>,
    free: &[Location],
    global: &Global,
) -> Result<Vec<Location>> {
    let size = count(free.len(), "free block");
    confirm(global, &format!("This writes to {size} of {}, and restores them", target(global)))
        .await?;
    let volume = &mut diskette.volume;
    let ((), changes) =
        volume.transaction(|it| free.iter().try_for_each(|&at| it.write_block(at, &PATTERN)))?;
    volume.undo(&changes);
    let backup = Flags::default().back_up(&Undo::of(volume.geometry(), &changes), global)?;
    note(format_args!("Testing; until that is done, their data is also in {}.", backup.display()));

    let pattern: Vec<_> = free.iter().map(|&at| (at, PATTERN)).collect();
    let mut failed = diskette.write_past_failures(&pattern).await?;
    let old = changes.iter().filter(|it| !failed.contains(&it.at)).map(|it| (it.at, it.old.data));
    failed.extend(diskette.write_past_failures(&old.collect::<Vec<_>>()).await?);
    // The data of a block that failed is nowhere else.
    if failed.is_empty() {
        std::fs::remove_file(&backup)
            .with_context(|| format!("cannot remove {}", backup.display()))?;
    }
    Ok(failed)
}
