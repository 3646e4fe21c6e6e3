//! Any CVT file, whole or after a sound start.

#![no_main]

use halftrack_fuzz::{cvt_start, exercise};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, rest @ ..] = data else { return };
    let start = cvt_start(choice & 1);
    exercise::cvt(&[&start[..if choice & 2 == 0 { start.len() } else { 0 }], rest].concat());
});
