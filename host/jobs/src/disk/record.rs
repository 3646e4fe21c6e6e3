//! The JSON record that goes with an image. The manual's page on records lists its fields.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use halftrack_disk::fs::{Location, Volume};
use halftrack_disk::petscii::host_text;
use halftrack_disk::{DosError, Sector, Status};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::source::{self, Beside};
use super::{Disk, DiskError};
use crate::collection::Hashes;
use crate::words::count;
use crate::{Error, Result, storage};

const FORMAT: &str = "halftrack-record";
pub(crate) const VERSION: u32 = 1;
/// Four times the record of a hard disk that has no good sector.
const SIZE_LIMIT: u64 = 16 << 20;

/// A record that is to be written: the fields that every one has, and those of its `body`.
#[derive(Serialize)]
pub struct Record<T> {
    format: &'static str,
    version: u32,
    tool: &'static str,
    date: String,
    files: Vec<RecordedFile>,
    #[serde(flatten)]
    body: T,
}

/// What is used again of a record.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct StoredRecord {
    /// The diskette's files, the image of its sectors first.
    pub files: Vec<RecordedFile>,
    pub errors: Vec<SectorError>,
    /// How many sectors are good only by readings that agree.
    pub sectors_recovered: usize,
    replaces: Option<Version>,
}

/// An image's hash, and its errors.
#[derive(Serialize, Deserialize)]
struct Version {
    sha256: String,
    errors: Vec<SectorError>,
}

/// How an image is put in its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Saving {
    New,
    /// Over any file that is there.
    Replace,
    /// As the next version of the file that is there.
    Edit,
}

/// A file, as a record lists it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RecordedFile {
    /// Its name, without a folder.
    #[serde(default)]
    pub name: String,
    #[serde(default)]
    pub bytes: usize,
    /// Its hashes, in hexadecimal. An older record has only the last.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub crc32: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub md5: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sha1: Option<String>,
    pub sha256: String,
}

/// A bad sector, by DOS's numbers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SectorError {
    pub track: u8,
    pub sector: u8,
    /// Its error, unless an image gives it one that DOS does not have.
    pub code: Option<u8>,
    /// On an Apple disk, what the code stands for.
    #[serde(skip_serializing_if = "Option::is_none", skip_deserializing)]
    pub cause: Option<&'static str>,
}

impl SectorError {
    pub fn new(at: Location, error: DosError) -> Self {
        Self { track: at.track, sector: at.sector, code: error.number(), cause: None }
    }

    pub fn of_apple(Location { track, sector }: Location, flaw: halftrack_apple::Flaw) -> Self {
        Self { track, sector, code: Some(flaw.code()), cause: Some(flaw.kind()) }
    }

    pub fn location(&self) -> Location {
        Location::new(self.track, self.sector)
    }
}

impl<T: Serialize> Record<T> {
    /// A record of today.
    pub fn new(files: Vec<RecordedFile>, body: T) -> Self {
        let tool = concat!("halftrack ", env!("CARGO_PKG_VERSION"));
        let date = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
        Self { format: FORMAT, version: VERSION, tool, date, files, body }
    }

    /// The text of its file.
    pub(crate) fn to_bytes(&self) -> std::io::Result<Vec<u8>> {
        Ok((serde_json::to_string_pretty(self)? + "\n").into())
    }
}

impl RecordedFile {
    pub fn new(name: String, bytes: &[u8]) -> Self {
        let Hashes { crc32, md5, sha1, sha256 } = Hashes::of(bytes);
        let [crc32, md5, sha1] = [crc32, md5, sha1].map(Some);
        Self { name, bytes: bytes.len(), crc32, md5, sha1, sha256 }
    }
}

impl StoredRecord {
    /// Reads a file, if it is a record. One that is no JSON, or a damaged record, is warned of.
    pub fn load(path: &Path, warnings: &mut Vec<String>) -> Option<Self> {
        load_with(path, warnings, Self::parse)
    }

    /// Nothing for JSON that is no record.
    pub fn parse(bytes: &[u8]) -> Parsed<Self> {
        parse(bytes)
    }

    /// The errors of the image with this hash, if it is of that.
    fn errors_of(&self, sha256: &str) -> Option<&[SectorError]> {
        match (self.files.first(), &self.replaces) {
            (Some(file), _) if file.sha256 == sha256 => Some(&self.errors),
            (_, Some(earlier)) if earlier.sha256 == sha256 => Some(&earlier.errors),
            _ => None,
        }
    }
}

