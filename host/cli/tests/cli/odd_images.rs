//! Images as other programs leave them open, and an edit keeps all that it was not asked to change.

use halftrack_disk::gzip::{self, Wrapper};
use halftrack_disk::{Address, DiskId, Format, Image, SectorDisk, TwoSided, VolumeFile};

use crate::Desk;

const D64: usize = 174_848;
/// Where the tables of a G64 with 84 entries end.
const TABLES: usize = 12 + 8 * 84;

/// The file NEW goes on and comes back, and the image's bytes before and after are given.
#[track_caller]
fn edited(desk: &Desk, image: &str) -> [Vec<u8>; 2] {
    let (before, data) = (desk.get(image), desk.random("new.prg", 600));
    desk.run(0, &format!("-i {image} put new.prg"));
    desk.run(0, &format!("-i {image} get new -o out --force"));
    assert_eq!(desk.get("out/new.prg"), data, "{image}");
    [before, desk.get(image)]
}

/// Three blocks, the directory and the BAM, in GCR or not.
#[track_caller]
fn assert_only_five_blocks_differ([before, after]: &[Vec<u8>; 2]) {
    assert_eq!(before.len(), after.len());
    let differing = before.iter().zip(after).filter(|(a, b)| a != b).count();
    assert!((600..=5 * 325).contains(&differing), "{differing} bytes differ");
}

fn g64(desk: &Desk) -> Vec<u8> {
    Image::parse(&desk.get("good.d64")).unwrap().0.to_bytes(Format::G64)
}

fn set_word(file: &mut [u8], at: usize, word: usize) {
    file[at..][..4].copy_from_slice(&(word as u32).to_le_bytes());
}

fn word(file: &[u8], at: usize) -> usize {
    u32::from_le_bytes(file[at..][..4].try_into().unwrap()) as usize
}

#[test]
fn a_d64_may_have_any_number_of_tracks_from_35_to_42() {
    let desk = Desk::new();
    for (extra, has_errors) in (0..=7).flat_map(|it| [(it, false), (it, true)]) {
        let blocks = 683 + 17 * extra;
        let mut file = desk.get("good.d64");
        file.resize(256 * blocks, 0x77);
        if has_errors {
            file.extend((1..=blocks).map(|number| if number == blocks { 5 } else { 1 }));
        }
        desk.put("a.d64", &file);
        let copied = desk.json(if has_errors { 3 } else { 0 }, "convert a.d64 b.d64 --force");
        assert!(desk.get("b.d64") == file, "{extra} more tracks");
        if has_errors {
            assert_eq!(copied["errors"][0]["track"], 35 + extra);
        }
        if extra % 3 == 0 {
            assert_only_five_blocks_differ(&edited(&desk, "a.d64"));
        }
    }
}

#[test]
fn what_a_transfer_has_added_is_ignored_and_kept() {
    let desk = Desk::new();
    let (good, bad) = (desk.get("good.d64"), desk.get("bad.d64"));
    for (head, disk, tail, warning) in [
        (&[][..], &good, &[0x1a; 128][..], "128 extra bytes after"),
        (&[], &good, b"downloaded from a BBS", "21 extra bytes after"),
        (&[], &bad, &[0x1a; 85], "85 extra bytes after"),
        (&[1, 8], &good, &[], "2 extra bytes before"),
        (&[0; 128], &good, &[], "128 extra bytes before"),
    ] {
        desk.put("a.d64", &[head, disk, tail].concat());
        let run = desk.run(if disk == &bad { 3 } else { 0 }, "convert a.d64 b.d64 --force");
        assert!(run.err.contains(warning) && desk.get("b.d64") == *disk, "{run:?}");
        let both = edited(&desk, "a.d64");
        assert_only_five_blocks_differ(&both);
        assert!(both[1].starts_with(head) && both[1].ends_with(tail));
    }
}

