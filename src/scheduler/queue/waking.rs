//! What time alone does to a flow: its tokens return, it falls behind its minimum rate, or its
//! datagrams expire.

use super::{
    Queue,
    class::Class,
    fifo::Choice,
    flow::{Flow, FlowKey, Standing},
};
use crate::scheduler::{
    datagram::{Refusal, Rejection},
    time::Position,
};

impl Queue {
    /// Attends to the flows whose timers are due by `now`.
    #[inline]
    pub fn wake(&mut self, now: Position, rejections: &mut Vec<Rejection>) {
        if self.timers.next() <= now {
            self.wake_due(now, rejections);
        }
    }

    #[inline(never)]
    fn wake_due(&mut self, now: Position, rejections: &mut Vec<Rejection>) {
        while let Some(key) = self.timers.first_due(now) {
            self.timers.cancel(key, &mut self.flows[key]);
            self.wake_flow(key, now, rejections);
        }
    }

    /// Before this position no waiting datagram becomes eligible or expires.
    #[inline]
    pub fn next_timer(&self) -> Position {
        if self.waiting == 0 { Flow::NO_TIMER } else { self.timers.next() }
    }

    /// Whether a flow that waits for tokens may have them before `position`.
    #[inline]
    pub fn expects_tokens_before(&self, position: Position) -> bool {
        self.timers.next() < position && self.levels.iter().any(|level| level.throttled.flows > 0)
    }

    fn wake_flow(&mut self, key: FlowKey, now: Position, rejections: &mut Vec<Rejection>) {
        let flow = &self.flows[key];
        let is_owed =
            flow.owed_at() <= now && flow.class.priority() != Class::GUARANTEED.priority();
        if flow.standing == Standing::Refilling {
            self.unfile(key);
            self.rest(key, now);
        } else if let Some(max_wait) = flow.service.max_wait.filter(|_| flow.expires_at() <= now) {
            let sid = flow.sid;
            self.withdraw(key, now, |_, datagram| match datagram.expires_at(max_wait) <= now {
                false => Choice::Stop,
                true if datagram.fragments > 0 => Choice::Keep,
                true => {
                    rejections.push(datagram.rejected(sid, Refusal::Expired));
                    Choice::Take
                }
            });
        } else if flow.standing == Standing::Throttled || is_owed && flow.standing.is_eligible() {
            self.unseat(key);
            self.refile(key, now);
        }
        let flow = &mut self.flows[key];
        if !flow.fifo.is_empty() {
            let owed_at = Some(flow.owed_at()).filter(|&at| at > now).unwrap_or(Flow::NO_TIMER);
            self.timers.set(key, flow, flow.expires_at().min(owed_at));
        }
    }
}
