//! Damage costs only the frames that it touches.

use fastrand::Rng;
use halftrack_protocol::{FrameError, MAX_FRAME, Request, encode};

use crate::frames;

fn message() -> Request {
    Request::Feed((0..=255).collect())
}

/// Sends `damaged` between two frames, which must arrive, as nothing else may.
#[track_caller]
fn costs_only_itself(damaged: &[u8]) {
    let wire = [&encode(1, &Request::Sense), damaged, &encode(3, &message())].concat();
    let mut received = frames(&wire);
    let count = received.len();
    received.retain(|frame| *frame != Err(FrameError::Damaged));
    assert_eq!(received, [Ok((1, Request::Sense)), Ok((3, message()))]);
    assert_eq!(count > 2, damaged.iter().any(|&byte| byte != 0), "damage must be reported");
}

#[test]
fn a_frame_torn_anywhere() {
    let wire = encode(2, &message());
    for cut in 2..wire.len() - 1 {
        costs_only_itself(&wire[..cut]);
        costs_only_itself(&wire[cut..]);
        costs_only_itself(&[&wire[..cut], &wire[cut + 1..]].concat());
    }
}

#[test]
fn a_frame_with_any_bit_flipped() {
    let wire = encode(2, &message());
    for bit in 0..8 * wire.len() {
        let mut garbled = wire.clone();
        garbled[bit / 8] ^= 1 << (bit % 8);
        costs_only_itself(&garbled);
    }
}

#[test]
fn a_frame_that_is_too_long() {
    let wire = encode(2, &message());
    for extra in (1..2 * MAX_FRAME).chain([100_000]) {
        costs_only_itself(&[&wire[..wire.len() - 1], &vec![0x01; extra]].concat());
    }
}

#[test]
fn noise() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..5000 {
        let most = [1, 8, 255][rng.usize(..3)];
        let noise: Vec<u8> = (0..rng.usize(..600)).map(|_| rng.u8(..=most)).collect();
        costs_only_itself(&noise);
    }
}

#[test]
fn frames_may_share_a_delimiter() {
    let (first, second) = (encode(1, &Request::Sense), encode(2, &Request::Reset));
    let wire = [&first[..], &second[1..]].concat();
    assert_eq!(frames(&wire), [Ok((1, Request::Sense)), Ok((2, Request::Reset))]);
}
