//! Bytes to and from open channels.

use std::collections::VecDeque;

use super::blocks::Buffer;
use super::records::Records;
use super::{COMMAND_CHANNEL, Dos, Machine, Report};
use crate::fs::{Slot, Stream};

#[derive(Debug)]
pub enum Channel {
    Buffer(Buffer),
    Reading {
        /// The file, unless this is a listing.
        slot: Option<Slot>,
        bytes: VecDeque<u8>,
        /// What is reported when the bytes run out.
        fault: Option<Report>,
    },
    Writing(Stream),
    Records(Records),
}

impl Dos {
    /// Takes a byte for any channel but the command channel. `last` is the bus's EOI.
    pub fn put(&mut self, machine: &mut impl Machine, channel: u8, byte: u8, last: bool) {
        let Some(open) = self.channels.get_mut(usize::from(channel)) else { return };
        match open {
            Some(Channel::Buffer(buffer)) => {
                machine.buffer(buffer.number)[usize::from(buffer.pointer)] = byte;
                buffer.pointer = buffer.pointer.wrapping_add(1);
            }
            Some(Channel::Writing(stream)) => {
                stream.data.push(byte);
                if stream.overflows() {
                    match machine.run(|volume| stream.flush(volume)) {
                        Ok(next) => *stream = next,
                        // The file stays unclosed.
                        Err(error) => {
                            *open = None;
                            self.report(error.into());
                        }
                    }
                }
            }
            Some(Channel::Records(records)) => {
                records.take(byte);
                if last {
                    let outcome = records.write(machine);
                    self.report(outcome.err().unwrap_or(Report::OK));
                }
            }
            Some(Channel::Reading { .. }) | None => {}
        }
    }

    /// A channel's next byte, and whether it is the last.
    pub fn peek(&mut self, machine: &mut impl Machine, channel: u8) -> Option<(u8, bool)> {
        let front = |bytes: &VecDeque<u8>| Some((*bytes.front()?, bytes.len() == 1));
        match self.channels.get_mut(usize::from(channel)) {
            None => front(&self.reply),
            Some(open) => match open.as_mut()? {
                Channel::Buffer(buffer) => Some((
                    machine.buffer(buffer.number)[usize::from(buffer.pointer)],
                    buffer.pointer == buffer.last,
                )),
                Channel::Reading { bytes, .. } => front(bytes),
                Channel::Writing(_) => None,
                Channel::Records(records) => match records.unread(machine) {
                    Ok(bytes) => front(bytes),
                    Err(status) => {
                        self.report(status);
                        Some((b'\r', true))
                    }
                },
            },
        }
    }

    /// Moves on from the byte that [`peek`](Self::peek) gave.
    pub fn advance(&mut self, channel: u8) {
        match self.channels.get_mut(usize::from(channel)) {
            None => {
                self.reply.pop_front();
                if self.reply.is_empty() {
                    self.report(Report::OK);
                }
            }
            Some(Some(Channel::Buffer(buffer))) => {
                buffer.pointer =
                    if buffer.pointer == buffer.last { 1 } else { buffer.pointer.wrapping_add(1) };
            }
            Some(Some(Channel::Reading { bytes, fault, .. })) => {
                bytes.pop_front();
                if let Some(status) = fault.take_if(|_| bytes.is_empty()) {
                    self.report(status);
                }
            }
            Some(Some(Channel::Records(records))) => records.advance(),
            Some(Some(Channel::Writing(_)) | None) => {}
        }
    }

    /// Closes a channel. Closing the command channel closes them all.
    pub fn close(&mut self, machine: &mut impl Machine, channel: u8) {
        for number in
            (0..COMMAND_CHANNEL).rev().filter(|&n| n == channel || channel >= COMMAND_CHANNEL)
        {
            if let Some(Channel::Writing(stream)) = self.channels[usize::from(number)].take()
                && let Err(error) = machine.run(|volume| stream.close(volume))
            {
                self.report(error.into());
            }
        }
        if self.status.code == 1 && channel >= 2 {
            self.report(Report::OK);
        }
    }

    pub(super) fn is_open(&self, wanted: Slot) -> bool {
        self.channels.iter().flatten().any(|open| match open {
            Channel::Buffer(_) => false,
            Channel::Reading { slot, .. } => *slot == Some(wanted),
            Channel::Writing(stream) => stream.slot == wanted,
            Channel::Records(records) => records.slot == wanted,
        })
    }
}
