use fastrand::Rng;
use halftrack_disk::{
    Address, DiskId, DosError, Edit, Fault, Format, Image, Obstacle, RawDisk, Recovery, Sector,
    Squeeze, Status, Track,
};

use crate::support::{ID, Layout, block, disk, errors, gap, gcr, header, number, put};

const CODES: [u8; 6] = [20, 21, 22, 23, 27, 29];

fn at(track: u8, sector: u8) -> Address {
    Address::new(track, sector).unwrap()
}

fn fault(code: u8) -> Fault {
    Fault::from_number(code).unwrap()
}

/// A disk with this track, and a track 18 for the master ID.
fn image(track: u8, bits: Track) -> Image {
    let mut disk = RawDisk::default();
    disk.insert(number(18), Layout::random(&mut Rng::with_seed(0), 18).track(0));
    disk.insert(number(track), bits);
    Image::Raw(disk)
}

fn bits(image: &Image, track: u8) -> Track {
    image.raw().track(number(track)).unwrap().clone()
}

fn decoded(edit: &Edit, track: u8) -> Vec<Sector> {
    bits(&edit.image, track).decode(number(track), Some(ID))
}

#[test]
fn any_fault_on_any_sectors_keeps_all_data_and_can_be_mended() {
    for seed in 0..72 {
        let mut rng = Rng::with_seed(seed);
        let (code, track) = (CODES[seed as usize % 6], [3, 20, 27, 33][seed as usize / 6 % 4]);
        let mut layout = Layout::random(&mut rng, track);
        if rng.bool() {
            layout = Layout::new(track, vec![[rng.u8(1..); 256]; layout.blocks.len()]);
        }
        let original = image(track, layout.track(rng.usize(..)));
        let mut targets: Vec<Address> = number(track).addresses().collect();
        rng.shuffle(&mut targets);
        targets.truncate([1, 3, 21][seed as usize / 24]);
        targets.sort();

        let edit = original.with_fault(fault(code), &targets, None).unwrap();
        let expected: Vec<_> = targets.iter().map(|it| (usize::from(it.sector()), code)).collect();
        assert_eq!(errors(&decoded(&edit, track)), expected, "seed {seed}");
        assert_eq!(layout.lost(&decoded(&edit, track)), [0; 0], "seed {seed}");
        assert_eq!((&edit.tracks[..], &edit.side_effects[..]), (&[number(track)][..], &[][..]));
        let rpm = bits(&edit.image, track).fastest_rpm(Squeeze::Sectors);
        assert!(rpm >= 306.0, "seed {seed}: {rpm}");

        let mended = edit.image.mended(&targets);
        let recovery = if code == 23 { Recovery::Unverified } else { Recovery::Intact };
        assert_eq!(mended.mended, targets.iter().map(|&it| (it, recovery)).collect::<Vec<_>>());
        assert_eq!(errors(&decoded(&mended, track)), [], "seed {seed}");
        assert_eq!(layout.lost(&decoded(&mended, track)), [0; 0], "seed {seed}");
        assert!(!edit.tightened.is_empty() || mended.image == original, "seed {seed}");
    }
}

#[test]
fn other_ids_and_data_in_a_gap_survive() {
    let mut rng = Rng::with_seed(1);
    let mut layout = Layout::random(&mut rng, 20);
    layout.parts[8].header = header(20, 8, DiskId(*b"ZZ"));
    let key = gcr(&block(&mut rng)[..24]);
    layout.parts[12].tail_gap = [gap(40), key.clone(), gap(40)].concat();
    layout.parts[13].tail_gap = gap(32);
    for code in CODES {
        let edit = image(20, layout.track(5)).with_fault(fault(code), &[at(20, 2)], None).unwrap();
        assert_eq!(errors(&decoded(&edit, 20)), [(2, code), (8, 29)]);
        let after: Vec<bool> = bits(&edit.image, 20).bits().collect();
        assert!(after.windows(key.len()).any(|window| window == key), "{code}");
    }
}

