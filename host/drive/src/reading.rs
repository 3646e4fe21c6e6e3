//! Captures over the parallel cable.
//!
//! A capture is ordered before the one ahead of it has ended, so the drive never
//! waits for the host. It is ordered long, and cut short once its first bytes
//! show when a revolution will be complete.

use halftrack_disk::{Capture, Closure, Density, Period, Track};
use halftrack_protocol::{Outcome, Request, TICKS_PER_US};

use crate::bridge::Event;
use crate::code::kernel;
use crate::session::{Session, blame_code};
use crate::{Activity, Error, Result};

/// Time to meet a landmark, on top of a revolution.
const OVERLAP_US: f64 = 30_000.0;
/// Time for two headers to pass.
const GLIMPSE_US: f64 = 26_000.0;
/// How often a running capture is searched for a landmark.
const SEARCH_US: f64 = 40_000.0;
/// How much longer one revolution may take than another.
const WOBBLE: f64 = 1.006;

/// How much of a track to capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Length {
    /// Enough to see a header.
    Glimpse,
    /// One revolution.
    Turn,
    /// Over two, assuming nothing about the speed.
    Long,
}

/// A capture that has been ordered.
pub struct Pending {
    tag: u16,
    density: Density,
    length: Length,
}

/// What one capture gave.
#[derive(Clone, Debug)]
pub struct Reading {
    pub track: Track,
    /// The density that the drive was set to.
    pub setting: Density,
    pub length: Length,
    pub closure: Closure,
    pub period_us: f64,
}

impl Session<'_, '_> {
    /// Queues a move and a capture.
    pub async fn order(&mut self, half_steps: i8, density: Density, length: Length) -> Result<()> {
        let duration_us = match length {
            Length::Glimpse => GLIMPSE_US,
            Length::Turn => self.period.longest_us() + OVERLAP_US,
            Length::Long => 2.0 * Period::UNKNOWN.longest_us() + OVERLAP_US,
        } as u32;
        let start_within_us = self.command_at(kernel::READ, half_steps, density, 0).await?;
        let request = Request::Capture { start_within_us, duration_us };
        let tag = self.drive.bridge.post_as(Activity::Reading, request).await?;
        self.pending.push_back(Pending { tag, density, length });
        Ok(())
    }

    /// Waits for the oldest capture.
    pub async fn collect(&mut self) -> Result<Reading> {
        let pending = self.pending.pop_front().ok_or(Error::Garbled)?;
        let capture = self.stream(&pending).await.map_err(blame_code)?;
        let (setting, length) = (pending.density, pending.length);
        if length == Length::Glimpse {
            let (track, period_us) = (capture.glimpse(), self.period.us());
            return Ok(Reading { track, setting, length, closure: Closure::Unmatched, period_us });
        }
        let mut turn = capture.revolution(self.period);
        if length == Length::Long && turn.closure != Closure::Exact {
            let any = capture.revolution(Period::ANY);
            turn = if any.closure == Closure::Exact { any } else { turn };
        }
        if turn.closure == Closure::Exact {
            self.period = Period::near(turn.period_us);
        }
        let (track, closure, period_us) = (turn.track, turn.closure, turn.period_us);
        Ok(Reading { track, setting, length, closure, period_us })
    }

    /// The time of the last revolution that closed exactly.
    pub fn measured_period_us(&self) -> Option<f64> {
        (self.period != Period::UNKNOWN).then(|| self.period.us())
    }

    /// Moves, captures and waits.
    pub async fn read(
        &mut self,
        half_steps: i8,
        density: Density,
        length: Length,
    ) -> Result<Reading> {
        self.order(half_steps, density, length).await?;
        self.collect().await
    }

    async fn stream(&mut self, pending: &Pending) -> Result<Capture> {
        let mut capture = Capture::new(pending.density);
        // The first sample is the drive's answer, and holds no byte of the track.
        let mut ticks: Option<u64> = None;
        let mut search_at_us = if pending.length == Length::Turn { SEARCH_US } else { f64::MAX };
        loop {
            match self.drive.bridge.event().await? {
                Event::Samples(samples) => {
                    for sample in samples {
                        let now = ticks.map(|ticks| ticks + u64::from(sample.ticks));
                        if let Some(now) = now {
                            capture.push(sample.byte, now as f64 / f64::from(TICKS_PER_US));
                        }
                        ticks = now.or(Some(0));
                    }
                }
                Event::Done { tag, outcome: Outcome::Captured { duration_us }, .. }
                    if tag == pending.tag =>
                {
                    capture.extend_to(duration_us.into());
                    return Ok(capture);
                }
                Event::Done { .. } => (capture, ticks) = (Capture::new(pending.density), None),
                Event::Bytes(_) => {}
            }
            if capture.duration_us() > search_at_us {
                search_at_us += SEARCH_US;
                if let Some(landmark_us) = capture.landmark_us() {
                    search_at_us = f64::MAX;
                    self.shorten(pending.tag, landmark_us).await?;
                } else if search_at_us > 2.0 * SEARCH_US {
                    search_at_us = f64::MAX;
                }
            }
        }
    }

    async fn shorten(&mut self, tag: u16, landmark_us: f64) -> Result<()> {
        let turn_us = match self.period {
            Period::UNKNOWN => self.period.longest_us(),
            known => known.us() * WOBBLE,
        };
        let duration_us = (landmark_us + turn_us) as u32;
        self.drive.bridge.interject(Request::Shorten { tag, duration_us }).await.map(drop)
    }
}
