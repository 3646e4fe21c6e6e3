//! Scripts for `asm/serial_writer.asm`.
//!
//! ```text
//!   0  anchor: the 8 bytes after a sync mark, or zeros to start at once
//!   8  cycles from the anchor to the write: u16
//!  10  the byte to start with
//!  11  operations, 0, and one more byte to write
//! 192  operations, 0
//!      padding to a group of 16, which ends with 0 and the seal
//! ```

use crate::code::asm::serial_writer::{BUFFER, PART_1, PART_2, SEAL};

const FIRST_PART: usize = (PART_1 - BUFFER) as usize;
const SECOND_PART: usize = (PART_2 - BUFFER) as usize;
const CAPACITY: usize = SECOND_PART + 256;
pub const GROUP: usize = 16;
/// A shorter run is no shorter as an operation, and gives the drive too little time.
const SHORTEST_RUN: usize = 4;
/// The drive's own cycles from the anchor's last byte until the gate opens.
const ANCHOR_CYCLES: f64 = 62.0;
pub const LONGEST_DELAY_US: f64 = 65_000.0;

/// Where a script starts.
#[derive(Clone, Copy, Debug)]
pub struct Anchor {
    /// What follows a sync mark. The first byte is never zero.
    pub bytes: [u8; 8],
    /// Time from the last of those until the gate opens.
    pub delay_us: f64,
}

/// A script that writes at least three bytes, if they fit the drive's memory. Only a
/// few bits of the last one reach the diskette.
pub fn script(anchor: Option<Anchor>, bytes: &[u8]) -> Option<Vec<u8>> {
    let (&first, mut rest) = bytes.split_first()?;
    let mut script = anchor.map_or([0; 8], |anchor| anchor.bytes).to_vec();
    let cycles = anchor.map_or(0.0, |anchor| anchor.delay_us - ANCHOR_CYCLES);
    script.extend((cycles.max(1.0) as u16).to_le_bytes());
    script.push(first);
    debug_assert_eq!(script.len(), FIRST_PART);

    while let Some(room) = (SECOND_PART - 2).checked_sub(script.len()).filter(|&room| room >= 3)
        && rest.len() > 2
    {
        rest = &rest[operation(&rest[..rest.len() - 1], room - 1, &mut script)..];
    }
    let (&between, mut rest) = rest.split_first()?;
    script.extend([0, between]);
    script.resize(SECOND_PART, 0);
    while !rest.is_empty() {
        rest = &rest[operation(rest, usize::MAX, &mut script)..];
    }
    script.resize((script.len() + 2).next_multiple_of(GROUP) - 1, 0);
    script.push(SEAL as u8);
    (script.len() <= CAPACITY).then_some(script)
}

/// The bytes of script that these would take, within a longer one.
pub fn cost(mut bytes: &[u8]) -> usize {
    let mut script = Vec::new();
    while !bytes.is_empty() {
        bytes = &bytes[operation(bytes, usize::MAX, &mut script)..];
    }
    script.len()
}

/// Adds one operation, with no more than `most` bytes as they are. Returns how many
/// bytes it writes.
fn operation(bytes: &[u8], most: usize, script: &mut Vec<u8>) -> usize {
    let run =
        |at: usize| bytes[at..].iter().take(128).take_while(|&&byte| byte == bytes[at]).count();
    let count = run(0);
    if count >= SHORTEST_RUN {
        script.extend([(256 - count) as u8, bytes[0]]);
        return count;
    }
    let end = bytes.len().min(most).min(127);
    let count = (2..end).find(|&at| run(at) >= SHORTEST_RUN).unwrap_or(end);
    script.push(count as u8);
    script.extend(&bytes[..count]);
    count
}

/// What to send, so that the drive ends up with a script. It adds each pair to a ring
/// of nine bits, its accumulator and carry, together with its device number.
/// `jumpers` is that number's bits, as they stand in the bus port.
pub fn on_the_wire(script: &[u8], jumpers: u8) -> Vec<u8> {
    let mut ring = 0u16;
    let encode = |&byte: &u8| {
        for turns in [1, 3, 1, 0] {
            ring ^= u16::from(jumpers);
            ring = (ring << turns | ring >> (9 - turns)) & 0x1ff;
        }
        let wanted = ring as u8 ^ byte;
        ring ^= u16::from(wanted);
        (0..).zip([5, 7, 4, 6, 1, 3, 0, 2]).map(|(to, from)| (wanted >> from & 1) << to).sum::<u8>()
    };
    script.iter().map(encode).collect()
}
