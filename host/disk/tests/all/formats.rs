//! Whole D64, G64 and NIB files.

use std::path::Path;

use fastrand::Rng;
use halftrack_disk::{
    Address, Density, DosError, Format, HalfTrack, Image, RawDisk, Status, Track,
};

use crate::support::{ID, Layout, bytes, disk, errors, number, sectors};

fn through(image: &Image, format: Format) -> Image {
    let (read, found) = Image::parse(&image.to_bytes(format)).unwrap();
    assert_eq!(found, format);
    read
}

fn position(count: u8) -> HalfTrack {
    HalfTrack::new(count).unwrap()
}

#[test]
fn extensions_name_formats_in_any_case() {
    let format = |name| Format::of_path(Path::new(name));
    assert_eq!(
        ["a.d64", "a.b.G64", "a.Nib", "a.d71", "d64"].map(format),
        [Some(Format::D64), Some(Format::G64), Some(Format::Nib), None, None]
    );
}

#[test]
fn d64_files_of_every_size_come_back_unchanged() {
    let mut rng = Rng::with_seed(1);
    for (tracks, blocks) in [(35, 683), (40, 768), (42, 802)] {
        let mut file = bytes(&mut rng, 256 * blocks);
        let image = Image::parse(&file).unwrap().0;
        let disk = image.sectors();
        assert_eq!((disk.tracks().count(), disk.errors().count()), (tracks, 0));
        assert_eq!(disk.sector(Address::BAM).unwrap().data, file[0x16500..0x16600]);
        assert!(image.to_bytes(Format::D64) == file);

        // Every error byte but the two that have a synonym.
        file.extend((1..=255).filter(|&byte| byte != 0x10).cycle().take(blocks));
        assert!(Image::parse(&file).unwrap().0.to_bytes(Format::D64) == file);
    }
}

#[test]
fn d64_error_bytes_stand_for_dos_numbers() {
    let mut file = vec![0; 175_531];
    file[174_848..][..17].copy_from_slice(&std::array::from_fn::<u8, 17, _>(|n| n as u8));
    let disk = Image::parse(&file).unwrap().0.sectors().into_owned();
    let track = disk.track(number(1));
    assert_eq!(errors(&track[..12]), (2..12).zip(20..30).collect::<Vec<_>>());
    assert_eq!(track[12].status, Status::Bad(DosError::Undefined(12)));
    assert_eq!(errors(&track[15..]), [(0, 74), (1, 24)]);
}

#[test]
fn sectors_of_every_size_of_disk_survive_the_raw_formats() {
    let mut rng = Rng::with_seed(2);
    for last in [35, 40, 42] {
        let mut disk = disk(&mut rng, last);
        for (track, code) in (2..).zip([20, 21, 22, 23, 27, 29]) {
            let sector = disk.sector_mut(Address::new(track, rng.u8(..21)).unwrap()).unwrap();
            sector.status = Status::Bad(DosError::from_number(code).unwrap());
        }
        for format in [Format::G64, Format::Nib] {
            let read = through(&Image::Sectors(disk.clone()), format);
            assert!(*read.sectors() == disk, "{last} tracks in {format}");
        }
    }
}

#[test]
fn tracks_past_35_count_only_if_they_are_of_this_disk() {
    let mut rng = Rng::with_seed(3);
    let mut raw = disk(&mut rng, 35).encode();
    let master = raw.master_id().unwrap();
    for (named, id, tracks) in [(35, master, 35), (36, ID, 35), (36, master, 40)] {
        raw.insert(number(36), Track::encode(number(named), id, &sectors(&mut rng, number(36))));
        assert_eq!(raw.decode().tracks().count(), tracks);
    }
}

#[test]
fn g64_keeps_half_tracks_lengths_and_speed_maps() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..20 {
        let mut raw = RawDisk::default();
        for count in [2, 85, rng.u8(2..=85), rng.u8(2..=85), rng.u8(2..=85)] {
            let length = [1, 65_535, rng.usize(1..9000), rng.usize(6000..8000)][rng.usize(..4)];
            let mut track = Track::new(bytes(&mut rng, length), Density::from_bits(rng.u8(..)));
            if rng.bool() {
                let map = bytes(&mut rng, length).into_iter().map(Density::from_bits);
                track = track.with_speed_map(map.collect());
            }
            raw.insert(position(count), track);
        }
        let image = Image::Raw(raw);
        assert!(through(&image, Format::G64) == image);
    }
}

