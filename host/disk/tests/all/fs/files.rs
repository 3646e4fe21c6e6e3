//! Files in and out, on every kind of disk.

use halftrack_disk::DiskId;
use halftrack_disk::fs::{
    Existing, ExtendedBam, File, FileType, Forced, FsError, Geometry, Volume,
};

use super::{chain, cvt, empty, get, program, put, records, varied};
use crate::support::ID;

#[test]
fn new_disks_have_the_blocks_that_their_drives_report() {
    let free = Geometry::ALL.map(|geometry| empty(geometry).directory().unwrap().blocks_free);
    assert_eq!(free, [664, 664, 664, 670, 1328, 3160, 2052, 4133, 29162, 19441]);
}

#[test]
fn lengths_are_exact() {
    for geometry in Geometry::ALL {
        let mut volume = empty(geometry);
        for length in [0, 1, 2, 253, 254, 255, 508, 509] {
            let file = program(&length.to_string(), length);
            let stored = volume.put(&file, Existing::Refuse).unwrap();
            assert_eq!(usize::from(stored.entry.blocks), length.div_ceil(254).max(1));
            assert_eq!(stored.forced, (length == 0).then_some(Forced::Empty));
            assert_eq!(volume.get(&stored.entry), Ok(file));
        }
        assert_eq!(volume.check(), Ok(vec![]), "{geometry}");
    }
}

#[test]
fn one_file_can_fill_any_disk_and_one_byte_more_changes_nothing() {
    for geometry in Geometry::ALL {
        let mut volume = empty(geometry);
        let room = volume.bam().unwrap().blocks_free() as usize * 254;
        assert_eq!(volume.put(&program("ALL", room + 1), Existing::Refuse), Err(FsError::DiskFull));
        assert!(volume == empty(geometry));
        let file = program("ALL", room);
        put(&mut volume, &file);
        assert!(get(&volume, "A*") == file, "{geometry}");
        assert_eq!((volume.bam().unwrap().blocks_free(), volume.check()), (0, Ok(vec![])));
    }
}

#[test]
fn a_full_directory_changes_nothing_and_a_hard_disks_grows_on() {
    let sizes = [
        (Geometry::D64, 144),
        (Geometry::D67, 152),
        (Geometry::D81, 296),
        (Geometry::D80, 224),
        (Geometry::D9060, 1100),
    ];
    for (geometry, count) in sizes {
        let mut volume = empty(geometry);
        (0..count).for_each(|n| drop(put(&mut volume, &program(&n.to_string(), 1))));
        let before = volume.clone();
        let outcome = volume.put(&program("MORE", 999), Existing::Refuse).map(drop);
        if geometry == Geometry::D9060 {
            assert_eq!((outcome, volume.check()), (Ok(()), Ok(vec![])));
        } else {
            assert_eq!(outcome, Err(FsError::DirectoryFull));
            assert!(volume == before);
        }
    }
}

#[test]
fn each_extended_bam_is_found_and_used() {
    for (kind, offset) in [
        (ExtendedBam::SpeedDos, 0xc0),
        (ExtendedBam::DolphinDos, 0xac),
        (ExtendedBam::Prologic, 0x90),
    ] {
        let mut volume = Volume::formatted_to_40(kind, b"FORTY", ID);
        let entry = put(&mut volume, &program("LONG", 681 * 254));
        assert_eq!(chain(&volume, &entry).last().unwrap().track, 36);
        let header = volume.block(volume.header_block().unwrap()).unwrap();
        assert_eq!(header[offset..][..8], [0, 0, 0, 0, 17, 0xff, 0xff, 1]);
        let directory = volume.directory().unwrap();
        assert_eq!(
            (&directory.name[..], directory.blocks_free, directory.extra_blocks_free),
            (&b"FORTY"[..], 0, 68)
        );
        assert_eq!(volume.bam().unwrap().extension(), Some(kind));
    }
}

