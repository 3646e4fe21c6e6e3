//! Any commands and channel traffic.

#![no_main]

use halftrack_disk::fs::Geometry;
use halftrack_fuzz::{exercise, sample};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    exercise::dos(sample(Geometry::D64), data);
});
