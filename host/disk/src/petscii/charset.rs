//! The C64's two character sets. Graphics are those of Unicode 13, some of them
//! from its block "Symbols for Legacy Computing".

use super::{PADDING, TextError, push_escape, split_hex};

/// $A0 to $DF in the upper-case set, sixteen to a line.
const GRAPHICS: &str = "\
    \u{a0}▌▄▔▁▏▒▕\u{1fb8f}◤\u{1fb87}├▗└┐▂\
    ┌┴┬┤▎▍\u{1fb88}\u{1fb82}\u{1fb83}▃\u{1fb7f}▖▝┘▘▚\
    ─♠\u{1fb72}\u{1fb78}\u{1fb77}\u{1fb76}\u{1fb7a}\u{1fb71}\u{1fb74}╮╰╯\u{1fb7c}╲╱\u{1fb7d}\
    \u{1fb7e}●\u{1fb7b}♥\u{1fb70}╭╳○♣\u{1fb75}♦┼\u{1fb8c}│π◥";

/// The graphics that differ in the lower-case set, apart from its capitals.
const LOWER_GRAPHICS: [(u8, char); 4] =
    [(0xa9, '\u{1fb99}'), (0xba, '✓'), (0xde, '\u{1fb96}'), (0xdf, '\u{1fb98}')];

/// How bytes look on the screen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Charset {
    /// Capitals and graphics, as after switching on.
    #[default]
    Upper,
    /// Small letters, with capitals on the shifted keys.
    Lower,
    /// ASCII, in which GEOS names its files.
    Ascii,
}

/// The code that the keyboard gives for the same character. Each graphic has two
/// codes, and π three.
pub(super) fn canonical(byte: u8) -> u8 {
    match byte {
        0x60..=0x7f => byte + 0x60,
        0xe0..=0xfe => byte - 0x40,
        0xff => 0xde,
        _ => byte,
    }
}

impl Charset {
    /// A byte's character, unless it is a control code.
    pub fn glyph(self, byte: u8) -> Option<char> {
        if self == Self::Ascii {
            return (matches!(byte, 0x20..=0x7e) && byte != b'\\').then_some(byte.into());
        }
        let (byte, lower) = (canonical(byte), self == Self::Lower);
        match byte {
            0x41..=0x5a if lower => Some(byte.to_ascii_lowercase().into()),
            0xc1..=0xda if lower => Some((byte - 0x80).into()),
            0x5c => Some('£'),
            0x5e => Some('↑'),
            0x5f => Some('←'),
            0x20..=0x5d => Some(byte.into()),
            _ => match LOWER_GRAPHICS.iter().find(|row| lower && row.0 == byte) {
                Some(row) => Some(row.1),
                None => GRAPHICS.chars().nth(byte.checked_sub(PADDING)?.into()),
            },
        }
    }

    /// A character's byte. The upper-case set takes letters in either case.
    pub(super) fn code(self, character: char) -> Option<u8> {
        match character {
            ' '..='~' if self == Self::Ascii && character != '\\' => Some(character as u8),
            'A'..='Z' if self == Self::Lower => Some(character as u8 + 0x80),
            ' '..='[' | ']'..='_' | 'a'..='z' => Some(character.to_ascii_uppercase() as u8),
            '£' => Some(0x5c),
            '↑' => Some(0x5e),
            '←' => Some(0x5f),
            _ => (GRAPHICS.chars().zip(PADDING..).map(|(glyph, byte)| (byte, glyph)))
                .chain(LOWER_GRAPHICS)
                .find_map(|(byte, glyph)| (glyph == character).then_some(byte)),
        }
    }

    /// Shows bytes as the screen does, with control codes as `\xNN`.
    pub fn show(self, bytes: &[u8]) -> String {
        let mut text = String::new();
        for &byte in bytes {
            match self.glyph(byte) {
                _ if canonical(byte) == PADDING => text.push(' '),
                Some(glyph) => text.push(glyph),
                None => push_escape(&mut text, byte),
            }
        }
        text
    }

    /// Reads typed text, in which `\xNN` is any byte.
    pub fn parse(self, text: &str) -> Result<Vec<u8>, TextError> {
        Ok(self.keys(text)?.into_iter().map(|key| key.byte).collect())
    }

    pub(super) fn keys(self, text: &str) -> Result<Vec<Key>, TextError> {
        let mut keys = Vec::new();
        let mut characters = text.chars();
        while let Some(character) = characters.next() {
            keys.push(if character == '\\' {
                let digits = characters.as_str().strip_prefix(['x', 'X']);
                let (byte, rest) = digits.and_then(split_hex).ok_or(TextError::Escape)?;
                characters = rest.chars();
                Key { byte, escaped: true }
            } else {
                let byte = self.code(character).ok_or(TextError::Character(character))?;
                Key { byte, escaped: false }
            });
        }
        Ok(keys)
    }
}

/// A typed byte.
#[derive(Clone, Copy, Debug)]
pub(super) struct Key {
    pub byte: u8,
    /// Whether it was given as `\xNN`, and so means nothing but itself.
    pub escaped: bool,
}
