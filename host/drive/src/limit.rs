//! What a drive cannot reproduce.

use std::fmt;

use halftrack_disk::{Squeeze, Track};

/// Why a track's copy will differ from it, beyond its gaps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Limit {
    /// Its density changes on the way round.
    MixedDensity,
    /// Its data does not fit a revolution.
    TooLong {
        /// The speed at which it would.
        rpm: f64,
    },
    /// It fits only with shorter sync marks.
    ShortSyncs {
        /// The speed at which they would keep their length.
        rpm: f64,
    },
    /// It fits only with less space within its sectors, too.
    Cramped {
        /// The speed at which they would keep it.
        rpm: f64,
    },
    /// Part of it is too long for the drive's memory, or has nothing to be placed by.
    NeedsParallel,
    /// It has more than good sectors, and only those can be written through DOS.
    NeedsFastTransfer,
    /// It lies beyond track 40, and was not asked for.
    OutOfReach,
}

impl Limit {
    /// The limits of a track that needs this much squeezing.
    pub(crate) fn of(track: &Track, squeeze: Squeeze) -> impl Iterator<Item = Self> {
        let rpm = |squeeze: Squeeze| track.fastest_rpm(squeeze).floor();
        let length = match squeeze {
            Squeeze::Gaps => None,
            Squeeze::Syncs => Some(Self::ShortSyncs { rpm: rpm(Squeeze::Gaps) }),
            Squeeze::Sectors => Some(Self::Cramped { rpm: rpm(Squeeze::Syncs) }),
            Squeeze::Data => Some(Self::TooLong { rpm: rpm(Squeeze::Sectors) }),
        };
        track.speed_map().map(|_| Self::MixedDensity).into_iter().chain(length)
    }

    /// Whether something is lost. Otherwise the track only had to be squeezed.
    pub fn is_loss(self) -> bool {
        !matches!(self, Self::ShortSyncs { .. } | Self::Cramped { .. })
    }
}

/// The reason, and what to do.
impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MixedDensity => f.write_str(
                "the density changes within the track, and the copy has one; \
                 only a flux writer can reproduce that",
            ),
            Self::TooLong { rpm } => write!(
                f,
                "too long at this speed, so its end is lost; it fits at {rpm} rpm or less"
            ),
            Self::ShortSyncs { rpm } => {
                write!(f, "sync marks are shortened to fit; at {rpm} rpm or less they are not")
            }
            Self::Cramped { rpm } => write!(
                f,
                "sectors are packed so tightly that DOS must not write to them; \
                 at {rpm} rpm or less they are not"
            ),
            Self::NeedsParallel => f.write_str(
                "part of it cannot be written over the serial cable, and is left blank; \
                 it needs the parallel cable",
            ),
            Self::NeedsFastTransfer => f.write_str(
                "DOS's own commands write every sector as a good one, so errors and anything unusual \
                 are lost; it needs a 1541 and a fast transfer",
            ),
            Self::OutOfReach => f.write_str(
                "beyond track 40, where some drives jam, so it is left out; \
                 ask for those tracks to have it written",
            ),
        }
    }
}
