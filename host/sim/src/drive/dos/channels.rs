//! The built-in DOS's channels: commands and status on 15, buffers on the others.

use std::collections::VecDeque;

use super::GREETING;
use super::commands::{self, Effect};
use crate::drive::board::Board;

const COMMAND: u8 = 15;
const OPEN: u8 = 0xf0;
/// Commands are collected here, where M-E can run them as code.
const COMMAND_BUFFER: usize = 0x200;
const LONGEST_COMMAND: usize = 41;

const MESSAGES: [(u8, &str); 13] = [
    (0, " OK"),
    (26, "WRITE PROTECT ON"),
    (29, "DISK ID MISMATCH"),
    (30, "SYNTAX ERROR"),
    (31, "SYNTAX ERROR"),
    (32, "SYNTAX ERROR"),
    (34, "SYNTAX ERROR"),
    (62, " FILE NOT FOUND"),
    (66, "ILLEGAL TRACK OR SECTOR"),
    (70, "NO CHANNEL"),
    (73, GREETING),
    (74, "DRIVE NOT READY"),
    (25, "WRITE ERROR"),
];

/// A code, a track and a sector.
pub type Status = (u8, u8, u8);

/// A channel opened with `#`.
#[derive(Clone, Copy)]
pub struct Buffer {
    pub channel: u8,
    pub pointer: u8,
}

pub struct Channels {
    /// What channel 15 will say.
    reply: VecDeque<u8>,
    /// Bytes of the command or name being received.
    length: usize,
    /// The channel whose command or name is complete.
    pending: Option<u8>,
    /// The users of the pages from $0300. DOS keeps the fifth for the BAM.
    buffers: [Option<Buffer>; 4],
}

impl Default for Channels {
    fn default() -> Self {
        let mut channels =
            Self { reply: VecDeque::new(), length: 0, pending: None, buffers: [None; 4] };
        channels.report((73, 0, 0));
        channels
    }
}

impl Channels {
    /// Takes a byte from the bus.
    pub fn put(&mut self, board: &mut Board, secondary: u8, byte: u8, eoi: bool) {
        let channel = secondary & 15;
        if channel == COMMAND || secondary >= OPEN {
            board.ram[COMMAND_BUFFER + self.length.min(LONGEST_COMMAND)] = byte;
            self.length += 1;
            self.pending = eoi.then_some(channel);
        } else if let Some((page, buffer)) = self.buffer(channel) {
            board.ram[page + usize::from(buffer.pointer)] = byte;
            buffer.pointer = buffer.pointer.wrapping_add(1);
        }
    }

    /// The next byte for the bus, and whether it is the last.
    pub fn peek(&mut self, board: &Board, secondary: u8) -> Option<(u8, bool)> {
        if secondary & 15 == COMMAND {
            return Some((*self.reply.front()?, self.reply.len() == 1));
        }
        let (page, buffer) = self.buffer(secondary & 15)?;
        Some((board.ram[page + usize::from(buffer.pointer)], buffer.pointer == u8::MAX))
    }

    /// Moves on from the byte that `peek` gave.
    pub fn advance(&mut self, secondary: u8) {
        if secondary & 15 == COMMAND {
            self.reply.pop_front();
            if self.reply.is_empty() {
                self.report((0, 0, 0));
            }
        } else if let Some((_, buffer)) = self.buffer(secondary & 15) {
            buffer.pointer = buffer.pointer.wrapping_add(1);
        }
    }

    /// Closing channel 15 closes them all. Any close drops an unfinished command.
    pub fn close(&mut self, secondary: u8) {
        self.length = 0;
        for slot in &mut self.buffers {
            slot.take_if(|buffer| [buffer.channel, COMMAND].contains(&(secondary & 15)));
        }
    }

    /// A channel's buffer, with its address.
    pub fn buffer(&mut self, channel: u8) -> Option<(usize, &mut Buffer)> {
        let pages = (0x300..).step_by(0x100).zip(&mut self.buffers);
        pages
            .filter_map(|(page, slot)| Some((page, slot.as_mut()?)))
            .find(|(_, buffer)| buffer.channel == channel)
    }

    /// Runs the command, or opens the channel, that has been received.
    pub fn run_pending(&mut self, board: &mut Board) -> Option<Effect> {
        let channel = self.pending.take()?;
        let length = std::mem::take(&mut self.length);
        self.report((0, 0, 0));
        let text = board.ram[COMMAND_BUFFER..][..length.min(LONGEST_COMMAND + 1)].to_vec();
        // As in the ROM, a CR in either of the last two places ends the text.
        let end = (1..=2)
            .filter_map(|back| text.len().checked_sub(back))
            .find(|&at| at > 0 && text[at] == b'\r');
        let text = &text[..end.unwrap_or(text.len())];
        let outcome = match channel {
            _ if length > LONGEST_COMMAND + 1 || text.len() > LONGEST_COMMAND => Err((32, 0, 0)),
            COMMAND => commands::run(text, board, self),
            _ => self.open(channel, text),
        };
        Some(outcome.unwrap_or_else(|status| {
            self.report(status);
            Effect::PARSED
        }))
    }

    fn open(&mut self, channel: u8, name: &[u8]) -> Result<Effect, Status> {
        self.close(channel);
        if !name.starts_with(b"#") {
            return Err((62, 0, 0));
        }
        let free = self.buffers.iter_mut().rfind(|slot| slot.is_none()).ok_or((70, 0, 0))?;
        *free = Some(Buffer { channel, pointer: 1 });
        Ok(Effect::PARSED)
    }

    pub fn report(&mut self, (code, track, sector): Status) {
        let message = MESSAGES.iter().find(|row| row.0 == code).map_or("READ ERROR", |row| row.1);
        self.answer(format!("{code:02},{message},{track:02},{sector:02}").into_bytes());
    }

    /// Sets what channel 15 says next.
    pub fn answer(&mut self, bytes: Vec<u8>) {
        self.reply = bytes.into();
        self.reply.push_back(b'\r');
    }
}
