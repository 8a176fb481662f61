//! What waits, in which flow, and from when each flow is eligible.

use std::{
    collections::{BTreeSet, VecDeque},
    sync::Arc,
};

use foldhash::HashMap;

use super::{bucket::Bucket, shares::Account, tariff::Tariff};
use crate::setup::{Setup, Tier};

/// An admitted datagram. The sizes are those not yet published.
#[derive(Clone, Copy, Debug, Default)]
pub struct Entry {
    pub id: u64,
    pub stream: usize,
    /// With profiles, those of its own burst, or of the longest ones if no burst holds it.
    pub minislots: u32,
    pub is_over_longest: bool,
    pub bytes: u32,
    /// Whether it is a modem's own request, whose bytes include their frame header.
    pub is_request: bool,
    pub grants: u32,
    /// The minislots of those grants.
    pub spent: u64,
    pub no_fragment: bool,
    pub may_cut: bool,
    pub arrival: u64,
    /// The first minislot that was unpublished when it was admitted.
    pub admitted_at: u64,
    /// How many entered its flow before it.
    pub place: u64,
}

pub struct Flow {
    pub sid: u32,
    pub priority: usize,
    pub tier: Tier,
    pub tariff: Option<Arc<Tariff>>,
    /// In order of admission, and so of id. Finished ones stay until they reach the front.
    pub entries: VecDeque<Entry>,
    pub held: Load,
    pub meter: Option<Meter>,
    pub floor: Option<Floor>,
    pub entered: u64,
    pub ended: u64,
    pub served_minislots: u64,
    /// How often it has emptied, or has lost a datagram.
    pub lapses: u64,
    pub account: Account,
    /// Its index in `Ledger::holding`.
    seat: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Load {
    pub datagrams: u64,
    pub minislots: u64,
    pub bytes: u64,
    pub remainders: u64,
    pub uncuttable: u64,
    /// Those for which rule 5 makes no promise.
    pub awkward: u64,
}

/// The true bucket lies between one that loses no tokens while its flow waits for its turn, and one
/// that is charged as late as can be.
#[derive(Clone, Copy)]
pub struct Meter {
    pub generous: Bucket,
    pub strict: Bucket,
    /// When it last came out of debt, at the latest.
    pub recovered_at: u64,
    /// Its keys in `Level::possibly` and `Level::surely`.
    filed: Option<(u64, u64)>,
}

/// The same bounds for a minimum rate. A flow is behind it while its bucket is not negative.
#[derive(Clone, Copy)]
pub struct Floor {
    /// Charged only for grants that went ahead of a higher priority.
    pub generous: Bucket,
    /// Charged for all, as late as can be.
    pub strict: Bucket,
    /// The datagram that last went ahead, which may go on doing so.
    pub ahead_with: Option<u64>,
}

/// One priority.
#[derive(Default)]
pub struct Level {
    pub held: Load,
    pub flows: u64,
    /// The weights of those flows, and of those among them that have no rate.
    pub weights: u64,
    pub unmetered_weights: u64,
    /// What its flows without a rate hold.
    pub unmetered: Load,
    /// Its metered flows that hold something, by the position from which they must be eligible.
    surely: BTreeSet<(u64, usize)>,
    /// The same, by the position from which they may be.
    possibly: BTreeSet<(u64, usize)>,
}

#[derive(Default)]
pub struct Ledger {
    pub flows: Vec<Flow>,
    by_name: HashMap<(u32, usize), usize>,
    tariffs: HashMap<Vec<usize>, Arc<Tariff>>,
    /// The flows that hold something.
    pub holding: Vec<usize>,
    pub levels: [Level; 8],
    /// What the flows with a minimum rate hold.
    pub assured: Load,
    pub held_by_stream: Vec<usize>,
}

impl Ledger {
    pub fn flow_of(&mut self, setup: &Setup, stream: usize, sid: u32) -> usize {
        let name = (sid, if sid == 0 { stream } else { 0 });
        if let Some(&index) = self.by_name.get(&name) {
            return index;
        }
        let index = self.flows.len();
        self.by_name.insert(name, index);
        self.flows.push(Flow::new(sid));
        self.set_tier(index, setup, setup.tier_of(sid), 0, false);
        index
    }

