//! The flows that a channel remembers, by key and by SID.

use std::{
    ops::{Index, IndexMut},
    slice,
};

use foldhash::HashMap;
use prefetch_index::prefetch_index;
use slab::Slab;

use super::{
    fifo::Spares,
    flow::{Flow, FlowKey},
};

/// Tables of up to this many entries are never shrunk.
const SMALL_TABLE: usize = 1024;

#[derive(Debug, Default)]
pub struct Flows {
    /// Boxed, so that a forgotten flow gives its memory back although later keys are in use.
    records: Slab<Box<Flow>>,
    /// Without the flows of SID 0, which their streams know.
    by_sid: HashMap<u32, FlowKey>,
    /// A bit for each key, set while its flow holds a datagram.
    holding: Vec<u64>,
    spares: Spares,
}

impl Flows {
    pub fn len(&self) -> usize {
        self.records.len()
    }

    #[inline]
    pub fn of_sid(&self, sid: u32) -> Option<FlowKey> {
        self.by_sid.get(&sid).copied()
    }

    pub fn insert(&mut self, flow: Flow) -> FlowKey {
        let sid = flow.sid;
        let key = FlowKey(self.records.insert(Box::new(flow)) as u32);
        if sid != 0 {
            self.by_sid.insert(sid, key);
        }
        self.holding.resize(self.holding.len().max(key.index() / 64 + 1), 0);
        key
    }

    pub fn remove(&mut self, key: FlowKey) {
        self.by_sid.remove(&self.records.remove(key.index()).sid);
        if self.by_sid.capacity() > SMALL_TABLE.max(8 * self.records.len()) {
            self.by_sid.shrink_to_fit();
            self.records.shrink_to_fit();
        }
    }

    #[inline]
    pub fn set_holding(&mut self, key: FlowKey, is_holding: bool) {
        let fifo = &mut self.records[key.index()].fifo;
        if is_holding {
            fifo.acquire(&mut self.spares)
        } else {
            fifo.release(&mut self.spares)
        }
        let (word, bit) = (&mut self.holding[key.index() / 64], key.0 % 64);
        *word = *word & !(1 << bit) | u64::from(is_holding) << bit;
    }

    /// The first flow from `from` on that holds a datagram.
    pub fn next_holding(&self, from: FlowKey) -> Option<FlowKey> {
        let mut mask = u64::MAX << (from.0 % 64);
        self.holding.iter().zip(0..).skip(from.index() / 64).find_map(|(word, number)| {
            let word = word & std::mem::replace(&mut mask, u64::MAX);
            (word != 0).then(|| FlowKey(64 * number + word.trailing_zeros()))
        })
    }

    /// Asks the CPU to fetch a flow that will soon be needed. Any key is harmless.
    #[inline]
    pub fn prefetch(&self, key: FlowKey) {
        if let Some(flow) = self.records.get(key.index()) {
            prefetch_index(slice::from_ref(&flow.links), 0);
            prefetch_index(slice::from_ref(&flow.charged_at), 0);
            prefetch_index(slice::from_ref(&flow.emptied_at), 0);
        }
    }

    #[cfg(feature = "internals")]
    pub fn checked(&self) -> impl Iterator<Item = (FlowKey, &Flow)> {
        let named = self.records.iter().filter(|(_, flow)| flow.sid != 0);
        assert_eq!(named.count(), self.by_sid.len());
        self.records.iter().map(|(index, flow)| {
            let key = FlowKey(index as u32);
            assert!(flow.sid == 0 || self.of_sid(flow.sid) == Some(key));
            assert_eq!(self.holding[index / 64] >> (index % 64) & 1 == 0, flow.fifo.is_empty());
            (key, &**flow)
        })
    }
}

impl FlowKey {
    pub const FIRST: Self = Self(0);

    #[must_use]
    pub fn successor(self) -> Self {
        Self(self.0 + 1)
    }

    fn index(self) -> usize {
        self.0 as usize
    }
}

impl Index<FlowKey> for Flows {
    type Output = Flow;

    #[inline]
    fn index(&self, key: FlowKey) -> &Flow {
        &self.records[key.index()]
    }
}

impl IndexMut<FlowKey> for Flows {
    #[inline]
    fn index_mut(&mut self, key: FlowKey) -> &mut Flow {
        &mut self.records[key.index()]
    }
}
