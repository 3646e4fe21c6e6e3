//! A PIO block, from `picoem-common`, on the bench's clock.
//!
//! That emulator departs from the chip. Its output latches, its stopped pins and
//! its stall flags are corrected here. A program that runs an instruction which it
//! gets wrong voids the run: see [`misrun`]. Two departures remain for programs to
//! avoid: `jmp x--` and `jmp y--` leave zero as it is instead of wrapping, and a
//! restart clears X and Y.

use halftrack_core::SYSTEM_HZ;
use picoem_common::PioBlock;

const CTRL: u32 = 0x000;
const FDEBUG: u32 = 0x008;
const TXF0: u32 = 0x010;
const RXF0: u32 = 0x020;
const SM0_CLKDIV: u32 = 0x0c8;
const SM0_SHIFTCTRL: u32 = 0x0d0;
const SM0_INSTR: u32 = 0x0d8;
const SM0_PINCTRL: u32 = 0x0dc;

const RX_STALL: u32 = 1;
const TX_STALL: u32 = 1 << 24;
const AUTOPUSH: u32 = 1 << 16;
const AUTOPULL: u32 = 1 << 17;

const JMP: u16 = 0;
const IN: u16 = 2;
const OUT: u16 = 3;
const PUSH_PULL: u16 = 4;
const MOV: u16 = 5;

/// What a block does to the pins, with a bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outputs {
    pub level: u32,
    pub enabled: u32,
}

/// Only state machine 0 is clocked correctly: the block is stepped at its rate,
/// instead of at the system clock's, which is most of the bench's speed.
pub struct Pio {
    block: PioBlock,
    divider: u32,
    cycle_us: f64,
    next_cycle_us: f64,
    outputs: Outputs,
    /// FDEBUG, which the emulator never sets.
    stalls: u32,
    /// A bit for each instruction slot that the emulator would get wrong.
    misrun_slots: u32,
    /// What the firmware has used that the emulator gets wrong.
    misused: Option<&'static str>,
}

impl Default for Pio {
    fn default() -> Self {
        let mut pio = Self {
            block: PioBlock::new(),
            divider: 0,
            cycle_us: 0.0,
            next_cycle_us: f64::INFINITY,
            outputs: Outputs::default(),
            stalls: 0,
            misrun_slots: 0,
            misused: None,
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
        match offset {
            SM0_CLKDIV => self.divider,
            FDEBUG => self.stalls,
            _ => self.block.read32(offset),
        }
    }

    pub fn write(&mut self, now_us: f64, offset: u32, value: u32) {
        if offset == SM0_CLKDIV {
            self.divider = value;
            let divider = if value >> 16 == 0 { 65536.0 } else { f64::from(value >> 8) / 256.0 };
            self.cycle_us = divider * 1e6 / f64::from(SYSTEM_HZ);
            return;
        }
        if offset == FDEBUG {
            self.stalls &= !value;
            return;
        }
        self.block.write32(offset, value, 0);
        if self.block.any_sm_enabled() && offset != TXF0 {
            self.vet();
        }
        if offset == CTRL {
            self.next_cycle_us =
                if self.block.any_sm_enabled() { now_us + self.cycle_us } else { f64::INFINITY };
        }
        // The chip's pins keep their state with every machine stopped. The
        // emulator shows them only while one runs, so the last is lent for a look.
        let running = self.block.sm[3].enabled();
        self.block.set_sm_enabled(3, !running);
        self.block.set_sm_enabled(3, true);
        self.outputs = Outputs { level: self.block.pad_out, enabled: self.block.pad_oe };
        self.block.set_sm_enabled(3, running);
    }

    /// Why the run is void, if the firmware has used what the emulator gets wrong.
    pub fn failure(&self) -> Option<String> {
        Some(format!("a PIO program used {}, which is not simulated faithfully", self.misused?))
    }

    fn vet(&mut self) {
        if self.block.sm_enabled_mask() != 1 {
            self.misused = Some("a state machine other than 0");
        }
        self.misrun_slots =
            (0..32).filter(|&slot| self.misrun_at(slot).is_some()).map(|slot| 1 << slot).sum();
    }

    fn misrun_at(&mut self, slot: u8) -> Option<&'static str> {
        let (shiftctrl, pinctrl) = (self.read(SM0_SHIFTCTRL), self.read(SM0_PINCTRL));
        misrun(self.block.instr_mem()[usize::from(slot)], shiftctrl, pinctrl)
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
        let (slot, stalled) = (self.block.sm[0].pc() & 31, self.block.sm[0].stall_cycles());
        if self.misrun_slots >> slot & 1 != 0 {
            self.misused = self.misused.or(self.misrun_at(slot));
        }
        self.block.step(gpio);
        if self.block.sm[0].stall_cycles() != stalled {
            self.stalls |= match self.block.instr_mem()[usize::from(slot)] {
                instruction if instruction >> 13 == IN => RX_STALL,
                instruction if instruction >> 13 == OUT => TX_STALL,
                instruction if instruction & 0xe080 == PUSH_PULL << 13 => RX_STALL,
                instruction if instruction >> 13 == PUSH_PULL => TX_STALL,
                _ => 0,
            };
        }
        self.outputs = Outputs { level: self.block.pad_out, enabled: self.block.pad_oe };
    }

