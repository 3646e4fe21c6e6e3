//! Protected diskettes: what is found on them, as images and through a drive.

use halftrack_disk::{HalfTrack, RawDisk, Squeeze};
use halftrack_tests::{Rig, bench, block_on, full_disk, protected_disks, track, tracks};

fn own_half_tracks(disk: &RawDisk) -> Vec<String> {
    let halves = disk.tracks().map(|track| track.0).filter(|position| position.whole().is_none());
    halves.filter(|&half| disk.has_own_recording(half)).map(|half| half.to_string()).collect()
}

#[test]
fn a_fast_drive_can_rewrite_every_generated_track() {
    for (name, disk) in protected_disks(1) {
        assert_eq!(disk.track(track(18)), full_disk(1).encode().track(track(18)));
        for (position, track) in disk.tracks().filter(|it| it.0 >= HalfTrack::from(track(14))) {
            let rpm = track.fastest_rpm(Squeeze::Sectors);
            assert!(rpm >= 306.0, "{name}, track {position}: {rpm}");
        }
    }
}

#[test]
fn echoes_between_tracks_are_not_taken_for_recordings() {
    for (name, disk) in protected_disks(2) {
        let mut options = tracks(14..=23, true);
        (options.half_tracks, options.rereads) = (true, 0);
        let dump = block_on(async { Rig::new(&bench(&disk)).await.read(&options).await });
        let expected: &[&str] = if name == "stepping" { &["15.5", "20.5", "22.5"] } else { &[] };
        assert_eq!(own_half_tracks(&disk), expected, "{name}");
        assert_eq!(own_half_tracks(&dump.tracks), expected, "{name}, as read");
    }
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn an_nbz_equals_its_nib() {
    let load = |name: &str| {
        halftrack_disk::Image::load(&halftrack_tests::shared().join("disks").join(name)).unwrap()
    };
    let (packed, format) = load("made/errored41.nbz");
    assert_eq!(format, halftrack_disk::Format::Nbz);
    let (packed, plain) = (packed.raw(), load("nib/errored41.nib").0);
    assert!(packed.decode() == *plain.sectors());
    // The conversion added empty half-tracks.
    assert!(own_half_tracks(&packed).is_empty());
    for (position, track) in plain.raw().tracks() {
        assert!(packed.track(position) == Some(track), "track {position}");
    }
}
