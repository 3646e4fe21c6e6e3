//! SCP files and KryoFlux streams, made here as a PC's drive would capture them.

use fastrand::Rng;
use halftrack_disk::{Address, DiskId, RawDisk, SectorDisk, Track, TrackNo, TwoSided, VolumeFile};

use crate::Desk;
use crate::containers::zipped;

/// A revolution at 360 rpm, in ticks of 25 ns.
const PERIOD: f64 = 40e6 / 6.0;
/// A few tracks stand for the diskette.
const TRACKS: [u8; 3] = [17, 18, 31];

/// The intervals from each index pulse to the next.
type Laps = Vec<Vec<u16>>;

fn disk(name: &[u8]) -> SectorDisk {
    let (mut disk, mut rng) =
        (SectorDisk::formatted(name, DiskId([name[0]; 2])), Rng::with_seed(1));
    for address in [17, 31].into_iter().filter_map(TrackNo::new).flat_map(TrackNo::addresses) {
        // Empty sectors repeat themselves, which makes a revolution's end hard to find.
        if address.sector() % 2 == 0 {
            rng.fill(&mut disk.sector_mut(address).unwrap().data);
        }
    }
    disk
}

/// With jitter, a speed that wavers, and an index that is not exact and lies within a sector.
fn captured(track: &Track, laps: usize, rng: &mut Rng) -> Laps {
    let (length, start) = (track.bit_len(), rng.usize(..track.bit_len()));
    let (mut all, mut last, mut index) = (vec![Vec::new()], 0.0, length);
    for at in (1..).filter(|at| track.bit(start + at)) {
        if at > index {
            if all.len() == laps {
                break;
            }
            all.push(Vec::new());
            index = all.len() * length + rng.usize(..30) - 15;
        }
        let cells = at as f64 + 0.3 * (rng.f64() - 0.5) + 60.0 * (at as f64 / 5000.0).sin();
        let time = (cells * PERIOD / length as f64).round();
        all.last_mut().unwrap().push((time - last) as u16);
        last = time;
    }
    all
}

fn noise(laps: usize, rng: &mut Rng) -> Laps {
    (0..laps).map(|_| (0..40_000).map(|_| rng.u16(30..300)).collect()).collect()
}

/// The tracks of one side by their SCP entry, with so many cylinders for a track.
fn side(disk: &RawDisk, steps: usize, head: usize, laps: usize) -> Vec<(usize, Laps)> {
    let mut rng = Rng::with_seed(2);
    let track = |number: u8| {
        let laps = captured(disk.track(TrackNo::new(number).unwrap()).unwrap(), laps, &mut rng);
        (2 * steps * usize::from(number - 1) + head, laps)
    };
    TRACKS.map(track).into()
}

fn scp(tracks: &[(usize, Laps)]) -> Vec<u8> {
    let mut file =
        [&b"SCP\0\x80"[..], &[tracks[0].1.len() as u8, 0, 167, 1], &[0; 7 + 4 * 168]].concat();
    for (entry, laps) in tracks {
        let (offset, mut start) = (file.len() as u32, 4 + 12 * laps.len() as u32);
        file[16 + 4 * entry..][..4].copy_from_slice(&offset.to_le_bytes());
        file.extend([b'T', b'R', b'K', *entry as u8]);
        for lap in laps {
            let row = [lap.iter().map(|&it| u32::from(it)).sum(), lap.len() as u32, start];
            file.extend(row.map(u32::to_le_bytes).as_flattened());
            start += 2 * lap.len() as u32;
        }
        file.extend(laps.iter().flatten().flat_map(|it| it.to_be_bytes()));
    }
    file
}

