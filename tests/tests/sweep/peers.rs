//! Unmodified OpenCBM and nibtools, through the plugin and `halftrack sim`.

use std::fs;
use std::io::Read;
use std::ops::RangeInclusive;
use std::process::Stdio;

use halftrack_disk::fs::Volume;
use halftrack_disk::{Format, Image, SectorDisk, VolumeFile};
use halftrack_sim::Model;
use halftrack_tests::ieee::Unit;
use halftrack_tests::{Desk, c1571, firmware, full_disk, skewed_disk, track};

macro_rules! peer_tests {
    ($($test:item)*) => {$(
        #[test]
        #[cfg_attr(
            not(all(has_peers, has_roms, has_roms_1571, has_ieee_roms)),
            ignore = "needs OpenCBM, nibtools and the ROMs"
        )]
        $test
    )*};
}

/// A served drive with `full_disk(1)`, or with a blank diskette. It ends as `after.g64`.
fn desk(diskette: &str, options: &str) -> Desk {
    let mut desk = Desk::default();
    desk.store("full.d64", &full_disk(1));
    desk.serve(&format!("{diskette},save=after.g64,{options}"));
    desk
}

#[track_caller]
fn assert_tracks(read: &SectorDisk, source: &SectorDisk, tracks: RangeInclusive<u8>, what: &str) {
    for number in tracks {
        assert!(read.track(track(number)) == source.track(track(number)), "{what}: track {number}");
    }
}

#[track_caller]
fn assert_says(desk: &Desk, line: &str, words: &str) {
    let text = desk.run(line);
    assert!(text.to_lowercase().contains(words), "{line}: {text}");
}

/// Reads some tracks with `d64copy`, and writes others over them.
fn d64copy(mode: &str, tracks: RangeInclusive<u8>, options: &str) {
    let mut desk = desk("full.d64", options);
    let range = format!("-s {} -e {}", tracks.start(), tracks.end());
    desk.run(&format!("d64copy -n -t {mode} {range} 8 read.d64"));
    assert_tracks(&desk.sectors("read.d64"), &full_disk(1), tracks.clone(), mode);
    // The same ID, and other data.
    desk.store("other.d64", &full_disk(27));
    desk.run(&format!("d64copy -n -t {mode} {range} other.d64 8"));
    assert_says(&desk, "cbmctrl status 8", "00, ok");
    desk.stop();
    assert_tracks(&desk.sectors("after.g64"), &full_disk(27), tracks, mode);
}

/// A served 1570 or 1571 with its ROM and no parallel cable. Its diskette ends as `after.g64`.
fn desk_with_srq(diskette: &str, model: Model) -> Desk {
    let mut desk = Desk::default();
    desk.store("full.d64", &full_disk(1));
    desk.copy(&c1571::rom(model).unwrap(), "157x.rom");
    let number = if model == Model::Cbm1570 { 1570 } else { 1571 };
    desk.serve(&format!("{diskette},save=after.g64,model={number},rom=157x.rom,cable=serial"));
    desk
}

/// A served drive on IEEE-488 with its ROM and its sample disk, which ends as `after`.
fn desk_on_ieee(unit: &Unit, after: &str, options: &str) -> Desk {
    let mut desk = Desk::default();
    store_blocks(&desk, "before", &unit.sample());
    desk.copy(&unit.rom(), "ieee.rom");
    desk.serve(&format!("before,model={},rom=ieee.rom,save={after},{options}", unit.name));
    desk
}

fn store_blocks(desk: &Desk, name: &str, volume: &Volume) {
    fs::write(desk.path(name), VolumeFile::new(volume.clone()).to_bytes().unwrap()).unwrap();
}

/// Reads some tracks with `d82copy`, and writes them back with every bit inverted.
fn d82copy(model: &str, extension: &str, sides: &str, tracks: RangeInclusive<u8>) {
    let unit = Unit::named(model);
    let [read, other, after] = ["read", "other", "after"].map(|it| format!("{it}.{extension}"));
    let mut desk = desk_on_ieee(unit, &after, "unit=9");
    let blocks = |desk: &Desk, name| VolumeFile::load(&desk.path(name)).unwrap().volume;
    let options = format!("-n {sides} -s {} -e {}", tracks.start(), tracks.end());
    desk.run(&format!("d82copy {options} 9 {read}"));
    let (mut source, copy) = (unit.sample(), fs::read(desk.path(&read)).unwrap());
    // Its image ends with the last track that was asked for.
    for (index, at) in unit.geometry.locations().enumerate() {
        if tracks.contains(&at.track) {
            let block = *source.block(at).unwrap();
            assert_eq!(copy[256 * index..][..256], block, "{model}: {at}");
            source.write_block(at, &block.map(|byte| !byte)).unwrap();
        }
    }
    store_blocks(&desk, &other, &source);
    desk.run(&format!("d82copy {options} {other} 9"));
    desk.stop();
    let after = blocks(&desk, &after);
    for at in unit.geometry.locations() {
        assert_eq!(after.block(at).unwrap(), source.block(at).unwrap(), "{model}: {at}");
    }
}

