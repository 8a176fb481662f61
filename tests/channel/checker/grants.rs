//! What one grant must keep to.

use grantd::internals::channel::Grant;

use super::{Case, Checker, Verdict, Violation, ledger::Entry};

impl Checker {
    pub(super) fn granted(&mut self, grant: &Grant, map_start: u64) -> Verdict {
        let start = map_start + u64::from(grant.offset);
        let end = start + u64::from(grant.minislots);
        let (index, at) = self.find(grant)?;
        let entry = self.ledger.flows[index].entries[at];
        let left = self.take(grant, entry)?;
        self.keeps_order(grant, index, at)?;
        self.keeps_priority(grant, index, map_start)?;
        self.keeps_rate(grant, index, entry, start)?;

        let payload = u64::from(grant.minislots - grant.overhead);
        self.counts.minislots.payload += payload;
        self.counts.minislots.overhead += u64::from(grant.overhead);
        self.counts.payload_bytes += u64::from(grant.payload_bytes);
        self.cases.note(Case::ThirdFragment, grant.fragment == 2);
        self.ledger.shrink(index, at, left);
        let flow = &mut self.ledger.flows[index];
        flow.served_minislots += payload;
        flow.lapses += u64::from(flow.held.datagrams <= flow.seats(&self.setup));
        if grant.last {
            self.counts.granted += 1;
            self.waits[flow.priority].record(end - entry.arrival);
        } else {
            self.counts.cuts += 1;
            self.counts.fragmented += u64::from(entry.grants == 0);
        }
        Ok(())
    }

    /// Rule 3: the flow and the place in it of the waiting datagram that `grant` names.
    fn find(&mut self, grant: &Grant) -> Result<(usize, usize), Violation> {
        let stream = grant.stream.index();
        let index = self.ledger.flow_of(&self.setup, stream, grant.sid);
        let entries = &self.ledger.flows[index].entries;
        let at = match entries.front() {
            Some(head) if head.id == grant.id => 0,
            _ => entries.partition_point(|entry| entry.id < grant.id),
        };
        let is_named = |entry: &Entry| {
            (entry.id, entry.stream, entry.arrival) == (grant.id, stream, grant.arrival.0)
        };
        require!(
            (entries.get(at)).is_some_and(|entry| is_named(entry) && entry.minislots > 0),
            EndsOnce,
            "{grant:?} names nothing that waits"
        );
        Ok((index, at))
    }

    /// Rule 2: what is left of `entry` after `grant`.
    fn take(&self, grant: &Grant, entry: Entry) -> Result<Entry, Violation> {
        let is_whole = grant.last && entry.grants == 0;
        let overhead = if is_whole { 0 } else { self.setup.overhead };
        let payload = grant.minislots.saturating_sub(overhead);
        let bytes = (payload * self.setup.minislot_bytes).min(entry.bytes);
        require!(
            (is_whole || entry.may_cut)
                && (1..=entry.minislots).contains(&payload)
                && grant.last == (payload == entry.minislots)
                && grant.overhead == overhead
                && grant.fragment == entry.grants
                && grant.payload_bytes == bytes,
            ExactSize,
            "{grant:?} does not suit {entry:?}"
        );
        Ok(Entry {
            minislots: entry.minislots - payload,
            bytes: entry.bytes - bytes,
            grants: entry.grants + 1,
            ..entry
        })
    }

    /// Rules 4 and 6.
    fn keeps_order(&mut self, grant: &Grant, index: usize, at: usize) -> Verdict {
        let flow = &self.ledger.flows[index];
        require!(flow.sid == 0 || at == 0, SidOrder, "{grant:?} overtakes {:?}", flow.entries[0]);
        if grant.last && flow.sid == 0 {
            let window = u64::from(self.setup.window);
            let places = flow.ended.saturating_sub(flow.entries[at].place);
            require!(
                places <= 4 * window,
                BoundedReordering,
                "{grant:?} finishes {places} places late"
            );
            self.cases.note(Case::Overtaken, places > 0);
            self.cases.note(Case::OvertakenByTwoWindows, places >= 2 * window);
        }
        Ok(())
    }

    /// A bucket that recovers within a round need not be seen before the next MAP.
    fn keeps_priority(&mut self, grant: &Grant, index: usize, map_start: u64) -> Verdict {
        let priority = self.ledger.flows[index].priority;
        require!(
            usize::from(grant.priority) == priority,
            Priority,
            "{grant:?} should have priority {priority}"
        );
        require!(
            self.ledger.surely_eligible_from(priority + 1) > map_start,
            Priority,
            "{grant:?} goes before a higher priority"
        );
        let lower = &self.ledger.levels[..priority];
        let preempts = lower.iter().any(|level| level.held.remainders > 0);
        self.cases.note(Case::Preempted, preempts);
        Ok(())
    }

    fn keeps_rate(&mut self, grant: &Grant, index: usize, entry: Entry, start: u64) -> Verdict {
        let Some(meter) = &mut self.ledger.flows[index].meter else {
            return Ok(());
        };
        if entry.grants == 0 {
            let solvent_from = meter.generous.solvent_from();
            require!(
                solvent_from <= start,
                RateCeiling,
                "{grant:?} starts at {start}, but its flow is in debt until {solvent_from}"
            );
            let recovered_at = meter.strict.solvent_from().min(start);
            meter.recovered_at = meter.recovered_at.max(recovered_at);
            // Having gone, it was not in debt. This keeps the bounds from drifting apart.
            meter.strict.settle(start);
            let could_enter = entry.admitted_at.max(meter.last_grant_start);
            meter.generous.charge(could_enter.max(solvent_from), 0);
            self.cases.note(Case::HeldByRate, solvent_from > could_enter);
            self.cases.note(Case::AboveBurst, meter.generous.is_below(entry.bytes));
        }
        meter.generous.charge(0, grant.payload_bytes);
        let end = start + u64::from(grant.minislots);
        meter.strict.charge(end, grant.payload_bytes);
        meter.last_grant_start = start;
        Ok(())
    }
}
