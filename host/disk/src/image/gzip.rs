//! Files as they are stored: of a bounded size, and perhaps gzipped.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;

use super::{ImageError, blocks};

/// No image of a supported drive comes near this.
const SIZE_LIMIT: u64 = 64 << 20;
/// With the one method that is defined.
const SIGNATURE: &[u8] = b"\x1f\x8b\x08";

pub fn load(path: &Path) -> Result<Vec<u8>, ImageError> {
    let file = File::open(path)?;
    if file.metadata()?.len() > SIZE_LIMIT {
        return Err(ImageError::TooLarge);
    }
    let mut bytes = Vec::new();
    file.take(SIZE_LIMIT + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A file's content, which is borrowed unless the file is gzipped.
pub fn unpack(file: &[u8]) -> Result<Cow<'_, [u8]>, ImageError> {
    if file.len() as u64 > SIZE_LIMIT {
        return Err(ImageError::TooLarge);
    }
    if !file.starts_with(SIGNATURE) {
        return Ok(Cow::Borrowed(file));
    }
    // Measuring first keeps a small file from filling the memory.
    let content = || MultiGzDecoder::new(file).take(SIZE_LIMIT + 1);
    match std::io::copy(&mut content(), &mut std::io::sink()) {
        Ok(length) if length > SIZE_LIMIT => Err(ImageError::TooLarge),
        Ok(length) => {
            let mut bytes = Vec::with_capacity(length as usize);
            content().read_to_end(&mut bytes)?;
            Ok(Cow::Owned(bytes))
        }
        // A disk's first block may begin with anything.
        Err(_) if blocks::read(file).is_some() => Ok(Cow::Borrowed(file)),
        Err(error) => Err(ImageError::Gzip(error)),
    }
}

pub fn pack(content: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(content)?;
    encoder.finish()
}
