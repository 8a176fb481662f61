//! The flows that a channel remembers, by key and by SID.

use std::ops::{Index, IndexMut};

use foldhash::HashMap;

use super::{
    fifo::Spares,
    flow::{Flow, FlowKey},
};
use crate::prefetch;

/// Tables of up to this many entries are never shrunk.
const SMALL_TABLE: usize = 1024;
const REMEMBERED: &str = "no key outlives its flow";

#[derive(Debug, Default)]
pub struct Flows {
    /// Boxed, so that a forgotten flow gives its memory back although later keys are in use.
    records: Vec<Option<Box<Flow>>>,
    vacant: Vec<FlowKey>,
    /// Without the flows of SID 0, which their streams know.
    by_sid: HashMap<u32, FlowKey>,
    /// A bit for each key, set while its flow holds a datagram.
    holding: Vec<u64>,
    spares: Spares,
}

impl Flows {
    pub fn len(&self) -> usize {
        self.records.len() - self.vacant.len()
    }

    #[inline]
    pub fn of_sid(&self, sid: u32) -> Option<FlowKey> {
        self.by_sid.get(&sid).copied()
    }

    pub fn insert(&mut self, flow: Flow) -> FlowKey {
        let sid = flow.sid;
        let key = self.vacant.pop().unwrap_or_else(|| {
            self.records.push(None);
            FlowKey(self.records.len() as u32 - 1)
        });
        self.records[key.index()] = Some(Box::new(flow));
        if sid != 0 {
            self.by_sid.insert(sid, key);
        }
        self.holding.resize(self.holding.len().max(key.index() / 64 + 1), 0);
        key
    }

    pub fn remove(&mut self, key: FlowKey) {
        self.by_sid.remove(&self[key].sid.clone());
        self.records[key.index()] = None;
        self.vacant.push(key);
        if self.by_sid.capacity() > SMALL_TABLE.max(8 * self.len()) {
            self.shrink();
        }
    }

    fn shrink(&mut self) {
        let used = self.records.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        self.records.truncate(used);
        self.records.shrink_to_fit();
        // The least keys are used again first, so that the table can shrink further.
        let vacant = (0..used).rev().filter(|&index| self.records[index].is_none());
        self.vacant = vacant.map(|index| FlowKey(index as u32)).collect();
        self.by_sid.shrink_to_fit();
    }

    /// The flows from `from` on.
    pub fn from(&self, from: FlowKey) -> impl Iterator<Item = (FlowKey, &Flow)> {
        let records = self.records.get(from.index()..).unwrap_or_default().iter().zip(from.0..);
        records.filter_map(|(flow, index)| Some((FlowKey(index), flow.as_deref()?)))
    }

    #[inline]
    pub fn set_holding(&mut self, key: FlowKey, is_holding: bool) {
        let fifo = &mut self.records[key.index()].as_mut().expect(REMEMBERED).fifo;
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

    #[inline]
    pub fn prefetch_tables(&self) {
        prefetch::list(&self.records);
        prefetch::list(&self.holding);
    }

    /// Asks the CPU to fetch what seating the flows that follow `key` in its list will need.
    #[inline]
    pub fn prefetch_after(&self, key: FlowKey) {
        let after = |flow: &Flow| self.records.get(flow.links.next.index())?.as_deref();
        let Some(next) = after(&self[key]) else { return };
        next.fifo.prefetch();
        prefetch::value(&next.figures);
        if let Some(later) = after(next) {
            prefetch::value(&later.links);
            prefetch::value(&later.fifo);
            prefetch::value(&later.timer);
        }
    }

    #[cfg(feature = "internals")]
    pub fn checked(&self) -> impl Iterator<Item = (FlowKey, &Flow)> {
        let flows = || self.from(FlowKey::FIRST);
        assert_eq!(flows().count(), self.len());
        assert_eq!(flows().filter(|(_, flow)| flow.sid != 0).count(), self.by_sid.len());
        flows().inspect(|&(key, flow)| {
            assert!(flow.sid == 0 || self.of_sid(flow.sid) == Some(key));
            assert_eq!(
                self.holding[key.index() / 64] >> (key.0 % 64) & 1 == 0,
                flow.fifo.is_empty()
            );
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
        self.records[key.index()].as_ref().expect(REMEMBERED)
    }
}

impl IndexMut<FlowKey> for Flows {
    #[inline]
    fn index_mut(&mut self, key: FlowKey) -> &mut Flow {
        self.records[key.index()].as_mut().expect(REMEMBERED)
    }
}
