//! The readings of one head position: whether to take another, and what they
//! amount to.

use halftrack_disk::{
    Address, Closure, Density, Difference, DiskId, DosError, HalfTrack, Remark, Sector, Status,
    Track, TrackNo,
};

use crate::ReadOptions;
use crate::reading::{Length, Reading};

/// More invalid GCR than this may come of reading at the wrong density.
const INVALID_SHARE: f64 = 0.02;

struct Judged {
    reading: Reading,
    /// Decoded without a master ID. None on a half-track.
    sectors: Vec<Sector>,
    /// Whether it has a cluster of invalid GCR.
    has_cluster: bool,
}

impl Judged {
    fn good(&self) -> usize {
        self.sectors.iter().filter(|sector| sector.status == Status::Good).count()
    }

    fn is_flawless(&self) -> bool {
        !self.sectors.is_empty() && self.good() == self.sectors.len()
    }

    /// The greater is the better reading.
    fn rank(&self) -> impl Ord + use<> {
        let Reading { track, setting, closure, .. } = &self.reading;
        let invalid = (track.invalid_share() / INVALID_SHARE) as i32;
        let whole = *closure != Closure::Unmatched;
        (self.good(), track.has_flux(), -invalid, whole, track.density() == *setting)
    }
}

pub struct Survey {
    position: HalfTrack,
    readings: Vec<Judged>,
}

impl Survey {
    pub fn new(position: HalfTrack) -> Self {
        Self { position, readings: Vec::new() }
    }

    pub fn add(&mut self, reading: Reading) {
        let decode = |number: TrackNo| reading.track.decode(number, None);
        let sectors = self.position.whole().map(decode).unwrap_or_default();
        let has_cluster = reading.track.has_invalid_cluster();
        self.readings.push(Judged { reading, sectors, has_cluster });
    }

    /// The capture to take next, if one is worth its wear on the diskette.
    pub fn wanted(&self, options: &ReadOptions) -> Option<(Density, Length)> {
        let usual = self.position.track().density();
        let Some(best) = self.best_judged() else { return Some((usual, Length::Turn)) };
        let Reading { track, setting, closure, .. } = &best.reading;
        let at =
            |density: Density| self.readings.iter().filter(move |r| r.reading.setting == density);
        let untried = |density: &Density| at(*density).next().is_none();

        // A neighbouring density reads the same bits, as the checksums show.
        let readable = best.is_flawless() && track.density().get().abs_diff(setting.get()) <= 1;
        if !readable && track.has_flux() {
            // Half a step off a track, noise is all that another density would add.
            let unreadable = best.good() == 0
                && self.position.whole().is_some()
                && track.invalid_share() > INVALID_SHARE;
            // A slower density would make valid GCR of three zeros that are really there.
            let as_recorded =
                unreadable && *closure == Closure::Exact && track.has_recorded_invalid_gcr();
            if as_recorded && at(*setting).count() < 2 {
                return Some((*setting, Length::Turn));
            }
            let agrees = |other: &Judged| {
                Difference::of_tracks(self.position, track, &other.reading.track).is_none()
            };
            let unreadable = unreadable && !(as_recorded && self.repeats().any(agrees));
            let others = Density::ALL.into_iter().rev().filter(|_| unreadable);
            if let Some(density) = [track.density()].into_iter().chain(others).find(untried) {
                return Some((density, Length::Turn));
            }
        }
        let has_long = at(*setting).any(|judged| judged.reading.length == Length::Long);
        // On a half-track, noise is the usual reason that nothing matches.
        if *closure == Closure::Unmatched && !has_long && self.position.whole().is_some() {
            return Some((*setting, Length::Long));
        }
        // Weak bits show only in a second reading.
        let may_be_weak = options.raw && options.rereads > 0 && best.has_cluster;
        if at(*setting).count() < 2 && (options.twice || may_be_weak) {
            return Some((*setting, Length::Turn));
        }
        let expects_sectors = self.position.track() <= TrackNo::LAST_STANDARD || best.good() > 0;
        let settled = best.sectors.is_empty() || !expects_sectors || self.is_settled(*setting);
        (!settled && at(*setting).count() <= options.rereads.into())
            .then_some((*setting, Length::Turn))
    }