type Parsed<T> = Result<Option<T>, Box<dyn std::error::Error>>;

/// Reads a file that may be a record, and warns if that fails.
pub(crate) fn load_with<T>(
    path: &Path,
    warnings: &mut Vec<String>,
    parse: impl FnOnce(&[u8]) -> Parsed<T>,
) -> Option<T> {
    let load = || -> Parsed<T> {
        // Opening a pipe would wait for ever.
        if path.exists() && !path.is_file() {
            return Err(DiskError::NoRegularFile.into());
        }
        parse(&storage::read_within(path, SIZE_LIMIT).map_err(|it| it.root().to_string())?)
    };
    or_warn(path, load(), warnings)
}

fn or_warn<T>(path: &Path, record: Parsed<T>, warnings: &mut Vec<String>) -> Option<T> {
    let name = path.display();
    let warn = |cause| warnings.push(format!("{name} is passed over as a record: {cause}"));
    record.map_err(warn).ok()?
}

/// Some fields of a record, or nothing for other JSON.
pub(crate) fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Parsed<T> {
    #[derive(Deserialize)]
    struct Head {
        format: String,
    }
    // No tree is made of the whole, which would take many times the memory of its text.
    let text = host_text(bytes)?;
    serde_json::from_str::<serde::de::IgnoredAny>(&text)?;
    let is_ours = serde_json::from_str(&text).is_ok_and(|head: Head| head.format == FORMAT);
    Ok(is_ours.then(|| serde_json::from_str(&text)).transpose()?)
}

/// A hash, in hexadecimal.
pub(crate) fn sha256(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

/// The bad sectors of a volume, in order.
pub(crate) fn bad_sectors(volume: &Volume) -> impl Iterator<Item = (Location, DosError)> {
    volume.sectors().filter_map(|(at, sector)| match sector.status {
        Status::Bad(error) => Some((at, error)),
        _ => None,
    })
}

/// The names that the record of an image's errors may have.
fn names(image: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    // They lie beside the file that a link leads to, unless the link has some of its own.
    let is_followed = image.is_symlink() && !numbered(image, 1).exists();
    let image = is_followed.then(|| image.canonicalize().ok()).flatten().unwrap_or(image.into());
    (1..u32::MAX).map(move |number| numbered(&image, number))
}

fn numbered(image: &Path, number: u32) -> PathBuf {
    let mut name = image.as_os_str().to_owned();
    name.push(if number == 1 { ".json".into() } else { format!(".{number}.json") });
    name.into()
}

/// The files beside an image that have the name of its record.
pub(crate) fn paths_beside(image: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    names(image).take_while(|path| path.exists())
}

/// The records of errors beside an image. Of those with its hash, the last one counts.
fn beside(image: &Path, warnings: &mut Vec<String>) -> Vec<(PathBuf, StoredRecord)> {
    let paths = paths_beside(image);
    paths.filter_map(|path| StoredRecord::load(&path, warnings).map(|it| (path, it))).collect()
}

fn errors_of<'a>(records: &'a [(PathBuf, StoredRecord)], hash: &str) -> Option<&'a [SectorError]> {
    records.iter().rev().find_map(|it| it.1.errors_of(hash))
}

/// The same for an image in a ZIP archive, whose records are there too.
fn in_archive(
    image: &Path,
    archive: &mut Beside,
    warnings: &mut Vec<String>,
) -> Vec<(PathBuf, StoredRecord)> {
    let name = image.file_name().unwrap_or_default();
    let files = (1..u32::MAX).map(|number| numbered(name.as_ref(), number)).map_while(|name| {
        let bytes = archive.read(&name.to_string_lossy()).transpose()?;
        let bytes = bytes.map_err(|it| it.root().to_string().into());
        let record = or_warn(&name, bytes.and_then(|it| StoredRecord::parse(&it)), warnings);
        Some(record.map(|it| (name, it)))
    });
    files.flatten().collect()
}

