//! Why a port cannot be opened.

use std::io;

/// Why a port cannot be opened. Each case carries the port's name.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PortError {
    /// It does not exist, or has just been unplugged.
    #[error("{0} is not there")]
    Absent(String),
    /// This user may not open it.
    #[error("no permission to open {0}")]
    Denied(String),
    /// Another program has it.
    #[error("{0} is in use by another program")]
    Busy(String),
    /// It belongs to a device that is no bridge.
    #[error("{0} belongs to a device that is not a Halftrack bridge")]
    Foreign(String),
    /// The system gave another reason.
    #[error("cannot open {0}")]
    Failed(String, #[source] io::Error),
}
