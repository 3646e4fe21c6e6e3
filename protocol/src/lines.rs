//! The lines of the serial bus.

use core::fmt;

use serde::{Deserialize, Serialize};

/// A set of serial bus lines: those that are low, or those to pull low.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lines(u8);

bitflags::bitflags! {
    impl Lines: u8 {
        /// DIN pin 5.
        const DATA = 1;
        /// DIN pin 4.
        const CLK = 2;
        /// DIN pin 3.
        const ATN = 4;
        /// DIN pin 1.
        const SRQ = 8;
        /// DIN pin 6.
        const RESET = 16;
    }
}

impl fmt::Display for Lines {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return f.write_str("none");
        }
        for (index, (name, _)) in self.iter_names().enumerate() {
            write!(f, "{}{name}", if index == 0 { "" } else { ", " })?;
        }
        Ok(())
    }
}
