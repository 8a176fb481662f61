//! Bins in order of room, then index: a top-down splay tree (Sleator and Tarjan) in one array.
//!
//! Sorted items visit neighbouring bins, which a splay tree keeps beside its root. With a
//! `BTreeSet` in its place, `bfd-f-i` takes 1.6 to 2.8 times as long on a million items.

const NONE: u32 = u32::MAX;
const LEFT: usize = 0;
const RIGHT: usize = 1;

/// Room, then bin.
type Key = u64;

fn key(room: u32, bin: u32) -> Key {
    Key::from(room) << 32 | Key::from(bin)
}

#[derive(Clone, Copy, Debug)]
struct Node {
    room: u32,
    children: [u32; 2],
}

/// Bin `i` is node `i`. Full bins are in no tree.
#[derive(Debug, Default)]
pub struct BinsByRoom {
    /// One more than there are bins: the last is scratch for `splay`.
    nodes: Vec<Node>,
    root: u32,
    sorted: Vec<Key>,
}

impl BinsByRoom {
    pub fn reset(&mut self, rooms: &[u32]) {
        let children = [NONE; 2];
        self.nodes.clear();
        self.nodes.extend(rooms.iter().chain([&0]).map(|&room| Node { room, children }));
        let open = rooms.iter().zip(0..).filter(|&(&room, _)| room > 0);
        self.sorted.clear();
        self.sorted.extend(open.map(|(&room, bin)| key(room, bin)));
        self.sorted.sort_unstable();
        self.root = NONE;
        for &key in self.sorted.iter().rev() {
            self.nodes[key as u32 as usize].children[RIGHT] = self.root;
            self.root = key as u32;
        }
    }

    /// The first bin, in this order, with at least `need` room.
    pub fn first_with(&mut self, need: u32) -> Option<usize> {
        let wanted = key(need, 0);
        self.root = self.splay(self.root, wanted);
        let mut found = self.root;
        if found != NONE && self.key_of(found) < wanted {
            found = self.splay(self.child(found, RIGHT), wanted);
            self.link(self.root, RIGHT, found);
        }
        (found != NONE).then_some(found as usize)
    }

    /// Moves `bin` to its place for `room`, which is no more than it had.
    pub fn shrink(&mut self, bin: usize, room: u32) {
        if self.nodes[bin].room == room {
            return;
        }
        self.remove(bin as u32);
        self.nodes[bin] = Node { room, children: [NONE; 2] };
        if room > 0 {
            self.insert(bin as u32);
        }
    }

    fn remove(&mut self, bin: u32) {
        let key = self.key_of(bin);
        self.splay(self.root, key);
        let [before, after] = self.nodes[bin as usize].children;
        self.root = self.splay(after, key);
        match self.root {
            NONE => self.root = before,
            next => self.link(next, LEFT, before),
        }
    }

    fn insert(&mut self, bin: u32) {
        let key = self.key_of(bin);
        let neighbour = self.splay(self.root, key);
        if neighbour != NONE {
            let side = usize::from(key > self.key_of(neighbour));
            self.link(bin, side, self.child(neighbour, side));
            self.link(bin, 1 - side, neighbour);
            self.link(neighbour, side, NONE);
        }
        self.root = bin;
    }

    /// Lifts `key`, or else a neighbour of it, to the top of the subtree at `top`, and returns it.
    #[inline]
    fn splay(&mut self, mut top: u32, key: Key) -> u32 {
        if top == NONE {
            return NONE;
        }
        // What the search passes gathers in two trees under `scratch`; `tails` are their ends.
        let scratch = self.nodes.len() as u32 - 1;
        let mut tails = [scratch; 2];
        while key != self.key_of(top) {
            let side = usize::from(key > self.key_of(top));
            let mut next = self.child(top, side);
            if next != NONE && key != self.key_of(next) {
                let same_way_twice = usize::from(key > self.key_of(next)) == side;
                if same_way_twice {
                    self.link(top, side, self.child(next, 1 - side));
                    self.link(next, 1 - side, top);
                    (top, next) = (next, self.child(next, side));
                }
            }
            if next == NONE {
                break;
            }
            self.link(tails[side], side, top);
            (tails[side], top) = (top, next);
        }
        for side in [LEFT, RIGHT] {
            self.link(tails[side], side, self.child(top, 1 - side));
            self.link(top, 1 - side, self.child(scratch, side));
        }
        top
    }

    fn key_of(&self, bin: u32) -> Key {
        key(self.nodes[bin as usize].room, bin)
    }

    fn child(&self, parent: u32, side: usize) -> u32 {
        self.nodes[parent as usize].children[side]
    }

    fn link(&mut self, parent: u32, side: usize, child: u32) {
        self.nodes[parent as usize].children[side] = child;
    }
}
