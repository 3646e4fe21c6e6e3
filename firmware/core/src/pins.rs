//! The pin map, as GPIO numbers. `docs/firmware.md` gives the reasons.
//!
//! No pin touches a 5 V line. Inputs come through non-inverting level shifters,
//! so a pin reads low when its line is low. Outputs feed inverting open-collector
//! drivers, so a high pin pulls its line low, and the RP2040's own pull-downs
//! keep the bus released while it boots.
//!
//! Bus inputs and outputs each follow the bit order of
//! [`Lines`](halftrack_protocol::Lines).

/// D0 of the eight data pins, which the parallel cable and IEEE-488 share.
pub const PARALLEL_D0: u8 = 0;

/// Reads DATA.
pub const DATA_IN: u8 = 8;
/// Reads CLK.
pub const CLK_IN: u8 = 9;
/// Reads ATN.
pub const ATN_IN: u8 = 10;
/// Reads SRQ.
pub const SRQ_IN: u8 = 11;
/// Reads RESET.
pub const RESET_IN: u8 = 12;

/// Pulls DATA.
pub const DATA_OUT: u8 = 13;
/// Pulls CLK.
pub const CLK_OUT: u8 = 14;
/// Pulls ATN.
pub const ATN_OUT: u8 = 15;
/// Pulls SRQ.
pub const SRQ_OUT: u8 = 16;
/// Pulls RESET.
pub const RESET_OUT: u8 = 17;

/// High turns the parallel transceiver toward the drive.
pub const PARALLEL_DRIVE: u8 = 18;

/// Reserved: IEEE-488 EOI, through a two-way transceiver.
pub const IEEE_EOI: u8 = 19;
/// Reserved: IEEE-488 DAV, likewise.
pub const IEEE_DAV: u8 = 20;
/// Reserved: IEEE-488 NRFD, likewise.
pub const IEEE_NRFD: u8 = 21;
/// Reserved: IEEE-488 NDAC, likewise.
pub const IEEE_NDAC: u8 = 22;
/// Reserved: high turns the IEEE-488 transceivers to talk.
pub const IEEE_TALK: u8 = 26;
/// Reserved: high gives the data pins to IEEE-488 instead of the parallel cable.
pub const IEEE_SELECT: u8 = 27;
/// Reserved: pulls IEEE-488 ATN. IFC follows [`RESET_OUT`].
pub const IEEE_ATN_OUT: u8 = 28;

/// The Pico's own LED.
pub const LED: u8 = 25;
