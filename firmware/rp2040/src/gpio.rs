//! Giving the pins to the PIO block, and taking them away from it.

use embassy_rp::pac::io::vals::{Gpio0ctrlFuncsel, Oeover, Outover};
use embassy_rp::pac::{IO_BANK0, PADS_BANK0};
use halftrack_core::pins::{DATA_OUT, PARALLEL_D0, PARALLEL_DRIVE};

/// Gives the pins to PIO0, whose outputs are all off after a reset.
pub fn connect() {
    for pin in PARALLEL_D0..=PARALLEL_DRIVE {
        // An input with nothing on it reads as a released line. An output keeps
        // its pull-down, which releases its line.
        let input = pin < DATA_OUT;
        PADS_BANK0.gpio(pin.into()).modify(|pad| {
            pad.set_pue(input);
            pad.set_pde(!input);
        });
        IO_BANK0.gpio(pin.into()).ctrl().write(|control| {
            control.set_funcsel(Gpio0ctrlFuncsel::PIO0_0.to_bits());
        });
    }
}

/// Releases every line until the next reset, whatever the PIO and DMA are doing.
///
/// The data pins come first, so they are off before their transceiver turns
/// toward them.
pub fn release() {
    for pin in PARALLEL_D0..=PARALLEL_DRIVE {
        IO_BANK0.gpio(pin.into()).ctrl().write(|control| {
            control.set_funcsel(Gpio0ctrlFuncsel::NULL.to_bits());
            control.set_outover(Outover::LOW);
            control.set_oeover(if pin < DATA_OUT { Oeover::DISABLE } else { Oeover::ENABLE });
        });
    }
}
