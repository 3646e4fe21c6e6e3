//! The names in commands: `C0:NEW=0:FIRST,SECOND`.

use super::{LONGEST_COMMAND, Report, Result};
use crate::fs::{Entry, FileType};

const MOST_NAMES: usize = 5;

/// Without its terminator: a CR in either of the last two places.
pub fn trimmed(text: &[u8]) -> Result<&[u8]> {
    let text = match text {
        [rest @ .., b'\r'] | [rest @ .., b'\r', _] if !rest.is_empty() => rest,
        _ => text,
    };
    if text.len() > LONGEST_COMMAND { Err(Report::new(32)) } else { Ok(text) }
}

pub fn is_pattern(name: &[u8]) -> bool {
    name.iter().any(|byte| matches!(byte, b'*' | b'?'))
}

/// The type that a letter stands for.
pub fn file_type(letter: u8) -> Option<FileType> {
    let index = b"DSPUL".iter().position(|&other| other == letter)?;
    Some(FileType::ALL[index])
}

/// Fails for drive 1, which a single drive lacks.
pub fn check_drive(before_colon: &[u8]) -> Result<()> {
    if before_colon.ends_with(b"1") { Err(Report::new(74)) } else { Ok(()) }
}

/// What comes before the first colon, and after it.
pub fn at_colon(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let colon = text.iter().position(|&byte| byte == b':')?;
    Some((&text[..colon], &text[colon + 1..]))
}

/// A name as an entry can hold it.
pub fn cut(name: &[u8]) -> &[u8] {
    &name[..name.len().min(16)]
}

/// The names before an equals sign, and after it.
pub struct Names<'a> {
    pub left: Vec<&'a [u8]>,
    pub right: Vec<&'a [u8]>,
}

impl<'a> Names<'a> {
    /// Of a command, which has to have a colon.
    pub fn of_command(text: &'a [u8]) -> Result<Self> {
        let (start, rest) =
            at_colon(text).filter(|(start, _)| !start.contains(&b',')).ok_or(Report::new(34))?;
        check_drive(start)?;
        Self::of_list(rest)
    }

    pub fn of_list(text: &'a [u8]) -> Result<Self> {
        let mut sides = text.splitn(2, |&byte| byte == b'=');
        let mut side = || -> Result<Vec<&'a [u8]>> {
            let names = sides.next().into_iter().flat_map(|side| side.split(|&byte| byte == b','));
            let bare = |name: &'a [u8]| match name {
                [drive, b':', rest @ ..] => check_drive(&[*drive]).map(|()| rest),
                [b':', rest @ ..] => Ok(rest),
                _ => Ok(name),
            };
            names.take(MOST_NAMES).map(bare).collect()
        };
        Ok(Self { left: side()?, right: side()? })
    }

    /// Whether an entry matches a name on the left, and any type on the right.
    pub fn selects(&self, entry: &Entry) -> bool {
        let wanted = match self.right.last().and_then(|name| name.first()) {
            Some(b'R') => Some(FileType::Rel),
            Some(&letter @ (b'S' | b'P' | b'U')) => file_type(letter),
            _ => None,
        };
        self.left.iter().any(|name| entry.matches(name))
            && wanted.is_none_or(|_| wanted == entry.file_type())
    }
}
