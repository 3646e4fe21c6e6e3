//! Parallel capture, with an arrival time for each byte. The other end is
//! `host/drive/asm/parallel_read.inc`.
//!
//! ```text
//! DATA (bridge) ‾‾\______________________________________/‾‾‾‾‾‾‾
//! CLK  (drive)  ‾‾‾‾‾‾‾‾‾‾‾‾\_______/‾‾‾‾‾‾‾\_______/‾‾‾\____/‾‾‾
//! D0–D7 (drive) ==========X first X byte  X byte  X byte X=======
//!                          4 µs before each edge
//! ```
//!
//! The drive streams for as long as DATA is held, so a bridge that crashes or
//! loses power stops it too.

use halftrack_protocol::{
    Fault, Lines, MAX_CAPTURE_US, MAX_SAMPLES, Outcome, Reply, Sample, Samples, TICKS_PER_US,
};

use crate::bridge::Bridge;
use crate::machine::{self, Flow, Setup};
use crate::mailbox::Stop;
use crate::{Board, RING_WORDS, pins};

const COUNTER_MASK: u32 = 0xff_ffff;
/// The drive looks at DATA every other byte, then returns to its command loop.
pub const WIND_DOWN_US: u32 = 130;

/// Counts X down every two cycles. At each edge of CLK it pushes the port in
/// bits 0–7 and the count above them, which takes one uncounted tick.
fn sampler() -> Setup {
    let program = pio::pio_asm!(
        "    mov x, ~null",
        "    set pins, 0b01", //    hold DATA
        "    jmp high",
        "rise:",
        "    in pins, 8", // 1
        "    in x, 24",   // 1
        "high:",
        "    jmp x-- test_high", // 1
        "test_high:",
        "    jmp pin high", // 1
        "    in pins, 8",   // 1
        "    in x, 24",     // 1
        ".wrap_target",
        "    jmp x-- test_low", // 1
        "test_low:",
        "    jmp pin rise", // 1
        ".wrap",
    );
    Setup {
        hz: 2 * TICKS_PER_US * 1_000_000,
        in_base: pins::PARALLEL_D0,
        flow: Flow::ToRing,
        ..Setup::on_bus(program.program)
    }
}

/// How far the ring has been read.
struct Cursor {
    words: u32,
    counter: u32,
}

impl Cursor {
    /// Reads one message's worth of the words below `end`.
    fn read(&mut self, board: &impl Board, end: u32) -> Result<Reply, Fault> {
        let first = self.words;
        let mut samples = Samples::new();
        while self.words < end && !samples.is_full() {
            let word = board.ring_word(self.words % RING_WORDS);
            let ticks = (self.counter.wrapping_sub(word >> 8) & COUNTER_MASK) + 1;
            let _ = samples.push(Sample { ticks, byte: word as u8 });
            self.counter = word >> 8;
            self.words += 1;
        }
        // Checked after the copy, which DMA could have overtaken. The count
        // may lag the memory by a transfer or two.
        if board.ring_count() - first > RING_WORDS - 8 {
            return Err(Fault::Overrun);
        }
        Ok(Reply::Samples(samples))
    }
}

impl<B: Board> Bridge<B> {
    /// Captures, and streams the samples to the host meanwhile.
    pub async fn capture(
        &mut self,
        tag: u16,
        start_within_us: u32,
        duration_us: u32,
    ) -> Result<Outcome, Stop> {
        if start_within_us.max(duration_us) > MAX_CAPTURE_US {
            return Err(Fault::Unsupported.into());
        }
        self.mailbox.capture = (tag, duration_us);
        self.pull(Lines::empty());
        if !self.await_line(Lines::CLK, false, WIND_DOWN_US.into()).await? {
            return Err(Fault::Held(self.low()).into());
        }
        machine::load(&mut self.board, &sampler());
        self.board.ring_start();
        let start_us = self.board.now_us();
        machine::start(&mut self.board);

        let begun = |bridge: &mut Self| (bridge.board.ring_count() > 0).then_some(());
        self.poll(start_within_us.into(), begun).await?.ok_or_else(|| self.timeout())?;
        let first_ticks = COUNTER_MASK - (self.board.ring_word(0) >> 8);
        let first_us = start_us + u64::from(first_ticks / TICKS_PER_US);

        let mut cursor = Cursor { words: 0, counter: COUNTER_MASK };
        while self.board.now_us() < first_us + u64::from(self.mailbox.capture.1) {
            let count = self.board.ring_count();
            if count - cursor.words >= MAX_SAMPLES as u32 && self.mailbox.has_room() {
                let samples = cursor.read(&self.board, count)?;
                self.post(&samples);
            }
            self.breathe().await?;
        }
        let duration_us = (self.board.now_us() - first_us) as u32;
        // This stops the sampler first, so the drive's letting go is no sample.
        self.pull(Lines::empty());
        self.sleep(WIND_DOWN_US).await?;
        if machine::has_stalled(&mut self.board) {
            return Err(Fault::Overrun.into());
        }

        let count = self.board.ring_count();
        while cursor.words < count {
            let samples = cursor.read(&self.board, count)?;
            self.reply(&samples).await?;
        }
        self.board.ring_stop();
        Ok(Outcome::Captured { duration_us })
    }
}
