//! First fit, by a wide tree of ceilings on the room in each stretch of bins.

use super::Fit;

/// Up to this many bins, a scan is quicker than the tree.
const LONGEST_SCAN: usize = 64;
/// A node's children fill one cache line.
const FANOUT: usize = 16;

/// The first bin with enough room.
#[derive(Debug, Default)]
pub struct FirstFit {
    /// From the bottom up. No bin under a node has more room than its ceiling. Only a search that
    /// finds a ceiling too high lowers it, so placing an item costs the tree nothing.
    ceilings: Vec<Vec<u32>>,
    /// The levels in use; those above only keep their memory.
    height: usize,
    /// No bin before `last_bin` has room for `last_need`, so a need as large resumes there.
    last_need: u32,
    last_bin: usize,
}

impl Fit for FirstFit {
    fn start(&mut self, rooms: &[u32]) {
        (self.height, self.last_need, self.last_bin) = (0, 0, 0);
        let mut nodes = rooms.len();
        while rooms.len() > LONGEST_SCAN && nodes > FANOUT {
            nodes = nodes.div_ceil(FANOUT);
            if self.ceilings.len() == self.height {
                self.ceilings.push(Vec::new());
            }
            self.ceilings[self.height].clear();
            self.ceilings[self.height].resize(nodes, u32::MAX);
            self.height += 1;
        }
    }

    #[inline]
    fn find(&mut self, rooms: &[u32], need: u32) -> Option<usize> {
        let from = if need >= self.last_need { self.last_bin } else { 0 };
        let scan = |to: usize| (from..to.min(rooms.len())).find(|&bin| rooms[bin] >= need);
        let found = match &mut self.ceilings[..self.height] {
            [] => scan(rooms.len()),
            // Equal items mostly land in the same bin or the next.
            levels => scan(from + 2).or_else(|| descend(levels, rooms, 0, need).ok()),
        };
        (self.last_need, self.last_bin) = (need, found.unwrap_or(rooms.len()));
        found
    }

    #[inline]
    fn shrank(&mut self, _: &[u32], _: usize) {}
}

/// The first bin under `node` with room for `need`, or else a ceiling for `node` below `need`.
fn descend(levels: &mut [Vec<u32>], rooms: &[u32], node: usize, need: u32) -> Result<usize, u32> {
    let children = node * FANOUT..(node + 1) * FANOUT;
    let mut highest = 0;
    let Some((ceilings, lower)) = levels.split_last_mut() else {
        for (&room, bin) in rooms[children.start..].iter().zip(children) {
            if room >= need {
                return Ok(bin);
            }
            highest = highest.max(room);
        }
        return Err(highest);
    };
    for (ceiling, child) in ceilings[children.start..].iter_mut().zip(children) {
        if *ceiling >= need {
            match descend(lower, rooms, child, need) {
                Ok(bin) => return Ok(bin),
                Err(lowered) => *ceiling = lowered,
            }
        }
        highest = highest.max(*ceiling);
    }
    Err(highest)
}
