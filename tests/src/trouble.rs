//! A link that misbehaves, and a host that goes away.

use std::io;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use fastrand::Rng;
use halftrack_sim::{Bench, Link};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

/// What goes wrong. Offsets count the bytes in one direction.
#[derive(Clone, Copy)]
pub enum Trouble {
    /// Now and then the host reads nothing, for up to this long.
    Stalls(Duration),
    /// It does so once.
    StallAt(usize, Duration),
    /// A byte from the bridge is changed.
    DamageReplyAt(usize),
    /// A byte to the bridge is changed.
    DamageRequestAt(usize),
}

/// A bench's link, with trouble.
pub struct BadLink {
    bench: Bench,
    link: Link,
    trouble: Trouble,
    rng: Rng,
    read: usize,
    written: usize,
}

impl BadLink {
    /// Opens it.
    pub fn new(bench: &Bench, trouble: Trouble, seed: u64) -> Self {
        let (link, rng) = (bench.link(), Rng::with_seed(seed));
        Self { bench: bench.clone(), link, trouble, rng, read: 0, written: 0 }
    }
}

impl AsyncRead for BadLink {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        ready!(Pin::new(&mut self.link).poll_read(context, buffer))?;
        let span = self.read..self.read + buffer.filled().len();
        self.read = span.end;
        let (stalling, share) = (self.rng.u8(..40) == 0, self.rng.f64());
        match self.trouble {
            Trouble::Stalls(longest) if stalling => self.bench.run_for(longest.mul_f64(share)),
            Trouble::StallAt(at, time) if span.contains(&at) => self.bench.run_for(time),
            Trouble::DamageReplyAt(at) if span.contains(&at) => {
                buffer.filled_mut()[at - span.start] ^= 0x10
            }
            _ => {}
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for BadLink {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let mut bytes = bytes.to_vec();
        if let Trouble::DamageRequestAt(at) = self.trouble
            && let Some(byte) = at.checked_sub(self.written).and_then(|at| bytes.get_mut(at))
        {
            *byte ^= 0x10;
        }
        self.written += bytes.len();
        Pin::new(&mut self.link).poll_write(context, &bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

/// Runs a job for this long on the bench's clock, and then drops it unfinished.
pub async fn cut_short<T>(bench: &Bench, after: Duration, job: impl Future<Output = T>) {
    let end = bench.elapsed() + after;
    let mut job = pin!(job);
    std::future::poll_fn(|context| {
        assert!(job.as_mut().poll(context).is_pending(), "the job ended too soon");
        if bench.elapsed() >= end { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
}
