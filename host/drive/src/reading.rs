//! Ordering captures and collecting them, over either cable. One is ordered before
//! the one ahead of it has ended, so the drive never waits for the host.

use halftrack_disk::{Capture, Closure, Density, Period, Side, Track};

use crate::offload::offload;
use crate::serial::Pass;
use crate::session::Session;
use crate::{Error, Result};

/// A larger change of speed, as a share, is believed only of a track that has headers.
const SPEED_LEAP: f64 = 0.03;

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

/// How well a capture's bytes are timed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// Each by an edge of its own.
    Fine,
    /// By the serial cable's loop, which is enough for sync marks of the usual lengths.
    Coarse,
    /// By that loop, at a speed where it keeps step with them.
    Vague,
}

/// A capture that has been ordered.
pub struct Pending {
    pub density: Density,
    pub length: Length,
    /// Where it is taken, as [`Session::travel`] counts.
    pub travel: i32,
    /// Over the parallel cable: its request.
    pub tag: u16,
    /// Over the serial cable: its passes, if they had to be taken in early.
    pub passes: Option<[Pass; 2]>,
    /// The time of the move that comes first.
    pub move_us: f64,
    /// How much of its start is left out, as the head may still be ringing.
    pub skip_us: f64,
}

impl Pending {
    /// One that is kept whole.
    pub fn new(density: Density, length: Length, travel: i32, tag: u16) -> Self {
        Self { density, length, travel, tag, passes: None, move_us: 0.0, skip_us: 0.0 }
    }
}

/// A capture as a cable has delivered it.
pub struct Delivery {
    pub capture: Capture,
    pub precision: Precision,
    /// When it began, on the bridge's clock.
    pub start_us: f64,
    /// Over the serial cable: the mean time of the revolutions that its passes took.
    pub mean_period_us: Option<f64>,
    /// What was left out before it began, as runs of bytes between sync marks.
    pub early: Vec<Vec<u8>>,
    /// Over the serial cable: the passes that it was joined from.
    pub passes: Passes,
}

/// A capture that is still to be decoded.
pub struct Received {
    delivery: Delivery,
    length: Length,
    /// Whether its start shows how soon the head came to rest.
    is_telling: bool,
    /// Whether it has all that the cable could give.
    is_whole: bool,
}

/// The passes of a capture over the serial cable.
#[derive(Clone, Debug, Default)]
pub struct Passes {
    /// The two halves, and any further ones.
    pub all: Vec<Pass>,
    /// How much of the first is left out.
    pub skip_us: f64,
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
    /// What the track was made from.
    pub capture: Capture,
    /// What was known of the speed beforehand.
    pub expected: Period,
    pub precision: Precision,
    /// The side that it is from. Its track has the headers that it would on the first.
    pub side: Side,
    /// The share by which the speed rose in the course of it, if that shows.
    pub speed_gain: Option<f64>,
    /// When the capture began, on the bridge's clock. In a file that lacks this it is 0.
    pub start_us: f64,
    /// Over the serial cable: the mean time of the revolutions that its passes took.
    pub mean_period_us: Option<f64>,
    /// When the track's first bit passed the head, on that clock.
    pub origin_us: f64,
    pub passes: Passes,
}

impl Reading {
    /// Finds a capture's revolution.
    pub fn new(delivery: Delivery, length: Length, expected: Period, side: Side) -> Self {
        let Delivery { capture, precision, start_us, mean_period_us, passes, .. } = delivery;
        let (track, closure, period_us, origin_us, speed_gain) = if length == Length::Glimpse {
            (capture.glimpse(), Closure::Unmatched, expected.us(), 0.0, None)
        } else {
            let mut turn = capture.revolution(expected);
            if length == Length::Long && turn.closure != Closure::Exact {
                let any = capture.revolution(Period::ANY);
                // Two serial passes over filler can be joined out of step, and so show its one
                // splice at two places, which are not a revolution apart.
                let is_leap = expected != Period::UNKNOWN
                    && (any.period_us / expected.us() - 1.0).abs() > SPEED_LEAP;
                let is_doubtful = is_leap && any.track.headers().is_empty();
                turn = if any.closure == Closure::Exact && !is_doubtful { any } else { turn };
            }
            (turn.track, turn.closure, turn.period_us, turn.origin_us, turn.speed_gain)
        };
        Self {
            track: side.to_first(track),
            setting: capture.density(),
            length,
            closure,
            period_us,
            capture,
            expected,
            precision,
            side,
            speed_gain,
            start_us,
            mean_period_us,
            origin_us: start_us + origin_us,
            passes,
        }
    }
}

impl Session<'_, '_> {
    /// Queues a move and a capture.
    pub async fn order(&mut self, half_steps: i8, density: Density, length: Length) -> Result<()> {
        if self.voting {
            self.settling.doubt();
        }
        let mechanics = self.drive.mechanics;
        let skip_us = self.settling.skip_us(half_steps, mechanics);
        let tag = self.order_capture(half_steps, density, length, skip_us).await?;
        let pending = Pending::new(density, length, self.travel, tag);
        self.pending.push_back(Pending {
            move_us: mechanics.move_us(half_steps),
            skip_us,
            ..pending
        });
        Ok(())
    }

    /// Waits for the oldest capture.
    pub async fn collect(&mut self) -> Result<Reading> {
        let received = self.receive().await?;
        self.decode(received).await
    }

    /// The first half of that, after which the drive can be given more to do.
    pub async fn receive(&mut self) -> Result<Received> {
        let pending = self.pending.pop_front().ok_or(Error::Garbled)?;
        let (length, is_telling) = (pending.length, pending.move_us > 0.0 && pending.skip_us > 0.0);
        let (delivery, is_whole) = self.collect_capture(pending).await?;
        Ok(Received { delivery, length, is_telling, is_whole })
    }

    /// The second half.
    pub async fn decode(&mut self, received: Received) -> Result<Reading> {
        let Received { mut delivery, length, is_telling, is_whole } = received;
        let early = std::mem::take(&mut delivery.early);
        let (period, side) = (self.period, self.drive.side());
        let mut reading = offload(move || Reading::new(delivery, length, period, side)).await?;
        reading.speed_gain.take_if(|_| self.is_trial && !is_whole);
        if is_telling {
            self.settling.learn(early, &reading);
        }
        if reading.closure == Closure::Exact {
            self.period = Period::near(reading.period_us);
        }
        Ok(reading)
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
}
