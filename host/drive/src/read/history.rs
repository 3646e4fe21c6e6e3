//! The readings of one head position, and what they amount to.

use halftrack_disk::{
    Address, Closure, Density, DiskId, HalfTrack, Sector, Status, SyncMark, Track, TrackNo, Vote,
};

use super::angles::Times;
use super::verdict::{Condition, Source, Verdict};
use crate::looks::{is_garbled, is_key, is_mostly_blank};
use crate::reading::{Length, Precision, Reading};

/// More invalid GCR than this may come of reading at the wrong density.
pub const INVALID_SHARE: f64 = 0.02;
/// More than this is mostly no flux, of which every density makes its own noise.
const NOISE_SHARE: f64 = 0.4;
/// The serial cable times sync marks of these lengths well enough in one reading.
const WELL_TIMED_BITS: std::ops::Range<usize> = 13..300;

/// More readings than this add nothing to a vote but time, which grows with their square.
const MOST_VOTING: usize = 64;
/// A hole of this length may hide a stretch that further serial passes would place.
const LONG_HOLE_BYTES: usize = 32;
/// The readings of a track after which no more is tried to fill such a hole.
const FILLING_READINGS: usize = 3;

/// A reading, without its capture.
#[derive(Clone)]
pub struct DecodedReading {
    pub track: Track,
    /// The density that the drive was set to.
    pub setting: Density,
    pub length: Length,
    pub closure: Closure,
    /// Unless it came from an image.
    pub period_us: Option<f64>,
    /// Unless it came from an image, or from a capture file that lacks them.
    pub times: Option<Times>,
    /// The half-steps by which the head was off the position.
    pub offset: i8,
    /// Whether it has sync marks that were timed too coarsely.
    pub has_vague_marks: bool,
    /// If the drive has counted it for an xum1541: whether the clock alone has joined pieces.
    pub counted: Option<bool>,
    /// Whether it has a cluster of invalid GCR, which may be weak.
    pub has_cluster: bool,
    /// Whether it has eight zeros in a row, as serial passes leave where they disagree.
    pub has_holes: bool,
    longest_hole: usize,
    /// These two take a pass over the track, and every choice of the next capture asks.
    pub invalid_share: f64,
    pub is_garbled: bool,
    /// The sound headers that name its track.
    own_headers: usize,
    /// Decoded without a master ID. None on a half-track.
    pub sectors: Vec<Sector>,
}

impl DecodedReading {
    pub fn of_reading(reading: Reading, position: HalfTrack, offset: i8) -> Self {
        let Reading { start_us, origin_us, mean_period_us, .. } = reading;
        let times = (start_us != 0.0).then_some(Times { start_us, origin_us, mean_period_us });
        let counted = reading.capture.pieces().map(|_| reading.precision == Precision::Vague);
        let Reading { track, setting, length, closure, period_us, precision, .. } = reading;
        let (period_us, rest) = (Some(period_us), Self::of_track(track, position));
        let is_unusual = |mark: &SyncMark| !WELL_TIMED_BITS.contains(&mark.bits);
        let has_vague_marks = closure == Closure::Exact
            && precision != Precision::Fine
            // Two bits in the mark of a sound sector are less than a drive can measure.
            && (precision == Precision::Vague && (!rest.is_flawless() || counted.is_some())
                || rest.track.syncs().iter().any(is_unusual))
            && rest.invalid_share < INVALID_SHARE
            // Noise adds ones to the mark that follows it, so no vote would agree.
            && !rest.has_holes;
        Self {
            setting,
            length,
            closure,
            period_us,
            times,
            offset,
            has_vague_marks,
            counted,
            ..rest
        }
    }

    pub fn of_track(track: Track, position: HalfTrack) -> Self {
        let number = position.track().get();
        Self {
            setting: track.density(),
            length: Length::Turn,
            closure: Closure::Exact,
            period_us: None,
            times: None,
            offset: 0,
            has_vague_marks: false,
            counted: None,
            has_cluster: track.has_invalid_cluster() && !is_mostly_blank(&track),
            has_holes: has_holes(&track),
            longest_hole: longest_hole(&track),
            invalid_share: track.invalid_share(),
            is_garbled: is_garbled(&track),
            own_headers: track.headers().iter().filter(|it| it.track == number).count(),
            sectors: decode(&track, position),
            track,
        }
    }