#[test]
fn what_a_short_d64_lacks_has_error_74() {
    let desk = Desk::new();
    desk.put("a.d64", &desk.get("good.d64")[..D64 - 300]);
    assert!(desk.run(0, "-i a.d64 dir").err.contains("from track 35 sector 15 on it has error 74"));
    let errors = &desk.json(3, "convert a.d64 b.d64")["errors"];
    assert_eq!(
        errors.as_array().unwrap().iter().map(|it| &it["code"]).collect::<Vec<_>>(),
        [74, 74]
    );
    assert_only_five_blocks_differ(&edited(&desk, "a.d64"));

    // Its size alone does not make a file an image.
    desk.random("other.d64", D64 + 128);
    desk.fails("-i other.d64 dir", "no whole D64", "again");
}

#[test]
fn error_bytes_stay_as_they_are_spelt() {
    let desk = Desk::new();
    for errors in [vec![0; 683], vec![1; 683], [vec![0x10], vec![0; 682]].concat()] {
        desk.put("a.d64", &[desk.get("good.d64"), errors.clone()].concat());
        assert_eq!(edited(&desk, "a.d64")[1][D64..], errors);
    }
}

#[test]
fn every_edit_keeps_gzip_and_an_x64s_comment() {
    let desk = Desk::new();
    desk.run(0, "convert good.d64 plain.x64");
    let mut x64 = desk.get("plain.x64");
    x64[0x20..][..9].copy_from_slice(b"A COMMENT");
    let mut packed = Wrapper::default().pack(&x64).unwrap();
    packed[3] |= 8;
    packed.splice(10..10, *b"first name.x64\0");
    desk.put("a.x64.gz", &packed);
    desk.random("new.prg", 600);
    let edits = ["put new.prg", "fault 23 1/1", "mend", "write good.d64 --tracks 3", "format b,02"];
    for edit in edits {
        let before = desk.get("a.x64.gz");
        desk.run(0, &format!("-i a.x64.gz --yes {edit}"));
        let after = desk.get("a.x64.gz");
        assert!(after[10..].starts_with(b"first name.x64\0"), "{edit}");
        assert!(after != before || edit.starts_with("write"), "{edit}");
        assert_eq!(gzip::start(&after, 64)[10..], x64[10..64], "{edit}");
    }
    assert!(desk.run(0, "convert a.x64.gz b.d64.gz").out.contains("X64's comment"));
    assert_eq!(gzip::unpack_within(&desk.get("b.d64.gz"), 1 << 20).unwrap().len(), D64);
}

#[test]
fn a_g64_keeps_its_extension_block_and_its_mfm_track() {
    let desk = Desk::new();
    let mut file = g64(&desk);
    let block = [&b"EXT\x01"[..], &[0xe7; 16 * 84]].concat();
    file.splice(TABLES..TABLES, block.iter().copied());
    for at in (12..12 + 4 * 70).step_by(8) {
        let offset = word(&file, at) + block.len();
        set_word(&mut file, at, offset);
    }
    let end = file.len();
    set_word(&mut file, 12 + 4 * 70, end);
    file.extend([0x00, 0x99]);
    file.extend([0x4e; 0x1900]);
    desk.put("a.g64", &file);

    assert!(desk.run(0, "-i a.g64 dir").err.contains("MFM on track 36"));
    assert_only_five_blocks_differ(&edited(&desk, "a.g64"));
    for edit in ["fault 21 3", "write good.d64 --tracks 2-3", "erase --tracks 4"] {
        desk.run(0, &format!("-i a.g64 --yes {edit}"));
        let after = desk.get("a.g64");
        assert!(after[TABLES..].starts_with(&block) && after[end..].starts_with(&file[end..]));
        assert_eq!(word(&after, 12 + 4 * 70), end, "{edit}");
    }
    let errors = desk.json(3, "convert a.g64 b.g64")["errors"].clone();
    assert!(errors.as_array().unwrap().iter().all(|it| it["track"] == 4));
    assert!(desk.get("b.g64") == desk.get("a.g64"));
    let lost = desk.run(3, "convert a.g64 b.d64").out;
    assert!(
        lost.contains("not keep MFM on track 36") && lost.contains("G64's EXT block"),
        "{lost}"
    );
    assert!(desk.run(0, "-i a.g64 --yes format b,02").err.contains("loses its EXT block"));
}

