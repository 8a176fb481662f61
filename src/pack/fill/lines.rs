//! Sorting the window into lines, of which a bin takes only the front.
//!
//! A sequence is a line because it must be. Other *twins*, entries of one size and form, make a line
//! because nothing but age tells them apart, so the knapsack need not try every subset of them.

use super::entries::{Entries, Entry};
use crate::pack::item::Form;

/// The index that stands behind the last entry of a line.
pub const NOBODY: u16 = u16::MAX;
/// Entries of one kind are twins. These bits of a kind hold the form, the next says whether they are
/// in a sequence, and the rest hold the need.
const FORM_BITS: u32 = 0b11;
const IN_SEQUENCE: u32 = 0b100;
const NEED_SHIFT: u32 = 3;

#[derive(Debug)]
pub struct Lines {
    /// Stands for every need above the largest gap.
    oversize: u32,
    /// By kind.
    twins: Vec<Twins>,
    /// The kinds that the window has.
    kinds: Vec<u32>,
    /// For each entry, its younger twins. Their `front` is the next in its line, of either sort.
    younger: Vec<Twins>,
    /// By sequence, its front. All are `NOBODY` between surveys.
    sequences: Vec<u16>,
    /// The index of each line's oldest entry.
    fronts: Vec<u16>,
    remainders: u32,
}

/// How many entries of a kind there are, and the index of the oldest. They share one word because a
/// CPU is slow to read back two halves that it has just written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Twins(u32);

const NO_TWINS: Twins = Twins::new(NOBODY, 0);

impl Twins {
    const fn new(front: u16, count: u32) -> Self {
        Self(count << 16 | front as u32)
    }

    fn front(self) -> u16 {
        self.0 as u16
    }

    fn count(self) -> u32 {
        self.0 >> 16
    }
}

impl Lines {
    pub fn new(largest_gap: u32) -> Self {
        Self {
            oversize: largest_gap + 1,
            twins: vec![NO_TWINS; (largest_gap as usize + 2) << NEED_SHIFT],
            kinds: Vec::new(),
            younger: Vec::new(),
            sequences: Vec::new(),
            fronts: Vec::new(),
            remainders: 0,
        }
    }

    #[inline(always)]
    pub fn survey(&mut self, entries: &impl Entries) {
        self.fronts.clear();
        self.remainders = 0;
        self.link_twins(entries);
        let mut has_sequences = false;
        for &kind in &self.kinds {
            let twins = self.twins[kind as usize];
            self.remainders +=
                twins.count() * u32::from(kind & FORM_BITS == Form::Remainder as u32);
            match kind & IN_SEQUENCE {
                0 => self.fronts.push(twins.front()),
                _ => has_sequences = true,
            }
        }
        if has_sequences {
            self.link_sequences(entries);
        }
    }

    #[inline(always)]
    fn link_twins(&mut self, entries: &impl Entries) {
        let (count, twins) = (entries.count(), self.twins.as_mut_slice());
        self.kinds.iter().for_each(|&kind| twins[kind as usize] = NO_TWINS);
        self.kinds.resize(count, 0);
        self.younger.resize(count, NO_TWINS);
        let (kinds, younger) = (&mut self.kinds[..count], &mut self.younger[..count]);
        let mut kinds_seen = 0;
        for index in (0..count).rev() {
            let Entry { item, sequence, .. } = entries.get(index);
            let kind = kind_of(item.need.min(self.oversize), item.form, sequence.is_some());
            let before = twins[kind];
            younger[index] = before;
            twins[kind] = Twins::new(index as u16, before.count() + 1);
            // Whether a kind is new cannot be foreseen, so it is noted without a branch.
            kinds[kinds_seen] = kind as u32;
            kinds_seen += usize::from(before == NO_TWINS);
        }
        self.kinds.truncate(kinds_seen);
    }

    fn link_sequences(&mut self, entries: &impl Entries) {
        let in_sequence = |index| Some((index, entries.get(index).sequence? as usize));
        for (index, sequence) in (0..entries.count()).rev().filter_map(in_sequence) {
            if sequence >= self.sequences.len() {
                self.sequences.resize(sequence + 1, NOBODY);
            }
            let next = std::mem::replace(&mut self.sequences[sequence], index as u16);
            self.younger[index] = Twins::new(next, self.younger[index].count());
        }
        for (index, sequence) in (0..entries.count()).filter_map(in_sequence) {
            if std::mem::replace(&mut self.sequences[sequence], NOBODY) != NOBODY {
                self.fronts.push(index as u16);
            }
        }
    }

    /// The index of each line's oldest entry.
    pub fn fronts(&self) -> &[u16] {
        &self.fronts
    }

    /// The index of the entry that stands behind the one at `index`.
    #[inline(always)]
    pub fn behind(&self, index: u16) -> u16 {
        self.younger[usize::from(index)].front()
    }

    #[inline(always)]
    pub fn younger_twins(&self, index: u16) -> u32 {
        self.younger[usize::from(index)].count()
    }

    /// How many entries have this need and form, if a gap could take them.
    #[inline(always)]
    pub fn twins_of(&self, need: u32, form: Form) -> u32 {
        let count = |in_sequence| self.twins[kind_of(need, form, in_sequence)].count();
        if need < self.oversize { count(false) + count(true) } else { 0 }
    }

    pub fn remainders(&self) -> u32 {
        self.remainders
    }
}

fn kind_of(need: u32, form: Form, in_sequence: bool) -> usize {
    let sequence_bit = if in_sequence { IN_SEQUENCE } else { 0 };
    ((need << NEED_SHIFT) | sequence_bit | form as u32) as usize
}
