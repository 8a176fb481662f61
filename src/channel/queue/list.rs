//! Doubly linked lists through a pool. Any element leaves in constant time, and none allocates.

use std::marker::PhantomData;

use super::pool::{Key, Pool};

const NONE: Key = Key::MAX;

#[derive(Clone, Copy, Debug, Default)]
pub struct Links {
    /// Stale in the first element, so that taking the one before it touches nothing else.
    previous: Key,
    next: Key,
}

impl Links {
    /// Fetches the neighbours, which taking this element out of its list will touch.
    #[inline]
    pub fn prefetch_neighbours<T>(self, pool: &Pool<T>) {
        pool.prefetch(self.previous);
        self.prefetch_next(pool);
    }

    #[inline]
    pub fn prefetch_next<T>(self, pool: &Pool<T>) {
        pool.prefetch(self.next);
    }
}

/// Names the links that a kind of list uses, so that one element can be in several lists.
pub trait Thread {
    type Element;
    fn links(element: &mut Self::Element) -> &mut Links;
}

#[derive(Debug)]
pub struct List<T> {
    first: Key,
    /// Stale while the list is empty.
    last: Key,
    thread: PhantomData<T>,
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self { first: NONE, last: NONE, thread: PhantomData }
    }
}

impl<T: Thread> List<T> {
    pub fn first(&self) -> Option<Key> {
        (self.first != NONE).then_some(self.first)
    }

    pub fn is_empty(&self) -> bool {
        self.first == NONE
    }

    /// Fetches the last element, which the next push will touch.
    #[inline]
    pub fn prefetch_last(&self, pool: &Pool<T::Element>) {
        pool.prefetch(self.last);
    }

    /// The element that follows `key` in whichever such list holds it.
    pub fn after(pool: &mut Pool<T::Element>, key: Key) -> Option<Key> {
        Some(Self::links(pool, key).next).filter(|&next| next != NONE)
    }

    #[inline]
    pub fn push(&mut self, pool: &mut Pool<T::Element>, key: Key) {
        *Self::links(pool, key) = Links { previous: self.last, next: NONE };
        match self.first {
            NONE => self.first = key,
            _ => Self::links(pool, self.last).next = key,
        }
        self.last = key;
    }

    #[inline]
    pub fn pop(&mut self, pool: &mut Pool<T::Element>) -> Option<Key> {
        let key = self.first()?;
        self.first = Self::links(pool, key).next;
        Some(key)
    }

    /// Takes out `key`, which is in this list.
    #[inline]
    pub fn remove(&mut self, pool: &mut Pool<T::Element>, key: Key) {
        let Links { previous, next } = *Self::links(pool, key);
        if key == self.first {
            self.first = next;
            return;
        }
        Self::links(pool, previous).next = next;
        match next {
            NONE => self.last = previous,
            _ => Self::links(pool, next).previous = previous,
        }
    }

    fn links(pool: &mut Pool<T::Element>, key: Key) -> &mut Links {
        T::links(&mut pool[key])
    }
}
