//! Commodore's group code: five bits on the disk for four of data.

const CODES: [u8; 16] = [
    0x0a, 0x0b, 0x12, 0x13, 0x0e, 0x0f, 0x16, 0x17, 0x09, 0x19, 0x1a, 0x1b, 0x0d, 0x1d, 0x1e, 0x15,
];

const NIBBLES: [Option<u8>; 32] = {
    let mut table = [None; 32];
    let mut nibble = 0;
    while nibble < 16 {
        table[CODES[nibble] as usize] = Some(nibble as u8);
        nibble += 1;
    }
    table
};

/// Bits on the disk for one byte of data.
pub const BYTE_BITS: usize = 10;

/// The ten bits that stand for a byte.
pub fn code(byte: u8) -> u64 {
    u64::from(CODES[usize::from(byte >> 4)]) << 5 | u64::from(CODES[usize::from(byte & 15)])
}

/// The byte that ten bits stand for, if they are valid.
pub fn value(code: u64) -> Option<u8> {
    Some(NIBBLES[(code >> 5 & 31) as usize]? << 4 | NIBBLES[(code & 31) as usize]?)
}

/// Encodes groups of four bytes as groups of five.
pub fn encode(data: &[u8]) -> impl Iterator<Item = u8> {
    data.chunks_exact(4).flat_map(|group| {
        let bits = group.iter().fold(0, |bits, &byte| bits << BYTE_BITS | code(byte));
        bits.to_be_bytes().into_iter().skip(3)
    })
}

/// The checksum of headers and data blocks.
pub fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum ^ byte)
}
