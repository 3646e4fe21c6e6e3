//! The shared disk images, against what independent tools made of them.

use std::fs;
use std::path::Path;

use halftrack_disk::{Address, Format, Image, Remark, SectorDisk, Status, TrackNo};
use halftrack_tests::{expected, images, shared};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

/// A track, a sector and its DOS error number, if it has one.
type Error = (u8, u8, Option<u8>);

fn load(path: &Path) -> Image {
    let (image, format) = Image::load(path).unwrap();
    assert_eq!(Some(format), Format::of_path(path));
    image
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// The errors on the tracks that every tool reads.
fn errors(disk: &SectorDisk) -> Vec<Error> {
    let standard = disk.errors().filter(|(address, _)| address.track() <= TrackNo::LAST_STANDARD);
    standard.map(|(at, error)| (at.track().get(), at.sector(), error.number())).collect()
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn the_expected_results_are_for_these_files() {
    for path in images().iter().filter(|path| !path.ends_with("made/errored41.g64")) {
        let hash = hex(&Sha256::digest(fs::read(path).unwrap()));
        assert_eq!(expected(path)["file_sha256"], hash, "{}", path.display());
    }
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn directories_match() {
    for path in images() {
        let (directory, mut expected) = (load(&path).sectors().directory(), expected(&path));
        if path.ends_with("we-come-in-peace.d64") {
            // PyPI's d64 adds DolphinDOS's tracks 36-40. DOS and c1541 do not.
            assert_eq!(expected["disagreements"][0], "blocks free: c1541 0, d64 31");
            expected["blocks_free"] = json!(0);
        }
        let path = path.display();
        assert_eq!(hex(&directory.name), expected["disk_name_hex"], "{path}");
        assert_eq!(hex(&directory.id.0), expected["disk_id_hex"], "{path}");
        assert_eq!(directory.blocks_free, expected["blocks_free"], "{path}");
        assert_eq!(directory.damage.is_some(), expected["directory_problem"].is_string(), "{path}");
        assert_eq!(directory.entries.len(), list(&expected["entries"]).len(), "{path}");
        for (entry, expected) in directory.entries.iter().zip(list(&expected["entries"])) {
            assert_eq!(hex(&entry.name), expected["name_hex"], "{path}");
            assert_eq!(entry.type_name(), expected["type"], "{path}");
            assert_eq!(entry.type_byte, expected["type_byte"], "{path}");
            assert_eq!(entry.blocks, expected["blocks"], "{path}");
        }
    }
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn errors_match() {
    for path in images() {
        let planted = path.file_stem().is_some_and(|stem| stem == "errored41");
        let error = |error: &Value| {
            let field = |name: &str| error[name].as_u64().map(|number| number as u8);
            let track = field("track").unwrap();
            // nibconv has no 20 ms rule. The ROM, like the error rules, says 21.
            let code = if planted && track == 8 { Some(21) } else { field("dos_error") };
            (track, field("sector").unwrap(), code)
        };
        let expected: Vec<Error> = list(&expected(&path)["errors"]).iter().map(error).collect();
        assert_eq!(errors(&load(&path).sectors()), expected, "{}", path.display());
    }
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn sector_data_matches() {
    for path in images() {
        let (image, expected) = (load(&path), expected(&path));
        let d64 = image.to_bytes(Format::D64);
        if let Image::Sectors(_) = image {
            assert!(d64 == fs::read(&path).unwrap(), "{}", path.display());
        } else if list(&expected["errors"]).is_empty() {
            let hash = hex(&Sha256::digest(&d64[..174_848]));
            assert_eq!(hash, expected["d64_sha256_first_174848"], "{}", path.display());
        }
    }
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn g64_files_decode_to_the_d64_files_that_they_were_made_from() {
    for tracks in [35, 40, 42] {
        let path = |kind| shared().join(format!("disks/{kind}/scan{tracks}.{kind}"));
        let d64 = load(&path("g64")).to_bytes(Format::D64);
        assert!(d64 == fs::read(path("d64")).unwrap(), "{tracks} tracks");
    }
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn errored41_shows_every_planted_fault() {
    let in_sector_1 =
        [(2, 20), (4, 20), (10, 22), (12, 27), (14, 29), (16, 23), (20, 27), (22, 27), (24, 23)];
    let mut faults: Vec<Error> = in_sector_1.map(|(track, code)| (track, 1, Some(code))).to_vec();
    faults.extend((11..=20).chain([0, 1]).map(|sector| (8, sector, Some(21))));
    for track in [26, 27, 28, 30] {
        faults.extend((0..18).map(|sector| (track, sector, Some(21))));
    }
    faults.sort();

    for name in ["nib/errored41.nib", "made/errored41.g64"] {
        let image = load(&shared().join("disks").join(name));
        let disk = image.sectors();
        assert_eq!(errors(&disk), faults, "{name}");
        assert_eq!((disk.tracks().count(), disk.errors().count()), (40, faults.len()), "{name}");
        let remarks = disk.sectors().filter_map(|(at, s)| Some((at, s.status, s.remark?)));
        let padded = (Address::new(6, 1).unwrap(), Status::Good, Remark::HeaderPadding);
        assert_eq!(remarks.collect::<Vec<_>>(), [padded], "{name}");
        assert!(image.raw().track(TrackNo::new(30).unwrap()).unwrap().is_all_sync(), "{name}");
    }
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn conversion_to_a_raw_format_keeps_every_sector() {
    for path in images() {
        let image = load(&path);
        let source = image.sectors();
        for format in [Format::G64, Format::Nib] {
            let copy = Image::parse(&image.to_bytes(format)).unwrap().0;
            let name = format!("{} as {format}", path.display());
            if format == Format::G64 {
                assert!(copy.raw() == image.raw(), "{name}");
            }
            let copy = copy.sectors();
            assert_eq!(copy.tracks().count(), source.tracks().count(), "{name}");
            for ((address, source), (_, copy)) in source.sectors().zip(copy.sectors()) {
                assert_eq!(copy.data, source.data, "{name}: {address}");
                let recordable = match source.status {
                    Status::Bad(error) => matches!(error.number(), Some(20..=23 | 27 | 29)),
                    _ => true,
                };
                assert!(copy.status == source.status || !recordable, "{name}: {address}");
            }
        }
    }
}
