//! The 1541's circuit board, apart from the CPU: memory map, VIAs, bus drivers.

use halftrack_protocol::Lines;

use super::circuit::Circuit;
use super::cpu::Memory;
use super::via::Via;
use crate::wires::{Pull, View};

pub const ROM_BYTES: usize = 0x4000;
pub const BUS_VIA: u16 = 0x1800;
pub const DISK_VIA: u16 = 0x1c00;

/// The first VIA's port B. A 1, in or out, is a low line.
pub const DATA_OUT: u8 = 0x02;
pub const CLK_OUT: u8 = 0x08;
pub const ATN_ACK: u8 = 0x10;

pub struct Board {
    pub ram: [u8; 0x800],
    rom: Box<[u8; ROM_BYTES]>,
    bus_via: Via,
    disk_via: Via,
    pub circuit: Circuit,
    /// The device number that the jumpers select.
    pub unit: u8,
    pub now_us: f64,
    pub view: View,
    /// Until then a jacket is passing the write-protect sensor.
    pub changing_until_us: f64,
}

impl Board {
    pub fn new(rom: Box<[u8; ROM_BYTES]>, circuit: Circuit, unit: u8) -> Self {
        Self {
            ram: [0; 0x800],
            rom,
            bus_via: Via::default(),
            disk_via: Via::default(),
            circuit,
            unit,
            now_us: 0.0,
            changing_until_us: 0.0,
            view: View { bus: Lines::empty(), parallel: 0xff },
        }
    }

    /// Every port pin floats high, so the motor runs and the bus is pulled.
    pub fn reset(&mut self) {
        self.bus_via.reset();
        self.disk_via.reset();
        self.circuit.control(self.now_us, &self.disk_via);
    }

    /// Runs the chips for one cycle. Says whether BYTE READY fired.
    #[inline]
    pub fn tick(&mut self, now_us: f64, view: View) -> bool {
        self.now_us = now_us;
        self.view = view;
        self.bus_via.tick();
        self.disk_via.tick();
        self.bus_via.set_ca1(view.bus.contains(Lines::ATN), view.parallel);
        self.circuit.run(now_us, &mut self.disk_via)
    }

    /// What the drive does to the cables.
    #[inline]
    pub fn pull(&self) -> Pull {
        let port = self.bus_via.port_b();
        let atn_gate = (port & ATN_ACK != 0) != self.view.bus.contains(Lines::ATN);
        let mut bus = Lines::empty();
        bus.set(Lines::DATA, port & DATA_OUT != 0 || atn_gate);
        bus.set(Lines::CLK, port & CLK_OUT != 0);
        Pull { bus, driven: self.bus_via.direction_a(), low: !self.bus_via.port_a() }
    }

    fn bus_inputs(&self) -> u8 {
        let low = |line: Lines| u8::from(self.view.bus.contains(line));
        low(Lines::DATA)
            | low(Lines::CLK) << 2
            | (self.unit & 3) << 5
            | low(Lines::ATN) << 7
            | DATA_OUT
            | CLK_OUT
            | ATN_ACK
    }

    fn disk_inputs(&self) -> u8 {
        // With no diskette the light gets through, as it does through a notch.
        let protected = self.circuit.head.surface.as_ref().is_some_and(|surface| surface.protected);
        let protected = protected != (self.now_us < self.changing_until_us);
        0x6f | u8::from(!protected) << 4 | u8::from(!self.circuit.in_sync()) << 7
    }
}

impl Memory for Board {
    #[inline]
    fn read(&mut self, address: u16) -> u8 {
        if address >= 0x8000 {
            return self.rom[usize::from(address) % ROM_BYTES];
        }
        match address & 0x1fff {
            mirrored @ ..0x800 => self.ram[usize::from(mirrored)],
            // Nothing answers, so the bus keeps the byte before: this address's high one.
            0x800..BUS_VIA => (address >> 8) as u8,
            BUS_VIA..DISK_VIA => self.bus_via.read(address, self.view.parallel, self.bus_inputs()),
            _ => self.disk_via.read(address, self.circuit.byte(), self.disk_inputs()),
        }
    }

    #[inline]
    fn write(&mut self, address: u16, value: u8) {
        match address & 0x9fff {
            mirrored @ ..0x800 => self.ram[usize::from(mirrored)] = value,
            BUS_VIA..DISK_VIA => self.bus_via.write(address, value),
            DISK_VIA..0x2000 => {
                self.disk_via.write(address, value);
                self.circuit.control(self.now_us, &self.disk_via);
            }
            _ => {}
        }
    }

    #[inline]
    fn irq(&self) -> bool {
        self.bus_via.irq() || self.disk_via.irq()
    }
}
