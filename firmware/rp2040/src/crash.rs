//! What happens when the firmware cannot go on.

use core::panic::PanicInfo;

use cortex_m_rt::{ExceptionFrame, exception};

use crate::gpio;

/// Lets go of the drive at once, and leaves the watchdog to restart the chip.
fn give_up() -> ! {
    cortex_m::interrupt::disable();
    gpio::release();
    loop {
        cortex_m::asm::wfe();
    }
}

#[panic_handler]
fn panic(_: &PanicInfo) -> ! {
    give_up()
}

#[allow(unsafe_code, reason = "a fault can break into a critical section; this shares no data")]
#[exception]
unsafe fn HardFault(_: &ExceptionFrame) -> ! {
    give_up()
}
