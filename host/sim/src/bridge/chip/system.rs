//! The blocks that the firmware sets up once: resets, clocks and the flash's serial port.
//!
//! Clocks are ready at once, and the system clock is taken to be 125 MHz throughout.

use std::collections::{HashMap, VecDeque};

use rp2040_emu::bus::clocks::{ClocksRegs, RoscRegs, XoscRegs};
use rp2040_emu::bus::resets::Resets;

use super::register::Write;

const XIP_CTRL: u32 = 0x1400_0000;
const SSI: u32 = 0x1800_0000;
const CLOCKS: u32 = 0x4000_8000;
const RESETS: u32 = 0x4000_c000;
const PSM: u32 = 0x4001_0000;
const PADS_QSPI: u32 = 0x4002_0000;
const XOSC: u32 = 0x4002_4000;
const PLL_SYS: u32 = 0x4002_8000;
const PLL_USB: u32 = 0x4002_c000;
const ROSC: u32 = 0x4006_0000;
const VREG: u32 = 0x4006_4000;

const PLL_LOCK: u32 = 1 << 31;
const SSI_ENABLE: u32 = 0x08;
const SSI_STATUS: u32 = 0x28;
const SSI_DATA: u32 = 0x60;
const SSI_READY_TO_SEND: u32 = 0b0110;
const SSI_RECEIVED: u32 = 0b1000;

const READ_UNIQUE_ID: u32 = 0x4b;
/// Four dummy bytes, then the ID.
const UNIQUE_ID: [u8; 12] = [0, 0, 0, 0, 0xe6, 0x60, 0x15, 0x41, 0x0b, 0xe9, 0xc4, 0x01];
/// The answer to anything else. As a status byte it says "idle, in quad mode".
const FLASH_STATUS: u8 = 0x02;

pub struct System {
    resets: Resets,
    clocks: ClocksRegs,
    xosc: XoscRegs,
    rosc: RoscRegs,
    /// Registers that only keep what is written.
    plain: HashMap<u32, u32>,
    from_flash: VecDeque<u8>,
}

impl System {
    pub fn new() -> Self {
        Self {
            resets: Resets::new(),
            clocks: ClocksRegs::new(),
            xosc: XoscRegs::new(),
            rosc: RoscRegs::new(),
            plain: HashMap::new(),
            from_flash: VecDeque::new(),
        }
    }

    /// Whether the block with this bit in RESETS has been let out of reset.
    #[inline]
    pub fn runs(&self, bit: u8) -> bool {
        !self.resets.is_held(bit)
    }

    pub fn read(&mut self, block: u32, offset: u32) -> Option<u32> {
        let stored = self.plain.get(&(block | offset)).copied().unwrap_or(0);
        Some(match (block, offset) {
            (RESETS, _) => self.resets.read32(offset),
            (CLOCKS, _) => self.clocks.read32(offset),
            (XOSC, _) => self.xosc.read32(offset),
            (ROSC, _) => self.rosc.read32(offset),
            (PLL_SYS | PLL_USB, 0) => stored | PLL_LOCK,
            (SSI, SSI_STATUS) if self.from_flash.is_empty() => SSI_READY_TO_SEND,
            (SSI, SSI_STATUS) => SSI_READY_TO_SEND | SSI_RECEIVED,
            (SSI, SSI_DATA) => self.from_flash.pop_front().unwrap_or(0).into(),
            _ if is_plain(block) => stored,
            _ => return None,
        })
    }

    pub fn write(&mut self, block: u32, offset: u32, write: Write) -> Option<()> {
        let Write { value, alias } = write;
        match (block, offset) {
            (RESETS, _) => self.resets.write32(offset, value, alias),
            (CLOCKS, _) => _ = self.clocks.write32(offset, value, alias),
            (XOSC, _) => self.xosc.write32(offset, value, alias),
            (ROSC, _) => self.rosc.write32(offset, value, alias),
            (SSI, SSI_ENABLE) => self.from_flash.clear(),
            (SSI, SSI_DATA) if value & 0xff == READ_UNIQUE_ID => self.from_flash = UNIQUE_ID.into(),
            (SSI, SSI_DATA) => self.from_flash = [FLASH_STATUS; 2].into(),
            _ if is_plain(block) => write.apply(self.plain.entry(block | offset).or_default()),
            _ => return None,
        }
        Some(())
    }
}

fn is_plain(block: u32) -> bool {
    matches!(block, XIP_CTRL | SSI | PSM | PADS_QSPI | PLL_SYS | PLL_USB | VREG)
}