    /// Whether they come of one capture. An image's track may have come of any.
    pub fn is_copy_of(&self, other: &Self) -> bool {
        let periods = self.period_us.zip(other.period_us);
        self.track == other.track && periods.is_none_or(|(ours, theirs)| ours == theirs)
    }

    pub fn good(&self) -> usize {
        good(&self.sectors)
    }

    pub fn is_flawless(&self) -> bool {
        !self.sectors.is_empty() && self.good() == self.sectors.len()
    }

    /// Whether it has any header of its track.
    pub fn is_named(&self) -> bool {
        self.own_headers > 0
    }

    /// Whether it shows for certain where its track lies.
    pub fn is_found(&self) -> bool {
        self.good() > 0 || self.own_headers >= 3
    }

    /// The greater is the better reading of a track that was first sought at `home`.
    fn rank(&self, home: i8) -> impl Ord + use<> {
        let Self { track, setting, closure, offset, .. } = self;
        let invalid = (self.invalid_share.min(NOISE_SHARE) / INVALID_SHARE) as i32;
        let fits = track.density() == *setting;
        // A slower density makes valid GCR of a key's three zeros, and the timing still fits.
        let key = (fits && is_key(track)).then_some(setting.get());
        let whole = *closure != Closure::Unmatched;
        // Where no header says so, what lies half a step away may be another track.
        let ours = (self.is_found(), *offset == home || self.is_found());
        let flux = track.has_flux();
        (self.good(), ours, flux, key, -invalid, whole, fits, *offset == home)
    }
}

fn decode(track: &Track, position: HalfTrack) -> Vec<Sector> {
    position.whole().map(|number| track.decode(number, None)).unwrap_or_default()
}

fn has_holes(track: &Track) -> bool {
    let mut pairs = track.bytes().windows(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]]));
    pairs.any(|bits| (0..8).any(|shift| bits >> shift & 0xff == 0))
}

/// The most zero bytes in a row.
fn longest_hole(track: &Track) -> usize {
    track.bytes().split(|&byte| byte != 0).map(<[u8]>::len).max().unwrap_or(0)
}

fn good(sectors: &[Sector]) -> usize {
    sectors.iter().filter(|sector| sector.status == Status::Good).count()
}

#[derive(Clone)]
pub struct TrackHistory {
    pub position: HalfTrack,
    pub readings: Vec<DecodedReading>,
    /// The readings that tell of this track, as indices, with the best first. One at
    /// a wrong density does not.
    telling: Vec<usize>,
    /// With the number of its good sectors.
    vote: Option<(Vote, usize)>,
    pub verdicts: Vec<Verdict>,
}

impl TrackHistory {
    pub fn new(position: HalfTrack) -> Self {
        Self {
            position,
            readings: Vec::new(),
            telling: Vec::new(),
            vote: None,
            verdicts: Vec::new(),
        }
    }

    pub fn add(&mut self, readings: impl IntoIterator<Item = DecodedReading>) {
        self.readings.extend(readings);
        // Of equals, the one whose bad sectors the others confirm.
        let backing = |judged: &DecodedReading| {
            let pairs =
                self.readings.iter().flat_map(|other| other.sectors.iter().zip(&judged.sectors));
            pairs.filter(|(theirs, ours)| theirs == ours).count()
        };
        // Weak bits leave holes every time, and a wrong byte in one pass only once.
        let alike = |judged: &DecodedReading| {
            let same = |it: &&DecodedReading| {
                (it.setting, it.has_holes) == (judged.setting, judged.has_holes)
            };
            self.readings.iter().filter(same).count()
        };
        let mut order: Vec<usize> = (0..self.readings.len()).collect();
        order.sort_by_cached_key(|&index| {
            let it = &self.readings[index];
            std::cmp::Reverse((it.rank(self.home()), backing(it), alike(it)))
        });
        // Through noise, a reading at the next density may be the best by luck alone.
        let count = |setting| self.readings.iter().filter(|it| it.setting == setting).count();
        if let Some(top) = order.first().map(|&top| &self.readings[top])
            && !top.is_flawless()
            && count(top.track.density()) > count(top.setting)
            && let Some(at) = order.iter().map(|&index| &self.readings[index]).position(|it| {
                it.setting == top.track.density() && it.is_found() && it.good() + 2 >= top.good()
            })
        {
            order[..=at].rotate_right(1);
        }
        let best = order.first().map(|&best| &self.readings[best]);
        order.retain(|&index| {
            let it = &self.readings[index];
            best.is_some_and(|best| {
                // A head that is beside the recording may misread it alike every time.
                let is_near = it.is_named() && 2 * it.good() >= best.good();
                it.setting == best.setting && (it.offset == best.offset || is_near)
            })
        });
        self.telling = order;
        self.judge();
    }

