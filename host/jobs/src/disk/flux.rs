//! A disk from another device's flux. Its revolutions vote as a drive's readings do.

use std::collections::BTreeMap;

use halftrack_apple::{Position, Surface};
use halftrack_disk::dump::{FluxDump, Ring, SideDump, kryoflux};
use halftrack_disk::fs::Geometry;
use halftrack_disk::{HalfTrack, ImageError, RawDisk, Side, Status, TrackNo};
use halftrack_drive::{Captures, Dump};

use super::source::{Beside, FLUX_LIMIT};
use super::{AppleDisk, CommodoreDisk, Decoding, Disk};
use crate::words::ranges;
use crate::{Error, Result};

/// Reads the KryoFlux streams with these names, as far as they are there.
pub(super) fn streams(names: &[String], beside: &mut Beside) -> Result<FluxDump> {
    let (mut dump, mut total, mut damaged) = (FluxDump::default(), 0, Vec::new());
    for name in names {
        let Some(((_, cylinder, head), bytes)) = kryoflux::place(name).zip(beside.read(name)?)
        else {
            continue;
        };
        total += bytes.len() as u64;
        if total > FLUX_LIMIT {
            return Err(Error::TooLarge { limit: FLUX_LIMIT });
        }
        let (stream, is_whole) = kryoflux::read(&bytes);
        damaged.extend((!is_whole).then_some(name.as_str()));
        dump.add(cylinder, head, &stream);
    }
    if !damaged.is_empty() {
        let names = damaged.join(", ");
        dump.oddities.push(format!("is of a set in which these are cut off or damaged: {names}"));
    }
    Ok(dump)
}

/// The disk, or one for each side if those are separate, with how their sectors have read.
pub(super) fn disks(dump: &mut FluxDump, decoding: Decoding) -> Result<Vec<(Disk, Vec<Dump>)>> {
    let sides = dump.sides();
    if sides.is_empty() && dump.lacks_index() {
        let why = "no track has a whole revolution from one index pulse to the next";
        return Err(ImageError::Unusable("flux", why.into()).into());
    }
    if sides.is_empty() {
        return Ok(vec![(apple(dump).ok_or(ImageError::NoSectors)?.into(), Vec::new())]);
    }
    let is_1571s = sides.len() == 1 || sides[0].numbering != sides[1].numbering;
    let disks: Vec<&[SideDump]> = if is_1571s { vec![&sides] } else { sides.chunks(1).collect() };
    Ok(disks.into_iter().map(|sides| voted(sides, decoding)).collect())
}

/// The tracks of a standard Commodore diskette that a dump does not have, as text.
pub(super) fn lacking(disk: &Disk) -> String {
    let Some(volume) = disk.commodore().map(|it| &it.volume) else { return String::new() };
    let geometry = if volume.geometry() == Geometry::D71 { Geometry::D71 } else { Geometry::D64 };
    let is_unread = |at| volume.sector(at).is_none_or(|it| it.status == Status::NotRead);
    ranges(geometry.tracks().filter(|&track| geometry.track(track).all(is_unread)))
}

fn voted(sides: &[SideDump], decoding: Decoding) -> (Disk, Vec<Dump>) {
    let mut captures = Captures::default();
    let places: Vec<_> = sides.iter().map(places).collect();
    for (side, places) in sides.iter().zip(&places) {
        for (position, &place) in places {
            for revolution in &side.tracks[position] {
                captures.add_revolution(side.numbering, place, revolution.clone());
            }
        }
    }
    let (mut disk, mut dumps) = CommodoreDisk::of_captures(captures, true);
    if decoding != Decoding::Tracks {
        for (side, dump) in Side::BOTH.into_iter().zip(&mut dumps) {
            let as_on_tracks = dump.sectors.clone();
            dump.improve_sectors();
            let pairs = dump.sectors.sectors().zip(as_on_tracks.sectors());
            for ((address, better), _) in pairs.filter(|(new, old)| new != old) {
                if disk.tracks.len() == 1 || address.track() <= TrackNo::LAST_STANDARD {
                    disk.volume.supply(side.location(address), better.clone());
                }
            }
        }
    }
    for (side, places) in sides.iter().zip(&places) {
        let tracks = &mut disk.tracks[side.numbering as usize];
        *tracks = as_they_lie(tracks, side, places);
    }
    (disk.into(), dumps)
}

/// Where the vote is to have the track of each position. It judges sectors only in their own
/// places, so the tracks of a shifted dump are put there.
fn places(side: &SideDump) -> BTreeMap<HalfTrack, HalfTrack> {
    let mut first = RawDisk::default();
    for (&position, revolutions) in &side.tracks {
        first.insert(position, side.numbering.to_first(revolutions[0].clone()));
    }
    let Some(shift) = first.shift() else {
        return side.tracks.keys().map(|&position| (position, position)).collect();
    };
    let numbers = TrackNo::FIRST.through(TrackNo::LAST);
    let moved = numbers.filter_map(|number| Some((shift.position(number)?, number.into())));
    moved.filter(|it| side.tracks.contains_key(&it.0)).collect()
}

/// A vote starts a track at its sector 0. This gives each its position and its angle again.
fn as_they_lie(
    voted: &RawDisk,
    side: &SideDump,
    places: &BTreeMap<HalfTrack, HalfTrack>,
) -> RawDisk {
    let mut all = RawDisk::default();
    for (&position, revolutions) in &side.tracks {
        let track =
            places.get(&position).and_then(|&it| voted.track(it)).unwrap_or(&revolutions[0]);
        let angle = match revolutions.contains(track) {
            true => None,
            false => revolutions.iter().find_map(|it| it.start_of(track)),
        };
        all.insert(position, track.clone().turned(angle.unwrap_or(0.0)));
    }
    all
}

/// An Apple II's diskette, with the revolution of each track that has most good sectors.
fn apple(dump: &FluxDump) -> Option<AppleDisk> {
    let track = |ring: &Ring| halftrack_apple::Track::new(ring.bits().collect());
    let named = |(cylinder, rings): (u8, &[Ring])| {
        let addresses = rings.first().and_then(track).map(|it| it.addresses()).unwrap_or_default();
        addresses.into_iter().map(move |address| (cylinder, address.track))
    };
    let named: Vec<(u8, u8)> = dump.cylinders().flat_map(named).collect();
    let agreeing = |steps: u8| named.iter().filter(|it| it.0 == it.1.saturating_mul(steps)).count();
    let steps = [2, 1].into_iter().filter(|&it| agreeing(it) > 0).max_by_key(|&it| agreeing(it))?;

    let mut surface = Surface::default();
    for (cylinder, rings) in dump.cylinders().filter(|it| it.0 % steps == 0 && it.0 / steps < 40) {
        let position = Position::of(cylinder / steps);
        let good = |track: &halftrack_apple::Track| {
            let mut alone = Surface::default();
            alone.insert(position, track.clone());
            alone.decode().count(halftrack_apple::Status::Good)
        };
        let recorded = rings.iter().filter_map(track).filter(|it| it.bits().contains(&true));
        recorded.max_by_key(good).into_iter().for_each(|best| surface.insert(position, best));
    }
    Some(AppleDisk { sectors: surface.decode(), tracks: Some(surface) })
}
