//! Short sleeps, on timer alarm 1.
//!
//! The main loop sleeps 30,000 times a second. Going through embassy's timer
//! queue and executor would add hundreds of cycles to each.

use embassy_rp::interrupt::{self, InterruptExt};
use embassy_rp::pac::TIMER;

/// Embassy's time driver has alarm 0.
const ALARM: usize = 1;

#[expect(unsafe_code, reason = "it unmasks an interrupt")]
pub fn init() {
    TIMER.inte().modify(|enabled| enabled.set_alarm(ALARM, true));
    // SAFETY: no critical section relies on this interrupt being masked.
    unsafe { interrupt::TIMER_IRQ_1.enable() };
}

/// Sleeps, and returns the low word of the microsecond clock.
pub fn sleep(us: u32) -> u32 {
    let start = TIMER.timerawl().read();
    TIMER.alarm(ALARM).write_value(start.wrapping_add(us));
    loop {
        // The clock decides, since an interrupt may have made the alarm too late.
        let now = TIMER.timerawl().read();
        if now.wrapping_sub(start) >= us {
            return now;
        }
        // An alarm that rings just before this leaves an event, which ends it.
        cortex_m::asm::wfe();
    }
}

#[embassy_rp::interrupt]
fn TIMER_IRQ_1() {
    TIMER.intr().write(|raised| raised.set_alarm(ALARM, true));
}
