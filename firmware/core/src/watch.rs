//! Timing the edges of CLK and DATA, while our drive code streams over them. The
//! other end is `host/drive/asm/serial_read.inc`, and the host does the decoding.

use core::mem;

use halftrack_protocol::{
    Bytes, Fault, Lines, MAX_BYTES, MAX_CAPTURE_US, Outcome, Reply, WATCHES_PER_US,
};

use crate::bridge::Bridge;
use crate::machine::{self, Flow, Setup};
use crate::mailbox::Stop;
use crate::{Board, RING_WORDS};

const SAMPLES_PER_WORD: u32 = 16;
/// The most samples that one byte can tell of.
const LONGEST_RUN: u32 = 63;
/// The drive flips the lines at least twice as often as this, until it has done.
const SILENCE_SAMPLES: u32 = 600 * WATCHES_PER_US;

/// Shakes hands, and then samples both lines at every cycle.
fn sampler() -> Setup {
    let program = pio::pio_asm!(
        "    set pins, 0b01", // hold DATA
        "    wait 0 pin 1",
        "    set pins, 0b00",
        ".wrap_target",
        "    in pins, 2",
        ".wrap",
    );
    Setup { hz: WATCHES_PER_US * 1_000_000, flow: Flow::ToRing, ..Setup::on_bus(program.program) }
}

/// Turns samples into a byte for each change.
#[derive(Default)]
struct Changes {
    bytes: Bytes,
    levels: u32,
    /// Samples since the last byte, and since the last change.
    run: u32,
    quiet: u32,
}

impl Changes {
    fn has_room(&self) -> bool {
        self.bytes.len() + SAMPLES_PER_WORD as usize <= MAX_BYTES
    }

    fn add(&mut self, mut word: u32) {
        self.quiet += SAMPLES_PER_WORD;
        for _ in 0..SAMPLES_PER_WORD {
            self.run += 1;
            if word & 3 != self.levels {
                (self.levels, self.quiet) = (word & 3, 0);
            } else if self.run < LONGEST_RUN {
                word >>= 2;
                continue;
            }
            let _ = self.bytes.push((mem::take(&mut self.run) << 2 | self.levels) as u8);
            word >>= 2;
        }
    }
}

impl<B: Board> Bridge<B> {
    /// Streams the changes to the host until the lines fall silent.
    pub async fn watch(&mut self, start_within_us: u32) -> Result<Outcome, Stop> {
        self.pull(Lines::empty());
        if self.low().contains(Lines::CLK) {
            return Err(Fault::Held(self.low()).into());
        }
        machine::load(&mut self.board, &sampler());
        self.board.ring_start();
        machine::start(&mut self.board);
        let us = |words: u32| words * (SAMPLES_PER_WORD / WATCHES_PER_US);
        let begun = |bridge: &mut Self| {
            let (words, now_us) = (bridge.board.ring_count(), bridge.board.now_us());
            (words > 0).then(|| now_us.saturating_sub(us(words).into()))
        };
        let start_us = self.poll(start_within_us.into(), begun).await?;
        let start_us = start_us.ok_or_else(|| self.timeout())?;

        let (mut changes, mut words) = (Changes::default(), 0);
        while changes.quiet < SILENCE_SAMPLES {
            let (first, count) = (words, self.board.ring_count());
            while words < count && changes.has_room() && changes.quiet < SILENCE_SAMPLES {
                changes.add(self.board.ring_word(words % RING_WORDS));
                words += 1;
            }
            // Checked after the copy, which DMA could have overtaken.
            if self.board.ring_count() - first > RING_WORDS - 8
                || machine::has_stalled(&mut self.board)
            {
                return Err(Fault::Overrun.into());
            }
            if us(words) > MAX_CAPTURE_US {
                return Err(self.timeout().into());
            }
            if changes.has_room() {
                self.breathe().await?;
            } else {
                self.reply(&Reply::Bytes(mem::take(&mut changes.bytes))).await?;
            }
        }
        self.pull(Lines::empty());
        self.board.ring_stop();
        self.reply(&Reply::Bytes(changes.bytes)).await?;
        Ok(Outcome::Watched { start_us, duration_us: us(words) })
    }
}
