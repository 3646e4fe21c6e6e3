//! Listings of new and damaged disks.

use halftrack_disk::{Address, DosError, Sector, SectorDisk, Status};

use crate::support::ID;

fn sector(disk: &mut SectorDisk, sector: u8) -> &mut Sector {
    disk.sector_mut(Address::new(18, sector).unwrap()).unwrap()
}

/// A disk with one file, whose directory goes on at `link`.
fn disk_linked_to(link: [u8; 2]) -> SectorDisk {
    let mut disk = SectorDisk::formatted(b"DISK", ID);
    sector(&mut disk, 1).data[..3].copy_from_slice(&[link[0], link[1], 0x82]);
    disk
}

#[test]
fn a_new_disk_has_664_blocks_free() {
    let directory = SectorDisk::formatted(b"A NAME THAT IS TOO LONG", ID).directory();
    assert_eq!(directory.name, b"A NAME THAT IS T");
    assert_eq!((directory.id, directory.dos_type, directory.blocks_free), (ID, *b"2A", 664));
    assert_eq!((directory.entries, directory.damage), (vec![], None));
}

#[test]
fn a_broken_chain_keeps_the_entries_before_it_and_says_why() {
    let mut unreadable = disk_linked_to([18, 4]);
    sector(&mut unreadable, 4).status = Status::Bad(DosError::DataChecksum);
    let mut bad_bam = disk_linked_to([0, 255]);
    sector(&mut bad_bam, 0).status = Status::Bad(DosError::NoHeader);
    for (disk, why) in [
        (disk_linked_to([18, 1]), "loops"),
        (disk_linked_to([18, 19]), "does not exist"),
        (disk_linked_to([36, 0]), "track 36 sector 0, which does not exist"),
        (unreadable, "track 18 sector 4: error 23"),
        (bad_bam, "track 18 sector 0: error 20"),
    ] {
        let directory = disk.directory();
        assert_eq!(directory.entries.len(), 1);
        assert!(directory.damage.unwrap().to_string().contains(why), "{why}");
    }
}
