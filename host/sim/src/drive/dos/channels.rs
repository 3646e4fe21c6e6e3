//! What the bus carries to and from the DOS interpreter, and the commands that
//! need the drive's memory or its processor.

use halftrack_disk::dos::{COMMAND_CHANNEL, Dos, LONGEST_COMMAND, Request};

use super::GREETING;
use super::controller::Controller;
use crate::drive::board::Board;
use crate::drive::cpu::Memory;

const OPEN: u8 = 0xf0;
/// Commands are collected here, where M-E can run them as code.
const COMMAND_BUFFER: usize = 0x200;
/// Where the data of an M-W is, in that buffer.
const MEMORY_DATA: u16 = 0x206;
/// What any command takes, apart from its work on the diskette.
const PARSING_US: f64 = 1_000.0;

/// What is left to do after a command.
pub enum Effect {
    /// Run the 6502 from this address.
    Execute(u16),
    Restart,
}

pub struct Channels {
    dos: Dos,
    controller: Controller,
    /// Bytes of the command or name being received.
    length: usize,
    /// The channel whose command or name is complete.
    pending: Option<u8>,
}

impl Default for Channels {
    fn default() -> Self {
        Self {
            dos: Dos::new(GREETING),
            controller: Controller::default(),
            length: 0,
            pending: None,
        }
    }
}

impl Channels {
    /// Takes a byte from the bus.
    pub fn put(&mut self, board: &mut Board, secondary: u8, byte: u8, eoi: bool) {
        let channel = secondary & 15;
        if channel == COMMAND_CHANNEL || secondary >= OPEN {
            board.ram[COMMAND_BUFFER + self.length.min(LONGEST_COMMAND)] = byte;
            self.length += 1;
            self.pending = eoi.then_some(channel);
        } else {
            self.dos.put(&mut self.controller.on(board), channel, byte, eoi);
        }
    }

    /// The next byte for the bus, and whether it is the last.
    pub fn peek(&mut self, board: &mut Board, secondary: u8) -> Option<(u8, bool)> {
        self.dos.peek(&mut self.controller.on(board), secondary & 15)
    }

    /// Moves on from the byte that `peek` gave.
    pub fn advance(&mut self, secondary: u8) {
        self.dos.advance(secondary & 15);
    }

    /// Any close drops an unfinished command.
    pub fn close(&mut self, board: &mut Board, secondary: u8) {
        self.length = 0;
        self.dos.close(&mut self.controller.on(board), secondary & 15);
    }

    /// Whether there is time for [`take_busy_us`](Self::take_busy_us) to give.
    pub fn is_busy(&self) -> bool {
        self.controller.busy_us > 0.0
    }

    /// The time that work has taken since the last call, in microseconds.
    pub fn take_busy_us(&mut self) -> f64 {
        std::mem::take(&mut self.controller.busy_us)
    }

    /// Runs the command, or opens the channel, that has been received.
    pub fn run_pending(&mut self, board: &mut Board) -> Option<Effect> {
        let channel = self.pending.take()?;
        let length = std::mem::take(&mut self.length);
        let mut text = board.ram[COMMAND_BUFFER..][..length.min(LONGEST_COMMAND + 1)].to_vec();
        // The buffer has lost the rest, which still makes the command too long.
        text.resize(length.min(2 * LONGEST_COMMAND), 0);
        self.controller.forget();
        let request = self.dos.open(&mut self.controller.on(board), channel, &text);
        match request {
            None => {}
            Some(Request::Read(address, count)) => {
                self.dos.answer((0..count).map(|offset| board.read(address + offset)).collect());
            }
            Some(Request::Write(address, count)) => {
                for offset in 0..u16::from(count) {
                    let byte = board.read(MEMORY_DATA + offset);
                    board.write(address.wrapping_add(offset), byte);
                }
            }
            Some(Request::Execute(address)) => {
                // The code may write to the diskette.
                self.controller.forget();
                return Some(Effect::Execute(address));
            }
            Some(Request::Restart) => return Some(Effect::Restart),
        }
        self.controller.busy_us += PARSING_US;
        None
    }
}
