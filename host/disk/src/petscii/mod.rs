//! PETSCII as text that is safe to print and can be typed back.
//!
//! Characters follow the C64's upper-case set. Any other byte is `\xNN`.

use std::fmt::Write;

const SPECIAL: [(u8, char); 3] = [(0x5c, '£'), (0x5e, '↑'), (0x5f, '←')];

/// Text that has no PETSCII form.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TextError {
    /// A character that the C64 lacks.
    #[error("{0:?} has no PETSCII form; give a raw byte as \\xNN")]
    Character(char),
    /// A backslash without `x` and two hexadecimal digits.
    #[error("a backslash must start \\xNN, with two hexadecimal digits")]
    Escape,
}

/// Shows bytes as text.
pub fn display(bytes: &[u8]) -> String {
    let mut text = String::new();
    for &byte in bytes {
        match SPECIAL.iter().find(|special| special.0 == byte) {
            Some(special) => text.push(special.1),
            None if (0x20..=0x5d).contains(&byte) => text.push(byte.into()),
            None => drop(write!(text, "\\x{byte:02X}")),
        }
    }
    text
}

/// The reverse of [`display`]. Letters may be in either case, and `^` and `_`
/// stand for the arrows.
pub fn parse(text: &str) -> Result<Vec<u8>, TextError> {
    let mut bytes = Vec::new();
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        bytes.push(match character.to_ascii_uppercase() {
            '\\' => {
                let escape = [characters.next(), characters.next(), characters.next()];
                let [Some('x' | 'X'), Some(high), Some(low)] = escape else {
                    return Err(TextError::Escape);
                };
                let digits = high.to_digit(16).zip(low.to_digit(16)).ok_or(TextError::Escape)?;
                (digits.0 << 4 | digits.1) as u8
            }
            plain @ ' '..='_' => plain as u8,
            other => {
                SPECIAL
                    .iter()
                    .find(|special| special.1 == other)
                    .ok_or(TextError::Character(other))?
                    .0
            }
        });
    }
    Ok(bytes)
}
