//! A table whose elements keep their keys. Unlike a `Slab`, it does not check on every access that
//! an element is still there, which was a tenth of a datagram's cost.

use std::ops::{Index, IndexMut};

use prefetch_index::prefetch_index;

/// An element's place in its pool. It is used again once the element is removed.
pub type Key = u32;

#[derive(Debug)]
pub struct Pool<T> {
    elements: Vec<T>,
    vacant: Vec<Key>,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self { elements: Vec::new(), vacant: Vec::new() }
    }
}

impl<T> Pool<T> {
    pub fn len(&self) -> usize {
        self.elements.len() - self.vacant.len()
    }

    /// The most elements that it has held at once.
    pub fn peak(&self) -> usize {
        self.elements.len()
    }

    /// Asks the CPU to fetch an element that will soon be needed. Any key is harmless.
    #[inline]
    pub fn prefetch(&self, key: Key) {
        // An element may straddle two cache lines, and ends where the next one starts.
        prefetch_index(&self.elements, key as usize);
        prefetch_index(&self.elements, (key as usize).wrapping_add(1));
    }

    #[inline]
    pub fn insert(&mut self, element: T) -> Key {
        if let Some(key) = self.vacant.pop() {
            self[key] = element;
            key
        } else {
            self.elements.push(element);
            (self.elements.len() - 1) as Key
        }
    }

    #[inline]
    pub fn remove(&mut self, key: Key) {
        self.vacant.push(key);
    }
}

impl<T> Index<Key> for Pool<T> {
    type Output = T;

    #[inline]
    fn index(&self, key: Key) -> &T {
        &self.elements[key as usize]
    }
}

impl<T> IndexMut<Key> for Pool<T> {
    #[inline]
    fn index_mut(&mut self, key: Key) -> &mut T {
        &mut self.elements[key as usize]
    }
}
