//! What a drive cannot reproduce.

use std::cell::LazyCell;
use std::fmt;

use halftrack_disk::{Fitted, Squeeze, Track};

/// Why a track's copy will differ from it, beyond its tail gap.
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
    /// It fills a revolution only with longer sync marks.
    LongSyncs {
        /// The speed from which they would keep their length.
        rpm: f64,
    },
    /// It fills a revolution only with longer distances from sync to sync.
    LongDistances {
        /// The speed from which they would be kept.
        rpm: f64,
    },
    /// It fits only with shorter distances from sync to sync.
    ShortDistances {
        /// The speed at which all that can be measured would be kept.
        rpm: f64,
    },
    /// It fits only without some bytes of its tail gap that do not repeat.
    TailCut {
        /// The speed at which all that can be measured would be kept.
        rpm: f64,
    },
    /// It fits only if sync marks that may be timed are shortened.
    ShortMarks {
        /// The speed at which all that can be measured would be kept.
        rpm: f64,
    },
    /// It fits only if runs that may be counted are shortened.
    ShortRuns {
        /// The speed at which all that can be measured would be kept.
        rpm: f64,
    },
    /// It is unusually long, and the copy is not.
    Shortened {
        /// The speed at which all that can be measured would be kept.
        rpm: f64,
    },
    /// The serial cable leaves splices in its gaps, which changes those.
    SplicedGaps,
    /// The serial cable leaves a splice in header gaps, as DOS does when it writes.
    SplicedHeaderGaps {
        /// Whether that is only in the first one.
        only_first: bool,
    },
    /// It is not at the angle to the track before it that the source has.
    Misaligned,
    /// It has weak bits, and the serial cable cannot read back the bytes beside them.
    PartlyChecked,
    /// Its weak gaps are lengthened, so that its blocks keep their angles.
    SpreadGaps,
    /// A loader needs it nearer to the source's angle to the track before than it is known to be.
    LooseAngle,
    /// It has no DOS sectors, and the new length of its tail gap may turn DOS's error 20 for
    /// them into 21, or 21 into 20.
    OtherError {
        /// The speed at which the gap keeps its length.
        rpm: f64,
    },
}

impl Limit {
    /// What fitting has done to a track.
    pub(crate) fn of(track: &Track, fitted: &Fitted) -> Vec<Self> {
        let mut limits = Vec::from_iter(track.speed_map().map(|_| Self::MixedDensity));
        let fastest = |squeeze: Squeeze| track.fastest_rpm(squeeze).floor();
        let slowest = |with_syncs: bool| track.slowest_rpm(with_syncs).ceil();
        let keeping = LazyCell::new(|| track.keeping_rpm().floor());
        let has = |squeeze: Squeeze| fitted.changed.contains(&squeeze);
        if fitted.is_stretched {
            limits.extend(has(Squeeze::Syncs).then(|| Self::LongSyncs { rpm: slowest(false) }));
            limits.extend(
                has(Squeeze::Distances).then(|| Self::LongDistances { rpm: slowest(true) }),
            );
        } else if has(Squeeze::Data) {
            limits.push(Self::TooLong { rpm: fastest(Squeeze::Runs) });
            return limits;
        } else {
            let is_moved = has(Squeeze::Distances) || has(Squeeze::Sectors);
            let all = [
                has(Squeeze::Syncs).then(|| Self::ShortSyncs { rpm: fastest(Squeeze::Gaps) }),
                has(Squeeze::Tail).then(|| Self::TailCut { rpm: *keeping }),
                (is_moved && !fitted.spans.has_free_gaps)
                    .then(|| Self::ShortDistances { rpm: *keeping }),
                has(Squeeze::Sectors).then(|| Self::Cramped { rpm: fastest(Squeeze::Distances) }),
                has(Squeeze::Marks).then(|| Self::ShortMarks { rpm: *keeping }),
                has(Squeeze::Runs).then(|| Self::ShortRuns { rpm: *keeping }),
            ];
            limits.extend(all.into_iter().flatten());
        }
        limits.extend(fitted.is_spread.then_some(Self::SpreadGaps));
        limits.extend(fitted.same_error_rpm.map(|rpm| Self::OtherError { rpm: rpm.round() }));
        limits.extend(fitted.is_shortened.then(|| Self::Shortened { rpm: *keeping }));
        limits
    }

