//! The images in a ZIP archive. Nothing is unpacked to a file, so a name there is only ever text.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};
use std::path::Path;

use halftrack_disk::archive::Archive;
use halftrack_disk::dump::scp;
use halftrack_drive::Captures;
use unicode_normalization::UnicodeNormalization;
use zip::ZipArchive;
use zip::result::ZipError;

use super::source::{self, SIGNATURE_BYTES};
use super::{DiskError, ImageFormat};
use crate::{Error, Result};

const MOST_FILES: usize = 20_000;
/// The most bytes that one job unpacks from one archive.
const EXPANSION_LIMIT: u64 = 1 << 30;
/// A message lists at most so many names.
const MOST_LISTED: usize = 100;

pub(crate) struct Zip<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    /// The index of each file, by its [`shown`] name.
    files: BTreeMap<String, usize>,
    budget: u64,
}

pub(crate) fn is_one(file: &[u8]) -> bool {
    // A file's header, the end of an empty archive, or the mark of one that might have been split.
    [b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08", b"PK00"].iter().any(|it| file.starts_with(*it))
}

/// Names for a message.
pub(super) fn listed(names: &[String]) -> String {
    let list = names[..names.len().min(MOST_LISTED)].join(", ");
    if names.len() > MOST_LISTED { list + " and more" } else { list }
}

impl<'a> Zip<'a> {
    pub fn open(file: &'a [u8]) -> Result<Self> {
        let archive = ZipArchive::new(Cursor::new(file)).map_err(unreadable)?;
        if archive.len() > MOST_FILES {
            return Err(DiskError::Archive(format!("it has over {MOST_FILES} files")).into());
        }
        let mut files = BTreeMap::new();
        for (index, name) in archive.file_names().enumerate() {
            let Some(name) = name.ok().filter(|it| !it.ends_with(['/', '\\'])) else { continue };
            let name = shown(&name);
            let is_taken = name.is_empty() || files.contains_key(&name);
            files.insert(if is_taken { format!("{}~{name}", index + 1) } else { name }, index);
        }
        Ok(Self { archive, files, budget: EXPANSION_LIMIT })
    }

    /// The names of all its files, in order.
    pub fn names(&self) -> Vec<String> {
        self.files.keys().cloned().collect()
    }

    /// The names of its images. The first file of a set stands for all of it.
    pub fn images(&mut self) -> Vec<String> {
        let mut images = Vec::new();
        for (name, &index) in &self.files {
            let (folder, base) = name.split_at(name.rfind('/').map_or(0, |at| at + 1));
            // A Macintosh adds one of these for each file.
            if base.starts_with("._") {
                continue;
            }
            let (mut start, mut size) = (Vec::new(), 0);
            if let Ok(file) = self.archive.by_index(index) {
                size = file.size();
                // What cannot be read here is reported if it is chosen.
                let _ = file.take(SIGNATURE_BYTES as u64).read_to_end(&mut start);
            }
            let is_image = match source::set_of(base, &start) {
                Some(set) => !(set.iter().take_while(|it| *it != base))
                    .any(|earlier| self.files.contains_key(&format!("{folder}{earlier}"))),
                None => is_image(Path::new(base), &start, size),
            };
            images.extend(is_image.then(|| name.clone()));
        }
        images
    }

    /// The files that a name means: the one that has it, or else those that have it with another
    /// letter case, or else without their folder.
    pub fn find(&self, name: &str) -> Vec<String> {
        // A Macintosh stores an accent apart from its letter.
        let folded = |name: &str| name.to_lowercase().nfc().collect::<String>();
        let wanted = folded(name);
        let ways: [&dyn Fn(&str) -> bool; 3] =
            [&|it| it == name, &|it| folded(it) == wanted, &|it| {
                it.rsplit('/').next().is_some_and(|it| folded(it) == wanted)
            }];
        let mut meant =
            ways.into_iter().map(|way| self.files.keys().filter(|it| way(it)).cloned().collect());
        meant.find(|all: &Vec<String>| !all.is_empty()).unwrap_or_default()
    }

    /// The file with exactly this name, within the limit for its first bytes.
    pub fn read(&mut self, name: &str, limit: impl Fn(&[u8]) -> u64) -> Result<Option<Vec<u8>>> {
        let Some(&index) = self.files.get(name) else { return Ok(None) };
        let file = self.archive.by_index(index).map_err(unreadable)?;
        let size = file.size();
        if size > self.budget && size <= limit(&[]) {
            return Err(halftrack_disk::ImageError::ExpandsPast(EXPANSION_LIMIT).into());
        }
        // Reading past the stated end has the checksum tested, and shows a false size.
        let bytes = source::read_within(file.take(size.saturating_add(1)), size, limit);
        let bytes = bytes.map_err(|error| match error {
            Error::Io(error) => {
                self.charge(size);
                DiskError::Archive(error.to_string()).into()
            }
            other => other,
        })?;
        self.charge(size);
        if bytes.len() as u64 != size {
            return Err(DiskError::Archive(format!("{name} does not have its stated size")).into());
        }
        Ok(Some(bytes))
    }

    /// Counts bytes that have been unpacked.
    pub fn charge(&mut self, bytes: u64) {
        self.budget = self.budget.saturating_sub(bytes);
    }
}

pub(super) fn is_image(name: &Path, start: &[u8], size: u64) -> bool {
    let extension = source::without_gz(name).extension().unwrap_or_default().to_ascii_lowercase();
    ImageFormat::all_named(name).next().is_some()
        || ["t64", "lnx", "ark"].iter().any(|it| extension == *it)
        || halftrack_disk::is_image(start, size.try_into().unwrap_or(usize::MAX))
        || halftrack_apple::Image::is_one(start)
        || Archive::has_signature(start)
        || Captures::is_one(start)
        || scp::is_one(start)
}

fn unreadable(error: ZipError) -> Error {
    DiskError::Archive(match error {
        ZipError::CompressionMethodNotSupported(method) => {
            format!("it is packed by method {method}, and not stored or deflated")
        }
        ZipError::UnsupportedArchive(ZipError::PASSWORD_REQUIRED) => "it needs a password".into(),
        ZipError::InvalidArchive(what) => format!("it is truncated or damaged ({what})"),
        other => other.to_string(),
    })
    .into()
}

/// A name as a relative path that can be shown and typed: `%1B` stands for a control code, and
/// likewise for a character that turns the text around.
fn shown(name: &str) -> String {
    let parts = name.split(['/', '\\']).filter(|part| !matches!(*part, "" | "." | ".."));
    let turns = |it| matches!(it, '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let safe = |it: char| match it.is_control() || turns(it) {
        true => format!("%{:02X}", u32::from(it)),
        false => it.into(),
    };
    parts.collect::<Vec<_>>().join("/").chars().map(safe).collect()
}
