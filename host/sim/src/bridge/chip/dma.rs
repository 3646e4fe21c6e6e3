//! DMA (RP2040 Datasheet, section 2.5), between memory and state machine 0.

use super::register::Write;
use super::sram::Sram;
use crate::bridge::pio::Pio;

const CHANNELS: usize = 12;
const CHANNEL_STRIDE: u32 = 0x40;
const READ_ADDR: u32 = 0x0;
const WRITE_ADDR: u32 = 0x4;
const TRANS_COUNT: u32 = 0x8;
const CTRL_TRIG: u32 = 0xc;
const CHAN_ABORT: u32 = 0x444;

const ENABLE: u32 = 1;
const SIZE_WORD: u32 = 2;
const INCR_READ: u32 = 1 << 4;
const INCR_WRITE: u32 = 1 << 5;
const RING_ON_WRITE: u32 = 1 << 10;
const BYTE_SWAP: u32 = 1 << 22;
const BUSY: u32 = 1 << 24;

const DREQ_TX0: u32 = 0;
const DREQ_RX0: u32 = 4;
const TXF0: u32 = 0x5020_0010;
const RXF0: u32 = 0x5020_0020;

#[derive(Clone, Copy, Default)]
struct Channel {
    from: u32,
    to: u32,
    /// What `left` starts from.
    count: u32,
    left: u32,
    control: u32,
}

impl Channel {
    /// Counts a transfer, and says whether there are more.
    fn advance(&mut self) -> bool {
        let ring_bits = self.control >> 6 & 0xf;
        let ring_on_write = self.control & RING_ON_WRITE != 0;
        let next = |address: u32, wraps: bool| {
            let moving = if wraps && ring_bits > 0 { (1 << ring_bits) - 1 } else { u32::MAX };
            address & !moving | address.wrapping_add(4) & moving
        };
        if self.control & INCR_READ != 0 {
            self.from = next(self.from, !ring_on_write);
        }
        if self.control & INCR_WRITE != 0 {
            self.to = next(self.to, ring_on_write);
        }
        self.left -= 1;
        self.left > 0
    }
}

#[derive(Default)]
pub struct Dma {
    channels: [Channel; CHANNELS],
    /// The busy channel that feeds the TX FIFO, and the one that empties the RX FIFO.
    feeding: Option<usize>,
    emptying: Option<usize>,
    /// Whether a transfer has missed the memory.
    pub strayed: bool,
}

impl Dma {
    pub fn read(&self, offset: u32) -> Option<u32> {
        if offset == CHAN_ABORT {
            return Some(0);
        }
        let number = (offset / CHANNEL_STRIDE) as usize;
        let channel = self.channels.get(number)?;
        let busy = [self.feeding, self.emptying].contains(&Some(number));
        Some(match offset % CHANNEL_STRIDE {
            READ_ADDR => channel.from,
            WRITE_ADDR => channel.to,
            TRANS_COUNT => channel.left,
            CTRL_TRIG => channel.control & !BUSY | if busy { BUSY } else { 0 },
            _ => return None,
        })
    }

    pub fn write(&mut self, offset: u32, write: Write) -> Option<()> {
        if offset == CHAN_ABORT {
            for busy in [&mut self.feeding, &mut self.emptying] {
                busy.take_if(|number| write.value >> *number & 1 != 0);
            }
            return Some(());
        }
        let number = (offset / CHANNEL_STRIDE) as usize;
        let channel = self.channels.get_mut(number)?;
        match offset % CHANNEL_STRIDE {
            READ_ADDR => write.apply(&mut channel.from),
            WRITE_ADDR => write.apply(&mut channel.to),
            TRANS_COUNT => write.apply(&mut channel.count),
            CTRL_TRIG => {
                write.apply(&mut channel.control);
                return self.trigger(number);
            }
            _ => return None,
        }
        Some(())
    }

