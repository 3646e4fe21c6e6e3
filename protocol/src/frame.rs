//! Framing. This layout is the same in every version:
//!
//! ```text
//! 00 | COBS( version:u8 | number:u16le | postcard message | CRC-32:u32le ) | 00
//! ```
//!
//! The leading zero ends whatever torn frame went before, so damage costs only
//! the frames that it touches.

use crc::{CRC_32_ISO_HDLC, Crc};
use heapless::Vec;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::VERSION;

/// The most bytes that a frame takes on the wire.
pub const MAX_FRAME: usize = 448;

const HEADER: usize = 3;
const MAX_MESSAGE: usize = MAX_FRAME - 16;
static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// Why a frame gave no message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameError {
    /// It is torn, too long or noise.
    Damaged,
    /// It is whole, and from a peer that speaks this other version.
    Version(u8),
    /// It is whole and has this number, but its message is unknown.
    Unknown(u16),
}

/// Frames a [`Request`](crate::Request) or a [`Reply`](crate::Reply).
pub fn encode<M: Serialize>(number: u16, message: &M) -> Vec<u8, MAX_FRAME> {
    let mut plain = [0; MAX_FRAME];
    plain[0] = VERSION;
    plain[1..HEADER].copy_from_slice(&number.to_le_bytes());
    // Our messages all fit. Another type that does not is sent empty, which
    // the peer reports as unknown.
    let body = postcard::to_slice(message, &mut plain[HEADER..HEADER + MAX_MESSAGE]);
    let end = HEADER + body.map_or(0, |body| body.len());
    let checksum = CRC.checksum(&plain[..end]);
    plain[end..end + 4].copy_from_slice(&checksum.to_le_bytes());

    let mut wire = Vec::from_array([0; MAX_FRAME]);
    let length = cobs::encode(&plain[..end + 4], &mut wire[1..]);
    // After a final run of 254 bytes, the encoder leaves a stray code here.
    wire[length + 1] = 0;
    wire.truncate(length + 2);
    wire
}

/// Cuts a byte stream into frames.
#[derive(Debug, Default)]
pub struct Deframer {
    pending: Vec<u8, MAX_FRAME>,
}

impl Deframer {
    /// Takes one byte. If it ends a frame, returns the frame's number and message.
    pub fn push<M: DeserializeOwned>(&mut self, byte: u8) -> Option<Result<(u16, M), FrameError>> {
        if byte != 0 {
            // An overlong frame loses its tail, and then fails its checksum.
            let _ = self.pending.push(byte);
            return None;
        }
        if self.pending.is_empty() {
            return None;
        }
        let frame = decode(&mut self.pending);
        self.pending.clear();
        Some(frame)
    }
}

fn decode<M: DeserializeOwned>(frame: &mut [u8]) -> Result<(u16, M), FrameError> {
    let length = cobs::decode_in_place(frame).map_err(|_| FrameError::Damaged)?;
    let (checked, checksum) = frame[..length].split_last_chunk().ok_or(FrameError::Damaged)?;
    let (&[version, low, high], body) = checked.split_first_chunk().ok_or(FrameError::Damaged)?;
    if CRC.checksum(checked) != u32::from_le_bytes(*checksum) {
        return Err(FrameError::Damaged);
    }
    if version != VERSION {
        return Err(FrameError::Version(version));
    }
    let number = u16::from_le_bytes([low, high]);
    let message = postcard::from_bytes(body).map_err(|_| FrameError::Unknown(number))?;
    Ok((number, message))
}