#[test]
fn g64_is_read_as_its_description_says() {
    let mut file = b"GCR-1541\x00\x03\x05\x00".to_vec();
    file.extend([36u32, 40, 0, 2, 47, 0].into_iter().flat_map(u32::to_le_bytes));
    file.extend([2, 0, 0xaa, 0xbb, 5, 0, 1, 2, 3, 4, 5, 0b11_10_01_00, 0b10_00_00_00]);
    let mut raw = RawDisk::default();
    raw.insert(number(1), Track::new(vec![0xaa, 0xbb], Density::from_bits(2)));
    let map = [3, 2, 1, 0, 2].map(Density::from_bits).to_vec();
    raw.insert(position(3), Track::new(vec![1, 2, 3, 4, 5], map[0]).with_speed_map(map));
    assert_eq!(Image::parse(&file).unwrap(), (Image::Raw(raw), Format::G64));
}

#[test]
fn nib_keeps_half_tracks_densities_and_special_tracks() {
    let formatted = Layout::random(&mut Rng::with_seed(5), 1).track(0);
    let mut raw = RawDisk::default();
    raw.insert(position(2), Track::new(vec![0xff; 6250], Density::from_bits(0)));
    raw.insert(position(3), formatted.clone());
    raw.insert(position(4), Track::new(Vec::new(), Density::from_bits(2)));
    let file = Image::Raw(raw).to_bytes(Format::Nib);
    assert_eq!(file[..24], *b"MNIB-1541-RAW\x03\x00\x01\x02\x80\x03\x03\x04\x42\x00\x00");
    assert_eq!(file.len(), 256 + 3 * 8192);

    let read = Image::parse(&file).unwrap().0.raw().into_owned();
    assert!(read.track(position(2)).unwrap().is_all_sync());
    assert!(read.track(position(3)) == Some(&formatted));
    assert!(!read.track(position(4)).unwrap().has_flux());
}

#[test]
fn nib_gives_a_revolution_wherever_its_capture_starts() {
    let mut rng = Rng::with_seed(6);
    for round in 0..200 {
        let track = [1, 18, 25, 31][round % 4];
        let mut layout = Layout::random(&mut rng, track);
        if rng.bool() {
            let blocks = layout.blocks.iter().map(|_| layout.blocks[rng.usize(..2)]);
            layout = Layout::new(track, blocks.collect());
        }
        let length = layout.number.density().capacity() - 70 + rng.usize(..200);
        let ring = layout.track_of_length(length, 8 * rng.usize(..length));
        let mut file = b"MNIB-1541-RAW\x03\x00\x00".to_vec();
        file.extend([2 * track, ring.density().get()]);
        file.resize(256, 0);
        file.extend(ring.bytes().iter().cycle().take(8192));
        let image = Image::parse(&file).unwrap().0;
        let expected = layout.track_of_length(length, 0);
        assert!(image.raw().track(layout.number) == Some(&expected), "round {round}");
    }
}

#[test]
fn nib_gives_a_revolution_whatever_density_it_states() {
    for track in [1, 18, 25, 31] {
        let recorded = Layout::random(&mut Rng::with_seed(8), track).track(0);
        for density in Density::ALL {
            let mut raw = RawDisk::default();
            raw.insert(number(track), Track::new(recorded.bytes().to_vec(), density));
            let image = Image::Raw(raw);
            assert!(through(&image, Format::Nib) == image, "track {track} as {density:?}");
        }
    }
}

#[test]
fn nib_keeps_sectors_whose_sync_marks_end_anywhere_in_a_byte() {
    let mut rng = Rng::with_seed(7);
    for round in 0..50 {
        let mut layout = Layout::random(&mut rng, 1);
        for parts in &mut layout.parts {
            parts.header_sync = vec![true; rng.usize(10..48)];
            parts.data_sync = vec![true; rng.usize(10..48)];
        }
        let mut raw = RawDisk::default();
        raw.insert(layout.number, layout.track(rng.usize(..60_000)));
        let disk = through(&Image::Raw(raw), Format::Nib).sectors().into_owned();
        let read = disk.track(layout.number);
        assert_eq!((errors(read), layout.lost(read)), (vec![], vec![]), "round {round}");
    }
}
