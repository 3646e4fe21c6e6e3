//! A byte stream that threads keep moving.
//!
//! A capture arrives at up to 400 KB/s, and the bridge can hold only a fraction
//! of a second of it. So reading cannot wait for a task that is busy decoding.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::thread::{self, JoinHandle};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::mpsc::{self, Receiver, Sender, UnboundedReceiver, UnboundedSender};

/// The most that a thread reads at once: 10 ms of a capture.
pub const CHUNK_BYTES: usize = 4096;
/// Over a second of a capture, even if it comes one USB packet at a time.
const CHUNKS: usize = 8192;

/// Where threads put what they have read, or why they have stopped. It closes
/// when the stream is dropped.
pub type Inbox = Sender<io::Result<Vec<u8>>>;
/// What threads are to write. The bridge's queue depth bounds it.
pub type Outbox = UnboundedReceiver<Vec<u8>>;

/// An open [`Port`](crate::Port) to a real bridge.
///
/// Writes are queued and never wait, and their failure is reported by the next
/// read. Dropping it discards what is queued, and frees the device before it returns.
#[derive(Debug)]
pub struct Stream {
    incoming: Receiver<io::Result<Vec<u8>>>,
    unread: VecDeque<u8>,
    outgoing: Option<UnboundedSender<Vec<u8>>>,
    threads: Vec<JoinHandle<()>>,
}

impl Stream {
    pub(super) fn new() -> (Self, Inbox, Outbox) {
        let (inbox, incoming) = mpsc::channel(CHUNKS);
        let (outgoing, outbox) = mpsc::unbounded_channel();
        let (unread, threads) = Default::default();
        (Self { incoming, unread, outgoing: Some(outgoing), threads }, inbox, outbox)
    }

    /// Starts a thread, which must end soon after the inbox and the outbox close.
    pub(super) fn spawn(&mut self, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
        self.threads.push(thread::Builder::new().name("halftrack-port".into()).spawn(work)?);
        Ok(())
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.incoming.close();
        self.outgoing = None;
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}

impl AsyncRead for Stream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        // An empty chunk must not look like the end of the stream.
        while self.unread.is_empty() {
            let chunk = ready!(self.incoming.poll_recv(context)).unwrap_or_else(|| Err(gone()));
            self.unread = chunk.inspect_err(|_| self.incoming.close())?.into();
        }
        let count = self.unread.read(buffer.initialize_unfilled())?;
        buffer.advance(count);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Stream {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let queued = self.outgoing.as_ref().and_then(|queue| queue.send(bytes.to_vec()).ok());
        Poll::Ready(queued.map(|()| bytes.len()).ok_or_else(gone))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

pub fn gone() -> io::Error {
    io::Error::new(ErrorKind::NotConnected, "it was disconnected")
}