fn stream(laps: &Laps) -> Vec<u8> {
    let (mut file, mut position) = (Vec::new(), 0_u32);
    for lap in laps.iter().chain([&Vec::new()]) {
        file.extend([&[0x0d, 2, 12, 0][..], &position.to_le_bytes(), &[0; 8]].concat());
        let code = |&ticks: &u16| match ticks.to_be_bytes() {
            [0, low @ 0x0e..=0xff] => vec![low],
            [high, low] => vec![high, low],
        };
        let bytes: Vec<u8> = lap.iter().flat_map(code).collect();
        position += bytes.len() as u32;
        file.extend(bytes);
    }
    [file, vec![0x0d; 7]].concat()
}

/// Checks that the good sectors of an image are the disk's, and gives the bad ones of [`TRACKS`].
#[track_caller]
fn bad_sectors(desk: &Desk, image: &str, disk: &SectorDisk) -> Vec<Address> {
    let mut command = desk.command(crate::PROGRAM);
    let output = command.args(["convert", image, "out.d64", "--force"]).output().unwrap();
    assert!(matches!(output.status.code(), Some(0 | 3)), "{output:?}");
    let read = VolumeFile::parse(&desk.get("out.d64")).unwrap().volume;
    let addresses = TRACKS.into_iter().filter_map(TrackNo::new).flat_map(TrackNo::addresses);
    let is_bad = |&at: &Address| {
        let block = read.block(at.into());
        assert!(block.iter().all(|it| **it == disk.sector(at).unwrap().data), "{at} is wrong");
        block.is_err()
    };
    addresses.filter(is_bad).collect()
}

#[test]
fn flux_opens_at_either_track_pitch_and_as_streams() {
    let (desk, disk) = (Desk::new(), disk(b"FLUX"));
    for steps in [1, 2] {
        let mut tracks = side(&disk.encode(), steps, 0, 2);
        tracks.extend([1, 2 * steps * 35].map(|entry| (entry, noise(2, &mut Rng::with_seed(3)))));
        desk.put("a.scp", &scp(&tracks));
        assert_eq!(bad_sectors(&desk, "a.scp", &disk), []);
    }
    desk.run(3, "convert a.scp a.g64");
    let sides = VolumeFile::parse(&desk.get("a.g64")).unwrap().sides().to_vec();
    assert!(!sides[0].track(TrackNo::new(36).unwrap()).unwrap().has_flux());
    assert_eq!(desk.json(0, "--bridge sim:a.scp dir")["name"], "FLUX");
    desk.fails("-i a.scp label NEW", "SCP flux, which is only read", "convert");

    let named =
        |(entry, laps): (usize, Laps)| (format!("set/track{:02}.0.raw", entry / 2), stream(&laps));
    let streams: Vec<_> = side(&disk.encode(), 2, 0, 2).into_iter().map(named).collect();
    std::fs::create_dir(desk.path("set")).unwrap();
    streams.iter().for_each(|(name, bytes)| desk.put(name, bytes));
    desk.put("set.zip", &zipped(&streams.iter().map(|it| (&*it.0, &*it.1)).collect::<Vec<_>>()));
    for image in ["set", "set/track34.0.raw", "set.zip"] {
        assert_eq!(bad_sectors(&desk, image, &disk), []);
    }

    desk.put("set/._track00.0.raw", b"x");
    desk.put("set/track00.0.raw", b"");
    std::fs::remove_file(desk.path("set/track32.0.raw")).unwrap();
    assert_eq!(desk.json(0, "dir set")["name"], "FLUX");
    assert!(desk.run(3, "convert set gaps.d64").err.contains("has no flux of track 1-17, 19"));
}

