//! Files that are not the firmware.

use std::error::Error;
use std::fs;

use halftrack_sim::{Bench, Diskette, Options, WireFault};

crate::tests![the_wrong_file_is_named_as_such, the_uf2_file_holds_the_elf_files_flash];

const ELF_CLASS: usize = 4;
const ELF_MACHINE: usize = 18;

fn refusal(bytes: &[u8]) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let mut options = Options::new(Diskette::None);
    (options.firmware, options.faults) = (Some(file.path().into()), vec![WireFault::NoDrive]);
    Bench::new(&options).err().unwrap().source().unwrap().to_string()
}

fn uf2() -> Vec<u8> {
    fs::read(crate::elf().with_extension("uf2")).unwrap()
}

fn word(bytes: &[u8], at: usize) -> usize {
    u32::from_le_bytes(bytes[at..][..4].try_into().unwrap()) as usize
}

/// The address and the bytes of each segment that an ELF file loads.
fn segments(elf: &[u8]) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> {
    let headers = elf[word(elf, 28)..].chunks(32).take(elf[44].into());
    let loaded = headers.filter(|header| word(header, 0) == 1 && word(header, 16) > 0);
    loaded.map(|header| (word(header, 12), word(header, 4)..word(header, 4) + word(header, 16)))
}

fn the_wrong_file_is_named_as_such() {
    let elf = fs::read(crate::elf()).unwrap();
    let changed = |at: usize, bytes: &[u8]| {
        let mut elf = elf.clone();
        elf[at..][..bytes.len()].copy_from_slice(bytes);
        elf
    };
    let offset_of = |address| segments(&elf).find(|segment| segment.0 == address).unwrap().1.start;
    let first_load_address = word(&elf, 28) + 12;
    let reset_vector = offset_of(0x1000_0100) + 4;
    for (bytes, cause) in [
        (Vec::new(), "no ELF file"),
        (uf2(), "a UF2 file"),
        (changed(ELF_CLASS, &[2]), "not for an RP2040"),
        (changed(ELF_MACHINE, &[243]), "not for an RP2040"),
        (elf[..elf.len() / 2].to_vec(), "truncated"),
        (changed(first_load_address, &[0, 0, 0, 8]), "does not load into"),
        (changed(offset_of(0x1000_0000), &[0; 4]), "second-stage bootloader"),
        // A reset vector that points just past itself, at an endless loop.
        (changed(reset_vector, &[9, 1, 0, 0x10, 0xfe, 0xe7]), "does not answer on USB"),
    ] {
        let refusal = refusal(&bytes);
        assert!(refusal.contains(cause), "{refusal:?} lacks {cause:?}");
    }
}

fn the_uf2_file_holds_the_elf_files_flash() {
    const RP2040_FAMILY: usize = 0xe48b_ff56;
    let mut flash = Vec::new();
    for block in uf2().chunks(512) {
        assert_eq!(word(block, 28), RP2040_FAMILY);
        assert_eq!(word(block, 12), 0x1000_0000 + flash.len());
        flash.extend_from_slice(&block[32..][..word(block, 16)]);
    }
    let elf = fs::read(crate::elf()).unwrap();
    assert!(segments(&elf).count() >= 2);
    for (address, bytes) in segments(&elf) {
        assert!(flash[address - 0x1000_0000..].starts_with(&elf[bytes]), "at {address:#x}");
    }
}
