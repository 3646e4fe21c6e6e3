//! Listings, text, records and GEOS's names.

use serde_json::json;

use crate::Desk;

#[test]
fn a_listing_is_tokenised_and_list_gives_it_back() {
    let desk = Desk::new();
    for text in ["10 PRINT \"{clr}HI\"\n20 GOTO 10\n", "10 print \"Hello\":rem From Anna\n"] {
        desk.put("Hello.BAS", text.as_bytes());
        let put = &desk.json(0, "-i good.d64 put Hello.BAS --force")["files"][0];
        assert_eq!((&put["name"], &put["type"]), (&json!("HELLO"), &json!("PRG")));
        assert_eq!(desk.run(0, "-i good.d64 list hello").out, text);
    }
    desk.put("c128.txt", b"20 fast\n10 slow");
    let put = desk.json(0, "-i good.d64 put c128.txt --basic 7");
    assert!(put["warnings"][0].as_str().unwrap().contains("out of order"));
    desk.run(0, "-i good.d64 get c128");
    assert_eq!(desk.get("c128.prg")[..8], *b"\x01\x1c\x08\x1c\x14\0\xfe\x25");

    // This one is a program already.
    desk.put("done.bas", &desk.get("c128.prg"));
    desk.run(0, "-i good.d64 put done.bas");
    assert_eq!(desk.run(0, "-i good.d64 list done.bas").out, "20 FAST\n10 SLOW\n");
    desk.put("bad.bas", b"10 end\nprint");
    desk.fails("-i good.d64 put bad.bas", "line 2", "--raw");
    desk.run(0, "-i good.d64 put bad.bas --raw");
}

#[test]
fn a_listing_on_an_apple_disk_becomes_applesoft() {
    let desk = Desk::new();
    desk.run(0, "-i a.do format a,01");
    desk.put("hello.bas", b"10 for i = a to 9 : ? atn(i) \"Or\" : rem Not so\n");
    assert_eq!(desk.json(0, "-i a.do put hello.bas")["files"][0]["type"], "A");
    desk.run(0, "-i a.do get hello");
    let program = b"\x1f\x08\x0a\0\x81I\xd0A\xc19:\xba\xe1(I)\"Or\":\xb2Not so\0\0\0";
    assert_eq!(desk.get("hello#fc0801")[2..], program[2..]);
    let listed = desk.run(0, "-i a.do list hello").out;
    assert_eq!(listed, "10 FOR I=A TO 9: PRINT ATN (I)\"Or\": REM Not so\n");
}

#[test]
fn text_is_listed_as_it_was_put() {
    let desk = Desk::new();
    let text = "Dear Anna,\n\tPAY £5 | now_\n";
    desk.put("note.txt", text.as_bytes());
    desk.run(0, "-i good.d64 put --text note.txt");
    assert_eq!(desk.run(0, "-i good.d64 list note").out, text);
    assert!(desk.run(0, "-i good.d64 list note --upper").out.contains("EAR ♠NNA"));
}

#[test]
fn a_relative_file_is_listed_by_records() {
    let desk = Desk::new();
    desk.put("stock.rel", b"NUTS\r12\r");
    desk.run(0, "-i good.d64 put stock.rel --record-length 50");
    desk.run(0, "-i good.d64 file record stock 4 --set bolts");
    assert_eq!(
        desk.run(0, "-i good.d64 list stock").out,
        "    1: NUTS\n       12\n    4: BOLTS\n5 records of 50 bytes, 2 in use.\n"
    );
    let records = &desk.json(0, "-i good.d64 list stock")["records"];
    assert_eq!(records[1], json!({ "number": 4, "text": "BOLTS" }));
}

#[test]
fn a_geos_file_is_shown_as_geos_shows_it() {
    let desk = Desk::new();
    let mut cvt = vec![0; 3 * 254];
    // The info block lacks its link, so each of its offsets is 252 further on.
    for (offset, bytes) in [
        (0, &b"\x83\0\0geoNote\xa0\xa0\xa0\xa0\xa0\xa0\xa0\xa0\xa0"[..]),
        (22, b"\x06\x58\x0c\x1f\x17\x3b\x02\0PRG formatted GEOS file V1.0"),
        (252 + 0x05, b"\xc0\0\0\xa0"),
        (252 + 0x4d, b"geoNote     V1.0"),
        (252 + 0x61, b"An Author"),
        (252 + 0xa0, b"Keeps notes.\rFor 40 columns."),
    ] {
        cvt[offset..][..bytes.len()].copy_from_slice(bytes);
    }
    desk.put("any.cvt", &cvt);
    desk.run(0, "-i good.d64 put any.cvt");
    let info = "Type:       Application\nClass:      geoNote     V1.0\n\
        Modified:   1988-12-31 23:59\nAuthor:     An Author\nKeeps notes.\nFor 40 columns.\n";
    let shown = desk.run(0, "-i good.d64 file info geonote").out;
    assert!(shown.contains("\"geoNote\"") && shown.contains("\n█▀▄\n") && shown.ends_with(info));
    assert_eq!(desk.run(0, "-i good.d64 list geonote").out, info);
    assert!(desk.run(0, "-i good.d64 dir --long").out.contains("GEOS sequential, Application"));
    assert_eq!(desk.json(0, "-i good.d64 get geonote --raw")["files"][0]["file"], "geoNote.usr");
    desk.fails("-i good.d64 put any.cvt", "\"geoNote\" is already", "--force");
    desk.run(0, "-i good.d64 file copy geonote twin");
    assert_eq!(desk.run(0, "-i good.d64 list twin").out, info);
}

#[test]
fn the_case_of_its_commands_says_how_a_listing_is_meant() {
    let desk = Desk::new();
    for text in [
        "10 rem a\n20 rem b\n30 PRINT \"HI{2space}\"\n",
        "10 x=1\n20 i=2\n30 PRINT \"HI  \"\n\x1a\x1a\x1a",
        "10 X=1\n20 REM PRINT IT\n30 print \"hi  \"\n\0\0",
    ] {
        desk.put("a.bas", text.as_bytes());
        desk.run(0, "-i good.d64 put a.bas --force");
        desk.run(0, "-i good.d64 get a --force");
        assert!(desk.get("a.prg").ends_with(b"\x99 \"HI  \"\0\0\0"), "{text}");
    }
}

#[test]
fn a_command_that_basic_2_lacks_is_warned_of() {
    let desk = Desk::new();
    let warnings = |text: &str, options: &str| {
        desk.put("a.bas", text.as_bytes());
        desk.json(0, &format!("-i good.d64 put a.bas --force{options}"))["warnings"].to_string()
    };
    assert!(warnings("10 IF A THEN GRAPHIC 1", "").contains("GRAPHIC in line 10"));
    assert_eq!(warnings("10 IF A THEN GRAPHIC 1", " --basic 7"), "null");
    assert_eq!(warnings("10 COLOUR=1:BOX(2)=3:PRINT \":FAST\":REM :SLOW", ""), "null");
}
