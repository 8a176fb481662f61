//! What each grant must keep to.

use grantd::internals::scheduler::Grant;

use super::{Case, Checker, Verdict, Violation, ledger::Entry};

impl Checker {
    /// Judges the grants of one burst.
    pub(super) fn sent(&mut self, grants: &[Grant], map_start: u64) -> Verdict {
        let mut pieces = std::mem::take(&mut self.pieces);
        let mut index = 0;
        pieces.clear();
        for grant in grants {
            let at;
            (index, at) = self.find(grant)?;
            pieces.push((*grant, self.ledger.flows[index].entries[at]));
            self.granted(grant, (index, at), map_start)?;
        }
        if let Some(meter) = &mut self.ledger.flows[index].meter {
            // What it would have spilled while it waited has paid for the burst, and the rest is lost.
            meter.generous.charge(map_start + u64::from(grants[0].offset), 0);
        }
        self.is_shortest(&pieces, index)?;
        self.pieces = pieces;
        Ok(())
    }

    fn granted(&mut self, grant: &Grant, (index, at): (usize, usize), map_start: u64) -> Verdict {
        let (start, end) = (map_start + u64::from(grant.offset), map_start + u64::from(grant.end));
        let entry = self.ledger.flows[index].entries[at];
        let left = self.take(grant, index, entry)?;
        self.keeps_order(grant, index, at)?;
        self.keeps_priority(grant, index)?;
        if !grant.concatenated {
            self.passes_nobody(grant, index, map_start)?;
        }
        self.keeps_rate(grant, index, entry, start)?;

        let payload = u64::from(grant.minislots.saturating_sub(grant.overhead));
        self.counts.minislots.payload += payload;
        self.counts.minislots.overhead += u64::from(grant.overhead);
        self.counts.payload_bytes += u64::from(grant.payload_bytes);
        self.cases.note(Case::ThirdFragment, grant.fragment == 2);
        self.starts_in_time(grant, index, &entry, start)?;
        self.ledger.shrink(index, at, left);
        self.charge_share(index, grant.minislots, left.spent);
        let flow = &mut self.ledger.flows[index];
        flow.served_minislots += u64::from(grant.minislots);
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
        let flow = &self.ledger.flows[index];
        let is_named = |&at: &usize| {
            (flow.entries[at].stream, flow.entries[at].arrival) == (stream, grant.arrival.0)
        };
        let at = flow.find(grant.id).filter(is_named);
        require!(at.is_some(), EndsOnce, "{grant:?} names nothing that waits");
        Ok((index, at.unwrap_or_default()))
    }

    /// Rule 2: what is left of `entry` after `grant`.
    fn take(&self, grant: &Grant, index: usize, entry: Entry) -> Result<Entry, Violation> {
        let is_whole = grant.last && entry.grants == 0;
        let overhead = if is_whole { 0 } else { self.setup.overhead };
        let payload = grant.minislots.saturating_sub(overhead);
        let bytes = payload.saturating_mul(self.setup.minislot_bytes).min(entry.bytes);
        let is_exact = (1..=entry.minislots).contains(&payload)
            && (grant.overhead, grant.payload_bytes) == (overhead, bytes);
        require!(
            (is_whole || entry.may_cut)
                && (is_exact || self.setup.bursts.is_some())
                && (1..=entry.bytes).contains(&grant.payload_bytes)
                && grant.last == (grant.payload_bytes == entry.bytes)
                && grant.fragment == entry.grants,
            ExactSize,
            "{grant:?} does not suit {entry:?}"
        );
        Ok(self.ledger.flows[index].costed(Entry {
            minislots: entry.minislots.saturating_sub(payload),
            bytes: entry.bytes - grant.payload_bytes,
            grants: entry.grants + 1,
            spent: entry.spent + u64::from(grant.minislots),
            ..entry
        }))
    }

    /// Rules 4 and 6.
    fn keeps_order(&mut self, grant: &Grant, index: usize, at: usize) -> Verdict {
        let flow = &self.ledger.flows[index];
        require!(flow.sid == 0 || at == 0, SidOrder, "{grant:?} overtakes {:?}", flow.entries[0]);
        if grant.last && flow.sid == 0 {
            let window = u64::from(self.widest_window);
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

    fn keeps_priority(&mut self, grant: &Grant, index: usize) -> Verdict {
        let priority = self.ledger.flows[index].priority;
        require!(
            usize::from(grant.priority) == priority,
            Priority,
            "{grant:?} should have priority {priority}"
        );
        let lower = &self.ledger.levels[..priority];
        let preempts = lower.iter().any(|level| level.held.remainders > 0);
        self.cases.note(Case::Preempted, preempts);
        Ok(())
    }

    fn keeps_rate(&mut self, grant: &Grant, index: usize, entry: Entry, start: u64) -> Verdict {
        let (flow, end) = (
            &mut self.ledger.flows[index],
            start + u64::from(grant.end.saturating_sub(grant.offset)),
        );
        if let Some(floor) = flow.floor.as_mut().filter(|_| !grant.concatenated) {
            if entry.grants == 0 {
                // What it got beyond its minimum rate is not charged against it.
                floor.strict.settle(end);
            }
            floor.strict.charge(end, grant.minislots * self.setup.minislot_bytes);
        }
        let Some(meter) = &mut flow.meter else {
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
            self.cases.note(Case::HeldByRate, solvent_from > entry.admitted_at);
            self.cases.note(Case::AboveBurst, meter.generous.is_below(entry.bytes));
        }
        meter.generous.charge(0, grant.payload_bytes);
        meter.strict.charge(end, grant.payload_bytes);
        Ok(())
    }
}
