//! A socket from which HTTP/2 may read only a little at a time.
//!
//! h2 reads until its socket is empty, and queues every frame and every new call in storage that
//! never shrinks, at over 200 bytes for a frame of 10. If its queues are emptied after each small
//! read they stay small, however much a client sends at once.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, ready},
};

use tokio::{
    io::{AsyncBufRead, AsyncRead, AsyncWrite, BufReader, ReadBuf},
    time::Instant,
};
use tokio_rustls::server::TlsStream;
use tokio_util::either::Either;

use crate::daemon::listener::Socket;

/// What h2 may read before its queues are emptied.
pub const ALLOWANCE_BYTES: usize = 2 << 10;

/// Its buffer keeps small reads from being small system calls.
pub type Buffered = BufReader<Either<Socket, Box<TlsStream<Socket>>>>;

/// What the connection, which has given its socket to h2, still needs to know of it.
pub struct Readings {
    /// Once it is 0, a read is pending and **wakes nobody**. Whoever renews it must poll again.
    pub allowance_bytes: usize,
    pub last_read: Instant,
    /// Set whenever all that the client has sent is read.
    pub has_caught_up: bool,
    /// Set whenever all that h2 had to write is written.
    pub has_flushed: bool,
}

#[derive(Clone)]
pub struct Meter(Arc<Mutex<Readings>>);

impl Meter {
    pub fn readings(&self) -> MutexGuard<'_, Readings> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Metered {
    socket: Buffered,
    meter: Meter,
}

impl Metered {
    pub fn new(socket: Buffered) -> (Self, Meter) {
        let meter = Meter(Arc::new(Mutex::new(Readings {
            allowance_bytes: ALLOWANCE_BYTES,
            last_read: Instant::now(),
            has_caught_up: false,
            has_flushed: false,
        })));
        (Self { socket, meter: meter.clone() }, meter)
    }
}

impl AsyncRead for Metered {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context,
        out: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let Self { socket, meter } = self.get_mut();
        let mut readings = meter.readings();
        if readings.allowance_bytes == 0 {
            return Poll::Pending;
        }
        let is_new = socket.buffer().is_empty();
        let Poll::Ready(bytes) = Pin::new(&mut *socket).poll_fill_buf(context)? else {
            readings.has_caught_up = true;
            return Poll::Pending;
        };
        let length = bytes.len().min(out.remaining()).min(readings.allowance_bytes);
        out.put_slice(&bytes[..length]);
        Pin::new(socket).consume(length);
        readings.allowance_bytes -= length;
        if is_new {
            readings.last_read = Instant::now();
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Metered {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.socket).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.socket).poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.socket.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        ready!(Pin::new(&mut self.socket).poll_flush(context))?;
        self.meter.readings().has_flushed = true;
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}
