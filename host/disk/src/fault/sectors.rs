//! Faults as error bytes.

use super::{Edit, Fault, FaultError, Obstacle, Recovery};
use crate::{Address, Block, DosError, Image, Sector, SectorDisk, Status};

pub fn fault(
    disk: &SectorDisk,
    fault: Fault,
    targets: &[Address],
    source: Option<&Image>,
) -> Result<Edit, FaultError> {
    let source = source.map(Image::sectors);
    let mut new = disk.clone();
    for &address in targets {
        let sector = new.sector_mut(address).filter(|it| source.is_some() || was_read(it));
        let sector = sector.ok_or(Obstacle::Absent.at(address))?;
        let data = source.as_ref().map_or(Ok(sector.data), |source| data_of(source, address))?;
        *sector = Sector::new(data, Status::Bad(fault.error()));
    }
    Ok(edit(disk, new))
}

pub fn mend(disk: &SectorDisk, targets: &[Address]) -> Edit {
    let mut new = disk.clone();
    let (mut mended, mut unmended) = (Vec::new(), Vec::new());
    for &address in targets {
        match new.sector_mut(address).filter(|sector| was_read(sector)) {
            Some(sector) if sector.status == Status::Good => {}
            Some(sector) => {
                mended.push((address, recovery(sector)));
                sector.status = Status::Good;
            }
            None => unmended.push((address, Obstacle::Absent)),
        }
    }
    Edit { mended, unmended, ..edit(disk, new) }
}

/// What a source has for a sector.
pub fn data_of(source: &SectorDisk, address: Address) -> Result<Block, FaultError> {
    let has_data = |sector: &&Sector| {
        let has_header = sector.status == Status::Bad(DosError::NoData);
        was_read(sector) && (has_header || recovery(sector) != Recovery::Lost)
    };
    let sector = source.sector(address).filter(has_data);
    sector.map(|sector| sector.data).ok_or(Obstacle::NoSource.at(address))
}

/// A sector that nobody has looked at never becomes a good one.
fn was_read(sector: &Sector) -> bool {
    !matches!(sector.status, Status::NotRead | Status::Bad(DosError::NotReady))
}

fn recovery(sector: &Sector) -> Recovery {
    use DosError::{DataChecksum, InvalidGcr, LongData, NoData, NoHeader, NoSync, Undefined};
    match sector.status {
        Status::Bad(NoHeader | NoSync | NoData) if sector.data == [0; 256] => Recovery::Lost,
        Status::Bad(DataChecksum | InvalidGcr | LongData | Undefined(_)) => Recovery::Unverified,
        _ => Recovery::Intact,
    }
}

fn edit(old: &SectorDisk, new: SectorDisk) -> Edit {
    let tracks = old.tracks().filter(|&number| old.track(number) != new.track(number)).collect();
    Edit { tracks, ..Edit::of(Image::Sectors(new)) }
}
