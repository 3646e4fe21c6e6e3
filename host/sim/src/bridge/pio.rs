//! A PIO block, from `picoem-common`, on the bench's clock.
//!
//! That emulator departs from the chip in ways that matter on an open-collector
//! bus. Two are corrected here, each with a test. The firmware avoids the rest:
//! it uses no side-set, no conditional push or pull, and no `jmp x--` whose
//! register is used again after zero. The input synchroniser's 16 ns are ignored.

use halftrack_core::SYSTEM_HZ;
use picoem_common::PioBlock;

const CTRL: u32 = 0x000;
const TXF0: u32 = 0x010;
const RXF0: u32 = 0x020;
const SM0_CLKDIV: u32 = 0x0c8;
const SM0_INSTR: u32 = 0x0d8;
const SM0_PINCTRL: u32 = 0x0dc;

/// Only state machine 0 is clocked correctly: the block is stepped at its rate,
/// instead of at the system clock's, which is most of the bench's speed.
pub struct Pio {
    block: PioBlock,
    divider: u32,
    cycle_us: f64,
    next_cycle_us: f64,
    high: u32,
}

impl Default for Pio {
    fn default() -> Self {
        let mut pio = Self {
            block: PioBlock::new(),
            divider: 0,
            cycle_us: 0.0,
            next_cycle_us: f64::INFINITY,
            high: 0,
        };
        // The chip's output latches reset to 0, and the emulator's to 1.
        let pinctrl = pio.read(SM0_PINCTRL);
        pio.write(0.0, SM0_PINCTRL, 32 << 20);
        pio.write(0.0, SM0_INSTR, 0xa003); // mov pins, null
        pio.write(0.0, SM0_PINCTRL, pinctrl);
        pio.write(0.0, SM0_CLKDIV, 1 << 16);
        pio
    }
}

impl Pio {
    pub fn read(&mut self, offset: u32) -> u32 {
        if offset == SM0_CLKDIV { self.divider } else { self.block.read32(offset) }
    }

    pub fn write(&mut self, now_us: f64, offset: u32, value: u32) {
        if offset == SM0_CLKDIV {
            self.divider = value;
            let divider = if value >> 16 == 0 { 65536.0 } else { f64::from(value >> 8) / 256.0 };
            self.cycle_us = divider * 1e6 / f64::from(SYSTEM_HZ);
            return;
        }
        self.block.write32(offset, value, 0);
        if offset == CTRL {
            self.next_cycle_us =
                if self.block.any_sm_enabled() { now_us + self.cycle_us } else { f64::INFINITY };
        }
        // The chip's pins keep their state with every machine stopped. The
        // emulator shows them only while one runs, so the last is lent for a look.
        let running = self.block.sm[3].enabled();
        self.block.set_sm_enabled(3, !running);
        self.block.set_sm_enabled(3, true);
        self.high = self.block.pad_out & self.block.pad_oe;
        self.block.set_sm_enabled(3, running);
    }

    /// When its next cycle is due.
    #[inline]
    pub fn next_cycle_us(&self) -> f64 {
        self.next_cycle_us
    }

    /// Runs that cycle.
    #[inline]
    pub fn cycle(&mut self, gpio: u32) {
        self.next_cycle_us += self.cycle_us;
        self.block.step(gpio);
        self.high = self.block.pad_out & self.block.pad_oe;
    }

    /// The pins that it drives high.
    #[inline]
    pub fn high(&self) -> u32 {
        self.high
    }

    /// Gives state machine 0 a word if it has room, as DMA does.
    #[inline]
    pub fn give(&mut self, word: u32) -> bool {
        let room = self.block.tx_dreq(0);
        if room {
            self.block.write32(TXF0, word, 0);
        }
        room
    }

    /// Takes a word from state machine 0, as DMA does.
    #[inline]
    pub fn take(&mut self) -> Option<u32> {
        self.block.rx_dreq(0).then(|| self.block.read32(RXF0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SET_PINS_1: u32 = 0xe001;
    const SET_PINDIRS_3: u32 = 0xe083;

    #[test]
    fn output_latches_start_low() {
        let mut pio = Pio::default();
        pio.write(0.0, SM0_INSTR, SET_PINDIRS_3);
        assert_eq!(pio.high(), 0);
    }

    #[test]
    fn pins_keep_their_state_when_the_last_machine_stops() {
        let mut pio = Pio::default();
        pio.write(0.0, CTRL, 1);
        pio.write(0.0, SM0_INSTR, SET_PINDIRS_3);
        pio.write(0.0, SM0_INSTR, SET_PINS_1);
        pio.write(0.0, CTRL, 0);
        assert_eq!(pio.high(), 1);
    }
}