    /// Whether something is lost that a program may look for. Otherwise only what no
    /// known protection measures has changed.
    pub fn is_loss(self) -> bool {
        !matches!(
            self,
            Self::ShortSyncs { .. }
                | Self::LongSyncs { .. }
                | Self::Cramped { .. }
                | Self::PartlyChecked
                | Self::SpreadGaps
                | Self::OtherError { .. }
                | Self::SplicedHeaderGaps { .. }
        )
    }

    /// Its name, for programs.
    pub fn kind(self) -> &'static str {
        match self {
            Self::MixedDensity => "mixed_density",
            Self::TooLong { .. } => "too_long",
            Self::ShortSyncs { .. } => "short_syncs",
            Self::Cramped { .. } => "cramped",
            Self::NeedsParallel => "needs_parallel",
            Self::NeedsFastTransfer => "needs_fast_transfer",
            Self::OutOfReach => "out_of_reach",
            Self::LongSyncs { .. } => "long_syncs",
            Self::LongDistances { .. } => "long_distances",
            Self::ShortDistances { .. } => "short_distances",
            Self::TailCut { .. } => "tail_cut",
            Self::ShortMarks { .. } => "short_marks",
            Self::ShortRuns { .. } => "short_runs",
            Self::Shortened { .. } => "shortened",
            Self::SplicedGaps => "spliced_gaps",
            Self::SplicedHeaderGaps { .. } => "spliced_header_gaps",
            Self::Misaligned => "misaligned",
            Self::PartlyChecked => "partly_checked",
            Self::SpreadGaps => "spread_gaps",
            Self::LooseAngle => "loose_angle",
            Self::OtherError { .. } => "other_error",
        }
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
            Self::LongSyncs { rpm } => write!(
                f,
                "sync marks are lengthened to fill the track; at {rpm} rpm or more they are not"
            ),
            Self::LongDistances { rpm } => write!(
                f,
                "the distances from sync to sync are lengthened; at {rpm} rpm or more they are kept"
            ),
            Self::ShortDistances { rpm } => write!(
                f,
                "the distances from sync to sync are shortened; at {rpm} rpm or less they are kept"
            ),
            Self::TailCut { rpm } => write!(
                f,
                "some of the bytes in the tail gap are left out; at {rpm} rpm or less they are kept"
            ),
            Self::ShortMarks { rpm } => write!(
                f,
                "sync marks that may be timed are shortened; at {rpm} rpm or less they are kept"
            ),
            Self::ShortRuns { rpm } => write!(
                f,
                "runs that may be counted are shortened; at {rpm} rpm or less they are kept"
            ),
            Self::Shortened { rpm } => write!(
                f,
                "unusually long, and the copy is shorter; at {rpm} rpm or less it keeps its length"
            ),
            Self::SplicedGaps => f.write_str(
                "splices from the serial cable change the gaps and the distances from sync to sync; \
                 the parallel cable keeps them",
            ),
            Self::SplicedHeaderGaps { only_first: false } => f.write_str(
                "the serial cable splices each header gap, as DOS does, which may add or lose a bit; \
                 the parallel cable does not",
            ),
            Self::SplicedHeaderGaps { only_first: true } => f.write_str(
                "written a sector at a time over the serial cable, so that only the first header gap \
                 may gain or lose a bit; the parallel cable is exact and much faster",
            ),
            Self::PartlyChecked => f.write_str(
                "the bytes beside its weak bits are written but not checked; \
                 the parallel cable can read those back",
            ),
            Self::SpreadGaps => f.write_str(
                "the weak bits after each block are lengthened, so that the blocks keep their angles",
            ),
            Self::LooseAngle => f.write_str(
                "the loader may hang, as the angle to the track before is not kept closely enough; \
                 write and verify both tracks in one go, in a steady drive",
            ),
            Self::OtherError { rpm } => write!(
                f,
                "not in DOS's format, and the tail gap's new length may change DOS's error \
                 between 20 and 21; at {rpm} rpm it stays the same"
            ),
            Self::Misaligned => f.write_str(
                "not at the source's angle to the track before it; \
                 a steadier drive or a less busy computer would keep that",
            ),
        }
    }
}
