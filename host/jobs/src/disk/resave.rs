//! Saving a disk in the form in which it was loaded, with all else that its file has.

use std::ops::Range;
use std::path::PathBuf;

use halftrack_apple::Format as Apple;
use halftrack_disk::{Format, ImageError};

use super::content::Container;
use super::{Disk, DiskError, DiskFile, ImageFormat, record};
use crate::{Error, Explain, Result};

impl DiskFile {
    /// Fails if the file cannot be made again from its disk, and says why.
    pub(crate) fn refuse_if_only_read(&self) -> Result<()> {
        let (path, format) = (self.path().to_owned(), self.format());
        Err(match &self.container {
            _ if self.stored.is_in_archive => {
                DiskError::InArchive(self.stored.file.join(self.name()))
            }
            Container::Captures(_) => DiskError::IsCaptures(path),
            Container::Flux(_) => DiskError::OnlyRead(path, format!("{format} flux")),
            Container::Unpacked(_) => DiskError::OnlyRead(path, format!("packed as {format}")),
            Container::Commodore(file) if file.is_read_only() => {
                let error = Err(ImageError::ReadOnly(file.extension()));
                return error.explain(|| format!("cannot change {}", path.display()));
            }
            _ => return Ok(()),
        }
        .into())
    }

    /// The bytes that the file would have with [`disk`](Self::disk) as it is now. On tracks,
    /// only the data of changed sectors is overwritten.
    pub(crate) fn changed_bytes(&self) -> Result<Vec<u8>> {
        self.refuse_if_only_read()?;
        let content = self.holding(&self.disk)?;
        Ok(if let Some(gzip) = &self.stored.gzip { gzip.pack(&content)? } else { content })
    }

    /// The image with another disk, before any gzip.
    fn holding(&self, disk: &Disk) -> Result<Vec<u8>> {
        let bytes = match (&self.container, disk) {
            (Container::Commodore(file), Disk::Commodore(disk)) => {
                file.holding(disk.volume.clone(), &disk.tracks).to_bytes().map_err(Error::from)
            }
            (Container::Apple(image), Disk::Apple(disk)) => {
                image.changed_to(&disk.sectors).map_err(Error::from)
            }
            _ => return Err(DiskError::OtherKind(self.path().into(), disk.kind()).into()),
        };
        bytes.explain(|| format!("cannot change {}", self.path().display()))
    }

    /// Replaces the file, in its own format, and the record of bad sectors that goes with it.
    /// Gives that record's path if one was written.
    pub(crate) fn save_changes(&self) -> Result<Option<PathBuf>> {
        let bytes = self.changed_bytes()?;
        record::save_image(&self.stored.file, &bytes, &self.disk, record::Saving::Edit)
    }

    /// What the file says about its disk that no other format has room for, in words.
    pub(super) fn annotation(&self) -> Option<&'static str> {
        match &self.container {
            Container::Commodore(file) => file.annotation(),
            Container::Apple(image) => image.annotation(),
            _ => None,
        }
    }

    /// Whether it is an Apple II's image of tracks that has more than we would make of those.
    pub(crate) fn has_more_than_its_tracks(&self) -> bool {
        /// A WOZ's CRC, and the name of the program that made it.
        const ASIDE: [Range<usize>; 2] = [8..12, 25..57];
        let Container::Apple(image) = &self.container else { return false };
        let Some(surface) = image.surface() else { return false };
        let [old, new] =
            [image.to_bytes(image.format()), surface.to_bytes(image.format())].map(|it| {
                let mut bytes = it.unwrap_or_default();
                for part in ASIDE.into_iter().filter(|_| image.format() == Apple::Woz) {
                    bytes.get_mut(part).unwrap_or_default().fill(0);
                }
                bytes
            });
        old != new
    }

    /// The bytes of a copy in its own `format`, where that keeps more than the disk.
    pub(super) fn verbatim(&self, format: ImageFormat) -> Option<Vec<u8>> {
        let has_more = self.annotation().is_some() || !self.left_out().is_empty();
        match &self.container {
            Container::Apple(image) if format == ImageFormat::Apple(image.format()) => {
                image.to_bytes(image.format()).ok()
            }
            Container::Commodore(file) if has_more && format.to_string() == file.extension() => {
                file.to_bytes().ok()
            }
            _ => None,
        }
    }

    /// The image when a job has written `disk` over it, or over a part, if that keeps more than a
    /// new file in `format` would. What a header says stays true of the file, but what is said
    /// of tracks goes when all of them do.
    pub(super) fn overwritten(
        &self,
        disk: &Disk,
        format: ImageFormat,
        is_part: bool,
    ) -> Result<Option<Vec<u8>>> {
        let is_kept = match (format, &self.container) {
            _ if self.stored.is_in_archive || format.to_string() != self.format() => false,
            (ImageFormat::Apple(Apple::TwoImg), Container::Apple(image)) => {
                image.surface().is_none()
            }
            (ImageFormat::OneSided(Format::X64), _) => true,
            (_, container) => is_part && matches!(container, Container::Commodore(_)),
        };
        is_kept.then(|| self.holding(disk)).transpose()
    }
}
