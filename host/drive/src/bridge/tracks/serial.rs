//! Raw tracks over the serial cable alone: ordering passes, and sending scripts.

use std::collections::VecDeque;

use halftrack_disk::Density;
use halftrack_protocol::{Outcome, Request};

use crate::bridge::Event;
use crate::code::asm::{serial_reader, serial_writer};
use crate::offload::offload;
use crate::reading::{Delivery, Length, Pending};
use crate::serial::{Assembly, Digest, MASKS, Pass, SECTOR_BYTES, WOBBLE, script, turn_us, wire};
use crate::session::{Session, blame_code};
use crate::{Activity, Error, Result};

/// The further passes that a track may get, where sync marks do not join its halves.
const FURTHER: [usize; 8] = [2, 3, 3, 2, 2, 3, 3, 2];
/// The drive's table for this half is given up for the check bits.
const DIGEST_HALF: usize = 3;
/// The time between two passes, most of which goes on the drive's table.
const BETWEEN_PASSES_US: f64 = 8_000.0;
/// A head that rings hides the sync marks that frame the bytes for so much longer.
const UNFRAMED_US: f64 = 6_000.0;
/// The timer's step, and how many the drive can count.
const TICK_US: f64 = 256.0;
const MOST_TICKS: u32 = 7 * 256 - 1;
/// For the drive to check a script.
const CONSENT_US: u32 = 5_000;
/// For the drive to look for an anchor and give up.
const ANCHOR_US: u32 = 800_000;

/// What a session remembers for this cable.
pub struct SerialState {
    /// The halves that the queued passes send.
    masks: VecDeque<u8>,
    /// The number of the half that the drive's table is made for.
    table: usize,
    /// The bits of the bus port that hold the device number, if scripts are to be sent.
    jumpers: u8,
}

impl SerialState {
    pub fn new(jumpers: u8) -> Self {
        Self { masks: VecDeque::new(), table: 0, jumpers }
    }

    pub fn forget_passes(&mut self) {
        self.masks.clear();
    }

    /// Whichever half the drive's table is ready for goes first.
    pub(super) fn first_half(&self) -> usize {
        usize::from(self.table == 1)
    }
}

impl Session<'_, '_> {
    /// Queues the two passes of a capture.
    pub(super) async fn order_passes(
        &mut self,
        half_steps: i8,
        density: Density,
        length: Length,
        skip_us: f64,
    ) -> Result<()> {
        // Without sync marks in the right places, only the first pass can close the ring.
        let shared_us = if length == Length::Turn && self.measured_period_us().is_some() {
            BETWEEN_PASSES_US
        } else {
            0.0
        };
        let is_unframed = skip_us > 0.0 && self.settling.rings();
        let wary_us = skip_us + if is_unframed { UNFRAMED_US } else { 0.0 };
        let overlap_us = SECTOR_BYTES * density.byte_us() - shared_us + wary_us;
        let turn_us = turn_us(length, self.period);
        let first = self.serial.first_half();
        // A track's only sync mark must pass twice. Noise leaves no lack of those.
        let twice_us = 2.0 * self.period.us() * WOBBLE + skip_us;
        let is_double = length == Length::Long && self.can_read_again && !self.voting;
        let first_us = (turn_us + overlap_us).max(if is_double { twice_us } else { 0.0 });
        self.order_pass(half_steps, density, first, first_us).await?;
        self.order_pass(0, density, 1 - first, turn_us).await
    }

    pub(super) async fn order_pass(
        &mut self,
        half_steps: i8,
        density: Density,
        mask: usize,
        us: f64,
    ) -> Result<()> {
        self.order_pass_by(serial_reader::STREAM, half_steps, density, mask, us).await
    }

    async fn order_pass_by(
        &mut self,
        routine: u16,
        half_steps: i8,
        density: Density,
        mask: usize,
        us: f64,
    ) -> Result<()> {
        // The drive sees a lap end when its timer's top bit falls.
        let ticks = ((us / TICK_US) as u32 + 3).min(MOST_TICKS);
        let (laps, first_lap) = (ticks / 256 + 1, (ticks % 256).max(8) as u8);
        let setting = density.get() << 5 | (laps as u8) << 2 | mask as u8;
        let start_within_us = self.command(routine, half_steps, setting, first_lap ^ 0x80).await?;
        self.serial.table = mask;
        self.serial.masks.push_back(MASKS[mask]);
        self.drive
            .bridge
            .post_as(Activity::Reading, Request::Watch { start_within_us })
            .await
            .map(drop)
    }

    /// Waits for the oldest pass.
    async fn pass(&mut self) -> Result<Pass> {
        let mask = self.serial.masks.pop_front().ok_or(Error::Garbled)?;
        let mut changes = Vec::new();
        loop {
            match self.drive.bridge.event().await? {
                Event::Bytes(bytes) => changes.extend(bytes),
                Event::Done { outcome: Outcome::Watched { start_us, .. }, .. } => {
                    return wire::decode(&changes, mask, start_us as f64).ok_or(Error::Unreliable);
                }
                _ => {}
            }
        }
    }

