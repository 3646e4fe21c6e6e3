//! The error rules, on tracks damaged bit by bit and on those that the crate records.

use fastrand::Rng;
use halftrack_disk::{
    Address, DiskId, DosError, Format, Image, RawDisk, Remark, Sector, Status, Track,
};

use crate::support::{ID, Layout, data, disk, errors, gap, header, number, put, sectors, xor};

const ZONES: [u8; 4] = [1, 18, 25, 31];
const OTHER_ID: DiskId = DiskId(*b"XX");

fn layout() -> Layout {
    Layout::random(&mut Rng::with_seed(1), 1)
}

fn bad(number: u8) -> Status {
    Status::Bad(DosError::from_number(number).unwrap())
}

#[test]
fn each_fault_gives_its_code_and_spares_the_rest() {
    type Damage = fn(&mut Layout);
    let cases: [(u8, Damage); 10] = [
        (20, |l| put(&mut l.parts[5].header, 0, 0x09)),
        (20, |l| l.parts[5].header = header(2, 5, ID)),
        (20, |l| l.parts[5].header = header(1, 21, ID)),
        (20, |l| l.parts[5].header_sync = gap(40)),
        (22, |l| put(&mut l.parts[5].data, 0, 0x17)),
        (22, |l| l.parts[5].data_sync = gap(40)),
        (23, |l| put(&mut l.parts[5].data, 257, !xor(&l.blocks[5]))),
        (27, |l| put(&mut l.parts[5].header, 1, 0)),
        (27, |l| l.parts[5].header[10..15].fill(false)),
        (29, |l| l.parts[5].header = header(1, 5, OTHER_ID)),
    ];
    for (case, (code, damage)) in cases.into_iter().enumerate() {
        let mut layout = layout();
        damage(&mut layout);
        let sectors = layout.decode();
        assert_eq!((errors(&sectors), layout.lost(&sectors)), (vec![(5, code)], vec![]), "{case}");
    }
}

#[test]
fn of_several_faults_the_first_that_dos_meets_counts() {
    let mut layout = layout();
    put(&mut layout.parts[5].data, 257, !xor(&layout.blocks[5]));
    put(&mut layout.parts[5].data, 0, 0x17);
    assert_eq!(errors(&layout.decode()), [(5, 22)]);
    layout.parts[5].header = header(1, 5, OTHER_ID);
    assert_eq!(errors(&layout.decode()), [(5, 29)]);
    put(&mut layout.parts[5].header, 1, 0);
    assert_eq!(errors(&layout.decode()), [(5, 27)]);
}

#[test]
fn invalid_gcr_is_24_only_if_the_checksum_fits() {
    for (byte, code) in [(0xff, 24), (0x12, 23)] {
        let mut layout = layout();
        layout.blocks[5][9] = byte;
        layout.parts[5].data = data(&layout.blocks[5]);
        layout.parts[5].data[101..104].fill(false);
        let sectors = layout.decode();
        layout.blocks[5][9] = 0xff;
        assert_eq!((errors(&sectors), layout.lost(&sectors)), (vec![(5, code)], vec![]));
    }
}

#[test]
fn a_data_block_that_runs_into_the_next_header_is_28() {
    let mut layout = layout();
    layout.parts[5].tail_gap.clear();
    layout.parts[5].data.truncate(2580);
    assert_eq!(errors(&layout.decode()), [], "only the padding is cut off");
    layout.parts[5].data.truncate(2010);
    let sectors = layout.decode();
    assert_eq!(errors(&sectors), [(5, 28)]);
    assert_eq!(sectors[5].data[..200], layout.blocks[5][..200]);
}

#[test]
fn a_checksum_may_share_its_last_ones_with_the_next_sync_mark() {
    let mut block = [0; 256];
    block[0] = 0x05;
    let mut layout = Layout::new(1, vec![block; 21]);
    layout.parts[5].tail_gap.clear();
    layout.parts[5].data.truncate(2580);
    assert_eq!(errors(&layout.decode()), []);
}

#[test]
fn a_missing_header_is_21_from_20_ms_without_sync() {
    for track in ZONES {
        let mut layout = Layout::random(&mut Rng::with_seed(2), track);
        layout.parts.drain(5..7);
        // Takes up the room that they leave.
        layout.parts[0].header_sync = vec![true; 2000];
        let limit = (20_000.0 / (layout.number.density().byte_us() / 8.0)) as usize;
        for (bits, code) in [(limit - 8, 20), (limit + 8, 21)] {
            layout.parts[4].tail_gap = gap(bits - 2600);
            assert_eq!(errors(&layout.decode()), [(5, code), (6, code)], "track {track}");
        }
    }
}

#[test]
fn tracks_without_sync_or_of_nothing_else_are_21() {
    let mut spliced = vec![0xff; 7692];
    spliced[900] = 0xe7;
    for bytes in [vec![0; 7692], vec![0x55; 7692], vec![0xff; 7692], spliced] {
        let sectors = Track::new(bytes, number(1).density()).decode(number(1), Some(ID));
        assert_eq!(sectors, vec![Sector::new([0; 256], bad(21)); 21]);
    }
}

