//! Hints that memory will soon be used. A CPU fetches many such lines in the time that it would wait
//! for one. They read nothing, so any address will do, and they change no result.

use prefetch_index::prefetch_index;

const LINE_BYTES: usize = 64;
/// A CPU follows a longer list by itself.
const LIST_BYTES: usize = 4 * LINE_BYTES;

#[inline(always)]
pub fn value<T>(value: *const T) {
    bytes(value.addr(), size_of::<T>());
}

/// The start of a list, which is also where an empty one would grow.
#[inline(always)]
pub fn list<T>(list: &[T]) {
    bytes(list.as_ptr().addr(), size_of_val(list).clamp(1, LIST_BYTES));
}

#[inline(always)]
fn bytes(start: usize, length: usize) {
    let origin: &[u8] = &[];
    for line in (start - start % LINE_BYTES..start + length).step_by(LINE_BYTES) {
        prefetch_index(origin, line.wrapping_sub(origin.as_ptr().addr()));
    }
}
