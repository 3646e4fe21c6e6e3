//! Whole jobs with their checks, which both the tests and the sweeps run.

use std::ops::RangeInclusive;
use std::path::Path;

use halftrack_disk::{
    Address, Difference, DosError, HalfTrack, Image, RawDisk, Sector, SectorDisk, Status, Track,
};
use halftrack_drive::{Dump, Limit, ReadOptions, Transfer, WriteOptions, Written};
use halftrack_sim::{Diskette, Options};

use crate::compare::assert_bits_within;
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
    assert_dumped_tracks(&dump, &surface, &context);
    assert!(rig.bench.drive().deepest.get() <= 2 * last.max(40), "{context}");
    assert_eq!(rig.bench.drive().knocks, 0, "{context}");

    let mut expected = source.directory();
    // A drive's DOS knows 35 tracks.
    expected.extra_blocks_free = 0;
    if source.track(crate::track(18)).iter().all(|sector| sector.status == Status::Good) {
        let listed = rig.drive().directory().await.expect("a directory");
        assert_eq!(listed, expected, "{context}");
    } else {
        rig.drive().command(b"I0").await.expect("an answer from DOS");
    }
}

/// Checks the bits and density of every track in `read` that is valid GCR in `source`.
pub fn assert_same_tracks(read: &RawDisk, source: &RawDisk, context: &str) {
    assert_tracks_within(1, read, source, context);
}

/// The same for a read in which the serial cable may have kept step with the bytes, which
/// can put the mark of a sound sector two bits off. So can wobble, in a mark of a thousand.
pub fn assert_dumped_tracks(dump: &Dump, source: &RawDisk, context: &str) {
    let slack = 1 + usize::from(dump.transfer == Some(Transfer::Serial));
    assert_tracks_within(slack, &dump.tracks, source, context);
}

