//! Files that the released program wrote. `tests/released/files/README.md` says how.

use std::fs;

use serde_json::json;

use super::snapshot;
use crate::Desk;

fn desk() -> Desk {
    let desk = Desk::new();
    for file in fs::read_dir(snapshot("files")).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), desk.path("").join(file.file_name())).unwrap();
    }
    desk.run(3, "convert disk.d64.gz disk.d64");
    desk
}

#[test]
fn captures_over_each_cable_open_whole() {
    for name in ["parallel", "serial", "srq"] {
        let desk = desk();
        let run = desk.run(3, &format!("--json convert {name}.htc out.d64"));
        assert_eq!(run.err, "", "{name}");
        let result: serde_json::Value = run.out.parse().unwrap();
        assert_eq!(result["errors"], json!([{ "track": 18, "sector": 9, "code": 23 }]), "{name}");
        // Track 17 was read on the way.
        assert_eq!(result["sectors_good"], 21 + 18, "{name}");
        let tracks = |image: &str| desk.get(image)[336 * 256..376 * 256].to_vec();
        assert!(tracks("out.d64") == tracks("disk.d64"), "{name}");
    }
}

#[test]
fn a_read_carries_on_from_captures() {
    let desk = desk();
    let read = "--bridge sim:disk.d64 read out.d64 --tracks 16-18 --captures parallel.htc --resume";
    assert_eq!(desk.json(3, read)["sectors_good"], 21 + 21 + 18);
    desk.run(3, "convert parallel.htc again.d64");
    let tracks = |image: &str| desk.get(image)[315 * 256..376 * 256].to_vec();
    assert!(tracks("again.d64") == tracks("disk.d64"));
}

#[test]
fn a_batch_knows_a_diskette_by_its_record() {
    let desk = desk();
    let batch = desk.json(3, "--bridge sim:disk.d64 batch . --count 1 --tracks 18");
    assert_eq!(batch["diskettes"][0]["duplicate_of"], "pinned.d64");
}

#[test]
fn a_record_gives_an_image_its_errors() {
    let desk = desk();
    let packed = desk.get("worn.d80.gz");
    desk.put("worn.d80", &halftrack_disk::gzip::unpack_within(&packed, 1 << 20).unwrap());
    let errors = json!([{ "track": 5, "sector": 1, "code": 23 }]);
    assert_eq!(desk.json(3, "-i worn.d80 block dump 5/1")["errors"], errors);
}

#[test]
fn an_undo_file_puts_its_block_back() {
    let desk = desk();
    let before = desk.get("disk.d64");
    desk.run(0, "-i disk.d64 block edit 18/0 90 41 --yes");
    assert!(desk.get("disk.d64") != before);
    desk.run(0, "-i disk.d64 repair undo edit.undo --yes");
    assert!(desk.get("disk.d64") == before);
}

#[test]
fn a_record_is_checked_exported_and_given_notes() {
    let desk = desk();
    let parse = || serde_json::from_slice::<serde_json::Value>(&desk.get("pinned.json")).unwrap();
    let before = parse();
    assert_eq!(desk.json(3, "fixity .")["missing"], json!(["pinned.d64", "pinned.htc"]));
    desk.run(0, "note pinned.json --label Old");
    let after = parse();
    assert!(before.as_object().unwrap().iter().all(|(key, it)| after[key] == *it), "{after}");
    desk.run(0, "export . --csv all.csv");
    let table = String::from_utf8(desk.get("all.csv")).unwrap();
    assert!(table.contains(",Old,,,no,pinned.d64,image,2026-12-25T05:03:50Z,PINNED,P1,0,1,0,"));
}
