use crate::Desk;

#[test]
fn each_failure_names_its_cause_and_leaves_a_good_file_alone() {
    let desk = Desk::new();
    let good = desk.get("good.d64");
    desk.run(0, "convert good.d64 whole.g64");
    desk.put("short.g64", &desk.get("whole.g64")[..100_000]);
    desk.put("short.d64", &good[..100_000]);
    desk.put("empty.d64", b"");
    let names = desk.names();
    for (bench, cause, hint) in [
        ("none,fault=no-drive", "no drive answers", "serial cable"),
        ("none,unit=9", "unit 8", "halftrack detect"),
        ("bad.d64,fault=unpowered", "switched off", "switch on"),
        ("bad.d64,fault=stuck-atn", "ATN", "halftrack doctor"),
        ("none", "no diskette in the drive", "insert"),
        ("blank", "blank", "insert a formatted"),
        ("blank,protect", "the diskette is blank", "insert a formatted"),
        ("short.g64", "truncated: track 13", "again"),
        ("short.d64", "truncated", "again"),
        ("empty.d64", "empty", "again"),
        ("missing.d64", "missing.d64", "name"),
    ] {
        desk.fails(&format!("--bridge sim:{bench} read good.d64 --force"), cause, hint);
        assert_eq!(desk.get("good.d64"), good);
    }
    desk.fails("convert short.g64 good.d64 --force", "truncated", "again");
    desk.fails("--bridge sim:none dir", "no diskette", "insert");
    desk.fails("--bridge sim:none --transfer dos dir", "21,", "insert");
    let write = "--bridge sim:none --transfer dos write good.d64 --yes";
    desk.fails(write, "if there is a diskette", "insert");
    assert_eq!((desk.get("good.d64"), desk.names()), (good, names));
}

#[test]
fn an_existing_file_is_replaced_only_with_force() {
    let desk = Desk::new();
    desk.fails("--bridge sim:bad.d64 read good.d64", "already exists", "--force");
    desk.fails("convert bad.d64 good.d64", "already exists", "--force");
    desk.fails("--bridge sim:bad.d64 read nowhere/out.d64", "cannot write", "folder");
    desk.run(3, "convert bad.d64 good.d64 --force");
    assert_eq!(desk.get("good.d64"), desk.get("bad.d64"));
}

#[test]
fn a_mislabelled_image_is_named_and_read_by_its_content() {
    let desk = Desk::new();
    desk.put("really-d64.g64", &desk.get("good.d64"));
    let run = desk.run(0, "dir -i really-d64.g64");
    assert!(run.err.contains("is a D64 image, not a G64") && run.out.contains("DESK"), "{run:?}");
    desk.put("archive.d64", b"PK\x03\x04 and so on");
    desk.fails("dir -i archive.d64", "ZIP", "unpack");
}

#[test]
fn wrong_usage_exits_with_2() {
    let desk = Desk::new();
    for line in [
        "read out.txt",
        "read out.d64 --halftracks",
        "read out.d64 --tracks 0-43",
        "--bridge nonsense status",
        "--bridge sim:blank,rpm=fast status",
        "--unit 31 status",
        "cmd é",
        "reset -i good.d64",
    ] {
        assert!(desk.run(2, line).err.starts_with("error: "), "{line}");
    }
}

#[test]
fn with_json_a_failure_is_one_object_too() {
    let failure = Desk::new().json(1, "status");
    assert_eq!(failure["error"], "no drive answers on the bus");
}

#[test]
fn wrong_arguments_give_json_too() {
    let error = Desk::new().json(2, "read")["error"].to_string();
    assert!(error.contains("required") && error.contains("<OUT>"), "{error}");
}

#[test]
fn several_commands_are_told_from_one_that_lacks_its_quotes() {
    let desk = Desk::new();
    let several = desk.run(2, "-i good.d64 cmd I0 S:A V").err;
    assert!(several.contains("3 commands") && !several.contains("quotes"), "{several}");
    assert!(desk.run(2, "-i good.d64 cmd S:MY FILE").err.contains("quotes"));
}

#[test]
fn a_hint_offers_only_what_the_command_and_the_drive_have() {
    let desk = Desk::new();
    for (bench, command) in [
        ("none", "rpm"),
        ("none", "dir"),
        ("none,model=8050", "rpm"),
        ("none,model=8050", "erase --yes"),
        ("none,model=2031", "erase --yes"),
    ] {
        let hint = desk.json(1, &format!("--bridge sim:{bench} {command}"))["hint"].to_string();
        assert!(
            hint != "null" && !hint.contains("--tra") && !hint.contains(".d64"),
            "{command}: {hint}"
        );
    }
    desk.fails("--bridge sim:none read out.d64", "no diskette", "--tracks 1-40");
    // This drive needs no option at all.
    desk.run(0, "-i big.d80 format big,01");
    desk.run(0, "--bridge sim:big.d80,model=8050 batch out --count 1 --tracks 1");
}
