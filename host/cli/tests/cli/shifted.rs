//! Images whose tracks do not lie in their places.

use halftrack_disk::{Format, Image, RawDisk};
use serde_json::json;

use crate::Desk;

/// Adds a file to `good.d64`, and makes an image of that with every track moved.
fn desk(name: &str, format: Format, half_steps: i8) -> Desk {
    let desk = Desk::new();
    desk.random("data.prg", 900);
    desk.run(0, "put data.prg -i good.d64");
    let mut disk = RawDisk::default();
    for (position, track) in Image::parse(&desk.get("good.d64")).unwrap().0.raw().tracks() {
        position.step(half_steps).into_iter().for_each(|to| disk.insert(to, track.clone()));
    }
    desk.put(name, &Image::Raw(disk).to_bytes(format));
    desk
}

#[test]
fn every_command_names_a_dump_that_was_made_a_track_too_far_in() {
    let desk = desk("in.g64", Format::G64, -2);
    let shifts =
        json!([{ "file": "in.g64", "side": 1, "half_steps": -2, "aside": [], "missing": [1] }]);
    for (code, line) in [
        (3, "convert in.g64 out.d64"),
        (3, "convert in.g64 out.g64"),
        (3, "-i in.g64 read read.g64"),
        (0, "-i in.g64 dir"),
        (0, "-i in.g64 get data"),
        (0, "-i in.g64 status"),
        (0, "-i in.g64 cmd i0"),
        (0, "-i in.g64 mend"),
        (3, "-i in.g64 scan"),
        (3, "-i in.g64 map out.svg"),
        (3, "compare in.g64 good.d64"),
        (0, "-i in.g64 verify good.d64 --tracks 2-35"),
        (0, "merge in.g64 good.d64 -o merged.d64"),
    ] {
        let line = format!("{line} --force");
        assert_eq!(desk.json(code, &line)["shifts"], shifts, "{line}");
        let run = desk.run(code, &line);
        assert!((run.out + &run.err).contains("made one track too far in"), "{line}");
    }
    assert!(desk.get("out.d64")[21 * 256..683 * 256] == desk.get("good.d64")[21 * 256..]);
    assert!(desk.get("out.g64") == desk.get("in.g64"));
    assert!(desk.get("merged.d64") == desk.get("good.d64"));
    let scan = desk.json(3, "-i in.g64 scan");
    assert_eq!((&scan["unusual"], &scan["errors"][20]["code"]), (&json!(false), &json!(74)));
    assert!(!desk.run(0, "-i in.g64 dir").out.contains("shifted"));
}

#[test]
fn tracks_between_their_places_give_all_sectors_and_can_be_changed() {
    for (name, format, half_steps) in [("a.nib", Format::Nib, 1), ("a.g64", Format::G64, 2)] {
        let desk = desk(name, format, half_steps);
        desk.run(0, &format!("-i {name} read whole.g64"));
        desk.run(0, "compare whole.g64 good.d64");
        for image in [name, "good.d64"] {
            desk.run(0, &format!("-i {image} put data.prg --name other"));
        }
        let result = desk.json(0, &format!("convert {name} out.d64"));
        assert_eq!(result["shifts"][0]["half_steps"], half_steps);
        assert!(desk.get("out.d64") == desk.get("good.d64"), "{name}");
    }
}

#[test]
fn writing_some_tracks_leaves_the_others_where_they_lie() {
    for half_steps in [1, -2] {
        let desk = desk("a.g64", Format::G64, half_steps);
        let tracks = || Image::parse(&desk.get("a.g64")).unwrap().0.raw().into_owned();
        let before = tracks();
        desk.run(0, "-i a.g64 erase --tracks 17 --yes");
        let after = tracks();
        let changed = before.tracks().filter(|it| after.track(it.0) != Some(it.1));
        let place = halftrack_disk::HalfTrack::from(halftrack_disk::TrackNo::new(17).unwrap());
        assert_eq!(changed.map(|it| it.0).collect::<Vec<_>>(), [place.step(half_steps).unwrap()]);
        desk.run(0, "-i a.g64 write good.d64 --tracks 17 --yes");
        assert!(tracks() == before);
    }
    let desk = desk("a.g64", Format::G64, -2);
    desk.fails("-i a.g64 write good.d64 --tracks 1 --yes", "track 1 has no place", "convert");
}