    /// Gives a rule to a flow whose datagrams have been taken out.
    pub fn set_tier(&mut self, index: usize, setup: &Setup, tier: Tier, now: u64, is_busy: bool) {
        self.flows[index].tariff = self.tariff_of(setup, &tier);
        self.flows[index].set_tier(setup, tier, now, is_busy);
    }

    pub fn tariff_of(&mut self, setup: &Setup, tier: &Tier) -> Option<Arc<Tariff>> {
        let bursts = setup.bursts.as_ref()?;
        let new = || Arc::new(Tariff::new(bursts, &tier.profiles, setup.map_minislots));
        Some(Arc::clone(self.tariffs.entry(tier.profiles.clone()).or_insert_with(new)))
    }

    pub fn add(&mut self, index: usize, entry: Entry) {
        let flow = &mut self.flows[index];
        flow.entries.push_back(entry);
        flow.entered += 1;
        if self.held_by_stream.len() <= entry.stream {
            self.held_by_stream.resize(entry.stream + 1, 0);
        }
        self.tally(index, &entry, 1);
        if self.flows[index].entries.len() == 1 {
            self.flows[index].seat = self.holding.len();
            self.holding.push(index);
            self.count_flow(index, 1);
            self.refile(index);
        }
    }

    /// Replaces an entry with what is left of it, which may be nothing.
    pub fn shrink(&mut self, index: usize, at: usize, left: Entry) {
        let before = std::mem::replace(&mut self.flows[index].entries[at], left);
        self.tally(index, &before, -1);
        if left.minislots > 0 {
            self.tally(index, &left, 1);
        } else {
            self.flows[index].ended += 1;
        }
        self.tidy(index);
    }

    /// Takes the wanted datagrams out of a flow.
    pub fn withdraw(
        &mut self,
        index: usize,
        is_wanted: impl Fn(&Flow, &Entry) -> bool,
    ) -> Vec<Entry> {
        let flow = &mut self.flows[index];
        let is_taken = |entry: &Entry| entry.minislots > 0 && is_wanted(flow, entry);
        let taken: Vec<Entry> = flow.entries.iter().copied().filter(is_taken).collect();
        if !taken.is_empty() {
            // A datagram that is withdrawn overtakes nothing.
            let mut later = taken.as_slice();
            flow.entries.retain_mut(|entry| {
                let is_taken = later.first().is_some_and(|next| next.id == entry.id);
                later = &later[usize::from(is_taken)..];
                entry.place += later.len() as u64;
                !is_taken
            });
            taken.iter().for_each(|entry| self.tally(index, entry, -1));
            self.flows[index].ended += taken.len() as u64;
            self.flows[index].lapses += 1;
            self.tidy(index);
        }
        taken
    }

    /// Takes out a datagram that has expired. It overtakes nothing by that.
    pub fn expire(&mut self, index: usize, at: usize) {
        let flow = &mut self.flows[index];
        flow.entries.range_mut(..at).for_each(|earlier| earlier.place += 1);
        flow.lapses += 1;
        let left = Entry { minislots: 0, bytes: 0, ..flow.entries[at] };
        self.shrink(index, at, left);
    }

    /// A stream's index is used again, but its flow of SID 0 is not.
    pub fn forget_stream(&mut self, stream: usize) {
        self.by_name.remove(&(0, stream));
    }

    /// The position from which something of priority `least` or above must be eligible.
    pub fn surely_eligible_from(&self, least: usize) -> u64 {
        earliest(&self.levels[least..], |level| &level.surely)
    }

    /// The position before which nothing can be eligible.
    pub fn possibly_eligible_from(&self) -> u64 {
        earliest(&self.levels, |level| &level.possibly)
    }

    /// How many of the waiting datagrams may be cut.
    pub fn cuttable(&self) -> u64 {
        self.levels.iter().map(|level| level.held.datagrams - level.held.uncuttable).sum()
    }

