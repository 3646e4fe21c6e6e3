//! Warnings about what an image format leaves out.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;

use halftrack_disk::{Analysis, Format, HalfTrack, Image, SectorDisk, TrackNo};

use crate::report::Report;
use crate::writing::positions;

/// Warns of what `format` loses of an image, whose sectors are `sectors`.
pub fn warn(report: &mut Report, image: &Image, sectors: &SectorDisk, format: Format) {
    match (image, format) {
        (_, Format::D64 | Format::X64) => warn_of_d64(report, image, sectors, None),
        (Image::Raw(raw), Format::Nib) => {
            add(report, format, &by_name(raw.lost_in_nib().into_iter()))
        }
        _ => {}
    }
}

/// Warns of what `sectors` lack of these tracks of an image.
pub fn warn_of_d64(
    report: &mut Report,
    image: &Image,
    sectors: &SectorDisk,
    tracks: Option<RangeInclusive<TrackNo>>,
) {
    if let (Image::Raw(_), Some(last)) = (image, sectors.tracks().next_back()) {
        let analysis = Analysis::of(image, tracks.unwrap_or(TrackNo::FIRST..=TrackNo::LAST));
        let lost = analysis.lost_in_d64(last).map(|(at, finding)| (at, finding.name()));
        add(report, Format::D64, &by_name(lost));
    }
}

fn add(report: &mut Report, format: Format, lost: &[String]) {
    if !lost.is_empty() {
        report.warning(format_args!("{format} loses what G64 would keep: {}", lost.join("; ")));
    }
}

/// "weak bits on tracks 3-4", for each name.
pub fn by_name<N: Ord + Display>(items: impl Iterator<Item = (HalfTrack, N)>) -> Vec<String> {
    let mut groups = BTreeMap::<N, Vec<HalfTrack>>::new();
    for (position, name) in items {
        groups.entry(name).or_default().push(position);
    }
    let mut groups: Vec<_> = groups.into_iter().collect();
    groups.sort_by_key(|group| group.1.first().copied());
    groups.iter().map(|(name, places)| format!("{name} on {}", positions(places))).collect()
}
