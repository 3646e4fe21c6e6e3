//! Making a track as long as one revolution of the drive that writes it.

use std::iter::repeat_n;

use super::budget::{Budget, SPLICE_GAP_BITS, Squeeze};
use super::spans::{NO_SYNC_SHARE, Span, SpanKind, Spans};
use crate::track::pack;
use crate::{Density, Track};

/// How much a revolution may differ from the ones that were timed.
const WOBBLE: f64 = 0.005;
/// Most differ by less than this, and a read-back shows one that did not.
const USUAL_WOBBLE: f64 = 0.003;
/// A track that keeps its angles is written again if its revolution differs by more.
const STEADY_WOBBLE: f64 = 0.0012;
/// A track with this much more than its density gives may be measured for that.
const LONG: f64 = 1.02;

/// The drive that a track is fitted to.
#[derive(Clone, Copy, Debug)]
pub struct Writer {
    /// Its speed.
    pub rpm: f64,
    /// Whether a track that went wrong would be noticed and written again. Then less
    /// is left for wobble, if that saves something which can be measured.
    pub may_retry: bool,
    /// If it writes in pieces: whether those may be chained, where a track needs that.
    pub pieces: Option<bool>,
    /// Whether each block is to stay at its angle, as far as the weak bits before it can see
    /// to that. This leaves almost nothing for wobble.
    pub keeps_angles: bool,
}

/// What to write, in one go from any angle.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// A little more than one revolution. The first [`lead_in`](Self::lead_in)
    /// bytes are gap, and the end overwrites some of them.
    pub bytes: Vec<u8>,
    /// See [`bytes`](Self::bytes).
    pub lead_in: usize,
    /// Where the byte after the lead-in lies on the source track, in revolutions.
    pub angle: f64,
    /// The density to write at.
    pub density: Density,
    /// What had to give.
    pub changed: Vec<Squeeze>,
    /// Whether that was to fill the revolution, rather than to fit in it.
    pub is_stretched: bool,
    /// Whether weak bits have been added, so that its blocks keep their angles.
    pub is_spread: bool,
    /// Whether a track that is unusually long has lost some of its length.
    pub is_shortened: bool,
    /// If it has no DOS sectors, and its tail gap may turn DOS's error 20 for them into 21,
    /// or 21 into 20: the speed at which the track keeps its length.
    pub same_error_rpm: Option<f64>,
    /// Whether less is left for wobble than any revolution may need.
    pub is_tight: bool,
    /// The track as it will be, starting after the lead-in.
    pub track: Track,
    /// How that is divided.
    pub spans: Spans,
}

impl Track {
    /// Fits it to a drive that turns at `rpm`.
    pub fn fit(&self, rpm: f64) -> Fitted {
        self.fit_to(Writer { rpm, may_retry: false, pieces: None, keeps_angles: false })
    }

