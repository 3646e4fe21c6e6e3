//! An edit changes an image's content and nothing else, and never undoes another's work.

use std::fs;
use std::process::Stdio;

use crate::{Desk, PROGRAM};

/// One for each way that an image comes to be rewritten.
const EDITS: [&str; 7] = [
    "put x.prg",
    "fault 23 1/1",
    "mend",
    "cmd S:X",
    "block edit 1/0 0 41",
    "write bad.d64 --tracks 17",
    "format new,01",
];

#[test]
fn puts_at_the_same_time_all_arrive() {
    let desk = Desk::new();
    let names = Vec::from_iter((0..12).map(|number| format!("f{number}.prg")));
    let start = |name: &String| {
        desk.put(name, name.as_bytes());
        let mut command = desk.command(PROGRAM);
        command.args(["-i", "good.d64", "put", name]).stdout(Stdio::null()).spawn().unwrap()
    };
    for mut child in Vec::from_iter(names.iter().map(start)) {
        assert!(child.wait().unwrap().success());
    }
    desk.run(0, "-i good.d64 get --all -o out");
    names.iter().for_each(|name| assert_eq!(desk.get(&format!("out/{name}")), name.as_bytes()));
}

#[test]
fn a_read_only_image_is_refused_and_nothing_is_left_beside_it() {
    let desk = Desk::new();
    desk.random("x.prg", 10);
    desk.run(0, "-i bad.d64 put x.prg --name y");
    desk.put("disk.d64", &desk.get("bad.d64"));
    let mut permissions = desk.path("disk.d64").metadata().unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(desk.path("disk.d64"), permissions).unwrap();
    let before = (desk.get("disk.d64"), desk.names());
    for edit in EDITS {
        let line = format!("-i disk.d64 --yes --force {}", edit.replace("S:X", "S:Y"));
        let run = desk.run(1, &line);
        assert!(run.err.contains("disk.d64 is read-only"), "{line}: {run:?}");
        assert!((desk.get("disk.d64"), desk.names()) == before, "{line}");
    }
    desk.run(0, "-i disk.d64 block edit 1/0 0 41 --dry-run");
}

#[test]
#[cfg(unix)]
fn an_image_keeps_its_mode_its_owner_and_its_links() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};

    for is_linked in [false, true] {
        let desk = Desk::new();
        let image = desk.path("good.d64");
        desk.random("x.prg", 10);
        symlink("good.d64", desk.path("soft.d64")).unwrap();
        if is_linked {
            fs::hard_link(&image, desk.path("hard.d64")).unwrap();
        }
        // Only root may give a file away, and not every file system has attributes.
        let _ = chown(&image, Some(1234), Some(4321));
        let _ = rustix::fs::setxattr(&image, "user.box", b"7", rustix::fs::XattrFlags::empty());
        fs::set_permissions(&image, fs::Permissions::from_mode(0o640)).unwrap();
        let identity = || {
            let it = image.metadata().unwrap();
            let attribute = rustix::fs::getxattr(&image, "user.box", &mut [0u8; 4][..]).ok();
            (it.mode(), it.uid(), it.gid(), it.nlink(), attribute)
        };
        let before = identity();
        for edit in EDITS {
            let old = desk.get("good.d64");
            desk.run(0, &format!("-i soft.d64 --yes {edit}"));
            assert!(desk.get("good.d64") != old && desk.path("soft.d64").is_symlink(), "{edit}");
            assert!(!is_linked || desk.get("hard.d64") == desk.get("good.d64"), "{edit}");
            assert_eq!(identity(), before, "{edit}");
        }
        assert!(desk.names().iter().all(|name| !name.starts_with('.')));
    }
}

/// It holds `big.d80`, whose record gives track 5 sector 1 error 23.
fn with_worn_d80() -> Desk {
    let desk = Desk::new();
    desk.random("x.prg", 10);
    desk.run(0, "-i big.d80 format big,01");
    desk.run(0, "-i big.d80 fault 23 5/1 --yes");
    desk
}

