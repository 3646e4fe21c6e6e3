//! Files from a disk to the PC and back.

use std::collections::{HashMap, VecDeque};
use std::path::{Path, PathBuf};

use halftrack_disk::petscii::{Charset, Dialect, HostNames};
use serde::Serialize;

use super::commodore::Commodore;
use super::entry::Listed;
use super::open::OnDisk;
use super::paths::{self, Route, SEPARATOR, Visited};
use super::system::{Copying, Exported, FileSystem, Need, Repairing};
use super::unpacking::{Unpacked, Unpacking};
use crate::{Context, Error, Explain, HostPath, Outcome, Refusal, Result, Verdict, storage};

/// What one `get` writes at most. Only entries that repeat each other's blocks come to more.
const MOST_BYTES: usize = 64 << 20;

/// How files are to be kept on the PC.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// Their bytes, with a container or a name that keeps what else they need.
    Usual,
    Raw,
    P00,
    /// As Unicode text, from PETSCII of this set.
    Text(Charset),
}

/// A file on the disk, and the one on the PC that it was copied to or from.
#[derive(Serialize)]
pub struct Copied {
    #[serde(flatten)]
    pub listed: Listed,
    pub file: HostPath,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bytes: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub load_address: Option<Option<u16>>,
}

#[derive(Default, Serialize)]
pub struct Fetched {
    pub files: Vec<Copied>,
    pub failed: Vec<Unreadable>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// How directories are damaged.
    #[serde(skip)]
    damage: Vec<String>,
    /// Whether more than one file is meant.
    #[serde(skip)]
    several: bool,
    #[serde(skip)]
    is_of_incomplete_source: bool,
}

#[derive(Serialize)]
pub struct Unreadable {
    pub name: String,
    pub error: String,
}

impl Outcome for Fetched {
    fn verdict(&self) -> Verdict {
        let unclosed = self.files.iter().any(|file| !file.listed.is_closed());
        let has_failures = !self.damage.is_empty() || !self.failed.is_empty();
        Verdict::flawed_if(unclosed || has_failures || self.is_of_incomplete_source)
    }
}

impl Fetched {
    /// Among several files, one that cannot be read is noted and passed over.
    fn unless_unreadable<T>(&mut self, name: &str, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(error @ (Error::Fs(_) | Error::AppleFs(_))) if self.several => {
                self.warnings.push(format!("cannot read \"{name}\": {error}"));
                self.failed.push(Unreadable { name: name.into(), error: error.to_string() });
                Ok(None)
            }
            Err(usage @ Error::Usage(_)) => Err(usage),
            result => result.map(Some).explain(|| format!("cannot read \"{name}\"")),
        }
    }
}

/// The files of one directory that are to be copied, each with its path on the PC.
type Due<E> = (Route<E>, Vec<(E, Listed, PathBuf)>);

