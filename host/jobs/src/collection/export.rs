//! Handing a collection on: as a BagIt bag, and as CSV.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::bag::{self, Draft};
use super::fixity::{self, Accept, Fixity};
use super::items::walk;
use super::{CollectionError, table};
use crate::words::count;
use crate::{Context, Error, HostPath, Outcome, Result, storage};

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The folder to make.
    pub bag: Option<PathBuf>,
    /// Lines for its `bag-info.txt`, such as "Contact-Name: Me".
    pub bag_info: Vec<String>,
    /// The file to make.
    pub csv: Option<PathBuf>,
}

#[derive(Serialize)]
#[non_exhaustive]
pub struct Exported {
    pub diskettes: usize,
    pub bag: Option<Bagged>,
    pub csv: Option<HostPath>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
#[non_exhaustive]
pub struct Bagged {
    pub folder: HostPath,
    pub files: usize,
    pub bytes: u64,
}

impl Outcome for Exported {}

pub async fn export(root: &Path, options: &Options, context: &Context) -> Result<Exported> {
    if context.image.is_some() {
        return Err(Error::usage("a folder is exported, not one image"));
    }
    if let Some(path) = &options.csv {
        let is_csv = |it: &Path| it.extension().is_some_and(|it| it.eq_ignore_ascii_case("csv"));
        if !is_csv(path) {
            return Err(Error::usage(format!("the name {} must end in .csv", path.display())));
        }
        let files = path.exists().then(|| walk(root, usize::MAX)).transpose()?;
        let files = files.into_iter().flatten().flatten().map(|it| it.into_path());
        let inputs = files.filter(|it| !is_csv(it) && storage::same_file(it, path));
        let roles = storage::Roles::default().reading(inputs);
        roles.writing([path]).writing(&options.bag).keep_apart()?;
        storage::claim(path, context.force)?;
    }
    if options.bag.is_some() && bag::is_one(root) {
        return Err(Error::usage(format!("{} is a bag already", root.display())));
    }
    let start = |place: &PathBuf| Draft::start(place, root, &options.bag_info);
    let draft = options.bag.as_ref().map(start).transpose()?;
    let mut warnings = Vec::new();
    let (table, diskettes) = table::of(root, &mut warnings, context).await?;
    let mut bag = None;
    if let Some((mut draft, place)) = draft.zip(options.bag.as_ref()) {
        let add = |path: &Path, name: &str| draft.add(path, name);
        let found = fixity::check(root, Accept::Nothing, add, context).await?;
        refuse_unsound(&found)?;
        draft.finish(&table)?;
        warnings.extend(found.warnings.into_iter().chain(draft.warnings.drain(..)));
        warnings.extend(found.new.first().map(|first| {
            let files = count(found.new.len(), "file");
            format!("the bag has {files} of which no earlier hash is known, such as {first}")
        }));
        bag = Some(Bagged { folder: place.into(), files: draft.files, bytes: draft.bytes });
    }
    let save = |path: &PathBuf| storage::save(path, &table, context.force).map(|it| it.file);
    Ok(Exported { diskettes, bag, csv: options.csv.as_ref().map(save).transpose()?, warnings })
}

/// A bag would give a damaged file a hash that fits it.
fn refuse_unsound(found: &Fixity) -> Result<()> {
    let changed = found.changed.iter().map(|name| format!("{name} has changed"));
    let missing = found.missing.iter().map(|name| format!("{name} is missing"));
    let unreadable = found.unreadable.iter().map(|it| format!("{} cannot be read", it.path));
    let mut all = changed.chain(missing).chain(unreadable);
    all.next().map_or(Ok(()), |first| Err(CollectionError::Unsound(first, 1 + all.count()).into()))
}
