//! Direct access: `#` buffers, the B commands, U1 and U2.

use super::channels::Channel;
use super::{BUFFERS, Dos, Machine, Report, Request, Result, modify, names};
use crate::Status;
use crate::fs::{FsError, Location, Volume};

/// The address of buffer 0. The others follow.
const FIRST_BUFFER: u16 = 0x300;

/// A channel opened with `#`.
#[derive(Clone, Copy, Debug)]
pub struct Buffer {
    pub number: usize,
    pub pointer: u8,
    /// The byte that is sent with EOI.
    pub last: u8,
}

impl Dos {
    /// `#` takes the highest free buffer, and `#2` that one.
    pub(super) fn open_buffer(&self, name: &[u8]) -> Result<Channel> {
        let is_free = |&number: &usize| {
            let holds =
                |open: &Channel| matches!(open, Channel::Buffer(buffer) if buffer.number == number);
            number < BUFFERS && !self.channels.iter().flatten().any(holds)
        };
        let number = match name {
            [_] => (0..BUFFERS).rfind(is_free),
            _ => Some(usize::from(numbers(&name[1..])[0])).filter(is_free),
        };
        Ok(Channel::Buffer(Buffer {
            number: number.ok_or(Report::new(70))?,
            pointer: 1,
            last: 0xff,
        }))
    }

    pub(super) fn block_command(
        &mut self,
        machine: &mut impl Machine,
        text: &[u8],
    ) -> Result<Option<Request>> {
        let action = text.iter().skip_while(|&&byte| byte != b'-').nth(1);
        let [first, second, third, _] = parameters(text);
        match action {
            Some(b'A') => {
                check_drive(first)?;
                let at = Location::new(second, third);
                if let Some(next) = modify(machine, |volume| allocate(volume, at))? {
                    return Err(Report::at(65, next));
                }
            }
            Some(b'F') => {
                check_drive(first)?;
                modify(machine, |volume| {
                    volume.set_allocated(Location::new(second, third), false)
                })?;
            }
            Some(b'P') => self.buffer(first)?.pointer = second,
            // These two keep a length in byte 0.
            Some(b'R') => {
                self.read_block(machine, text)?;
                let buffer = self.buffer(first)?;
                (buffer.pointer, buffer.last) = (1, machine.buffer(buffer.number)[0]);
            }
            Some(b'W') => {
                let buffer = self.buffer(first)?;
                machine.buffer(buffer.number)[0] = buffer.pointer.max(2) - 1;
                buffer.pointer = 1;
                self.write_block(machine, text)?;
            }
            Some(b'E') => {
                self.read_block(machine, text)?;
                return Ok(Some(Request::Execute(
                    FIRST_BUFFER + 0x100 * self.buffer(first)?.number as u16,
                )));
            }
            _ => return Err(Report::new(31)),
        }
        Ok(None)
    }

    /// Whatever can be recovered of a bad block is in the buffer too.
    pub(super) fn read_block(&mut self, machine: &mut impl Machine, text: &[u8]) -> Result<()> {
        let (buffer, at) = self.transfer(text)?;
        let sector = machine.run(|volume| volume.fetched(existing(volume, at)?).cloned())?;
        *machine.buffer(buffer.number) = sector.data;
        (buffer.pointer, buffer.last) = (0, 0xff);
        match sector.status {
            Status::Bad(error) => Err(FsError::Unreadable(at, error).into()),
            _ => Ok(()),
        }
    }

    pub(super) fn write_block(&mut self, machine: &mut impl Machine, text: &[u8]) -> Result<()> {
        let (buffer, at) = self.transfer(text)?;
        let data = *machine.buffer(buffer.number);
        modify(machine, |volume| volume.write_block(existing(volume, at)?, &data))
    }

    /// From a channel, a drive, a track and a sector.
    fn transfer(&mut self, text: &[u8]) -> Result<(&mut Buffer, Location)> {
        let [channel, drive, track, sector] = parameters(text);
        let buffer = self.buffer(channel)?;
        check_drive(drive).map(|()| (buffer, Location::new(track, sector)))
    }

    fn buffer(&mut self, channel: u8) -> Result<&mut Buffer> {
        match self.channels.get_mut(usize::from(channel)) {
            Some(Some(Channel::Buffer(buffer))) if channel >= 2 => Ok(buffer),
            _ => Err(Report::new(70)),
        }
    }
}

fn check_drive(drive: u8) -> Result<()> {
    if drive & 1 == 0 { Ok(()) } else { Err(Report::new(74)) }
}

fn existing(volume: &Volume, at: Location) -> std::result::Result<Location, FsError> {
    volume.sector(at).map(|_| at).ok_or(FsError::NoSuchBlock(at))
}

/// Allocates a block. If it is in use, gives the next free one, or track 0.
fn allocate(volume: &mut Volume, at: Location) -> std::result::Result<Option<Location>, FsError> {
    if volume.set_allocated(at, true)? {
        return Ok(None);
    }
    let bam = volume.bam()?;
    let next =
        volume.geometry().locations().find(|&other| other > at && bam.is_free(other) == Some(true));
    Ok(Some(next.unwrap_or(Location::new(0, 0))))
}

/// They follow the colon, or else the third character.
fn parameters(text: &[u8]) -> [u8; 4] {
    numbers(names::at_colon(text).map_or(text.get(3..).unwrap_or_default(), |parts| parts.1))
}

/// Decimal numbers, modulo 256. Those that are missing are 0.
fn numbers(text: &[u8]) -> [u8; 4] {
    let mut parts = text.split(|byte| !byte.is_ascii_digit()).filter(|part| !part.is_empty());
    let digit = |number: u8, digit: &u8| number.wrapping_mul(10).wrapping_add(digit & 15);
    std::array::from_fn(|_| parts.next().unwrap_or_default().iter().fold(0, digit))
}
