//! A collection as a BagIt bag, after RFC 8493.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use halftrack_disk::Output;

use super::CollectionError;
use super::fixity::{Hashed, copy_and_hash};
use super::items::folder_of;
use crate::disk::record::sha256;
use crate::{Error, Result, storage};

const DECLARATION: &str = "bagit.txt";
const MANIFEST: &str = "manifest-sha256.txt";
const TAG_MANIFEST: &str = "tagmanifest-sha256.txt";
/// The fields of `bag-info.txt` that are always filled in.
const OWN_FIELDS: [&str; 3] = ["Bagging-Date", "Payload-Oxum", "Bag-Software-Agent"];

/// A bag in the making. It is written beside its place, and removed if it is dropped unfinished.
pub struct Draft {
    folder: PathBuf,
    place: PathBuf,
    info: String,
    manifest: String,
    pub files: usize,
    pub bytes: u64,
    pub warnings: Vec<String>,
    _listed: Box<dyn Send + Sync>,
}

impl Draft {
    /// `info` has lines for `bag-info.txt`.
    pub fn start(place: &Path, collection: &Path, info: &[String]) -> Result<Self> {
        let info = info.iter().map(|line| field(line)).collect::<Result<String>>()?;
        let is_empty = fs::read_dir(place).is_ok_and(|mut all| all.next().is_none());
        let Some(name) =
            place.file_name().filter(|_| is_empty || place.symlink_metadata().is_err())
        else {
            return Err(CollectionError::BagExists(place.into()).into());
        };
        let parent = folder_of(place).canonicalize();
        let parent = parent.map_err(|error| storage::cannot_write(place, error))?;
        if collection.canonicalize().is_ok_and(|it| parent.join(name).starts_with(it)) {
            return Err(Error::usage("a bag cannot lie within the collection that it holds"));
        }
        let mut folder = parent.join(name).into_os_string();
        folder.push(format!(".unfinished-{}", std::process::id()));
        let (folder, place) = (PathBuf::from(folder), parent.join(name));
        let _listed =
            Output::draft_folder(&folder).map_err(|error| storage::cannot_write(&folder, error))?;
        let (manifest, warnings) = Default::default();
        let draft = Self { folder, place, info, manifest, files: 0, bytes: 0, warnings, _listed };
        storage::make_folder(&draft.folder.join("data"))?;
        Ok(draft)
    }

    /// Copies a file, whose path within the collection is `name`.
    pub fn add(&mut self, source: &Path, name: &str) -> Result<Hashed> {
        let inside = fit_for_manifest(name);
        if inside != name
            || source.file_name().and_then(|it| it.to_str()) != name.rsplit('/').next()
        {
            self.warnings.push(format!(
                "BagIt's tools cannot take the name of {}, so the bag has it as {inside}",
                source.display()
            ));
        }
        let path = self.folder.join("data").join(&inside);
        let mut copy = || -> io::Result<Hashed> {
            fs::create_dir_all(folder_of(&path))?;
            let mut file = File::create_new(&path)?;
            let hashed = copy_and_hash(source, &mut file)?;
            // Some file systems keep no times.
            let _ = source.metadata().and_then(|it| file.set_modified(it.modified()?));
            file.sync_all()?;
            self.bytes += file.metadata()?.len();
            Ok(hashed)
        };
        let hashed = copy().map_err(|error| storage::cannot_write(&path, error))?;
        self.manifest.extend(hashed.iter().map(|hash| format!("{hash}  data/{inside}\n")));
        self.files += 1;
        Ok(hashed)
    }

