use halftrack_tests::{block_on, check_image, check_unusual_tracks, doses, images};

use crate::each;

#[test]
#[cfg_attr(not(all(has_shared, has_roms)), ignore = "needs the shared images and the ROMs")]
fn every_image_with_every_dos_at_every_speed() {
    let mut cases = Vec::new();
    for image in images() {
        for rom in doses() {
            cases.extend([290.0, 300.0, 310.0].map(|rpm| (image.clone(), rom.clone(), rpm)));
        }
    }
    each(cases.into_iter().zip(0..).collect(), |((image, rom, rpm), seed)| {
        block_on(check_image(&image, |bench| {
            (bench.rom, bench.rpm, bench.seed) = (rom, rpm, seed)
        }));
    });
}

#[test]
fn unusual_tracks_with_many_seeds() {
    each((0..60).collect(), |seed: u64| {
        let rpm = [290.0, 300.0, 310.0][seed as usize % 3];
        block_on(check_unusual_tracks(|bench| (bench.rpm, bench.seed) = (rpm, seed)));
    });
}
