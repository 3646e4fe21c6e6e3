//! The saver: any disk, in the format that a name asks for.

use std::path::{Path, PathBuf};

use halftrack_disk::gzip::Wrapper;
use serde::Serialize;

use super::{Disk, DiskError, DiskFile, DiskKind, ImageFormat, Tracks, loss, record, source};
use crate::{Error, HostPath, Result, storage};

/// An image that is yet to be made. Claiming it first makes a bad name fail before the
/// diskette has turned.
#[derive(Clone)]
pub struct Destination {
    path: PathBuf,
    /// A name with the extension that picks the format.
    named: PathBuf,
    format: ImageFormat,
    saving: record::Saving,
    tracks: Tracks,
    /// The image that a job writes over, and whether only over a part of it.
    old: Option<(Box<DiskFile>, bool)>,
}

/// An image that has been made.
#[derive(Clone, Debug, Serialize)]
pub struct Saved {
    pub file: HostPath,
    #[serde(skip)]
    pub format: ImageFormat,
    /// Whether it might pass for a flux capture, which it is not.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub synthesised: bool,
    /// The record of its bad sectors, if it has no room for them itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<HostPath>,
    /// What the disk has and the image has not.
    #[serde(skip)]
    pub losses: Vec<String>,
    /// Whether one of those makes the job's result a flawed one.
    #[serde(skip)]
    pub is_flawed: bool,
}

impl Destination {
    /// Fails unless the name picks a format and the file can be made. An existing one is
    /// in the way unless it is to be replaced.
    pub fn claim(path: &Path, replace: bool) -> Result<Self> {
        if source::file_of(path) != path {
            return Err(DiskError::WithinFile(path.into()).into());
        }
        let format = ImageFormat::all_named(path).next();
        let format = format.ok_or_else(|| {
            let name = path.display();
            Error::usage(format!(
                "the name {name} must end in .d64, .g64, .nib or the like, to pick a format"
            ))
        })?;
        storage::claim(path, replace)?;
        let (named, tracks) = (path.into(), Tracks::default());
        let saving = if replace { record::Saving::Replace } else { record::Saving::New };
        Ok(Self { path: path.into(), named, format, saving, tracks, old: None })
    }

    /// For an image that stands in for the diskette. It stays the same file, and may be read-only.
    pub(crate) fn claim_to_edit(path: &Path) -> Result<Self> {
        Ok(Self { saving: record::Saving::Edit, ..Self::claim(path, true)? })
    }

    /// For an image of only these tracks of each side. What a disk has on others is no loss.
    #[must_use]
    pub(crate) fn of_tracks(self, tracks: Tracks) -> Self {
        Self { tracks, ..self }
    }

    /// For an image of which a part is to be written over. It keeps its format, whatever its name.
    pub(crate) fn over_part_of(self, file: &DiskFile) -> Result<Self> {
        file.refuse_if_only_read()?;
        let named = Self { named: self.path.with_extension(file.format()), ..self };
        let old = Some((file.clone().into(), true));
        Ok(Self { format: named.format_for(file.disk.kind())?, old, ..named })
    }

    /// For an image of which all is to be written over. It stays gzipped, and keeps its header.
    #[must_use]
    pub(crate) fn over(self, file: DiskFile) -> Self {
        Self { old: Some((file.into(), false)), ..self }
    }

    /// What the image that is written over has besides its disk, if saving `disk` drops that.
    pub(crate) fn drops(&self, disk: &Disk) -> Result<Option<&'static str>> {
        let Some((old, is_part)) = &self.old else { return Ok(None) };
        let kept = old.overwritten(disk, self.format_for(disk.kind())?, *is_part)?;
        Ok(old.annotation().filter(|_| kept.is_none()))
    }

    /// The bytes to store for an image: gzipped if its name says so, or if it was before.
    pub(crate) fn packed(&self, image: &[u8]) -> Result<Vec<u8>> {
        let by_name = (source::without_gz(&self.path) != self.path).then(Wrapper::default);
        let before = self.old.as_ref().and_then(|old| old.0.stored.gzip.clone());
        Ok(if let Some(gzip) = before.or(by_name) { gzip.pack(image)? } else { image.into() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The format that its name stands for while the kind of disk is unknown.
    pub fn format(&self) -> ImageFormat {
        self.format
    }

    /// The format for a kind of disk, unless its name is for another kind.
    pub(crate) fn format_for(&self, kind: DiskKind) -> Result<ImageFormat> {
        let path = self.path.clone();
        let format = ImageFormat::all_named(&self.named).find(|it| it.kind().is_like(kind));
        format.ok_or(match kind {
            DiskKind::Apple => Error::usage(format!(
                "for an Apple II disk, {} must end in .do, .po, .d13, .nib, .woz or .2mg",
                path.display()
            )),
            _ => DiskError::OtherKind(path, kind).into(),
        })
    }

    /// Saves a disk. The file appears only when it is whole.
    pub fn save(&self, disk: &Disk) -> Result<Saved> {
        let format = self.format_for(disk.kind())?;
        let kept = self.old.as_ref().map(|(old, is_part)| old.overwritten(disk, format, *is_part));
        let bytes = kept.transpose()?.flatten().map_or_else(|| format.encode(disk), Ok)?;
        let mut saved = self.store(&bytes, disk, format)?;
        let unusual = loss::unusual_on_apple(disk, format);
        saved.is_flawed = unusual.is_some();
        saved.losses = loss::of(disk, format, &self.tracks.of_side_or_all());
        saved.losses.extend(unusual);
        Ok(saved)
    }

    /// Saves the disk of a file. In its own format an image keeps all its parts.
    pub(crate) fn save_copy(&self, file: &DiskFile) -> Result<Saved> {
        let format = self.format_for(file.disk.kind())?;
        if let Some(bytes) = file.verbatim(format) {
            return self.store(&bytes, &file.disk, format);
        }
        let mut saved = self.save(&file.disk)?;
        saved.is_flawed |= file.is_incomplete;
        let annotation = file.annotation().map(|it| format!("the {}'s {it}", file.format()));
        let lost = file.left_out().iter().cloned().chain(annotation);
        saved.losses.extend(lost.map(|it| format!("{format} does not keep {it}")));
        Ok(saved)
    }

    fn store(&self, bytes: &[u8], disk: &Disk, format: ImageFormat) -> Result<Saved> {
        let bytes = &self.packed(bytes)?;
        let record = record::save_image(&self.path, bytes, disk, self.saving)?.map(HostPath);
        let file = HostPath::from(&self.path);
        let synthesised = format.is_flux();
        Ok(Saved { file, format, synthesised, record, losses: Vec::new(), is_flawed: false })
    }
}
