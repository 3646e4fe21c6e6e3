//! ZIP archives, packed diskettes and archives of files.

use std::io::{Cursor, Write};

use halftrack_disk::fs::Geometry;
use halftrack_disk::{Image, TrackNo};
use zip::write::SimpleFileOptions;

use crate::Desk;

pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        writer.start_file(*name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn names(desk: &Desk, image: &str) -> Vec<String> {
    let listing = desk.json(0, &format!("-i {image} dir"));
    let entries = listing["entries"].as_array().unwrap().iter();
    entries.map(|it| it["name"].as_str().unwrap().into()).collect()
}

#[test]
fn the_only_image_in_a_zip_opens_and_is_never_changed() {
    let desk = Desk::new();
    let good = desk.get("good.d64");
    let files = [("read.me", &b"text"[..]), ("disks/GOOD", &good), ("__MACOSX/._a.d64", b"x")];
    desk.put("a.zip", &zipped(&files));
    assert_eq!(desk.json(0, "dir a.zip")["name"], "DESK");
    assert_eq!(desk.json(0, "--bridge sim:a.zip dir")["name"], "DESK");
    for edit in ["label NEW", "fault 23 1/1"] {
        desk.fails(&format!("-i a.zip --yes {edit}"), "in a ZIP archive", "convert");
    }
    desk.fails("-i a.zip/disks/GOOD --yes format a,01", "within a file", "convert");
    assert!(desk.get("a.zip") == zipped(&files));
    desk.put("none.zip", &zipped(&files[..1]));
    desk.fails("-i none.zip dir", "no disk image", "unpack");
}

#[test]
fn several_images_in_a_zip_are_listed_and_taken_by_name() {
    let desk = Desk::new();
    let (good, bad) = (desk.get("good.d64"), desk.get("bad.d64"));
    desk.put("a.zip", &zipped(&[("../../\x1b[2J.d64", &good), ("b/Bad.d64", &bad)]));
    desk.fails("-i a.zip dir", "2 disks: %1B[2J.d64, b/Bad.d64", "a.zip/%1B[2J.d64");
    desk.fails("-i a.zip/other.d64 dir", "no disk named other.d64", "a.zip/");
    desk.run(0, "compare a.zip/%1B[2J.d64 good.d64");
    for name in ["b/Bad.d64", "bad.d64"] {
        desk.run(3, &format!("convert a.zip/{name} out.d64 --force"));
        assert!(desk.get("out.d64") == bad);
    }
    let catalog = desk.json(0, "catalog . all.csv");
    assert_eq!([&catalog["images"], &catalog["other_files"]], [5, 0]);
    assert!(String::from_utf8(desk.get("all.csv")).unwrap().contains("a.zip/b/Bad.d64"));
}

#[test]
fn a_zip_that_is_damaged_or_states_too_much_is_refused() {
    let desk = Desk::new();
    let zip = zipped(&[("a.d64", &desk.get("good.d64"))]);
    let entry = zip.windows(4).rposition(|it| it == b"PK\x01\x02").unwrap();
    let changed = |at: usize, bytes: &[u8]| {
        let mut zip = zip.clone();
        zip[entry + at..][..bytes.len()].copy_from_slice(bytes);
        desk.put("a.zip", &zip);
        desk.run(1, "-i a.zip dir").err
    };
    assert!(changed(16, &[1, 2, 3, 4]).contains("ZIP archive cannot be read"));
    assert!(changed(24, &(65_u32 << 20).to_le_bytes()).contains("over 64 MiB"));
    assert!(changed(24, &1000_u32.to_le_bytes()).contains("ZIP archive cannot be read"));
    assert!(changed(8, &[1]).contains("password"));
}

#[test]
fn a_zipcode_set_opens_by_any_part_and_a_missing_part_has_error_74() {
    let desk = Desk::new();
    let good = desk.get("good.d64");
    let mut parts = [b"\xfe\x03D1".to_vec(), vec![0, 4], vec![0, 4], vec![0, 4]];
    for (at, block) in Geometry::D64.locations().zip(good.chunks(256)) {
        let part = &mut parts[[8, 16, 25, 35].iter().position(|&it| at.track <= it).unwrap()];
        part.extend(match block[0] {
            0x5a => vec![at.track | 0x80, at.sector, 4, 9, 0x5a, 9, 255, 0x5a],
            _ if block == [0; 256] => vec![at.track | 0x40, at.sector, 0],
            _ => [&[at.track, at.sector], block].concat(),
        });
    }
    let named = ["1!a", "2!a", "3!a", "4!a"].into_iter().zip(parts.iter().map(Vec::as_slice));
    let named: Vec<_> = named.collect();
    named.iter().for_each(|(name, part)| desk.put(name, part));
    desk.put("set.zip", &zipped(&named));
    for name in ["1!a", "3!a", "set.zip"] {
        desk.run(0, &format!("convert {name} out.d64 --force"));
        assert!(desk.get("out.d64") == good, "{name}");
    }
    assert_eq!(desk.json(0, "catalog . all.csv")["other_files"], 3);
    named.iter().for_each(|(name, part)| desk.put(&format!("{name}.prg"), part));
    assert_eq!(desk.json(0, "dir 1!a.prg")["name"], "DESK");
    desk.fails("-i 1!a label NEW", "packed as ZipCode", "convert");
    assert!(
        desk.run(0, "-i good.d64 put 1!a").out.contains("ZipCode diskette, and is stored as it is")
    );

    std::fs::remove_file(desk.path("2!a")).unwrap();
    let run = desk.run(3, "convert 1!a out.d64 --force");
    assert!(run.err.contains("part 2 is missing") && run.out.contains("tracks 9-16"), "{run:?}");
}

#[test]
fn a_sixpack_set_keeps_errors() {
    let desk = Desk::new();
    desk.run(0, "-i bad.d64 --yes fault 21 30");
    desk.run(0, "-i bad.d64 --yes fault 29 5/3");
    let tracks = Image::parse(&desk.get("bad.d64")).unwrap().0.raw().into_owned();
    // The order of the blocks, from the format's description.
    let orders: [&[usize]; 4] = [
        &[0, 8, 16, 7, 15, 6, 14, 5, 13, 4, 12, 3, 11, 2, 10, 1, 9],
        &[0, 8, 16, 6, 14, 4, 12, 2, 10, 1, 9, 17, 7, 15, 5, 13, 3, 11],
        &[0, 8, 16, 5, 13, 2, 10, 18, 7, 15, 4, 12, 1, 9, 17, 6, 14, 3, 11],
        &[0, 8, 16, 3, 11, 19, 6, 14, 1, 9, 17, 4, 12, 20, 7, 15, 2, 10, 18, 5, 13],
    ];
    for (part, numbers) in (1..).zip([1..=6, 7..=12, 13..=18, 19..=25, 26..=32, 33..=35]) {
        let mut file = vec![0xff, 0x03, 0x24];
        for number in numbers.filter_map(TrackNo::new) {
            let track = tracks.track(number).unwrap();
            let mut starts: Vec<usize> =
                track.syncs().iter().map(|it| it.end() / 8 % track.bytes().len()).collect();
            starts.sort_unstable();
            let after = |sync: usize, length: usize| &track.bytes()[starts[sync]..][..length];
            let mut headers: Vec<u8> =
                (0..starts.len()).step_by(2).flat_map(|it| after(it, 10)).copied().collect();
            headers.resize(255, 0);
            file.extend(headers.into_iter().chain([starts.len() as u8 / 2]));
            for sector in orders[usize::from(number.density().get())].iter().take(starts.len()) {
                let block = after(2 * sector + 1, 326);
                file.extend([&block[256..], &block[..256]].concat());
            }
        }
        desk.put(&format!("{part}!!a"), &file);
    }
    desk.run(3, "convert 1!!a out.d64");
    assert!(desk.get("out.d64") == desk.get("bad.d64"));
}

/// Files that load at $0801, each with the end address that it states.
fn t64(files: &[(&str, u16, &[u8])]) -> Vec<u8> {
    let mut file = b"C64S tape image file".to_vec();
    file.resize(0x40, 0);
    file[0x22] = files.len() as u8;
    let mut offset = 0x40 + 0x20 * files.len() as u32;
    for (name, end, data) in files {
        file.extend(
            [&[1, 0x82, 1, 8], &end.to_le_bytes()[..], &[0; 2], &offset.to_le_bytes(), &[0; 4]]
                .concat(),
        );
        file.extend(format!("{name:16}").bytes());
        offset += data.len() as u32;
    }
    file.extend(files.iter().flat_map(|it| it.2));
    file
}

#[test]
fn put_unpacks_a_t64_whatever_its_names_and_lengths() {
    let desk = Desk::new();
    let data = [7; 300];
    let tape =
        t64(&[("../A", 0x0801 + 290, &data), ("B", 0xc3c6, &data), ("B", 0x0801 + 300, &data)]);
    desk.put("a.t64", &tape);
    assert_eq!(names(&desk, "a.t64"), ["../A", "B", "B.2"]);
    desk.run(2, "-i good.d64 put a.t64 --name x");
    assert!(desk.run(0, "put good.d64 a.t64").out.contains("states 48069 bytes"));
    let files = desk.json(0, "-i good.d64 get --all -o out")["files"].clone();
    let files = files.as_array().unwrap();
    assert_eq!(files.iter().map(|it| &it["bytes"]).collect::<Vec<_>>(), [292, 302, 302]);
    assert_eq!(std::fs::read_dir(desk.path("out")).unwrap().count(), 3);
    assert_eq!(desk.get("out/b.prg"), [&[1, 8][..], &data].concat());

    desk.put("cut.t64", &tape[..tape.len() - 100]);
    assert!(desk.run(3, "-i bad.d64 put cut.t64").out.contains("lacks 100 of the 302 bytes"));
    for line in ["get cut.t64 --all -o cut", "convert cut.t64 cut.d64", "write cut.t64 -i new.d64"]
    {
        assert!(desk.run(3, line).err.contains("lacks 100 of the 302 bytes"), "{line}");
    }
    desk.put("stump.t64", &tape[..0x30]);
    assert!(desk.run(1, "dir stump.t64").err.contains("cannot load stump.t64"));
    desk.run(0, "-i bad.d64 put a.t64 --raw");
    assert_eq!(names(&desk, "bad.d64").last().unwrap(), "A.T64");
}

#[test]
fn a_relative_file_comes_out_of_a_lynx_and_an_ark() {
    let desk = Desk::new();
    let (records, program, side_sector) = ([b'R'; 254], [1, 8, 3], [0xee; 254]);
    let mut lynx = b" 1  *LYNX XII\r 2 \rREL\r 2 \rR\r 127 \r 255 \rPRG\r 1 \rP\r 4 \r".to_vec();
    lynx.resize(254, 0);
    desk.put("a.lnx", &[&lynx[..], &side_sector, &records, &program].concat());
    let entry = |start: &[u8], record, side, blocks| {
        [start, &[0xa0; 13], &[record, 0, 0, 0, 0, 0, 0, side, 0, blocks, 0]].concat()
    };
    let mut ark =
        [vec![2], entry(b"\x84\xffREL", 127, 1, 2), entry(b"\x82\x04PRG", 0, 0, 1)].concat();
    ark.resize(254, 0);
    desk.put("unnamed", &[&ark[..], &records, &side_sector, &program].concat());
    for archive in ["a.lnx", "unnamed"] {
        desk.run(0, "-i new.d64 --yes format a,01");
        desk.run(0, &format!("-i new.d64 put {archive}"));
        desk.run(0, "-i new.d64 get --all -o out --force");
        assert_eq!(desk.get("out/rel.r00")[25..], [&[127][..], &records].concat(), "{archive}");
        assert_eq!(desk.get("out/prg.prg"), program);
    }
}

#[test]
fn put_unpacks_an_applesingle_only_onto_an_apple_disk() {
    let desk = Desk::new();
    let mut single = [&[0, 5, 0x16, 0, 0, 2][..], &[0; 19], &[3]].concat();
    single.extend([3_u32, 62, 5, 11, 67, 8, 1, 75, 3].map(u32::to_be_bytes).as_flattened());
    single.extend(b"./h/i\0\xc3\0\x06\0\0\x03\0abc");
    desk.put("a.as", &single);
    desk.run(0, "-i a.do format a,01");
    desk.run(0, "-i a.do put a.as");
    let file = desk.json(0, "-i a.do get --all -o out")["files"][0].clone();
    assert_eq!((&file["name"], &file["load_address"]), (&"H-I".into(), &0x300.into()));
    assert_eq!(desk.get(file["file"].as_str().unwrap()), b"abc");
    assert!(desk.run(0, "-i good.d64 put a.as").out.contains("stored as it is"));
    desk.put("cut.as", &single[..single.len() - 1]);
    assert!(desk.run(1, "-i a.do put cut.as").err.contains("AppleSingle"));
}

#[test]
fn a_name_in_a_zip_is_found_as_it_is_typed_and_an_image_without_one_by_its_content() {
    let desk = Desk::new();
    let good = desk.get("good.d64");
    let names = ["Ma\u{308}rchen.d64", "ÜBER.d64", "a/disk.d64", "b/disk.d64"];
    desk.put("a.zip", &zipped(&names.map(|name| (name, &good[..]))));
    for name in ["Märchen.d64", "über.d64"] {
        assert_eq!(desk.json(0, &format!("dir a.zip/{name}"))["name"], "DESK");
    }
    desk.fails("dir a.zip/disk.d64", "2 disks: a/disk.d64, b/disk.d64", "a.zip/a/disk.d64");
    assert!(desk.run_with(0, &["shell"], "cd a.zip/b/disk.d64\ndir\n").out.contains("DESK"));

    let padded = [&good[..], &[0x1a; 100]].concat();
    desk.put("b.zip", &zipped(&[("README", b"text"), ("GAME", &padded)]));
    assert_eq!(desk.json(0, "dir b.zip")["name"], "DESK");
}
