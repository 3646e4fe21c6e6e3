//! Finding a revolution in what a drive delivers.

use fastrand::Rng;
use halftrack_disk::{Capture, Closure, Density, Period, Track};

use crate::support::{ID, Layout};

/// What a drive without jitter delivers, from the bit at `start`.
fn capture(track: &Track, start: usize, rpm: f64, duration_us: f64) -> Capture {
    let cell_us = 60e6 / rpm / track.bit_len() as f64;
    let mut capture = Capture::new(track.density());
    let (mut byte, mut count, mut ones) = (0u8, 0, 0);
    for cell in 0..(duration_us / cell_us) as usize {
        let bit = track.bit(start + cell);
        byte = byte << 1 | u8::from(bit);
        ones = if bit { ones + 1 } else { 0 };
        count = if ones >= 10 { 0 } else { count + 1 };
        if count == 8 {
            capture.push(byte, (cell + 1) as f64 * cell_us);
            count = 0;
        }
    }
    capture.extend_to(duration_us);
    capture
}

#[test]
fn a_revolution_has_the_tracks_own_bits_at_any_speed() {
    let mut rng = Rng::with_seed(1);
    for round in 0..60 {
        let track = Layout::random(&mut rng, [1, 18, 25, 31][round % 4]).track(0);
        let rpm = [290.0, 300.0, 310.0][round % 3];
        let capture = capture(&track, rng.usize(..60_000), rpm, 230_000.0);
        let revolution = capture.revolution(Period::UNKNOWN);
        assert_eq!(revolution.closure, Closure::Exact, "round {round}");
        assert!((revolution.period_us - 60e6 / rpm).abs() < 30.0, "round {round}");
        assert!(revolution.track == track, "round {round}");
    }
}

#[test]
fn neighbouring_sectors_with_the_same_data_are_not_taken_for_a_revolution() {
    let mut rng = Rng::with_seed(2);
    let mut blocks = Layout::random(&mut rng, 1).blocks;
    blocks[5] = blocks[4];
    let layout = Layout::new(1, blocks);
    let track = layout.track(0);
    // From every part of sector 5, for 3 ms more than a revolution.
    for start in (5 * 2896..6 * 2896).step_by(97) {
        let capture = capture(&track, start, 290.0, 210_000.0);
        let revolution = capture.revolution(Period::UNKNOWN);
        assert_eq!(revolution.closure, Closure::Exact, "from bit {start}");
        assert_eq!(revolution.track.bit_len(), track.bit_len(), "from bit {start}");
        assert_eq!(layout.lost(&revolution.track.decode(layout.number, Some(ID))), []);
    }
}

#[test]
fn a_capture_of_less_than_a_revolution_is_not_exact() {
    let track = Layout::random(&mut Rng::with_seed(3), 1).track(0);
    let revolution = capture(&track, 0, 300.0, 195_000.0).revolution(Period::UNKNOWN);
    assert_eq!(revolution.closure, Closure::Unmatched);
}

#[test]
fn featureless_tracks_are_cut_by_the_clock() {
    for byte in [0x55, 0xff] {
        let track = Track::new(vec![byte; 7692], Density::ALL[3]);
        let capture = capture(&track, 0, 300.0, 230_000.0);
        let revolution = capture.revolution(Period::near(200_000.0));
        assert_eq!((capture.landmark_us(), revolution.closure), (None, Closure::Featureless));
        assert!(revolution.track.bytes().len().abs_diff(7692) <= 2);
        assert_eq!(revolution.track.is_all_sync(), byte == 0xff);
        assert!(revolution.track.has_flux());
    }
}

#[test]
fn any_bytes_at_any_times_give_a_track() {
    const ODD: [f64; 8] = [0.0, -1e6, 1e-9, 3.9e6, 1e12, f64::MAX, f64::INFINITY, f64::NAN];
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let mut capture = Capture::new(Density::from_bits(rng.u8(..)));
        let count = [rng.usize(..4), rng.usize(..60), rng.usize(..600), 9000][rng.usize(..4)];
        let alphabet = [0xff, 0x55, 0x52, 0x03, 0x00, 0x7f];
        let alphabet = &alphabet[..rng.usize(..=6)];
        let (step, jitter) = ([0.0, 1.0, 26.0, 32.0, 90.0][rng.usize(..5)], rng.f64() * 30.0);
        let odd_at = rng.usize(..=4 * count);
        let mut time = 0.0;
        for index in 0..count {
            time += step + jitter * (rng.f64() - 0.5) + if rng.u8(..) < 3 { 300.0 } else { 0.0 };
            let byte = rng.choice(alphabet).copied().unwrap_or_else(|| rng.u8(..));
            capture.push(byte, if index == odd_at { ODD[rng.usize(..8)] } else { time });
        }
        if rng.u8(..16) == 0 {
            capture.extend_to(ODD[rng.usize(..8)]);
        }
        capture.landmark_us();
        capture.glimpse().headers();
        let periods = [ODD[rng.usize(..8)], rng.f64() * time, 200_000.0].map(Period::near);
        for period in [Period::UNKNOWN, periods[rng.usize(..3)]] {
            let revolution = capture.revolution(period);
            assert!((1..=65_535).contains(&revolution.track.bytes().len()), "seed {seed}");
        }
    }
}
