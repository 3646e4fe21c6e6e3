//! What DOS says on its error channel.

use std::fmt;

use halftrack_disk::petscii;

/// A message from the error channel, such as `23,READ ERROR,18,04`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DosStatus {
    /// The error number.
    pub code: u8,
    /// The drive's own words.
    pub message: String,
    /// The track concerned, or a count of files scratched.
    pub track: u8,
    /// The sector concerned.
    pub sector: u8,
}

impl DosStatus {
    /// Reads the channel's bytes, if they are a status.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let text = petscii::display(bytes.strip_suffix(b"\r").unwrap_or(bytes));
        let mut fields = text.split(',').map(str::trim);
        let code = fields.next()?.parse().ok()?;
        let message = fields.next()?.to_owned();
        let (track, sector) = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
        Some(Self { code, message, track, sector })
    }

    /// Whether something went wrong. 73 is the greeting after a reset.
    pub fn is_error(&self) -> bool {
        self.code >= 20 && self.code != 73
    }
}

impl fmt::Display for DosStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02},{},{:02},{:02}", self.code, self.message, self.track, self.sector)
    }
}