    pub(super) async fn passes(&mut self) -> Result<[Pass; 2]> {
        Ok([self.pass().await?, self.pass().await?])
    }

    /// Waits for a capture's passes, takes more if it needs them, and joins them. Says
    /// whether that has got all that it could.
    pub(super) async fn join_passes(&mut self, mut pending: Pending) -> Result<(Delivery, bool)> {
        let passes = match pending.passes.take() {
            Some(passes) => passes,
            None => self.passes().await?,
        };
        let (&Pending { density, length, skip_us, .. }, period) = (&pending, self.period);
        let mut assembly =
            offload(move || Assembly::new(passes, density, length, period, skip_us)).await?;
        // Where wrong bits have put some halves out of step, the next reading does more.
        let wants_whole = std::mem::take(&mut self.wants_whole);
        let can_wait = self.is_trial
            || self.voting && !wants_whole && assembly.is_mostly_guessed()
            || length == Length::Turn
                && self.can_read_again
                && (assembly.needs_longer() || assembly.is_at_wrong_density());
        let is_wanting = length != Length::Glimpse && assembly.is_wanting();
        if is_wanting && !can_wait {
            assembly = self.complete(assembly, density, pending.travel).await?;
        }
        Ok((offload(|| assembly.finish()).await?, !(is_wanting && can_wait)))
    }

    /// Goes back to a track for further passes, and then on to where the head was.
    async fn complete(
        &mut self,
        mut assembly: Assembly,
        density: Density,
        travel: i32,
    ) -> Result<Assembly> {
        for index in 0..self.pending.len() {
            if self.pending[index].passes.is_none() {
                self.pending[index].passes = Some(self.passes().await?);
            }
        }
        let away = (self.travel - travel) as i8;
        let us = turn_us(Length::Turn, self.period) + SECTOR_BYTES * density.byte_us();
        for (count, mask) in FURTHER.into_iter().enumerate() {
            let half_steps = if count == 0 { -away } else { 0 };
            let skip_us = self.settling.skip_us(half_steps, self.drive.mechanics);
            self.order_pass(half_steps, density, mask, us + skip_us).await?;
            let (pass, added);
            pass = self.pass().await?;
            (added, assembly) = offload(move || (assembly.add(pass), assembly)).await?;
            if !assembly.is_unfinished() && (count > 0 || !added)
                || self.can_read_again && assembly.is_at_wrong_density()
            {
                break;
            }
        }
        if away != 0 {
            self.step(away).await?;
        }
        Ok(assembly)
    }

    /// Queues a script, and returns the request that starts it.
    pub(super) async fn prepare_script(
        &mut self,
        half_steps: i8,
        density: Density,
        script: &[u8],
    ) -> Result<Request> {
        let groups = (script.len() / script::GROUP) as u8;
        let start_within_us =
            self.command_at(serial_writer::WRITE, half_steps, density, groups).await?;
        Ok(Request::Burst {
            length: self.load(&script::on_the_wire(script, self.serial.jumpers)).await?,
            start_within_us,
        })
    }

    /// Queues the consent to run a script, which only a bridge that has sent all of
    /// it gets to give, and the wait for it to have run.
    pub(super) async fn await_script(&mut self) -> Result<()> {
        let consent = Request::Capture { start_within_us: CONSENT_US, duration_us: 0 };
        self.drive.bridge.post_as(Activity::Writing, consent).await?;
        let answer = Request::Capture { start_within_us: ANCHOR_US, duration_us: 0 };
        self.drive.bridge.post_as(Activity::Writing, answer).await.map(drop)
    }

    /// Queues whole scripts.
    pub(super) async fn order_scripts(
        &mut self,
        density: Density,
        scripts: &[Vec<u8>],
    ) -> Result<()> {
        for script in scripts {
            let burst = self.prepare_script(0, density, script).await?;
            self.drive.bridge.post_as(Activity::Writing, burst).await?;
            self.await_script().await?;
        }
        Ok(())
    }

    /// Queues a pass of check bits over the track under the head.
    pub async fn order_digest(&mut self, digest: &Digest, period_us: f64) -> Result<()> {
        let us = digest.pass_us(period_us);
        let order = self.order_pass_by(serial_writer::DIGEST, 0, digest.density, DIGEST_HALF, us);
        order.await.map_err(blame_code)?;
        // They come as a byte's low half does.
        self.serial.masks.back_mut().into_iter().for_each(|mask| *mask = MASKS[0]);
        Ok(())
    }

    /// Waits for that pass. Says whether it is right, and how long a revolution took.
    pub async fn collect_digest(&mut self, digest: &Digest) -> Result<(bool, Option<f64>)> {
        Ok(digest.judge(&self.pass().await.map_err(blame_code)?))
    }
}
