use serde_json::json;

use crate::Desk;

/// `10 PRINT "{clr}HI"`.
const PROGRAM: &[u8] = b"\x01\x08\x0d\x08\x0a\x00\x99 \"\x93HI\"\0\0\0";

#[test]
fn files_keep_their_length_type_and_bytes() {
    let desk = Desk::new();
    let names = ["f0.seq", "f1.usr", "f2.prg", "f254.del", "f255.prg", "f9000.seq"];
    for (name, length) in names.iter().zip([0, 1, 2, 254, 255, 9000]) {
        desk.random(name, length);
    }
    let put = desk.both(0, "good.d64", "put f*");
    assert!(put["warnings"][0].as_str().unwrap().contains("DOS has no empty files"));
    assert_eq!(put["blocks_free"], 664 - 42);
    desk.both(0, "good.d64", "get --all -o out");
    desk.run(0, "--bridge sim:good.d64,cable=serial get f9000 -o serial");
    desk.run(0, "--bridge sim:good.d64 --transfer dos get f25? -o dos");
    for (folder, names) in
        [("out", &names[..]), ("bench", &names), ("serial", &names[5..]), ("dos", &names[3..5])]
    {
        for name in names {
            assert_eq!(desk.get(&format!("{folder}/{name}")), desk.get(name), "{folder}/{name}");
        }
    }
    desk.fails("-i good.d64 get f1 -o out", "already exists", "--force");
    desk.fails("-i good.d64 get nothing", "no file matches", "halftrack dir");
}

#[test]
fn every_transfer_writes_the_same_file() {
    let desk = Desk::new();
    desk.random("a.prg", 300);
    desk.run(0, "--bridge sim:good.d64,cable=serial,save=serial.d64 put a.prg");
    desk.run(0, "--bridge sim:good.d64,save=dos.d64 --transfer dos put a.prg");
    desk.run(0, "-i good.d64 put a.prg");
    assert!(
        desk.get("serial.d64") == desk.get("good.d64")
            && desk.get("dos.d64") == desk.get("good.d64")
    );
}

#[test]
fn a_file_is_replaced_only_with_force_and_a_failure_changes_nothing() {
    let desk = Desk::new();
    desk.random("a.prg", 600);
    desk.random("huge.prg", 170_000);
    desk.run(0, "-i good.d64 put a.prg");
    let (before, new) = (desk.get("good.d64"), desk.random("a.prg", 700));
    desk.fails("-i good.d64 put a.prg", "already on the disk", "--force");
    desk.fails("-i good.d64 put a.prg huge.prg --force", "huge.prg: the disk is full", "scratch");
    desk.fails("-i good.d64 put a.prg ./a.prg --force", "the same name", "--name");
    desk.fails("-i good.d64 put a.prg --name seventeen-letters", "has 17", "--name");
    desk.fails("--bridge sim:good.d64,protect put a.prg --force", "write-protected", "notch");
    assert!(desk.get("good.d64") == before);
    desk.both(0, "good.d64", "put a.prg --force");
    desk.run(0, "-i good.d64 get a -o out");
    assert_eq!(desk.get("out/a.prg"), new);
    desk.run(0, "-i good.d64 check");
}

#[test]
fn a_sector_that_cannot_be_written_leaves_the_old_file() {
    let desk = Desk::new();
    let old = desk.random("a.prg", 100);
    desk.run(0, "-i good.d64 put a.prg");
    desk.run(0, "-i good.d64 fault 20 17/1 --yes");
    desk.random("a.prg", 101);
    desk.fails(
        "--bridge sim:good.d64,save=after.d64 put a.prg --force --transfer dos",
        "error 25",
        "certify",
    );
    desk.run(0, "-i after.d64 get a -o out");
    assert_eq!(desk.get("out/a.prg"), old);
}

