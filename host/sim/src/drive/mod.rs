//! A 1541.

mod board;
mod circuit;
pub mod cpu;
mod dos;
mod head;
mod mechanics;
mod via;

use halftrack_disk::HalfTrack;
use halftrack_protocol::Lines;

use self::board::Board;
pub use self::board::ROM_BYTES;
use self::circuit::Circuit;
use self::cpu::Cpu;
use self::dos::Dos;
use self::head::Head;
use crate::Options;
use crate::surface::Surface;
use crate::wires::{Pull, View};

/// How long a jacket takes to pass the write-protect sensor.
const CHANGE_US: f64 = 300_000.0;

/// What someone watching the mechanism would know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DriveState {
    /// Whether the spindle turns.
    pub motor_on: bool,
    /// Whether the write gate is open.
    pub writing: bool,
    /// How often it has opened.
    pub writes: u32,
    /// Where the head is.
    pub head: HalfTrack,
    /// The innermost position that it has reached.
    pub deepest: HalfTrack,
    /// How often it has hit a stop.
    pub knocks: u32,
    /// How many half-steps were lost by coming too soon.
    pub lost_steps: u32,
}

pub struct Drive {
    cpu: Cpu,
    board: Board,
    /// Stands in for the ROM, when there is none.
    dos: Option<Dos>,
}

impl Drive {
    /// A drive that has just been switched on.
    pub fn new(
        rom: Option<Box<[u8; ROM_BYTES]>>,
        surface: Option<Surface>,
        options: &Options,
    ) -> Self {
        let dos = rom.is_none().then(Dos::default);
        let circuit = Circuit::new(Head::new(surface, options));
        let board = Board::new(rom.unwrap_or_else(dos::rom), circuit, options.unit);
        let mut drive = Self { cpu: Cpu::default(), board, dos };
        drive.reset();
        drive
    }

    fn reset(&mut self) {
        self.cpu.reset();
        self.board.reset();
        if let Some(dos) = &mut self.dos {
            dos.reset(&self.board);
        }
    }

    /// Runs one cycle.
    #[inline]
    pub fn cycle(&mut self, now_us: f64, view: View) -> Pull {
        let byte_ready = self.board.tick(now_us, view);
        if view.bus.contains(Lines::RESET) {
            self.reset();
        } else if !self.dos.as_mut().is_some_and(|dos| dos.cycle(&mut self.board, &mut self.cpu)) {
            self.cpu.cycle(&mut self.board, byte_ready);
        }
        self.board.pull()
    }

    /// Moves the head by hand, and forgets its history.
    pub fn place_head(&mut self, position: HalfTrack) {
        self.board.circuit.head.place(position);
    }

    /// Takes the diskette out, and puts this one in.
    pub fn insert(&mut self, surface: Option<Surface>) {
        self.board.circuit.head.surface = surface;
        self.board.circuit.head.refresh();
        self.board.changing_until_us = self.board.now_us + CHANGE_US;
    }

    pub fn cover_notch(&mut self) {
        if let Some(surface) = &mut self.board.circuit.head.surface {
            surface.protected = true;
        }
    }

    pub fn surface(&self) -> Option<&Surface> {
        self.board.circuit.head.surface.as_ref()
    }

    pub fn state(&self) -> DriveState {
        let circuit = &self.board.circuit;
        let stepper = &circuit.head.stepper;
        DriveState {
            motor_on: circuit.head.spindle.is_on(),
            writing: circuit.is_writing(),
            writes: circuit.writes,
            head: stepper.head,
            deepest: stepper.deepest,
            knocks: stepper.knocks,
            lost_steps: stepper.lost,
        }
    }
}
