//! A NIB or an NB2 of one track, which repeats the input.

#![no_main]

use halftrack_fuzz::exercise;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, rest @ ..] = data else { return };
    let mut file = [&b"MNIB-1541-RAW\x03\0\0"[..], &[36, choice & 3]].concat();
    file.resize(256, 0);
    file.extend(rest.iter().cycle().take(if choice & 4 == 0 { 8192 } else { 16 * 8192 }));
    exercise::image(&file);
});
