//! Every refusal needs a reason, and every limit must hold.

use grantd::internals::{
    config::Clock,
    scheduler::{Datagram, Policy, Reason, Refusal},
};

use super::{
    Case, Checker, Verdict,
    ledger::{Entry, Flow},
};

impl Checker {
    pub(super) fn offered(
        &mut self,
        stream: usize,
        datagram: Datagram,
        arrival: u64,
        outcome: Result<(), Refusal>,
    ) -> Verdict {
        self.counts.received += 1;
        let index = self.ledger.flow_of(&self.setup, stream, datagram.sid);
        let flow = &self.ledger.flows[index];
        let entry = Entry {
            id: datagram.id,
            stream,
            no_fragment: datagram.no_fragment,
            may_cut: !datagram.no_fragment && self.setup.policy != Policy::Nf,
            arrival,
            admitted_at: self.start_of(self.next_map),
            place: flow.entered,
            ..Entry::default()
        };
        let sized = self.sized(flow, entry, datagram.size);
        match (sized.and_then(|entry| self.barred.map_or(Ok(entry), Err)), outcome) {
            (Ok(entry), Ok(())) => self.admitted(index, entry),
            (Ok(entry), Err(refusal)) => self.found_full(index, entry, refusal),
            (Err(due), _) => {
                require!(
                    outcome == Err(due),
                    Admission,
                    "{datagram:?} got {outcome:?}, not {due:?}"
                );
                self.refused_on_sight(due);
                Ok(())
            }
        }
    }

    /// Counts a refusal that does not depend on what waits.
    fn refused_on_sight(&mut self, refusal: Refusal) {
        let (case, reason) = match refusal {
            Refusal::NoSize => (Case::Invalid, Reason::Invalid),
            Refusal::HoldsNothing { .. } => (Case::HoldsNothing, Reason::Invalid),
            Refusal::UnnamedSid => (Case::UnnamedSid, Reason::Invalid),
            Refusal::OverSizeLimit { .. } => (Case::OverSizeLimit, Reason::TooLarge),
            Refusal::OverBacklog { .. } => (Case::OverBacklog, Reason::TooLarge),
            Refusal::NoGapFits { .. } => (Case::NoGapFits, Reason::TooLarge),
            Refusal::OverLongestBurst { .. } => (Case::OverLongestBurst, Reason::TooLarge),
            Refusal::ShuttingDown => (Case::Barred, Reason::ShuttingDown),
            _ => (Case::Barred, Reason::QueueFull),
        };
        self.cases.note(case, true);
        self.count_rejections(reason, 1);
    }

    // A limit may be read with the newcomer or without it: a refusal must be due with it, and an
    // admission must be sound without it.

    fn admitted(&mut self, index: usize, entry: Entry) -> Verdict {
        require!(
            !self.is_over_backlog(index) && !self.is_ahead_of_rate(index, 0),
            Admission,
            "{entry:?} was admitted to a full queue"
        );
        let flow = &self.ledger.flows[index];
        let level = &self.ledger.levels[flow.priority];
        let is_full = level.held.minislots > self.backlog_minislots;
        self.cases.note(Case::AdmittedToFullBacklog, is_full);
        let is_shared = (flow.entries.back()).is_some_and(|last| last.stream != entry.stream);
        self.cases.note(Case::SharedSid, is_shared);
        let is_crowded = flow.held.datagrams == 0 && level.flows >= self.setup.max_flows as u64;
        let holds_any = self.ledger.held_by_stream.get(entry.stream).is_some_and(|&held| held > 0);
        require!(
            !(is_crowded && holds_any) || self.setup.clock == Clock::Demand,
            Admission,
            "{entry:?} makes one flow too many"
        );
        let flow = &mut self.ledger.flows[index];
        if flow.entries.is_empty() {
            // An idle flow saves up no more than its burst.
            flow.meter.iter_mut().for_each(|it| it.generous.charge(entry.admitted_at, 0));
            flow.floor.iter_mut().for_each(|it| it.generous.charge(entry.admitted_at, 0));
        }
        self.enter(index, entry);
        Ok(())
    }

    pub(super) fn enter(&mut self, index: usize, entry: Entry) {
        let tariff = self.ledger.flows[index].tariff.as_ref();
        let cut = tariff.map_or(2 * self.setup.overhead, |tariff| tariff.cut_minislots);
        self.cut_minislots =
            cut.max(if self.ledger.holding.is_empty() { 0 } else { self.cut_minislots });
        self.meet(index, &entry);
        self.await_expiry(index, &entry);
        self.ledger.add(index, entry);
    }

