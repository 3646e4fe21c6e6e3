//! Bytes for our own drive code, two bits at a time. The other end is
//! `host/drive/asm/serial_writer.asm`.
//!
//! The drive starts each group of 16 bytes with a pulse on CLK. From its fall, in µs:
//!
//! ```text
//!               0 1            15.3   21.3       31.3       39       53.3
//! CLK and DATA  \X   pair 0    X  1   X    2     X    3     X pair 0 X …
//! drive reads                ^14    ^20        ^30    ^36          ^52
//! ```
//!
//! Each pair changes just after the read before it, which leaves a slow line the
//! most time to rise. A 1 pulls its line low. ATN stays released.

use halftrack_protocol::{Fault, Lines, Outcome};

use crate::bridge::Bridge;
use crate::machine::{Flow, Setup};
use crate::mailbox::Stop;
use crate::{Board, pins};

const GROUP_BYTES: u16 = 16;
/// A byte takes 38, and a group a little more.
const BYTE_LIMIT_US: u64 = 60;

/// Takes the number of groups less one, then the bytes, lowest pair first. Pushes a
/// word when the drive has answered, and another at the end. A cycle is 0.5 µs.
fn sender() -> Setup {
    let program = pio::pio_asm!(
        "    out x, 32",
        "    set pins, 0b01", //     hold DATA
        "    wait 0 pin 1",
        "    push block",
        "group:",
        "    set pins, 0b00",
        "    wait 1 pin 1",
        "    wait 0 pin 1", //     1
        "    set y, 15",    //        1
        "byte:",
        "    out pins, 2 [27]", // 28 ─┐
        "    out pins, 2 [11]", // 12  │
        "    out pins, 2 [19]", // 20  ├ 76
        "    out pins, 2 [14]", // 15  │
        "    jmp y-- byte",     //      1 ─┘
        "    jmp x-- group",
        "    set pins, 0b00",
        "    push block",
        "end:",
        "    jmp end",
    );
    let out = (pins::DATA_OUT, 2);
    Setup { hz: 2_000_000, out, flow: Flow::FromTape, ..Setup::on_bus(program.program) }
}

impl<B: Board> Bridge<B> {
    /// Sends the tape to the drive.
    pub async fn burst(&mut self, length: u16, start_within_us: u32) -> Result<Outcome, Stop> {
        self.check_tape(length)?;
        if !length.is_multiple_of(GROUP_BYTES) {
            return Err(Fault::Unsupported.into());
        }
        self.pull(Lines::empty());
        if self.low().contains(Lines::CLK) {
            return Err(Fault::Held(self.low()).into());
        }
        self.start_tape(&sender(), u32::from(length / GROUP_BYTES - 1));
        self.await_word(start_within_us.into()).await?.ok_or_else(|| self.timeout())?;
        let start_us = self.board.now_us();
        self.await_word(u64::from(length) * BYTE_LIMIT_US).await?.ok_or_else(|| self.timeout())?;
        self.pull(Lines::empty());
        self.board.tape_stop();
        Ok(Outcome::Played { duration_us: (self.board.now_us() - start_us) as u32 })
    }
}
