//! The streams that have datagrams in the queue.

use std::ops::{Index, IndexMut};

use slab::Slab;

use super::flow::FlowKey;
use crate::{prefetch, scheduler::datagram::StreamKey};

#[derive(Debug, Default)]
pub struct Stream {
    pub waiting: usize,
    /// The flow of its SID-0 datagrams.
    pub own_flow: Option<FlowKey>,
    /// The SID that it sent last, which for most streams is the only one.
    pub last_sid: Option<u32>,
    /// Its client has gone, and what it holds is being abandoned.
    pub is_closed: bool,
}

#[derive(Debug, Default)]
pub struct Streams(Slab<Stream>);

impl Streams {
    pub fn open(&mut self) -> StreamKey {
        StreamKey(self.0.insert(Stream::default()) as u32)
    }

    pub fn remove(&mut self, key: StreamKey) -> Stream {
        self.0.remove(key.index())
    }

    #[inline]
    pub fn prefetch(&self) {
        self.0.get(0).into_iter().for_each(|stream| prefetch::value(stream));
    }

    pub fn iter(&self) -> impl Iterator<Item = (StreamKey, &Stream)> {
        self.0.iter().map(|(index, stream)| (StreamKey(index as u32), stream))
    }
}

impl Index<StreamKey> for Streams {
    type Output = Stream;

    #[inline]
    fn index(&self, key: StreamKey) -> &Stream {
        &self.0[key.index()]
    }
}

impl IndexMut<StreamKey> for Streams {
    #[inline]
    fn index_mut(&mut self, key: StreamKey) -> &mut Stream {
        &mut self.0[key.index()]
    }
}
