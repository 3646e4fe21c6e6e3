//! Any damage to a file system.

#![no_main]

use halftrack_disk::fs::Geometry;
use halftrack_fuzz::{exercise, sample};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, recipe @ ..] = data else { return };
    let mut volume =
        sample(Geometry::ALL.get(usize::from(*choice)).copied().unwrap_or(Geometry::D64));
    exercise::damage(&mut volume, recipe);
    exercise::volume(&volume);
});