    fn found_full(&mut self, index: usize, entry: Entry, refusal: Refusal) -> Verdict {
        let level = &self.ledger.levels[self.ledger.flows[index].priority];
        let (case, is_due) = match refusal {
            Refusal::AheadOfRate => (Case::AheadOfRate, self.is_ahead_of_rate(index, entry.bytes)),
            Refusal::TooManyFlows => (Case::TooManyFlows, self.may_lack_room_for(index)),
            _ => (
                match level.held.minislots < 2 * self.backlog_minislots {
                    true => Case::OverShare,
                    false => Case::OverTwiceTheBacklog,
                },
                refusal == Refusal::BacklogFull && self.may_be_over_backlog(index, &entry),
            ),
        };
        require!(is_due, Admission, "{entry:?} got {refusal:?} for no reason");
        self.cases.note(case, true);
        self.count_rejections(Reason::QueueFull, 1);
        Ok(())
    }

    /// Whether a flow must be refused, even if all that others hold under a rate waits only for that.
    fn is_over_backlog(&self, index: usize) -> bool {
        let flow = &self.ledger.flows[index];
        let level = &self.ledger.levels[flow.priority];
        let (mut total, mut weights) = (level.unmetered.minislots, level.unmetered_weights);
        if flow.meter.is_some() {
            total += flow.held.minislots;
            weights += u64::from(flow.tier.weight);
        }
        let is_burst = flow.meter.is_some() && flow.held.bytes <= flow.tier.burst_bytes.into();
        !is_burst && self.overfills(flow, flow.held.minislots, total, weights)
    }

    /// Whether a flow may be refused. What certainly waits for its own rate counts against no other.
    fn may_be_over_backlog(&mut self, index: usize, entry: &Entry) -> bool {
        let flow = &self.ledger.flows[index];
        let level = &self.ledger.levels[flow.priority];
        let others = self.ledger.throttled(flow.priority, entry.admitted_at);
        let others = others.filter(|&other| other != index);
        let throttled: u64 = others.map(|other| self.ledger.flows[other].held.minislots).sum();
        self.cases.note(Case::RefusedBesideThrottled, throttled > 0);
        let (more, bytes) = (u64::from(entry.minislots), flow.held.bytes + u64::from(entry.bytes));
        let others = level.held.minislots - throttled - flow.held.minislots;
        let is_burst = flow.meter.is_some() && bytes <= flow.tier.burst_bytes.into();
        let held = flow.held.minislots + more;
        !(is_burst && others == 0) && self.overfills(flow, held, held + others, level.weights)
    }

    /// Whether `held` minislots are too many for `flow`, among flows of `weights` that hold `total`.
    fn overfills(&self, flow: &Flow, held: u64, total: u64, weights: u64) -> bool {
        let limit = self.backlog_minislots;
        let is_over_share = u128::from(held) * u128::from(weights)
            > u128::from(limit) * u128::from(flow.tier.weight);
        let assured_bytes = self.setup.backlog_bytes(flow.tier.min_rate_bps.unwrap_or(0));
        self.setup.clock != Clock::Demand
            && flow.held.datagrams > 0
            && u128::from(held) * u128::from(self.setup.minislot_bytes) > assured_bytes
            && (total > limit && is_over_share || total >= 2 * limit)
    }

    fn is_ahead_of_rate(&self, index: usize, more_bytes: u32) -> bool {
        let flow = &self.ledger.flows[index];
        let bytes = u128::from(flow.held.bytes) + u128::from(more_bytes);
        let most = |rate| self.setup.backlog_bytes(rate) + u128::from(flow.tier.burst_bytes);
        flow.held.datagrams > 0 && flow.tier.rate_bps.is_some_and(|rate| bytes > most(rate))
    }

    /// A flow counts against its priority's limit while it holds a datagram or its bucket was not full when
    /// last read.
    fn may_lack_room_for(&self, index: usize) -> bool {
        let now = self.buckets_read_at;
        let priority = self.ledger.flows[index].priority;
        let room = self.setup.max_flows.saturating_sub(self.ledger.levels[priority].flows as usize);
        let refilling =
            self.ledger.refills().filter(|&(its, full_from)| its == priority && full_from > now);
        self.ledger.flows[index].held.datagrams == 0 && refilling.take(room).count() == room
    }
}
