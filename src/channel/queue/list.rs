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
}

impl Default for List {
    fn default() -> Self {
        Self { first: NONE, last: NONE }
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

    #[cfg(feature = "internals")]
    pub fn iter(&self, flows: &Flows) -> impl Iterator<Item = FlowKey> {
        let after = |&key: &FlowKey| Some(flows[key].links.next).filter(|&next| next != NONE);
        std::iter::successors(self.first(), after)
    }

    #[inline]
    pub fn push(&mut self, flows: &mut Flows, key: FlowKey) {
        flows[key].links = Links { previous: self.last, next: NONE };
        match self.first {
            NONE => self.first = key,
            _ => flows[self.last].links.next = key,
        }
        self.last = key;
    }

    /// Takes out `key`, which is in this list.
    #[inline]
    pub fn remove(&mut self, flows: &mut Flows, key: FlowKey) {
        let Links { previous, next } = flows[key].links;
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
