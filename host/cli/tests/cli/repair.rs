use halftrack_disk::{DosError, Status};
use serde_json::json;

use crate::Desk;

/// `good.d64` holds A on 17/0, 17/10 and 17/20, and B from 17/1 on.
fn with_files() -> Desk {
    let desk = Desk::new();
    desk.random("a.prg", 700);
    desk.random("b.seq", 900);
    desk.run(0, "-i good.d64 put a.prg b.seq");
    desk
}

#[track_caller]
fn assert_whole(desk: &Desk, name: &str, file: &str) {
    desk.run(0, &format!("-i good.d64 get {name} -o out --force"));
    assert_eq!(desk.get(&format!("out/{file}")), desk.get(file));
}

#[test]
fn a_repair_shows_asks_saves_and_can_be_undone() {
    let desk = with_files();
    desk.poke("good.d64", (17, 20), 0, &[17, 0]);
    let (broken, files) = (desk.get("good.d64"), desk.names());
    desk.fails("-i good.d64 get a --force", "loops", "check --mend");
    assert_eq!(desk.both(3, "good.d64", "check")["problems"][0]["kind"], "broken");
    assert!(desk.run(3, "-i good.d64 check --mend --dry-run").out.contains("at 00 1100 -> 00ff"));
    desk.fails("-i good.d64 check --mend", "track 17 sector 20: at 00", "--yes");
    desk.fails("-i good.d64 check --mend --yes --backup no/where", "nothing was changed", "folder");
    assert!(desk.get("good.d64") == broken && desk.names() == files);

    assert_eq!(desk.both(0, "good.d64", "check --mend --yes")["backup"], "good.d64.1.undo");
    assert_eq!(desk.get("drive8.1.undo"), desk.get("good.d64.1.undo"));
    desk.run(0, "-i good.d64 check");
    desk.fails("-i bad.d64 repair undo drive8.1.undo --yes", "another disk", "--insist");
    desk.both(0, "good.d64", "repair undo drive8.1.undo --yes");
    assert!(desk.get("good.d64") == broken);

    let newer = String::from_utf8(desk.get("drive8.1.undo")).unwrap().replace("n\": 1,", "n\": 2,");
    desk.put("newer.undo", newer.as_bytes());
    desk.fails("-i good.d64 repair undo newer.undo", "version 2", "");
}

#[test]
fn unscratch_says_whether_blocks_were_reused() {
    let desk = with_files();
    desk.run(0, "-i good.d64 rm a b");
    assert_eq!(desk.both(0, "good.d64", "repair unscratch b --type seq --yes")["reused"], false);
    assert_whole(&desk, "b", "b.seq");
    desk.run(0, "-i good.d64 check");
    desk.poke("good.d64", (17, 10), 0, &[17, 1]);
    desk.fails("-i good.d64 repair unscratch a --yes", "reused", "salvage");
    desk.poke("good.d64", (17, 10), 0, &[0, 9]);
    assert_eq!(desk.json(3, "-i good.d64 repair unscratch a --yes")["reused"], true);
}

#[test]
fn an_unclosed_file_is_closed() {
    let desk = with_files();
    desk.poke("good.d64", (18, 1), 2, &[0x02]);
    assert!(desk.run(3, "-i good.d64 get a -o out").out.contains("never closed"));
    assert_eq!(desk.both(0, "good.d64", "repair close a --yes")["files"][0]["closed"], true);
    assert_whole(&desk, "a", "a.prg");
}

#[test]
fn a_directory_is_rebuilt_after_a_short_new_and_after_its_track_is_lost() {
    let desk = with_files();
    desk.put("lost.d64", &desk.get("good.d64"));
    desk.run(0, "-i good.d64 cmd n:oops --yes");
    let rebuilt = desk.json(0, "-i good.d64 repair directory --yes");
    assert_eq!(rebuilt["found"][0]["name"], "FILE 17-0");

    desk.run(0, "-i lost.d64 fault 21 18 --yes");
    desk.poke("lost.d64", (18, 1), 0, &[0; 256]);
    let script = "mend 18\nrepair directory\nget \"file 17-0\" -o out";
    desk.run_with(0, &["--bridge", "sim:lost.d64", "--yes", "shell"], script);
    let file = std::fs::read_dir(desk.path("out")).unwrap().next().unwrap().unwrap();
    assert_eq!(std::fs::read(file.path()).unwrap(), desk.get("a.prg"));
}

#[test]
fn salvage_reads_past_a_bad_sector_that_get_refuses() {
    let desk = with_files();
    desk.change("good.d64", 17, 10, |it| it.status = Status::Bad(DosError::DataChecksum));
    let got = desk.json(3, "-i good.d64 get --all -o some");
    assert_eq!((&got["failed"][0]["name"], &got["files"][0]["name"]), (&json!("A"), &json!("B")));
    let error = &desk.both(3, "good.d64", "repair salvage a -o out")["errors"][0];
    assert_eq!([&error["code"], &error["offset"], &error["length"]], [23, 254, 254]);
    assert_eq!(desk.get("bench/a.prg"), desk.get("a.prg"));
}

#[test]
fn certify_sets_bad_blocks_aside_and_keeps_all_data() {
    let desk = Desk::new();
    desk.random("fill.prg", 254 * 650);
    desk.random("gone.prg", 1000);
    desk.run(0, "-i bad.d64 put fill.prg gone.prg");
    desk.run(0, "-i bad.d64 rm gone");
    desk.fails("-i bad.d64 repair certify", "1 bad block", "--yes");
    let result = desk.json(3, "--bridge sim:bad.d64,save=after.d64 repair certify --yes");
    assert_eq!(result["errors"], json!([{ "track": 17, "sector": 4, "code": 23 }]));
    assert_eq!(result["blocks_tested"], 13 + 17);
    desk.run(3, "-i bad.d64 repair certify --yes");
    assert!(desk.get("after.d64") == desk.get("bad.d64"));
    assert_eq!(desk.json(0, "-i bad.d64 dir")["blocks_free"], 13);
}