    /// The offset at which it was first read.
    pub fn home(&self) -> i8 {
        self.readings.first().map_or(0, |first| first.offset)
    }

    fn judge(&mut self) {
        let tracks: Vec<&Track> = self.telling().take(MOST_VOTING).map(|it| &it.track).collect();
        let vote = if tracks.len() > 1 { Vote::of(&tracks) } else { None };
        let voted = vote.as_ref().map(|it| decode(it.track(), self.position)).unwrap_or_default();
        let margins = vote.as_ref().map(|it| it.margins(self.position.track())).unwrap_or_default();
        let verdict = |index: usize| {
            let all: Vec<&Sector> = self.telling().map(|judged| &judged.sectors[index]).collect();
            Verdict::of(&all, voted.get(index).zip(margins.get(index).copied()))
        };
        self.verdicts =
            (0..self.best().map_or(0, |best| best.sectors.len())).map(verdict).collect();
        self.vote = vote.map(|vote| (vote, good(&voted)));
    }

    /// The readings at the density of the best, with that one first.
    pub fn telling(&self) -> impl Iterator<Item = &DecodedReading> {
        self.telling.iter().map(|&index| &self.readings[index])
    }

    /// The best single reading.
    pub fn best(&self) -> Option<&DecodedReading> {
        self.telling().next()
    }

    /// Its track.
    pub fn track(&self) -> Option<&Track> {
        self.best().map(|best| &best.track)
    }

    /// Whether the next reading at this setting is to have all the serial passes that it can
    /// use, even though it will be voted on. Without those, what follows a weak area is lost
    /// as far as the next sync mark, in every reading alike.
    pub fn needs_whole_reading(&self, setting: Density) -> bool {
        let has_hole = |it: &DecodedReading| it.longest_hole >= LONG_HOLE_BYTES;
        self.telling.len() < FILLING_READINGS
            && self.best().is_some_and(|best| best.setting == setting && has_hole(best))
    }

    /// Whether the readings differ by more than the timing of their sync marks can explain.
    /// Over the serial cable, a pass that misses a short mark puts the halves after it out
    /// of step.
    pub fn is_disputed(&self) -> bool {
        let marks = self.track().map(|track| track.syncs().len());
        self.vote.as_ref().is_some_and(|(vote, _)| vote.sync_spread() > 1 || vote.has_patch())
            || self.telling().any(|it| it.has_holes || Some(it.track.syncs().len()) != marks)
    }

    /// Whether some sector has read both well and badly, which no deliberate error does.
    pub fn is_unstable(&self) -> bool {
        // A reading that was cut by the clock has damage of our own making.
        let offset = self.best().map_or(0, |best| best.offset);
        self.telling().filter(|it| it.offset == offset && it.closure != Closure::Unmatched).any(
            |it| {
                let mut pairs = self.verdicts.iter().zip(&it.sectors);
                pairs.any(|(verdict, sector)| verdict.is_good() && verdict.sector != *sector)
            },
        )
    }

