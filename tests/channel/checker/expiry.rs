//! Rule 13: a datagram starts within `max_wait`, or expires neither early nor late.

use std::{cmp::Reverse, collections::BinaryHeap};

use grantd::internals::scheduler::{Grant, Reason, Refusal};

use super::{Case, Checker, Published, Verdict, ledger::Entry};

/// A deadline, a flow and an id, soonest first. The datagram may have started or ended since.
pub type Deadlines = BinaryHeap<Reverse<(u64, usize, u64)>>;

impl Checker {
    /// The last position at which a datagram may start.
    fn deadline(&self, index: usize, entry: &Entry) -> Option<u64> {
        let max_wait_ns = self.ledger.flows[index].tier.max_wait_ns?;
        Some(entry.arrival + self.setup.minislots_in(max_wait_ns))
    }

    pub(super) fn await_expiry(&mut self, index: usize, entry: &Entry) {
        if let Some(deadline) = self.deadline(index, entry) {
            self.deadlines.push(Reverse((deadline, index, entry.id)));
        }
    }

    pub(super) fn starts_in_time(
        &mut self,
        grant: &Grant,
        index: usize,
        entry: &Entry,
        start: u64,
    ) -> Verdict {
        let is_late = self.deadline(index, entry).is_some_and(|deadline| start > deadline);
        require!(!is_late || entry.grants > 0, Expiry, "{grant:?} starts too late, at {start}");
        self.cases.note(Case::GrantedAfterDeadline, is_late);
        Ok(())
    }

    /// A MAP does not say where in it a datagram expired, so all are taken out at its start.
    pub(super) fn expired(&mut self, map: &Published) -> Verdict {
        let end = self.start_of(map.number + 1);
        for rejection in &map.expired {
            let stream = rejection.stream.index();
            let index = self.ledger.flow_of(&self.setup, stream, rejection.sid);
            let flow = &self.ledger.flows[index];
            let at = flow.find(rejection.id).filter(|&at| flow.entries[at].stream == stream);
            require!(at.is_some(), EndsOnce, "{rejection:?} names nothing that waits");
            let at = at.unwrap_or_default();
            let entry = &flow.entries[at];
            require!(
                rejection.refusal == Refusal::Expired
                    && entry.grants == 0
                    && self.deadline(index, entry).is_some_and(|deadline| deadline < end),
                Expiry,
                "{rejection:?} does not suit {entry:?}"
            );
            self.cases.note(Case::Expired, true);
            self.cases.note(Case::ExpiredBehindRemainder, flow.held.remainders > 0);
            self.count_rejections(Reason::Expired, 1);
            self.ledger.expire(index, at);
            self.ledger.flows[index].account.disturbed_in = Some(map.number);
            self.barren_maps = 0;
        }
        Ok(())
    }

    /// To be called after a MAP: what could last start two MAPs before that one has ended or begun.
    pub(super) fn none_is_overdue(&mut self) -> Verdict {
        let limit = self.start_of(self.next_map.saturating_sub(2));
        while let Some(&Reverse((deadline, index, id))) = self.deadlines.peek()
            && deadline < limit
        {
            self.deadlines.pop();
            let flow = &self.ledger.flows[index];
            let entry = flow.find(id).map(|at| &flow.entries[at]).filter(|it| it.grants == 0);
            require!(
                entry.is_none_or(|entry| self.deadline(index, entry) != Some(deadline)),
                Expiry,
                "{entry:?} still waits, but had to start by {deadline}"
            );
        }
        Ok(())
    }
}
