//! NBZ: a whole NIB under Marcus Geelnard's LZ77.
//!
//! ```text
//! marker                    the first byte of the file
//! any other byte            itself
//! marker 0                  the marker itself
//! marker length distance    a copy of earlier output, which it may overlap
//! ```
//!
//! Numbers come in groups of seven bits, highest first. Bit 7 means that more follow.

use super::{Format, ImageError, nib};
use crate::RawDisk;

/// A NIB with every half-track has two thirds of this.
const UNPACKED_LIMIT: usize = 1 << 20;

/// Whether the file unpacks to the start of a NIB.
pub fn is_one(file: &[u8]) -> bool {
    unpack(file, nib::SIGNATURE.len()).is_ok_and(|start| start == nib::SIGNATURE)
}

pub fn read(file: &[u8]) -> Result<RawDisk, ImageError> {
    let damaged = |damage: String| ImageError::Damaged { format: Format::Nbz, damage };
    let unpacked = unpack(file, UNPACKED_LIMIT + 1).map_err(|damage| damaged(damage.into()))?;
    if unpacked.len() > UNPACKED_LIMIT {
        return Err(damaged("it unpacks to more than any NIB holds".into()));
    }
    nib::read(&unpacked).map_err(|error| match error {
        ImageError::Truncated { part, .. } => damaged(format!("it is cut off in {part}")),
        ImageError::Damaged { damage, .. } => damaged(damage),
        other => other,
    })
}

/// Wraps a NIB without making it any smaller.
pub fn wrap(nib: &[u8]) -> Vec<u8> {
    const MARKER: u8 = 1;
    let escaped = |&byte: &u8| [byte, 0].into_iter().take(if byte == MARKER { 2 } else { 1 });
    [MARKER].into_iter().chain(nib.iter().flat_map(escaped)).collect()
}

/// The first `limit` bytes of the content.
fn unpack(file: &[u8], limit: usize) -> Result<Vec<u8>, &'static str> {
    let mut input = file.iter().copied().peekable();
    let marker = input.next();
    let mut output = Vec::new();
    while output.len() < limit
        && let Some(byte) = input.next()
    {
        if Some(byte) != marker || input.next_if_eq(&0).is_some() {
            output.push(byte);
            continue;
        }
        let (length, distance) = (number(&mut input)?, number(&mut input)?);
        if !(1..=output.len()).contains(&distance) {
            return Err("it copies from outside itself");
        }
        for _ in 0..length.min(limit - output.len()) {
            output.push(output[output.len() - distance]);
        }
    }
    Ok(output)
}

fn number(input: &mut impl Iterator<Item = u8>) -> Result<usize, &'static str> {
    let mut number = 0usize;
    for byte in input {
        number = number.saturating_mul(128).saturating_add(usize::from(byte & 0x7f));
        if byte < 0x80 {
            return Ok(number);
        }
    }
    Err("it is cut off in the middle of a copy")
}
