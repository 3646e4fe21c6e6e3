//! Listing a BASIC program.
//!
//! ```text
//! file   load address, lines, a link whose high byte is 0
//! line   link to the next, number, tokens and text, 0
//! ```

use std::fmt::Write;

use super::Charset;

/// From $80, in every dialect.
const BASIC_2: &str = "END FOR NEXT DATA INPUT# INPUT DIM READ LET GOTO RUN IF RESTORE GOSUB \
    RETURN REM STOP ON WAIT LOAD SAVE VERIFY DEF POKE PRINT# PRINT CONT LIST CLR CMD SYS OPEN \
    CLOSE GET NEW TAB( TO FN SPC( THEN NOT STEP + - * / ↑ AND OR > = < SGN INT ABS USR FRE POS \
    SQR RND LOG EXP COS SIN TAN ATN PEEK LEN STR$ VAL ASC CHR$ LEFT$ RIGHT$ MID$ GO";
/// From $CC.
const BASIC_4: &str = "CONCAT DOPEN DCLOSE RECORD HEADER COLLECT BACKUP COPY APPEND DSAVE DLOAD \
    CATALOG RENAME SCRATCH DIRECTORY";
/// From $CC, also in BASIC 7.
const BASIC_3_5: &str = "RGR RCLR RLUM JOY RDOT DEC HEX$ ERR$ INSTR ELSE RESUME TRAP TRON TROFF \
    SOUND VOL AUTO PUDEF GRAPHIC PAINT CHAR BOX CIRCLE GSHAPE SSHAPE DRAW LOCATE COLOR SCNCLR \
    SCALE HELP DO LOOP EXIT DIRECTORY DSAVE DLOAD HEADER SCRATCH COLLECT COPY RENAME BACKUP \
    DELETE RENUMBER KEY MONITOR USING UNTIL WHILE";
/// BASIC 7's tokens of two bytes, from $CE $02 and from $FE $02. `_` is unused.
const BASIC_7: [(u8, &str); 2] = [
    (0xce, "POT BUMP PEN RSPPOS RSPRITE RSPCOLOR XOR RWINDOW POINTER"),
    (
        0xfe,
        "BANK FILTER PLAY TEMPO MOVSPR SPRITE SPRCOLOR RREG ENVELOPE SLEEP CATALOG DOPEN APPEND \
         DCLOSE BSAVE BLOAD RECORD CONCAT DVERIFY DCLEAR SPRSAV COLLISION BEGIN BEND WINDOW BOOT \
         WIDTH SPRDEF QUIT STASH _ FETCH _ SWAP OFF FAST SLOW",
    ),
];

#[rustfmt::skip]
const CONTROLS: [(u8, &str); 34] = [
    (0x05, "white"), (0x11, "down"), (0x12, "rvs on"), (0x13, "home"), (0x14, "del"),
    (0x1c, "red"), (0x1d, "right"), (0x1e, "green"), (0x1f, "blue"), (0x81, "orange"),
    (0x85, "f1"), (0x86, "f3"), (0x87, "f5"), (0x88, "f7"), (0x89, "f2"), (0x8a, "f4"),
    (0x8b, "f6"), (0x8c, "f8"), (0x90, "black"), (0x91, "up"), (0x92, "rvs off"), (0x93, "clr"),
    (0x94, "inst"), (0x95, "brown"), (0x96, "light red"), (0x97, "dark grey"), (0x98, "grey"),
    (0x99, "light green"), (0x9a, "light blue"), (0x9b, "light grey"), (0x9c, "purple"),
    (0x9d, "left"), (0x9e, "yellow"), (0x9f, "cyan"),
];

/// A version of Commodore BASIC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// The C64's and the VIC-20's.
    V2,
    /// The C16's and the Plus/4's.
    V3_5,
    /// The PET's.
    V4,
    /// The C128's.
    V7,
}

impl Dialect {
    /// The richest dialect whose programs start at this address.
    fn at(load_address: u16) -> Self {
        match load_address {
            0x0401 => Self::V4,
            0x1001 => Self::V3_5,
            0x1c01 | 0x4001 => Self::V7,
            _ => Self::V2,
        }
    }

    /// The keyword that a line goes on with, and how many bytes it takes.
    fn keyword(self, line: &[u8]) -> Option<(&'static str, usize)> {
        let nth = |list: &'static str, n: u8| list.split(' ').nth(n.into()).filter(|&it| it != "_");
        let token = *line.first()?;
        if let Some(row) = BASIC_7.iter().find(|row| self == Self::V7 && row.0 == token) {
            return Some((nth(row.1, line.get(1)?.checked_sub(2)?)?, 2));
        }
        let word = match (token, self) {
            (0x80..=0xcb, _) => nth(BASIC_2, token - 0x80),
            (0xcc.., Self::V4) => nth(BASIC_4, token - 0xcc),
            (0xcc.., Self::V3_5 | Self::V7) => nth(BASIC_3_5, token - 0xcc),
            _ => None,
        };
        Some((word?, 1))
    }
}

/// A file that holds no whole line of BASIC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("this is no BASIC program")]
pub struct NotBasic;

/// A program as LIST shows it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listing {
    /// Where it loads.
    pub load_address: u16,
    /// Each line's number and text. Control codes are named, as in `{clr}`.
    pub lines: Vec<(u16, String)>,
    /// How many bytes follow the program's end, or none if the file stops short of it.
    pub bytes_after: Option<usize>,
}

impl Listing {
    /// Lists a PRG file. Without a dialect, its load address picks one.
    ///
    /// Links are not followed, since LOAD makes them anew.
    pub fn of(file: &[u8], dialect: Option<Dialect>, charset: Charset) -> Result<Self, NotBasic> {
        let (address, mut rest) = file.split_first_chunk().ok_or(NotBasic)?;
        let load_address = u16::from_le_bytes(*address);
        let dialect = dialect.unwrap_or(Dialect::at(load_address));
        let mut lines = Vec::new();
        let bytes_after = loop {
            match rest {
                [_, 0, after @ ..] => break Some(after.len()),
                // BASIC counts a line's bytes in one register.
                [_, _, low, high, text @ ..] => match text.iter().take(256).position(|&it| it == 0)
                {
                    Some(end) => {
                        let number = u16::from_le_bytes([*low, *high]);
                        lines.push((number, line(&text[..end], dialect, charset)));
                        rest = &text[end + 1..];
                    }
                    None => break None,
                },
                _ => break None,
            }
        };
        if lines.is_empty() && bytes_after != Some(0) {
            return Err(NotBasic);
        }
        Ok(Self { load_address, lines, bytes_after })
    }
}

fn line(mut bytes: &[u8], dialect: Dialect, charset: Charset) -> String {
    let mut text = String::new();
    let mut quoted = false;
    while let Some(&byte) = bytes.first() {
        quoted ^= byte == b'"';
        if let Some((word, length)) = dialect.keyword(bytes).filter(|_| !quoted) {
            text += &if charset == Charset::Lower { word.to_lowercase() } else { word.into() };
            bytes = &bytes[length..];
            continue;
        }
        let glyph = charset.glyph(byte).filter(|_| quoted || byte < 0x80);
        match (glyph, CONTROLS.iter().find(|row| row.0 == byte)) {
            (Some(glyph), _) => text.push(glyph),
            _ if byte == 0xff => text.push('π'),
            (_, Some((_, name))) => drop(write!(text, "{{{name}}}")),
            _ => drop(write!(text, "{{${byte:02X}}}")),
        }
        bytes = &bytes[1..];
    }
    text
}
