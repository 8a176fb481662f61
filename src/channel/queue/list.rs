//! Doubly linked lists through a slab. Any element leaves in constant time, and none allocates.

use std::marker::PhantomData;

use slab::Slab;

/// An element's place in its slab.
pub type Key = u32;

const NONE: Key = Key::MAX;

#[derive(Clone, Copy, Debug, Default)]
pub struct Links {
    previous: Key,
    next: Key,
}

/// Names the links that a kind of list uses, so that one element can be in several lists.
pub trait Thread {
    type Element;
    fn links(element: &mut Self::Element) -> &mut Links;
}

#[derive(Debug)]
pub struct List<T> {
    first: Key,
    last: Key,
    thread: PhantomData<T>,
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self {
            first: NONE,
            last: NONE,
            thread: PhantomData,
        }
    }
}

impl<T: Thread> List<T> {
    pub fn first(&self) -> Option<Key> {
        (self.first != NONE).then_some(self.first)
    }

    pub fn is_empty(&self) -> bool {
        self.first == NONE
    }

    /// The element that follows `key` in whichever such list holds it.
    pub fn after(slab: &mut Slab<T::Element>, key: Key) -> Option<Key> {
        Some(Self::links(slab, key).next).filter(|&next| next != NONE)
    }

    pub fn push(&mut self, slab: &mut Slab<T::Element>, key: Key) {
        *Self::links(slab, key) = Links {
            previous: self.last,
            next: NONE,
        };
        match self.last {
            NONE => self.first = key,
            last => Self::links(slab, last).next = key,
        }
        self.last = key;
    }

    /// Takes out `key`, which is in this list.
    pub fn remove(&mut self, slab: &mut Slab<T::Element>, key: Key) {
        let Links { previous, next } = *Self::links(slab, key);
        match previous {
            NONE => self.first = next,
            _ => Self::links(slab, previous).next = next,
        }
        match next {
            NONE => self.last = previous,
            _ => Self::links(slab, next).previous = previous,
        }
    }

    fn links(slab: &mut Slab<T::Element>, key: Key) -> &mut Links {
        T::links(&mut slab[key as usize])
    }
}