impl Fetched {
    /// Finds the files and their paths, so that one that is in the way shows before any is
    /// written. Where all files are meant, each subdirectory becomes a folder.
    async fn plan<F: Copying>(
        &mut self,
        disk: &mut F,
        names: &[String],
        (folder, form): (&Path, Form),
        context: &Context,
    ) -> Result<Vec<Due<F::Entry>>> {
        let mut groups = paths::grouped(disk, names).await?;
        groups.extend(names.is_empty().then(|| (Route::here(), Vec::new())));
        let mut open: VecDeque<_> =
            groups.into_iter().map(|(route, names)| (route, names, folder.to_owned())).collect();
        let (mut all, mut visited) = (Vec::new(), Visited::default());
        let mut taken = HashMap::<PathBuf, HostNames>::new();
        while let Some((route, names, folder)) = open.pop_front() {
            route.go(disk).await?;
            let files = disk.directory().await?.files;
            let is_all =
                names.is_empty() || !route.prefix.is_empty() && names.contains(&String::new());
            let (entries, listed) =
                if is_all { files.all.into_iter().unzip() } else { files.named(&names)? };
            storage::make_folder(&folder)?;
            self.several |= is_all || entries.len() > 1 || !open.is_empty();
            let (taken, mut due) = (taken.entry(folder.clone()).or_default(), Vec::new());
            for file in entries.into_iter().zip(listed) {
                let inner = if is_all { route.onward(disk, &file).await? } else { None };
                if let Some(inner) = inner.filter(|_| visited.is_new(&file.1)) {
                    let path = folder.join(taken.claim_folder(&file.1.name_hex.0));
                    let path = path.strip_prefix(".").unwrap_or(&path).to_owned();
                    if path.is_symlink() {
                        return Err(Error::Link(path));
                    }
                    open.push_back((inner, Vec::new(), path));
                    continue;
                }
                let (name, listed) = (disk.host_name(&file.0, form, taken), route.naming(file.1));
                if let Some(name) = self.unless_unreadable(&listed.name, name)? {
                    due.push((file.0, listed, storage::inside(&folder, &name, context)?));
                }
            }
            self.damage.extend(files.damage.map(|damage| route.remark(&damage)));
            all.push((route, due));
        }
        Ok(all)
    }
}

/// Copies the files that `names` mean into a folder, or all if there are no names.
pub async fn get(
    names: &[String],
    folder: &Path,
    form: Form,
    context: &Context,
) -> Result<OnDisk<Fetched>> {
    on_any_disk!(context, Need::All, async |disk| {
        let (mut fetched, mut total) = (Fetched::default(), 0);
        for (route, due) in fetched.plan(disk, names, (folder, form), context).await? {
            route.go(disk).await?;
            disk.expect(&due.iter().map(|file| file.0.clone()).collect::<Vec<_>>()).await?;
            for (entry, listed, path) in due {
                let exported = disk.export(&entry, form).await;
                let exported = fetched.unless_unreadable(&listed.name, exported)?;
                let Some(Exported { bytes, loss, load_address }) = exported else { continue };
                total += bytes.len();
                if total > MOST_BYTES {
                    return Err(Refusal::FilesTooLarge { limit: MOST_BYTES }.into());
                }
                let file = storage::save(&path, &bytes, context.force)?.file;
                let unclosed =
                    (!listed.is_closed()).then_some("was never closed, so its end may be wrong");
                let losses = unclosed.into_iter().chain(loss.as_deref());
                fetched.warnings.extend(losses.map(|loss| format!("\"{}\" {loss}", listed.name)));
                fetched.files.push(Copied { listed, file, bytes: Some(bytes.len()), load_address });
            }
        }
        fetched.warnings.extend(fetched.damage.clone());
        fetched.is_of_incomplete_source = disk.may_lack_data();
        Ok(fetched)
    })
}

#[derive(Clone, Default)]
pub struct PutOptions {
    /// The name or the path on the disk, for one file. A subdirectory and a slash take several.
    pub name: Option<String>,
    /// By its name, which depends on the kind of disk.
    pub file_type: Option<String>,
    /// Where a binary file on an Apple disk is loaded, or a listing on a Commodore one.
    pub address: Option<u16>,
    /// Takes the file for a listing in this BASIC, whatever its name.
    pub basic: Option<Dialect>,
    /// Makes a relative file.
    pub record_length: Option<u8>,
    /// Whether a container is stored as it is.
    pub raw: bool,
    /// Converts from Unicode text, to PETSCII of this set.
    pub text: Option<Charset>,
}

#[derive(Serialize)]
pub struct Stored {
    pub files: Vec<Copied>,
    pub blocks_free: usize,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// Whether an archive lacked a file, or part of one.
    #[serde(skip)]
    is_incomplete: bool,
}

impl Outcome for Stored {
    fn verdict(&self) -> Verdict {
        Verdict::flawed_if(self.is_incomplete)
    }
}

