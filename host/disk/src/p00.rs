//! PC64's container for one file. The first letter of its extension gives the
//! file's type: `.p00`, `.s00`, `.u00`, `.r00` or `.d00`.
//!
//! ```text
//! $00: "C64File", 0    $08: name, padded with zeros    $19: record length    $1A: data
//! ```

const SIGNATURE: &[u8] = b"C64File\0";
const NAME_LENGTH: usize = 16;
const HEADER: usize = 26;

/// A file with its Commodore name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct P00<'a> {
    /// In PETSCII, without padding.
    pub name: &'a [u8],
    /// For a relative file, and otherwise 0.
    pub record_length: u8,
    /// The file's bytes.
    pub data: &'a [u8],
}

/// A container that ends within its header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the P00 container is truncated: its header needs {HEADER} bytes, and the file has {0}")]
pub struct TruncatedP00(usize);

impl<'a> P00<'a> {
    /// Opens a container, or gives none if the file is something else.
    pub fn parse(file: &'a [u8]) -> Result<Option<Self>, TruncatedP00> {
        if !file.starts_with(SIGNATURE) {
            return Ok(None);
        }
        let (header, data) = file.split_at_checked(HEADER).ok_or(TruncatedP00(file.len()))?;
        let mut name = &header[SIGNATURE.len()..][..NAME_LENGTH];
        // Some tools pad as DOS does.
        while let [rest @ .., 0 | 0xa0] = name {
            name = rest;
        }
        Ok(Some(Self { name, record_length: header[HEADER - 1], data }))
    }

    /// The container's bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut file = [SIGNATURE, &self.name[..self.name.len().min(NAME_LENGTH)]].concat();
        file.resize(HEADER - 1, 0);
        file.push(self.record_length);
        file.extend(self.data);
        file
    }
}