#[test]
fn a_lone_21_without_gap_to_spare_takes_the_next_sector_and_says_so() {
    let mut layout = Layout::random(&mut Rng::with_seed(2), 3);
    layout.parts.iter_mut().for_each(|parts| parts.tail_gap = gap(32));
    let tight = image(3, layout.track_of_length(21 * 358, 0));
    let edit = tight.with_fault(fault(21), &[at(3, 20)], None).unwrap();
    assert_eq!(edit.side_effects, [(at(3, 0), Status::Bad(DosError::NoSync))]);
    assert_eq!(layout.lost(&decoded(&edit, 3)), [0; 0]);
}

#[test]
fn a_fault_that_would_read_as_something_else_is_refused() {
    let plain = image(3, Layout::random(&mut Rng::with_seed(3), 3).track(0));
    let silent = plain.with_fault(fault(21), &[at(3, 1)], None).unwrap().image;
    let refusal = silent.with_fault(fault(20), &[at(3, 9)], None).unwrap_err();
    assert_eq!(refusal.obstacle, Obstacle::Masked(DosError::NoSync));
    let directory: Vec<Address> = number(18).addresses().collect();
    let refusal = plain.with_fault(fault(29), &directory, None).unwrap_err();
    assert_eq!(refusal.obstacle, Obstacle::MasterId);
}

#[test]
fn every_copy_of_a_duplicate_gets_the_fault() {
    let mut layout = Layout::random(&mut Rng::with_seed(4), 20);
    layout.parts[11].header = header(20, 4, ID);
    for code in [20, 22, 23, 27, 29] {
        let edit = image(20, layout.track(0)).with_fault(fault(code), &[at(20, 4)], None).unwrap();
        assert_eq!(errors(&decoded(&edit, 20)), [(4, code), (11, 20)]);
    }
}

#[test]
fn a_22_or_23_is_duplicated_with_its_data_and_its_checksum() {
    let mut rng = Rng::with_seed(5);
    let (mut source, target) = (Layout::random(&mut rng, 9), Layout::random(&mut rng, 9));
    put(&mut source.parts[4].data, 257, crate::support::xor(&source.blocks[4]) ^ 0x21);
    put(&mut source.parts[6].data, 0, 0x17);
    let raw = image(9, source.track(99));
    let sectors = Image::parse(&raw.to_bytes(Format::D64)).unwrap().0;
    for (code, sector) in [(23, 4), (22, 6)] {
        for from in [&raw, &sectors] {
            let blank = image(9, target.track(0));
            let edit = blank.with_fault(fault(code), &[at(9, sector)], Some(from)).unwrap();
            let (after, index) = (decoded(&edit, 9), usize::from(sector));
            assert_eq!((errors(&after), target.lost(&after)), (vec![(index, code)], vec![index]));
            assert_eq!(after[index].data, source.blocks[index]);
            let (all, wanted) = (bits(&edit.image, 9), &source.parts[index].data);
            let exact = all.bits().collect::<Vec<_>>().windows(2600).any(|it| it == wanted);
            assert_eq!(exact, from == &raw);
        }
    }
    let refusal = raw.with_fault(fault(23), &[at(5, 0)], Some(&raw)).unwrap_err();
    assert_eq!(refusal.obstacle, Obstacle::NoSource);
}

