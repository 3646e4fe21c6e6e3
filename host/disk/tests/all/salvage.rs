//! The data of sectors that DOS cannot find.

use fastrand::Rng;

use crate::support::{Layout, data, errors, gap, gcr, put};

fn layout() -> Layout {
    Layout::random(&mut Rng::with_seed(1), 1)
}

#[test]
fn a_track_without_any_sync_keeps_its_data() {
    let mut layout = layout();
    for parts in &mut layout.parts {
        (parts.header_sync, parts.data_sync) = (gap(40), gap(40));
    }
    let sectors = layout.decode();
    assert_eq!((errors(&sectors).len(), layout.lost(&sectors)), (21, vec![]));
}

#[test]
fn neighbours_place_a_block_whose_header_is_wiped() {
    for sector in [0, 5, 20] {
        let mut layout = layout();
        layout.parts[sector].header_sync = gap(40);
        layout.parts[sector].header = gap(80);
        let sectors = layout.decode();
        assert_eq!((errors(&sectors), layout.lost(&sectors)), (vec![(sector, 20)], vec![]));
    }
}

#[test]
fn a_block_with_a_wrong_checksum_is_not_guessed_at() {
    let mut layout = layout();
    layout.parts[5].header = gap(80);
    layout.parts[5].data[500] ^= true;
    assert_eq!(layout.decode()[5].data, [0; 256]);
}

#[test]
fn a_data_byte_is_not_taken_for_a_lost_marker() {
    let mut layout = layout();
    // Two bytes further on, these would make a block whose checksum fits.
    layout.blocks[5][..2].copy_from_slice(&[0x07, 0x07]);
    layout.parts[5].data = data(&layout.blocks[5]);
    put(&mut layout.parts[5].data, 0, 0);
    layout.parts[5].tail_gap = gcr(&[0; 6]);
    let sectors = layout.decode();
    assert_eq!((errors(&sectors), layout.lost(&sectors)), (vec![(5, 22)], vec![]));
}

#[test]
fn data_that_looks_like_a_header_does_not_claim_the_next_block() {
    let mut layout = layout();
    // Checksum, sector 0, track 1 and an ID, as common data would have them.
    layout.blocks[9][250..255].copy_from_slice(&[1, 0, 1, 0, 0]);
    layout.parts[9].data = data(&layout.blocks[9]);
    layout.parts[0].header = gap(80);
    assert_eq!(layout.lost(&layout.decode()), []);
}