fn assert_tracks_within(slack: usize, read: &RawDisk, source: &RawDisk, context: &str) {
    for (position, track) in read.tracks() {
        let context = format!("{context}, track {position}");
        match source.track(position) {
            Some(truth) if truth.is_all_sync() => assert!(track.is_all_sync(), "{context}"),
            Some(truth) if truth.invalid_share() == 0.0 => {
                // Most passes of the serial cable start in a long stretch without marks, are
                // framed by chance there, and so time the mark that ends it less well.
                let ends = truth.syncs().into_iter().map(|mark| mark.end()).collect::<Vec<_>>();
                let is_sparse = ends.windows(2).any(|it| 2 * (it[1] - it[0]) > truth.bit_len());
                let slack = slack + usize::from(slack > 1 && is_sparse);
                assert_bits_within(slack, track, truth, &context);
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
    assert_dumped_tracks(&rig.read(&tracks(19..=25, true)).await, &disk, &context);
    let mut halves = tracks(26..=27, true);
    halves.half_tracks = true;
    let read = rig.read(&halves).await.tracks;
    assert_eq!(read.tracks().count(), 3, "{context}");
    assert_same_tracks(&read, &disk, &context);
}

/// Writes tracks of a disk onto the bench's diskette, and checks the surface itself
/// and what a fresh read makes of it.
pub async fn check_write(
    disk: &RawDisk,
    range: RangeInclusive<u8>,
    options: &Options,
    name: &str,
) -> (Rig, Written) {
    let context =
        format!("{name} at {} rpm, seed {}, {:?}", options.rpm, options.seed, options.rom);
    let mut rig = Rig::new(options).await;
    let mut reading = tracks(range, true);
    let mut writing = WriteOptions::default();
    writing.tracks = reading.tracks.clone();
    let written = rig.drive().write(disk, &writing, Rig::no_hitch).await.expect(&context);
    rig.assert_at_rest();
    assert_eq!(written.failures, [], "{context}");

    reading.half_tracks = written.positions.iter().any(|position| position.whole().is_none());
    let surface = rig.bench.surface().expect("a diskette");
    let read = rig.read(&reading).await.tracks;
    let lost = |position| written.limits.iter().any(|it| it.0 == position && loses_data(it.1));
    for &position in written.positions.iter().filter(|&&position| !lost(position)) {
        let context = format!("{context}, track {position}");
        let copy = read.track(position).expect(&context);
        let Some(original) = disk.track(position).filter(|track| track.has_flux()) else {
            let left =
                surface.track(position).map_or(0, |track| track.bits().filter(|&bit| bit).count());
            assert!(left < 8, "{context}: old data is left");
            continue;
        };
        // The serial cable writes sectors without sync marks or data as plain gap.
        if written.transfer != Some(Transfer::Serial) || !original.syncs().is_empty() {
            assert_eq!(Difference::of_tracks(position, original, copy), None, "{context}");
        }
        // The same again without the product's own comparison, on the bare surface.
        let recorded = surface.track(position).expect(&context);
        let stretch = copy.bit_len() as f64 / recorded.bit_len() as f64;
        assert!(
            copy.density() != recorded.density() || (stretch - 1.0).abs() < 0.02,
            "{context}: it reads {stretch} times as long as it is"
        );
        let (mut headers, wanted) = (recorded.headers(), original.headers());
        let in_order = (0..headers.len().max(1)).any(|_| {
            let shift = headers.len().min(1);
            headers.rotate_left(shift);
            headers == wanted
        });
        assert!(in_order, "{context}: the headers");
        if let Some(number) = position.whole() {
            let pairs =
                recorded.decode(number, None).into_iter().zip(original.decode(number, None));
            let is_warned_of = written
                .limits
                .iter()
                .any(|it| it.0 == position && matches!(it.1, Limit::OtherError { .. }));
            let status = |sector: &Sector| match sector.status {
                Status::Bad(DosError::NoSync) if is_warned_of => Status::Bad(DosError::NoHeader),
                status => status,
            };
            for (sector, (ours, theirs)) in pairs.enumerate() {
                assert_eq!(status(&ours), status(&theirs), "{context} sector {sector}");
                let delivered = theirs.status == Status::Good && theirs.remark.is_none();
                assert!(!delivered || ours.data == theirs.data, "{context} sector {sector}");
            }
        }
    }
    (rig, written)
}

/// Whether a limit costs data, and not only the lengths of what lies around that.
pub fn loses_data(limit: Limit) -> bool {
    limit.is_loss()
        && !matches!(
            limit,
            Limit::ShortDistances { .. }
                | Limit::LongDistances { .. }
                | Limit::ShortMarks { .. }
                | Limit::Shortened { .. }
                | Limit::SplicedGaps
        )
}

/// A diskette that has been used: 40 tracks, full of other data.
pub fn used_diskette() -> Diskette {
    let mut surface = crate::full_disk(99).encode();
    let sectors = crate::full_disk(98).track(crate::track(35)).to_vec();
    for number in crate::track(36).through(crate::track(40)) {
        surface
            .insert(number, Track::encode(number, surface.master_id().expect("an ID"), &sectors));
    }
    Diskette::Tracks(surface)
}

/// Has a genuine ROM read the same sectors from a copy and from its source, and
/// checks that it says the same of both.
///
/// The ROM gives up at the first trouble that passes the head. So on a track where
/// only some headers are bad, or some syncs missing, its answer for any sector
/// depends on rotation. There it must only never deliver wrong data, and never
/// call a bad sector good.
pub async fn check_with_rom(copy: &mut Rig, source: &SectorDisk, addresses: &[Address]) {
    let mut options = bench(&source.encode());
    options.rom = Some(crate::roms()[1].clone());
    let mut original = Rig::new(&options).await;
    // Without this the ROM retries half a track away, where noise can send it astray.
    for rig in [&mut original, &mut *copy] {
        rig.drive().write_memory(0x6a, &[0xc2]).await.expect("a ROM");
    }
    let theirs = original.drive().read_blocks(addresses.iter().copied()).await.expect("blocks");
    let ours = copy.drive().read_blocks(addresses.iter().copied()).await.expect("blocks");
    for ((&address, ours), theirs) in addresses.iter().zip(ours).zip(theirs) {
        let sectors = source.track(address.track());
        let trips = |sector: &&Sector| matches!(sector.status, Status::Bad(error) if matches!(error.number(), Some(21 | 27 | 29)));
        let truth = &sectors[usize::from(address.sector())];
        if (1..sectors.len()).contains(&sectors.iter().filter(trips).count()) {
            let good = truth.status == Status::Good && ours.0 == truth.data;
            assert!(ours.1.is_error() || good, "{address}");
            continue;
        }
        assert_eq!(ours, theirs, "{address}");
        let code = if let Status::Bad(error) = truth.status { error.number() } else { Some(0) };
        assert_eq!(Some(ours.1.code), code, "{address}");
        assert!(![0, 23].contains(&ours.1.code) || ours.0 == truth.data, "{address}");
    }
}

/// Reads tracks of a protected disk, and checks their sectors and their bits.
pub async fn check_protected_read(
    name: &str,
    disk: &RawDisk,
    range: RangeInclusive<u8>,
    adjust: impl FnOnce(&mut Options),
) {
    let mut options = bench(disk);
    adjust(&mut options);
    let context = format!("{name} at {} rpm, seed {}", options.rpm, options.seed);
    let mut rig = Rig::new(&options).await;
    let mut what = tracks(range, true);
    let halves: Vec<_> = disk.tracks().filter(|track| track.0.whole().is_none()).collect();
    let dump = rig.read(&what).await;
    for (position, original) in halves {
        what = tracks(position.track().get()..=position.track().get() + 1, true);
        what.half_tracks = true;
        let read = rig.read(&what).await.tracks;
        assert_same_bits(read.track(position).expect(&context), original, &context);
    }
    // Sectors on a half-track cannot be told from a track that lies aside.
    let mut disk = disk.clone();
    for &number in dump.misalignment.iter().flat_map(|it| &it.inward) {
        let half = HalfTrack::from(number).step(1).expect("a half-track");
        disk.insert(number, disk.track(half).expect(&context).clone());
    }
    assert_same_tracks(&dump.tracks, &disk, &context);
    let errors = |disk: &SectorDisk| -> Vec<_> {
        disk.errors().filter(|error| dump.tracks.track(error.0.track()).is_some()).collect()
    };
    assert_eq!(errors(&dump.sectors), errors(&disk.decode()), "{context}");
    // This takes in the valid stretches of a track that also has weak bits.
    for (position, read) in dump.tracks.tracks() {
        let difference =
            disk.track(position).and_then(|it| Difference::of_tracks(position, it, read));
        assert_eq!(difference, None, "{context}");
    }
}
