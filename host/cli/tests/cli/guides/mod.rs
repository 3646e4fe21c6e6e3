//! The guides in `docs/guides`, each with the diskettes and files that it speaks of.

mod transcript;

use std::ops::Range;

use halftrack_disk::{DosError, Format, Image, Status, Track, TrackNo};

use self::transcript::check;
use crate::Desk;

/// `10 PRINT "HELLO FROM HALFTRACK"`, with its load address.
const HELLO: &[u8] = b"\x01\x08\x1e\x08\x0a\x00\x99 \"HELLO FROM HALFTRACK\"\0\0\0";
/// The bytes of track 17, as it is encoded, that lie in the middle of sector 1's data.
const IN_SECTOR_1: Range<usize> = 520..526;

/// A desk with `games.d64`, whose program MAZE covers most of track 17.
fn desk_with_games() -> Desk {
    let desk = Desk::new();
    desk.random("maze.prg", 5000);
    desk.put("hello.prg", HELLO);
    desk.put("note.txt", b"Dear club,\nthe drive works again.\n");
    desk.run(0, "-i games.d64 format games,g1");
    desk.run(0, "-i games.d64 put maze.prg hello.prg");
    desk.run(0, "-i games.d64 put --text note.txt");
    for name in ["maze.prg", "hello.prg", "note.txt"] {
        std::fs::remove_file(desk.path(name)).unwrap();
    }
    desk
}

/// Makes a G64 of `games.d64` in which the bytes of one track are changed.
fn put_g64(desk: &Desk, name: &str, number: u8, change: impl FnOnce(&mut Vec<u8>)) {
    let mut disk = Image::parse(&desk.get("games.d64")).unwrap().0.raw().into_owned();
    let number = TrackNo::new(number).unwrap();
    let mut bytes = disk.track(number).map_or_else(Vec::new, |track| track.bytes().to_vec());
    change(&mut bytes);
    disk.insert(number, Track::new(bytes, number.density()));
    desk.put(name, &Image::Raw(disk).to_bytes(Format::G64));
}

#[test]
fn first_hour() {
    check(&desk_with_games(), "first-hour.md");
}

#[test]
fn archive() {
    let desk = desk_with_games();
    desk.run(0, "-i letters.d64 format letters,l1");
    desk.change("letters.d64", 20, 3, |it| it.status = Status::Bad(DosError::DataChecksum));
    desk.run(0, "-i back.d64 format tools,t1");
    desk.put("a001.jpg", b"picture");
    let page = include_str!("../../../../../docs/guides/archive.md");
    let list = page.split("```csv\n").nth(1).and_then(|it| it.split("```").next());
    desk.put("box.csv", list.unwrap().as_bytes());
    check(&desk, "archive.md");
}

#[test]
fn rescue() {
    let desk = desk_with_games();
    put_g64(&desk, "failing.g64", 17, |bytes| bytes[IN_SECTOR_1].fill(0));
    desk.put("other.d64", &desk.get("games.d64"));
    desk.change("other.d64", 19, 0, |it| it.status = Status::Bad(DosError::DataChecksum));
    check(&desk, "rescue.md");
}

#[test]
fn protected() {
    let desk = desk_with_games();
    put_g64(&desk, "original.g64", 36, |bytes| {
        *bytes = [vec![0xff; 111], vec![0x5a; 6139]].concat();
    });
    // A field of its own in the tail gap leaves this track nothing to spare.
    put_g64(&desk, "long.g64", 17, |bytes| {
        bytes.extend([0xff, 0xff, 0x55].iter().chain(&[0x7b; 140]))
    });
    check(&desk, "protected.md");
}

#[test]
fn files() {
    let desk = desk_with_games();
    desk.random("snake.prg", 700);
    desk.put("readme.txt", b"Load SNAKE, and run it.\n");
    check(&desk, "files.md");
}

#[test]
fn trouble() {
    check(&desk_with_games(), "trouble.md");
}

#[test]
fn from_opencbm() {
    check(&desk_with_games(), "from-opencbm.md");
}

#[test]
fn drive_care() {
    check(&desk_with_games(), "drive-care.md");
}