#[test]
fn a_g64_opens_with_odd_speeds_shared_tracks_or_its_end_cut_off() {
    let desk = Desk::new();
    let mut file = g64(&desk);
    for (track, speed) in [(1, 7), (17, 0x103), (18, 0xffff_ffff), (31, 8)] {
        set_word(&mut file, 12 + 4 * 84 + 8 * (track - 1), speed);
    }
    // Track 17.5 is stored as the same bytes as track 17.
    let shared = word(&file, 12 + 8 * 16);
    set_word(&mut file, 12 + 8 * 16 + 4, shared);
    desk.put("a.g64", &file);
    let run = desk.run(0, "convert a.g64 b.d64");
    assert!(run.err.contains("no valid speed for track 1, 17, 18, 31"), "{run:?}");
    assert!(desk.get("b.d64") == desk.get("good.d64"));
    let half = |file: &[u8]| {
        let sides = VolumeFile::parse(file).unwrap().sides().to_vec();
        sides[0].track(halftrack_disk::HalfTrack::new(35).unwrap()).cloned().unwrap()
    };
    let [before, after] = edited(&desk, "a.g64");
    assert!(half(&before) == half(&after));

    let whole = g64(&desk);
    desk.put("cut.g64", &whole[..whole.len() - 3000]);
    let run = desk.run(3, "convert cut.g64 c.d64");
    assert!(
        run.err.contains("cuts off track 35") && run.out.contains("679 sectors good"),
        "{run:?}"
    );
}

#[test]
fn a_nib_keeps_the_captures_of_the_tracks_that_are_not_changed() {
    let desk = Desk::new();
    desk.run(0, "convert good.d64 a.nib");
    // A capture starts anywhere, and Halftrack's own start at a sync mark.
    let mut file = desk.get("a.nib");
    let ring = file[256..][..7692].to_vec();
    file.splice(256..256 + 8192, ring.iter().cycle().skip(1000).take(8192).copied());
    desk.put("a.nib", &file);
    let [before, after] = edited(&desk, "a.nib");
    let tracks = (1..).zip(before[256..].chunks(8192).zip(after[256..].chunks(8192)));
    let changed: Vec<u8> = tracks.filter(|(_, (a, b))| a != b).map(|it| it.0).collect();
    assert_eq!((changed, &before[..256]), (vec![17, 18], &after[..256]));
}

#[test]
fn either_of_two_separate_sides_can_be_chosen() {
    let desk = Desk::new();
    let mut back = SectorDisk::formatted(b"BACK", DiskId(*b"B2"));
    back.sector_mut(Address::new(1, 0).unwrap()).unwrap().data = [2; 256];
    let front = SectorDisk::formatted(b"FRONT", DiskId(*b"F1"));
    desk.put("a.g71", &TwoSided::Raw([front.encode(), back.encode()]).to_g71());

    assert!(desk.run(0, "-i a.g71 dir").err.contains("a.g71/side1 and a.g71/side2"));
    assert_eq!(desk.json(0, "-i a.g71 dir")["name"], "FRONT");
    assert_eq!(desk.json(0, "dir a.g71/side2")["name"], "BACK");
    desk.fails("-i a.g71/side3 dir", "only side1, side2", "a.g71/side1");
    desk.run(0, "convert a.g71/side2 back.d64");
    assert!(desk.get("back.d64") == Image::Sectors(back).to_bytes(Format::D64));
    desk.run(0, "convert a.g71 b.g71");
    assert!(desk.get("b.g71") == desk.get("a.g71"));

    desk.random("new.prg", 600);
    desk.run(0, "put a.g71/side2 new.prg");
    assert_only_five_blocks_differ(&[desk.get("b.g71"), desk.get("a.g71")]);
    desk.run(0, "compare a.g71/side1 b.g71/side1");
    desk.run(3, "compare a.g71 b.g71");
    desk.run(2, "convert a.g71/side1 a.g71 --force");
}

