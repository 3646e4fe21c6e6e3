//! Writes to peripheral registers.

/// A word, and which of a register's four addresses it went to.
#[derive(Clone, Copy, Debug)]
pub struct Write {
    pub value: u32,
    /// 0 stores the word. 1 flips, 2 sets and 3 clears its bits.
    pub alias: u32,
}

impl Write {
    #[inline]
    pub fn apply(self, register: &mut u32) {
        *register = match self.alias {
            0 => self.value,
            1 => *register ^ self.value,
            2 => *register | self.value,
            _ => *register & !self.value,
        };
    }
}

impl From<u32> for Write {
    fn from(value: u32) -> Self {
        Self { value, alias: 0 }
    }
}
