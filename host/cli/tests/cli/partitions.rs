//! A 1581's partitions and subdirectories, through the commands on files.

use halftrack_disk::VolumeFile;
use halftrack_disk::fs::{Location, Volume};
use serde_json::{Value, json};

use crate::Desk;

const MAKE: [&str; 5] = [
    "partition games --blocks 280",
    "partition games/old --blocks 120 --id ol",
    "partition boot --blocks 3 --at 39/0 --raw",
    "put top.prg chess.prg --name games/",
    "put go.prg --name games/old/weiqi",
];

/// It has `a.d81` as [`MAKE`] leaves it, with `top.prg` beside the partitions.
fn desk() -> Desk {
    let desk = Desk::new();
    for (name, length) in [("top.prg", 300), ("chess.prg", 700), ("go.prg", 900)] {
        desk.random(name, length);
    }
    desk.run(0, "format a,01 -i a.d81");
    desk.put("empty.d81", &desk.get("a.d81"));
    for line in MAKE.into_iter().chain(["put top.prg"]) {
        desk.run(0, &format!("-i a.d81 {line}"));
    }
    desk
}

fn names(files: &Value) -> Value {
    files.as_array().unwrap().iter().map(|file| file["name"].clone()).collect()
}

impl Desk {
    fn listed(&self, arguments: &str) -> Value {
        names(&self.json(0, &format!("-i a.d81 dir{arguments}"))["entries"])
    }

    fn patch_d81(&self, track: u8, sector: u8, change: impl FnOnce(&mut [u8])) {
        let mut image = self.get("a.d81");
        change(&mut image[256 * (40 * (usize::from(track) - 1) + usize::from(sector))..][..256]);
        self.put("a.d81", &image);
    }
}

#[test]
fn paths_lead_into_subdirectories() {
    let desk = desk();
    assert_eq!(desk.listed(""), json!(["GAMES", "BOOT", "TOP"]));
    assert_eq!(desk.listed(" games/"), json!(["OLD", "TOP", "CHESS"]));
    assert_eq!(desk.listed(" games/c*"), json!(["CHESS"]));
    assert_eq!(desk.listed(" --dir games old/"), json!(["WEIQI"]));
    let old = desk.json(0, "-i a.d81 dir --dir games/old");
    assert_eq!(json!([old["name"], old["id"], old["blocks_free"]]), json!(["OLD", "OL", 76]));
    assert_eq!(desk.json(0, "-i a.d81 dir")["blocks_free"], 3160 - 280 - 3 - 2);

    let all = desk.json(0, "-i a.d81 get --all -o out");
    assert_eq!(
        names(&all["files"]),
        json!(["BOOT", "TOP", "GAMES/TOP", "GAMES/CHESS", "GAMES/OLD/WEIQI"])
    );
    assert_eq!(desk.get("out/games/chess.prg"), desk.get("chess.prg"));
    assert_eq!(desk.get("out/games/old/weiqi.prg"), desk.get("go.prg"));
    desk.run(0, "-i a.d81 get top games/top games/old/ -o some");
    assert_eq!(desk.get("some/top{2}.prg"), desk.get("top.prg"));
    assert_eq!(desk.get("some/weiqi.prg"), desk.get("go.prg"));

    desk.run(0, "-i a.d81 file rename games/chess a/b");
    assert_eq!(
        names(&desk.json(0, "-i a.d81 rm games/a/b top")["files"]),
        json!(["GAMES/A/B", "TOP"])
    );
    assert_eq!(desk.listed(" games/"), json!(["OLD", "TOP"]));
    assert_eq!(desk.json(0, "-i a.d81 check")["problems"], json!([]));
}

#[test]
fn what_would_harm_a_partition_is_refused() {
    let desk = desk();
    let before = desk.get("a.d81");
    desk.random("large.prg", 80 * 254);
    for (code, line, cause) in [
        (1, "put large.prg --name games/old/", "disk is full"),
        (1, "put top.prg --name games --force", "not a partition"),
        (1, "partition x --blocks 100", "three or more whole tracks"),
        (1, "partition x --blocks 120 --at 9/1", "three or more whole tracks"),
        (1, "partition x --blocks 120 --at 7/0", "track 7 sector 0 is not free"),
        (1, "partition x --blocks 9 --at 40/10 --raw", "track 40 sector 10 is not free"),
        (1, "partition x --blocks 1640", "no 1640 free blocks in a row"),
        (1, "partition games/x --blocks 1 --at 50/0 --raw", "no 1 free blocks"),
        (1, "dir --dir boot", "\"BOOT\" is no subdirectory"),
        (1, "rm games", "3 files in subdirectories"),
        (2, "format new,01 --yes --dir games", "whole disk"),
        (2, "cmd s:top --dir games", "whole disk"),
    ] {
        let run = desk.run(code, &format!("-i a.d81 {line}"));
        assert!(run.err.contains(cause), "{line}: {run:?}");
    }
    assert!(desk.get("a.d81") == before);
    assert!(desk.run(1, "-i good.d64 partition x --blocks 120").err.contains("a 1581's disk"));
}