#[test]
fn apple_images_open_in_a_2mg_gzipped_or_padded_and_stay_so() {
    let desk = Desk::new();
    desk.run(0, "-i plain.do format a,01");
    desk.run(0, "convert plain.do a.2mg");
    let (plain, mut framed) = (desk.get("plain.do"), desk.get("a.2mg"));
    assert!(framed.starts_with(b"2IMG") && framed[64..] == plain);
    let end = framed.len();
    set_word(&mut framed, 0x20, end);
    set_word(&mut framed, 0x24, 9);
    framed.extend(b"A COMMENT");
    desk.put("a.2mg", &framed);
    desk.put("a.do.gz", &Wrapper::default().pack(&plain).unwrap());
    desk.put("a.dsk", &[&plain[..], &[0x1a; 128]].concat());
    desk.put("short.do", &plain[..plain.len() - 2]);
    desk.random("new#060300", 600);
    for image in ["plain.do", "a.2mg", "a.do.gz", "a.dsk", "short.do"] {
        desk.run(0, &format!("-i {image} put new#060300"));
    }
    let plain = desk.get("plain.do");
    assert!(desk.get("a.2mg") == [&framed[..64], &plain, b"A COMMENT"].concat());
    assert!(*gzip::unpack_within(&desk.get("a.do.gz"), 1 << 20).unwrap() == plain);
    assert!(gzip::is_one(&desk.get("a.do.gz")));
    assert!(desk.get("a.dsk") == [&plain[..], &[0x1a; 128]].concat());
    assert!(desk.get("short.do") == plain[..plain.len() - 2]);

    framed[0x13] = 0x80;
    desk.put("locked.2mg", &framed);
    desk.fails("-i locked.2mg put new#060300", "write-protected", "convert");
}

#[test]
fn padding_makes_no_d67_of_a_d64_and_a_cut_no_d64_of_a_d67() {
    let desk = Desk::new();
    let good = desk.get("good.d64");
    for extra in [1536, 1792, 2048, 2304, 2482] {
        desk.put("a.d64", &[&good[..], &vec![0; extra]].concat());
        let run = desk.run(0, "convert a.d64 b.d64 --force");
        assert!(run.err.contains("extra bytes after") && desk.get("b.d64") == good, "{run:?}");
    }
    desk.run(0, "-i a.d67 format old,01");
    desk.put("cut.d67", &desk.get("a.d67")[..690 * 256 - 1024]);
    assert!(desk.run(0, "dir cut.d67").err.contains("truncated by 1024 bytes"));
}

#[test]
fn some_tracks_of_a_woz_are_replaced_only_if_the_rest_can_stay() {
    let desk = Desk::new();
    let blank = halftrack_apple::dos::Volume::formatted(halftrack_apple::Encoding::FiveAndThree);
    desk.put("a.d13", &blank.disk().to_bytes(halftrack_apple::Format::D13).unwrap());
    for image in ["a.nib", "a.woz"] {
        desk.run(0, &format!("convert a.d13 {image}"));
        desk.run(3, &format!("-i {image} erase --tracks 35 --yes"));
    }
    let mut woz = desk.get("a.woz");
    // No CRC, and the flag for tracks that are in step with each other.
    (woz[8], woz[9], woz[10], woz[11], woz[23]) = (0, 0, 0, 0, 1);
    desk.put("a.woz", &woz);
    desk.fails("-i a.woz erase --tracks 34 --yes", "made afresh", "--insist");
    assert!(desk.get("a.woz") == woz);
    desk.run(3, "-i a.woz erase --tracks 34 --yes --insist");
}

#[test]
fn a_repair_of_one_side_has_its_undo_file_beside_the_image_and_a_refused_one_has_none() {
    let desk = Desk::new();
    let side = |name| SectorDisk::formatted(name, DiskId(*b"01")).encode();
    desk.put("a.g71", &TwoSided::Raw([side(b"ONE"), side(b"TWO")]).to_g71());
    assert_eq!(desk.json(0, "-i a.g71/side2 block edit 1/0 0 55 --yes")["backup"], "a.g71.1.undo");
    desk.put("a.zip", &crate::containers::zipped(&[("a.d64", &desk.get("good.d64"))]));
    let before = desk.names();
    desk.fails("-i a.zip/a.d64 block edit 1/0 0 55 --yes", "only read", "convert");
    assert_eq!(desk.names(), before);
}