    /// Starts a channel. Gives none for settings that are not modelled.
    fn trigger(&mut self, number: usize) -> Option<()> {
        if [self.feeding, self.emptying].contains(&Some(number)) {
            return None;
        }
        let channel = &mut self.channels[number];
        let control = channel.control;
        if control & ENABLE == 0 {
            return Some(());
        }
        let chained = (control >> 11 & 0xf) as usize != number;
        if chained || control >> 2 & 3 != SIZE_WORD || control & BYTE_SWAP != 0 {
            return None;
        }
        let busy = match control >> 15 & 0x3f {
            DREQ_TX0 if channel.to == TXF0 && control & INCR_WRITE == 0 => &mut self.feeding,
            DREQ_RX0 if channel.from == RXF0 && control & INCR_READ == 0 => &mut self.emptying,
            _ => return None,
        };
        channel.left = channel.count;
        busy.is_none().then(|| *busy = (channel.left > 0).then_some(number))
    }

    /// Moves every word that the FIFOs allow.
    #[inline]
    pub fn serve(&mut self, pio: &mut Pio, sram: &mut Sram) {
        while let Some(number) = self.feeding {
            let channel = &mut self.channels[number];
            let word = sram.load(channel.from & !3).map(u32::from_le_bytes);
            self.strayed |= word.is_none();
            if !pio.give(word.unwrap_or(0)) {
                break;
            }
            self.feeding = channel.advance().then_some(number);
        }
        while let Some(number) = self.emptying
            && let Some(word) = pio.take()
        {
            let channel = &mut self.channels[number];
            self.strayed |= sram.store(channel.to & !3, word.to_le_bytes()).is_none();
            self.emptying = channel.advance().then_some(number);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::sram::SRAM_BASE;
    use super::*;

    const TAPE: u32 = SRAM_BASE;
    const RING: u32 = SRAM_BASE + 0x100;

    fn start(dma: &mut Dma, number: u32, registers: [u32; 4]) -> Option<()> {
        (0..)
            .zip(registers)
            .try_for_each(|(at, value)| dma.write(number * CHANNEL_STRIDE + 4 * at, value.into()))
    }

    #[test]
    fn words_pass_from_a_tape_through_the_pio_into_a_ring_that_wraps() {
        let (mut dma, mut pio, mut sram) = (Dma::default(), Pio::default(), Sram::new());
        for word in 0..10_u32 {
            sram.store(TAPE + 4 * word, (100 + word).to_le_bytes());
        }
        // pull; mov isr, osr; push; jmp 0
        for (slot, instruction) in (0..).zip([0x80a0, 0xa0c7, 0x8020, 0x0000]) {
            pio.write(0.0, 0x48 + 4 * slot, instruction);
        }
        pio.write(0.0, 0, 1);
        let words = ENABLE | SIZE_WORD << 2;
        let four_word_ring = INCR_WRITE | RING_ON_WRITE | 4 << 6;
        start(&mut dma, 0, [RXF0, RING, 50, words | four_word_ring | DREQ_RX0 << 15]).unwrap();
        start(&mut dma, 1, [TAPE, TXF0, 10, words | INCR_READ | 1 << 11]).unwrap();
        for _ in 0..100 {
            dma.serve(&mut pio, &mut sram);
            pio.cycle(0);
        }
        let ring = [0, 4, 8, 12, 16].map(|at| sram.load(RING + at).map_or(1, u32::from_le_bytes));
        assert_eq!(ring, [108, 109, 106, 107, 0]);
        assert_eq!(dma.read(TRANS_COUNT), Some(40));
        assert_eq!(dma.read(CHANNEL_STRIDE + CTRL_TRIG).map(|control| control & BUSY), Some(0));
    }

    #[test]
    fn a_channel_left_chained_to_channel_0_is_refused() {
        let control = ENABLE | SIZE_WORD << 2 | INCR_READ;
        assert_eq!(start(&mut Dma::default(), 1, [TAPE, TXF0, 10, control]), None);
    }
}
