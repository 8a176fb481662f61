//! Rule 10: flows of one priority get minislots in proportion to their weights.
//!
//! Two checks bound a flow's service over every span of time. It does not fall behind what a fluid
//! channel would give it, as far as its rate and its asking allow. And it does not run ahead of a
//! flow that never empties. Neither counts room that the flow behind could not use.

use std::collections::BTreeMap;

use super::{
    Case, Checker, Verdict,
    claims::Use,
    ledger::{Entry, Flow},
};
use crate::setup::SECOND;

/// How far a share may be off in the long run.
const TOLERANCE: f64 = 0.05;
/// How far it may be off at any time, in MAPs for each unit of weight, beside two datagrams.
const SLACK_MAPS: f64 = 10.0;

/// One priority.
#[derive(Default)]
pub struct Sharing {
    /// Of the flows that a fluid channel would be serving at the start of the MAP.
    weights: u64,
    /// The weights of those among them that hold nothing, since they were served early, by their
    /// `Account::finish`.
    early: BTreeMap<(u64, usize), u32>,
    early_weights: u64,
    /// The least that a fluid channel would have given a busy flow of weight 1 so far.
    fluid_minislots: f64,
    /// The most of any datagram so far, overhead included.
    largest_minislots: u64,
    least_room: u32,
    /// Whether SID 0 was used, which can fill a whole window before a rival comes.
    has_sid_zero: bool,
    span: Span,
}

/// The time since some flows without a rate last emptied.
#[derive(Default)]
struct Span {
    number: u64,
    rivals: Vec<Rival>,
    /// The most that any flow has had in it for each unit of weight, and its SID.
    most: (f64, u32),
}

/// A flow, as it stood at the start of a span.
struct Rival {
    index: usize,
    served_minislots: u64,
    lapses: u64,
}

/// How one flow stands.
#[derive(Default)]
pub struct Account {
    /// The last MAP in which it lost a datagram at an unknown position.
    pub disturbed_in: Option<u64>,
    /// The MAPs since its last grant in which room that suited it stayed empty.
    pub excuses: u32,
    /// The datagram that it last held alone while a MAP was published.
    pub was_alone: Option<u64>,
    /// Its latest datagram, if that was certain to be light when it came.
    pub came_light: Option<u64>,
    /// The `fluid_minislots` at which a fluid channel would have given it all that it has had.
    finish: f64,
    /// The start of the MAP of its last grant.
    served_at: u64,
    /// The minislots that it is short of, and the MAP before which it was last watched.
    shortfall: (f64, u64),
    /// From this `fluid_minislots` on, all its recent use is under a quarter of its share.
    sparing_from: Option<f64>,
    /// A span's number, and what it has had in that.
    in_span: (u64, u64),
}

impl Sharing {
    /// To be called at the start of a MAP, with the weights of the flows that hold something.
    pub fn count_weights(&mut self, holding: u64) {
        while let Some(first) = self.early.first_entry()
            && first.key().0 < self.fluid_minislots as u64
        {
            self.early_weights -= u64::from(first.remove());
        }
        self.weights = holding + self.early_weights;
    }

    fn forget_early(&mut self, index: usize, account: &Account) {
        let early = self.early.remove(&(account.finish as u64, index));
        self.early_weights -= early.map_or(0, u64::from);
    }
}

impl Checker {
    /// Notes a datagram that is about to be added.
    pub(super) fn enters_sharing(&mut self, index: usize, entry: &Entry, least_room: u32) {
        let is_crowded = self.ledger.flows.len() > self.setup.max_flows;
        let flow = &mut self.ledger.flows[index];
        let sharing = &mut self.sharing[flow.priority];
        sharing.largest_minislots = sharing.largest_minislots.max(entry.minislots.into());
        sharing.least_room = sharing.least_room.max(least_room);
        sharing.has_sid_zero |= flow.sid == 0;
        // One that the channel may have forgotten is a newcomer, beside the flow that it was.
        let minute =
            self.setup.minislots_in(60 * SECOND).saturating_sub(self.setup.map_minislots.into());
        let is_stale = entry.admitted_at >= flow.account.served_at + minute;
        if flow.entries.is_empty() && (is_crowded || is_stale) {
            (flow.account.finish, flow.account.in_span.1) = (0.0, 0);
        }
        sharing.forget_early(index, &flow.account);
    }

