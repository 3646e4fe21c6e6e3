//! Where an image's bytes come from: a file or a ZIP archive, perhaps gzipped, and for a set of
//! files those beside it. A path may go on past a file's name to pick one disk in it.

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use halftrack_disk::dump::{kryoflux, scp};
use halftrack_disk::gzip;
use halftrack_disk::packed::Packing;
use halftrack_drive::{CaptureFile, Captures};

use super::zip::{self, Zip};
use crate::{Error, Explain, Result};

/// So much of a file shows which limit holds for it.
pub(crate) const SIGNATURE_BYTES: usize = 256;
/// For flux, and for a ZIP archive. Five revolutions of both sides have a third of this.
pub(super) const FLUX_LIMIT: u64 = 256 << 20;
/// For one file of a set.
const PART_LIMIT: u64 = 16 << 20;

/// The most bytes that a file may have which starts so.
pub(crate) fn limit(start: &[u8]) -> u64 {
    match start {
        _ if Captures::is_one(start) => CaptureFile::SIZE_LIMIT,
        _ if scp::is_one(start) || zip::is_one(start) => FLUX_LIMIT,
        _ => gzip::SIZE_LIMIT,
    }
}

/// The bytes of a file, unless it has more than `limit` gives for its first.
pub(crate) fn read(path: &Path, limit: impl Fn(&[u8]) -> u64) -> Result<Vec<u8>> {
    let file = File::open(path)?;
    read_within(&file, file.metadata().map_or(0, |it| it.len()), limit)
}

/// As [`read`], for bytes of which there are said to be `stated`.
pub(super) fn read_within(
    mut source: impl Read,
    stated: u64,
    limit: impl Fn(&[u8]) -> u64,
) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.by_ref().take(SIGNATURE_BYTES as u64).read_to_end(&mut bytes)?;
    let limit = limit(&bytes);
    if stated <= limit {
        source.take(limit).read_to_end(&mut bytes)?;
    }
    if stated.max(bytes.len() as u64) > limit { Err(Error::TooLarge { limit }) } else { Ok(bytes) }
}

/// The file that holds the disk which a path names: `games.zip` for `games.zip/one.d64`.
pub fn file_of(path: &Path) -> &Path {
    // The outermost, since Windows finds a name such as `nul.d64` even within a file.
    path.ancestors().filter(|it| it.is_file()).last().unwrap_or(path)
}

/// The same with the others of its set, as far as its name tells of any.
pub(crate) fn files_of(path: &Path) -> Vec<PathBuf> {
    let file = split(path).0;
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let mut set =
        streams_like(&name).or_else(|| parts_like(&name, Packing::SixPack)).unwrap_or_default();
    let beside = |name: &String| Some(file.with_file_name(name)).filter(|it| it.is_file());
    set.retain(|it| *it != name);
    set.iter().filter_map(beside).chain([file.clone()]).collect()
}

/// The file to read, and the name of a disk in it, which may be empty.
pub(super) fn split(path: &Path) -> (PathBuf, String) {
    if let Some(stream) = only_stream_in(path) {
        return (stream, String::new());
    }
    let file = file_of(path);
    // Not as a path of its own, in which Windows would take a leading `C:` for a drive.
    let within = path.iter().skip(file.iter().count());
    (file.into(), within.map(|it| it.to_string_lossy()).collect::<Vec<_>>().join("/"))
}

/// A folder stands for the KryoFlux streams in it, if they are of one diskette.
fn only_stream_in(folder: &Path) -> Option<PathBuf> {
    let names = fs::read_dir(folder).ok()?.filter_map(|it| it.ok()?.file_name().into_string().ok());
    // A Macintosh adds a file that starts so for each of its own.
    let is_stream = |name: &String| kryoflux::place(name).is_some() && !name.starts_with("._");
    let streams: Vec<String> = names.filter(is_stream).collect();
    let first = streams.iter().min()?;
    let stem = |name| kryoflux::place(name).map(|it| it.0);
    streams.iter().all(|name| stem(name) == stem(first)).then(|| folder.join(first))
}

/// The name from before any `.gz`.
pub(crate) fn without_gz(path: &Path) -> PathBuf {
    let is_packed = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("gz"));
    if is_packed { path.with_extension("") } else { path.into() }
}

/// The names that the files of a set may have, in order, if a file that has this name and starts
/// so is one of them.
pub(crate) fn set_of(name: &str, start: &[u8]) -> Option<Vec<String>> {
    streams_like(name).or_else(|| parts_like(name, Packing::of(start)?))
}

fn streams_like(name: &str) -> Option<Vec<String>> {
    let (stem, ..) = kryoflux::place(name)?;
    let ending = &name[name.len() - ".raw".len()..];
    Some((0..200).map(|at| format!("{stem}{:02}.{}{ending}", at / 2, at % 2)).collect())
}

fn parts_like(name: &str, packing: Packing) -> Option<Vec<String>> {
    let rest =
        name.strip_prefix(|it: char| it.is_ascii_digit()).filter(|it| it.starts_with('!'))?;
    Some((1..=packing.parts()).map(|number| format!("{number}{rest}")).collect())
}

/// Whether a file is of a set, and another before it stands for that.
pub(crate) fn is_later_part(path: &Path, start: &[u8]) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let all = set_of(&name, start).unwrap_or_default();
    all.iter().take_while(|it| **it != name).any(|it| path.with_file_name(it).is_file())
}

/// What lies beside a file.
pub(super) enum Beside<'a, 'b> {
    Folder(&'a Path),
    /// With the file's name in the archive.
    Archive(&'a mut Zip<'b>, &'a str),
}

impl Beside<'_, '_> {
    /// The file with this name, if there is one.
    pub fn read(&mut self, name: &str) -> Result<Option<Vec<u8>>> {
        let read = match self {
            Self::Folder(path) => match path.with_file_name(name) {
                path if !path.is_file() => Ok(None),
                path => match read(&path, |_| PART_LIMIT) {
                    Err(Error::Io(error)) if error.kind() == ErrorKind::NotFound => Ok(None),
                    read => read.map(Some),
                },
            },
            Self::Archive(zip, member) => {
                let folder = &member[..member.rfind('/').map_or(0, |at| at + 1)];
                zip.read(&format!("{folder}{name}"), |_| PART_LIMIT)
            }
        };
        read.explain(|| format!("cannot read {name}"))
    }
}
