//! The RP2040 as a [`Board`].

use embassy_rp::gpio::{Level, Output};
use embassy_rp::peripherals::{DMA_CH0, DMA_CH1, PIN_25, PIO0};
use embassy_rp::watchdog::Watchdog;
use embassy_rp::{Peri, pac, rom_data};
use embassy_time::{Duration, Instant};
use halftrack_core::{Activity, Board, pins};

use crate::dma::{Ring, Tape};
use crate::{clock, gpio, usb};

/// The chip restarts if the main loop stops for this long.
pub const WATCHDOG_PERIOD: Duration = Duration::from_millis(250);

const PAUSE_US: u32 = 25;
/// The LED and the watchdog are seen to once a beat, which is 2¹⁶ µs.
const BEAT_SHIFT: u32 = 16;
/// Keeps an offset aligned, and among the PIO block's registers.
const PIO_OFFSETS: u32 = 0x1fc;

const _: () = assert!(pins::LED == 25);

pub struct Pico {
    ring: Ring,
    tape: Tape,
    led: Output<'static>,
    /// Whether the LED is lit in each of 16 beats.
    blinks: u16,
    beat: u32,
    watchdog: Watchdog,
}

impl Pico {
    pub fn new(
        _: Peri<'static, PIO0>,
        ring: Peri<'static, DMA_CH0>,
        tape: Peri<'static, DMA_CH1>,
        led: Peri<'static, PIN_25>,
        watchdog: Watchdog,
    ) -> Self {
        gpio::connect();
        clock::init();
        Self {
            ring: Ring::new(ring),
            tape: Tape::new(tape),
            led: Output::new(led, Level::High),
            blinks: blinks(Activity::Idle),
            beat: 0,
            watchdog,
        }
    }

    fn light(&mut self) {
        self.led.set_level((self.blinks >> (self.beat % 16) & 1 != 0).into());
    }
}

fn blinks(activity: Activity) -> u16 {
    match activity {
        Activity::Idle => 0xffff,
        Activity::Busy => 0x5555,
        Activity::Fault => 0x00ff,
    }
}

#[expect(unsafe_code, reason = "the core names PIO registers by offset")]
fn pio_register(offset: u32) -> pac::common::Reg<u32, pac::common::RW> {
    let address = pac::PIO0.as_ptr().wrapping_byte_add((offset & PIO_OFFSETS) as usize);
    // SAFETY: the mask keeps the address aligned and within PIO0, which `Pico`
    // owns and which cannot reach memory.
    unsafe { pac::common::Reg::from_ptr(address.cast()) }
}

impl Board for Pico {
    fn now_us(&self) -> u64 {
        Instant::now().as_micros()
    }

    /// Never yields: the other tasks run in an interrupt.
    async fn pause(&mut self) {
        let beat = clock::sleep(PAUSE_US) >> BEAT_SHIFT;
        if beat != self.beat {
            self.beat = beat;
            self.watchdog.feed(WATCHDOG_PERIOD);
            self.light();
        }
    }

    fn gpio(&self) -> u32 {
        pac::SIO.gpio_in(0).read()
    }

    fn pio_read(&mut self, offset: u32) -> u32 {
        pio_register(offset).read()
    }

    fn pio_write(&mut self, offset: u32, value: u32) {
        pio_register(offset).write_value(value);
    }

    fn ring_start(&mut self) {
        self.ring.start();
    }

    fn ring_stop(&mut self) {
        self.ring.stop();
    }

    fn ring_count(&self) -> u32 {
        self.ring.count()
    }

    fn ring_word(&self, slot: u32) -> u32 {
        self.ring.word(slot)
    }

    fn tape_write(&mut self, slot: u32, word: u32) {
        self.tape.write(slot, word);
    }

    fn tape_play(&mut self, words: u32) {
        self.tape.play(words);
    }

    fn tape_stop(&mut self) {
        self.tape.stop();
    }

    fn link_read(&mut self, buffer: &mut [u8]) -> usize {
        usb::stream::read(buffer)
    }

    fn link_write(&mut self, bytes: &[u8]) -> usize {
        usb::stream::write(bytes)
    }

    fn link_lost(&mut self) -> bool {
        usb::stream::take_lost()
    }

    fn show(&mut self, activity: Activity) {
        self.blinks = blinks(activity);
        self.light();
    }

    fn enter_bootloader(&mut self) {
        gpio::release();
        // No activity LED, and both of the bootloader's USB interfaces.
        rom_data::reset_to_usb_boot(0, 0);
    }
}
