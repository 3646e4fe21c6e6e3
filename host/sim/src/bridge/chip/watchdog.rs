//! The watchdog (RP2040 Datasheet, section 4.7).

use super::CYCLES_PER_US;
use super::register::Write;

const CTRL: u32 = 0x00;
const LOAD: u32 = 0x04;
const TICK: u32 = 0x2c;

const ENABLE: u32 = 1 << 30;
const TRIGGER: u32 = 1 << 31;

#[derive(Default)]
pub struct Watchdog {
    control: u32,
    tick: u32,
    period_cycles: u64,
    /// The cycle at which it was last fed or switched.
    since: u64,
}

impl Watchdog {
    /// The cycle at which it restarts the chip.
    #[inline]
    pub fn deadline(&self) -> u64 {
        match self.control {
            control if control & TRIGGER != 0 => self.since,
            control if control & ENABLE != 0 => self.since + self.period_cycles,
            _ => u64::MAX,
        }
    }

    pub fn read(&self, offset: u32) -> Option<u32> {
        match offset {
            CTRL => Some(self.control),
            TICK => Some(self.tick),
            _ => None,
        }
    }

    pub fn write(&mut self, now: u64, offset: u32, write: Write) -> Option<()> {
        match offset {
            CTRL => write.apply(&mut self.control),
            // By an erratum it counts down twice a microsecond.
            LOAD => self.period_cycles = u64::from(write.value & 0xff_ffff) * CYCLES_PER_US / 2,
            TICK => write.apply(&mut self.tick),
            _ => return None,
        }
        self.since = now;
        Some(())
    }
}
