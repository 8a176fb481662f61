//! When to look at a flow again. A timer may be early, so it is only ever moved forward.

use std::collections::BTreeSet;

use super::flow::{Flow, FlowKey};
use crate::scheduler::time::Position;

#[derive(Debug)]
pub struct Timers {
    due: BTreeSet<(Position, FlowKey)>,
    /// The first of them, which is asked for in every gap.
    next: Position,
}

impl Default for Timers {
    fn default() -> Self {
        Self { due: BTreeSet::new(), next: Flow::NO_TIMER }
    }
}

impl Timers {
    #[inline]
    pub fn next(&self) -> Position {
        self.next
    }

    /// Makes the flow's timer due no later than `at`.
    #[inline]
    pub fn set(&mut self, key: FlowKey, flow: &mut Flow, at: Position) {
        if at < flow.timer {
            self.cancel(key, flow);
            self.due.insert((at, key));
            (flow.timer, self.next) = (at, self.next.min(at));
        }
    }

    pub fn cancel(&mut self, key: FlowKey, flow: &mut Flow) {
        if flow.timer != Flow::NO_TIMER {
            self.due.remove(&(flow.timer, key));
            flow.timer = Flow::NO_TIMER;
            self.next = self.due.first().map_or(Flow::NO_TIMER, |&(at, _)| at);
        }
    }

    /// A flow whose timer is due by `now`.
    #[inline]
    pub fn first_due(&self, now: Position) -> Option<FlowKey> {
        (self.next <= now).then(|| self.due.first().map(|&(_, key)| key))?
    }

    #[cfg(feature = "internals")]
    pub fn check_invariants(&self, flows: &super::flows::Flows) {
        let timed = flows.checked().filter(|(_, flow)| flow.timer != Flow::NO_TIMER);
        assert_eq!(self.due, timed.map(|(key, flow)| (flow.timer, key)).collect());
        assert_eq!(self.next, self.due.first().map_or(Flow::NO_TIMER, |&(at, _)| at));
    }
}