    /// Puts it in its place, with the collection's table as one of its tag files.
    pub fn finish(&self, table: &[u8]) -> Result<()> {
        // Version 1.0 wants `%` escaped in manifests, which most tools fail to undo.
        let version = if self.manifest.contains('%') { "0.97" } else { "1.0" };
        let declaration = format!("BagIt-Version: {version}\nTag-File-Character-Encoding: UTF-8\n");
        let now = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
        let values = [
            now.split('T').next().unwrap_or_default(),
            &format!("{}.{}", self.bytes, self.files),
            concat!("halftrack ", env!("CARGO_PKG_VERSION")),
        ];
        let own = OWN_FIELDS.iter().zip(values).map(|(name, value)| format!("{name}: {value}\n"));
        let info = self.info.clone() + &own.collect::<String>();
        let tags = [
            (DECLARATION, declaration.as_bytes()),
            ("bag-info.txt", info.as_bytes()),
            (MANIFEST, self.manifest.as_bytes()),
            ("collection.csv", table),
        ];
        let hashes: String = tags.map(|(name, it)| format!("{}  {name}\n", sha256(it))).concat();
        let write = || -> io::Result<()> {
            for (name, bytes) in tags.into_iter().chain([(TAG_MANIFEST, hashes.as_bytes())]) {
                let mut file = File::create_new(self.folder.join(name))?;
                file.write_all(bytes).and_then(|()| file.sync_all())?;
            }
            // Only an empty folder gives way.
            let _ = fs::remove_dir(&self.place);
            fs::rename(&self.folder, &self.place)
        };
        write().map_err(|error| storage::cannot_write(&self.place, error))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.folder);
    }
}

/// A line of `bag-info.txt`.
fn field(line: &str) -> Result<String> {
    let breaks = |it: char| it.is_control() || matches!(it, '\u{2028}' | '\u{2029}');
    let parts = line.split_once(':').map(|(name, value)| (name.trim(), value.trim()));
    match parts.filter(|it| !it.0.is_empty() && !line.contains(breaks)) {
        Some((name, _)) if OWN_FIELDS.iter().any(|own| own.eq_ignore_ascii_case(name)) => {
            Err(Error::usage(format!("a bag's {name} is filled in by itself")))
        }
        Some((name, value)) => Ok(format!("{name}: {value}\n")),
        None => {
            Err(Error::usage(format!("\"{line}\" is not one line such as \"Contact-Name: Me\"")))
        }
    }
}

/// The Library of Congress's reader takes `%0A` and `%0D` for line breaks, and trims each line.
fn fit_for_manifest(name: &str) -> String {
    let (name, trimmed) = (name.replace("%0A", "%0a").replace("%0D", "%0d"), name.trim_end().len());
    let end = name[trimmed..].bytes().map(|byte| format!("%{byte:02x}"));
    [name[..trimmed].to_owned()].into_iter().chain(end).collect()
}

/// Whether a folder is a bag that can be checked by SHA-256.
pub fn is_one(root: &Path) -> bool {
    [DECLARATION, MANIFEST].iter().all(|name| root.join(name).is_file())
}

/// The paths and hashes in a bag's manifests.
pub fn listed(root: &Path) -> Result<Vec<(String, String)>> {
    let is_escaped = !storage::read(&root.join(DECLARATION))?.starts_with(b"BagIt-Version: 0.");
    let mut all = Vec::new();
    for path in
        [MANIFEST, TAG_MANIFEST].map(|name| root.join(name)).iter().filter(|it| it.is_file())
    {
        let entries = parse_manifest(&storage::read(path)?, is_escaped);
        all.extend(entries.map_err(|line| CollectionError::DamagedList(path.clone(), line))?);
    }
    Ok(all)
}

/// The error is the number of a line.
pub fn parse_manifest(bytes: &[u8], is_escaped: bool) -> Result<Vec<(String, String)>, usize> {
    let entry = |line: &[u8]| {
        let (hash, name) =
            str::from_utf8(line).ok()?.trim_end_matches('\r').split_once([' ', '\t'])?;
        let name = name.trim_start_matches([' ', '\t', '*']).trim_start_matches("./");
        let name = if is_escaped { name.replace("%25", "%") } else { name.into() };
        let is_hash = hash.len() == 64 && hash.bytes().all(|it| it.is_ascii_hexdigit());
        is_hash.then(|| (name, hash.to_lowercase()))
    };
    let lines =
        bytes.split(|&byte| byte == b'\n').zip(1..).filter(|it| !it.0.trim_ascii().is_empty());
    lines.map(|(line, number)| entry(line).ok_or(number)).collect()
}
