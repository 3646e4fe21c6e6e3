//! Failing diskettes, with a hundred seeds.

use std::sync::Mutex;

use halftrack_tests::*;

use crate::each;

/// All, or those that `HALFTRACK_SEEDS` names: a count, or a range such as `20..30`.
fn seeds() -> std::ops::Range<u64> {
    let text = std::env::var("HALFTRACK_SEEDS").unwrap_or("100".into());
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    first.parse().unwrap()..end.parse().unwrap()
}

/// Each run reads two tracks, and the seeds go through all four zones.
#[test]
fn noise_never_gives_a_wrong_sector() {
    let mut failed = Vec::new();
    println!("\n| Noise | Cable | Sectors | Recovered | Wrong | Readings |");
    for noise in [0.0001, 0.0005, 0.002] {
        for (cable, parallel) in [("parallel", true), ("serial", false)] {
            let total = Mutex::new(Tally::default());
            each(seeds().collect(), |seed: u64| {
                let first = [16, 18, 24, 30][seed as usize % 4];
                let read = read_through_noise((noise, parallel, seed), first..=first + 1, false);
                let tally = block_on(read);
                if tally.wrong > 0 || noise == 0.0001 && tally.recovered < tally.sectors {
                    println!("{noise}, {cable}, seed {seed}: {tally:?}");
                }
                *total.lock().unwrap() += tally;
            });
            let Tally { sectors, recovered, wrong, readings, .. } = total.into_inner().unwrap();
            println!("| {noise} | {cable} | {sectors} | {recovered} | {wrong} | {readings} |");
            failed.extend((wrong > 0 || noise == 0.0001 && recovered < sectors).then_some(noise));
        }
    }
    assert_eq!(failed, [0.0; 0]);
}

/// Each run reads three tracks of a diskette that has the patches on all 35, and the seeds
/// take the two cables in turn.
fn nothing_is_wrong_or_left_to_the_rom(option: &str, serial_shortfall: usize) {
    let (totals, cables) = (Mutex::new([Tally::default(); 2]), ["parallel", "serial"]);
    each(seeds().collect(), |seed: u64| {
        let cable = seed as usize % 2;
        let options = format!("{option},cable={},seed={seed}", cables[cable]);
        let tally = block_on(read_through_patches(&options, 17..=19));
        if tally.wrong + tally.left_to_rom > 0 {
            println!("{options}: {tally:?}");
        }
        totals.lock().unwrap()[cable] += tally;
    });
    let totals = totals.into_inner().unwrap();
    println!(
        "\n| Option | Cable | Sectors | Recovered | Wrong | Only the ROM | Its guesses | Readings |"
    );
    for (cable, it) in cables.into_iter().zip(totals) {
        let counts =
            [it.sectors, it.recovered, it.wrong, it.left_to_rom, it.guessed_by_rom, it.readings];
        println!("| {option} | {cable} | {} |", counts.map(|it| it.to_string()).join(" | "));
    }
    assert_eq!((totals.map(|tally| tally.wrong), totals[0].left_to_rom), ([0; 2], 0));
    assert!(totals[1].left_to_rom <= serial_shortfall);
}

#[test]
#[cfg_attr(not(has_roms), ignore = "needs the ROMs")]
fn dropouts_give_no_wrong_sector_and_cost_none_that_the_rom_gets() {
    // A patch over a sync mark can keep the serial passes from joining. This is what that
    // costs now, and the aim is none.
    nothing_is_wrong_or_left_to_the_rom("dropouts=60", 5);
}

#[test]
#[cfg_attr(not(has_roms), ignore = "needs the ROMs")]
fn dirt_gives_no_wrong_sector_and_costs_none_that_the_rom_gets() {
    nothing_is_wrong_or_left_to_the_rom("dirt=60", 0);
}
