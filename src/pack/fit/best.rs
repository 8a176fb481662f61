//! Best fit, by keeping the bins in order of room.

use super::{Fit, splay::BinsByRoom};

/// Up to this many bins, a scan is quicker than the tree.
const LONGEST_SCAN: usize = 64;

/// The fullest bin with enough room, and the first of equals.
#[derive(Debug, Default)]
pub struct BestFit {
    /// Unused for a short row. It does not follow `last` bin's room while that bin keeps winning.
    by_room: BinsByRoom,
    /// The last need and its bin. While no other bin changes, it is the best for that need and
    /// any larger one that it has room for.
    last: Option<(u32, usize)>,
}

impl BestFit {
    #[inline]
    fn forget_last(&mut self, rooms: &[u32]) {
        if let Some((_, bin)) = self.last.take() {
            self.reorder(rooms, bin);
        }
    }

    #[inline]
    fn reorder(&mut self, rooms: &[u32], bin: usize) {
        if rooms.len() > LONGEST_SCAN {
            self.by_room.shrink(bin, rooms[bin]);
        }
    }
}

impl Fit for BestFit {
    fn start(&mut self, rooms: &[u32]) {
        self.last = None;
        if rooms.len() > LONGEST_SCAN {
            self.by_room.reset(rooms);
        }
    }

    #[inline]
    fn find(&mut self, rooms: &[u32], need: u32) -> Option<usize> {
        if let Some((last_need, bin)) = self.last
            && (last_need..=rooms[bin]).contains(&need)
        {
            return Some(bin);
        }
        self.forget_last(rooms);
        let bin = if rooms.len() > LONGEST_SCAN {
            self.by_room.first_with(need)
        } else {
            let fitting = (0..rooms.len()).filter(|&bin| rooms[bin] >= need);
            fitting.min_by_key(|&bin| rooms[bin])
        }?;
        self.last = Some((need, bin));
        Some(bin)
    }

    #[inline]
    fn shrank(&mut self, rooms: &[u32], bin: usize) {
        if self.last.is_none_or(|(_, last_bin)| last_bin != bin) {
            self.forget_last(rooms);
            self.reorder(rooms, bin);
        }
    }
}