#[test]
fn a_dropout_does_not_give_a_header_the_next_sectors_data() {
    let mut layout = layout();
    layout.parts[5].data_sync = gap(40);
    layout.parts[5].data.fill(false);
    layout.parts[6].header_sync.fill(false);
    layout.parts[6].header.fill(false);
    let sectors = layout.decode();
    assert_eq!(errors(&sectors), [(5, 22), (6, 20)]);
    assert_eq!(sectors[5].data, [0; 256]);
}

#[test]
fn header_padding_matters_only_where_the_rom_compares_it() {
    for (index, byte, remark) in
        [(6, 0x3f, Some(Remark::HeaderPadding)), (6, 0x00, None), (6, 0x13, None), (7, 0x3f, None)]
    {
        let mut layout = layout();
        put(&mut layout.parts[5].header, index, byte);
        let sector = &layout.decode()[5];
        assert_eq!((sector.status, sector.remark), (Status::Good, remark), "{byte:02x}");
    }
}

#[test]
fn of_two_copies_of_a_sector_the_good_one_counts() {
    for (good, spoilt) in [(5, 9), (9, 5)] {
        let mut layout = layout();
        layout.parts[9].header = header(1, 5, ID);
        put(&mut layout.parts[spoilt].data, 257, !xor(&layout.blocks[spoilt]));
        assert_eq!(layout.decode()[5], Sector::new(layout.blocks[good], Status::Good));
    }
}

#[test]
fn good_copies_that_differ_get_a_remark() {
    let mut layout = layout();
    layout.parts[9].header = header(1, 5, ID);
    let sector = &layout.track(0).decode(layout.number, Some(ID))[5];
    assert_eq!((sector.status, sector.remark), (Status::Good, Some(Remark::Ambiguous)));
    layout.parts[9].data = data(&layout.blocks[5]);
    assert_eq!(layout.decode()[5].remark, None);
}

#[test]
fn the_master_id_is_that_of_most_headers_on_track_18() {
    let mut rng = Rng::with_seed(3);
    let mut raw = RawDisk::default();
    for track in [number(1), number(2)] {
        raw.insert(track, Track::encode(track, OTHER_ID, &sectors(&mut rng, track)));
    }
    assert_eq!(raw.master_id(), Some(OTHER_ID), "without track 18, the other tracks decide");

    let mut directory = Layout::random(&mut rng, 18);
    directory.parts[0].header = header(18, 0, OTHER_ID);
    raw.insert(number(18), directory.track(0));
    let disk = raw.decode();
    assert_eq!(errors(disk.track(number(18))), [(0, 29)]);
    assert!(disk.track(number(1)).iter().all(|sector| sector.status == bad(29)));
}

#[test]
fn planted_errors_read_back_with_their_data() {
    let mut rng = Rng::with_seed(4);
    for round in 0..400 {
        let track = number(ZONES[round % 4]);
        // One track cannot show both 20 and 21.
        let codes = [rng.u8(20..=21), 22, 23, 27, 29];
        let mut planted = sectors(&mut rng, track);
        for _ in 0..rng.usize(1..30) {
            let sector = rng.usize(..planted.len());
            planted[sector].status = bad(codes[rng.usize(..5)]);
        }
        let read = Track::encode(track, ID, &planted).decode(track, Some(ID));
        assert_eq!(errors(&read), errors(&planted), "round {round}");
        assert!(read == planted, "round {round}: data differs");
    }
}

#[test]
fn a_lone_21_reads_back_wherever_it_is() {
    for track in ZONES.map(number) {
        for sector in 0..usize::from(track.sectors()) {
            let mut planted = sectors(&mut Rng::with_seed(5), track);
            planted[sector].status = bad(21);
            let read = Track::encode(track, ID, &planted).decode(track, Some(ID));
            assert_eq!(errors(&read), [(sector, 21)], "track {track}");
        }
    }
}

#[test]
fn doubtful_data_is_never_recorded_as_a_good_sector() {
    let mut planted = sectors(&mut Rng::with_seed(6), number(1));
    for (sector, code) in [(1, 24), (3, 25), (5, 26), (7, 28), (9, 74)] {
        planted[sector].status = bad(code);
    }
    let read = Track::encode(number(1), ID, &planted).decode(number(1), Some(ID));
    assert_eq!(errors(&read), [(1, 23), (7, 23), (9, 20)]);
    assert!(read.iter().zip(&planted).all(|(read, planted)| read.data == planted.data));
}

#[test]
fn a_sector_that_was_not_read_stays_bad_through_every_format() {
    let address = Address::new(7, 7).unwrap();
    let mut disk = disk(&mut Rng::with_seed(7), 35);
    *disk.sector_mut(address).unwrap() = Sector::NOT_READ;
    let mut image = Image::Sectors(disk);
    for format in [Format::D64, Format::G64, Format::Nib, Format::D64] {
        image = Image::parse(&image.to_bytes(format)).unwrap().0;
        let bad: Vec<_> = image.sectors().errors().map(|error| error.0).collect();
        assert_eq!(bad, [address], "{format}");
    }
}