    /// Fits it to a drive.
    pub fn fit_to(&self, writer: Writer) -> Fitted {
        let density = self.density();
        let turn = 60e6 / writer.rpm.clamp(100.0, 600.0) / density.byte_us();
        let total = ((turn * (1.0 + WOBBLE)) as usize + SPLICE_GAP_BITS / 8).next_multiple_of(4);
        let mut fitted = Fitted {
            bytes: Vec::new(),
            lead_in: 0,
            angle: 0.0,
            density,
            changed: Vec::new(),
            is_stretched: false,
            is_spread: false,
            is_shortened: false,
            same_error_rpm: None,
            is_tight: false,
            track: Self::new(Vec::new(), density),
            spans: Spans::default(),
        };
        if let Some(byte) = self.only_byte() {
            let track = Self::new(vec![byte; turn as usize], density);
            return Fitted { bytes: vec![byte; total], track, ..fitted };
        }
        let spans = self.spans();
        // Pieces meet in these sync marks, which need their length for that.
        let joints = writer.pieces.map(|may_chain| match may_chain && spans.is_counted {
            true => SpanKind::DataSync,
            false => SpanKind::Sync,
        });
        let untouched = Budget::new(self, &spans, joints);
        let within = |room: usize| {
            let mut budget = untouched.clone();
            budget.shrink(room);
            (budget, room)
        };
        let [safe, tight] = [WOBBLE, USUAL_WOBBLE].map(|it| 8 * (turn * (1.0 - it)) as usize);
        let (mut budget, mut room) = within(safe);
        let is_kept = |it: &(Budget<'_>, usize)| it.0.squeeze() <= Squeeze::Syncs;
        if writer.keeps_angles {
            (budget, room) = (untouched.clone(), 8 * (turn * (1.0 - STEADY_WOBBLE)) as usize);
            fitted.is_spread = budget.spread(self, 8.0 * turn, room);
            budget.shrink(room);
            fitted.is_tight = true;
        } else if budget.squeeze() > Squeeze::Syncs && writer.may_retry && is_kept(&within(tight)) {
            let mut tighter = (safe..=tight).step_by(8).map(within);
            (budget, room) = tighter.find(is_kept).unwrap_or((budget, room));
            fitted.is_tight = true;
        }
        if budget.total() == untouched.total() && !fitted.is_spread {
            budget.stretch(8 * turn as usize, room);
            fitted.is_stretched = true;
        }

        // The splice comes as late as it can, so that most of the tail gap is as it was.
        let body = (room - SPLICE_GAP_BITS / 2) / 8;
        let (mut bits, mut all) = (Vec::with_capacity(room), Vec::new());
        for (index, (span, &length)) in spans.all.iter().zip(&budget.lengths).enumerate() {
            let start = bits.len();
            if index + 1 == spans.all.len() {
                self.repeat(span, 0, (8 * body).saturating_sub(start), &mut bits);
                all.push(Span { kind: span.kind, bits: start..8 * turn as usize });
                let (lead_in, mut gap) = (8 * (total - body), Vec::new());
                self.repeat(span, span.bits.len() + 40 * lead_in - lead_in, lead_in, &mut gap);
                fitted.bytes = pack(&gap);
            } else {
                self.repeat(span, 0, length, &mut bits);
                all.push(Span { kind: span.kind, bits: start..bits.len() });
            }
        }
        let (body, lead_in) = (pack(&bits[..8 * body]), fitted.bytes.len());
        let rest = &fitted.bytes[lead_in - (turn as usize - body.len())..];
        fitted.track = Self::new([&body, rest].concat(), density);
        fitted.bytes.extend(body);
        let tail = all[..spans.tail].iter().filter(|span| !span.bits.is_empty()).count();
        all.retain(|span| !span.bits.is_empty());
        Fitted {
            lead_in,
            angle: (spans.all[0].bits.start as f64 / self.bit_len() as f64).fract(),
            is_shortened: self.full_length_rpm().is_some_and(|rpm| writer.rpm > rpm * 1.004),
            same_error_rpm: (!spans.has_sectors() && self.may_change_error(&fitted.track))
                .then(|| self.rpm_for(self.bytes().len())),
            changed: budget.changed,
            spans: Spans { all, tail, ..spans },
            ..fitted
        }
    }

    /// Whether it may go without a sync mark for as long as error 21 takes where this track
    /// does not, or the other way round.
    fn may_change_error(&self, copy: &Self) -> bool {
        let [before, after] = [self, copy].map(|track| {
            let longest = track.fields().iter().map(|field| field.room).max();
            longest.map_or(1.0, |bits| bits as f64 / track.bit_len() as f64) - NO_SYNC_SHARE
        });
        // A change within the wobble is one that no speed would avoid.
        let is_moved = (after - before).abs() > WOBBLE;
        is_moved && if before < 0.0 { after > -USUAL_WOBBLE } else { after < USUAL_WOBBLE }
    }

    /// Adds `length` bits of a span from `offset` on, carrying a run on past its end.
    fn repeat(&self, span: &Span, offset: usize, length: usize, bits: &mut Vec<bool>) {
        let (start, offsets) = (span.bits.start, offset..offset + length);
        match span.kind {
            kind if kind.is_sync() => bits.extend(repeat_n(true, length)),
            SpanKind::Data | SpanKind::Mixed => bits.extend(offsets.map(|at| self.bit(start + at))),
            // The gap that the track lacked.
            _ if span.bits.is_empty() => bits.extend(offsets.map(|at| at % 2 == 0)),
            _ => {
                let period = self.period(&span.bits);
                bits.extend(offsets.map(|at| self.bit(start + at % period)));
            }
        }
    }

    /// The highest speed at which it fits with no more than `squeeze`.
    pub fn fastest_rpm(&self, squeeze: Squeeze) -> f64 {
        if self.only_byte().is_some() || squeeze == Squeeze::Data {
            return f64::INFINITY;
        }
        let spans = self.spans();
        let budget = Budget::new(self, &spans, None);
        let (mut fails, mut fits) = (0, budget.total().div_ceil(8));
        while fits - fails > 1 {
            let (bytes, mut budget) = ((fits + fails) / 2, budget.clone());
            budget.shrink(8 * bytes);
            if budget.squeeze() <= squeeze { fits = bytes } else { fails = bytes }
        }
        let wobble = if squeeze == Squeeze::Syncs { USUAL_WOBBLE } else { WOBBLE };
        self.rpm_for(fits + 1) * (1.0 - wobble)
    }

    /// The lowest speed at which the tail gap takes all that it is too short by, alone
    /// or with the sync marks that nothing times.
    pub fn slowest_rpm(&self, with_syncs: bool) -> f64 {
        let longest = Budget::new(self, &self.spans(), None).longest(with_syncs);
        longest.map_or(0.0, |bits| self.rpm_for(bits / 8))
    }

    /// The highest speed at which a copy keeps all that a protection can measure.
    pub fn keeping_rpm(&self) -> f64 {
        // A track that was made from sectors has only those to keep.
        let squeeze = if self.is_encoded() { Squeeze::Sectors } else { Squeeze::Syncs };
        self.fastest_rpm(squeeze).min(self.full_length_rpm().unwrap_or(f64::INFINITY))
    }

    /// If it is unusually long: the speed at which a copy is as long.
    pub(super) fn full_length_rpm(&self) -> Option<f64> {
        let is_long = self.bytes().len() as f64 > LONG * self.density().capacity() as f64;
        (is_long && self.speed_map().is_none() && self.only_byte().is_none())
            .then(|| self.rpm_for(self.bytes().len()))
    }

    /// The speed at which a revolution has so many bytes.
    fn rpm_for(&self, bytes: usize) -> f64 {
        60e6 / (bytes as f64 * self.density().byte_us())
    }

    /// The byte that fills a track which has nothing else.
    pub(super) fn only_byte(&self) -> Option<u8> {
        let first = self.bytes()[0];
        if self.is_all_sync() && self.fields().iter().all(|field| field.room < 16) {
            return Some(0xff);
        }
        self.bytes().iter().all(|&byte| byte == first).then_some(first)
    }
}
