//! A minimal host, whose timeouts are in simulated time.

use std::collections::VecDeque;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use halftrack_protocol::{Deframer, Fault, MAGIC, Outcome, Reply, Request, Role, encode};
use halftrack_sim::{Bench, Chip, Diskette, Link, Options, UsbPort};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

/// Longer than the bridge's heartbeat.
const PATIENCE: Duration = Duration::from_millis(150);
const PATIENCE_MS: u32 = 1000;

pub struct Client {
    pub bench: Bench,
    link: Link,
    deframer: Deframer,
    unread: VecDeque<u8>,
    tag: u16,
    /// All the bytes that have come from the bridge.
    pub received: usize,
}

impl Client {
    /// Powers a bridge up, and shakes hands with it.
    pub fn on(port: UsbPort) -> Self {
        let mut options = Options::new(Diskette::Blank);
        (options.firmware, options.port) = (Some(crate::elf()), port);
        let bench = Bench::new(&options).unwrap();
        let (deframer, unread) = Default::default();
        let mut client = Self { link: bench.link(), bench, deframer, unread, tag: 0, received: 0 };
        client.cancel();
        client
    }

    pub fn new() -> Self {
        Self::on(UsbPort::Vendor)
    }

    pub fn chip<T>(&self, action: impl FnOnce(&mut Chip) -> T) -> T {
        self.bench.with_chip(action).unwrap()
    }

    /// Lets time pass, reading nothing.
    pub fn idle(&self, ms: u64) {
        self.bench.run_for(Duration::from_millis(ms));
    }

    pub fn write(&mut self, bytes: &[u8]) {
        let written =
            Pin::new(&mut self.link).poll_write(&mut Context::from_waker(Waker::noop()), bytes);
        assert!(matches!(written, Poll::Ready(Ok(count)) if count == bytes.len()));
    }

    /// The next bytes that the USB host hands over.
    pub fn read(&mut self) -> io::Result<Vec<u8>> {
        let deadline = self.bench.elapsed() + PATIENCE;
        let mut bytes = [0; 8192];
        let mut buffer = ReadBuf::new(&mut bytes);
        let mut context = Context::from_waker(Waker::noop());
        while Pin::new(&mut self.link).poll_read(&mut context, &mut buffer)?.is_pending() {
            if self.bench.elapsed() > deadline {
                return Err(io::ErrorKind::TimedOut.into());
            }
        }
        self.received += buffer.filled().len();
        Ok(buffer.filled().to_vec())
    }

    pub fn send(&mut self, request: &Request) {
        self.tag += 1;
        self.write(&encode(self.tag, request));
    }

    /// The next whole reply.
    pub fn reply(&mut self) -> Reply {
        loop {
            match self.unread.pop_front().map(|byte| self.deframer.push(byte)) {
                Some(Some(Ok((_, reply)))) => return reply,
                Some(_) => {}
                None => self.unread = self.read().unwrap().into(),
            }
        }
    }

    /// Shakes hands, passing over stale replies.
    pub fn cancel(&mut self) {
        let sent = u32::from(self.tag);
        self.send(&Request::Cancel { nonce: sent });
        loop {
            if let Reply::Ready { nonce, identity } = self.reply()
                && nonce == sent
            {
                return assert_eq!(identity.magic, MAGIC);
            }
        }
    }

    /// Waits for the oldest request to end, and shows the replies on the way.
    pub fn finish(&mut self, mut look: impl FnMut(Reply)) -> Result<Outcome, Fault> {
        loop {
            match self.reply() {
                Reply::Done { result, .. } => return result,
                other => look(other),
            }
        }
    }

    pub fn ask(&mut self, request: &Request) -> Outcome {
        self.send(request);
        self.finish(drop).unwrap()
    }

    /// Sends a command to the DOS of drive 8.
    pub fn command(&mut self, text: &[u8]) {
        self.attention(&[0x28, 0x6f], Role::Talker);
        let bytes = text.try_into().unwrap();
        self.ask(&Request::Send { bytes, eoi: true, patience_ms: PATIENCE_MS });
        self.attention(&[0x3f], Role::Idle);
    }

    /// Reads the error channel of drive 8.
    pub fn status(&mut self) -> Vec<u8> {
        self.attention(&[0x48, 0x6f], Role::Listener);
        self.send(&Request::Receive { limit: 1000, patience_ms: PATIENCE_MS });
        let mut text = Vec::new();
        let outcome = self.finish(|reply| {
            if let Reply::Bytes(bytes) = reply {
                text.extend(bytes);
            }
        });
        assert_eq!(outcome, Ok(Outcome::Received { eoi: true }));
        self.attention(&[0x5f], Role::Idle);
        text
    }

    pub fn attention(&mut self, bytes: &[u8], role: Role) {
        let bytes = bytes.try_into().unwrap();
        self.ask(&Request::Attention { bytes, role, patience_ms: PATIENCE_MS });
    }
}
