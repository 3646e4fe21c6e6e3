//! The release firmware on the emulated RP2040, at the level of the protocol.
//!
//! Without `target/firmware/halftrack.elf`, which `firmware/build` makes, these
//! tests show as ignored.

mod client;
mod files;
mod safety;
mod traffic;
mod usb;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use libtest_mimic::{Arguments, Trial};

/// A test's name, and the test.
type Test = (&'static str, fn());

/// Lists a module's tests.
macro_rules! tests {
    ($($test:ident),* $(,)?) => {
        pub const TESTS: &[crate::Test] = &[$((stringify!($test), $test)),*];
    };
}
use tests;

fn elf() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../target/firmware/halftrack.elf")
}

fn main() -> ExitCode {
    let missing = !elf().is_file();
    let trial = |&(name, test): &Test| {
        Trial::test(name, move || {
            test();
            Ok(())
        })
        .with_ignored_flag(missing)
    };
    let tests = [files::TESTS, safety::TESTS, traffic::TESTS, usb::TESTS];
    let trials = tests.into_iter().flatten().map(trial).collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
