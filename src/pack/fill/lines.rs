//! Sorting the window into lines, of which a bin takes only the front.
//!
//! A sequence is a line because it must be. Other entries of one need and form make a line because
//! nothing but age tells them apart, so the knapsack need not try every subset of them.

use super::{Entries, Entry};
use crate::pack::bins::{Bins, Form};

const NONE: u16 = u16::MAX;
const FORMS: usize = 3;

#[derive(Debug)]
pub struct Lines {
    /// Stands for every need above the largest gap.
    oversize: u32,
    /// By key: the index of the line's oldest entry.
    fronts: Vec<u16>,
    /// The keys in use.
    keys: Vec<u32>,
    /// By need: how many entries have it.
    twins: Vec<u16>,
    /// By index of entry.
    places: Vec<Place>,
    total_need: u64,
    remainders: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Place {
    next: u16,
    younger_twins: u16,
    need: u32,
}

impl Lines {
    pub fn new(largest_gap: u32) -> Self {
        let needs = largest_gap as usize + 2;
        Self {
            oversize: largest_gap + 1,
            fronts: vec![NONE; FORMS * needs],
            keys: Vec::new(),
            twins: vec![0; needs],
            places: Vec::new(),
            total_need: 0,
            remainders: 0,
        }
    }

    pub fn survey(&mut self, bins: &Bins, entries: &impl Entries) {
        for key in self.keys.drain(..) {
            self.fronts[key as usize] = NONE;
        }
        for place in &self.places {
            self.twins[place.need as usize] = 0;
        }
        self.places.resize(entries.count(), Place::default());
        (self.total_need, self.remainders) = (0, 0);
        for index in (0..entries.count()).rev() {
            let entry = entries.get(index);
            let (key, need) = (self.key(bins, entry), bins.need(entry.item));
            self.total_need += u64::from(need);
            self.remainders += u32::from(entry.item.form == Form::Remainder);
            if key >= self.fronts.len() {
                self.fronts.resize(key + 1, NONE);
            }
            let next = std::mem::replace(&mut self.fronts[key], index as u16);
            if next == NONE {
                self.keys.push(key as u32);
            }
            let need = need.min(self.oversize);
            self.places[index] = Place {
                next,
                younger_twins: self.twins[need as usize],
                need,
            };
            self.twins[need as usize] += 1;
        }
    }

    fn key(&self, bins: &Bins, entry: Entry) -> usize {
        let need = bins.need(entry.item).min(self.oversize) as usize;
        match entry.sequence {
            Some(sequence) => FORMS * self.twins.len() + sequence as usize,
            None => FORMS * need + entry.item.form as usize,
        }
    }

    /// Each line, as the indexes of its entries.
    pub fn iter(&self) -> impl Iterator<Item = impl Iterator<Item = usize>> {
        let link = |index: u16| (index != NONE).then_some(usize::from(index));
        self.keys.iter().map(move |&key| {
            let front = link(self.fronts[key as usize]);
            std::iter::successors(front, move |&index| link(self.places[index].next))
        })
    }

    pub fn leads(&self, bins: &Bins, entry: Entry, index: usize) -> bool {
        usize::from(self.fronts[self.key(bins, entry)]) == index
    }

    /// Takes `entry` from the front of its line.
    pub fn advance(&mut self, bins: &Bins, entry: Entry, index: usize) {
        let key = self.key(bins, entry);
        self.fronts[key] = self.places[index].next;
        self.total_need -= u64::from(bins.need(entry.item));
    }

    pub fn younger_twins(&self, index: usize) -> u32 {
        self.places[index].younger_twins.into()
    }

    /// How many entries have `need`, if any gap could take it.
    pub fn twins(&self, need: u32) -> u32 {
        match need < self.oversize {
            true => self.twins[need as usize].into(),
            false => 0,
        }
    }

    pub fn total_need(&self) -> u64 {
        self.total_need
    }

    pub fn remainders(&self) -> u32 {
        self.remainders
    }
}