    /// The track to keep: the vote where that is better than any reading, with zeros
    /// where the readings show it to be weak.
    pub fn kept_track(&self, unstable: bool) -> Option<Track> {
        let best = self.best()?;
        let outvoted = |(_, good): &&(Vote, usize)| {
            let helps = self.telling.len() > 2 && (unstable || best.has_vague_marks);
            *good > best.good() || *good == best.good() && helps
        };
        let vote = self.vote.as_ref().filter(outvoted);
        let usual = self.mended(vote.map_or(&best.track, |vote| vote.0.track()), unstable);
        // Serial passes that were not completed leave a hole where another reading has data.
        let hole = longest_hole(&usual);
        let has_more = |it: &&DecodedReading| {
            it.has_holes && it.offset == best.offset && it.longest_hole + LONG_HOLE_BYTES <= hole
        };
        let sound = |track: &Track| good(&decode(track, self.position));
        let fuller = self.telling().filter(has_more).take(FILLING_READINGS);
        let mut fuller = fuller.map(|it| self.mended(&it.track, unstable));
        Some(fuller.find(|it| sound(it) >= sound(&usual)).unwrap_or(usual))
    }

    /// A reading or the vote, with zeros where the other readings show it to be weak, and with
    /// each sector that they agree on.
    fn mended(&self, track: &Track, unstable: bool) -> Track {
        let offset = self.best().map(|best| best.offset);
        let others = self.telling().filter(|it| Some(it.offset) == offset).map(|it| &it.track);
        let others = others.filter(|&other| !std::ptr::eq(other, track));
        let mut track = track.with_weak_bits(&others.take(MOST_VOTING).collect::<Vec<_>>());
        let (number, decoded) = (self.position.track().get(), decode(&track, self.position));
        for ((sector, verdict), kept) in (0..).zip(&self.verdicts).zip(decoded) {
            if verdict.is_good() && verdict.is_firm(unstable) && kept != verdict.sector {
                track = track.with_data(number, sector, &verdict.sector.data).unwrap_or(track);
            }
        }
        track
    }

    /// The sectors of `kept` that the other readings leave in doubt, or that have weak bits.
    pub fn unsteady(&self, kept: &Track, unstable: bool) -> Vec<Address> {
        let number = self.position.track();
        let (weak, decoded) = (kept.weak_sectors(number), decode(kept, self.position));
        let in_doubt = |((address, verdict), kept): &((Address, &Verdict), Sector)| {
            kept.status != Status::Good && weak.contains(&address.sector())
                || verdict.readings > 1 && (!verdict.is_firm(unstable) || verdict.sector != *kept)
        };
        let sectors = number.addresses().zip(&self.verdicts).zip(decoded);
        sectors.filter(in_doubt).map(|it| it.0.0).collect()
    }

    /// The time of each revolution that closed exactly.
    pub fn periods_us(&self) -> impl Iterator<Item = f64> {
        self.readings.iter().filter(|it| it.closure == Closure::Exact).filter_map(|it| it.period_us)
    }

    /// Each sector as it was when its checksum first fitted, or else at the last.
    pub fn first_to_fit(&self, number: TrackNo, master: Option<DiskId>) -> Vec<Sector> {
        let readings = self.readings.iter().map(|it| it.track.decode(number, master));
        let better =
            |(old, new): (Sector, Sector)| if old.status == Status::Good { old } else { new };
        readings
            .reduce(|old, new| old.into_iter().zip(new).map(better).collect())
            .unwrap_or_default()
    }

    /// Each sector at its best or, given a `kept` track, as that has it.
    pub fn sectors(
        &self,
        number: TrackNo,
        master: Option<DiskId>,
        unstable: bool,
        kept: Option<&Track>,
    ) -> Vec<(Sector, Condition)> {
        let decode = |track: &Track| track.decode(number, master);
        let readings: Vec<Vec<Sector>> = self.telling().map(|it| decode(&it.track)).collect();
        let voted = self.vote.as_ref().map(|it| decode(it.0.track())).unwrap_or_default();
        let kept = kept.map(decode);
        let conclude = |(index, verdict): (usize, &Verdict)| {
            let best = match verdict.source {
                Source::Vote => &voted[index],
                Source::Reading(reading) => &readings[reading][index],
            };
            match kept.as_ref().map(|kept| &kept[index]).filter(|&kept| kept != best) {
                None => verdict.conclude(best.clone(), unstable),
                Some(other) => Verdict { backing: 0, varied: true, ..verdict.clone() }
                    .conclude(other.clone(), true),
            }
        };
        self.verdicts.iter().enumerate().map(conclude).collect()
    }
}