    /// The SID, priority and oldest datagram of each flow that holds something.
    pub fn heads(&self) -> impl Iterator<Item = (u32, usize, &Entry)> {
        let flows = self.holding.iter().map(|&index| &self.flows[index]);
        flows.map(|flow| (flow.sid, flow.priority, &flow.entries[0]))
    }

    /// The metered flows of a priority that may be eligible before `end`.
    pub fn contenders(&self, priority: usize, end: u64) -> impl Iterator<Item = &Flow> {
        let flows = self.levels[priority].possibly.range(..(end, 0));
        flows.map(|&(_, index)| &self.flows[index])
    }

    /// The flows of a priority that are certain to be out of tokens at `position`.
    pub fn throttled(&self, priority: usize, position: u64) -> impl Iterator<Item = usize> {
        self.levels[priority].possibly.range((position + 1, 0)..).map(|&(_, index)| index)
    }

    /// For each flow that holds nothing, its priority and the position from which its buckets must
    /// be full.
    pub fn refills(&self) -> impl Iterator<Item = (usize, u64)> {
        let empty = self.flows.iter().filter(|flow| flow.entries.is_empty());
        empty.filter_map(|flow| {
            let ceiling = flow.meter.as_ref().map(|it| it.strict.full_from());
            let floor = flow.floor.as_ref().map(|it| it.strict.full_from());
            Some((flow.priority, ceiling.max(floor)?))
        })
    }

    fn count_flow(&mut self, index: usize, sign: i64) {
        let flow = &self.flows[index];
        let (level, weight) = (&mut self.levels[flow.priority], sign * i64::from(flow.tier.weight));
        level.flows = level.flows.strict_add_signed(sign);
        level.weights = level.weights.strict_add_signed(weight);
        if flow.meter.is_none() {
            level.unmetered_weights = level.unmetered_weights.strict_add_signed(weight);
        }
    }

    fn tally(&mut self, index: usize, entry: &Entry, sign: i64) {
        let flow = &mut self.flows[index];
        let level = &mut self.levels[flow.priority];
        let load = flow.load_of(entry);
        flow.held.add(&load, sign);
        level.held.add(&load, sign);
        if flow.meter.is_none() {
            level.unmetered.add(&load, sign);
        }
        if flow.floor.is_some() {
            self.assured.add(&load, sign);
        }
        let held = &mut self.held_by_stream[entry.stream];
        *held = held.strict_add_signed(sign as isize);
    }

    fn tidy(&mut self, index: usize) {
        let flow = &mut self.flows[index];
        while flow.entries.pop_front_if(|it| it.minislots == 0).is_some() {}
        if flow.entries.is_empty() {
            let seat = flow.seat;
            flow.lapses += 1;
            self.count_flow(index, -1);
            self.holding.swap_remove(seat);
            if let Some(&moved) = self.holding.get(seat) {
                self.flows[moved].seat = seat;
            }
        }
        self.refile(index);
    }

    fn refile(&mut self, index: usize) {
        let flow = &mut self.flows[index];
        let Some(meter) = &mut flow.meter else {
            return;
        };
        // A datagram that has begun was eligible, and may go on however deep the debt.
        let surely = meter.strict.solvent_from().max(meter.recovered_at);
        let keys = flow.entries.front().map(|head| match head.grants {
            0 => (meter.generous.solvent_from(), surely),
            _ => (0, surely),
        });
        if keys == meter.filed {
            return;
        }
        let level = &mut self.levels[flow.priority];
        if let Some((possibly, surely)) = std::mem::replace(&mut meter.filed, keys) {
            level.possibly.remove(&(possibly, index));
            level.surely.remove(&(surely, index));
        }
        if let Some((possibly, surely)) = keys {
            level.possibly.insert((possibly, index));
            level.surely.insert((surely, index));
        }
    }
}

fn earliest(levels: &[Level], metered: impl Fn(&Level) -> &BTreeSet<(u64, usize)>) -> u64 {
    let from = |level: &Level| match level.unmetered.datagrams {
        0 => metered(level).first().map_or(u64::MAX, |&(from, _)| from),
        _ => 0,
    };
    let busy = levels.iter().filter(|level| level.flows > 0);
    busy.map(from).min().unwrap_or(u64::MAX)
}

impl Flow {
    fn new(sid: u32) -> Self {
        Self {
            sid,
            priority: 0,
            tier: Tier::plain(sid..=sid),
            tariff: None,
            entries: VecDeque::new(),
            held: Load::default(),
            meter: None,
            floor: None,
            entered: 0,
            ended: 0,
            served_minislots: 0,
            lapses: 0,
            account: Account::default(),
            seat: 0,
        }
    }

