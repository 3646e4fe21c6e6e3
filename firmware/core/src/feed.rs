//! Bytes for our own drive code, by fixed timing. The other end is `get_byte`
//! in `host/drive/asm/loader.asm`.
//!
//! ```text
//!       0  9     40    71          226   257   265          352 µs
//! CLK  ‾\________________ … ____________________/‾‾‾‾‾‾‾‾‾‾‾‾\_
//! DATA ‾‾‾‾X bit 0 X bit 1 … ======X bit 7 =====/‾‾‾‾‾‾‾‾‾‾‾‾‾‾
//!            ^^^ the drive samples 17–34 µs after the edge, then every 31
//! ```
//!
//! Low is 1. ATN stays released, so other devices take no notice.

use halftrack_protocol::Lines;

use crate::Board;
use crate::bridge::Bridge;
use crate::machine::{self, Setup};
use crate::mailbox::Stop;

/// The program waits for nothing, so this only guards against a stopped PIO.
const BYTE_LIMIT_US: u64 = 10_000;

/// Sends the low byte of each word, and pushes a word when it is through.
fn feeder() -> Setup {
    let program = pio::pio_asm!(
        "    pull block",         //  1 µs
        "    set pins, 0b10 [7]", //  8     CLK falls
        "    set y, 7",           //  1
        "bit:",
        "    out pins, 1 [29]",    // 30 ─┬ 31 µs a bit
        "    jmp y-- bit",         //  1 ─┘
        "    nop [7]",             //  8
        "    set pins, 0b00 [31]", // 32 ─┐
        "    nop [31]",            // 32  ├ for the drive to store the byte
        "    nop [20]",            // 21 ─┘
        "    push block",          //  1
    );
    Setup::on_bus(program.program)
}

impl<B: Board> Bridge<B> {
    /// Feeds bytes to the drive code.
    pub async fn feed(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        self.pull(Lines::empty());
        machine::load(&mut self.board, &feeder());
        machine::start(&mut self.board);
        let mut given = 0;
        for _ in bytes {
            while let Some(&byte) = bytes.get(given)
                && machine::give(&mut self.board, byte.into())
            {
                given += 1;
            }
            self.await_word(BYTE_LIMIT_US).await?.ok_or_else(|| self.timeout())?;
        }
        machine::stop(&mut self.board);
        Ok(())
    }
}
