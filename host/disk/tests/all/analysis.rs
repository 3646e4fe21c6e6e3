use fastrand::Rng;
use halftrack_disk::{Analysis, Density, Finding, HalfTrack, Image, NibLoss, RawDisk, Track};

use crate::support::{Layout, bytes, gcr, number, pack};

fn disk(tracks: impl IntoIterator<Item = (u8, Track)>) -> RawDisk {
    let mut disk = RawDisk::default();
    for (count, track) in tracks {
        disk.insert(HalfTrack::new(count).unwrap(), track);
    }
    disk
}

fn findings(track: Track) -> Vec<Finding> {
    let analysis = Analysis::of(&Image::Raw(disk([(40, track)])), number(20)..=number(20));
    analysis.findings().map(|it| it.1.clone()).collect()
}

fn from_bits(bits: impl Iterator<Item = bool>) -> Track {
    Track::new(pack(&bits.collect::<Vec<_>>()), number(20).density())
}

#[test]
fn no_echo_or_mix_of_neighbours_is_a_recording() {
    for seed in 0..12 {
        let mut rng = Rng::with_seed(seed);
        let [outer, inner, own] = [20, 21, 20].map(|track| match seed % 2 {
            0 => Layout::random(&mut rng, track).track(rng.usize(..)),
            _ => from_bits(gcr(&bytes(&mut rng, 5712)).into_iter()),
        });
        let is_own = |half: Track| {
            let disk = disk([(40, outer.clone()), (41, half), (42, inner.clone())]);
            disk.has_own_recording(HalfTrack::new(41).unwrap())
        };
        for noise in [0.0, 0.001, 0.01, 0.05, 0.3] {
            let echo = from_bits(inner.bits().map(|bit| bit ^ (rng.f64() < noise)));
            assert!(!is_own(echo), "seed {seed}, noise {noise}");
        }
        let pairs = || outer.bits().zip(inner.bits()).enumerate();
        assert!(!is_own(from_bits(pairs().map(|(_, (a, b))| a | b))), "seed {seed}");
        assert!(!is_own(from_bits(pairs().map(|(_, (a, b))| if rng.bool() { a } else { b }))));
        assert!(!is_own(from_bits(pairs().map(|(n, (a, b))| if n / 900 % 2 == 0 {
            a
        } else {
            b
        }))));
        assert!(is_own(own), "seed {seed}");
    }
}

#[test]
fn empty_tracks_side_by_side_are_not_fat() {
    let empty = |track: u8| Layout::new(track, vec![[1; 256]; 19]).track(0);
    let half = HalfTrack::new(41).unwrap();
    assert!(!disk([(40, empty(20)), (41, empty(20)), (42, empty(21))]).has_own_recording(half));
    assert!(disk([(40, empty(20)), (41, empty(20)), (42, empty(20))]).has_own_recording(half));
}

#[test]
fn filler_in_a_gap_is_ordinary_and_data_is_not() {
    let mut rng = Rng::with_seed(1);
    let mut layout = Layout::random(&mut rng, 20);
    layout.parts[3].tail_gap = gcr(&[[0; 10], [0x5a; 10]].concat());
    assert_eq!(findings(layout.track(3)), []);
    layout.parts[3].tail_gap = gcr(&bytes(&mut rng, 20));
    assert!(matches!(findings(layout.track(3))[..], [Finding::CustomEncoding(24..=25)]));
}

#[test]
fn a_nib_loses_mixed_densities_odd_sync_lengths_and_the_end_of_a_huge_track() {
    let mut rng = Rng::with_seed(2);
    let mut layout = Layout::random(&mut rng, 20);
    let lost = |track: Track| disk([(40, track)]).lost_in_nib().first().map(|it| it.1);
    assert_eq!(lost(layout.track(0)), None);
    let map = [vec![Density::from_bits(2); 4000], vec![Density::from_bits(1)]].concat();
    assert_eq!(findings(layout.track(0).with_speed_map(map.clone())), [Finding::MixedDensity]);
    assert_eq!(lost(layout.track(0).with_speed_map(map)), Some(NibLoss::MixedDensity));
    assert_eq!(lost(from_bits(gcr(&bytes(&mut rng, 6800)).into_iter())), Some(NibLoss::Length));
    layout.parts[2].data_sync = vec![true; 44];
    assert_eq!(lost(layout.track(0)), Some(NibLoss::SyncLengths));
}

#[test]
fn no_track_makes_it_panic() {
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let mut track = || {
            let alphabet = [0, 0xff, 0x55, 0x52, rng.u8(..), rng.u8(..)];
            let (length, kinds) = ([1, 2, 7, 60, 900][rng.usize(..5)], rng.usize(1..=6));
            let bytes = (0..length).map(|_| alphabet[rng.usize(..kinds)]).collect();
            Track::new(bytes, Density::from_bits(rng.u8(..)))
        };
        let disk = disk([2, 3, 4, 84, 85].map(|count| (count, track())));
        assert!(track().with_weak_bits(&[&track()]).bit_len() > 0);
        assert!(disk.lost_in_nib().len() <= 5);
        let analysis = Analysis::of(&Image::Raw(disk), number(1)..=number(42));
        assert!(analysis.tracks.iter().all(|track| track.fastest_rpm() > 0.0));
    }
}
