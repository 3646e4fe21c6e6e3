//! The loader: any image or capture file, by its content.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use halftrack_disk::gzip::{self, Wrapper};
use halftrack_drive::{Captures, Dump};

use super::content::{Container, Content};
use super::source::{self, Beside};
use super::zip::{self, Zip};
use super::{CommodoreDisk, Disk, DiskError, DiskKind, ImageFormat, record};
use crate::{Context, Explain, Result};

/// The names of the disks on a diskette whose sides are separate.
const SIDES: [&str; 2] = ["side1", "side2"];
/// So many files of an archive without a plain image are tried as images.
const MOST_TRIED: usize = 16;

/// A disk in a file.
#[derive(Clone)]
pub struct DiskFile {
    /// The disk, with the bad sectors that a record beside the file lists.
    /// `save_changes` stores what is changed here.
    pub disk: Disk,
    /// For a capture file: how the sectors of each side have read.
    pub dumps: Vec<Dump>,
    /// What the user should hear of the file.
    pub warnings: Vec<String>,
    /// Whether an archive lacks files or parts of them, or a flux dump lacks tracks.
    pub(crate) is_incomplete: bool,
    /// As it was named, which may go on past the name of the file.
    path: PathBuf,
    pub(super) stored: Stored,
    pub(super) container: Container,
    /// The recordings in the file that the disk lacks, such as "MFM on track 36".
    left_out: Vec<String>,
    /// The disk on side 1, if side 2 is another and neither has been chosen.
    first: Option<Box<Content>>,
}

/// How an image is kept.
#[derive(Clone)]
pub(super) struct Stored {
    pub file: PathBuf,
    /// The image's own name, which differs from that in a ZIP archive.
    name: PathBuf,
    pub gzip: Option<Wrapper>,
    pub is_in_archive: bool,
}

/// What is to be made of a capture file. Each way takes a vote of its own, which is slow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decoding {
    /// What a read into an image of sectors gives: each sector at its best.
    Sectors,
    /// What a read into an image of tracks gives: the sectors as those have them.
    Tracks,
    /// Those tracks, with each sector at its best.
    Both,
}

impl DiskFile {
    /// Loads a file. Its content decides the format. The path may go on to name one disk in it:
    /// `games.zip/one.d64`, or `both.g71/side2`.
    pub fn load(path: &Path) -> Result<Self> {
        Self::load_as(path, Decoding::Both)
    }

    fn load_as(path: &Path, decoding: Decoding) -> Result<Self> {
        let (file, within) = source::split(path);
        let loaded =
            Self::read(&file).and_then(|it| Self::within(path, &file, &within, &it, decoding));
        let mut file = loaded.explain(|| format!("cannot load {}", path.display()))?;
        file.check_name();
        Ok(file)
    }

    /// Loads a file, and tells the user of anything odd about it.
    pub fn open(path: &Path, decoding: Decoding, context: &Context) -> Result<Self> {
        let file = Self::load_as(path, decoding)?;
        file.warnings.iter().for_each(|warning| context.warn(warning));
        Ok(file)
    }

    /// Whether a path leads to an image, be it a damaged one. Most show that by their name or
    /// their first bytes, and are not loaded.
    pub fn seems_one(path: &Path) -> bool {
        let (file, mut start) = (source::split(path).0, Vec::new());
        let Some(size) = file.metadata().ok().filter(|it| it.is_file()).map(|it| it.len()) else {
            return false;
        };
        let _ = File::open(&file)
            .and_then(|it| it.take(source::SIGNATURE_BYTES as u64).read_to_end(&mut start));
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        let is_named = |ends: &[&str]| {
            file.extension().is_some_and(|own| ends.iter().any(|it| own.eq_ignore_ascii_case(it)))
        };
        // `get` names its files so, whatever they hold.
        source::set_of(&name, &start).is_some()
            || !is_named(&["prg", "seq", "usr"])
                && (is_named(&["htc", "zip"])
                    || zip::is_image(&file, &start, size)
                    || Self::load(path).is_ok())
    }

    /// The bytes of an image or a capture file, unless it is too large to be one.
    pub fn read(path: &Path) -> Result<Vec<u8>> {
        source::read(path, source::limit)
    }

    /// As [`load`](Self::load), for the bytes that the file at `path` has. A wrong name is not
    /// warned of.
    pub fn parse(path: &Path, bytes: &[u8], decoding: Decoding) -> Result<Self> {
        Self::within(path, path, "", bytes, decoding)
    }