    /// A flow whose rule changes starts level with the flows of its new `priority`.
    pub(super) fn restart_sharing(&mut self, index: usize, priority: usize) {
        let flow = &mut self.ledger.flows[index];
        self.sharing[flow.priority].forget_early(index, &flow.account);
        self.sharing[flow.priority].span.rivals.clear();
        let sharing = &mut self.sharing[priority];
        let now = sharing.fluid_minislots;
        let debt = if flow.priority == priority { flow.account.sparing_from } else { None };
        let sparing_from = Some(debt.unwrap_or(0.0).max(now));
        flow.account =
            Account { sparing_from, was_alone: flow.account.was_alone, ..Account::default() };
        sharing.span.rivals.clear();
    }

    /// Notes a grant that has been taken from its flow. Its datagram has had `spent` in all.
    pub(super) fn charge_share(&mut self, index: usize, minislots: u32, spent: u64) {
        let Flow { priority, tier, account, entries, .. } = &mut self.ledger.flows[index];
        let sharing = &mut self.sharing[*priority];
        let (now, cost) = (sharing.fluid_minislots, f64::from(minislots) / f64::from(tier.weight));
        sharing.largest_minislots = sharing.largest_minislots.max(spent);
        account.sparing_from = Some(account.sparing_from.unwrap_or(0.0).max(now) + 4.0 * cost);
        account.finish = account.finish.max(now) + cost;
        account.served_at = self.next_map * u64::from(self.setup.map_minislots);
        if entries.is_empty() {
            *sharing.early.entry((account.finish as u64, index)).or_default() += tier.weight;
            sharing.early_weights += u64::from(tier.weight);
        }
    }

    /// Whether a flow is certain to have lately taken less than half its share.
    pub(super) fn is_sparing(&self, flow: &Flow) -> bool {
        let now = self.sharing[flow.priority].fluid_minislots;
        let lately = SLACK_MAPS * f64::from(self.setup.map_minislots);
        let lately = lately + self.sharing[flow.priority].largest_minislots as f64;
        flow.account.sparing_from.is_none_or(|from| from + lately <= now)
    }

    /// Counts `minislots` that any flow could have had.
    pub(super) fn spare(&mut self, minislots: u64) {
        for (sharing, level) in self.sharing.iter_mut().zip(&self.ledger.levels) {
            // The limit keeps the sum precise when the clock jumps.
            sharing.fluid_minislots += minislots.min(1 << 20) as f64 / (level.weights + 1) as f64;
        }
    }

    fn slack(&self, priority: usize) -> f64 {
        let Sharing { largest_minislots, has_sid_zero, .. } = self.sharing[priority];
        let datagrams = 2 + if has_sid_zero { self.setup.window.into() } else { 0 };
        SLACK_MAPS * f64::from(self.setup.map_minislots) + (datagrams * largest_minislots) as f64
    }

    /// To be called at the end of a MAP.
    pub(super) fn dues_are_paid(&mut self) -> Verdict {
        for claim in &self.claims.watched {
            let flow = &self.ledger.flows[claim.index];
            let (weight, least_room) = (f64::from(flow.tier.weight), self.least_room(&claim.head));
            let is_shared = |it: &&Use| {
                it.priority == flow.priority
                    && (it.index == claim.index
                        || !it.is_assured && it.was_open_to(least_room, self.cut_minislots))
            };
            let shared: u32 =
                self.claims.uses.iter().filter(is_shared).map(|it| it.minislots).sum();
            let share = f64::from(shared) * weight / self.sharing[flow.priority].weights as f64;
            // Joined or cut, bursts can take fewer minislots than they count as.
            let asked = (flow.tariff.as_ref()).map_or(claim.held.minislots as f64, |tariff| {
                claim.held.bytes as f64 / tariff.minislot_bytes
            });
            let rate = self.rate_in_minislots(flow);
            let due = share.min(asked).min(rate);

            let slack = weight * self.slack(flow.priority);
            let served = (flow.served_minislots - claim.served_minislots) as f64;
            let (before, watched_until) = flow.account.shortfall;
            let before = if watched_until == self.next_map { before } else { 0.0 };
            let is_content = flow.entries.is_empty()
                && self.ledger.levels[flow.priority].unmetered.datagrams == 0;
            // Once its whole priority has had all that it asked for, nothing is owed.
            let owed = before + (1.0 - TOLERANCE) * due - served;
            let shortfall = if is_content { 0.0 } else { owed.max(0.0) };
            require!(
                shortfall <= slack,
                NoLessThanShare,
                "SID {} is {shortfall:.0} minislots short; in this MAP its share is {share:.1}, its \
                 rate {rate:.1}, and it asked for {asked} with {:?}",
                flow.sid,
                claim.head
            );
            self.cases.note(Case::ShareOwed, shortfall > 0.0 && due == share);
            self.cases.note(Case::RateOwed, shortfall > 0.0 && due == rate);
            self.cases.note(Case::AskingOwed, shortfall > 0.0 && due == asked);
            self.ledger.flows[claim.index].account.shortfall = (shortfall, self.next_map + 1);
        }
        Ok(())
    }