    /// A first reading without fault is enough. After a fault, each sector's best
    /// reading must have come twice, and an error must have come every time.
    fn is_settled(&self, setting: Density) -> bool {
        let readings: Vec<&Judged> =
            self.readings.iter().filter(|judged| judged.reading.setting == setting).collect();
        let settled = |index: usize| {
            let all: Vec<&Sector> = readings.iter().map(|judged| &judged.sectors[index]).collect();
            match vote(&all) {
                Some((sector, votes, _)) if sector.status == Status::Good => votes >= 2,
                Some((_, votes, _)) => votes >= 2 && votes == all.len(),
                None => false,
            }
        };
        matches!(readings[..], [only] if only.is_flawless())
            || (0..self.position.track().sectors().into()).all(settled)
    }

    fn best_judged(&self) -> Option<&Judged> {
        self.readings.iter().rev().max_by_key(|judged| judged.rank())
    }

    /// The best single reading.
    pub fn track(&self) -> Option<&Track> {
        self.best_judged().map(|judged| &judged.reading.track)
    }

    /// The same, with zeros where the other readings show it to be weak.
    pub fn track_with_weak_bits(&self) -> Option<Track> {
        let others: Vec<&Track> = self.repeats().map(|judged| &judged.reading.track).collect();
        self.track().map(|track| track.with_weak_bits(&others))
    }

    /// The sectors of the best reading that the others leave in doubt. A good one
    /// must have come again, and a bad one every time, without weak bits in `kept`.
    pub fn unsteady(&self, kept: &Track) -> Vec<Address> {
        let weak = kept.weak_sectors(self.position.track());
        let sectors = self.best_judged().map_or(&[][..], |best| &best.sectors);
        let in_doubt = |(address, sector): &(Address, &Sector)| {
            let index = usize::from(address.sector());
            let same = self.repeats().filter(|other| other.sectors[index] == **sector).count();
            let is_bad = sector.status != Status::Good;
            is_bad && weak.contains(&address.sector())
                || same < self.repeats().count() && (same == 0 || is_bad)
        };
        self.position.track().addresses().zip(sectors).filter(in_doubt).map(|it| it.0).collect()
    }

    /// The other readings at the density of the best.
    fn repeats(&self) -> impl Iterator<Item = &Judged> {
        let best = self.best_judged();
        self.readings.iter().filter(move |other| {
            best.is_some_and(|best| {
                !std::ptr::eq(best, *other) && best.reading.setting == other.reading.setting
            })
        })
    }

    /// The time of each revolution that closed exactly.
    pub fn periods_us(&self) -> impl Iterator<Item = f64> {
        let readings = self.readings.iter().map(|judged| &judged.reading);
        readings.filter(|reading| reading.closure == Closure::Exact).map(|exact| exact.period_us)
    }

    /// The best reading of each sector.
    pub fn sectors(&self, master: Option<DiskId>) -> Vec<Sector> {
        let (Some(number), Some(best)) = (self.position.whole(), self.best_judged()) else {
            return Vec::new();
        };
        // A reading at a wrong density tells nothing about the diskette's health.
        let telling = self.readings.iter().filter(|r| r.reading.setting == best.reading.setting);
        let decoded: Vec<Vec<Sector>> =
            telling.map(|judged| judged.reading.track.decode(number, master)).collect();
        let elect = |index: usize| {
            let all: Vec<&Sector> = decoded.iter().map(|sectors| &sectors[index]).collect();
            let (sector, votes, rival_votes) = vote(&all)?;
            let mut sector = sector.clone();
            if sector.status == Status::Good && rival_votes == votes {
                // The checksum fits two different blocks, so it vouches for neither.
                sector.status = Status::Bad(DosError::DataChecksum);
            } else if sector.status == Status::Good && votes == 1 && all.len() > 1 {
                sector.remark = Some(Remark::Unconfirmed);
            }
            Some(sector)
        };
        (0..number.sectors().into()).filter_map(elect).collect()
    }
}

/// Of the readings of a sector that got furthest: the commonest, how often it
/// came, and how often the next did.
fn vote<'a>(readings: &[&'a Sector]) -> Option<(&'a Sector, usize, usize)> {
    let votes = |sector: &Sector| readings.iter().filter(|&&other| other == sector).count();
    let good = |sector: &Sector| sector.status == Status::Good;
    let rank = |sector: &&Sector| {
        (good(sector), good(sector).then(|| votes(sector)), sector.merit(), votes(sector))
    };
    let winner = readings.iter().copied().max_by_key(rank)?;
    let rivals = readings.iter().filter(|other| good(other) && other.data != winner.data);
    Some((winner, votes(winner), rivals.map(|rival| votes(rival)).max().unwrap_or(0)))
}