#[test]
fn patterns_match_as_in_dos() {
    let entry = put(&mut empty(Geometry::D64), &File::new(b"GAME\xa0,8,1", FileType::Prg, vec![1]));
    for pattern in ["GAME", "*", "G*IGNORED", "GAME*", "????", "?A*"] {
        assert!(entry.matches(pattern.as_bytes()), "{pattern}");
    }
    for pattern in ["", "GAM", "GAMES", "GAME?", "X*"] {
        assert!(!entry.matches(pattern.as_bytes()), "{pattern}");
    }
}

#[test]
fn records_are_read_and_written_singly() {
    for (geometry, blocks, index_blocks) in
        [(Geometry::D64, 241, 3), (Geometry::D81, 721, 8), (Geometry::D9090, 1500, 14)]
    {
        let mut volume = empty(geometry);
        let file = records("DATA", blocks);
        let entry = put(&mut volume, &file);
        let count = 2 * blocks as u32;
        assert_eq!(
            (usize::from(entry.blocks), volume.record_count(&entry)),
            (blocks + index_blocks, Ok(count))
        );
        assert_eq!(volume.read_record(&entry, count).unwrap(), file.data[file.data.len() - 127..]);
        assert_eq!(volume.read_record(&entry, count + 1), Err(FsError::NoRecord(count + 1)));
        volume.write_record(entry.slot, count + 300, b"FAR").unwrap();
        assert_eq!(volume.read_record(&entry, count + 299).unwrap()[..2], [0xff, 0]);
        assert_eq!(volume.read_record(&entry, count + 300).unwrap()[..4], *b"FAR\0");
        assert_eq!(
            volume.write_record(entry.slot, 1, &[1; 128]),
            Err(FsError::RecordOverflow(127))
        );
        assert!(get(&volume, "DATA").data.starts_with(&file.data));
        assert_eq!(volume.check(), Ok(vec![]));
    }
    assert_eq!(
        empty(Geometry::D80).put(&records("LONG", 721), Existing::Refuse),
        Err(FsError::TooLarge)
    );
}

#[test]
fn a_relative_file_is_filled_up_and_says_so() {
    let mut volume = empty(Geometry::D64);
    let stored = volume.put(&File::relative(b"R", 100, vec![1; 250]), Existing::Refuse).unwrap();
    assert_eq!(stored.forced, Some(Forced::Padded(250)));
    let data = get(&volume, "R").data;
    assert_eq!((data.len(), data[249], data[250], data[300], data[400]), (500, 1, 0, 0xff, 0xff));
}

#[test]
fn geos_files_come_back_and_are_removed_whole() {
    let mut volume = empty(Geometry::D64);
    for cvt in [cvt("PLAIN", None), cvt("RECORDS", Some(&[254, 0, 1, 0, 600]))] {
        let entry = volume.put_cvt(&cvt, Existing::Refuse).unwrap().entry;
        assert_eq!(volume.get_cvt(&entry).unwrap(), cvt);
        volume.validate().unwrap();
        assert_eq!(volume.directory().unwrap().blocks_free, 664 - u32::from(entry.blocks));
        volume.remove(entry.slot).unwrap();
        assert_eq!(volume.directory().unwrap().blocks_free, 664);
    }
}

#[test]
fn edits_show_in_the_directory() {
    let mut volume = varied(Geometry::D81);
    let slot = volume.find(b"FILE700").unwrap().slot;
    volume.set_disk_name(b"OTHER").unwrap();
    volume.set_listed_id(DiskId(*b"XY")).unwrap();
    volume.set_load_address(slot, 0xc001).unwrap();
    volume.set_locked(slot, true).unwrap();
    volume.set_type(slot, FileType::Usr).unwrap();
    assert!(matches!(volume.rename(slot, b"FILE1"), Err(FsError::Exists(_))));
    assert!(volume.set_type(slot, FileType::Rel).is_err());
    assert_eq!(volume.rename(slot, b"NEW").unwrap().type_byte, 0xc3);
    assert_eq!(get(&volume, "NEW").data[..2], [1, 0xc0]);
    assert!(matches!(volume.put(&program("NEW", 1), Existing::Replace), Err(FsError::Locked(_))));
    let directory = volume.directory().unwrap();
    assert_eq!((&directory.name[..], directory.id.0), (&b"OTHER"[..], *b"XY"));
}