#[test]
fn check_and_repairs_reach_inside_and_keep_inside() {
    let desk = desk();
    let volume = |desk: &Desk| VolumeFile::parse(&desk.get("a.d81")).unwrap().volume;
    let sound = volume(&desk);
    // WEIQI leaves its partition, whose BAM also has track 1 as free.
    desk.patch_d81(3, 1, |block| block[..2].copy_from_slice(&[39, 3]));
    desk.patch_d81(2, 1, |block| block[16..18].copy_from_slice(&[1, 1]));
    let problems = desk.json(3, "-i a.d81 check")["problems"].to_string();
    assert!(
        problems.contains(r#"in \"GAMES/OLD/\": \"WEIQI\": track 3 sector 1 links"#),
        "{problems}"
    );
    assert!(problems.contains("track 1 sector 0 is in use"), "{problems}");
    desk.run(0, "-i a.d81 check --mend --yes");
    desk.run(0, "-i a.d81 check");
    let outside = |volume: &Volume| -> Vec<_> {
        let others = volume.sectors().filter(|it| !(2..=4).contains(&it.0.track));
        others.map(|it| it.1.data).collect()
    };
    assert!(outside(&volume(&desk)) == outside(&sound));

    desk.run(0, "-i a.d81 rm games --yes");
    desk.run(0, "-i a.d81 repair unscratch games --yes");
    assert_eq!(desk.listed(" games/old/"), json!(["WEIQI"]));

    // With its directory lost, the disk gets GAMES back whole, and none of what is in it.
    desk.patch_d81(40, 3, |block| block.fill(0));
    desk.run(0, "-i a.d81 repair directory --yes");
    assert_eq!(desk.listed(""), json!(["GAMES", "FILE 39-3"]));
    let games = volume(&desk).find(b"GAMES").unwrap();
    assert_eq!((games.first, games.blocks), (Location::new(1, 0), 280));
    desk.patch_d81(1, 3, |block| block.fill(0));
    desk.run(0, "-i a.d81 repair directory --dir games --yes");
    assert_eq!(desk.listed(" games/"), json!(["OLD", "FILE 5-0", "FILE 5-2"]));
    desk.run(0, "-i a.d81 check");
}

#[test]
fn entries_that_repeat_a_subdirectory_lead_into_it_once() {
    let desk = desk();
    desk.patch_d81(40, 3, |block| block.copy_within(2..32, 98));
    assert_eq!(desk.json(0, "-i a.d81 get --all -o out")["files"].as_array().unwrap().len(), 6);
    assert_eq!(desk.get("out/games.cbm").len(), 280 * 256);
    assert_eq!(desk.json(3, "-i a.d81 check")["problems"][0]["kind"], "cross_link");
}

#[test]
fn the_shell_goes_into_subdirectories_and_out() {
    let desk = desk();
    let lines = "cd games\ncd old\npwd\ndel weiqi\ncd ..\ndel chess\ncd /\ndel top\ncd games/old\nput go.prg\n";
    let run = desk.run_with(0, &["shell", "-i", "a.d81"], lines);
    assert!(run.out.contains("The subdirectory is games/old."), "{run:?}");
    assert_eq!(desk.listed(""), json!(["GAMES", "BOOT"]));
    assert_eq!(desk.listed(" games/"), json!(["OLD", "TOP"]));
    assert_eq!(desk.listed(" games/old/"), json!(["GO"]));
}

#[test]
fn a_diskette_ends_up_as_the_image_does() {
    let desk = desk();
    let lines = MAKE.join("\n") + "\nput top.prg\nget --all -o out\ncheck\n";
    desk.run_with(0, &["--bridge", "sim:empty.d81,model=1581,save=b.d81", "shell"], &lines);
    assert!(desk.get("b.d81") == desk.get("a.d81"));
    assert_eq!(desk.get("out/games/old/weiqi.prg"), desk.get("go.prg"));
}

#[test]
fn a_subdirectory_hands_out_no_block_that_a_file_around_it_has_strayed_into() {
    let desk = desk();
    desk.random("new.prg", 200);
    for folder in ["games", "games/old"] {
        let sound = desk.get("a.d81");
        desk.run(0, &format!("-i a.d81 put new.prg --name {folder}/"));
        let after = desk.get("a.d81");
        let new = desk.get("new.prg");
        let next = after.chunks(256).position(|block| block[2..].starts_with(&new)).unwrap();
        let (track, sector) = ((next / 40 + 1) as u8, (next % 40) as u8);

        // TOP, the root's third entry, is now in the block that would be taken next.
        desk.put("a.d81", &sound);
        desk.patch_d81(40, 3, |block| block[64 + 3..][..2].copy_from_slice(&[track, sector]));
        desk.patch_d81(track, sector, |block| block[..5].copy_from_slice(b"\0\x04TOP"));
        let stray = desk.get("a.d81");
        let bench = "--bridge sim:a.d81,model=1581,save=b.d81";
        for (place, result) in [("-i a.d81", "a.d81"), (bench, "b.d81")] {
            desk.run(0, &format!("{place} put new.prg --name {folder}/ --force"));
            desk.run(0, &format!("-i {result} get top -o out --force"));
            assert_eq!(desk.get("out/top.prg"), b"TOP", "{place}, {folder}");
            desk.put("a.d81", &stray);
        }
        desk.put("a.d81", &sound);
    }
}
