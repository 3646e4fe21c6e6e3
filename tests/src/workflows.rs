//! Whole jobs with their checks, which both the tests and the sweeps run.

use std::path::Path;

use halftrack_disk::{Image, RawDisk};
use halftrack_drive::ReadOptions;
use halftrack_sim::{Diskette, Options};

use crate::{Rig, assert_same_bits, assert_same_sectors, bench, tracks, unusual_disk};

/// Reads an image's diskette on a bench, and checks the sectors, the bits of a raw
/// image, and that DOS works afterwards.
pub async fn check_image(path: &Path, adjust: impl FnOnce(&mut Options)) {
    let (image, _) = Image::load(path).expect("an image");
    let (surface, source) = (image.raw(), image.sectors());
    let mut options = bench(&surface);
    adjust(&mut options);
    let Options { rom, rpm, seed, parallel, .. } = &options;
    let context = format!("{} {rom:?} {rpm} rpm, seed {seed}, parallel {parallel}", path.display());

    let mut rig = Rig::new(&options).await;
    let raw = matches!(image, Image::Raw(_));
    let last = source.tracks().next_back().map_or(0, |last| last.get());
    let mut what = if last > 40 { tracks(1..=last, raw) } else { ReadOptions::default() };
    what.raw = raw;
    let dump = rig.read(&what).await;
    assert_eq!(dump.sectors.sectors().count(), source.sectors().count(), "{context}");
    assert_same_sectors(&dump.sectors, &source, &context);
    assert_same_tracks(&dump.tracks, &surface, &context);
    assert!(rig.bench.drive().deepest.get() <= 2 * last.max(40), "{context}");
    assert_eq!(rig.bench.drive().knocks, 0, "{context}");

    let expected = source.directory();
    if source
        .track(crate::track(18))
        .iter()
        .all(|sector| sector.status == halftrack_disk::Status::Good)
    {
        let listed = rig.drive().directory().await.expect("a directory");
        assert_eq!(listed, expected, "{context}");
    } else {
        rig.drive().command(b"I0").await.expect("an answer from DOS");
    }
}

/// Checks the bits and density of every track in `read` that is valid GCR in `source`.
pub fn assert_same_tracks(read: &RawDisk, source: &RawDisk, context: &str) {
    for (position, track) in read.tracks() {
        let context = format!("{context}, track {position}");
        match source.track(position) {
            Some(truth) if truth.is_all_sync() => assert!(track.is_all_sync(), "{context}"),
            Some(truth) if truth.invalid_share() == 0.0 => {
                assert_same_bits(track, truth, &context);
                assert_eq!(track.density(), truth.density(), "{context}");
            }
            Some(truth) => assert_eq!(track.has_flux(), truth.has_flux(), "{context}"),
            None => assert!(position.whole().is_none() || !track.has_flux(), "{context}"),
        }
    }
}

/// Reads the odd tracks of an [`unusual_disk`], and checks their bits.
pub async fn check_unusual_tracks(adjust: impl FnOnce(&mut Options)) {
    let mut options = Options::new(Diskette::None);
    adjust(&mut options);
    let disk = unusual_disk(options.seed);
    options.diskette = Diskette::Tracks(disk.clone());
    let context = format!("{} rpm, seed {}", options.rpm, options.seed);
    let mut rig = Rig::new(&options).await;
    assert_same_tracks(&rig.read(&tracks(19..=25, true)).await.tracks, &disk, &context);
    let mut halves = tracks(26..=27, true);
    halves.half_tracks = true;
    let read = rig.read(&halves).await.tracks;
    assert_eq!(read.tracks().count(), 3, "{context}");
    assert_same_tracks(&read, &disk, &context);
}
