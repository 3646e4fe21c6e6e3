//! Damage, planted and repaired.

use halftrack_disk::dos::ImageDrive;
use halftrack_disk::fs::{FileType, FsError, Geometry, Location, Problem, Volume};

use super::{chain, empty, get, link, lose, poke, program, put, records, varied};

fn blocks(volume: &Volume, name: &str) -> Vec<Location> {
    chain(volume, &volume.find(name.as_bytes()).unwrap())
}

fn findings(volume: &Volume) -> String {
    volume.check().unwrap().iter().map(|problem| format!("{problem}\n")).collect()
}

#[test]
fn broken_chains_are_named_and_cut() {
    let mut volume = varied(Geometry::D64);
    let [looped, illegal, shared, other] =
        ["FILE700", "FILE900", "FILE3000", "FILE1500"].map(|name| blocks(&volume, name));
    link(&mut volume, looped[1], looped[0]);
    link(&mut volume, illegal[2], Location::new(75, 1));
    link(&mut volume, shared[0], other[4]);
    link(&mut volume, Location::new(18, 4), Location::new(18, 1));
    volume.set_allocated(other[0], false).unwrap();
    poke(&mut volume, Location::new(18, 0), 4, &[3]);
    let crossed = get(&volume, "FILE3000");

    let found = findings(&volume);
    for text in [
        "the directory: the chain loops from track 18 sector 4",
        "\"FILE700\": the chain loops",
        "links to track 75 sector 1, which does not exist",
        "\"FILE3000\" runs into \"FILE1500\"",
        "is in use, but free in the BAM",
        "and 12 more are allocated, but in no file",
        "free blocks on track 1 does not match",
    ] {
        assert!(found.contains(text), "{found} lacks {text}");
    }
    assert!(matches!(volume.validate(), Err(FsError::Loop { .. })));
    assert_eq!(volume.mend(), Ok(vec![]));
    assert_eq!(get(&volume, "FILE700").data, program("", 700).data[..508]);
    assert_eq!(get(&volume, "FILE900").data, program("", 900).data[..762]);
    assert_eq!(
        (get(&volume, "FILE3000"), get(&volume, "FILE1500")),
        (crossed, program("FILE1500", 1500))
    );
    assert_eq!(volume.find(b"FILE3000").unwrap().blocks, 3);
}

#[test]
fn side_sectors_are_made_afresh() {
    for geometry in [Geometry::D64, Geometry::D81] {
        let mut volume = empty(geometry);
        let entry = put(&mut volume, &records("R", 130));
        let last = *volume.blocks_of(&entry).unwrap().last().unwrap();
        poke(&mut volume, last, 16, &[1, 1]);
        assert!(findings(&volume).contains("side sector"));
        assert_eq!(volume.mend(), Ok(vec![]));
        let record = volume.read_record(&volume.entry(entry.slot).unwrap(), 241).unwrap();
        assert_eq!(record, records("R", 130).data[240 * 127..][..127]);
    }
}

#[test]
fn blocks_that_a_relative_file_wins_back_are_mended_too() {
    let mut volume = empty(Geometry::D64);
    let file = records("R", 4);
    put(&mut volume, &file);
    let all = blocks(&volume, "R");
    link(&mut volume, all[0], Location::new(75, 1));
    poke(&mut volume, all[3], 0, &[0, 0]);
    assert_eq!(volume.mend(), Ok(vec![]));
    assert_eq!(blocks(&volume, "R"), all);
    assert_eq!(get(&volume, "R").data, file.data);
}

#[test]
fn blocks_behind_a_bad_sector_stay_allocated() {
    let mut volume = varied(Geometry::D64);
    let bad = blocks(&volume, "FILE3000")[1];
    lose(&mut volume, bad);
    let before = volume.clone();
    assert!(matches!(volume.mend().unwrap()[..], [Problem::Unreadable(_, at, _)] if at == bad));
    assert!(volume == before);
}

