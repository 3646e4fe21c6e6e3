//! D64: 256 bytes for each sector in order, then optionally an error byte for each.

use crate::{Sector, SectorDisk, Status, TrackNo};

/// The disk, if the file has the size of a D64.
pub fn read(file: &[u8]) -> Option<SectorDisk> {
    SectorDisk::SIZES.into_iter().find_map(|last| {
        let count: usize = TrackNo::FIRST.through(last).map(|n| usize::from(n.sectors())).sum();
        let (data, errors) = file.split_at_checked(count * 256)?;
        if !errors.is_empty() && errors.len() != count {
            return None;
        }
        let mut sectors = data.as_chunks().0.iter().enumerate().map(|(index, &block)| {
            Sector::new(
                block,
                errors.get(index).map_or(Status::Good, |&byte| Status::from_error_byte(byte)),
            )
        });
        let mut disk = SectorDisk::not_read(last);
        for number in disk.tracks() {
            disk.set_track(number, sectors.by_ref());
        }
        Some(disk)
    })
}

pub fn write(disk: &SectorDisk) -> Vec<u8> {
    let mut file: Vec<u8> = disk.sectors().flat_map(|(_, sector)| sector.data).collect();
    if disk.sectors().any(|(_, sector)| sector.status != Status::Good) {
        file.extend(disk.sectors().map(|(_, sector)| sector.status.error_byte()));
    }
    file
}
