//! What every repair does with its changes: show them, ask, save the old blocks and write.
//! Undoing one goes the same way.

use std::path::{Path, PathBuf};

use halftrack_disk::fs::Location;
use serde::Serialize;

use super::undo::{SavedBlock, UndoFile};
use crate::files::entry::{BlockAt, block_rows};
use crate::files::open::OnDisk;
use crate::files::system::{Need, Repairing};
use crate::hex::Hex;
use crate::words::count;
use crate::{Context, Explain, HostPath, Outcome, Refusal, Result, Verdict, storage};

/// More blocks than this are listed without their bytes.
const SHOWN_IN_FULL: usize = 8;
/// And more bytes than this in one block are counted.
const SHOWN_BYTES: usize = 16;

#[derive(Clone, Default)]
pub struct Safeguards {
    /// Only show what would change.
    pub dry_run: bool,
    /// Where to save the old blocks. Without it they go beside the image, or to this folder.
    pub backup: Option<PathBuf>,
}

#[derive(Serialize)]
pub struct Changes {
    pub changed_blocks: Vec<BlockAt>,
    pub written: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub backup: Option<HostPath>,
    /// The changes in words. If they were written, the user has been shown this beforehand.
    #[serde(skip)]
    pub plan: Vec<String>,
}

impl Outcome for Changes {}

impl Safeguards {
    /// The files that a repair uses.
    pub(in crate::files) fn files(&self, context: &Context) -> storage::Roles {
        context.files().writing(&self.backup)
    }

    /// Commits what is pending. `plan` says in words what that does.
    pub(in crate::files) async fn apply(
        &self,
        disk: &mut impl Repairing,
        mut plan: Vec<String>,
        context: &Context,
    ) -> Result<Changes> {
        self.files(context).keep_apart()?;
        let undo = UndoFile::new(disk.kind(), disk.pending()?);
        let changed_blocks: Vec<BlockAt> = undo.blocks.iter().map(|it| it.at().into()).collect();
        let size = count(changed_blocks.len(), "block");
        plan.push(match changed_blocks.len() {
            0 => "Nothing needs to change.".into(),
            _ => format!("{size} to change:"),
        });
        if changed_blocks.len() > SHOWN_IN_FULL {
            let mut places = changed_blocks.clone();
            places.sort_unstable();
            plan.extend(block_rows(&places));
        } else {
            plan.extend(undo.blocks.iter().map(changed_bytes));
        }
        if self.dry_run || changed_blocks.is_empty() {
            return Ok(Changes { changed_blocks, written: false, backup: None, plan });
        }
        disk.refuse_if_only_read()?;
        plan.iter().for_each(|line| context.notice(line));
        context.confirm(&format!("This overwrites {size} of {}", context.target())).await?;
        let backup = self.back_up(&undo, context)?;
        disk.commit().await.inspect_err(|_| {
            context.notice(format_args!(
                "If anything was written, `halftrack repair undo {backup}` puts the old data back."
            ));
        })?;
        Ok(Changes { changed_blocks, written: true, backup: Some(backup), plan })
    }

    /// Commits changes that are unsafe only while they are half written. Until they are all on
    /// the diskette, the old blocks are in an undo file.
    pub(in crate::files) async fn commit_whole(
        disk: &mut impl Repairing,
        context: &Context,
    ) -> Result<()> {
        let undo = UndoFile::new(disk.kind(), disk.pending()?);
        if context.image.is_some() || undo.blocks.len() < 2 {
            return disk.commit().await;
        }
        let backup = Self::default().back_up(&undo, context)?;
        context.notice(format_args!("Until the writing is done, the old blocks are in {backup}."));
        disk.commit().await?;
        std::fs::remove_file(&backup.0).explain(|| format!("cannot remove {backup}"))
    }

    /// Saves the old blocks, and says where.
    pub(super) fn back_up(&self, undo: &UndoFile, context: &Context) -> Result<HostPath> {
        let path = self.backup.clone().unwrap_or_else(|| free_name(context));
        let saved = storage::save(&path, &undo.to_bytes()?, context.force && self.backup.is_some());
        Ok(saved.explain(|| "nothing was changed, since the old blocks cannot be saved")?.file)
    }
}

fn free_name(context: &Context) -> PathBuf {
    let image = context.image.as_deref().map(|it| crate::disk::file_of(it).to_owned());
    let stem = image.unwrap_or_else(|| format!("drive{}", context.unit).into());
    let mut numbered = (1u32..).map(|number| {
        let mut name = stem.clone().into_os_string();
        name.push(format!(".{number}.undo"));
        PathBuf::from(name)
    });
    numbered.find(|path| path.symlink_metadata().is_err()).unwrap_or_default()
}

fn changed_bytes(saved: &SavedBlock) -> String {
    let (at, old, new) = (saved.at(), &saved.old, &saved.new);
    let offsets: Vec<usize> = (0..old.len()).filter(|&it| old[it] != new[it]).collect();
    if offsets.is_empty() || offsets.len() > SHOWN_BYTES {
        return format!("  {at}: {}", count(offsets.len(), "byte"));
    }
    let runs = offsets.chunk_by(|a, b| a + 1 == *b).map(|run| {
        let [from, to] = [old, new].map(|data| Hex(data[run[0]..][..run.len()].into()));
        format!("at {:02x} {from} -> {to}", run[0])
    });
    format!("  {at}: {}", runs.collect::<Vec<_>>().join(", "))
}

#[derive(Serialize)]
pub struct Undone {
    #[serde(flatten)]
    pub changes: Changes,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

impl Outcome for Undone {
    fn verdict(&self) -> Verdict {
        Verdict::flawed_if(!self.warnings.is_empty())
    }
}

/// Puts back the blocks that a repair saved. Unless the user insists, it refuses if one is
/// neither as the repair found it nor as it left it.
pub async fn undo(
    file: &Path,
    safeguards: &Safeguards,
    context: &Context,
) -> Result<OnDisk<Undone>> {
    safeguards.files(context).reading([file]).keep_apart()?;
    let undo = UndoFile::parse(&storage::read_within(file, UndoFile::SIZE_LIMIT)?);
    let undo = undo.explain(|| format!("cannot use {}", file.display()))?;
    let places: Vec<Location> = undo.blocks.iter().map(SavedBlock::at).collect();
    on_any_disk!(context, Need::Writing, async |disk| {
        let (saved, present) = (undo.disk.clone(), disk.kind());
        if saved != present {
            return Err(Refusal::UndoOfOtherDisk { saved, present }.into());
        }
        let (mut due, mut warnings) = (Vec::new(), Vec::new());
        for (saved, now) in undo.blocks.iter().zip(disk.read_blocks(&places).await?).rev() {
            // A repair that broke off leaves some blocks as they were, and perhaps one bad.
            let (at, good) = (saved.at(), now.error.is_none());
            if good && !context.insist && ![saved.old, saved.new].contains(&now.data) {
                return Err(Refusal::ChangedSinceRepair(at).into());
            }
            if good || saved.error.is_none() {
                due.push((at, saved.old));
                warnings.extend(saved.error.map(|error| {
                    format!("{at} had error {error}: its data comes back, but not the error")
                }));
            }
        }
        disk.write_blocks(&due).await?;
        Ok(Undone { changes: safeguards.apply(disk, Vec::new(), context).await?, warnings })
    })
}