#[test]
fn an_unclosed_file_keeps_the_blocks_that_were_written() {
    let mut drive = ImageDrive::new(empty(Geometry::D64));
    let data = program("", 600).data;
    for (channel, name, length) in [(2, b"SOME,S,W", 600), (3, b"NONE,S,W", 10)] {
        drive.open(channel, name);
        drive.write(channel, &data[..length]);
    }
    let mut volume = drive.into_volume();
    assert_eq!(findings(&volume), "\"SOME\" was never closed\n\"NONE\" was never closed\n");
    let entry = volume.close_file(volume.find(b"SOME").unwrap().slot).unwrap().entry;
    assert_eq!((entry.type_byte, entry.blocks), (0x81, 2));
    assert_eq!(volume.get(&entry).unwrap().data, data[..508]);
    assert_eq!(volume.mend(), Ok(vec![]));
    assert_eq!(volume.directory().unwrap().entries, [entry]);
}

#[test]
fn scratched_files_come_back_unless_their_blocks_were_reused() {
    let whole = varied(Geometry::D64);
    let mut volume = whole.clone();
    volume.remove_all(&whole.directory().unwrap().entries).unwrap();
    for entry in volume.directory().unwrap().scratched {
        let file_type = if entry.geos().is_some() { FileType::Usr } else { FileType::Prg };
        let recovered = volume.unscratch(entry.slot, file_type).unwrap();
        assert_eq!(recovered.entry.blocks, recovered.stated_blocks);
    }
    assert!(volume == whole);

    let doomed = ["FILE1", "FILE254"].map(|name| whole.find(name.as_bytes()).unwrap());
    volume.remove_all(&doomed).unwrap();
    volume.set_allocated(doomed[0].first, true).unwrap();
    put(&mut volume, &program("NEWER", 5));
    assert_eq!(
        volume.unscratch(doomed[1].slot, FileType::Prg),
        Err(FsError::Reused(doomed[1].first))
    );
}

#[test]
fn a_short_new_loses_only_the_first_eight_names() {
    for geometry in [Geometry::D64, Geometry::D81, Geometry::D80, Geometry::D9060] {
        let whole = varied(geometry);
        let mut volume = whole.clone();
        volume.format(b"OOPS", None).unwrap();
        let rebuilt = volume.rebuild_directory().unwrap();
        assert_eq!(
            (rebuilt.kept.len(), rebuilt.found.len(), rebuilt.left_out),
            (2, 8, 0),
            "{geometry}"
        );
        let contents = |volume: &Volume| {
            let entries = volume.directory().unwrap().entries;
            let content =
                |entry| volume.get(entry).map(|file| (file.record_length, file.data)).unwrap();
            entries.iter().map(content).collect::<std::collections::BTreeSet<_>>()
        };
        assert!(contents(&volume) == contents(&whole));
        assert_eq!(volume.check(), Ok(vec![]));
    }
}

#[test]
fn files_outlive_the_directory_track() {
    let mut volume = empty(Geometry::D64);
    let files: Vec<_> = (1..=20).map(|n| program(&n.to_string(), n * 300)).collect();
    files.iter().for_each(|file| drop(put(&mut volume, file)));
    Geometry::D64.track(18).for_each(|at| lose(&mut volume, at));
    let found = volume.rebuild_directory().unwrap().found;
    let mut contents: Vec<_> = found.iter().map(|entry| volume.get(entry).unwrap().data).collect();
    contents.sort_by_key(Vec::len);
    assert!(contents.iter().eq(files.iter().map(|file| &file.data)));
    assert_eq!((&found[0].name[..], volume.check()), (&b"FILE 17-0"[..], Ok(vec![])));
}

#[test]
fn salvage_keeps_what_follows_a_lost_sector_in_its_place() {
    for (file, guessed) in [(program("P", 130 * 254 - 9), true), (records("R", 130), false)] {
        let mut volume = varied(Geometry::D64);
        let entry = put(&mut volume, &file);
        let (blocks, mut expected) = (chain(&volume, &entry), file.data.clone());
        for index in [0, 7, 100] {
            lose(&mut volume, blocks[index]);
            expected[index * 254..][..254].fill(0);
        }
        assert!(matches!(volume.get(&entry), Err(FsError::Unreadable(..))));
        let salvaged = volume.salvage(&entry).unwrap();
        let gaps: Vec<_> =
            salvaged.gaps.iter().map(|gap| (gap.bytes.start / 254, gap.guessed)).collect();
        assert_eq!(
            (gaps, salvaged.cut_short),
            (vec![(0, guessed), (7, guessed), (100, guessed)], None)
        );
        assert!(salvaged.file.data == expected);
    }
}
