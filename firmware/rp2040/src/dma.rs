//! DMA from state machine 0 into the ring, and from the tape into it.
//!
//! The buffers are atomics, since DMA reaches them behind the compiler's back.

use core::sync::atomic::{AtomicU32, Ordering, compiler_fence};

use embassy_rp::Peri;
use embassy_rp::pac::dma::regs::CtrlTrig;
use embassy_rp::pac::dma::vals::{DataSize, TreqSel};
use embassy_rp::pac::{DMA, PIO0};
use embassy_rp::peripherals::{DMA_CH0, DMA_CH1};
use halftrack_core::{RING_WORDS, TAPE_WORDS};

const RING_CHANNEL: u8 = 0;
const TAPE_CHANNEL: u8 = 1;
/// The ring's transfer count, which no capture comes near.
const ENDLESS: u32 = u32::MAX;

/// DMA wraps the low bits of its address, so the ring is aligned to its size.
#[repr(align(32768))]
struct RingWords([AtomicU32; RING_WORDS as usize]);

const _: () = assert!(size_of::<RingWords>() == align_of::<RingWords>());

static RING: RingWords = RingWords([const { AtomicU32::new(0) }; RING_WORDS as usize]);
static TAPE: [AtomicU32; TAPE_WORDS as usize] = [const { AtomicU32::new(0) }; TAPE_WORDS as usize];

pub struct Ring(());

impl Ring {
    pub fn new(_: Peri<'static, DMA_CH0>) -> Self {
        Self(())
    }

    pub fn start(&mut self) {
        let mut control = CtrlTrig(0);
        control.set_treq_sel(TreqSel::PIO0_RX0);
        control.set_incr_write(true);
        control.set_ring_sel(true);
        control.set_ring_size(size_of::<RingWords>().ilog2() as u8);
        start(RING_CHANNEL, PIO0.rxf(0).as_ptr() as u32, RING.0.as_ptr() as u32, ENDLESS, control);
    }

    pub fn stop(&mut self) {
        stop(RING_CHANNEL);
    }

    pub fn count(&self) -> u32 {
        // The caller compares counts from before and after it reads words.
        compiler_fence(Ordering::SeqCst);
        let left = DMA.ch(RING_CHANNEL.into()).trans_count().read();
        compiler_fence(Ordering::SeqCst);
        ENDLESS - left
    }

    pub fn word(&self, slot: u32) -> u32 {
        RING.0[(slot % RING_WORDS) as usize].load(Ordering::Relaxed)
    }
}

pub struct Tape(());

impl Tape {
    pub fn new(_: Peri<'static, DMA_CH1>) -> Self {
        Self(())
    }

    pub fn write(&mut self, slot: u32, word: u32) {
        TAPE[(slot % TAPE_WORDS) as usize].store(word, Ordering::Relaxed);
    }

    pub fn play(&mut self, words: u32) {
        let mut control = CtrlTrig(0);
        control.set_treq_sel(TreqSel::PIO0_TX0);
        control.set_incr_read(true);
        let fifo = PIO0.txf(0).as_ptr() as u32;
        start(TAPE_CHANNEL, TAPE.as_ptr() as u32, fifo, words.min(TAPE_WORDS), control);
    }

    pub fn stop(&mut self) {
        stop(TAPE_CHANNEL);
    }
}

fn start(number: u8, from: u32, to: u32, words: u32, mut control: CtrlTrig) {
    stop(number);
    control.set_data_size(DataSize::SIZE_WORD);
    // A channel that is chained to itself starts no other.
    control.set_chain_to(number);
    control.set_en(true);
    let channel = DMA.ch(number.into());
    channel.read_addr().write_value(from);
    channel.write_addr().write_value(to);
    channel.trans_count().write_value(words);
    compiler_fence(Ordering::SeqCst);
    channel.ctrl_trig().write_value(control);
}

fn stop(number: u8) {
    DMA.chan_abort().write(|channels| channels.set_chan_abort(1 << number));
    // Transfers in flight end within a few cycles.
    while DMA.ch(number.into()).ctrl_trig().read().busy() {}
    compiler_fence(Ordering::SeqCst);
}