#[test]
fn mending_says_what_became_of_the_data() {
    let mut layout = Layout::random(&mut Rng::with_seed(6), 25);
    layout.parts[1].header = gap(80);
    layout.parts[3].data[900..960].fill(false);
    (layout.parts[5].data_sync, layout.parts[5].data) = (gap(40), gap(2600));
    for parts in &mut layout.parts[8..10] {
        (parts.header_sync, parts.header) = (gap(40), gap(80));
        (parts.data_sync, parts.data) = (gap(40), gap(2600));
    }
    put(&mut layout.parts[12].header, 6, 0x3f);
    let all: Vec<Address> = number(25).addresses().collect();
    let edit = image(25, layout.track(4321)).mended(&all);
    let (intact, lost) = (Recovery::Intact, Recovery::Lost);
    let expected =
        [(1, intact), (3, Recovery::Unverified), (5, lost), (8, lost), (9, lost), (12, intact)];
    assert_eq!(edit.mended, expected.map(|(sector, recovery)| (at(25, sector), recovery)));
    let after = decoded(&edit, 25);
    assert!(after.iter().all(|sector| sector.status == Status::Good && sector.remark.is_none()));
    assert_eq!(layout.lost(&after), [3, 5, 8, 9]);
    assert_eq!(after[3].data[100..], layout.blocks[3][100..]);
}

#[test]
fn an_empty_track_is_formatted_and_a_foreign_one_is_left_alone() {
    let all: Vec<Address> = number(5).addresses().collect();
    let track = |bytes: Vec<u8>| image(5, Track::new(bytes, number(5).density()));
    for byte in [0x00, 0x55, 0xff] {
        let edit = track(vec![byte; 7692]).mended(&all);
        assert_eq!((edit.mended.len(), errors(&decoded(&edit, 5))), (21, vec![]));
    }
    let mut rng = Rng::with_seed(7);
    let foreign = track(crate::support::pack(&gcr(&crate::support::bytes(&mut rng, 6152))));
    let edit = foreign.mended(&all);
    assert!(edit.image == foreign && edit.tracks.is_empty());
    assert_eq!(edit.unmended.len(), 21);
}

#[test]
fn no_damage_makes_an_edit_panic_or_cost_a_good_sector() {
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let mut bytes = Layout::random(&mut rng, 31).track(rng.usize(..)).bytes().to_vec();
        for _ in 0..rng.usize(..12) {
            let (start, fill) =
                (rng.usize(..bytes.len()), [0, 0x55, 0xff, rng.u8(..)][rng.usize(..4)]);
            let end = bytes.len().min(start + [3, 30, 500][rng.usize(..3)]);
            let count = if rng.bool() { end - start } else { rng.usize(1..20) };
            bytes.splice(start..end, vec![fill; count]);
        }
        bytes.truncate([1, 9, 400, 9000, 9000, 9000][rng.usize(..6)]);
        let damaged = image(31, Track::new(bytes, number(31).density()));
        let before = bits(&damaged, 31).decode(number(31), Some(ID));
        let target = at(31, rng.u8(..17));
        let made = damaged.with_fault(fault(CODES[rng.usize(..6)]), &[target], None);
        for edit in
            made.into_iter().chain([damaged.mended(&number(31).addresses().collect::<Vec<_>>())])
        {
            let pairs = number(31).addresses().zip(before.iter().zip(decoded(&edit, 31)));
            for (address, (before, after)) in pairs.filter(|it| it.1.0.status == Status::Good) {
                assert_eq!(before.data, after.data, "seed {seed}, {address}");
                let told =
                    address == target || edit.side_effects.contains(&(address, after.status));
                assert!(after.status == Status::Good || told, "seed {seed}, {address}");
            }
        }
    }
}

#[test]
fn error_bytes_take_faults_too_and_an_unread_sector_is_never_mended() {
    let mut sectors = disk(&mut Rng::with_seed(8), 35);
    *sectors.sector_mut(at(2, 0)).unwrap() = Sector::NOT_READ;
    let original = Image::Sectors(sectors);
    for code in CODES {
        let edit = original.with_fault(fault(code), &[at(7, 7)], None).unwrap();
        assert_eq!(errors(edit.image.sectors().track(number(7))), [(7, code)]);
        let mended = edit.image.mended(&[at(2, 0), at(7, 7), at(40, 0)]);
        assert!(mended.image == original);
        assert_eq!(mended.unmended, [(at(2, 0), Obstacle::Absent), (at(40, 0), Obstacle::Absent)]);
    }
}
