//! The flows that could take a seat, in the order of their turns.

use std::collections::VecDeque;

use super::{flow::FlowKey, flows::Flows, list::List};

/// Many flows share a turn, so there are few turns however many flows there are.
#[derive(Debug, Default)]
pub struct Turns {
    /// In order, and none is empty.
    turns: VecDeque<(u64, List)>,
}

impl Turns {
    #[inline]
    pub fn first(&self) -> Option<FlowKey> {
        self.turns.front()?.1.first()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.turns.is_empty()
    }

    /// Adds a flow, last among those of `turn`. One whose turn is not over goes on with it instead,
    /// while its record is still in the CPU's cache.
    #[inline(always)]
    pub fn push(&mut self, flows: &mut Flows, key: FlowKey, turn: u64) {
        let goes_on = std::mem::replace(&mut flows[key].turn, turn) == turn;
        let list = match self.turns.back_mut() {
            Some((last, list)) if *last == turn => list,
            _ => self.list_of(turn),
        };
        if goes_on { list.push_first(flows, key) } else { list.push(flows, key) }
    }

    #[inline]
    fn list_of(&mut self, turn: u64) -> &mut List {
        let index = self.index_of(turn);
        if self.turns.get(index).is_none_or(|&(other, _)| other != turn) {
            self.turns.insert(index, (turn, List::default()));
        }
        &mut self.turns[index].1
    }

    #[inline(always)]
    pub fn remove(&mut self, flows: &mut Flows, key: FlowKey) {
        let index = if self.first() == Some(key) { 0 } else { self.index_of(flows[key].turn) };
        let (_, list) = &mut self.turns[index];
        list.remove(flows, key);
        if list.is_empty() {
            self.turns.remove(index);
        }
    }

    #[inline]
    fn index_of(&self, turn: u64) -> usize {
        match self.turns.front() {
            Some(&(first, _)) if first < turn => {
                self.turns.partition_point(|&(other, _)| other < turn)
            }
            _ => 0,
        }
    }

    #[cfg(feature = "internals")]
    pub fn checked(&self, flows: &Flows) -> impl Iterator<Item = FlowKey> {
        assert!(self.turns.iter().is_sorted_by(|one, next| one.0 < next.0));
        self.turns.iter().flat_map(move |(turn, list)| {
            assert!(!list.is_empty());
            list.iter(flows).inspect(move |&key| assert_eq!(flows[key].turn, *turn))
        })
    }
}