    /// The least that a flow's ceiling lets it have in a MAP.
    fn rate_in_minislots(&self, flow: &Flow) -> f64 {
        flow.tier.rate_bps.map_or(f64::INFINITY, |rate_bps| {
            let bytes = rate_bps as f64 * self.setup.map_interval_ns as f64 / 8e9;
            let each = flow.tariff.as_ref().map(|tariff| tariff.minislot_bytes);
            bytes.min(flow.tier.burst_bytes.into())
                / each.unwrap_or(self.setup.minislot_bytes.into())
        })
    }

    /// To be called at the end of a MAP.
    pub(super) fn shares_follow_weights(&mut self) -> Verdict {
        let mut priorities = 0_u8;
        for it in &self.claims.uses {
            let (flow, sharing) =
                (&mut self.ledger.flows[it.index], &mut self.sharing[it.priority]);
            let (account, span) = (&mut flow.account, &mut sharing.span);
            let (minislots, weight) = (f64::from(it.minislots), f64::from(flow.tier.weight));
            if it.is_assured {
                continue;
            }
            sharing.fluid_minislots += minislots / sharing.weights as f64;
            if it.was_open_to(sharing.least_room, self.cut_minislots) {
                let before = if account.in_span.0 == span.number { account.in_span.1 } else { 0 };
                account.in_span = (span.number, before + u64::from(it.minislots));
                let had = account.in_span.1 as f64 / weight;
                if had > span.most.0 {
                    span.most = (had, flow.sid);
                    priorities |= 1 << it.priority;
                }
            }
        }
        (0..8).filter(|it| priorities >> it & 1 == 1).try_for_each(|it| self.compare_rivals(it))
    }

    fn compare_rivals(&mut self, priority: usize) -> Verdict {
        let slack = 2.0 * self.slack(priority);
        let (span, flows) = (&mut self.sharing[priority].span, &self.ledger.flows);
        span.rivals.retain(|rival| flows[rival.index].lapses == rival.lapses);
        for rival in &span.rivals {
            let flow = &flows[rival.index];
            let served = flow.served_minislots - rival.served_minislots;
            let had = served as f64 / f64::from(flow.tier.weight);
            require!(
                (1.0 - TOLERANCE) * span.most.0 <= had + slack,
                NoMoreThanShare,
                "for each unit of weight, SID {} got {:.0} minislots while SID {} got {had:.0}",
                span.most.1,
                span.most.0,
                flow.sid
            );
            let is_telling = had > 5.0 * slack && flow.sid != span.most.1;
            self.cases.note(Case::SharesCompared, is_telling);
            self.cases.note(Case::WeightsCompared, is_telling && flow.tier.weight > 1);
        }
        if span.rivals.is_empty() {
            span.rivals.extend(self.claims.watched.iter().filter_map(|claim| {
                let Flow { served_minislots, lapses, ref meter, .. } = flows[claim.index];
                let flow = &flows[claim.index];
                (flow.priority == priority && meter.is_none() && !flow.entries.is_empty())
                    .then_some(Rival { index: claim.index, served_minislots, lapses })
            }));
            (span.number, span.most) = (span.number + 1, (0.0, 0));
        }
        Ok(())
    }
}
