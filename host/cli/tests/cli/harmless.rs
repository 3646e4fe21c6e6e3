//! Edits that must not cost a file, on images and on diskettes.

use serde_json::json;

use crate::Desk;

const HEADER: (u8, u8) = (18, 0);

/// `good.d64` holds ALPHA from 17/0 and BETA, and `new.prg` is yet to be put.
fn desk() -> Desk {
    let desk = Desk::new();
    for (name, length) in [("alpha.prg", 1502), ("beta.seq", 700), ("new.prg", 600)] {
        desk.random(name, length);
    }
    desk.run(0, "-i good.d64 put alpha.prg beta.seq");
    desk
}

#[track_caller]
fn assert_whole(desk: &Desk, image: &str, files: &[&str]) {
    desk.run(0, &format!("-i {image} get --all -o whole --force"));
    for file in files {
        assert!(desk.get(&format!("whole/{file}")) == desk.get(file), "{file}");
    }
}

fn names(listing: &serde_json::Value) -> Vec<&str> {
    listing["files"].as_array().unwrap().iter().flat_map(|it| it["name"].as_str()).collect()
}

#[test]
fn a_stale_bam_costs_no_file_and_is_warned_of() {
    let desk = desk();
    desk.poke("good.d64", HEADER, 4 * 17, &[21, 0xff, 0xff, 0x1f]);
    let put = desk.both(0, "good.d64", "put new.prg");
    assert!(put["warnings"][0].as_str().unwrap().contains("check --mend"));
    desk.run(0, "-i good.d64 cmd c:twin=new");
    assert_whole(&desk, "good.d64", &["alpha.prg", "beta.seq", "new.prg"]);
}

#[test]
fn scratching_an_alias_leaves_the_file() {
    let desk = desk();
    desk.poke("good.d64", (18, 1), 66, &[&b"\x82\x11\0ALIAS"[..], &[0xa0; 11]].concat());
    desk.fails("-i good.d64 file address alias 1000", "another entry", "check --mend");
    desk.both(0, "good.d64", "rm alias");
    assert_eq!(desk.json(0, "-i good.d64 put new.prg")["blocks_free"], 664 - 12);
    assert_whole(&desk, "good.d64", &["alpha.prg", "new.prg"]);
    desk.run(0, "-i good.d64 check");
}

#[test]
fn soft_write_protection_gives_73_unless_the_user_insists() {
    let desk = desk();
    desk.run(0, "-i good.d64 rm beta");
    desk.run(0, "-i good.d64 block edit 18/0 2 42 --yes");
    let before = desk.get("good.d64");
    for line in [
        "put new.prg",
        "rm alpha",
        "label other",
        "file rename alpha other",
        "file sort",
        "block edit 1/0 0 01 --yes",
        "repair unscratch beta --yes",
        "repair directory --yes",
    ] {
        desk.fails(&format!("-i good.d64 {line}"), "error 73", "--insist");
    }
    assert_eq!(desk.both(1, "good.d64", "rm alpha")["errors"][0]["code"], 73);
    assert_eq!(desk.json(1, "-i good.d64 cmd s:alpha")["code"], 73);
    desk.run(0, "-i good.d64 label");
    assert!(desk.get("good.d64") == before);

    desk.both(0, "good.d64", "put new.prg --insist");
    desk.run(0, "-i good.d64 cmd s:new --insist");
    desk.run(0, "-i good.d64 repair directory --yes --insist");
    desk.fails("-i good.d64 rm alpha", "error 73", "--insist");
    desk.run(0, "-i good.d64 block edit 18/0 2 41 --yes");
    desk.run(0, "-i good.d64 rm alpha");
}

