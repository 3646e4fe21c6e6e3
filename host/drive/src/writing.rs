//! Putting one fitted track on the diskette, over the parallel cable.

use halftrack_disk::Fitted;
use halftrack_protocol::{Bytes, MAX_BYTES, Outcome, Request};

use crate::code::asm;
use crate::session::{Session, blame_code};
use crate::{Activity, Error, Result};

/// Time for the host to hear of one request's end, and to send a track.
const HEADROOM_US: f64 = 45_000.0;

/// When some angle of the diskette passes the head, by the bridge's clock.
#[derive(Clone, Copy)]
pub struct Phase {
    pub at_us: f64,
    pub period_us: f64,
}

impl Session<'_, '_> {
    /// Queues a move and a write, which starts at any angle.
    pub async fn order_write(&mut self, half_steps: i8, track: &Fitted) -> Result<()> {
        let play = self.prepare(half_steps, track).await?;
        self.drive.bridge.post_as(Activity::Writing, play).await.map(drop)
    }

    /// Moves and writes, so that the source's angle 0 lands on `zero`. Returns when
    /// that angle passed, for the next track to go by.
    pub async fn write_aligned(
        &mut self,
        half_steps: i8,
        track: &Fitted,
        zero: Option<Phase>,
        period_us: f64,
    ) -> Result<Phase> {
        self.step(half_steps).await?;
        self.finish().await?;
        let earliest_us = self.drive.bridge.timing.end_us() as f64 + HEADROOM_US;
        let play = self.prepare(0, track).await?;
        let to_zero_us = track.lead_in as f64 * track.density.byte_us() - track.angle * period_us;
        if let Some(zero) = zero {
            let wait_us = (zero.at_us - to_zero_us - earliest_us).rem_euclid(zero.period_us);
            let until = Request::Until { us: (earliest_us + wait_us) as u64 };
            self.drive.bridge.post_as(Activity::Idle, until).await?;
        }
        self.drive.bridge.post_as(Activity::Writing, play).await?;
        let answer = self.drive.bridge.finish().await.map_err(blame_code)?;
        let Outcome::Played { .. } = answer.outcome else { return Err(Error::Garbled) };
        Ok(Phase { at_us: answer.span.start_us as f64 + to_zero_us, period_us })
    }

    /// Sends the track while the head moves. Returns the request that writes it.
    async fn prepare(&mut self, half_steps: i8, track: &Fitted) -> Result<Request> {
        let routine = asm::parallel_writer::WRITE;
        let start_within_us = self.command_at(routine, half_steps, track.density, 0).await?;
        let length = self.load(&track.bytes).await?;
        Ok(Request::Play { length, start_within_us })
    }

    /// Queues bytes for the bridge's tape, and returns their number.
    async fn load(&mut self, tape: &[u8]) -> Result<u16> {
        for (offset, chunk) in (0..).step_by(MAX_BYTES).zip(tape.chunks(MAX_BYTES)) {
            let load =
                Request::Load { offset, bytes: Bytes::from_slice(chunk).unwrap_or_default() };
            self.drive.bridge.post_as(Activity::Stepping, load).await.map_err(blame_code)?;
        }
        Ok(tape.len() as u16)
    }
}
