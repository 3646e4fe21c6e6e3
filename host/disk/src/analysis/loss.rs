//! What an image format does not keep.

use std::fmt;

use super::{Analysis, Finding, TrackAnalysis};
use crate::{Difference, Format, HalfTrack, Image, RawDisk, Track, TrackNo};

/// What a track loses in a NIB.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum NibLoss {
    /// Its changes of density.
    MixedDensity,
    /// Some of its bits, or where its revolution ends.
    Length,
    /// The exact lengths of its sync marks.
    SyncLengths,
}

impl fmt::Display for NibLoss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::MixedDensity => "mixed densities",
            Self::Length => "the whole revolution",
            Self::SyncLengths => "exact sync lengths",
        })
    }
}

impl Analysis {
    /// The findings that a D64 which ends at track `last` has no trace of.
    pub fn lost_in_d64(&self, last: TrackNo) -> impl Iterator<Item = (HalfTrack, &Finding)> {
        let is_lost = move |it: &TrackAnalysis, finding: &Finding| match finding {
            // Error 21 says as much. Any data on such a track is a finding of its own.
            Finding::Unformatted | Finding::Syncless => false,
            Finding::Above35 => it.position.whole().is_none_or(|number| number > last),
            _ => true,
        };
        self.tracks.iter().flat_map(move |it| {
            let lost = it.findings.iter().filter(move |finding| is_lost(it, finding));
            lost.map(|finding| (it.position, finding))
        })
    }
}

impl RawDisk {
    /// What does not come back from a NIB of it.
    pub fn lost_in_nib(&self) -> Vec<(HalfTrack, NibLoss)> {
        let stored = Image::parse(&Image::Raw(self.clone()).to_bytes(Format::Nib));
        let stored = stored.map(|(image, _)| image.raw().into_owned()).unwrap_or_default();
        let loss = |(position, track): (HalfTrack, &Track)| {
            let loss = match stored.track(position) {
                _ if !self.has_own_recording(position) || track.is_all_sync() => return None,
                _ if track.speed_map().is_some() => NibLoss::MixedDensity,
                Some(copy) if is_whole(position, track, copy) => {
                    // A drive measures them to within a bit in any case.
                    let lengths = |track: &Track| {
                        let mut bits: Vec<usize> = track.syncs().iter().map(|it| it.bits).collect();
                        bits.sort_unstable();
                        bits
                    };
                    let mut pairs = lengths(track).into_iter().zip(lengths(copy));
                    pairs.any(|(a, b)| a.abs_diff(b) > 1).then_some(NibLoss::SyncLengths)?
                }
                _ => NibLoss::Length,
            };
            Some((position, loss))
        };
        self.tracks().filter_map(loss).collect()
    }
}

/// Rounding a sync mark changes a track's length by less than a byte.
fn is_whole(position: HalfTrack, track: &Track, copy: &Track) -> bool {
    let slack = track.syncs().len() + 1;
    let is_plain = track.is_blank(0..track.bit_len());
    (is_plain || track.bytes().len().abs_diff(copy.bytes().len()) <= slack)
        && Difference::of_tracks(position, track, copy).is_none()
}
