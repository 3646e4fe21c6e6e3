//! The commands that the built-in DOS knows. Any other gives error 31.

use halftrack_disk::{Address, DiskId, SectorDisk, TrackNo};

use super::channels::{Channels, Status};
use super::controller;
use crate::drive::board::Board;
use crate::drive::cpu::Memory;
use crate::surface::Surface;

/// What is left to do after a command.
pub enum Effect {
    /// Stay off the bus for this long, in microseconds.
    Busy(f64),
    /// Run the 6502 from this address.
    Execute(u16),
    Restart,
}

impl Effect {
    /// For a command that does not touch the diskette.
    pub const PARSED: Self = Self::Busy(1_000.0);
}

const FORMAT_US: f64 = 80e6;
const SYNTAX: Status = (30, 0, 0);

pub fn run(text: &[u8], board: &mut Board, channels: &mut Channels) -> Result<Effect, Status> {
    match *text {
        [b'M', b'-', action, low, high, ref rest @ ..] => {
            memory(action, u16::from_le_bytes([low, high]), rest, board, channels)
        }
        [b'I', ..] => {
            channels.close(15);
            Ok(Effect::Busy(controller::initialise_disk(board, channels)))
        }
        [b'U', b'1' | b'A', ref rest @ ..] => {
            let [channel, _drive, track, sector] = numbers(rest)?;
            channels.buffer(channel).ok_or((70, 0, 0))?;
            let address =
                Address::new(track, sector).filter(|_| track <= TrackNo::LAST_STANDARD.get());
            let (sector, us) =
                controller::read(board, address.ok_or((66, track, sector))?, channels);
            if let Some((page, buffer)) = channels.buffer(channel) {
                board.ram[page..][..256].copy_from_slice(&sector);
                buffer.pointer = 0;
            }
            Ok(Effect::Busy(us))
        }
        [b'B', b'-', b'P', ref rest @ ..] => {
            let [channel, pointer] = numbers(rest)?;
            channels.buffer(channel).ok_or((70, 0, 0))?.1.pointer = pointer;
            Ok(Effect::PARSED)
        }
        [b'U', b'I' | b'9', b'+' | b'-'] => Ok(Effect::PARSED),
        [b'U', b'I' | b'9', ..] => Err((73, 0, 0)),
        [b'U', b'J' | b':', ..] => Ok(Effect::Restart),
        [b'N', ..] => format(text, board),
        _ => Err((31, 0, 0)),
    }
}

fn memory(
    action: u8,
    address: u16,
    rest: &[u8],
    board: &mut Board,
    channels: &mut Channels,
) -> Result<Effect, Status> {
    match action {
        b'R' => {
            let count = rest.first().map_or(1, |&count| u16::from(count.wrapping_sub(1)) + 1);
            let count = count.min(0x100 - (address & 0xff));
            channels.answer((0..count).map(|offset| board.read(address + offset)).collect());
        }
        b'W' => {
            // The count decides, so the data may end in what looked like a terminator.
            let count = board.ram[0x205].max(1);
            for offset in 0..u16::from(count) {
                let byte = board.read(0x206 + offset);
                board.write(address.wrapping_add(offset), byte);
            }
        }
        b'E' => return Ok(Effect::Execute(address)),
        _ => return Err((31, 0, 0)),
    }
    Ok(Effect::PARSED)
}

/// `N:NAME,ID`. The short form, without an ID, is not built in.
fn format(text: &[u8], board: &mut Board) -> Result<Effect, Status> {
    let name = text.splitn(2, |&byte| byte == b':').nth(1).ok_or((34, 0, 0))?;
    let [name, &[id1, id2, ..]] = name.splitn(2, |&byte| byte == b',').collect::<Vec<_>>()[..]
    else {
        return Err((31, 0, 0));
    };
    let head = &mut board.circuit.head;
    match head.surface.as_mut() {
        None => return Err((21, 0, 0)),
        Some(surface) if surface.protected => return Err((26, 0, 0)),
        Some(surface) => {
            let mut disk = surface.to_disk();
            for (position, track) in
                SectorDisk::formatted(name, DiskId([id1, id2])).encode().tracks()
            {
                disk.insert(position, track.clone());
            }
            *surface = Surface::new(&disk, false);
        }
    }
    head.refresh();
    controller::note_disk_change(board);
    Ok(Effect::Busy(FORMAT_US))
}

/// Decimal parameters, as block commands take them.
fn numbers<const N: usize>(text: &[u8]) -> Result<[u8; N], Status> {
    let text = str::from_utf8(text).map_err(|_| SYNTAX)?;
    let parts = text.split([':', ' ', ',']).filter(|part| !part.is_empty());
    let numbers: Vec<u8> =
        parts.map(|part| part.parse().map_err(|_| SYNTAX)).collect::<Result<_, _>>()?;
    numbers.try_into().map_err(|_| SYNTAX)
}
