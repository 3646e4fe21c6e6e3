//! The largest messages, and those that the receiver does not know.

use std::fmt::Debug;

use halftrack_protocol::{
    Fault, FrameError, Identity, Lines, MAX_BYTES, MAX_FRAME, MAX_SAMPLES, Outcome, Reply, Request,
    Role, Sample, Span, encode,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::frames;

const MAX: u32 = u32::MAX;

/// A message that is too large is sent empty, so only its return shows that it fits.
fn fits<M: Serialize + DeserializeOwned + PartialEq + Debug>(message: M) {
    let wire = encode(u16::MAX, &message);
    assert_eq!(frames(&wire), [Ok((u16::MAX, message))]);
}

#[test]
fn the_largest_of_every_request_fits() {
    let bytes = || [0xff; MAX_BYTES].into();
    fits(Request::Cancel { nonce: MAX });
    fits(Request::Pull(Lines::all()));
    fits(Request::Wait { us: MAX });
    fits(Request::Attention { bytes: [0xff; 4].into(), role: Role::Idle, patience_ms: MAX });
    fits(Request::Send { bytes: bytes(), eoi: true, patience_ms: MAX });
    fits(Request::Receive { limit: MAX, patience_ms: MAX });
    fits(Request::Feed(bytes()));
    fits(Request::Capture { start_within_us: MAX, duration_us: MAX });
    fits(Request::Shorten { tag: u16::MAX, duration_us: MAX });
}

#[test]
fn the_largest_of_every_reply_fits() {
    let identity = Identity { magic: [0xff; 4], revision: 0xff, firmware: [u16::MAX; 3] };
    fits(Reply::Ready { nonce: MAX, identity });
    fits(Reply::Bytes([0xff; MAX_BYTES].into()));
    fits(Reply::Samples([Sample { ticks: MAX, byte: 0xff }; MAX_SAMPLES].into()));
    let span = Span { start_us: u64::MAX, end_us: u64::MAX };
    for result in [Ok(Outcome::Captured { duration_us: MAX }), Err(Fault::Timeout(Lines::all()))] {
        fits(Reply::Done { tag: u16::MAX, span, result });
    }
}

/// COBS changes its step after 254 bytes without a zero.
#[test]
fn data_of_every_length_arrives() {
    for byte in [0, 1, 0xff] {
        for length in 0..=MAX_BYTES {
            fits(Request::Feed(std::iter::repeat_n(byte, length).collect()));
        }
    }
}

#[test]
fn an_unknown_message_is_reported_with_its_number() {
    fn unknown(message: &impl Serialize) {
        assert_eq!(frames::<Request>(&encode(77, message)), [Err(FrameError::Unknown(77))]);
    }
    const WAIT: u8 = 4;
    const FEED: u8 = 8;
    assert!(frames::<Request>(&encode(77, &(FEED, &[1u8; MAX_BYTES][..])))[0].is_ok());
    unknown(&(FEED, &[1u8; MAX_BYTES + 1][..]));
    unknown(&(FEED, &[1u8; MAX_FRAME][..]));
    unknown(&WAIT);
    unknown(&(WAIT, u64::MAX));
    unknown(&127u8);
    unknown(&());
}