/// An image's volume, with the errors that its record lists. `versions` are its bytes as they
/// are stored and as they were before any gzip, when the record may have been made.
pub(super) fn with_errors(
    image: &Path,
    place: &mut Beside,
    versions: [&[u8]; 2],
    volume: &Volume,
    warnings: &mut Vec<String>,
) -> Volume {
    if volume.geometry().has_error_bytes() {
        return volume.clone();
    }
    let mut load = |image: &Path| match place {
        Beside::Folder(_) => beside(image, warnings),
        Beside::Archive(..) => in_archive(image, place, warnings),
    };
    let (records, plain) = (load(image), source::without_gz(image));
    let earlier = if plain == image { Vec::new() } else { load(&plain) };
    let mut sought = [&records, &earlier].into_iter().zip(versions).filter(|it| !it.0.is_empty());
    let Some(listed) = sought.find_map(|(all, bytes)| errors_of(all, &sha256(bytes))) else {
        warnings.extend(records.last().filter(|it| !it.1.errors.is_empty()).map(
            |(path, record)| {
                format!(
                    "{} lists {} for another version of {}; in this one they count as good",
                    path.display(),
                    count(record.errors.len(), "bad sector"),
                    image.display()
                )
            },
        ));
        return volume.clone();
    };
    let error = |it: &SectorError| it.code.and_then(DosError::from_number);
    let errors: BTreeMap<_, _> = listed.iter().map(|it| (it.location(), error(it))).collect();
    let sectors = volume.sectors().map(|(at, sector)| match errors.get(&at) {
        Some(error) => {
            Sector::new(sector.data, Status::Bad(error.unwrap_or(DosError::DataChecksum)))
        }
        None => sector.clone(),
    });
    Volume::from_sectors(volume.geometry(), sectors)
}

/// Saves an image, and its errors if it has no room for them. Says where, if it has any.
pub(super) fn save_image(
    path: &Path,
    bytes: &[u8],
    disk: &Disk,
    saving: Saving,
) -> Result<Option<PathBuf>> {
    match saving {
        Saving::Edit => storage::refuse_read_only(path)?,
        _ => storage::claim(path, saving == Saving::Replace)?,
    }
    let _lock = (saving == Saving::Replace).then(|| storage::lock_to_replace(path)).transpose()?;
    // The record comes first and covers both versions, so there is no moment at which the
    // image lacks it.
    let record = keep_errors(path, bytes, disk, saving != Saving::New && path.exists())?;
    match saving {
        Saving::Edit => storage::replace(path, bytes)?,
        _ => drop(storage::save(path, bytes, saving == Saving::Replace)?),
    }
    Ok(record)
}

/// Only an image that is to `replace` another replaces its record, and nothing but a record.
fn keep_errors(image: &Path, bytes: &[u8], disk: &Disk, replace: bool) -> Result<Option<PathBuf>> {
    #[derive(Serialize)]
    struct Errors {
        errors: Vec<SectorError>,
        #[serde(skip_serializing_if = "Option::is_none")]
        replaces: Option<Version>,
    }
    let volume = match disk {
        Disk::Commodore(disk) if !disk.geometry().has_error_bytes() => &disk.volume,
        _ => return Ok(None),
    };
    // As with error bytes, 74 stands for a sector that was not read.
    let unread = volume.sectors().filter(|it| it.1.status == Status::NotRead);
    let all = bad_sectors(volume).chain(unread.map(|it| (it.0, DosError::NotReady)));
    let errors: Vec<_> = all.map(|(at, error)| SectorError::new(at, error)).collect();
    let name = image.file_name().unwrap_or_default().to_string_lossy();
    let (file, mut earlier) =
        (RecordedFile::new(name.into(), bytes), beside(image, &mut Vec::new()));
    let present = (replace && !earlier.is_empty()).then(|| storage::read(image).ok()).flatten();
    let replaces = present
        .map(|bytes| sha256(&bytes))
        .and_then(|sha256| Some(Version { errors: errors_of(&earlier, &sha256)?.into(), sha256 }));
    // The record of an earlier image with the same bytes would still give them its errors.
    let is_outdated = replaces.is_some() || replace && errors_of(&earlier, &file.sha256).is_some();
    let has_errors = !errors.is_empty();
    if !has_errors && !is_outdated {
        return Ok(None);
    }
    let record = Record::new(vec![file], Errors { errors, replaces }).to_bytes()?;
    let path = match earlier.pop().filter(|_| replace) {
        Some((path, _)) => storage::replace(&path, &record).map(|()| path)?,
        None => {
            let free = names(image).find(|path| !path.exists());
            storage::save(&free.ok_or_else(|| Error::Exists(image.into()))?, &record, false)?.file.0
        }
    };
    Ok(has_errors.then_some(path))
}