#[test]
fn text_converts_from_any_unicode_and_a_stranger_is_named() {
    let desk = Desk::new();
    let utf16: Vec<u8> = "\u{feff}Pay £5\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    desk.put("Note.TXT", &utf16);
    desk.run(0, "-i good.d64 put --text Note.TXT");
    desk.run(0, "-i good.d64 get note -o out");
    assert_eq!(desk.get("out/note.seq"), b"\xd0AY \x5c5\r");
    desk.run(0, "-i good.d64 get --text note -o out");
    assert_eq!(desk.get("out/note.txt"), "Pay £5\n".as_bytes());
    assert_eq!(desk.run(0, "-i good.d64 list note --lower").out, "Pay £5\n");
    desk.put("bad.txt", "one\ncafé\n".as_bytes());
    desk.fails("-i good.d64 put --text bad.txt", "line 2: 'é'", "replace");
}

#[test]
fn relative_files_travel_in_containers_and_by_the_record() {
    let desk = Desk::new();
    let data = desk.random("stock.rel", 1016);
    desk.run(2, "-i good.d64 put stock.rel");
    desk.run(0, "-i good.d64 put stock.rel --record-length 127");
    assert_eq!(desk.both(0, "good.d64", "file record stock 11 --set new")["records"], 12);
    desk.run(0, "-i good.d64 file record stock 2 -o two");
    assert_eq!(desk.get("two"), data[127..254]);
    desk.run(1, "-i good.d64 file record stock 13");

    desk.run(0, "-i good.d64 get stock");
    assert!(desk.get("stock.r00").starts_with(b"C64File\0STOCK\0"));
    assert_eq!(desk.json(0, "-i bad.d64 put stock.r00")["files"][0]["record_length"], 127);
    desk.run(0, "-i bad.d64 get stock --raw -o out");
    let raw = desk.get("out/stock.rel");
    assert_eq!((&raw[..1016], &raw[1270..1274]), (&data[..], &b"NEW\0"[..]));
}

#[test]
fn geos_files_travel_as_cvt() {
    let desk = Desk::new();
    let mut cvt = b"\x83\0\0Letter\xa0\xa0\xa0\xa0\xa0\xa0\xa0\xa0\xa0\xa0\0\0\x01\x07\x58\x01\x02\x03\x04\x04\0".to_vec();
    cvt.extend(b"PRG formatted GEOS file V1.0");
    cvt.resize(2 * 254, 0);
    cvt.extend([2, 47, 0, 0xff]);
    cvt.resize(3 * 254, 0);
    cvt.extend([7; 300]);
    desk.put("any.cvt", &cvt);
    let entry = &desk.json(0, "-i good.d64 put any.cvt")["files"][0];
    assert_eq!((&entry["name"], &entry["geos"]), (&json!("Letter"), &json!("vlir")));
    desk.both(0, "good.d64", "get LETTER -o out");
    assert_eq!(desk.get("bench/letter.cvt"), cvt);
}

#[test]
fn edits_and_views_are_the_same_on_a_drive() {
    let desk = Desk::new();
    desk.put("hi.prg", PROGRAM);
    desk.run(0, "-i good.d64 put hi.prg");
    let both = |line| desk.both(0, "good.d64", line);
    assert_eq!(both("list hi")["lines"], json!([{ "number": 10, "text": "PRINT \"{clr}HI\"" }]));
    assert_eq!(both("file chain hi")["blocks"], json!([{ "track": 17, "sector": 0 }]));
    assert_eq!(both("bam")["tracks"][16]["free"], 20);
    both("file address hi $1c01");
    assert!(both("block dump 17/0")["data_hex"].as_str().unwrap().starts_with("0011011c"));
    both("file type hi usr");
    both("file rename hi ho");
    both("file lock h*");
    both("label games --id 99-x1");
    both("block edit 18/1 1e 07 --yes");
    assert_eq!(
        desk.run(0, "-i good.d64 dir").out,
        "0 \"GAMES           \" 99-X1\n7    \"HO\"               USR<\n663 BLOCKS FREE.\n"
    );
    desk.fails("-i good.d64 rm ho", "locked", "unlock");
    both("file unlock ho");
    both("rm ho");
    let listing = both("dir --scratched");
    assert_eq!((&listing["entries"], &listing["scratched"][0]["name"]), (&json!([]), &json!("HO")));
    desk.fails("-i good.d64 block dump 18/19", "does not exist", "bam");
    assert_eq!(desk.both(3, "bad.d64", "block dump 17/4")["errors"][0]["code"], 23);
}