peer_tests! {
    fn cbmctrl_and_cbmcopy_work_on_ieee_488() {
        for (model, after) in [("2031", "after.d64"), ("4040", "after.d64"), ("8250", "after.d82")] {
            let desk = desk_on_ieee(Unit::named(model), after, "second=none,second-model=1541");
            assert_says(&desk, "cbmctrl status 8", "73,cbm dos v2");
            assert_says(&desk, "cbmctrl status 9", "dos 1541");
            assert_says(&desk, "cbmctrl detect", model);
            assert_says(&desk, "cbmctrl dir 8", "\"first\"");
            for line in ["listen 8 15", "put XYZ", "unlisten", "talk 8 15"] {
                desk.run(&format!("cbmctrl {line}"));
            }
            assert_says(&desk, "cbmctrl read", "31,");
            desk.run("cbmctrl untalk");
            desk.run("cbmcopy -n -t original -r 8 first -o theirs.prg");
            desk.run("cbmcopy -n -t original -w 8 theirs.prg -o second");
            desk.run("halftrack get --raw --all -o files");
            let theirs = fs::read(desk.path("theirs.prg")).unwrap();
            let files = fs::read_dir(desk.path("files")).unwrap();
            let ours: Vec<_> = files.map(|it| fs::read(it.unwrap().path()).unwrap()).collect();
            assert_eq!((theirs.len(), ours), (600, vec![theirs; 2]), "{model}");
            desk.run("cbmctrl reset");
            assert_says(&desk, "cbmctrl status 8", "73,");
        }
    }

    fn d82copy_reads_and_writes_on_each_model() {
        d82copy("8050", "d80", "-1", 53..=54);
        d82copy("8250", "d82", "-2", 77..=78);
        d82copy("1001", "d82", "-2", 154..=154);
    }

    fn nibread_reads_a_diskette_over_srq() {
        for model in [Model::Cbm1570, Model::Cbm1571] {
            let desk = desk_with_srq("full.d64", model);
            assert_says(&desk, "nibread -E35 theirs.nib", "1571 srq support code");
            assert_tracks(&desk.sectors("theirs.nib"), &full_disk(1), 1..=35, "nibread");
        }
    }

    fn nibwrite_writes_a_diskette_over_srq() {
        let mut desk = desk_with_srq("blank", Model::Cbm1571);
        assert_says(&desk, "nibwrite -m30 -E35 full.d64", "1571 srq support code");
        desk.stop();
        assert_tracks(&desk.sectors("after.g64"), &full_disk(1), 1..=35, "nibwrite");
    }

    fn nibsrqtest_gets_back_what_it_sends() {
        // It exits with 1 when it has passed.
        let output = desk_with_srq("none", Model::Cbm1571).command("nibsrqtest").output().unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        assert!(text.contains("Passed comm tests"), "{text}");
    }

    fn cbmctrl_keeps_the_bus_from_call_to_call() {
        for rom in ["rom=1541.rom", "rom=1541ii.rom"] {
            let desk = desk("full.d64", rom);
            assert_says(&desk, "cbmctrl status 8", "73,cbm dos v2.6 1541");
            assert_says(&desk, "cbmctrl detect --parcheck", "(xp1541 - ok)");
            assert_says(&desk, "cbmctrl dir 8", "664 blocks free");
            desk.run("cbmctrl command 8 NONSENSE");
            assert_says(&desk, "halftrack status", "34");
            for line in ["listen 8 15", "put XYZ", "unlisten", "talk 8 15"] {
                desk.run(&format!("cbmctrl {line}"));
            }
            assert_says(&desk, "cbmctrl read", "31,syntax error");
            desk.run("cbmctrl untalk");
            desk.run("cbmctrl download 8 0xc000 0x200 rom.bin");
            let rom = fs::read(desk.path(&rom[4..])).unwrap();
            assert_eq!(fs::read(desk.path("rom.bin")).unwrap(), rom[..0x200]);
            desk.run("cbmctrl reset");
            assert_says(&desk, "cbmctrl status 8", "73,");
        }
    }

    fn d64copy_reads_and_writes_in_every_mode() {
        d64copy("original", 25..=25, "rom=1541ii.rom,cable=serial");
        for (mode, cable) in [("serial1", "serial"), ("serial2", "serial"), ("parallel", "parallel")] {
            d64copy(&format!("{mode} --warp"), 24..=25, &format!("rom=1541ii.rom,cable={cable}"));
            d64copy(&format!("{mode} --no-warp"), 17..=17, &format!("rom=1541.rom,cable={cable}"));
        }
    }

    fn d64copy_moves_a_whole_diskette() {
        d64copy("auto", 1..=35, "rom=1541ii.rom");
    }

    fn cbmformat_makes_a_diskette_for_cbmcopy_in_every_mode() {
        let mut desk = desk("blank", "rom=1541ii.rom");
        assert_says(&desk, "cbmformat -s 8 peers,42", "00, ok");
        let data: Vec<u8> = (0..1000u32).map(|at| ((at * at) >> 3) as u8).collect();
        fs::write(desk.path("ours.prg"), &data).unwrap();
        desk.run("halftrack put ours.prg");
        let modes = ["original", "serial1", "serial2", "parallel"];
        for mode in modes {
            desk.run(&format!("cbmcopy -n -t {mode} -r 8 ours -o read.{mode}"));
            desk.run(&format!("cbmcopy -n -t {mode} -w 8 read.{mode} -o {mode}"));
        }
        desk.stop();
        desk.run("halftrack convert after.g64 after.d64");
        desk.run("halftrack -i after.d64 check");
        desk.run("halftrack -i after.d64 get --all -o files");
        for mode in modes {
            assert_eq!(fs::read(desk.path(&format!("files/{mode}.prg"))).unwrap(), data, "{mode}");
        }
    }

    fn they_read_a_diskette_that_we_wrote() {
        let mut desk = desk("blank", "rom=1541ii.rom");
        desk.run("halftrack write --yes --tracks 1-35 full.d64");
        desk.run("d64copy -n 8 theirs.d64");
        desk.run("nibread -E35 theirs.nib");
        desk.stop();
        desk.run("nibconv theirs.nib theirs.g64");
        for name in ["theirs.d64", "theirs.nib", "theirs.g64"] {
            assert_tracks(&desk.sectors(name), &full_disk(1), 1..=35, name);
        }
    }

    fn they_write_our_images_and_we_read_the_diskette() {
        for name in ["ours.d64", "ours.g64", "ours.nib"] {
            let desk = desk("blank", "rom=1541ii.rom");
            desk.run(&format!("halftrack convert full.d64 {name}"));
            // Its own margin, from two timed revolutions, may be less than the wobble.
            desk.run(&format!("nibwrite -m30 -E35 {name}"));
            desk.run("halftrack read --tracks 1-35 read.d64");
            assert_tracks(&desk.sectors("read.d64"), &full_disk(1), 1..=35, name);
        }
    }

    fn nibconv_reads_what_we_have_read() {
        let mut desk = Desk::default();
        let skewed = Image::Raw(skewed_disk(1)).to_bytes(Format::G64);
        fs::write(desk.path("skewed.g64"), skewed).unwrap();
        desk.serve("skewed.g64,rom=1541ii.rom");
        for name in ["ours.g64", "ours.nib", "ours.nbz"] {
            desk.run(&format!("halftrack read --tracks 1-35 {name}"));
        }
        desk.run("halftrack convert ours.g64 converted.nib");
        // It takes a G64 whose tracks start at sector 0, as those made from sectors do.
        desk.run("halftrack convert ours.g64 sectors.d64");
        desk.run("halftrack convert sectors.d64 converted.g64");
        for name in ["ours.nib", "ours.nbz", "converted.nib", "converted.g64"] {
            let theirs = format!("{}.d64", name.replace('.', "-"));
            desk.run(&format!("nibconv {name} {theirs}"));
            assert_tracks(&desk.sectors(&theirs), &full_disk(1), 1..=35, name);
        }
    }

    fn ctrl_c_ends_d64copy_and_the_next_command_works() {
        let desk = desk("full.d64", "rom=1541ii.rom");
        let mut command = desk.command("d64copy -t serial2 8 read.d64");
        let mut copy = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut progress = copy.stdout.take().unwrap();
        let mut bytes = std::io::BufReader::new(&mut progress).bytes();
        assert!(bytes.any(|byte| byte.unwrap() == b'*'), "no sector was read");
        Desk::interrupt(&copy);
        bytes.for_each(drop);
        assert_eq!(copy.wait().unwrap().code(), Some(1));
        assert_says(&desk, "cbmctrl status 8", "73,");
    }
}

#[test]
#[cfg_attr(
    not(all(has_peers, has_roms, has_roms_1571, has_firmware)),
    ignore = "needs OpenCBM, nibtools, the ROMs and the firmware"
)]
fn nibtools_works_on_the_firmwares_binary() {
    for drive in ["rom=1541ii.rom", "model=1571,rom=1571.rom,cable=serial"] {
        // Served, the emulated chip would fall behind the clock by which nibtools sleeps.
        let mut desk = Desk::default();
        desk.store("full.d64", &full_disk(1));
        desk.store("other.d64", &full_disk(27));
        desk.copy(firmware(), "firmware.elf");
        desk.copy(&c1571::rom(Model::Cbm1571).unwrap(), "1571.rom");
        desk.simulate(&format!("full.d64,{drive},firmware=firmware.elf,save=after.g64"));
        desk.run("nibwrite -c -C302 -S17 -E18 other.d64");
        desk.simulate(&format!("after.g64,{drive},firmware=firmware.elf"));
        desk.run("nibread -S17 -E18 read.nib");
        assert_tracks(&desk.sectors("read.nib"), &full_disk(27), 17..=18, drive);
    }
}