    /// Hands over each image in a ZIP archive, with its name there and its bytes. Says whether
    /// the file is such an archive.
    pub(crate) fn each_in_archive(
        file: &Path,
        bytes: &[u8],
        mut take: impl FnMut(&str, Result<(Self, &[u8])>),
    ) -> bool {
        let Some(Ok(mut zip)) = zip::is_one(bytes).then(|| Zip::open(bytes)) else { return false };
        for name in zip.images() {
            match zip.read(&name, source::limit).map(Option::unwrap_or_default) {
                Ok(bytes) => {
                    let (path, beside) = (file.join(&name), Beside::Archive(&mut zip, &name));
                    let loaded = Self::of_bytes(&path, file, beside, "", &bytes, Decoding::Sectors);
                    take(&name, loaded.map(|it| (it, &bytes[..])));
                }
                Err(error) => take(&name, Err(error)),
            }
        }
        true
    }

    /// The disk with the name `within`, or else the only one, in the bytes of `file`.
    fn within(
        path: &Path,
        file: &Path,
        within: &str,
        bytes: &[u8],
        decoding: Decoding,
    ) -> Result<Self> {
        let mut zip = match zip::is_one(bytes).then(|| Zip::open(bytes)) {
            Some(Ok(zip)) => zip,
            // A disk's first block may begin with anything.
            Some(Err(error)) if !halftrack_disk::is_image(bytes, bytes.len()) => return Err(error),
            _ => return Self::of_bytes(path, file, Beside::Folder(file), within, bytes, decoding),
        };
        let (wanted, side) = match within.rsplit_once('/').unwrap_or(("", within)) {
            (wanted, side) if SIDES.contains(&side) && zip.find(within).is_empty() => {
                (wanted, side)
            }
            _ => (within, ""),
        };
        let mut meant = if wanted.is_empty() { zip.images() } else { zip.find(wanted) };
        if wanted.is_empty() && meant.is_empty() {
            meant = Self::hidden_in(&mut zip, file);
        }
        let name = <[String; 1]>::try_from(meant).map_err(|all| match (all.len(), wanted) {
            (0, "") => DiskError::NoImageInArchive,
            (0, _) => DiskError::NoSuchDisk(file.into(), wanted.into(), zip.images()),
            _ => DiskError::SeveralDisks(file.into(), all),
        });
        let [name] = name?;
        let bytes = zip.read(&name, source::limit)?.unwrap_or_default();
        Self::of_bytes(path, file, Beside::Archive(&mut zip, &name), side, &bytes, decoding)
    }

    /// The files in an archive that show what they are only when they are loaded, such as a
    /// padded image without an extension.
    fn hidden_in(zip: &mut Zip, file: &Path) -> Vec<String> {
        let mut names = zip.names();
        names.truncate(MOST_TRIED);
        names.retain(|name| {
            zip.read(name, source::limit).ok().flatten().is_some_and(|bytes| {
                let beside = Beside::Archive(zip, name);
                Self::of_bytes(file, file, beside, "", &bytes, Decoding::Sectors).is_ok()
            })
        });
        names
    }

    /// The disk in one image, which may be gzipped, or that on one `side` of it.
    fn of_bytes(
        path: &Path,
        file: &Path,
        mut beside: Beside,
        side: &str,
        bytes: &[u8],
        decoding: Decoding,
    ) -> Result<Self> {
        let limit = source::limit(&gzip::start(bytes, source::SIGNATURE_BYTES));
        let unpacked = gzip::unpack_within(bytes, limit);
        let (stored_name, is_in_archive) = match &mut beside {
            Beside::Folder(_) => (file.to_owned(), false),
            Beside::Archive(zip, name) => {
                zip.charge(
                    unpacked
                        .as_ref()
                        .map_or(limit, |it| it.len().saturating_sub(bytes.len()) as u64),
                );
                (PathBuf::from(*name), true)
            }
        };
        let unpacked = unpacked?;
        let gzip = matches!(unpacked, Cow::Owned(_)).then(|| Wrapper::of(bytes));
        let name = source::without_gz(&stored_name);
        let mut content = Content::of(&name, &unpacked, &mut beside, decoding)?;
        let mut separate = std::mem::take(&mut content.separate);
        if !side.is_empty() {
            let names = &SIDES[..separate.len()];
            let index =
                names.iter().position(|it| side.eq_ignore_ascii_case(it)).ok_or_else(|| {
                    let all = names.iter().map(|&it| it.into()).collect();
                    DiskError::NoSuchDisk(path.parent().unwrap_or(file).into(), side.into(), all)
                })?;
            content = std::mem::take(&mut separate).swap_remove(index);
        }

        let Content { mut disk, dumps, container, oddities, left_out, is_incomplete, .. } = content;
        let shown = path.display();
        let unread = left_out.iter().map(|it| format!("has {it}, which is not read"));
        let mut warnings: Vec<_> =
            oddities.into_iter().chain(unread).map(|it| format!("{shown} {it}")).collect();
        let first = separate.into_iter().next().map(Box::new);
        warnings.extend(first.as_ref().map(|_| {
            let [one, two] = SIDES;
            format!(
                "{shown} holds two separate disks, {shown}/{one} and {shown}/{two}; \
                 where only one can be used, it is the first"
            )
        }));
        if let (Disk::Commodore(disk), Container::Commodore(_)) = (&mut disk, &container) {
            let versions = [bytes, &unpacked];
            disk.volume = record::with_errors(
                &stored_name,
                &mut beside,
                versions,
                &disk.volume,
                &mut warnings,
            );
        }
        let stored = Stored { file: file.into(), name, gzip, is_in_archive };
        let path = path.into();
        Ok(Self { disk, dumps, warnings, is_incomplete, path, stored, container, left_out, first })
    }

