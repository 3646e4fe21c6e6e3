//! Why a bench cannot be built.

use std::io;
use std::path::PathBuf;

use halftrack_disk::ImageError;

/// Why a bench cannot be built.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BenchError {
    /// An option is unknown or has a bad value.
    #[error("bench option `{option}`: expected {expected}")]
    Option {
        /// As it was given.
        option: String,
        /// What would do.
        expected: &'static str,
    },
    /// The diskette's image cannot be loaded.
    #[error("cannot load {}", path.display())]
    Image {
        /// The file.
        path: PathBuf,
        /// Why.
        source: ImageError,
    },
    /// The ROM or the firmware cannot be loaded.
    #[error("cannot load {}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// Why.
        source: io::Error,
    },
}
