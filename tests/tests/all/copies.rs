//! What protections measure, held against the bench's own surface after a write. The
//! measuring here shares no code with the fitting.

use std::ops::RangeInclusive;
use std::path::Path;

use halftrack_disk::{Change, Density, Difference, DosError, Image, RawDisk, Status, Track};
use halftrack_drive::{
    Bridge, CaptureFile, Captures, Limit, Progress, Transfer, WriteOptions, Written,
};
use halftrack_sim::{Adapter, Bench, Diskette, Options};
use halftrack_tests::*;

/// Makes a test for each adapter of an `async fn NAME(adapter: Adapter)`.
macro_rules! with_each_adapter {
    ($(#[$condition:meta])? $name:ident) => {
        mod $name {
            #[tokio::test]
            $(#[$condition])?
            async fn through_our_bridge() {
                super::$name(super::Adapter::Halftrack).await;
            }

            #[tokio::test]
            $(#[$condition])?
            async fn through_a_zoomfloppy() {
                super::$name(super::Adapter::Xum1541V8).await;
            }
        }
    };
}

fn load(path: &Path) -> RawDisk {
    Image::load(path).unwrap().0.raw().into_owned()
}

/// Writes tracks onto a used diskette, keeping their angles. Returns the surface.
async fn copy(disk: &RawDisk, range: RangeInclusive<u8>, bench: &str) -> (RawDisk, Written) {
    copy_by(Adapter::Halftrack, disk, range, bench).await
}

async fn copy_by(
    adapter: Adapter,
    disk: &RawDisk,
    range: RangeInclusive<u8>,
    bench: &str,
) -> (RawDisk, Written) {
    let mut options = Options::new(used_diskette()).with(bench).unwrap();
    options.adapter = adapter;
    let mut rig = Rig::new(&options).await;
    let mut what = WriteOptions::default();
    (what.tracks, what.align) = (tracks(range, true).tracks, true);
    let written = rig.drive().write(disk, &what, Rig::no_hitch).await.expect(bench);
    assert_eq!(written.failures, [], "{bench}");
    (rig.bench.surface().unwrap(), written)
}

/// By how many bits a field that ends in weak ones may change. The bench's wobble can make
/// that 6 for RapidLok's key, and happens to stay within 4 where our bridge meets it.
fn weak_doubt(adapter: Adapter) -> usize {
    if adapter == Adapter::Halftrack { 4 } else { 6 }
}

/// A drive waits only 32 ms for its time, so without a clock a late host may be named.
fn is_late(adapter: Adapter, bench: &str, written: &Written) -> bool {
    let is_named = written.limits.iter().any(|it| it.1 == Limit::Misaligned);
    is_named && adapter != Adapter::Halftrack && bench.contains("latency")
}

fn losses(written: &Written, number: u8) -> Vec<&'static str> {
    let own = written.limits.iter().filter(|it| it.0 == track(number).into() && it.1.is_loss());
    own.map(|it| it.1.kind()).collect()
}

/// A sync mark, and the bits up to the next.
#[derive(Clone, Debug)]
struct Field {
    /// Where those start, in revolutions.
    angle: f64,
    ones: usize,
    bits: String,
}

fn text(track: &Track) -> String {
    track.bytes().iter().map(|byte| format!("{byte:08b}")).collect()
}

fn fields(track: &Track) -> Vec<Field> {
    const MARK: &str = "1111111111";
    let (length, twice) = (track.bit_len(), text(track).repeat(2));
    let first = twice.find(&format!("0{MARK}")).unwrap() + 1;
    let (mut rest, mut fields) = (&twice[first..first + length], Vec::new());
    while !rest.is_empty() {
        let ones = rest.find('0').unwrap();
        let end = rest[ones..].find(MARK).map_or(rest.len(), |room| ones + room);
        let angle = ((first + length - rest.len() + ones) as f64 / length as f64).fract();
        fields.push(Field { angle, ones, bits: rest[ones..end].into() });
        rest = &rest[end..];
    }
    fields
}

/// Each field of an original's track, with its like on a copy.
fn pairs(original: &RawDisk, copy: &RawDisk, number: u8) -> Vec<(Field, Field)> {
    let [ours, theirs] = [original, copy].map(|disk| fields(disk.track(track(number)).unwrap()));
    assert_eq!(ours.len(), theirs.len(), "the sync marks of track {number}");
    let turned = |turn: usize| ours.iter().cloned().zip(theirs.iter().cloned().cycle().skip(turn));
    let alike = |&turn: &usize| turned(turn).filter(|(a, b)| a.bits[..48] == b.bits[..48]).count();
    turned((0..ours.len()).max_by_key(alike).unwrap()).collect()
}

/// How many fields, other than the longest, are not bit for bit as they were.
fn changed(pairs: &[(Field, Field)]) -> usize {
    let tail = pairs.iter().map(|pair| pair.0.bits.len()).max().unwrap();
    pairs.iter().filter(|(a, b)| a.bits.len() < tail && a.bits != b.bits).count()
}

fn has_same_sectors(original: &RawDisk, copy: &RawDisk, number: u8) -> bool {
    let sectors = |disk: &RawDisk| disk.track(track(number)).unwrap().decode(track(number), None);
    sectors(original) == sectors(copy)
}

fn assert_same_angles(original: &RawDisk, copy: &RawDisk, range: RangeInclusive<u8>) {
    let turn = |number: u8| {
        let pairs = pairs(original, copy, number);
        let tail = (0..pairs.len()).max_by_key(|&index| pairs[index].0.bits.len()).unwrap();
        let (ours, theirs) = &pairs[(tail + 1) % pairs.len()];
        theirs.angle - ours.angle
    };
    for number in *range.start()..*range.end() {
        let apart = (turn(number + 1) - turn(number) + 0.5).rem_euclid(1.0) - 0.5;
        assert!(apart.abs() < 0.015, "track {number}: {apart} of a revolution");
    }
}

async fn hls_keeps_its_distances(adapter: Adapter) {
    let original = load(&original("hlstest.g64"));
    for bench in ["rpm=297", "rpm=300", "rpm=302", "worn,latency=100"] {
        let (surface, written) = copy_by(adapter, &original, 17..=18, bench).await;
        for number in [17, 18] {
            assert_eq!(changed(&pairs(&original, &surface, number)), 0, "{bench}, track {number}");
        }
        if is_late(adapter, bench, &written) {
            continue;
        }
        assert!([17, 18].iter().all(|&number| losses(&written, number).is_empty()), "{bench}");
        assert_same_angles(&original, &surface, 17..=18);
    }
    let (surface, written) = copy_by(adapter, &original, 17..=17, "rpm=305").await;
    assert!(changed(&pairs(&original, &surface, 17)) > 0);
    assert!(losses(&written, 17).contains(&"short_distances"), "{written:?}");
}

with_each_adapter!(
    #[cfg_attr(not(has_originals), ignore = "needs the dumps of originals")]
    hls_keeps_its_distances
);

async fn hls_keeps_its_distances_over_the_serial_cable(adapter: Adapter) {
    let original = load(&original("hlstest.g64"));
    let (surface, written) = copy_by(adapter, &original, 17..=17, "cable=serial").await;
    let mut pairs = pairs(&original, &surface, 17);
    // The first header's gap has the one splice that no later piece covers.
    let tail = (0..42).max_by_key(|&index| pairs[index].0.bits.len()).unwrap();
    let (ours, theirs) = pairs.remove((tail + 1) % 42);
    assert!(ours.bits.len().abs_diff(theirs.bits.len()) <= 2 && changed(&pairs) == 0);
    assert!(written.limits.iter().any(|it| it.1 == Limit::SplicedHeaderGaps { only_first: true }));
}

with_each_adapter!(
    #[cfg_attr(not(has_originals), ignore = "needs the dumps of originals")]
    hls_keeps_its_distances_over_the_serial_cable
);

async fn rapidlok_keeps_its_runs_marks_and_key(adapter: Adapter) {
    let original = load(&original("desert_fox_ReMaster.g64"));
    let cases = [(297, 34..=36), (300, 18..=19), (300, 35..=36), (302, 35..=36)];
    for (rpm, range) in cases {
        let (surface, written) =
            copy_by(adapter, &original, range.clone(), &format!("rpm={rpm}")).await;
        for number in range.filter(|&number| number > 18) {
            let is_named = !losses(&written, number).is_empty();
            assert_eq!(is_named, rpm > 300 && number < 36, "{rpm} rpm: {written:?}");
            let pairs = pairs(&original, &surface, number);
            let tail = pairs.iter().map(|pair| pair.0.bits.len()).max().unwrap();
            for (ours, theirs) in &pairs {
                // The key track's one mark takes the slack, since the rest of it is counted.
                let is_key = number == 36;
                assert!(ours.ones == theirs.ones || is_key, "{rpm} rpm, track {number}");
                // A field goes on in weak bits, whose length a saved surface rounds.
                let data = ours.bits.find("00000000").map_or(ours.bits.len(), |weak| weak + 8);
                assert_eq!(ours.bits[..data], theirs.bits[..data], "{rpm} rpm, track {number}");
                let doubt = if data < ours.bits.len() { weak_doubt(adapter) } else { 0 };
                let is_kept = ours.bits.len().abs_diff(theirs.bits.len()) <= doubt;
                let is_tail = ours.bits.len() == tail && !is_key;
                assert!(is_kept || is_tail || is_named && doubt > 0, "{rpm} rpm, track {number}");
            }
        }
    }
}

with_each_adapter!(
    #[cfg_attr(not(has_originals), ignore = "needs the dumps of originals")]
    rapidlok_keeps_its_runs_marks_and_key
);

async fn a_key_and_a_timed_mark_survive_the_serial_cable(adapter: Adapter) {
    for (name, bits) in
        [("desert_fox_ReMaster.g64", 440), ("TheGreatGianaSistersMaster.g64", 40_000)]
    {
        let original = load(&original(name));
        let (surface, written) = copy_by(adapter, &original, 36..=36, "cable=serial").await;
        let [(ours, theirs)] = &pairs(&original, &surface, 36)[..] else { panic!("{name}") };
        assert_eq!(ours.bits[..bits], theirs.bits[..bits], "{name}");
        // One protection times its short mark, and the other counts the bytes beside its long one.
        let is_kept = match ours.ones > ours.bits.len() {
            true => ours.bits.len().abs_diff(theirs.bits.len()) <= weak_doubt(adapter),
            false => ours.ones == theirs.ones,
        };
        assert!(is_kept, "{name}: {} ones and {} bits", theirs.ones, theirs.bits.len());
        assert_eq!(losses(&written, 36), [""; 0], "{name}");
    }
}

with_each_adapter!(
    #[cfg_attr(not(has_originals), ignore = "needs the dumps of originals")]
    a_key_and_a_timed_mark_survive_the_serial_cable
);

/// Tracks 32 and 33 as RapidLok has them. The second has one block, and ten blank ones.
fn partly_used_rapidlok() -> RawDisk {
    let (mut rng, mut disk) = (fastrand::Rng::with_seed(1), RawDisk::default());
    let density = Density::from_bits(2);
    for number in [32, 33] {
        let mut data = |count: usize| -> Vec<u8> {
            let alphabet = [0x92, 0x96, 0xa5, 0xb6, 0xca, 0xd6];
            (0..count).map(|_| alphabet[rng.usize(..alphabet.len())]).collect()
        };
        let mut bytes = [vec![0xff; 20], vec![0x55], vec![0x7b; 179], vec![0xff; 40]].concat();
        bytes.extend(&full_disk(1).encode().track(track(number)).unwrap().bytes()[5..17]);
        bytes.extend([0xff; 55]);
        for sector in 0..11 {
            let is_blank = number == 33 && sector != 2;
            let block = if is_blank { vec![0x55; 583] } else { [vec![0x6b], data(582)].concat() };
            let header = [vec![0x75], data(6)].concat();
            bytes.extend([vec![0xff; 5], header, vec![0; 9], vec![0xff; 5], block].concat());
            bytes.extend([0; 10]);
        }
        bytes.extend([0x55; 6]);
        disk.insert(track(number), Track::new(bytes, density).turned(0.3 * f64::from(number)));
    }
    disk
}

/// By how much the angle has changed from each of RapidLok's headers on track 32 to each on 33.
fn steps(original: &RawDisk, copy: &RawDisk) -> Vec<Vec<f64>> {
    let [outer, inner] = [32, 33].map(|number| {
        let mut pairs = pairs(original, copy, number);
        pairs.retain(|pair| pair.0.bits.starts_with("01110101"));
        assert_eq!(pairs.len(), 11);
        pairs.iter().map(|(ours, theirs)| theirs.angle - ours.angle).collect::<Vec<_>>()
    });
    let change = |from: f64, to: f64| (to - from - (to - from).round()).abs();
    outer.iter().map(|&from| inner.iter().map(|&to| change(from, to)).collect()).collect()
}

fn worst_step(original: &RawDisk, copy: &RawDisk) -> f64 {
    steps(original, copy).concat().into_iter().fold(0.0, f64::max)
}

/// The disk with track 33 as early as a write is to put it.
fn with_lead(disk: &RawDisk) -> RawDisk {
    let mut meant = disk.clone();
    meant.insert(track(33), disk.track(track(33)).unwrap().clone().turned(-0.004));
    meant
}

/// Desert Fox loads if its track 33 is this much late, and not at 0.25 %.
const RAPIDLOK_MARGIN: f64 = 0.002;

async fn rapidlok_keeps_the_angle_to_a_partly_used_track_or_says_so(adapter: Adapter) {
    let original = partly_used_rapidlok();
    for bench in ["seed=1", "seed=2,rpm=297", "worn,seed=3"] {
        let (surface, written) = copy_by(adapter, &original, 32..=33, bench).await;
        assert!(written.limits.iter().all(|it| it.1 == Limit::SpreadGaps), "{bench}: {written:?}");
        let worst = worst_step(&with_lead(&original), &surface);
        assert!(worst < RAPIDLOK_MARGIN, "{bench}: {worst}");
        assert_eq!(original.loose_angle_in(&surface, track(33).into()), None, "{bench}");
        for number in [32, 33] {
            let [ours, theirs] = [&original, &surface].map(|it| it.track(track(number)).unwrap());
            assert_eq!(Difference::of_copy(track(number).into(), ours, theirs), None, "{bench}");
        }
    }
    // In so slow a drive, the blocks before the first weak bits stray too far.
    for (range, bench) in [(32..=32, "seed=1"), (33..=33, "seed=1"), (32..=33, "rpm=280")] {
        let (_, written) = copy_by(adapter, &original, range.clone(), bench).await;
        assert_eq!(losses(&written, 33), ["loose_angle"], "{range:?}, {bench}");
    }
    let mut turned = original.clone();
    turned.insert(track(33), original.track(track(33)).unwrap().clone().turned(0.003));
    let found = original.loose_angle_in(&turned, track(33).into()).unwrap();
    assert!((found - 0.003).abs() < 0.0002, "{found}");
}

with_each_adapter!(rapidlok_keeps_the_angle_to_a_partly_used_track_or_says_so);

#[tokio::test]
#[cfg_attr(not(has_originals), ignore = "needs the dumps of originals")]
async fn desert_fox_keeps_its_step_to_track_33_through_a_read_and_a_write() {
    let original = load(&original("desert_fox_ReMaster.g64"));
    let close = original.tracks().filter(|it| original.close_angle(it.0).is_some());
    assert_eq!(close.map(|it| it.0).collect::<Vec<_>>(), [track(33).into()]);
    let dump = Rig::new(&bench(&original)).await.read(&tracks(32..=33, true)).await.tracks;
    let (surface, written) = copy(&dump, 32..=33, "seed=2").await;
    assert!(written.limits.iter().all(|it| !it.1.is_loss()), "{written:?}");
    let worst = [worst_step(&original, &dump), worst_step(&with_lead(&dump), &surface)];
    assert!(worst[0] < 0.001 && worst[1] < RAPIDLOK_MARGIN, "{worst:?}");
    // The loader leaves near the last header, and must just miss the second.
    assert!(steps(&with_lead(&original), &surface)[10][1] < RAPIDLOK_MARGIN);
}

/// A track of one long sync mark, a key, and so many bytes without flux.
fn key_track(weak_bytes: usize) -> Track {
    let (density, key) = (Density::from_bits(2), [0xd1, 0xa3, 0x46, 0x8d, 0x1a, 0x34, 0x68]);
    let mut bytes = [vec![0x6b, 0x51], key.repeat(7), vec![0; weak_bytes]].concat();
    bytes.resize(density.capacity(), 0xff);
    Track::new(bytes, density)
}

async fn a_key_track_keeps_the_distance_from_its_key_to_its_sync_mark(adapter: Adapter) {
    let mut original = RawDisk::default();
    original.insert(track(36), key_track(200));
    let benches = ["rpm=285", "rpm=308", "cable=serial,rpm=303", "amplifier=quiet,cable=serial"];
    for bench in benches.into_iter().chain(["worn,seed=1", "worn,seed=2,cable=serial"]) {
        let (surface, written) = copy_by(adapter, &original, 36..=36, bench).await;
        let lengths = fields(surface.track(track(36)).unwrap()).into_iter().map(|it| it.bits.len());
        let counted = lengths.max().unwrap();
        assert!(counted.abs_diff(8 * 251) <= 24, "{bench}: {counted} bits");
        assert_eq!(losses(&written, 36), [""; 0], "{bench}");
    }
    let changes = |weak_bytes| {
        let difference =
            Difference::of_copy(track(36).into(), &key_track(200), &key_track(weak_bytes));
        difference.map(|it| it.changes)
    };
    assert_eq!(
        [202, 186, 215].map(changes),
        [None, Some(vec![Change::Gaps]), Some(vec![Change::Gaps])]
    );
}

with_each_adapter!(a_key_track_keeps_the_distance_from_its_key_to_its_sync_mark);

async fn a_track_without_sync_marks_keeps_every_bit(adapter: Adapter) {
    let mut bytes = custom_track(&mut fastrand::Rng::with_seed(1), Density::from_bits(2), 0..0)
        .bytes()
        .to_vec();
    bytes[3000..3100].fill(0x55);
    let data = text(&Track::new([&bytes[3100..], &bytes[..3000]].concat(), Density::from_bits(2)));
    let mut original = RawDisk::default();
    original.insert(track(19), Track::new(bytes, Density::from_bits(2)));
    for bench in ["rpm=290", "rpm=301"] {
        let (surface, written) = copy_by(adapter, &original, 19..=19, bench).await;
        assert!(text(surface.track(track(19)).unwrap()).repeat(2).contains(&data), "{bench}");
        assert_eq!(written.limits, [], "{bench}");
    }
}

with_each_adapter!(a_track_without_sync_marks_keeps_every_bit);

async fn a_slowed_drive_writes_true_copies(adapter: Adapter) {
    let [plain, long] = ["plain.d64", "duplicator.g64"].map(|name| load(&case(name)));
    for bench in ["rpm=285", "rpm=280", "rpm=285,cable=serial"] {
        let (surface, written) = copy_by(adapter, &plain, 17..=18, bench).await;
        assert_eq!(written.limits, [], "{bench}");
        assert!(has_same_sectors(&plain, &surface, 18), "{bench}");
    }
    let (surface, written) = copy_by(adapter, &long, 17..=18, "rpm=281").await;
    for number in [17, 18] {
        assert!(pairs(&long, &surface, number).iter().all(|(a, b)| b.bits.starts_with(&a.bits)));
        assert_eq!(
            (changed(&pairs(&long, &surface, number)), losses(&written, number)),
            (0, vec![])
        );
        assert!(has_same_sectors(&long, &surface, number));
    }
}

with_each_adapter!(
    #[cfg_attr(not(has_shared), ignore = "needs the shared cases")]
    a_slowed_drive_writes_true_copies
);

#[tokio::test]
#[cfg_attr(not(has_shared), ignore = "needs the shared cases")]
async fn the_serial_cable_writes_every_sector_between_a_duplicators_gaps() {
    let original = load(&case("duplicator.g64"));
    for (range, exact_gaps) in [(17..=18, false), (24..=25, true)] {
        let mut rig = Rig::new(&Options::new(used_diskette()).with("cable=serial").unwrap()).await;
        let mut what = WriteOptions::default();
        (what.tracks, what.exact_gaps) = (tracks(range.clone(), true).tracks, exact_gaps);
        let written = rig.drive().write(&original, &what, Rig::no_hitch).await.unwrap();
        let surface = rig.bench.surface().unwrap();
        assert_eq!(written.failures, []);
        for number in range {
            assert!(has_same_sectors(&original, &surface, number));
            let pairs = pairs(&original, &surface, number);
            let moved =
                pairs.iter().filter(|(a, b)| a.bits.len().abs_diff(b.bits.len()) > 2).count();
            assert_eq!(losses(&written, number).contains(&"spliced_gaps"), !exact_gaps);
            assert!(moved <= 1 || !exact_gaps, "track {number}");
        }
    }
}

async fn skewed_tracks_keep_their_angles(adapter: Adapter) {
    let original = load(&case("skewed.g64"));
    for bench in ["rpm=297", "cable=serial", "worn,seed=2,latency=100"] {
        let (surface, written) = copy_by(adapter, &original, 16..=18, bench).await;
        if is_late(adapter, bench, &written) {
            continue;
        }
        assert!(
            (16..=18).all(|number| losses(&written, number).is_empty()),
            "{bench}: {written:?}"
        );
        assert_same_angles(&original, &surface, 16..=18);
    }
}

with_each_adapter!(
    #[cfg_attr(not(has_shared), ignore = "needs the shared cases")]
    skewed_tracks_keep_their_angles
);

#[tokio::test]
async fn a_read_keeps_the_angles_and_so_do_its_captures() {
    let original = skewed_disk(1);
    for (bench, range) in
        [("rpm=297", 1..=20), ("cable=serial", 16..=20), ("worn,latency=100,noise=0.0002", 16..=20)]
    {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("disk.htc");
        let (mut rig, what) =
            (Rig::new(&worn(&original, bench)).await, tracks(range.clone(), true));
        let mut file = CaptureFile::create(&path).unwrap();
        let dump = rig.drive().read_keeping(&what, &mut file, |_| ()).await.unwrap();
        assert!(worst_skew(&original, &dump.tracks, range) < 0.01, "{bench}");
        let later = Captures::parse(&std::fs::read(path).unwrap()).unwrap().decode(true);
        assert!(later.tracks == dump.tracks, "{bench}");
    }
}

#[tokio::test]
async fn a_read_that_starts_again_keeps_the_angles() {
    let original = skewed_disk(2);
    let bench = Bench::new(&bench(&original)).unwrap();
    let link = BadLink::new(&bench, Trouble::DamageReplyAt(90_000), 1);
    let (mut bridge, mut restarts) = (Bridge::open(link).await.unwrap(), 0);
    let count = |it: Progress<'_>| restarts += usize::from(matches!(it, Progress::Restarting(_)));
    let dump = bridge.drive(8).read(&tracks(12..=19, true), count).await.unwrap();
    assert_eq!(restarts, 1);
    assert!(worst_skew(&original, &dump.tracks, 12..=19) < 0.01);
}

#[tokio::test]
async fn a_worn_drive_writes_only_once_it_is_steady() {
    let disk = full_disk(1);
    for cable in ["parallel", "serial"] {
        let bench = format!("worn,spin-up=900,settle=30,latency=100,cable={cable}");
        let mut rig = Rig::new(&Options::new(Diskette::Blank).with(&bench).unwrap()).await;
        let mut what = WriteOptions::default();
        (what.tracks, what.verify) = (tracks(1..=3, true).tracks, false);
        rig.drive().write(&disk.encode(), &what, Rig::no_hitch).await.unwrap();
        let surface = rig.bench.surface().unwrap().decode();
        assert!((1..=3).all(|number| surface.track(track(number)) == disk.track(track(number))));
    }
}

#[test]
fn what_fitting_names_is_what_a_comparison_finds() {
    let disks: Vec<RawDisk> = protected_disks(1).into_iter().map(|it| it.1).collect();
    assert!(changes_that_fitting_names(&disks).contains(&Change::Length));
}

#[test]
#[cfg_attr(not(has_originals), ignore = "needs the dumps of originals")]
fn what_fitting_names_is_what_a_comparison_finds_on_originals() {
    let found = changes_that_fitting_names(&ORIGINALS.map(|name| load(&original(name))));
    assert!(found.contains(&Change::Gaps) && found.contains(&Change::Runs), "{found:?}");
}

#[test]
fn a_track_in_another_format_is_warned_of_if_its_dos_error_may_change() {
    // Twelve blocks. From sync to sync the last takes 8.9 % of a revolution, or 11.4 %.
    for (tail_bytes, before, faster) in
        [(45, DosError::NoHeader, -10.0), (220, DosError::NoSync, 8.0)]
    {
        let block = [vec![0xff; 5], [0x6b, 0xa5, 0xd3, 0x4a, 0x96].repeat(99), vec![0x55; 10]];
        let mut bytes = block.concat().repeat(12);
        bytes.extend(vec![0x55; tail_bytes]);
        let source = Track::new(bytes, Density::from_bits(0));
        let own_rpm = (300.0 * 6250.0 / source.bytes().len() as f64).round();
        let error = |it: &Track| it.decode(track(37), None)[0].status;
        assert_eq!(error(&source), Status::Bad(before));
        for (rpm, changes) in [(own_rpm, false), (own_rpm + faster, true)] {
            assert_eq!(error(&source.fit(rpm).track) != Status::Bad(before), changes, "{rpm}");
            let limits = Limit::foreseen(track(37).into(), &source, rpm, Transfer::Parallel);
            let warning = changes.then_some(Limit::OtherError { rpm: own_rpm });
            assert_eq!(limits, Vec::from_iter(warning), "{rpm}");
        }
    }
}

/// Fits tracks to three speeds, and checks that a loss is foreseen wherever one then differs.
fn changes_that_fitting_names(disks: &[RawDisk]) -> Vec<Change> {
    let mut found = Vec::new();
    for (position, source) in disks.iter().flat_map(RawDisk::tracks) {
        let is_sampled = [14, 15, 16, 17, 18, 19, 20, 21, 35, 36].contains(&position.track().get());
        for rpm in [282.0, 299.0, 309.0].into_iter().filter(|_| is_sampled) {
            let fitted = source.fit(rpm);
            let limits = Limit::foreseen(position, source, rpm, Transfer::Parallel);
            let is_named = limits.iter().any(|limit| limit.is_loss());
            let difference = Difference::of_copy(position, source, &fitted.track);
            assert!(is_named || difference.is_none(), "{position} at {rpm}: {difference:?}");
            found.extend(difference.into_iter().flat_map(|difference| difference.changes));
        }
    }
    found
}