    fn check_name(&mut self) {
        let name = &self.stored.name;
        let named = name.extension().unwrap_or_default().to_string_lossy().to_uppercase();
        // A .dsk may have either order of sectors.
        let is_telling = ImageFormat::all_named(name).next().is_some() && named != "DSK";
        let format = self.format();
        if is_telling && named.replace("2IMG", "2MG") != format && self.captures().is_none() {
            let advice = match self.own_format() {
                Some(_) => format!("; rename it to .{} for other tools", format.to_lowercase()),
                None => String::new(),
            };
            let name = self.path.display();
            let warning = format!("{name} is a {format} image, not a {named}, and is read as such");
            self.warnings.push(warning + &advice);
        }
    }

    /// For a job on one disk: takes side 1, if the sides are separate and neither was named.
    #[must_use]
    pub(crate) fn one_disk(mut self) -> Self {
        match self.first.take().map(|first| *first) {
            Some(Content { disk, dumps, container, .. }) => Self { disk, dumps, container, ..self },
            None => self,
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The image's own name, which in a ZIP archive is not its file's.
    pub(super) fn name(&self) -> &Path {
        &self.stored.name
    }

    /// The image's bytes, read afresh, if it is in a ZIP archive.
    pub(crate) fn bytes_in_archive(&self) -> Option<Vec<u8>> {
        let file = Self::read(&self.stored.file).ok().filter(|_| self.stored.is_in_archive)?;
        let mut zip = Zip::open(&file).ok()?;
        let name =
            zip.names().into_iter().find(|it| source::without_gz(it.as_ref()) == self.name());
        zip.read(&name?, source::limit).ok()?
    }

    /// The extension of its true format, in capitals.
    pub fn format(&self) -> String {
        match &self.container {
            Container::Commodore(file) => file.extension().into(),
            Container::Apple(image) => image.format().to_string(),
            Container::Captures(_) => "HTC".into(),
            Container::Flux(format) | Container::Unpacked(format) => (*format).into(),
        }
    }

    /// The same, if Halftrack writes it.
    fn own_format(&self) -> Option<ImageFormat> {
        ImageFormat::all_named(&Path::new("image").with_extension(self.format())).next()
    }

    /// The recordings in the file that the disk lacks, such as "MFM on track 36".
    pub(crate) fn left_out(&self) -> &[String] {
        &self.left_out
    }

    /// Its readings, if it is a capture file.
    pub fn captures(&self) -> Option<&Captures> {
        match &self.container {
            Container::Captures(captures) => Some(captures),
            _ => None,
        }
    }

    /// The disk, if its format tells how the tracks are turned against each other.
    pub(crate) fn with_angles(&self) -> Option<&Disk> {
        let formats = ["G64", "G71", "P64", "HTC", "SCP", "KryoFlux"];
        formats.contains(&self.format().as_str()).then_some(&self.disk)
    }

    /// Whether it holds flux, which a change would replace with synthesised flux.
    pub(crate) fn is_flux(&self) -> bool {
        matches!(self.container, Container::Flux(_))
            || self.own_format().is_some_and(ImageFormat::is_flux)
    }

    /// Drops the second side of captures if a disk of this kind has only one, and says whether
    /// it has. `raw` is as for [`CommodoreDisk::of_captures`].
    pub(crate) fn cut_captures_to(&mut self, kind: DiskKind, raw: bool) -> bool {
        let both = self.captures().filter(|it| it.has_second_side() && kind.gcr_sides() == 1);
        let Some(captures) = both else { return false };
        let (disk, dumps) = CommodoreDisk::of_dump(captures.clone().decode(raw));
        (self.disk, self.dumps) = (disk.into(), dumps);
        true
    }
}
