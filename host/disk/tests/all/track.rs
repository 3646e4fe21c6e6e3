//! Tracks as rings of bits.

use fastrand::Rng;
use halftrack_disk::{Density, SyncMark, Track};

use crate::support::pack;

const DENSITY: Density = Density::from_bits(3);

#[test]
fn sync_marks_are_the_runs_of_ten_or_more_ones() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..2000 {
        let length = 8 * rng.usize(1..12);
        let mut bits: Vec<bool> = (0..length).map(|_| rng.u8(..8) != 0).collect();
        bits[rng.usize(..length)] = false;
        let run = |start: usize| (start..).take_while(|at| bits[at % length]).count();
        let expected: Vec<_> = (0..length)
            .filter(|&start| !bits[(start + length - 1) % length] && run(start) >= 10)
            .map(|start| SyncMark { start, bits: run(start) })
            .collect();
        assert_eq!(Track::new(pack(&bits), DENSITY).syncs(), expected);
    }
}

#[test]
fn no_bytes_make_a_track_without_flux() {
    let track = Track::new(Vec::new(), DENSITY);
    assert_eq!((track.bytes().len(), track.has_flux(), track.syncs()), (7692, false, vec![]));
}

#[test]
fn a_speed_map_covers_the_track_or_is_dropped() {
    let [slow, _, _, fast] = Density::ALL;
    let track = Track::new(vec![0x55; 4], fast);
    let mixed = track.clone().with_speed_map(vec![fast, slow]);
    assert_eq!((mixed.speed_map(), mixed.density()), (Some(&[fast, slow, slow, slow][..]), slow));
    let even = track.with_speed_map(vec![slow; 9]);
    assert_eq!((even.speed_map(), even.density()), (None, slow));
}
