//! Flows of one priority that stay busy get equally many minislots.

use super::{Case, Checker, Verdict};

/// The flows of one priority that have been busy, without a rate, since some MAP.
#[derive(Default)]
pub struct Span {
    rivals: Vec<Rival>,
    largest_minislots: u64,
    /// The count of granted datagrams at which to look again.
    due_at: u64,
}

/// A flow, as it stood at the start of a span.
struct Rival {
    index: usize,
    served_minislots: u64,
    lapses: u64,
}

impl Span {
    pub fn meet(&mut self, minislots: u32) {
        self.largest_minislots = self.largest_minislots.max(minislots.into());
    }
}

impl Checker {
    pub(super) fn shares_are_equal(&mut self) -> Verdict {
        for priority in 0..self.spans.len() {
            let flows = self.ledger.levels[priority].flows;
            if flows > 1 && self.counts.granted >= self.spans[priority].due_at {
                // Looking costs a step for each flow, which this spreads over as many grants.
                let patience = 32 + self.ledger.holding.len() as u64;
                self.spans[priority].due_at = self.counts.granted + patience;
                self.compare_rivals(priority)?;
            }
        }
        Ok(())
    }

    fn compare_rivals(&mut self, priority: usize) -> Verdict {
        let (span, flows) = (&mut self.spans[priority], &self.ledger.flows);
        span.rivals.retain(|rival| flows[rival.index].lapses == rival.lapses);
        if span.rivals.len() < 2 {
            let rivals = self.ledger.holding.iter().filter_map(|&index| {
                let flow = &flows[index];
                let is_busy = flow.held.datagrams > flow.seats(&self.setup);
                (is_busy && flow.priority == priority && flow.meter.is_none()).then_some(Rival {
                    index,
                    served_minislots: flow.served_minislots,
                    lapses: flow.lapses,
                })
            });
            span.rivals = rivals.collect();
            return Ok(());
        }

        // A flow may be off the common share by a turn, a debt, and what it has in the window.
        let (mut at_least, mut at_most) = ((0, 0), (u64::MAX, 0));
        for rival in &span.rivals {
            let flow = &flows[rival.index];
            let served = flow.served_minislots - rival.served_minislots;
            let slack = u64::from(self.setup.map_minislots)
                + (1 + flow.seats(&self.setup)) * span.largest_minislots;
            at_least = at_least.max((served.saturating_sub(slack), flow.sid));
            at_most = at_most.min((served + slack, flow.sid));
            self.cases.note(Case::SharesCompared, served > 10 * slack);
        }
        require!(
            at_least.0 <= at_most.0,
            EqualShares,
            "SID {} got {} minislots more than SID {}, beyond all slack",
            at_least.1,
            at_least.0 - at_most.0,
            at_most.1
        );
        Ok(())
    }
}
