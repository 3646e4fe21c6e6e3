//! Text files, between PETSCII and Unicode. A byte with no character is `{$NN}`.

use std::fmt::Write;

use super::charset::canonical;
use super::{Charset, split_hex};

/// What a PC's keyboard has for these, and what they become on the way out.
const STAND_INS: [(u8, char); 4] = [(0x09, '\t'), (0x5e, '^'), (0xa4, '_'), (0xdd, '|')];
const BYTE_ORDER_MARK: char = '\u{feff}';
/// MS-DOS editors end a file with it.
const END_OF_FILE: char = '\x1a';

/// Why a text file cannot become PETSCII.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// It has a character that the C64 lacks.
    #[error("line {line}: {character:?} (U+{:04X}) has no PETSCII form", u32::from(*character))]
    Character {
        /// Counted from 1.
        line: usize,
        /// The first such character.
        character: char,
    },
    /// It is not Unicode.
    #[error("line {line} is not valid {encoding}")]
    Encoding {
        /// Counted from 1.
        line: usize,
        /// What the file was taken for.
        encoding: &'static str,
    },
    /// A line of a listing has no number, or too large a one.
    #[error("line {line} does not start with a BASIC line number from 0 to 65535")]
    LineNumber {
        /// Counted from 1.
        line: usize,
    },
    /// A listing has something unknown in braces.
    #[error("line {line}: {{{}}} is no control code that a program can hold", name.escape_debug())]
    Control {
        /// Counted from 1.
        line: usize,
        /// What follows the opening brace.
        name: String,
    },
    /// A line of a listing comes to more bytes than BASIC can count.
    #[error("line {line} is too long for BASIC, which takes 251 bytes")]
    LongLine {
        /// Counted from 1.
        line: usize,
    },
    /// A program does not fit into 64 KiB.
    #[error("at line {line} the program runs past the end of the computer's memory")]
    LongProgram {
        /// Counted from 1.
        line: usize,
    },
    /// A listing is empty.
    #[error("it has no line of BASIC")]
    NoLines,
}

impl Charset {
    /// The set that a text seems to be written in: the lower-case one if it has shifted
    /// letters, and few other graphics.
    pub fn of_text(bytes: &[u8]) -> Self {
        let (mut shifted, mut letters, mut graphics) = (0, 0, 0);
        for byte in bytes.iter().map(|&byte| canonical(byte)) {
            shifted += usize::from(matches!(byte, 0xc1..=0xda));
            letters += usize::from(matches!(byte, 0x41..=0x5a | 0xc1..=0xda));
            let is_typed = byte == 0xde || STAND_INS.iter().any(|row| row.0 == byte);
            graphics += usize::from(matches!(byte, 0xa1..=0xc0 | 0xdb..) && !is_typed);
        }
        if shifted > 0 && 4 * graphics < letters { Self::Lower } else { Self::Upper }
    }
}

/// PETSCII as text with `\n` for each CR, or CR and LF.
pub fn decode_text(bytes: &[u8], charset: Charset) -> String {
    let glyphs: Vec<Option<char>> = (0..=255)
        .map(|byte| match STAND_INS.iter().find(|row| row.0 == canonical(byte)) {
            Some(row) => Some(row.1),
            None => charset.glyph(byte),
        })
        .collect();
    let mut text = String::new();
    let mut bytes = bytes.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        match glyphs[usize::from(byte)] {
            Some(glyph) => text.push(glyph),
            None if byte == b'\r' => {
                bytes.next_if_eq(&b'\n');
                text.push('\n');
            }
            None => drop(write!(text, "{{${byte:02X}}}")),
        }
    }
    text
}

/// A file in UTF-8, UTF-16 or UTF-32, with any line ending, as PETSCII.
pub fn encode_text(file: &[u8], charset: Charset) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::new();
    for (index, line) in host_text(file)?.split('\n').enumerate() {
        bytes.extend((index > 0).then_some(b'\r'));
        let mut characters = line.chars();
        while let Some(character) = characters.next() {
            if character == '{'
                && let Some((byte, rest)) =
                    characters.as_str().strip_prefix('$').and_then(split_hex)
                && let Some(rest) = rest.strip_prefix('}')
            {
                bytes.push(byte);
                characters = rest.chars();
                continue;
            }
            let stand_in = STAND_INS.iter().find(|row| row.1 == character).map(|row| row.0);
            let byte = stand_in.or_else(|| charset.code(character));
            bytes.push(byte.ok_or(FileError::Character { line: index + 1, character })?);
        }
    }
    Ok(bytes)
}

/// A PC's text file in any Unicode encoding, with line feeds and without marks.
#[doc(hidden)]
pub fn host_text(file: &[u8]) -> Result<String, FileError> {
    let text = unicode(file)?;
    // XMODEM and CP/M fill a file's last block with these.
    let text = with_plain_line_ends(text.trim_end_matches([END_OF_FILE, '\0']));
    // Files that were joined have a mark at the start of each part.
    Ok(text.split_inclusive('\n').map(|line| line.trim_start_matches(BYTE_ORDER_MARK)).collect())
}

fn with_plain_line_ends(text: &str) -> String {
    // Two CRs come of converting a file to Windows twice.
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    text.replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n")
}

/// Text has no NUL, so zeros in its first character show how wide characters are.
fn unicode(file: &[u8]) -> Result<String, FileError> {
    let (encoding, width, big_endian) = match file {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => ("UTF-32", 4, false),
        [0, 0, _, _, ..] => ("UTF-32", 4, true),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => ("UTF-16", 2, false),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => ("UTF-16", 2, true),
        _ => ("UTF-8", 1, false),
    };
    let units = file.chunks_exact(width).map(|unit| {
        let push = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
        if big_endian { unit.iter().fold(0, push) } else { unit.iter().rev().fold(0, push) }
    });
    let mut text = String::new();
    let mut take = |character: Option<char>| character.map(|it| text.push(it)).is_some();
    let valid = match width {
        4 => units.map(char::from_u32).all(take),
        2 => char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok).all(take),
        _ => file.utf8_chunks().all(|chunk| {
            chunk.valid().chars().all(|it| take(Some(it))) && chunk.invalid().is_empty()
        }),
    };
    if valid && file.len().is_multiple_of(width) {
        return Ok(text);
    }
    Err(FileError::Encoding { line: with_plain_line_ends(&text).split('\n').count(), encoding })
}