    #[inline]
    pub fn outputs(&self) -> Outputs {
        self.outputs
    }

    /// The pins that it drives high.
    #[inline]
    pub fn high(&self) -> u32 {
        self.outputs.level & self.outputs.enabled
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

/// What the emulator would get wrong about an instruction, with these settings.
fn misrun(instruction: u16, shiftctrl: u32, pinctrl: u32) -> Option<&'static str> {
    let (autopush, autopull) = (shiftctrl & AUTOPUSH != 0, shiftctrl & AUTOPULL != 0);
    let out_pins = pinctrl >> 20 & 0x3f;
    Some(match (instruction >> 13, instruction >> 5 & 7, u32::from(instruction & 0x1f)) {
        // It keeps side-set apart, and lets it override every other write to the pin.
        _ if pinctrl >> 29 != 0 => "side-set",
        // It tests the FIFO instead of the shift count.
        (PUSH_PULL, flags, _) if flags & 2 != 0 => "`iffull` or `ifempty`",
        // The chip writes zeros to the remaining pins.
        (OUT, 0 | 4, bits @ 1..) if bits < out_pins => "an `out` narrower than its pins",
        // The chip refills the OSR as soon as it is empty, not at the next `out`.
        (JMP, 7, _) | (PUSH_PULL, 4.., _) if autopull => "`pull` or `!osre` with autopull",
        // The chip sets the shift count too.
        (MOV, 7, _) if autopull => "`mov osr` with autopull",
        (MOV | OUT, 6, _) if autopush => "a write to the ISR with autopush",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const SET_PINS_1: u32 = 0xe001;
    const SET_PINDIRS_3: u32 = 0xe083;

    const PULL: u32 = 0x80a0;
    const PUSH: u32 = 0x8020;
    const OUT_PINS_8: u32 = 0x6008;
    const IN_PINS_32: u32 = 0x4000;

    /// Repeats an instruction with these settings.
    fn running(instruction: u32, shiftctrl: u32, pinctrl: u32) -> Pio {
        let mut pio = Pio::default();
        let registers =
            [(0x48, instruction), (SM0_SHIFTCTRL, shiftctrl), (SM0_PINCTRL, pinctrl), (CTRL, 1)];
        for (offset, value) in registers {
            pio.write(0.0, offset, value);
        }
        for _ in 0..40 {
            pio.cycle(0);
        }
        pio
    }

    #[test]
    fn a_stall_on_a_fifo_is_flagged_until_cleared() {
        for (instruction, shiftctrl, flag) in [
            (PULL, 0, TX_STALL),
            (OUT_PINS_8, AUTOPULL, TX_STALL),
            (PUSH, 0, RX_STALL),
            (IN_PINS_32, AUTOPUSH, RX_STALL),
            (0x20a0, 0, 0), // wait 1 pin 0
        ] {
            let mut pio = running(instruction, shiftctrl, 0);
            assert_eq!(pio.read(FDEBUG), flag, "{instruction:#x}");
            pio.write(0.0, FDEBUG, flag);
            assert_eq!(pio.read(FDEBUG), 0);
        }
    }

    #[test]
    fn what_the_emulator_gets_wrong_voids_the_run() {
        assert_eq!(running(OUT_PINS_8, AUTOPULL, 8 << 20).failure(), None);
        for (instruction, shiftctrl, pinctrl, name) in [
            (SET_PINDIRS_3, 0, 2 << 29, "side-set"),
            (PUSH | 0x40, 0, 0, "iffull"),
            (OUT_PINS_8, 0, 9 << 20, "narrower"),
            (PULL, AUTOPULL, 0, "`pull`"),
            (0xa0e1, AUTOPULL, 0, "mov osr"),
            (0xa0c1, AUTOPUSH, 0, "ISR"),
        ] {
            let failure = running(instruction, shiftctrl, pinctrl).failure();
            assert!(failure.is_some_and(|failure| failure.contains(name)), "{name}");
        }
    }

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
