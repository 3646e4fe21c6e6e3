//! A firmware ELF file, as the contents of flash.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crc::{CRC_32_MPEG_2, Crc};
use object::LittleEndian;
use object::elf::{EM_ARM, PT_LOAD};
use object::read::elf::{ElfFile32, FileHeader, ProgramHeader};
use object::{Object, ObjectSymbol};

pub const FLASH_BASE: u32 = 0x1000_0000;
/// The second-stage bootloader, with its checksum.
pub const BOOT2_BYTES: usize = 256;
/// A Pico's.
const FLASH_BYTES: usize = 2 << 20;
/// Room for any firmware with its debugging information.
const FILE_LIMIT: u64 = 64 << 20;

pub struct Image {
    pub flash: Vec<u8>,
    /// The address of Rust's panic handler, unless the file is stripped.
    pub panic_handler: Option<u32>,
}

impl Image {
    pub fn load(path: &Path) -> io::Result<Self> {
        let mut bytes = Vec::new();
        File::open(path)?.take(FILE_LIMIT).read_to_end(&mut bytes)?;
        Self::parse(&bytes).map_err(io::Error::other)
    }

    fn parse(bytes: &[u8]) -> Result<Self, &'static str> {
        const FOREIGN: &str = "it is an ELF file, but not for an RP2040";
        const DAMAGED: &str = "it is a truncated or damaged ELF file";
        match bytes {
            [b'U', b'F', b'2', b'\n', ..] => {
                return Err("it is a UF2 file; the bench takes the ELF file beside it");
            }
            // 32 bits, little-endian.
            [0x7f, b'E', b'L', b'F', 1, 1, ..] => {}
            [0x7f, b'E', b'L', b'F', ..] => return Err(FOREIGN),
            _ => return Err("it is no ELF file; firmware/build makes one"),
        }
        let elf = ElfFile32::<LittleEndian>::parse(bytes).map_err(|_| DAMAGED)?;
        if elf.elf_header().e_machine(LittleEndian) != EM_ARM {
            return Err(FOREIGN);
        }

        let mut flash = vec![0xff; FLASH_BYTES];
        for segment in elf.elf_program_headers() {
            let data = segment.data(LittleEndian, bytes).map_err(|()| DAMAGED)?;
            if segment.p_type(LittleEndian) == PT_LOAD && !data.is_empty() {
                let start = segment.p_paddr(LittleEndian).wrapping_sub(FLASH_BASE) as usize;
                let place = flash.get_mut(start..).and_then(|rest| rest.get_mut(..data.len()));
                place.ok_or("it does not load into an RP2040's flash")?.copy_from_slice(data);
            }
        }
        let (code, checksum) = flash[..BOOT2_BYTES].split_at(BOOT2_BYTES - 4);
        if Crc::<u32>::new(&CRC_32_MPEG_2).checksum(code).to_le_bytes() != checksum {
            return Err("it has no valid second-stage bootloader, so an RP2040 would not start it");
        }

        let panic_handler = elf
            .symbols()
            .find(|symbol| symbol.name().is_ok_and(|name| name.ends_with("rust_begin_unwind")))
            .map(|symbol| symbol.address() as u32 & !1);
        Ok(Self { flash, panic_handler })
    }
}
