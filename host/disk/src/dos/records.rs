//! A channel to a relative file, and the P command.

use std::collections::VecDeque;

use super::channels::Channel;
use super::{Dos, Machine, Report, Result, modify};
use crate::fs::{FsError, Slot};

#[derive(Debug)]
pub struct Records {
    pub slot: Slot,
    length: usize,
    /// From 1.
    number: u32,
    /// In the record, from 0.
    offset: usize,
    /// What is still to be sent of the record, once that has been read.
    unread: VecDeque<u8>,
    received: Vec<u8>,
}

impl Records {
    pub fn new(slot: Slot, length: u8) -> Self {
        Self {
            slot,
            length: length.into(),
            number: 1,
            offset: 0,
            unread: VecDeque::new(),
            received: Vec::new(),
        }
    }

    /// The record up to its last byte that is not zero.
    pub fn unread(&mut self, machine: &mut impl Machine) -> Result<&VecDeque<u8>> {
        if self.unread.is_empty() {
            let record =
                machine.run(|volume| volume.read_record(&volume.entry(self.slot)?, self.number))?;
            let end = record.iter().rposition(|&byte| byte != 0).unwrap_or(0).max(self.offset);
            self.unread.extend(record.get(self.offset..=end).ok_or(Report::new(51))?);
        }
        Ok(&self.unread)
    }

    pub fn advance(&mut self) {
        if self.unread.pop_front().is_some() {
            self.offset += 1;
            if self.unread.is_empty() {
                self.go_to(self.number + 1, 0);
            }
        }
    }

    /// Keeps one byte more than fits, to tell an overflow by.
    pub fn take(&mut self, byte: u8) {
        if self.received.len() <= self.length {
            self.received.push(byte);
        }
    }

    /// Writes what was received, with zeros after it, and goes to the next record.
    pub fn write(&mut self, machine: &mut impl Machine) -> Result<()> {
        let received = std::mem::take(&mut self.received);
        let overflows = self.offset + received.len() > self.length;
        let written = modify(machine, |volume| {
            let entry = volume.entry(self.slot)?;
            let mut record = match volume.read_record(&entry, self.number) {
                Err(FsError::NoRecord(_)) => vec![0xff],
                record => record?,
            };
            record.resize(self.offset, 0);
            record.extend(&received);
            record.truncate(self.length);
            volume.write_record(self.slot, self.number, &record)
        });
        written.map_err(|status| if status.code == 72 { Report::new(52) } else { status })?;
        self.go_to(self.number + 1, 0);
        if overflows { Err(Report::new(51)) } else { Ok(()) }
    }

    fn go_to(&mut self, number: u32, offset: usize) {
        (self.number, self.offset) = (number, offset);
        self.unread.clear();
        self.received.clear();
    }
}

impl Dos {
    /// `P`, a channel, a record's number in two bytes, and a position in it from 1.
    pub(super) fn position(&mut self, machine: &mut impl Machine, text: &[u8]) -> Result<()> {
        let byte = |index: usize| text.get(index).copied().unwrap_or(0);
        let records = match self.channels.get_mut(usize::from(byte(1) & 15)) {
            Some(Some(Channel::Records(records))) => records,
            Some(None | Some(Channel::Writing(_))) => return Err(Report::new(70)),
            _ => return Err(Report::new(64)),
        };
        let offset = usize::from(byte(4).saturating_sub(1));
        let fits = offset < records.length;
        records.go_to(
            u16::from_le_bytes([byte(2), byte(3)]).max(1).into(),
            if fits { offset } else { 0 },
        );
        records.unread(machine)?;
        if fits { Ok(()) } else { Err(Report::new(51)) }
    }
}
