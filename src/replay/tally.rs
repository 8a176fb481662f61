//! What each flow, each tier and each priority got.

use std::{cmp::Reverse, collections::BTreeMap, sync::Arc};

use foldhash::HashMap;

use super::{cause::Cause, waits::Waits};
use crate::scheduler::{Grant, Position, Tier, Tiers};

/// SIDs that appear after this many are counted together, which bounds the memory.
pub const MAX_FLOWS: usize = 1024;

/// What some of the datagrams got.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub datagrams: u64,
    /// The size of all of them, granted or not.
    pub offered_bytes: u64,
    /// The size of those that were rejected as they arrived.
    pub refused_bytes: u64,
    /// In the order of [`Cause::ALL`].
    rejections: [u64; Cause::ALL.len()],
    pub payload_minislots: u64,
    pub payload_bytes: u64,
    /// From arrival to the end of the last grant, for each granted datagram.
    pub waits: Waits,
}

impl Tally {
    pub fn rejected(&self) -> u64 {
        self.rejections.iter().sum()
    }

    pub fn rejected_for(&self, cause: Cause) -> u64 {
        self.rejections[cause as usize]
    }

    pub fn rejected_share(&self) -> f64 {
        self.rejected() as f64 / self.datagrams.max(1) as f64
    }

    pub fn refused_bytes_share(&self) -> f64 {
        self.refused_bytes as f64 / self.offered_bytes.max(1) as f64
    }

    /// The cause of most rejections, if there were any.
    pub fn main_cause(&self) -> Option<Cause> {
        let causes = Cause::ALL.into_iter().filter(|&cause| self.rejected_for(cause) > 0);
        causes.max_by_key(|&cause| self.rejected_for(cause))
    }

    fn add(&mut self, other: &Self) {
        self.datagrams += other.datagrams;
        self.offered_bytes = self.offered_bytes.saturating_add(other.offered_bytes);
        self.refused_bytes = self.refused_bytes.saturating_add(other.refused_bytes);
        for (own, other) in self.rejections.iter_mut().zip(other.rejections) {
            *own += other;
        }
        self.payload_minislots += other.payload_minislots;
        self.payload_bytes = self.payload_bytes.saturating_add(other.payload_bytes);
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
    pub tally: Tally,
}

/// Each datagram is counted once: with its flow, or else with the untracked flows of its tier.
#[derive(Debug)]
pub struct Tallies {
    tiers: Arc<Tiers>,
    max_flows: usize,
    flows: HashMap<u32, Flow>,
    /// By the tier's position. `None` is for the SIDs that no rule names.
    untracked: HashMap<Option<usize>, Tally>,
}

impl Tallies {
    pub(super) fn new(tiers: Arc<Tiers>, max_flows: usize) -> Self {
        Self { tiers, max_flows, flows: HashMap::default(), untracked: HashMap::default() }
    }

    #[inline]
    pub(super) fn arrive(&mut self, sid: u32, bytes: u64, refusal: Option<Cause>) {
        self.update(sid, |tally| {
            tally.datagrams += 1;
            tally.offered_bytes = tally.offered_bytes.saturating_add(bytes);
            if let Some(cause) = refusal {
                tally.rejections[cause as usize] += 1;
                tally.refused_bytes = tally.refused_bytes.saturating_add(bytes);
            }
        });
    }

    /// Counts a datagram that was admitted, and then rejected.
    pub(super) fn reject(&mut self, sid: u32, cause: Cause) {
        self.update(sid, |tally| tally.rejections[cause as usize] += 1);
    }

    /// `end` is where the grant's burst ends.
    #[inline]
    pub(super) fn serve(&mut self, grant: &Grant, end: Position) {
        self.update(grant.sid, |tally| {
            tally.payload_minislots += u64::from(grant.minislots - grant.overhead);
            tally.payload_bytes = tally.payload_bytes.saturating_add(grant.payload_bytes.into());
            if grant.last {
                tally.waits.record(end.since(grant.arrival));
            }
        });
    }

    #[inline]
    fn update(&mut self, sid: u32, update: impl FnOnce(&mut Tally)) {
        let has_room = self.flows.len() < self.max_flows;
        update(match self.flows.get_mut(&sid) {
            Some(flow) => &mut flow.tally,
            None if has_room => {
                &mut self.flows.entry(sid).or_insert(Flow { sid, tally: Tally::default() }).tally
            }
            None => self.untracked.entry(self.tiers.position(sid)).or_default(),
        });
    }

    pub(super) fn all(&self) -> Tally {
        self.except(&[])
    }

    /// All but the flows of `sids`.
    pub fn except(&self, sids: &[u32]) -> Tally {
        let flows = self.flows.values().filter(|flow| !sids.contains(&flow.sid));
        Tally::sum(flows.map(|flow| &flow.tally).chain(self.untracked.values()))
    }

    /// The tiers that had datagrams, in order of SID, after the SIDs that no rule names.
    pub fn tiers(&self) -> Vec<(Option<&Tier>, Tally)> {
        let flows = self.flows.values().map(|flow| (self.tiers.position(flow.sid), &flow.tally));
        let untracked = self.untracked.iter().map(|(&position, tally)| (position, tally));
        let mut sums: BTreeMap<Option<usize>, Tally> = BTreeMap::new();
        for (position, tally) in flows.chain(untracked) {
            sums.entry(position).or_default().add(tally);
        }
        let tiers: Vec<&Tier> = self.tiers.iter().collect();
        sums.into_iter().map(|(position, sum)| (position.map(|it| tiers[it]), sum)).collect()
    }

    /// The priorities that had datagrams, highest first.
    pub fn priorities(&self) -> Vec<(u8, Tally)> {
        let mut sums: BTreeMap<u8, Tally> = BTreeMap::new();
        for (tier, tally) in self.tiers() {
            sums.entry(tier.map_or(0, |tier| tier.rule.priority)).or_default().add(&tally);
        }
        sums.into_iter().rev().collect()
    }

    /// The first [`MAX_FLOWS`] flows to appear, those with the most datagrams first. Every policy
    /// has the same ones, in the same order.
    pub fn flows(&self) -> Vec<&Flow> {
        let mut flows: Vec<&Flow> = self.flows.values().collect();
        flows.sort_by_key(|flow| (Reverse(flow.tally.datagrams), flow.sid));
        flows
    }

    /// The `most` of [`flows`](Self::flows) that offered the most payload, in that order.
    pub fn busiest(&self, most: usize) -> Vec<&Flow> {
        let mut flows = self.flows();
        flows.sort_by_key(|flow| (Reverse(flow.tally.offered_bytes), flow.sid));
        flows.truncate(most);
        flows
    }

    /// The flows that came too late for [`flows`](Self::flows), together.
    pub fn untracked(&self) -> Tally {
        Tally::sum(self.untracked.values())
    }
}
