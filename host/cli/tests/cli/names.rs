use std::collections::BTreeSet;
use std::fs;

use halftrack_disk::fs::{Existing, File, FileType, Geometry, Volume};
use halftrack_disk::{DiskId, VolumeFile};

use crate::Desk;

#[rustfmt::skip]
const NAMES: [&[u8]; 19] = [
    b"GAME", b"\xc7AME", b"game", b"GAME\xa0,8,1", b"../../UP", b"/ROOT", b"..", b"CON", b"AUX.X",
    b"A:B\x5cC", b"DOT. ", b"\x1b[2J\x07\x9b", b"\x75\x60\x60\x69", b"\xd5\xc0\xc0\xc9", b"*",
    b"A?", b"-RF", b"SAY \"HI\"", b"\xa0",
];

/// Each file holds its own name.
fn awkward() -> Desk {
    let mut volume = Volume::formatted(Geometry::D64, b"\x1b]0;\x07", DiskId(*b"\x1b\r"));
    for name in NAMES {
        volume.put(&File::new(name, FileType::Prg, name.to_vec()), Existing::Refuse).unwrap();
    }
    let desk = Desk::new();
    desk.put("odd.d64", &VolumeFile::new(volume).to_bytes().unwrap());
    desk
}

#[test]
fn every_name_that_dir_prints_can_be_typed_back() {
    let desk = awkward();
    for options in [&["-i", "odd.d64"][..], &["-i", "odd.d64", "--lower"]] {
        let listing = desk.run_with(0, &[options, &["dir"]].concat(), "").out;
        assert!(!listing.contains(|it: char| it.is_control() && it != '\n'), "{listing:?}");
        for (line, name) in listing.lines().skip(1).zip(NAMES) {
            let typed = &line[line.find('"').unwrap() + 1..line.rfind('"').unwrap()];
            desk.run_with(0, &[options, &["get", "-o", "out", "--", typed]].concat(), "");
            let files = fs::read_dir(desk.path("out")).unwrap();
            let contents: Vec<_> = files.map(|it| fs::read(it.unwrap().path()).unwrap()).collect();
            assert_eq!(contents, [name], "{line}");
            fs::remove_dir_all(desk.path("out")).unwrap();
        }
    }
    assert!(desk.run(0, "-i odd.d64 dir").out.contains("\"╭──╮\""));
}

#[test]
fn all_files_stay_in_the_folder_apart_and_come_back_under_their_names() {
    let desk = awkward();
    desk.run(0, "-i odd.d64 get --all --raw -o a/b/out");
    let (mut names, mut contents) = (BTreeSet::new(), BTreeSet::new());
    for file in fs::read_dir(desk.path("a/b/out")).unwrap().map(Result::unwrap) {
        let name = file.file_name().into_string().unwrap().to_lowercase();
        assert!(!name.contains(|it: char| it.is_control() || "\\:*?\"<>|".contains(it)), "{name}");
        assert!(!["con", "aux", ""].contains(&name.split('.').next().unwrap()), "{name}");
        names.insert(name);
        contents.insert(fs::read(file.path()).unwrap());
    }
    assert_eq!((names.len(), contents), (NAMES.len(), NAMES.map(<[u8]>::to_vec).into()));

    desk.run(0, "-i good.d64 put a/b/out/*");
    let names = |image: &str| -> BTreeSet<String> {
        let listing = desk.json(0, &format!("dir -i {image}"));
        listing["entries"].as_array().unwrap().iter().map(|it| it["name_hex"].to_string()).collect()
    };
    assert_eq!(names("good.d64"), names("odd.d64"));
}

#[test]
fn twins_are_told_apart_by_their_numbers() {
    let desk = awkward();
    desk.poke("odd.d64", (18, 1), 0x25, b"G");
    desk.run(0, "-i odd.d64 get GAME");
    assert_eq!(desk.get("game{2}.prg"), b"\xc7AME");
    desk.fails("-i odd.d64 file type game seq", "matches 2 files", "\\#1");
    desk.fails("-i odd.d64 rm g*", "scratches 4 files", "--yes");
    assert_eq!(desk.json(0, "-i odd.d64 rm \\#2")["files"][0]["first"]["sector"], 1);
    assert_eq!(desk.json(0, "-i odd.d64 dir game")["entries"].as_array().unwrap().len(), 1);
}
