//! A doubly linked list of flows. Any flow leaves it in constant time, and none allocates.

use super::{
    flow::{FlowKey, Links},
    flows::Flows,
};

const NONE: FlowKey = FlowKey(u32::MAX);

/// The first flow's `previous` is stale, so that taking the flow before it touches no other.
#[derive(Clone, Copy, Debug)]
pub struct List {
    first: FlowKey,
    /// Stale while the list is empty.
    last: FlowKey,
    len: u32,
}

impl Default for List {
    fn default() -> Self {
        Self { first: NONE, last: NONE, len: 0 }
    }
}

impl List {
    #[inline]
    pub fn first(&self) -> Option<FlowKey> {
        (self.first != NONE).then_some(self.first)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.first == NONE
    }

    pub fn len(&self) -> usize {
        self.len as usize
    }

    #[inline]
    pub fn iter(&self, flows: &Flows) -> impl Iterator<Item = FlowKey> {
        std::iter::successors(self.first(), |&key| {
            Some(flows[key].links.next).filter(|&next| next != NONE)
        })
    }

    #[inline]
    pub fn push(&mut self, flows: &mut Flows, key: FlowKey) {
        flows[key].links = Links { previous: self.last, next: NONE };
        match self.first {
            NONE => self.first = key,
            _ => flows[self.last].links.next = key,
        }
        self.last = key;
        self.len += 1;
    }

    #[inline]
    pub fn push_first(&mut self, flows: &mut Flows, key: FlowKey) {
        flows[key].links.next = self.first;
        match self.first {
            NONE => self.last = key,
            first => flows[first].links.previous = key,
        }
        self.first = key;
        self.len += 1;
    }

    /// Takes out `key`, which is in this list.
    #[inline]
    pub fn remove(&mut self, flows: &mut Flows, key: FlowKey) {
        let Links { previous, next } = flows[key].links;
        self.len -= 1;
        if key == self.first {
            self.first = next;
            return;
        }
        flows[previous].links.next = next;
        match next {
            NONE => self.last = previous,
            _ => flows[next].links.previous = previous,
        }
    }
}
