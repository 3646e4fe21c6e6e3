//! Files on the shared images, and our images as other tools read them.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;
use halftrack_disk::fs::{
    Entry, Existing, File, FileType, Geometry, Location, Problem, Volume, is_cvt,
};
use halftrack_disk::{DiskId, VolumeFile};
use halftrack_tests::{cbmconvert, expected, python_d64, shared};
use sha2::{Digest, Sha256};

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn load(name: &str) -> VolumeFile {
    VolumeFile::load(&shared().join("disks").join(name)).unwrap()
}

fn all_images() -> Vec<PathBuf> {
    let kinds = ["d64", "d67", "d71", "d80", "d81", "d82", "g64", "g71", "nib"];
    let files = |kind: &str| fs::read_dir(shared().join("disks").join(kind)).unwrap();
    let paths = kinds.into_iter().flat_map(files).map(|entry| entry.unwrap().path());
    let images: Vec<_> =
        paths.filter(|path| kinds.iter().any(|kind| path.extension().unwrap() == *kind)).collect();
    assert!(images.len() >= 35);
    images
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn every_image_gives_the_expected_directory_and_files() {
    for path in all_images() {
        let (file, expected) = (VolumeFile::load(&path).unwrap(), expected(&path));
        assert!(path.extension().unwrap().eq_ignore_ascii_case(file.extension()));
        let (volume, path) = (file.volume, path.display());
        let directory = volume.directory().unwrap();
        assert_eq!(hex(&directory.name), expected["disk_name_hex"], "{path}");
        assert_eq!(hex(&directory.id.0), expected["disk_id_hex"], "{path}");
        // Only PyPI's d64 counts tracks 36 to 40, and then c1541 disagrees.
        let counts_extra = expected["disagreements"].to_string().contains("blocks free");
        let extra = if counts_extra { directory.extra_blocks_free } else { 0 };
        assert_eq!(directory.blocks_free + extra, expected["blocks_free"], "{path}");
        assert_eq!(directory.damage.is_some(), expected["directory_problem"].is_string(), "{path}");
        if let Some(hash) = expected["decoded_sha256"].as_str() {
            let bytes: Vec<u8> = volume.sectors().flat_map(|(_, sector)| sector.data).collect();
            assert_eq!(hex(&Sha256::digest(bytes)), hash, "{path}");
        }
        let entries = expected["entries"].as_array().unwrap();
        assert_eq!(directory.entries.len(), entries.len(), "{path}");
        for (entry, expected) in directory.entries.iter().zip(entries) {
            assert_eq!(hex(&entry.name), expected["name_hex"], "{path}");
            assert_eq!(entry.type_name(), expected["type"], "{path}");
            assert_eq!(entry.blocks, expected["blocks"], "{path}");
            let data = volume.get(entry).map(|file| file.data);
            if entry.file_type() == Some(FileType::Cbm) {
                assert_eq!(data.unwrap().len(), usize::from(entry.blocks) * 256);
            } else {
                let hash = data.ok().map(|data| hex(&Sha256::digest(data)));
                assert_eq!(hash.as_deref(), expected["sha256"].as_str(), "{path}: {expected}");
            }
        }
    }
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn the_x64_and_the_d90_give_their_files_and_save_as_they_were() {
    let readme = fs::read_to_string(shared().join("disks/README.md")).unwrap();
    for (name, count) in [("made/made.x64", 2), ("made/made.d90.gz", 4)] {
        let file = load(name);
        let entries = file.volume.directory().unwrap().entries;
        assert_eq!(entries.len(), count);
        for entry in entries {
            let (name, data) = (
                String::from_utf8_lossy(&entry.name).to_lowercase(),
                file.volume.get(&entry).unwrap().data,
            );
            let row = format!("| `{name}` | {} | {} |", data.len(), hex(&Sha256::digest(&data)));
            assert!(readme.contains(&row), "{row}");
        }
        assert_eq!(file.volume.check().unwrap(), []);
    }
    assert!(
        load("made/made.x64").to_bytes().unwrap()
            == fs::read(shared().join("disks/made/made.x64")).unwrap()
    );
    assert!(load("made/errored41.nbz").volume == load("nib/errored41.nib").volume);
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn the_files_of_genuine_drives_go_into_the_same_blocks_again() {
    let names = [
        "d64/xd-full-file.d64",
        "d64/xd-dir144.d64",
        "d64/xd-rel-4040.d64",
        "d71/xd-full-file.d71",
        "d80/xd-dir144.d80",
        "d80/xd-rel.d80",
        "d82/xd-rel.d82",
        "d81/relfiletest.d81",
    ];
    for name in names {
        let theirs = load(name).volume;
        assert_eq!(theirs.check().unwrap(), [], "{name}");
        let directory = theirs.directory().unwrap();
        let mut ours = Volume::formatted(theirs.geometry(), &directory.name, directory.id);
        // The 1581's relative file grew a record at a time, which orders its side sectors otherwise.
        let exact = !name.ends_with("d81");
        for entry in &directory.entries {
            let file = theirs.get(entry).unwrap();
            let stored = ours.put(&file, Existing::Refuse).unwrap();
            assert_eq!((stored.forced, stored.entry.blocks), (None, entry.blocks), "{name}");
            assert!(!exact || ours.blocks_of(&stored.entry) == theirs.blocks_of(entry), "{name}");
        }
        assert_eq!(ours.directory_chain(), theirs.directory_chain(), "{name}");
        let header = ours.header_block().unwrap();
        assert_eq!(ours.block(header), theirs.block(header), "{name}");
        assert_eq!(ours.directory().unwrap().blocks_free, directory.blocks_free, "{name}");
    }
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn mending_leaves_only_bad_sectors_and_keeps_every_sound_file() {
    for path in all_images() {
        let mut volume = VolumeFile::load(&path).unwrap().volume;
        let sound = |volume: &Volume| -> Vec<File> {
            let entries = volume.directory().unwrap().entries;
            // Lines of directory art point at the BAM, which may change.
            let is_file = |entry: &&Entry| entry.is_closed() && entry.first.track != 18;
            entries.iter().filter(is_file).filter_map(|entry| volume.get(entry).ok()).collect()
        };
        let before = sound(&volume);
        let left = volume.mend().unwrap();
        assert!(
            left.iter().all(|problem| matches!(problem, Problem::Unreadable(..))),
            "{path:?}: {left:?}"
        );
        let after = sound(&volume);
        assert!(before.iter().all(|file| after.contains(file)), "{path:?}");
    }
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn both_sides_of_a_g71_take_changes() {
    let mut file = load("g71/c1541-made.g71");
    file.volume.put(&File::new(b"LONG", FileType::Prg, vec![7; 3000]), Existing::Refuse).unwrap();

    file.volume.write_block(Location::new(70, 16), &[9; 256]).unwrap();
    assert!(VolumeFile::parse(&file.to_bytes().unwrap()).unwrap().volume == file.volume);
}

/// Writes an image with all sorts of file, and returns their contents.
fn write_sample(geometry: Geometry, path: &Path) -> Vec<Vec<u8>> {
    let mut volume = Volume::formatted(geometry, b"SAMPLE", DiskId(*b"HT"));
    let mut rng = Rng::with_seed(1);
    let mut contents = Vec::new();
    let long = volume.bam().unwrap().blocks_free() as usize * 170;
    for (index, length) in
        [1, 2, 253, 254, 255, 508, 509, 1000, 3000, long, 31_750].into_iter().enumerate()
    {
        let (name, data) = (format!("FILE{index}"), (0..length).map(|_| rng.u8(1..)).collect());
        let file = match index {
            10 => File::relative(name.as_bytes(), 127, data),
            _ => File::new(
                name.as_bytes(),
                [FileType::Seq, FileType::Prg, FileType::Usr][index % 3],
                data,
            ),
        };
        volume.put(&file, Existing::Refuse).unwrap();
        contents.push(file.data);
    }
    fs::write(path, VolumeFile::new(volume).to_bytes().unwrap()).unwrap();
    contents
}

/// The files that cbmconvert extracts from an image.
fn extracted(image: &Path) -> BTreeSet<Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    let run = Command::new(cbmconvert())
        .current_dir(&folder)
        .args(["-N", "-d"])
        .arg(image)
        .output()
        .unwrap();
    assert!(run.status.success(), "{run:?}");
    fs::read_dir(&folder).unwrap().map(|entry| fs::read(entry.unwrap().path()).unwrap()).collect()
}

#[test]
#[cfg_attr(not(has_cbmconvert), ignore = "needs cbmconvert")]
fn cbmconvert_reads_our_images() {
    let folder = tempfile::tempdir().unwrap();
    for geometry in [Geometry::D64, Geometry::D71, Geometry::D81] {
        let path = folder.path().join("image");
        let contents = write_sample(geometry, &path);
        let found = extracted(&path);
        let missing: Vec<usize> =
            contents.iter().filter(|data| !found.contains(*data)).map(Vec::len).collect();
        assert_eq!(missing, [0; 0], "{geometry}");
    }
}

#[test]
#[cfg_attr(
    not(all(has_cbmconvert, has_shared)),
    ignore = "needs cbmconvert and the shared disk images"
)]
fn geos_files_travel_as_cbmconvert_has_them() {
    let source = load("d64/geos-geochess.d64").volume;
    let entries = source.directory().unwrap().entries;
    let cvts: Vec<_> = entries
        .iter()
        .filter(|entry| entry.geos().is_some())
        .map(|entry| source.get_cvt(entry).unwrap())
        .collect();
    assert!(!cvts.is_empty());
    let mut copy = Volume::formatted(Geometry::D64, b"GEOS", DiskId(*b"HT"));
    for cvt in &cvts {
        copy.put_cvt(cvt, Existing::Refuse).unwrap();
    }
    assert_eq!(copy.check().unwrap(), []);
    let image = tempfile::NamedTempFile::new().unwrap();
    fs::write(&image, VolumeFile::new(copy).to_bytes().unwrap()).unwrap();
    // The first part holds links, a block count and a signature, which writers fill as they like.
    let body = |cvt: &Vec<u8>| [&cvt[3..19], &cvt[21..28], &cvt[254..]].concat();
    let theirs: BTreeSet<_> =
        extracted(image.path()).iter().filter(|file| is_cvt(file)).map(body).collect();
    assert!(theirs == cvts.iter().map(body).collect());
}

#[test]
#[cfg_attr(not(has_python_d64), ignore = "needs Python's d64")]
fn pythons_d64_reads_our_images_and_finds_no_fault() {
    const SCRIPT: &str = "
import hashlib, sys, d64
with d64.DiskImage(sys.argv[1]) as image:
    for path in image.iterdir():
        with path.open() as file:
            read = file.read_record if path.entry.file_type == 'REL' else file.read
            count = path.size_bytes // path.entry.record_len if path.entry.file_type == 'REL' else 1
            print(hashlib.sha256(b''.join(read() for _ in range(count))).hexdigest())
";
    let folder = tempfile::tempdir().unwrap();
    for geometry in [Geometry::D64, Geometry::D71, Geometry::D81, Geometry::D80, Geometry::D82] {
        let path = folder.path().join(format!("image.{}", geometry.extension().to_lowercase()));
        let hashes: Vec<_> =
            write_sample(geometry, &path).iter().map(|data| hex(&Sha256::digest(data))).collect();
        let run = Command::new(python_d64()).args(["-c", SCRIPT]).arg(&path).output().unwrap();
        let lines: Vec<_> =
            String::from_utf8_lossy(&run.stdout).lines().map(String::from).collect();
        assert_eq!(lines, hashes, "{geometry}: {}", String::from_utf8_lossy(&run.stderr));
        if geometry == Geometry::D82 {
            // Its checker takes a super side sector there for a fault, even an SFD-1001's own.
            continue;
        }
        let fsck = "from d64.scripts.d64_fsck import main; main()";
        let run = Command::new(python_d64()).args(["-c", fsck]).arg(&path).output().unwrap();
        assert!(run.status.success(), "{geometry}: {run:?}");
    }
}
