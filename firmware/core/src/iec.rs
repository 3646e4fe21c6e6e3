//! The master of Commodore's serial bus.
//!
//! ```text
//!        talker  listener   EOI only     bit 0     bit 1 … 7    frame
//!        ready   ready     ┌────────┐   75   26                 taken
//! CLK  ___/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\______/‾‾\______/‾‾\ … ________
//! DATA ___________/‾‾‾‾‾‾‾‾‾‾‾\____/‾‾X=========X=========X … ‾‾‾\____
//!                   over 200   80                            (µs)
//! ```

use core::mem;

use halftrack_protocol::{Bytes, Fault, Lines, Outcome, Reply, Role};

use crate::Board;
use crate::bridge::{Bridge, SETTLE_US};
use crate::machine::{self, Setup};
use crate::mailbox::Stop;

/// A device has this long to answer ATN.
const ATN_RESPONSE_US: u64 = 1000;
/// CLK is held this long after ATN, and between bytes.
const BETWEEN_BYTES_US: u32 = 100;
/// From the listener's "ready" to its "taken": EOI, eight bits and 1 ms to
/// acknowledge, with room for a listener that is interrupted.
const FRAME_US: u64 = 20_000;
/// From ATN's release to CLK's, at a turnaround.
const TURNAROUND_US: u32 = 20;
/// The ROM polls for the release of ATN and can miss a brief one. Older ROMs
/// also pulse DATA up to 500 µs after it.
const IDLE_US: u32 = 600;

/// Longer than the ROM goes without looking at ATN during a transfer.
const DISMISS_US: u32 = 2000;

/// Sends one byte for each word: an EOI flag, then the byte inverted. Pushes a
/// word when the listener is ready, and another when it has taken the byte.
fn talker() -> Setup {
    let program = pio::pio_asm!(
        "    pull block",
        "    set pins, 0b00 [7]", //  8 µs  ready to send
        "    wait 1 pin 0",       //        the listener is ready
        "    push block [19]",    // 20 µs  for it to start watching CLK
        "    out x, 1",
        "    jmp !x bits",
        "    wait 0 pin 0",      //        it acknowledges EOI
        "    wait 1 pin 0 [19]", // 20 µs
        "bits:",
        "    set y, 7",
        "bit:",
        "    set pins, 0b10 [7]",  //  8 µs  CLK low ─┐
        "    out x, 1",            //  1              │
        "    mov pins, x [31]",    // 32              ├ 75 µs set-up: 70 has failed
        "    nop [31]",            // 32              │
        "    nop",                 //  1              │
        "    jmp !x one",          //  1             ─┘
        "    set pins, 0b01 [23]", // 24 µs CLK high ┬ 26 µs valid
        "    jmp sent",            //  1              │
        "one:",
        "    set pins, 0b00 [24]", // 25             │
        "sent:",
        "    jmp y-- bit",         //  1             ─┘
        "    set pins, 0b10 [15]", // 16 µs for DATA to rise
        "    wait 0 pin 0",
        "    push block",
    );
    Setup::on_bus(program.program)
}

/// Receives one byte for each word. Pushes a word when the talker is ready,
/// then the byte in bits 24–31 with EOI in bit 23.
fn listener() -> Setup {
    let program = pio::pio_asm!(
        "    pull block",
        "    wait 1 pin 1", //        the talker is ready
        "    push block",
        "    set pins, 0b00", //        so are we
        "    wait 1 pin 0",   //        and any other listener
        "    set x, 31",
        "watch:",
        "    jmp pin quiet", //  1 µs ─┬ 32 × 8 = 256 µs of CLK high is EOI
        "    jmp bits",      //        │
        "quiet:",
        "    jmp x-- watch [6]",   //  7    ─┘
        "    set pins, 0b01 [31]", // 32 µs ─┐
        "    set x, 1 [31]",       // 32     ├ 80 µs acknowledge
        "    in x, 1 [15]",        // 16    ─┘
        "    set pins, 0b00",
        "    wait 0 pin 1",
        "bits:",
        "    set y, 7",
        "bit:",
        "    wait 1 pin 1 [1]", //  2 µs  in case DATA rose together with CLK
        "    in pins, 1",
        "    wait 0 pin 1",
        "    jmp y-- bit",
        "    set pins, 0b01 [31]", // 32 µs  taken, and held for the talker to see
        "    push block [31]",     // 32
        "    nop [31]",            // 32
    );
    Setup::on_bus(program.program)
}

