//! `cd`, `ls` and `pwd`: moving among the PC's folders, and into images and out of them.

use std::env;
use std::path::{Path, PathBuf};

use halftrack_drive::port::Spec;
use halftrack_jobs::disk::{DiskFile, file_of};
use halftrack_jobs::files::directory;
use halftrack_jobs::{Context, Error, Explain, HostPath, Outcome, Refusal, Result};
use serde::Serialize;

use crate::args::{self, BridgeChoice, Global};
use crate::report::{Render, Report, Text};

/// Where the user is.
pub struct Place {
    /// The folder in which the shell was started.
    start: Option<PathBuf>,
    /// Whether the last `cd` was to a folder, so that `ls` means that and not the disk.
    is_in_folder: bool,
}

#[derive(Serialize)]
struct Here {
    folder: HostPath,
    #[serde(skip_serializing_if = "Option::is_none")]
    image: Option<HostPath>,
    #[serde(skip_serializing_if = "Option::is_none")]
    directory: Option<String>,
}

#[derive(Serialize)]
struct Folder {
    files: Vec<HostFile>,
}

#[derive(Serialize)]
struct HostFile {
    file: HostPath,
    /// None for a folder.
    bytes: Option<u64>,
}

impl Outcome for Here {}
impl Outcome for Folder {}

impl Place {
    pub fn new() -> Self {
        Self { start: env::current_dir().ok(), is_in_folder: false }
    }

    /// Goes back to the first folder, where the files that the bench saves belong.
    pub fn leave(self) -> Result<()> {
        let Some(start) = self.start else { return Ok(()) };
        env::set_current_dir(&start).explain(|| cannot_enter(&start))
    }

    /// `cd` to a folder, an image, a drive's number or a subdirectory of the disk, or else to
    /// the first folder. From a subdirectory, `..` and `/` lead back up the disk.
    pub async fn change(&mut self, to: Option<&str>, shell: &mut Global) -> Result<Report> {
        let is_on_host = |to: &str| file_of(&in_home(to)).exists() || args::unit(to).is_ok();
        let is_inside = shell.dir.is_some() && !self.is_in_folder;
        if let Some(to) = to.filter(|&to| is_inside || !is_on_host(to)) {
            let context =
                Context { directory: joined(shell.dir.as_deref(), to), ..shell.context() };
            match directory::list(&[], false, &context).await {
                Ok(_) => {
                    (shell.dir, self.is_in_folder) = (context.directory, false);
                    return here(shell);
                }
                Err(error @ Error::Refused(Refusal::NoSubdirectory(_))) => return Err(error),
                Err(error) if is_inside && !is_on_host(to) => return Err(error),
                Err(_) => {}
            }
        }
        let path = to.map(in_home).or(self.start.clone()).unwrap_or_default();
        if file_of(&path).is_file() {
            DiskFile::load(&path)?;
            shell.dir = None;
            (shell.image, self.is_in_folder) = (Some(std::path::absolute(path)?), false);
        } else if let Some(unit) = to.and_then(|it| args::unit(it).ok()).filter(|_| !path.exists())
        {
            (shell.unit, shell.image, shell.dir, self.is_in_folder) = (unit, None, None, false);
        } else {
            anchor(shell)?;
            env::set_current_dir(&path).explain(|| cannot_enter(&path))?;
            self.is_in_folder = true;
        }
        here(shell)
    }

    /// Whether `ls` with these arguments is about the PC.
    pub fn lists_host(&self, arguments: &[String]) -> bool {
        self.is_in_folder || arguments.iter().any(|it| in_home(it).is_dir())
    }
}

/// The path of the subdirectory that `to` leads to from another.
fn joined(from: Option<&str>, to: &str) -> Option<String> {
    let from = from.filter(|_| !to.starts_with('/')).unwrap_or_default();
    let mut names = Vec::new();
    for name in from.split('/').chain(to.split('/')) {
        match name {
            "" | "." => {}
            ".." => drop(names.pop()),
            name => names.push(name),
        }
    }
    (!names.is_empty()).then(|| names.join("/"))
}

fn cannot_enter(path: &Path) -> String {
    format!("cannot go to {}", HostPath::from(path))
}

/// `~` at the start of a path is the home folder.
fn in_home(path: &str) -> PathBuf {
    let inside = Path::new(path).strip_prefix("~").ok();
    env::home_dir().zip(inside).map_or_else(|| path.into(), |(home, inside)| home.join(inside))
}

/// Keeps the shell's own files what they are, whatever the folder.
fn anchor(shell: &mut Global) -> Result<()> {
    for path in [&mut shell.image, &mut shell.trace].into_iter().flatten() {
        *path = std::path::absolute(&path)?;
    }
    if let BridgeChoice::Spec(Spec::Sim(options)) = &mut shell.bridge {
        let anchored = |option: &str| {
            let (name, value) = option.split_at(option.find('=').map_or(0, |at| at + 1));
            let whole = std::path::absolute(value).ok().filter(|path| path.is_file());
            let whole = whole.as_deref().and_then(Path::to_str).filter(|it| !it.contains(','));
            [name, whole.unwrap_or(value)].concat()
        };
        *options = options.split(',').map(anchored).collect::<Vec<_>>().join(",");
    }
    Ok(())
}

/// `pwd`.
pub fn here(shell: &Global) -> Result<Report> {
    let image = shell.image.as_deref().map(HostPath::from);
    Ok(Here { folder: env::current_dir()?.as_path().into(), image, directory: shell.dir.clone() }
        .report())
}

/// `ls` of folders, files and patterns on the PC. Options such as `-l` change nothing.
pub fn list(arguments: &[String]) -> Result<Report> {
    let mut paths: Vec<PathBuf> = (arguments.iter().filter(|it| !it.starts_with('-')))
        .flat_map(|it| args::expanded(&in_home(it)))
        .collect();
    if let [] | [_] = &paths[..]
        && let folder = paths.first().map_or(Path::new("."), PathBuf::as_path)
        && folder.is_dir()
    {
        let entries = folder.read_dir().explain(|| cannot_enter(folder))?.flatten();
        let shown = entries.filter(|it| !it.file_name().as_encoded_bytes().starts_with(b"."));
        paths = shown.map(|entry| entry.path()).collect();
        paths.sort();
    }
    let file = |path: &PathBuf| {
        let about = path.metadata().or_else(|_| path.symlink_metadata());
        let about = about.explain(|| format!("cannot list {}", HostPath::from(path)))?;
        let file = path.strip_prefix(".").unwrap_or(path).into();
        Ok(HostFile { file, bytes: (!about.is_dir()).then_some(about.len()) })
    };
    Ok(Folder { files: paths.iter().map(file).collect::<Result<_>>()? }.report())
}

/// `mkdir`.
pub fn make(arguments: &[String], shell: &Global) -> Result<Report> {
    if arguments.is_empty() {
        return Err(Error::usage("mkdir needs a folder's name"));
    }
    arguments.iter().try_for_each(|it| halftrack_jobs::storage::make_folder(&in_home(it)))?;
    here(shell)
}

impl Render for Here {
    fn render(&self, text: &mut Text) {
        text.line(&self.folder);
        text.lines(self.image.iter().map(|image| format!("The disk is the image {image}.")));
        text.lines(self.directory.iter().map(|path| format!("The subdirectory is {path}.")));
    }
}

impl Render for Folder {
    fn render(&self, text: &mut Text) {
        for HostFile { file, bytes } in &self.files {
            let size = bytes.map_or("folder".into(), |bytes| bytes.to_string());
            text.line(format_args!("{size:>9}  {file}"));
        }
    }
}
