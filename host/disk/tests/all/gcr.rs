//! The group code and the layout of a track.

use fastrand::Rng;
use halftrack_disk::{Sector, Status, Track};

use crate::support::{CODES, ID, Layout, errors, five_bits, number};

#[test]
fn tracks_are_recorded_as_dos_formats_them() {
    let mut rng = Rng::with_seed(1);
    for track in 1..=42 {
        let layout = Layout::random(&mut rng, track);
        let sectors: Vec<_> = layout.blocks.iter().map(|&b| Sector::new(b, Status::Good)).collect();
        let encoded = Track::encode(number(track), ID, &sectors);
        assert!(encoded == layout.track(0), "track {track}");
        assert_eq!(encoded.invalid_share(), 0.0);
        assert_eq!(encoded.syncs().len(), 2 * sectors.len());
    }
}

#[test]
fn every_byte_decodes_at_every_bit_offset() {
    let counting = |start: u8| std::array::from_fn(|index| start.wrapping_add(index as u8));
    let layout = Layout::new(1, (0..21).map(counting).collect());
    for turn in 100..108 {
        let sectors = layout.track(turn).decode(layout.number, Some(ID));
        assert_eq!((errors(&sectors), layout.lost(&sectors)), (vec![], vec![]));
    }
}

#[test]
fn the_sixteen_other_codes_are_invalid() {
    for code in (0..32).filter(|code| !CODES.contains(code)) {
        // An invalid code reads as $FF, so the checksum still fits.
        let mut layout = Layout::new(1, vec![[0xff; 256]; 21]);
        layout.parts[3].data[105..110].copy_from_slice(&five_bits(code));
        assert_eq!(errors(&layout.decode()), [(3, 24)], "code {code:05b}");
    }
}

#[test]
fn no_flipped_bit_gives_a_good_sector_with_wrong_data() {
    let mut rng = Rng::with_seed(2);
    let layout = Layout::random(&mut rng, 31);
    let track = layout.track(0);
    // Two whole sectors, with their headers, sync marks and gaps.
    for bit in (0..500).chain((500..5900).step_by(7)) {
        let mut bytes = track.bytes().to_vec();
        bytes[bit / 8] ^= 0x80 >> (bit % 8);
        let sectors = Track::new(bytes, track.density()).decode(layout.number, Some(ID));
        assert!(layout.lost(&sectors).iter().all(|&n| sectors[n].status != Status::Good), "{bit}");
        assert!(errors(&sectors).len() <= 1, "bit {bit}");
    }
}
