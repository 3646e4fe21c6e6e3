//! Any undo file, whole or after a sound start.

#![no_main]
// The parser is part of the program, which has no library to link to.
#![allow(dead_code)]

#[path = "../../host/cli/src/hex.rs"]
mod hex;
#[path = "../../host/cli/src/report.rs"]
mod report;
#[path = "../../host/cli/src/undo.rs"]
mod undo;

use undo::Undo;

const START: &[u8] =
    br#"{"format":"halftrack-undo","version":1,"disk":"D64","blocks":[{"track":1,"sector":0,"old":"#;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let new = format!(r#"","new":"{}"}}]}}"#, "00".repeat(256));
    for file in [data, &[START, b"\"", data, new.as_bytes()].concat()] {
        if let Ok(undo) = Undo::parse(file) {
            assert_eq!(Undo::parse(&undo.to_bytes()).ok(), Some(undo));
        }
    }
});
