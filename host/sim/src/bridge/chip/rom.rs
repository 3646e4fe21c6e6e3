//! The boot ROM's interface (RP2040 Datasheet, section 2.8.3), without its code.
//!
//! Every function is a bare return, and the bench does its work meanwhile.

pub const ROM_BYTES: u32 = 0x4000;
/// An endless loop that leaves interrupts running.
pub const DEAD_END: u32 = 0x80;

const LOOKUP_POINTER: u32 = 0x18;
const LOOKUP: u32 = 0x100;
const FIRST_FUNCTION: u32 = 0x104;

const WFE: u32 = 0xbf20;
const BRANCH_BACK: u32 = 0xe7fd;
const RETURN: u32 = 0x4770;

/// What a call asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    /// The address of the function whose code is in r1.
    Lookup,
    /// A copy of r2 bytes from r1 to r0.
    Copy,
    /// A restart into the USB bootloader.
    Bootloader,
    /// Nothing that the bench has a model of, such as a change of flash mode.
    Nothing,
}

const FUNCTIONS: [(&[u8; 2], Call); 7] = [
    (b"C4", Call::Copy),
    (b"MC", Call::Copy),
    (b"UB", Call::Bootloader),
    (b"IF", Call::Nothing),
    (b"EX", Call::Nothing),
    (b"FC", Call::Nothing),
    (b"CX", Call::Nothing),
];

/// The word at an aligned address.
pub fn word(address: u32) -> u32 {
    match address {
        LOOKUP_POINTER => LOOKUP | 1,
        DEAD_END => BRANCH_BACK << 16 | WFE,
        _ => RETURN << 16 | RETURN,
    }
}

/// What running this address means, if it is an entry point.
pub fn call_at(address: u32) -> Option<Call> {
    match address {
        _ if address & !3 == DEAD_END => Some(Call::Nothing),
        LOOKUP => Some(Call::Lookup),
        _ => Some(FUNCTIONS.get(address.checked_sub(FIRST_FUNCTION)? as usize / 4)?.1),
    }
}

/// A pointer to the function with this two-letter code.
pub fn lookup(code: u32) -> Option<u32> {
    let index = FUNCTIONS.iter().position(|entry| u32::from(u16::from_le_bytes(*entry.0)) == code);
    Some((FIRST_FUNCTION + 4 * index? as u32) | 1)
}