#[test]
fn the_recorded_errors_of_a_d80_outlive_its_edits() {
    let desk = with_worn_d80();
    let mut lines = vec!["big.d80 put x.prg", "big.d80 label other", "big.d80 cmd S:X"];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("big.d80", desk.path("link.d80")).unwrap();
        lines.push("link.d80 put x.prg");
    }
    for line in lines {
        let before = desk.get("big.d80");
        desk.run(0, &format!("-i {line}"));
        assert_eq!(desk.json(3, "-i big.d80 block dump 5/1")["errors"][0]["code"], 23, "{line}");
        // As after a crash between the record and the image.
        let after = desk.get("big.d80");
        desk.put("big.d80", &before);
        desk.run(3, "-i big.d80 block dump 5/1");
        desk.put("big.d80", &after);
    }
    desk.run(0, "-i big.d80 mend --yes");
    assert_eq!(desk.run(0, "-i big.d80 block dump 5/1").err, "");
}

#[test]
fn a_record_that_another_tool_has_outdated_is_warned_of() {
    let desk = with_worn_d80();
    let mut bytes = desk.get("big.d80");
    bytes[0] ^= 1;
    desk.put("big.d80", &bytes);
    let run = desk.run(0, "-i big.d80 dir");
    assert!(run.err.contains("big.d80.json lists 1 bad sector for another version"), "{run:?}");
}

#[test]
fn record_and_undo_files_have_limits() {
    let desk = with_worn_d80();
    let grow = |name: &str, mib: u64| {
        fs::File::create(desk.path(name)).unwrap().set_len((mib << 20) + 1).unwrap();
    };
    grow("big.d80.json", 16);
    let run = desk.run(0, "-i big.d80 dir");
    assert!(run.err.contains("passed over as a record: the file is over 16 MiB"), "{run:?}");
    grow("large.undo", 64);
    desk.fails("-i good.d64 repair undo large.undo", "over 64 MiB", "");
}

#[test]
fn force_replaces_no_read_only_file() {
    let desk = Desk::new();
    let (path, good) = (desk.path("good.d64"), desk.get("good.d64"));
    let mut permissions = path.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(&path, permissions).unwrap();
    for line in ["convert bad.d64 good.d64", "-i bad.d64 block dump 1/0 -o good.d64"] {
        desk.fails(&format!("{line} --force"), "read-only", "writable");
        assert!(desk.get("good.d64") == good);
    }
}

#[test]
fn an_image_that_is_replaced_during_a_put_is_not_put_back() {
    let desk = Desk::new();
    desk.random("x.prg", 50_000);
    desk.run(0, "-i new.d64 format new,01");
    let old = desk.get("good.d64");
    for _ in 0..8 {
        desk.put("good.d64", &old);
        std::thread::scope(|scope| {
            scope.spawn(|| desk.run(0, "-i good.d64 put x.prg"));
            desk.run(0, "convert new.d64 good.d64 --force");
        });
        assert_eq!(desk.json(0, "dir good.d64")["name"], "NEW");
    }
}

#[test]
fn a_record_goes_with_its_image_through_gzip_and_zip() {
    let desk = with_worn_d80();
    let (image, record) = (desk.get("big.d80"), desk.get("big.d80.json"));
    desk.put("big.d80.gz", &halftrack_disk::gzip::Wrapper::default().pack(&image).unwrap());
    let files = [("in/big.d80", &image[..]), ("in/big.d80.json", &record)];
    desk.put("big.zip", &crate::containers::zipped(&files));
    for packed in ["big.d80.gz", "big.zip"] {
        let errors = &desk.json(3, &format!("convert {packed} out.d80 --force"))["errors"];
        assert_eq!([&errors[0]["track"], &errors[0]["code"]], [5, 23], "{packed}");
    }
    desk.put("cut.zip", &crate::containers::zipped(&[files[0], (files[1].0, &record[..50])]));
    assert!(desk.run(0, "dir cut.zip").err.contains("big.d80.json is passed over"));
}
