//! A request's body, on its way to tonic's decoder.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
};

use hyper::body::{Body, Bytes, Frame, Incoming};
use tonic::{Code, Status};

use crate::daemon::budget::Lease;

pub const MAX_MESSAGE_BYTES: usize = 4 << 20;
/// A message up to this size is covered by the limit on streams, and needs no lease.
pub const FREE_MESSAGE_BYTES: usize = 64 << 10;

/// What a handler reads when its client has cancelled or vanished. tonic would turn `CANCELLED` into
/// a half-close, and a half-close publishes MAPs.
pub const CLIENT_LEFT: Code = Code::Aborted;

/// A gRPC message starts with a flag byte and its length.
const PREFIX_BYTES: usize = 5;

pub fn no_room_for_message() -> Status {
    Status::resource_exhausted(
        "a request this large would take the daemon over half of `limits.memory`; send smaller ones, or raise that",
    )
}

/// Tells a cancel from a half-close, and leases memory for a large message before it is buffered.
pub struct Intake {
    body: Incoming,
    framing: Framing,
    /// The decoder's buffer never shrinks, so neither does this.
    lease: Lease,
}

impl Intake {
    pub fn new(body: Incoming, lease: Lease) -> Self {
        Self { body, framing: Framing::default(), lease }
    }
}

impl Body for Intake {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let Some(frame) = ready!(Pin::new(&mut self.body).poll_frame(context)) else {
            return Poll::Ready(None);
        };
        let frame =
            frame.map_err(|error| Status::new(CLIENT_LEFT, format!("the client left: {error}")))?;
        let longest = frame.data_ref().map_or(0, |data| self.framing.longest_message_in(data));
        // The decoder refuses a longer one itself, and its buffer grows by doubling.
        if (FREE_MESSAGE_BYTES + 1..=MAX_MESSAGE_BYTES).contains(&longest)
            && !self.lease.grow_if_plenty(2 * longest)
        {
            return Poll::Ready(Some(Err(no_room_for_message())));
        }
        Poll::Ready(Some(Ok(frame)))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }
}

/// Follows where messages start, however they are cut into frames.
#[derive(Default)]
struct Framing {
    prefix_read: usize,
    length: u32,
    unread: usize,
}

impl Framing {
    /// The length of the longest message whose prefix ends in `data`.
    fn longest_message_in(&mut self, mut data: &[u8]) -> usize {
        let mut longest = 0;
        loop {
            let skipped = self.unread.min(data.len());
            (self.unread, data) = (self.unread - skipped, &data[skipped..]);
            let Some(&byte) = data.split_off_first() else {
                return longest;
            };
            // Four more shifts push the flag out.
            self.length = self.length << 8 | u32::from(byte);
            self.prefix_read += 1;
            if self.prefix_read == PREFIX_BYTES {
                (self.prefix_read, self.unread) = (0, self.length as usize);
                longest = longest.max(self.unread);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn message_lengths_are_found_wherever_frames_end() {
        let message =
            |length: u32| [&[1][..], &length.to_be_bytes(), &vec![0xff; length as usize]].concat();
        let body = [message(3), message(0), message(300), message(7)].concat();
        for frame_bytes in 1..=body.len() {
            let mut framing = Framing::default();
            let longest =
                body.chunks(frame_bytes).map(|frame| framing.longest_message_in(frame)).max();
            assert_eq!((longest, framing.unread, framing.prefix_read), (Some(300), 0, 0));
        }
    }
}
