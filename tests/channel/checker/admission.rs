//! Every refusal needs a reason, and every limit must hold.

use grantd::internals::{
    channel::{Datagram, Policy, Reason, Refusal, Size},
    config::Clock,
};

use super::{Case, Checker, Verdict, ledger::Entry};

impl Checker {
    pub(super) fn offered(
        &mut self,
        stream: usize,
        datagram: Datagram,
        arrival: u64,
        outcome: Result<(), Refusal>,
    ) -> Verdict {
        self.counts.received += 1;
        let minislot_bytes = self.setup.minislot_bytes;
        let minislots = match datagram.size {
            Size::Minislots(minislots) => minislots,
            Size::Bytes(bytes) => bytes.div_ceil(minislot_bytes),
        };
        let may_cut = !datagram.no_fragment && self.setup.policy != Policy::Nf;
        if let Some((case, reason, due)) = self.refusal_on_sight(minislots, may_cut) {
            require!(outcome == Err(due), Admission, "{datagram:?} got {outcome:?}, not {due:?}");
            self.cases.note(case, true);
            self.count_rejections(reason, 1);
            return Ok(());
        }

        let index = self.ledger.flow_of(&self.setup, stream, datagram.sid);
        let entry = Entry {
            id: datagram.id,
            stream,
            minislots,
            bytes: match datagram.size {
                Size::Minislots(_) => minislots * minislot_bytes,
                Size::Bytes(bytes) => bytes,
            },
            grants: 0,
            may_cut,
            arrival,
            admitted_at: self.start_of(self.next_map),
            place: self.ledger.flows[index].entered,
        };
        match outcome {
            Ok(()) => self.admitted(index, entry),
            Err(refusal) => self.found_full(index, entry, refusal),
        }
    }

    /// The refusal that does not depend on what waits.
    fn refusal_on_sight(&self, minislots: u32, may_cut: bool) -> Option<(Case, Reason, Refusal)> {
        let gap = self.calendar.largest_gap;
        Some(if minislots == 0 {
            (Case::Invalid, Reason::Invalid, Refusal::NoSize)
        } else if minislots > 65_535 {
            let refusal = Refusal::OverSizeLimit { minislots };
            (Case::OverSizeLimit, Reason::TooLarge, refusal)
        } else if u64::from(minislots) > self.backlog_minislots {
            let limit = self.backlog_minislots as u32;
            let refusal = Refusal::OverBacklog { minislots, limit };
            (Case::OverBacklog, Reason::TooLarge, refusal)
        } else if !may_cut && minislots > gap {
            let refusal = Refusal::NoGapFits { minislots, gap };
            (Case::NoGapFits, Reason::TooLarge, refusal)
        } else {
            match self.barred? {
                refusal @ Refusal::ShuttingDown => (Case::Barred, Reason::ShuttingDown, refusal),
                refusal => (Case::Barred, Reason::QueueFull, refusal),
            }
        })
    }

    // A limit may be read with the newcomer or without it: a refusal must be due with it, and an
    // admission must be sound without it.

    fn admitted(&mut self, index: usize, entry: Entry) -> Verdict {
        require!(
            !self.is_over_backlog(index, 0) && !self.is_ahead_of_rate(index, 0),
            Admission,
            "{entry:?} was admitted to a full queue"
        );
        let flow = &self.ledger.flows[index];
        let level = &self.ledger.levels[flow.priority];
        let is_full = level.held.minislots > self.backlog_minislots;
        self.cases.note(Case::AdmittedToFullBacklog, is_full);
        let is_shared = (flow.entries.back()).is_some_and(|last| last.stream != entry.stream);
        self.cases.note(Case::SharedSid, is_shared);
        self.spans[flow.priority].meet(entry.minislots);
        let is_crowded = flow.held.datagrams == 0 && level.flows >= self.setup.max_flows as u64;
        let holds_any = self.ledger.held_by_stream.get(entry.stream).is_some_and(|&held| held > 0);
        require!(
            !(is_crowded && holds_any) || self.setup.clock == Clock::Demand,
            Admission,
            "{entry:?} makes one flow too many"
        );
        self.ledger.add(index, entry);
        Ok(())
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
                refusal == Refusal::BacklogFull && self.is_over_backlog(index, entry.minislots),
            ),
        };
        require!(is_due, Admission, "{entry:?} got {refusal:?} for no reason");
        self.cases.note(case, true);
        self.count_rejections(Reason::QueueFull, 1);
        Ok(())
    }

    fn is_over_backlog(&self, index: usize, more_minislots: u32) -> bool {
        let flow = &self.ledger.flows[index];
        let level = &self.ledger.levels[flow.priority];
        let (limit, more) = (self.backlog_minislots, u64::from(more_minislots));
        let total = level.held.minislots + more;
        let is_over_share = (flow.held.minislots + more) * level.flows > limit;
        self.setup.clock != Clock::Demand
            && flow.held.datagrams > 0
            && (total > limit && is_over_share || total >= 2 * limit)
    }

    fn is_ahead_of_rate(&self, index: usize, more_bytes: u32) -> bool {
        let flow = &self.ledger.flows[index];
        let bytes = u128::from(flow.held.bytes) + u128::from(more_bytes);
        flow.held.datagrams > 0 && (flow.meter.as_ref()).is_some_and(|it| bytes > it.backlog_bytes)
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
