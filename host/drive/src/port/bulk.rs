//! A pair of bulk endpoints as a byte stream, with a thread for each.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use rusb::Error;

use super::stream::{CHUNK_BYTES, Inbox, Outbox, Stream, gone};
use super::usb::{Handle, Pipes};

/// A synchronous transfer cannot be cancelled, so closing waits up to this
/// long. To libusb, less than a millisecond would mean for ever.
const TIMEOUT: Duration = Duration::from_millis(50);
/// This many failed transfers in a row end the stream.
const STRIKES: u32 = 3;

pub fn open(handle: Arc<dyn Handle>, pipes: Pipes) -> io::Result<Stream> {
    let (mut stream, inbox, outbox) = Stream::new();
    let endpoint =
        |address| Endpoint { handle: handle.clone(), address, inbox: inbox.clone(), strikes: 0 };
    let (input, output) = (endpoint(pipes.input), endpoint(pipes.output));
    stream.spawn(move || input.run(|input| input.read(pipes.packet_bytes)))?;
    stream.spawn(move || output.run(|output| output.write(outbox)))?;
    Ok(stream)
}

struct Endpoint {
    handle: Arc<dyn Handle>,
    address: u8,
    inbox: Inbox,
    strikes: u32,
}

impl Endpoint {
    fn run(mut self, work: impl FnOnce(&mut Self) -> rusb::Result<()>) {
        let error = match work(&mut self) {
            Ok(()) => return,
            Err(Error::NoDevice) => gone(),
            Err(Error::Pipe) => io::Error::other("its USB endpoint keeps stalling"),
            Err(other) => io::Error::other(format!("a USB transfer failed: {other}")),
        };
        let _ = self.inbox.blocking_send(Err(error));
    }

    fn read(&mut self, packet_bytes: usize) -> rusb::Result<()> {
        // A buffer that ends within a packet would overflow.
        let mut buffer = vec![0; CHUNK_BYTES.next_multiple_of(packet_bytes)];
        while !self.inbox.is_closed() {
            let result = self.handle.read(self.address, &mut buffer, TIMEOUT);
            if let Some(count @ 1..) = self.moved(result)? {
                let _ = self.inbox.blocking_send(Ok(buffer.iter().take(count).copied().collect()));
            }
        }
        Ok(())
    }

    /// The firmware takes each packet as it comes, so a write that ends with a
    /// full one needs no empty one after it.
    fn write(&mut self, mut outbox: Outbox) -> rusb::Result<()> {
        while let Some(mut bytes) = outbox.blocking_recv() {
            // A transfer can cost a whole USB frame, however small it is.
            while let Ok(more) = outbox.try_recv() {
                bytes.extend(more);
            }
            while !bytes.is_empty() && !self.inbox.is_closed() {
                let result = self.handle.write(self.address, &bytes, TIMEOUT);
                // Part of a failed transfer may have arrived, and a request must never run twice.
                let count = self.moved(result)?.unwrap_or(bytes.len());
                bytes.drain(..count.min(bytes.len()));
            }
        }
        Ok(())
    }

    /// How many bytes a transfer moved, or `None` if that is unknown and the
    /// stream can go on. The frames' numbers show what has been lost.
    fn moved(&mut self, result: rusb::Result<usize>) -> rusb::Result<Option<usize>> {
        match result {
            Ok(_) | Err(Error::Timeout | Error::Interrupted) => {
                self.strikes = 0;
                Ok(Some(result.unwrap_or(0)))
            }
            Err(error @ (Error::Pipe | Error::Overflow | Error::Io))
                if self.strikes + 1 < STRIKES =>
            {
                self.strikes += 1;
                if error == Error::Pipe {
                    self.handle.clear_halt(self.address)?;
                }
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}
