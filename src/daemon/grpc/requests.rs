//! A call's requests on their way in: from HTTP/2's frames to whole, decompressed messages.
//!
//! Frames are copied out of h2 as they come, where each would take over 200 bytes and keep a read
//! buffer alive. The stream's window reopens only as the handler takes them, so a stream that is
//! stalled holds little more than its window. All of it counts against `limits.memory`.

use std::{
    collections::VecDeque,
    future::poll_fn,
    io::Read,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, Waker, ready},
};

use flate2::bufread::MultiGzDecoder;
use h2::{FlowControl, RecvStream};
use tonic::Status;

use crate::daemon::budget::{Budget, Lease};

pub const MAX_MESSAGE_BYTES: usize = 4 << 20;
/// A longer message is taken only while half of `limits.memory` is free.
pub const ORDINARY_MESSAGE_BYTES: usize = 64 << 10;
/// A gRPC message starts with a byte that says whether it is compressed, and its length.
pub const PREFIX_BYTES: usize = 5;
/// Frames are joined into blocks of up to this size, which is also the longest frame's.
const BLOCK_BYTES: usize = 16 << 10;

pub fn no_room_to_buffer() -> Status {
    Status::resource_exhausted(
        "the daemon buffers as much as `limits.memory` allows; read responses while sending, or try again later",
    )
}

/// Makes `lease` cover `bytes`. What is large can never crowd out what is ordinary.
pub fn hold(lease: &mut Lease, bytes: usize, is_large: bool) -> Result<(), Status> {
    match is_large {
        false if !lease.set_buffered(bytes) => Err(no_room_to_buffer()),
        true if !lease.grow_if_plenty(bytes) => Err(Status::resource_exhausted(
            "a request this large would take the daemon over half of `limits.memory`; send smaller ones, or raise that",
        )),
        _ => Ok(()),
    }
}

/// The future must run on the connection's task, and feeds `Requests` until the client half-closes.
/// If it fails instead, `Requests` waits for ever, so a cancel is never taken for a half-close.
pub fn open(
    mut body: RecvStream,
    is_gzip: bool,
    budget: &Arc<Budget>,
) -> (impl Future<Output = Result<(), Status>> + use<>, Requests) {
    let inbox =
        Inbox { blocks: VecDeque::new(), is_complete: false, lease: budget.lease(), reader: None };
    let (inbox, window) = (Arc::new(Mutex::new(inbox)), body.flow_control().clone());
    let target = Arc::downgrade(&inbox);
    let receiving = poll_fn(move |context| match target.upgrade() {
        Some(inbox) => lock(&inbox).poll_fill(&mut body, context),
        None => Poll::Ready(Ok(())),
    });
    (
        receiving,
        Requests { inbox, window, is_gzip, buffer: Vec::new(), start: 0, lease: budget.lease() },
    )
}

/// What has come and is not yet taken. The stream's window limits it.
struct Inbox {
    blocks: VecDeque<Vec<u8>>,
    is_complete: bool,
    lease: Lease,
    reader: Option<Waker>,
}

fn lock(inbox: &Mutex<Inbox>) -> MutexGuard<'_, Inbox> {
    inbox.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Inbox {
    fn poll_fill(
        &mut self,
        body: &mut RecvStream,
        context: &mut Context,
    ) -> Poll<Result<(), Status>> {
        let mut has_news = false;
        while !self.is_complete
            && let Poll::Ready(frame) = body.poll_data(context)
        {
            match frame.transpose().map_err(|_| Status::cancelled(""))? {
                Some(frame) => self.push(&frame),
                None => self.is_complete = true,
            }
            has_news = true;
        }
        if has_news {
            self.update_lease()?;
            self.reader.take().into_iter().for_each(Waker::wake);
        }
        if self.is_complete { Poll::Ready(Ok(())) } else { Poll::Pending }
    }

    fn push(&mut self, frame: &[u8]) {
        match self.blocks.back_mut().filter(|block| block.len() + frame.len() <= BLOCK_BYTES) {
            Some(block) => {
                let capacity = (block.len() + frame.len()).next_power_of_two();
                block.reserve_exact(capacity - block.len());
                block.extend_from_slice(frame);
            }
            None => self.blocks.push_back(frame.to_vec()),
        }
    }

    /// `None` after the last block.
    fn poll_take(&mut self, context: &Context) -> Poll<Result<Option<Vec<u8>>, Status>> {
        if self.blocks.is_empty() && !self.is_complete {
            self.reader = Some(context.waker().clone());
            return Poll::Pending;
        }
        let block = self.blocks.pop_front();
        Poll::Ready(self.update_lease().map(|()| block))
    }

    fn update_lease(&mut self) -> Result<(), Status> {
        hold(&mut self.lease, self.blocks.iter().map(Vec::capacity).sum(), false)
    }
}

