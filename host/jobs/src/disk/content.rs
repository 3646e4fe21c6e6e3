//! What the bytes of a file are, by their content, and the disk that they give.

use std::path::Path;

use halftrack_disk::archive::Archive;
use halftrack_disk::dump::{FluxDump, kryoflux, scp};
use halftrack_disk::fs::{Geometry, Volume};
use halftrack_disk::packed::Packing;
use halftrack_disk::{ImageError, VolumeFile};
use halftrack_drive::{Captures, Dump};

use super::source::{self, Beside};
use super::{AppleDisk, CommodoreDisk, Decoding, Disk, DiskError, flux};
use crate::words::count;
use crate::{Explain, Result};

/// What a file holds besides its disk.
#[derive(Clone)]
pub(super) enum Container {
    Commodore(VolumeFile),
    Apple(halftrack_apple::Image),
    Captures(Captures),
    /// Flux from another device, in this format.
    Flux(&'static str),
    /// Something of this format that a disk has been made of.
    Unpacked(&'static str),
}

#[derive(Clone)]
pub(super) struct Content {
    pub disk: Disk,
    pub dumps: Vec<Dump>,
    pub container: Container,
    /// Sentences that follow the file's name.
    pub oddities: Vec<String>,
    /// The recordings that the disk lacks, such as "MFM on track 36".
    pub left_out: Vec<String>,
    /// Whether an archive lacks files or parts of them, or a flux dump lacks tracks.
    pub is_incomplete: bool,
    /// Each side, if it is a disk of its own.
    pub separate: Vec<Content>,
}

impl Content {
    fn new(disk: impl Into<Disk>, container: Container) -> Self {
        let (dumps, oddities, left_out, is_incomplete, separate) = Default::default();
        Self { disk: disk.into(), dumps, container, oddities, left_out, is_incomplete, separate }
    }

    /// `name` counts only where the content cannot tell: for the order of an Apple's sectors, and
    /// for the other files of a set.
    pub fn of(name: &Path, bytes: &[u8], beside: &mut Beside, decoding: Decoding) -> Result<Self> {
        if Captures::is_one(bytes) {
            return Self::of_captures(bytes, decoding);
        }
        let base = name.file_name().unwrap_or_default().to_string_lossy();
        let set = source::set_of(&base, bytes);
        // A stream may have the size of an image by chance, or be the damaged one of its set.
        let is_stream = || {
            kryoflux::place(&base).is_some()
                && (kryoflux::is_one(bytes) || !halftrack_disk::is_image(bytes, bytes.len()))
        };
        if let Some(names) = set.as_ref().filter(|_| is_stream()) {
            return Self::of_flux(flux::streams(names, beside)?, "KryoFlux", decoding);
        }
        let refusal = match VolumeFile::parse(bytes) {
            Ok(file) => return Ok(Self::of_commodore(file)),
            Err(error @ (ImageError::Truncated { .. } | ImageError::Damaged { .. })) => {
                return Err(error.into());
            }
            Err(error) => error,
        };
        if scp::is_one(bytes) {
            return Self::of_flux(scp::read(bytes)?, "SCP", decoding);
        }
        if let Some((packing, names)) = Packing::of(bytes).zip(set) {
            let parts = names.iter().map(|it| beside.read(it)).collect::<Result<Vec<_>>>()?;
            let (file, oddities) = packing.unpack(&parts)?;
            let container = Container::Unpacked(packing.name());
            return Ok(Self { container, oddities, ..Self::of_commodore(file) });
        }
        let named = halftrack_apple::Format::of_path(name);
        if !halftrack_apple::Image::is_one(bytes) {
            if let Some(archive) = Archive::parse(bytes, is_named_ark(name))? {
                return Self::of_archive(archive);
            }
            if named.is_none_or(|it| it.is_ambiguous()) {
                return Err(refusal.into());
            }
        }
        Ok(Self::of_apple(halftrack_apple::Image::parse(bytes.into(), named)?))
    }

    fn of_commodore(file: VolumeFile) -> Self {
        let disk = CommodoreDisk { volume: file.volume.clone(), tracks: file.sides().to_vec() };
        let separate =
            file.separate_disks().into_iter().flatten().map(Self::of_commodore).collect();
        let (oddities, left_out) = (file.oddities().to_vec(), file.left_out().to_vec());
        Self { oddities, left_out, ..Self::new(disk, Container::Commodore(file)) }.made_of(separate)
    }

    fn of_apple(image: halftrack_apple::Image) -> Self {
        let mut oddities = image.oddities();
        let wrong_crc = "does not match its CRC, and may be damaged";
        oddities.extend(image.has_wrong_crc().then(|| wrong_crc.into()));
        let disk = AppleDisk { sectors: image.disk().clone(), tracks: image.surface().cloned() };
        Self { oddities, ..Self::new(disk, Container::Apple(image)) }
    }

    fn of_captures(bytes: &[u8], decoding: Decoding) -> Result<Self> {
        let captures = Captures::parse(bytes).map_err(DiskError::from)?;
        let captures = Some(captures).filter(|it| !it.is_empty()).ok_or(DiskError::NoCaptures)?;
        let mut oddities = Vec::new();
        if let damaged @ 1.. = captures.damaged() {
            let records = count(damaged, "torn or damaged record");
            oddities.push(format!("has {records}; the rest is used"));
        }
        if !captures.is_finished() {
            oddities.push("is of a read that was broken off".into());
        }
        let decode = |raw| CommodoreDisk::of_captures(captures.clone(), raw);
        let (mut disk, dumps) = decode(decoding == Decoding::Tracks);
        if decoding == Decoding::Both {
            disk.tracks = decode(true).0.tracks;
        }
        Ok(Self { dumps, oddities, ..Self::new(disk, Container::Captures(captures)) })
    }

    fn of_flux(mut dump: FluxDump, format: &'static str, decoding: Decoding) -> Result<Self> {
        let disks = flux::disks(&mut dump, decoding)?;
        let content = |(disk, dumps): (Disk, _)| {
            let (mut oddities, left_out) = (dump.oddities.clone(), dump.left_out.clone());
            let lacking = flux::lacking(&disk);
            let is_incomplete = !lacking.is_empty();
            oddities.extend(is_incomplete.then(|| format!("has no flux of track {lacking}")));
            let content = Self::new(disk, Container::Flux(format));
            Self { dumps, oddities, left_out, is_incomplete, ..content }
        };
        let mut disks: Vec<Self> = disks.into_iter().map(content).collect();
        Ok(match disks.len() {
            1 => disks.remove(0),
            _ => Self { dumps: Vec::new(), ..disks[0].clone() }.made_of(disks),
        })
    }

    fn of_archive(archive: Archive) -> Result<Self> {
        let volume = archive.to_volume().explain(|| "its files do not go on one diskette")?;
        let container = Container::Unpacked(archive.format);
        let content = Self::new(CommodoreDisk::of_sectors(volume), container);
        Ok(Self { oddities: archive.oddities, is_incomplete: archive.is_incomplete, ..content })
    }

    /// For a diskette whose sides are these `separate` disks, if there are any. The sectors of
    /// each are judged by its own numbers and its own ID.
    fn made_of(self, separate: Vec<Self>) -> Self {
        let sides = || separate.iter().filter_map(|it| it.disk.commodore());
        if sides().count() != 2 {
            return self;
        }
        let sectors = sides().flat_map(|it| it.volume.sectors().take(Geometry::D64.blocks()));
        let volume = Volume::from_sectors(Geometry::D71, sectors.map(|it| it.1.clone()));
        let tracks = sides().flat_map(|it| it.tracks.clone()).collect();
        Self { disk: CommodoreDisk { volume, tracks }.into(), separate, ..self }
    }
}

pub(crate) fn is_named_ark(name: &Path) -> bool {
    name.extension().is_some_and(|it| it.eq_ignore_ascii_case("ark"))
}