/// Copies files to the disk: all of them, or none.
pub async fn put(
    paths: &[PathBuf],
    options: &PutOptions,
    context: &Context,
) -> Result<OnDisk<Stored>> {
    let name = options.name.as_deref();
    if name.is_some_and(|name| !name.ends_with(SEPARATOR)) && paths.len() > 1 {
        return Err(Error::usage("--name is for one file"));
    }
    context.files().reading(paths).keep_apart()?;
    let read =
        |path: &PathBuf| Ok((path.clone(), storage::read(path).explain(|| cannot_put(path))?));
    let sources = paths.iter().map(read).collect::<Result<Vec<_>>>()?;
    // Only Commodore diskettes are written, so a mistake can show before the drive starts.
    if context.image.is_none() && name.is_none_or(|name| !name.contains(SEPARATOR)) {
        import::<Commodore<'_>>(
            &Unpacked::of::<Commodore<'_>>(&sources, options)?.files,
            options,
            context,
        )?;
    }
    on_any_disk!(context, Need::Writing, async |disk| store(disk, &sources, options, context).await)
}

pub(super) fn cannot_put(path: &Path) -> String {
    format!("cannot put {}", path.display())
}

type Import<F> = (Vec<u8>, <F as Copying>::Imported, Option<String>);

fn import<F: Copying>(
    sources: &[(PathBuf, Vec<u8>)],
    options: &PutOptions,
    context: &Context,
) -> Result<Vec<Import<F>>> {
    let mut owners = HashMap::new();
    let one = |(path, bytes): &(PathBuf, Vec<u8>)| {
        let imported = F::import(path, bytes, options, context).explain(|| cannot_put(path))?;
        match owners.insert(imported.0.clone(), path.clone()) {
            Some(other) => Err(Refusal::SameName(other, path.clone()).into()),
            None => Ok(imported),
        }
    };
    sources.iter().map(one).collect()
}

async fn store<F: Copying + Repairing + Unpacking>(
    disk: &mut F,
    sources: &[(PathBuf, Vec<u8>)],
    options: &PutOptions,
    context: &Context,
) -> Result<Stored> {
    let (route, name) = paths::follow(disk, options.name.as_deref().unwrap_or_default()).await?;
    let is_named = options.name.is_some() && (route.prefix.is_empty() || !name.is_empty());
    let options = &PutOptions { name: is_named.then(|| name.into()), ..options.clone() };
    let Unpacked { files, origins, mut warnings, is_incomplete } =
        Unpacked::of::<F>(sources, options)?;
    let (mut entries, mut forced, sources) = (Vec::new(), Vec::new(), &files[..]);
    for ((name, file, warning), (path, _)) in
        import::<F>(sources, options, context)?.into_iter().zip(sources)
    {
        let stored = disk.store(&name, &file, context.force).await;
        let (entry, change) =
            stored.explain(|| format!("nothing was written: {}", cannot_put(path)))?;
        entries.push(entry);
        forced.push(change);
        warnings.extend(warning);
    }
    let mut problems = disk.check(false).await?.0.into_iter();
    warnings.extend(problems.find(|it| it.kind == "not_allocated").map(|it| {
        format!("{}; a drive may overwrite them, until `halftrack check --mend`", it.message)
    }));
    let (listed, blocks_free) = (disk.listed(&entries).await?, disk.directory().await?.blocks_free);
    disk.commit().await?;
    let forced = listed.iter().zip(forced).filter_map(|(file, how)| Some((&file.name, how?)));
    warnings.extend(forced.map(|(name, how)| format!("\"{name}\": {how}")));
    let copied = |(listed, source): (Listed, &PathBuf)| Copied {
        listed: route.naming(listed),
        file: source.into(),
        bytes: None,
        load_address: None,
    };
    Ok(Stored {
        files: listed.into_iter().zip(&origins).map(copied).collect(),
        is_incomplete,
        blocks_free,
        warnings,
    })
}
