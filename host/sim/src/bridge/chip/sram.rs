//! The RP2040's memory.

pub const SRAM_BASE: u32 = 0x2000_0000;
pub const SRAM_BYTES: usize = 264 * 1024;

pub struct Sram(Box<[u8]>);

impl Sram {
    pub fn new() -> Self {
        Self(vec![0; SRAM_BYTES].into())
    }

    /// The bytes at an address, if it is in SRAM.
    #[inline(always)]
    pub fn load<const N: usize>(&self, address: u32) -> Option<[u8; N]> {
        self.0.get(address.wrapping_sub(SRAM_BASE) as usize..)?.first_chunk().copied()
    }

    /// Stores bytes at an address, if it is in SRAM.
    #[inline(always)]
    pub fn store<const N: usize>(&mut self, address: u32, bytes: [u8; N]) -> Option<()> {
        *self.0.get_mut(address.wrapping_sub(SRAM_BASE) as usize..)?.first_chunk_mut()? = bytes;
        Some(())
    }
}
