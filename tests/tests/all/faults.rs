//! Faults made and mended on a diskette, judged by Commodore's ROM.

use halftrack_disk::{Address, Edit, Fault, Image, RawDisk, SectorDisk};
use halftrack_drive::WriteOptions;
use halftrack_tests::{Rig, at, bench, full_disk, roms, track, tracks};

async fn rig(disk: &SectorDisk, rpm: f64) -> Rig {
    let mut options = bench(&disk.encode());
    let [_, rom] = roms();
    (options.rom, options.rpm) = (Some(rom), rpm);
    Rig::new(&options).await
}

/// Reads tracks 17 to `last`, and writes back those that the edit changes.
async fn rewrite(rig: &mut Rig, last: u8, edit: impl FnOnce(Image) -> Edit) {
    let edit = edit(Image::Raw(rig.read(&tracks(17..=last, true)).await.tracks));
    let (all, mut changed) = (edit.image.raw(), RawDisk::default());
    for &number in &edit.tracks {
        changed.insert(number, all.track(number).unwrap().clone());
    }
    let mut options = WriteOptions::default();
    options.erase_absent = false;
    let written = rig.drive().write(&changed, &options, Rig::no_hitch).await.unwrap();
    assert_eq!(written.failures, []);
}

/// Checks the ROM's code for each sector, and its data if the ROM hands that over.
async fn judge(rig: &mut Rig, disk: &SectorDisk, expected: &[(Address, u8)]) {
    let blocks = rig.drive().read_blocks(expected.iter().map(|it| it.0)).await.unwrap();
    for (&(address, code), (data, status)) in expected.iter().zip(blocks) {
        assert_eq!(status.code, code, "{address}");
        if code == 0 || code == 23 {
            assert_eq!(data, disk.sector(address).unwrap().data, "{address}");
        }
    }
}

/// Plants each fault, has the ROM report it, mends them all, and has the ROM read.
async fn check(rpm: f64, faults: &[(u8, Vec<Address>)], healthy: &[Address]) {
    let disk = full_disk(7);
    let mut rig = rig(&disk, rpm).await;
    let all: Vec<Address> = faults.iter().flat_map(|fault| fault.1.clone()).collect();
    let last = all.iter().map(|it| it.track().get()).max().unwrap().max(18);
    rewrite(&mut rig, last, |image| {
        let mut edit = image.mended(&[]);
        for (code, targets) in faults {
            let earlier = edit.tracks;
            edit =
                edit.image.with_fault(Fault::from_number(*code).unwrap(), targets, None).unwrap();
            edit.tracks.extend(earlier);
        }
        edit
    })
    .await;
    let sample = faults.iter().map(|(code, targets)| (targets[targets.len() / 2], *code));
    let mut expected: Vec<(Address, u8)> =
        healthy.iter().map(|&it| (it, 0)).chain(sample).collect();
    judge(&mut rig, &disk, &expected).await;

    rewrite(&mut rig, last, |image| image.mended(&all)).await;
    expected.iter_mut().for_each(|it| it.1 = 0);
    expected.extend(all.iter().step_by(8).map(|&it| (it, 0)));
    judge(&mut rig, &disk, &expected).await;
    let read = rig.read(&tracks(17..=last, false)).await.sectors;
    assert!(track(17).through(track(last)).all(|number| read.track(number) == disk.track(number)));
}

#[tokio::test]
#[cfg_attr(not(has_roms), ignore = "needs the ROMs")]
async fn on_one_sector() {
    let faults = [(20, vec![at(17, 3)]), (22, vec![at(17, 9)]), (23, vec![at(17, 20)])];
    check(305.0, &faults, &[2, 4, 8, 10, 19, 0].map(|sector| at(17, sector))).await;
}

#[tokio::test]
#[cfg_attr(not(has_roms), ignore = "needs the ROMs")]
async fn on_a_whole_track() {
    let faults = [(21, 17), (20, 19), (22, 20), (23, 21), (27, 22), (29, 23)];
    check(300.0, &faults.map(|(code, n)| (code, track(n).addresses().collect())), &[]).await;
}

#[tokio::test]
#[cfg_attr(not(has_roms), ignore = "needs the ROMs")]
async fn a_lone_21() {
    for rpm in [295.0, 305.0] {
        check(rpm, &[(21, vec![at(17, 6)]), (21, vec![at(19, 0)])], &[]).await;
    }
}
