//! DOS on a volume in memory.

use super::{BUFFERS, COMMAND_CHANNEL, Dos, Machine, Report, Request};
use crate::fs::{FsError, Volume};
use crate::{Block, DiskId, DosError, Status};

const GREETING: &str = "HALFTRACK DOS";

/// A command that works on a drive's memory or runs code there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("M-R, M-W, M-E, B-E and U3 to U8 need a drive's processor, and an image has none")]
pub struct NeedsProcessor;

/// A drive with a volume in it, and no processor.
#[derive(Debug)]
pub struct ImageDrive {
    dos: Dos,
    memory: Memory,
}

#[derive(Debug)]
struct Memory {
    volume: Volume,
    buffers: [Block; BUFFERS],
}

impl ImageDrive {
    /// As after a reset.
    pub fn new(volume: Volume) -> Self {
        Self { dos: Dos::new(GREETING), memory: Memory { volume, buffers: [[0; 256]; BUFFERS] } }
    }

    /// The disk as it is now.
    pub fn volume(&self) -> &Volume {
        &self.memory.volume
    }

    /// Takes the disk out.
    pub fn into_volume(self) -> Volume {
        self.memory.volume
    }

    /// Reads the status, which clears it.
    pub fn status(&mut self) -> Report {
        let status = self.dos.status;
        self.dos.report(Report::OK);
        status
    }

    /// Runs a command, and reads the status. One that fails has changed nothing.
    pub fn command(&mut self, text: &[u8]) -> Result<Report, NeedsProcessor> {
        match self.dos.command(&mut self.memory, text) {
            None => {}
            Some(Request::Restart) => self.dos = Dos::new(GREETING),
            Some(_) => return Err(NeedsProcessor),
        }
        Ok(self.status())
    }

    /// Opens one of channels 0 to 14, and reads the status.
    pub fn open(&mut self, channel: u8, name: &[u8]) -> Report {
        if channel >= COMMAND_CHANNEL {
            return Report::new(70);
        }
        self.dos.open(&mut self.memory, channel, name);
        self.status()
    }

    /// Sends bytes, the last with EOI.
    pub fn write(&mut self, channel: u8, bytes: &[u8]) {
        for (index, &byte) in bytes.iter().enumerate() {
            self.dos.put(&mut self.memory, channel, byte, index + 1 == bytes.len());
        }
    }

    /// Takes bytes up to EOI.
    pub fn read(&mut self, channel: u8) -> Vec<u8> {
        let mut bytes = Vec::new();
        while let Some((byte, last)) = self.dos.peek(&mut self.memory, channel) {
            self.dos.advance(channel);
            bytes.push(byte);
            if last {
                break;
            }
        }
        bytes
    }

    /// Closes a channel.
    pub fn close(&mut self, channel: u8) {
        self.dos.close(&mut self.memory, channel);
    }
}

impl Machine for Memory {
    fn run<T>(
        &mut self,
        work: impl FnMut(&mut Volume) -> Result<T, FsError>,
    ) -> Result<T, FsError> {
        self.volume.atomic(|volume| {
            let (value, changes) = volume.transaction(work)?;
            let refusal = changes.iter().find_map(|change| match change.old.status {
                Status::Bad(error) if error.prevents_writing() => {
                    Some(FsError::Unwritable(change.at, error))
                }
                _ => None,
            });
            refusal.map_or(Ok(value), Err)
        })
    }

    fn initialise(&mut self) -> Result<(), FsError> {
        self.volume.bam().map(drop)
    }

    fn format(&mut self, name: &[u8], id: DiskId) -> Result<(), FsError> {
        self.volume.format(name, Some(id))
    }

    fn buffer(&mut self, number: usize) -> &mut Block {
        &mut self.buffers[number]
    }
}

impl DosError {
    /// Whether a drive cannot write a sector that has it, for want of its header.
    pub fn prevents_writing(self) -> bool {
        matches!(
            self,
            Self::NoHeader
                | Self::NoSync
                | Self::HeaderChecksum
                | Self::IdMismatch
                | Self::NotReady
        )
    }
}
