//! Dropouts and dirt.

use halftrack_disk::RawDisk;
use halftrack_tests::*;

/// About nine patches lie on the track.
#[tokio::test]
#[cfg_attr(not(has_roms), ignore = "needs the ROMs")]
async fn dropouts_give_no_wrong_sector_and_leave_none_to_the_rom() {
    let tally = read_through_patches("dropouts=300,seed=2", 18..=18).await;
    assert_eq!((tally.wrong, tally.left_to_rom), (0, 0), "{tally:?}");
    assert!(tally.readings > 3 && tally.recovered >= 14, "{tally:?}");
}

/// With a quiet amplifier, dirt gives the same error on every pass until it has gone.
#[tokio::test]
async fn dirt_is_read_until_it_has_gone() {
    for options in ["amplifier=quiet,seed=1", "amplifier=quiet,seed=2", "cable=serial,seed=3"] {
        let tally = read_through_patches(&format!("dirt=200,{options}"), 18..=18).await;
        assert_eq!((tally.recovered, tally.wrong), (tally.sectors, 0), "{options}");
        assert!(tally.readings > 2, "{options}");
    }
}

/// On a diskette that reads unsteadily, most serial readings stop after their first two passes.
#[tokio::test]
async fn the_data_after_weak_bits_is_kept_on_an_unsteady_diskette() {
    let (_, disk) = protected_disks(4).into_iter().find(|it| it.0 == "surface").unwrap();
    let zero_bytes = |disk: &RawDisk| {
        disk.track(track(19)).unwrap().bytes().iter().filter(|&&byte| byte == 0).count()
    };
    for seed in [5, 6, 9, 12] {
        let options = worn(&disk, &format!("cable=serial,noise=0.00003,seed={seed}"));
        let dump = Rig::new(&options).await.read(&tracks(18..=20, true)).await;
        assert!(dump.unstable, "seed {seed}");
        assert!(zero_bytes(&dump.tracks).abs_diff(zero_bytes(&disk)) <= 4, "seed {seed}");
    }
}