#[test]
fn revolutions_outvote_errors_that_each_of_them_has() {
    let (desk, disk) = (Desk::new(), disk(b"FLUX"));
    let (mut tracks, mut rng) = (side(&disk.encode(), 1, 0, 5), Rng::with_seed(4));
    for lap in &mut tracks[0].1 {
        // Reversals are missed, about twice in each sector.
        for _ in 0..40 {
            let at = rng.usize(1..lap.len());
            lap[at - 1] += lap.remove(at);
        }
    }
    desk.put("all.scp", &scp(&tracks));
    assert_eq!(bad_sectors(&desk, "all.scp", &disk), []);
    assert!(desk.json(3, "convert all.scp b.d64")["sectors_recovered"].as_u64() > Some(15));
    tracks.iter_mut().for_each(|track| track.1.truncate(1));
    desk.put("one.scp", &scp(&tracks));
    assert!(desk.json(3, "convert one.scp c.d64")["errors"].as_array().unwrap().len() > 10);
}

#[test]
fn the_sectors_of_a_shifted_dump_are_taken_from_where_they_lie() {
    let (desk, disk) = (Desk::new(), disk(b"FLUX"));
    for (half_steps, shift) in [(1, "half a track inward"), (2, "one track too far out")] {
        let mut tracks = side(&disk.encode(), 2, 0, 2);
        tracks.iter_mut().for_each(|track| track.0 += 2 * half_steps);
        desk.put("a.scp", &scp(&tracks));
        assert_eq!(bad_sectors(&desk, "a.scp", &disk), []);
        assert!(desk.run(0, "-i a.scp dir").err.contains(shift));
    }
}

#[test]
fn the_second_head_gives_a_1571s_side_or_a_disk_of_its_own() {
    let (desk, front, back) = (Desk::new(), disk(b"FRONT"), disk(b"BACK"));
    let [first, second] = TwoSided::Sectors([front.clone(), back.clone()]).raw();
    desk.put("1571.scp", &scp(&[side(&first, 1, 0, 2), side(&second, 1, 1, 2)].concat()));
    desk.run(3, "convert 1571.scp a.d71");
    let at = Address::new(31, 2).unwrap();
    let volume = VolumeFile::parse(&desk.get("a.d71")).unwrap().volume;
    assert_eq!(
        volume.block(halftrack_disk::Side::Second.location(at)),
        Ok(&back.sector(at).unwrap().data)
    );

    // The back of a diskette that was turned over runs backwards, four tracks off.
    let mut turned = side(&back.encode(), 2, 1, 2);
    for (entry, laps) in &mut turned {
        *entry -= 16;
        laps.reverse();
        laps.iter_mut().for_each(|lap| lap.reverse());
    }
    desk.put("flippy.scp", &scp(&[side(&front.encode(), 2, 0, 2), turned].concat()));
    assert_eq!(bad_sectors(&desk, "flippy.scp", &front), []);
    assert_eq!(bad_sectors(&desk, "flippy.scp/side2", &back), []);
}

#[test]
fn flux_that_is_damaged_or_of_no_known_disk_says_so() {
    let (desk, disk) = (Desk::new(), disk(b"FLUX"));
    let file = scp(&side(&disk.encode(), 1, 0, 2));
    desk.put("cut.scp", &file[..file.len() - 10]);
    assert!(desk.run(0, "-i cut.scp dir").err.contains("lacks 1 of its tracks"));
    desk.put("cut.scp", &file[..2000]);
    desk.fails("-i cut.scp dir", "truncated", "again");
    desk.put("noise.scp", &scp(&[(0, noise(2, &mut Rng::with_seed(5)))]));
    desk.fails("-i noise.scp dir", "no Commodore or Apple II sector", "tool");

    // Every entry leads to the same track.
    let mut repeated = scp(&side(&disk.encode(), 1, 0, 2)[..1]);
    (0..168)
        .for_each(|entry| repeated[16 + 4 * entry..][..2].copy_from_slice(&688_u16.to_le_bytes()));
    desk.put("repeated.scp", &repeated);
    desk.fails("-i repeated.scp dir", "claims more flux", "again");

    std::fs::File::options()
        .write(true)
        .open(desk.path("cut.scp"))
        .unwrap()
        .set_len(257 << 20)
        .unwrap();
    assert!(desk.run(1, "-i cut.scp dir").err.contains("over 256 MiB"));
}
