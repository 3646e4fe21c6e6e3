//! Bringing files back: into the directory, or as far as they go onto the PC.

use std::path::Path;

use halftrack_disk::fs::{FileType, FsError};
use serde::Serialize;

use super::changes::{Changes, Safeguards};
use crate::disk::record::SectorError;
use crate::files::entry::{Family, Listed};
use crate::files::open::{OnDisk, on_commodore};
use crate::files::system::{FileSystem, Need, Rebuild, Repairing};
use crate::storage::{self, Saved};
use crate::words::count;
use crate::{Context, Error, Explain, Outcome, Refusal, Result, Verdict};

/// A file that has been unscratched or closed.
#[derive(Serialize)]
pub struct Recovered {
    /// Whether a later file has used the blocks of one that was scratched.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reused: Option<bool>,
    #[serde(flatten)]
    pub changes: Changes,
    pub files: [Listed; 1],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

impl Outcome for Recovered {
    fn verdict(&self) -> Verdict {
        Verdict::flawed_if(self.reused == Some(true))
    }
}

/// Brings back a scratched file. On a Commodore disk, scratching has lost its type, which is
/// guessed unless it is given.
pub async fn unscratch(
    name: &str,
    file_type: Option<FileType>,
    new_name: Option<&str>,
    safeguards: &Safeguards,
    context: &Context,
) -> Result<OnDisk<Recovered>> {
    let name_taken = |error| match error {
        Error::Fs(FsError::Exists(_))
        | Error::AppleFs(halftrack_apple::dos::FsError::Exists(_)) => {
            Refusal::NameTaken(error.into()).into()
        }
        _ => error,
    };
    on_any_disk!(context, Need::Writing, async |disk| {
        let (old, Listed { name, .. }) = disk.directory().await?.scratched.one(name)?;
        let back = disk.unscratch(&old, file_type, new_name).await.map_err(name_taken);
        let (entry, reuse) = back.explain(|| format!("cannot unscratch \"{name}\""))?;
        let file = disk.listed(&[entry]).await?.remove(0);
        let plan = format!("\"{name}\" comes back as {}, with {}.", file.file_type, file.size());
        let changes = safeguards.apply(disk, vec![plan], context).await?;
        let reused = Some(reuse.is_some());
        Ok(Recovered { reused, changes, files: [file], warnings: Vec::from_iter(reuse) })
    })
}

/// Closes a file that was left open.
pub async fn close(
    name: &str,
    safeguards: &Safeguards,
    context: &Context,
) -> Result<OnDisk<Recovered>> {
    on_commodore(context, "whose catalog does not mark a file as open", async |disk| {
        let (old, Listed { name, .. }) = disk.directory().await?.files.one(name)?;
        disk.expect_all().await?;
        let closed = disk.change_reversibly(|volume| volume.close_file(old.slot)).await;
        let entry = closed.explain(|| format!("cannot close \"{name}\""))?.entry;
        let plan = match entry.is_scratched() {
            true => format!("\"{name}\" has no block of its own, and is scratched."),
            false => format!("\"{name}\" is closed with {}.", count(entry.blocks.into(), "block")),
        };
        let changes = safeguards.apply(disk, vec![plan], context).await?;
        let files = [disk.listed(&[entry]).await?.remove(0)];
        Ok(Recovered { reused: None, changes, files, warnings: Vec::new() })
    })
    .await
}

#[derive(Serialize)]
pub struct Rebuilt {
    pub unreadable_blocks: usize,
    #[serde(flatten)]
    pub changes: Changes,
    /// The files whose names have survived.
    pub kept: Vec<Listed>,
    pub found: Vec<Listed>,
    pub left_out: usize,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

impl Outcome for Rebuilt {
    fn verdict(&self) -> Verdict {
        Verdict::flawed_if(self.unreadable_blocks > 0 || !self.warnings.is_empty())
    }
}

/// Makes a new directory of the files that can be found.
pub async fn rebuild(safeguards: &Safeguards, context: &Context) -> Result<OnDisk<Rebuilt>> {
    on_any_disk!(context, Need::Writing, async |disk| {
        let Rebuild { kept, found, left_out, unreadable, warning } = disk.rebuild().await?;
        let family = Family::of(disk);
        let new = if disk.pending()?.is_empty() { "" } else { "new " };
        let mut plan = vec![format!(
            "The {new}{} has {} with a surviving name, and {} named after their first {}.",
            family.directory(),
            count(kept.len(), "file"),
            found.len(),
            family.says("blocks", "lists, whose types are guessed"),
        )];
        let doubt =
            format!("Files may be missing, as {} cannot be read.", family.blocks(unreadable));
        plan.extend((unreadable > 0).then_some(doubt));
        let no_room =
            (left_out > 0).then(|| format!("no room for {}", count(left_out, "more file")));
        plan.extend(no_room.iter().map(|it| format!("There is {it}.")));
        let changes = safeguards.apply(disk, plan, context).await?;
        let no_room = no_room.map(|it| format!("the {} has {it}", family.directory()));
        let warnings = no_room.into_iter().chain(warning).collect();
        let (kept, found) = (disk.listed(&kept).await?, disk.listed(&found).await?);
        Ok(Rebuilt { unreadable_blocks: unreadable, changes, kept, found, left_out, warnings })
    })
}

#[derive(Serialize)]
pub struct Salvaged {
    #[serde(flatten)]
    pub saved: Saved,
    #[serde(flatten)]
    pub flaws: Salvage,
}

/// What is wrong with the bytes of a damaged file.
#[derive(Default, Serialize)]
pub struct Salvage {
    pub errors: Vec<Gap>,
    pub cut_short: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct Gap {
    #[serde(flatten)]
    pub error: SectorError,
    #[serde(flatten)]
    pub extent: Option<Extent>,
}

/// The bytes that a bad block of a Commodore file holds.
#[derive(Serialize)]
pub struct Extent {
    pub offset: usize,
    pub length: usize,
    /// Whether the block after it is a guess.
    pub guessed: bool,
}

impl Outcome for Salvaged {
    fn verdict(&self) -> Verdict {
        Verdict::flawed_if(!self.flaws.warnings.is_empty())
    }
}

/// Saves what is left of a file, or of a `scratched` one. A `raw` one gets no container.
pub async fn salvage(
    name: &str,
    folder: &Path,
    raw: bool,
    scratched: bool,
    context: &Context,
) -> Result<OnDisk<Salvaged>> {
    on_any_disk!(context, Need::All, async |disk| {
        let directory = disk.directory().await?;
        let (entry, _) = if scratched { directory.scratched } else { directory.files }.one(name)?;
        storage::make_folder(folder)?;
        let (name, bytes, flaws) = disk.salvage(&entry, raw).await?;
        let path = storage::inside(folder, &name, context)?;
        Ok(Salvaged { saved: storage::save(&path, &bytes, context.force)?, flaws })
    })
}