impl<B: Board> Bridge<B> {
    /// Addresses devices under ATN, then takes up `role`.
    pub async fn attention(
        &mut self,
        bytes: &[u8],
        role: Role,
        patience_ms: u32,
    ) -> Result<(), Stop> {
        // Only the master pulls these two. An unpowered drive drags both down.
        if self.low().intersects(Lines::ATN | Lines::RESET) {
            self.pull(Lines::empty());
            self.sleep(SETTLE_US).await?;
            if self.low().intersects(Lines::ATN | Lines::RESET) {
                return Err(Fault::Held(self.low()).into());
            }
        }
        self.pull(Lines::ATN | Lines::CLK);
        self.engaged = true;
        self.sleep(SETTLE_US).await?;
        if !self.await_line(Lines::DATA, true, ATN_RESPONSE_US).await? {
            return Err(Fault::EmptyBus.into());
        }
        self.send(bytes, false, patience_ms).await?;
        self.sleep(BETWEEN_BYTES_US).await?;
        match role {
            Role::Talker => {
                self.pull(Lines::CLK);
                self.sleep(BETWEEN_BYTES_US).await
            }
            Role::Listener => {
                self.pull(Lines::CLK | Lines::DATA);
                self.sleep(TURNAROUND_US).await?;
                self.pull(Lines::DATA);
                self.sleep(SETTLE_US).await?;
                // A talker that is ready at once holds CLK for only 80 µs, which
                // polling can miss. So whether there is a talker is left to
                // `receive`, which needs no edge to tell.
                self.await_line(Lines::CLK, true, ATN_RESPONSE_US).await.map(drop)
            }
            Role::Idle => {
                self.pull(Lines::CLK);
                self.sleep(TURNAROUND_US).await?;
                self.pull(Lines::empty());
                self.engaged = false;
                self.sleep(IDLE_US).await
            }
        }
    }

    /// Ends a transfer that was broken off. The ROM would wait for the rest of it
    /// for ever, with interrupts off and so with the motor running. An ATN
    /// without bytes sends every device back to idle. This cannot be cancelled.
    pub async fn dismiss(&mut self) {
        self.engaged = false;
        let steps = [
            (Lines::empty(), IDLE_US),
            (Lines::ATN | Lines::CLK, DISMISS_US),
            (Lines::CLK, BETWEEN_BYTES_US),
            (Lines::empty(), IDLE_US),
        ];
        for (lines, us) in steps {
            self.pull(lines);
            let end_us = self.board.now_us() + u64::from(us);
            while self.board.now_us() <= end_us {
                self.board.pause().await;
            }
        }
    }

    /// Sends bytes as the talker.
    pub async fn send(&mut self, bytes: &[u8], eoi: bool, patience_ms: u32) -> Result<(), Stop> {
        self.pull(self.pulled & Lines::ATN | Lines::CLK);
        machine::load(&mut self.board, &talker());
        machine::start(&mut self.board);
        for (index, &byte) in bytes.iter().enumerate() {
            self.sleep(BETWEEN_BYTES_US).await?;
            if !self.low().contains(Lines::DATA) {
                return Err(Fault::NoListener.into());
            }
            let last = eoi && index + 1 == bytes.len();
            machine::give(&mut self.board, u32::from(!byte) << 1 | u32::from(last));
            self.await_word(u64::from(patience_ms) * 1000).await?.ok_or_else(|| self.timeout())?;
            self.await_word(FRAME_US).await?.ok_or(Fault::NoListener)?;
        }
        machine::stop(&mut self.board);
        Ok(())
    }

    /// Streams the talker's bytes to the host.
    pub async fn receive(&mut self, limit: u32, patience_ms: u32) -> Result<Outcome, Stop> {
        self.pull(Lines::DATA);
        machine::load(&mut self.board, &listener());
        machine::start(&mut self.board);
        let mut bytes = Bytes::new();
        let mut eoi = false;
        for _ in 0..limit {
            machine::give(&mut self.board, 0);
            self.await_word(u64::from(patience_ms) * 1000).await?.ok_or_else(|| self.timeout())?;
            let word = self.await_word(FRAME_US).await?.ok_or(Fault::NoTalker)?;
            let _ = bytes.push((word >> 24) as u8);
            if bytes.is_full() {
                self.reply(&Reply::Bytes(mem::take(&mut bytes))).await?;
            }
            eoi = word & 1 << 23 != 0;
            if eoi {
                break;
            }
        }
        self.sleep(BETWEEN_BYTES_US).await?;
        machine::stop(&mut self.board);
        if !bytes.is_empty() {
            self.reply(&Reply::Bytes(bytes)).await?;
        }
        Ok(Outcome::Received { eoi })
    }
}
