//! Real dumps and duplicators' tracks on worn drives.

use std::sync::Mutex;

use halftrack_tests::*;

use crate::each;

const CABLES: [&str; 2] = ["parallel", "serial"];

#[test]
#[cfg_attr(not(has_originals), ignore = "needs the dumps of originals")]
fn real_dumps_read_alike_on_worn_drives() {
    let runs =
        |seed: u64| ORIGINALS.into_iter().flat_map(move |it| CABLES.map(|cable| (it, cable, seed)));
    let times = Mutex::new(Vec::new());
    each((1..=20).flat_map(runs).collect(), |(name, cable, seed)| {
        let options = format!("worn,cable={cable},seed={seed}");
        let (dump, seconds) = block_on(check_original(name, &options, &raw()));
        assert_eq!(dump.tracks.tracks().count(), 40, "{name}, {options}");
        println!("{name}, {options}: {seconds:.1} s, {} readings", dump.readings);
        times.lock().unwrap().push((name, cable, seconds));
    });
    let times = times.into_inner().unwrap();
    for (name, cable, _) in runs(0) {
        let of_kind = times.iter().filter(|it| (it.0, it.1) == (name, cable));
        let mut seconds: Vec<f64> = of_kind.map(|it| it.2).collect();
        seconds.sort_by(f64::total_cmp);
        println!("{name}, {cable}: median {:.1} s, most {:.1} s", seconds[10], seconds[19]);
    }
}

#[test]
fn reads_keep_the_angle_from_each_track_to_the_next() {
    let mut failed = Vec::new();
    for bench in ["cable=parallel", "cable=serial", "worn,cable=parallel", "worn,cable=serial"] {
        let worst = Mutex::new([0.0_f64; 2]);
        each((1..=6).collect(), |seed: u64| {
            let (disk, rpm) = (skewed_disk(seed), 293 + 2 * seed);
            let options = worn(&disk, &format!("{bench},seed={seed},rpm={rpm}"));
            let dump =
                block_on(async { Rig::new(&options).await.read(&tracks(1..=20, true)).await });
            // The head goes out to track 1 and back among the later ones.
            let skews = [1..=17, 17..=20].map(|range| worst_skew(&disk, &dump.tracks, range));
            let mut worst = worst.lock().unwrap();
            *worst = [0, 1].map(|index| worst[index].max(skews[index]));
        });
        let [usual, across] = worst.into_inner().unwrap().map(|it| 100.0 * it);
        println!("{bench}: at most {usual:.2} %, and {across:.2} % where the head comes back");
        failed.extend((usual.max(across) > 1.0).then_some(bench));
    }
    assert_eq!(failed, [""; 0]);
}

#[test]
fn duplicators_tracks_are_read_once() {
    let again = Mutex::new(Vec::new());
    each((1..=12).collect(), |seed: u64| {
        let (sectors, surface) = duplicated_disk(seed);
        let options = format!("cable={},seed={seed}", CABLES[seed as usize % 2]);
        let dump = block_on(async {
            Rig::new(&worn(&surface, &options)).await.read(&tracks(1..=35, false)).await
        });
        assert!(dump.sectors == sectors, "{options}");
        again.lock().unwrap().extend((35..dump.readings).map(|_| options.clone()));
    });
    // Now and then the serial cable's two passes do not join, and the track is read again.
    let again = again.into_inner().unwrap();
    println!("tracks read again: {again:?}");
    assert!(again.len() <= 2 && again.iter().all(|it| it.contains("serial")), "{again:?}");
}
