//! Where a command's time goes, by the bridge's clock.

use std::time::Duration;

use halftrack_protocol::Span;

/// Something that a drive spends time on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// Talking to DOS and uploading code, which the motor's spin-up overlaps.
    Bus,
    /// What is left of the spin-up after that.
    SpinUp,
    /// Commands to our code, stepping and settling.
    Stepping,
    /// Capturing tracks.
    Reading,
    /// Writing them.
    Writing,
    /// Nothing, because the host has not said what is next.
    Idle,
}

impl Activity {
    /// All of them.
    pub const ALL: &[Self] =
        &[Self::Bus, Self::SpinUp, Self::Stepping, Self::Reading, Self::Writing, Self::Idle];
}

/// The time from a bridge's first request to its latest.
#[derive(Clone, Debug, Default)]
pub struct Timing {
    spent_us: [u64; Activity::ALL.len()],
    end_us: Option<u64>,
}

impl Timing {
    /// The whole of it: "drive seconds".
    pub fn total(&self) -> Duration {
        Duration::from_micros(self.spent_us.iter().fold(0, |sum, &us| sum.saturating_add(us)))
    }

    /// The part that went on one activity.
    pub fn spent(&self, activity: Activity) -> Duration {
        Duration::from_micros(self.spent_us[activity as usize])
    }

    /// When the latest request ended.
    pub(crate) fn end_us(&self) -> u64 {
        self.end_us.unwrap_or(0)
    }

    /// Books a request. Its last `streaming_us` went on `activity`, and any time
    /// before that on waiting for the head.
    pub(crate) fn book(&mut self, span: Span, activity: Activity, streaming_us: Option<u32>) {
        let whole = span.end_us.saturating_sub(span.start_us);
        let own = streaming_us.map_or(whole, |us| whole.min(us.into()));
        let idle = self.end_us.map_or(0, |end| span.start_us.saturating_sub(end));
        for (activity, us) in
            [(Activity::Idle, idle), (Activity::Stepping, whole - own), (activity, own)]
        {
            let spent = &mut self.spent_us[activity as usize];
            *spent = spent.saturating_add(us);
        }
        self.end_us = Some(span.end_us);
    }
}