#[test]
fn a_1541_does_not_mend_a_file_that_goes_on_on_the_second_side() {
    let desk = desk();
    desk.run(0, "-i two.d71 format two,01");
    desk.run(0, "-i two.d71 put new.prg");
    desk.run(0, "-i two.d71 block edit 17/0 0 24 00 --yes");
    desk.run(0, "-i two.d71 block edit 36/0 0 11 06 --yes");
    let bench = "--bridge sim:two.d71,save=after.d64";
    desk.fails(&format!("{bench} check --mend --yes"), "second side", "1571");
    assert!(desk.get("after.d64") == desk.get("two.d71")[..174_848]);
    assert_eq!(desk.json(3, "-i after.d64 check")["problems"][0]["kind"], "out_of_reach");
    desk.fails("-i after.d64 get new -o out", "second side", "1571");
    // A 1541 may have cleared the flag, and left the counts of side 2.
    desk.poke("after.d64", (18, 0), 3, &[0]);
    desk.fails("-i after.d64 check --mend --yes", "second side", "1571");
}

#[test]
fn a_disk_with_multiple_ids_is_not_called_full() {
    let desk = desk();
    desk.run_with(0, &["-i", "ids.g64", "format", "ids,01", "--multiple-ids"], "");
    desk.fails("-i ids.g64 put new.prg", "error 29", "halftrack mend");
    desk.fails("--bridge sim:ids.g64 put new.prg", "error 29", "halftrack mend");
}

#[test]
fn a_moved_apple_catalog_is_listed_and_left_alone() {
    let desk = desk();
    desk.run(0, "-i a.do format a,01");
    desk.run(0, "-i a.do put new.prg");
    let mut image = desk.get("a.do");
    image.copy_within(17 * 4096..18 * 4096, 21 * 4096);
    image[21 * 4096..22 * 4096].chunks_mut(256).filter(|it| it[1] == 17).for_each(|it| it[1] = 21);
    image[17 * 4096..18 * 4096].copy_from_slice(&desk.random("noise", 4096));
    desk.put("a.do", &image);
    let run = desk.run(0, "-i a.do dir");
    assert!(run.out.contains("NEW.PRG") && run.err.contains("track 21"));
    assert_eq!(desk.json(0, "-i a.do repair directory --yes")["changed_blocks"], json!([]));
    assert!(desk.run(0, "-i a.do repair directory").out.starts_with("The catalog has 1 file"));
    assert!(desk.get("a.do") == image);
}

#[test]
fn entries_are_moved_and_sorted() {
    let desk = Desk::new();
    let files: Vec<String> = ('a'..='j').map(|letter| format!("{letter}.prg")).collect();
    files.iter().zip(1..).for_each(|(name, length)| drop(desk.random(name, length)));
    desk.run(0, "-i good.d64 put ?.prg");
    let sorted = desk.get("good.d64");
    let moved = desk.both(0, "good.d64", "file move j c --to first");
    assert_eq!(names(&moved).concat(), "JCABDEFGHI");
    assert!(!desk.names().iter().any(|name| name.ends_with(".undo")));
    assert_eq!(names(&desk.json(0, "-i good.d64 file move a --to 9")).concat(), "JCBDEFGHAI");
    assert_eq!(names(&desk.json(0, "-i good.d64 file sort j b a")).concat(), "ACBDEFGHJI");
    assert_whole(&desk, "good.d64", &files.iter().map(String::as_str).collect::<Vec<_>>());
    desk.run(0, "-i good.d64 file sort");
    assert!(desk.get("good.d64") == sorted);

    desk.run(0, "-i a.do format a,01");
    desk.run(0, "-i a.do put a.prg b.prg");
    assert_eq!(names(&desk.json(0, "-i a.do file move a* --to last")), ["B.PRG", "A.PRG"]);
}

#[test]
fn a_scratched_file_comes_back_with_the_type_that_it_looks_like() {
    let desk = desk();
    desk.put("note.txt", b"Dear Anna,\n");
    desk.run(0, "-i good.d64 put --text note.txt");
    desk.run(0, "-i good.d64 rm * --yes");
    for (name, kind) in [("note", "SEQ"), ("alpha", "PRG"), ("beta --type usr", "USR")] {
        let back = desk.json(0, &format!("-i good.d64 repair unscratch {name} --yes"));
        assert_eq!(back["files"][0]["type"], kind);
    }
}
