//! Image files, opened for their file systems and saved back.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use halftrack_disk::fs::{FsError, Geometry, Location, Volume};
use halftrack_disk::{Format, Image, ImageError, VolumeFile};

use super::{lose, poke, varied};
use crate::support::number;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn file_of(volume: &Volume, format: Format) -> Vec<u8> {
    Image::Sectors(volume.to_sector_disk().unwrap()).to_bytes(format)
}

#[test]
fn every_kind_comes_back_with_its_errors_plain_or_gzipped() {
    for geometry in Geometry::ALL {
        let mut volume = varied(geometry);
        if geometry.has_error_bytes() {
            lose(&mut volume, Location::new(2, 3));
        }
        let plain = VolumeFile::new(volume.clone()).to_bytes().unwrap();
        assert!(VolumeFile::parse(&plain).unwrap().volume == volume, "{geometry}");
        let saved = VolumeFile::parse(&gzip(&plain)).unwrap().to_bytes().unwrap();
        assert!(
            saved.starts_with(b"\x1f\x8b") && VolumeFile::parse(&saved).unwrap().volume == volume
        );
    }
}

#[test]
fn a_d64_may_begin_like_another_format() {
    for start in [&b"\x1f\x8b\x08"[..], b"C\x15\x41\x64"] {
        let mut volume = varied(Geometry::D64);
        poke(&mut volume, Location::new(1, 0), 0, start);
        assert!(VolumeFile::parse(&file_of(&volume, Format::D64)).unwrap().volume == volume);
    }
}

#[test]
fn more_than_64_mib_is_refused_packed_or_not() {
    let member = gzip(&vec![0; 1 << 20]);
    assert!(matches!(VolumeFile::parse(&member.repeat(10_000)), Err(ImageError::TooLarge)));
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((64 << 20) + 1).unwrap();
    assert!(matches!(VolumeFile::load(file.path()), Err(ImageError::TooLarge)));
}

#[test]
fn a_change_to_a_g64_touches_one_data_block() {
    let mut volume = varied(Geometry::D64);
    lose(&mut volume, Location::new(17, 19));
    let before = file_of(&volume, Format::G64);
    let mut file = VolumeFile::parse(&before).unwrap();
    file.volume.write_block(Location::new(17, 18), &[0x5a; 256]).unwrap();
    let after = file.to_bytes().unwrap();
    let changed: Vec<usize> =
        (0..before.len()).filter(|&index| before[index] != after[index]).collect();
    assert!(after.len() == before.len() && changed[changed.len() - 1] - changed[0] < 323);
    assert!(VolumeFile::parse(&after).unwrap().volume == file.volume);

    file.volume.write_block(Location::new(17, 19), &[1; 256]).unwrap();
    assert!(matches!(file.to_bytes(), Err(ImageError::Unwritable(FsError::Unwritable(..)))));
}

#[test]
fn x64_and_nib_take_changes() {
    for format in [Format::X64, Format::Nib] {
        let mut file = VolumeFile::parse(&file_of(&varied(Geometry::D64), format)).unwrap();
        file.volume.set_disk_name(b"CHANGED").unwrap();
        let (image, found) = Image::parse(&gzip(&file.to_bytes().unwrap())).unwrap();
        assert!(found == format && Volume::from(&*image.sectors()) == file.volume);
    }
}

#[test]
fn an_nb2_gives_its_best_pass_at_the_stated_density() {
    let disk = varied(Geometry::D64).to_sector_disk().unwrap();
    let mut raw = halftrack_disk::RawDisk::default();
    raw.insert(number(18), disk.encode().track(number(18)).unwrap().clone());
    let nib = Image::Raw(raw).to_bytes(Format::Nib);
    let mut nb2 = nib[..256].to_vec();
    for capture in 0..16 {
        // Track 18 has density 2.
        nb2.extend(if capture == 2 * 4 + 2 { nib[256..].to_vec() } else { vec![0x55; 8192] });
    }
    let file = VolumeFile::parse(&nb2).unwrap();
    assert_eq!((file.extension(), file.volume.directory()), ("NB2", Ok(disk.directory())));
    assert!(matches!(file.to_bytes(), Err(ImageError::ReadOnly("NB2"))));
    assert!(
        VolumeFile::parse(&nb2[..nb2.len() - 1]).unwrap_err().to_string().contains("truncated")
    );
}