/// The handler's end. It keeps nothing of a message that it has handed over.
pub struct Requests {
    inbox: Arc<Mutex<Inbox>>,
    window: FlowControl,
    is_gzip: bool,
    /// From `start` on, what is taken from the inbox and not yet handed over.
    buffer: Vec<u8>,
    start: usize,
    lease: Lease,
}

impl Requests {
    /// What `decode` makes of the next message, or `None` once the client has half-closed.
    pub fn poll_message<T>(
        &mut self,
        context: &Context,
        decode: impl FnOnce(&[u8]) -> Result<T, Status>,
    ) -> Poll<Result<Option<T>, Status>> {
        loop {
            let unread = &self.buffer[self.start..];
            let (is_compressed, length) = match unread.first_chunk() {
                Some(prefix) => self.read_prefix(prefix)?,
                None => (false, 0),
            };
            if let Some(message) = unread.get(PREFIX_BYTES..PREFIX_BYTES + length) {
                let decoded = match is_compressed {
                    true => decode(&inflate(message, &mut self.lease.budget().lease())?)?,
                    false => decode(message)?,
                };
                self.start += PREFIX_BYTES + length;
                if length > BLOCK_BYTES || self.start == self.buffer.len() {
                    self.free_what_is_read()?;
                }
                return Poll::Ready(Ok(Some(decoded)));
            }
            self.free_what_is_read()?;
            if !ready!(self.poll_more(context, length))? {
                let cut_short =
                    || Status::internal("the requests ended in the middle of a message");
                return Poll::Ready(if self.buffer.is_empty() {
                    Ok(None)
                } else {
                    Err(cut_short())
                });
            }
        }
    }

    /// Whether the message is compressed, and its length.
    fn read_prefix(
        &self,
        &[flag, length @ ..]: &[u8; PREFIX_BYTES],
    ) -> Result<(bool, usize), Status> {
        let length = u32::from_be_bytes(length) as usize;
        match flag {
            2.. => Err(Status::internal("a request does not start as a gRPC message must")),
            1 if !self.is_gzip => Err(Status::internal(
                "a request is compressed, but the call's grpc-encoding header does not say how",
            )),
            _ if length > MAX_MESSAGE_BYTES => Err(too_long()),
            _ => Ok((flag == 1, length)),
        }
    }

    fn free_what_is_read(&mut self) -> Result<(), Status> {
        if self.start > 0 {
            (self.buffer, self.start) = (self.buffer[self.start..].to_vec(), 0);
            hold(&mut self.lease, self.buffer.capacity(), false)?;
        }
        Ok(())
    }

    /// Takes a block towards a message of `length` bytes. Returns whether there was one.
    fn poll_more(&mut self, context: &Context, length: usize) -> Poll<Result<bool, Status>> {
        let is_large = length > ORDINARY_MESSAGE_BYTES;
        if is_large {
            // All at once, so that large messages cannot each get a part and wait for the rest.
            hold(&mut self.lease, PREFIX_BYTES + length, true)?;
            self.buffer.reserve_exact(PREFIX_BYTES + length + BLOCK_BYTES - self.buffer.len());
        }
        let Some(block) = ready!(lock(&self.inbox).poll_take(context))? else {
            return Poll::Ready(Ok(false));
        };
        // It fails only on a stream that has ended.
        let _ = self.window.release_capacity(block.len());
        if self.buffer.is_empty() {
            self.buffer = block;
        } else {
            self.buffer.reserve_exact(block.len());
            self.buffer.extend_from_slice(&block);
        }
        if !is_large {
            hold(&mut self.lease, self.buffer.capacity(), false)?;
        }
        Poll::Ready(Ok(true))
    }
}

fn too_long() -> Status {
    Status::out_of_range("a request is longer than the limit of 4 MiB; send several shorter ones")
}

fn inflate(compressed: &[u8], lease: &mut Lease) -> Result<Vec<u8>, Status> {
    const STEP: usize = ORDINARY_MESSAGE_BYTES;
    let (mut decoder, mut message) = (MultiGzDecoder::new(compressed), Vec::new());
    loop {
        let more = decoder.by_ref().take(STEP as u64).read_to_end(&mut message);
        let more =
            more.map_err(|it| Status::internal(format!("a request is not valid gzip: {it}")))?;
        if message.len() > MAX_MESSAGE_BYTES {
            return Err(too_long());
        }
        hold(lease, message.len(), message.len() > ORDINARY_MESSAGE_BYTES)?;
        if more < STEP {
            return Ok(message);
        }
    }
}