    /// A new bucket is full, and an old one keeps its level, up to the new burst.
    fn set_tier(&mut self, setup: &Setup, tier: Tier, now: u64, is_busy: bool) {
        let buckets = |rate_bps: Option<u64>, old_bps, old: Option<(Bucket, Bucket)>| {
            let full = Bucket::full(setup, rate_bps?, tier.burst_bytes);
            let Some((generous, strict)) = old else { return Some((full, full.slowed())) };
            if (rate_bps, tier.burst_bytes) == (old_bps, self.tier.burst_bytes) {
                return old;
            }
            // A flow that was idle with a full bucket may have been forgotten.
            let may_be_new = !is_busy && generous.full_from() <= now;
            let mut strict = full.slowed().at_level_of(strict, now);
            // A level may be rounded down to whole bytes.
            strict.charge(now, 1);
            Some((if may_be_new { full } else { full.at_level_of(generous, now) }, strict))
        };
        let ceiling = self.meter.map(|it| (it.generous, it.strict));
        let floor = self.floor.map(|it| (it.generous, it.strict));
        let ceiling = buckets(tier.rate_bps, self.tier.rate_bps, ceiling);
        let floor = buckets(tier.min_rate_bps, self.tier.min_rate_bps, floor);
        self.meter = ceiling.map(|(generous, strict)| Meter {
            generous,
            strict,
            recovered_at: now,
            filed: None,
        });
        self.floor = floor.map(|(generous, strict)| Floor { generous, strict, ahead_with: None });
        (self.priority, self.tier) = (tier.priority.into(), tier);
    }

    pub fn load_of(&self, entry: &Entry) -> Load {
        Load {
            datagrams: 1,
            minislots: entry.minislots.into(),
            bytes: entry.bytes.into(),
            remainders: (entry.grants > 0).into(),
            uncuttable: (!entry.may_cut).into(),
            awkward: self.is_awkward(entry).into(),
        }
    }

    /// Where the waiting datagram `id` is among its entries.
    pub fn find(&self, id: u64) -> Option<usize> {
        let at = match self.entries.front() {
            Some(head) if head.id == id => 0,
            _ => self.entries.partition_point(|entry| entry.id < id),
        };
        self.entries.get(at).is_some_and(|it| it.id == id && it.minislots > 0).then_some(at)
    }

    /// Its oldest datagram, if its rate is certain to allow that from `position` on.
    pub fn eligible_head(&self, position: u64) -> Option<&Entry> {
        let from = self.meter.as_ref().and_then(|meter| meter.filed).map_or(0, |keys| keys.1);
        self.entries.front().filter(|_| from <= position)
    }

    /// Whether it is certain to be behind its minimum rate at `position`.
    pub fn is_behind(&self, position: u64) -> bool {
        self.floor.as_ref().is_some_and(|floor| floor.strict.solvent_from() <= position)
    }
}

impl Load {
    pub fn add(&mut self, other: &Self, sign: i64) {
        let change = |total: &mut u64, by: u64| *total = total.strict_add_signed(sign * by as i64);
        change(&mut self.datagrams, other.datagrams);
        change(&mut self.minislots, other.minislots);
        change(&mut self.bytes, other.bytes);
        change(&mut self.remainders, other.remainders);
        change(&mut self.uncuttable, other.uncuttable);
        change(&mut self.awkward, other.awkward);
    }
}
