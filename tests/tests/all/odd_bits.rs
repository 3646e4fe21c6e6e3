//! A revolution of a real diskette is seldom a whole number of bytes, and an image's track is.

use halftrack_disk::{Capture, Density, Difference, Image, Period, RawDisk};
use halftrack_tests::*;

/// What a drive without jitter delivers in two and a half revolutions of these bits.
fn capture(bits: &[bool], density: Density) -> Capture {
    let cell_us = 200_000.0 / bits.len() as f64;
    let mut capture = Capture::new(density);
    let (mut byte, mut count, mut ones) = (0u8, 0, 0);
    for (cell, &bit) in bits.iter().cycle().take(bits.len() * 5 / 2).enumerate() {
        byte = byte << 1 | u8::from(bit);
        ones = if bit { ones + 1 } else { 0 };
        count = if ones >= 10 { 0 } else { count + 1 };
        if count == 8 {
            capture.push(byte, (cell + 1) as f64 * cell_us);
            count = 0;
        }
    }
    capture.extend_to(500_000.0);
    capture
}

/// Leaves odd bits where a write splices each track. The reading must still pass as a copy.
fn check(name: &str, disk: &RawDisk, numbers: &[u8]) {
    for &number in numbers {
        let source = disk.track(track(number)).unwrap();
        for (odd_bits, rpm) in [(3, 296.0), (4, 300.0), (5, 304.0)] {
            let fitted = source.fit(rpm);
            let splice = &fitted.spans.all.last().unwrap().bits;
            let mut bits: Vec<bool> = fitted.track.bits().collect();
            let at = splice.start.midpoint(splice.end);
            bits.splice(at..at, bits[at - odd_bits..at].to_vec());
            let read = capture(&bits, source.density()).revolution(Period::near(200_000.0)).track;
            let written = (&fitted.track, &fitted.spans);
            let difference = Difference::of_written(track(number).into(), written, &read, false).0;
            assert_eq!(difference, None, "{name}, {odd_bits} odd bits");
        }
    }
}

#[test]
#[cfg_attr(not(has_originals), ignore = "needs the dumps of originals")]
fn odd_bits_change_nothing_that_an_originals_loader_measures() {
    for name in ORIGINALS {
        check(name, &Image::load(&original(name)).unwrap().0.raw(), &[1, 8, 18, 19, 25, 33, 35]);
    }
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared images")]
fn odd_bits_stay_in_the_tail_gap_among_sectors_without_sync_marks() {
    let image = Image::load(&shared().join("disks/made/errored41.g64")).unwrap().0;
    check("errored41", &image.raw(), &[8]);
}
