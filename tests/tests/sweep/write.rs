use halftrack_disk::{Image, RawDisk, Status, TrackNo};
use halftrack_drive::{Limit, WriteOptions};
use halftrack_sim::{Diskette, Options};
use halftrack_tests::*;

use crate::each;

/// Each disk at 295, 300 and 305 rpm, onto a blank and onto a used diskette.
fn write_each(disks: Vec<(String, RawDisk)>) {
    let mut cases = Vec::new();
    for disk in &disks {
        for rpm in [295.0, 300.0, 305.0] {
            cases.extend([Diskette::Blank, used_diskette()].map(|onto| (disk, rpm, onto)));
        }
    }
    each(cases.into_iter().zip(0..).collect(), |(((name, disk), rpm, onto), seed)| {
        let mut options = Options::new(onto);
        (options.rpm, options.seed, options.rom) = (rpm, seed as u64, dos_in_turn(seed / 2));
        let last = disk.tracks().next_back().unwrap().0.track().get().max(40);
        let (_, written) = block_on(check_write(disk, 1..=last, &options, name));
        // A fast drive has no room for a tail gap that is full of odd bytes.
        let is_due = |limit: Limit| matches!(limit, Limit::TailCut { .. }) && rpm > 300.0;
        let lost = written.limits.iter().filter(|it| loses_data(it.1) && !is_due(it.1));
        assert_eq!(lost.copied().collect::<Vec<_>>(), [], "{name} at {rpm} rpm");
    });
}

#[test]
#[cfg_attr(not(all(has_shared, has_roms)), ignore = "needs the shared images and the ROMs")]
fn every_image_is_written() {
    let load = |path: &std::path::PathBuf| {
        (path.display().to_string(), Image::load(path).unwrap().0.raw().into_owned())
    };
    write_each(images().iter().map(load).collect());
}

#[test]
#[cfg_attr(not(has_roms), ignore = "needs the ROMs")]
fn every_protection_is_written() {
    write_each(
        protected_disks(2).into_iter().map(|(name, disk)| (name.to_owned(), disk)).collect(),
    );
}

#[test]
#[cfg_attr(not(has_roms), ignore = "needs the ROMs")]
fn the_rom_reads_all_683_sectors_of_a_copy_as_it_does_the_original() {
    let [old, new] = roms();
    let cases = vec![
        (old.clone(), 295.0, true),
        (new.clone(), 305.0, true),
        (old, 305.0, false),
        (new, 295.0, false),
    ];
    each(cases, |(rom, rpm, parallel)| {
        let disk = disk_with_errors(2);
        let mut options = Options::new(used_diskette());
        (options.rom, options.rpm, options.parallel) = (Some(rom), rpm, parallel);
        let addresses: Vec<_> = disk.tracks().flat_map(TrackNo::addresses).collect();
        block_on(async {
            let (mut rig, _) = check_write(&disk.encode(), 1..=40, &options, "errors").await;
            check_with_rom(&mut rig, &disk, &addresses).await;
        });
    });
}

#[test]
#[cfg_attr(not(has_originals), ignore = "needs the dumps of originals")]
fn every_original_keeps_its_sectors_over_either_cable() {
    let cases = ORIGINALS.into_iter().flat_map(|name| [(name, true), (name, false)]);
    each(cases.collect(), |(name, parallel)| {
        let disk = Image::load(&original(name)).unwrap().0.raw().into_owned();
        let mut options = Options::new(used_diskette());
        options.parallel = parallel;
        let mut what = WriteOptions::default();
        what.align = true;
        let surface = block_on(async {
            let mut rig = Rig::new(&options).await;
            let written = rig.drive().write(&disk, &what, Rig::no_hitch).await.unwrap();
            assert_eq!(written.failures, [], "{name}, parallel {parallel}");
            rig.bench.surface().unwrap().decode()
        });
        for (address, sector) in disk.decode().sectors().filter(|it| it.1.status == Status::Good) {
            assert!(
                surface.sector(address) == Some(sector),
                "{name}, parallel {parallel}: {address}"
            );
        }
    });
}

#[test]
#[cfg_attr(not(has_roms), ignore = "needs the ROMs")]
fn the_serial_cable_writes_each_protection_or_names_it() {
    let disks = protected_disks(2);
    let cases = disks.iter().flat_map(|disk| [295.0, 300.0, 305.0].map(|rpm| (disk, rpm)));
    each(cases.zip(0..).collect(), |(((name, disk), rpm), seed)| {
        let mut options =
            Options::new(if seed % 2 == 0 { Diskette::Blank } else { used_diskette() });
        (options.parallel, options.rpm, options.seed, options.rom) =
            (false, rpm, seed as u64, dos_in_turn(seed));
        let (_, written) = block_on(check_write(disk, 13..=38, &options, name));
        let lost = written.limits.iter().filter(|limit| limit.1.is_loss());
        println!(
            "{name} at {rpm} rpm: {:?}",
            lost.map(|it| format!("{} {:?}", it.0, it.1)).collect::<Vec<_>>()
        );
    });
}
