//! More groups, by a random walk.
//!
//! A move draws free items until one more would fill the bin exactly. If an item of that need is
//! free, there is a new group. If it is in a group, taking it frees that group's other items, which
//! gains nothing yet but gives the next moves something new to work with. When that
//! leads nowhere for long, the walk gives up a group and goes on from there.

use std::{cmp::Reverse, mem, ops::Range};

use foldhash::HashMap;

use super::group::{Group, Member, Shape, total_need};

/// Draws to spend, about 30 ms, unless that is too few or too many for each item.
const DRAWS: usize = 1_000_000;
const DRAWS_PER_ITEM: [usize; 2] = [2, 10_000];
/// After so many draws for each item without a new group, the walk is taken to be stuck.
const PATIENCE_PER_ITEM: usize = 30;
/// How many items of the wanted need to look at for a free one.
const PROBES: u32 = 8;

/// `groups`, or others in their place, and as many more as it can make of the `free` members.
pub fn improve(groups: Vec<Group>, free: Vec<Member>, shape: Shape) -> Vec<Group> {
    if total_need(&free) <= shape.capacity {
        return groups;
    }
    let mut walk = Walk::new(&groups, free, shape);
    let mut best = groups;
    let items = walk.members.len();
    // Narrow groups first, since they use up the least. With overhead, wide ones gain too little.
    let widths: &[u64] = if shape.cut_cost == 0 { &[1, 2, 8] } else { &[1] };
    let [least, most] = DRAWS_PER_ITEM.map(|draws| items.saturating_mul(draws));
    let draws = DRAWS.clamp(least, most) / widths.len();
    for &width in widths {
        let (mut drawn, mut last_gain) = (0, 0);
        while drawn < draws && walk.free.len() > 1 {
            let before = walk.groups.len();
            drawn += walk.step(width);
            if walk.groups.len() > before {
                last_gain = drawn;
            } else if drawn - last_gain > PATIENCE_PER_ITEM * items {
                walk.keep_if_better(&mut best);
                walk.give_up_a_group();
                last_gain = drawn;
            }
        }
    }
    walk.keep_if_better(&mut best);
    best
}

#[derive(Clone, Copy)]
enum Place {
    /// At this position in `free`.
    Free(u32),
    Group(u32),
}

/// Items are indices into `members`.
struct Walk {
    shape: Shape,
    members: Vec<Member>,
    by_need: HashMap<u32, Range<u32>>,
    places: Vec<Place>,
    free: Vec<u32>,
    groups: Vec<Vec<u32>>,
    /// The memory of the last group that was broken up.
    spare_group: Vec<u32>,
    random: fastrand::Rng,
}

impl Walk {
    fn new(groups: &[Group], free: Vec<Member>, shape: Shape) -> Self {
        let mut all: Vec<_> = free.into_iter().map(|member| (member, None)).collect();
        for (group, index) in groups.iter().zip(0..) {
            all.extend(group.iter().map(|&member| (member, Some(index))));
        }
        all.sort_by_key(|(member, _)| Reverse(member.need));
        let mut walk = Self {
            shape,
            members: all.iter().map(|&(member, _)| member).collect(),
            by_need: HashMap::default(),
            places: vec![Place::Free(0); all.len()],
            free: Vec::new(),
            groups: vec![Vec::new(); groups.len()],
            spare_group: Vec::new(),
            random: fastrand::Rng::with_seed(0),
        };
        for ((member, group), item) in all.into_iter().zip(0..) {
            walk.by_need.entry(member.need).or_insert(item..item).end += 1;
            walk.release(item);
            if let Some(group) = group {
                walk.join(item, group);
            }
        }
        walk
    }

    fn keep_if_better(&self, best: &mut Vec<Group>) {
        if self.groups.len() > best.len() {
            let member = |&item: &u32| self.members[item as usize];
            let members = |group: &Vec<u32>| group.iter().map(member).collect();
            *best = self.groups.iter().map(members).collect();
        }
    }

    fn give_up_a_group(&mut self) {
        if let Some(group) = self.random.choice(0..self.groups.len() as u32) {
            self.break_up(group);
            self.groups.swap_remove(group as usize);
            for &item in self.groups.get(group as usize).into_iter().flatten() {
                self.places[item as usize] = Place::Group(group);
            }
        }
    }

    /// Tries for one group of at most `width` bins, and returns the number of draws.
    fn step(&mut self, width: u64) -> usize {
        let (mut total, mut bins) = (0, 1);
        // The items drawn so far gather at the front of `free`.
        for drawn in 1..=self.free.len() as u32 {
            let pick = self.random.u32(drawn - 1..self.free.len() as u32);
            self.swap_free(drawn - 1, pick);
            total += u64::from(self.members[self.free[drawn as usize - 1] as usize].need);
            bins += u64::from(total >= self.shape.holds(bins));
            if bins > width {
                return drawn as usize;
            }
            if let Some(last) = self.completion(self.shape.holds(bins) - total, drawn) {
                self.make_group(drawn, last);
                return drawn as usize;
            }
        }
        self.free.len()
    }

    /// An item of this `need` to add to those `drawn`: a free one, or else one from a group that
    /// is at least as long, so that the free items never get fewer for nothing.
    fn completion(&mut self, need: u64, drawn: u32) -> Option<u32> {
        let items = self.by_need.get(&(need as u32))?.clone();
        let first = self.random.u32(items.clone());
        let probes = (first..items.end).chain(items.start..first);
        let mut to_steal = None;
        for item in probes.take(PROBES as usize) {
            match self.places[item as usize] {
                Place::Free(position) if position >= drawn => return Some(item),
                Place::Free(_) => {}
                Place::Group(group) => to_steal = to_steal.or(Some((item, group))),
            }
        }
        let (item, group) = to_steal?;
        (self.groups[group as usize].len() > drawn as usize).then_some(item)
    }

    fn make_group(&mut self, drawn: u32, last: u32) {
        let group = match self.places[last as usize] {
            Place::Group(group) => {
                self.break_up(group);
                group
            }
            Place::Free(_) => {
                self.groups.push(Vec::new());
                self.groups.len() as u32 - 1
            }
        };
        self.join(last, group);
        for position in (0..drawn as usize).rev() {
            self.join(self.free[position], group);
        }
    }

    fn break_up(&mut self, group: u32) {
        let spare = mem::take(&mut self.spare_group);
        let mut items = mem::replace(&mut self.groups[group as usize], spare);
        for item in items.drain(..) {
            self.release(item);
        }
        self.spare_group = items;
    }

    fn release(&mut self, item: u32) {
        self.places[item as usize] = Place::Free(self.free.len() as u32);
        self.free.push(item);
    }

    /// Moves a free `item` into `group`.
    fn join(&mut self, item: u32, group: u32) {
        if let Place::Free(position) = self.places[item as usize] {
            self.swap_free(position, self.free.len() as u32 - 1);
            self.free.pop();
        }
        self.places[item as usize] = Place::Group(group);
        self.groups[group as usize].push(item);
    }

    fn swap_free(&mut self, a: u32, b: u32) {
        self.free.swap(a as usize, b as usize);
        for position in [a, b] {
            self.places[self.free[position as usize] as usize] = Place::Free(position);
        }
    }
}
