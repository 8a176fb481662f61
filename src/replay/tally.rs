//! What each priority and each flow got.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::waits::Waits;
use crate::channel::{Grant, MAX_PRIORITY, Position, Tiers};

/// SIDs that appear after this many are counted together, which bounds the memory.
pub const MAX_FLOWS: usize = 1024;

/// What some of the datagrams got.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub datagrams: u64,
    pub rejected: u64,
    pub payload_minislots: u64,
    /// From arrival to the end of the last grant, for each granted datagram.
    pub waits: Waits,
}

impl Tally {
    fn add(&mut self, other: &Self) {
        self.datagrams += other.datagrams;
        self.rejected += other.rejected;
        self.payload_minislots += other.payload_minislots;
        self.waits.add(&other.waits);
    }

    fn sum<'a>(tallies: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut sum = Self::default();
        tallies.into_iter().for_each(|tally| sum.add(tally));
        sum
    }
}

#[derive(Debug)]
pub struct Flow {
    pub sid: u32,
    pub priority: u8,
    pub tally: Tally,
}

/// Each datagram is counted once: with its flow, or else with the untracked flows of its priority.
#[derive(Debug, Default)]
pub struct Tallies {
    flows: HashMap<u32, Flow>,
    untracked: [Tally; MAX_PRIORITY as usize + 1],
}

impl Tallies {
    #[inline]
    pub(super) fn arrive(&mut self, tiers: &Tiers, sid: u32, is_admitted: bool) {
        let has_room = self.flows.len() < MAX_FLOWS;
        let tally = match self.flows.get_mut(&sid) {
            Some(flow) => &mut flow.tally,
            None if has_room => {
                let (priority, tally) = (priority_of(tiers, sid), Tally::default());
                &mut self.flows.entry(sid).or_insert(Flow { sid, priority, tally }).tally
            }
            None => &mut self.untracked[usize::from(priority_of(tiers, sid))],
        };
        tally.datagrams += 1;
        tally.rejected += u64::from(!is_admitted);
    }

    #[inline]
    pub(super) fn serve(&mut self, grant: &Grant, map_start: Position) {
        let tally = match self.flows.get_mut(&grant.sid) {
            Some(flow) => &mut flow.tally,
            None => &mut self.untracked[usize::from(grant.priority)],
        };
        tally.payload_minislots += u64::from(grant.minislots - grant.overhead);
        if grant.last {
            let end = map_start.plus(grant.offset + grant.minislots);
            tally.waits.record(end.since(grant.arrival));
        }
    }

    /// Counts a datagram that was admitted, and then expired.
    pub(super) fn reject(&mut self, tiers: &Tiers, sid: u32) {
        match self.flows.get_mut(&sid) {
            Some(flow) => flow.tally.rejected += 1,
            None => self.untracked[usize::from(priority_of(tiers, sid))].rejected += 1,
        }
    }

    pub(super) fn all(&self) -> Tally {
        self.except(&[])
    }

    /// All but the flows of `sids`.
    pub fn except(&self, sids: &[u32]) -> Tally {
        let flows = self.flows.values().filter(|flow| !sids.contains(&flow.sid));
        Tally::sum(flows.map(|flow| &flow.tally).chain(&self.untracked))
    }

    /// The priorities that had datagrams, highest first.
    pub fn priorities(&self) -> Vec<(u8, Tally)> {
        let of_priority = |priority: u8| {
            let flows = self.flows.values().filter(|flow| flow.priority == priority);
            let untracked = &self.untracked[usize::from(priority)];
            (priority, Tally::sum(flows.map(|flow| &flow.tally).chain([untracked])))
        };
        let priorities = (0..=MAX_PRIORITY).rev().map(of_priority);
        priorities.filter(|(_, tally)| tally.datagrams > 0).collect()
    }

    /// The first [`MAX_FLOWS`] flows to appear, those with the most datagrams first. Every policy
    /// has the same ones, in the same order.
    pub fn flows(&self) -> Vec<&Flow> {
        let mut flows: Vec<&Flow> = self.flows.values().collect();
        flows.sort_by_key(|flow| (Reverse(flow.tally.datagrams), flow.sid));
        flows
    }

    /// The flows that came too late for [`flows`](Self::flows), together.
    pub fn untracked(&self) -> Tally {
        Tally::sum(&self.untracked)
    }
}

fn priority_of(tiers: &Tiers, sid: u32) -> u8 {
    tiers.rule_of(sid).map_or(0, |rule| rule.priority)
}
