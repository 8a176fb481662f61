//! Whose turn it is among the flows of one priority: deficit round robin.
//!
//! A pass gives each flow without credit one quantum. A flow's datagrams enter the window while its
//! credit is positive, and may put it in debt. Quanta are paid one flow at a time, as seats come
//! free, so no step costs more for there being more flows.

use super::{
    flow::{Flow, FlowKey, Standing},
    flows::Flows,
    list::List,
};
use crate::channel::limits::MAX_MINISLOTS;

#[derive(Debug)]
pub struct RoundRobin {
    quantum: i32,
    ready: List,
    /// The flows that this pass has yet to pay, and those that wait for the next, by parity.
    unpaid: [List; 2],
    pass: bool,
    /// Flows that have credit but no free seat. They hold up the next pass, or else a flow of small
    /// datagrams would get no more seats than one of large datagrams, and far fewer minislots.
    awaiting_seat: usize,
    /// The minislots that a flow has been paid if it was busy all along.
    share: u64,
}

impl RoundRobin {
    pub fn new(quantum: u32) -> Self {
        Self {
            quantum: quantum as i32,
            ready: List::default(),
            unpaid: Default::default(),
            pass: false,
            awaiting_seat: 0,
            share: 0,
        }
    }

    /// Whether any datagram outside the window waits for something other than tokens.
    #[inline]
    pub fn has_eligible(&self) -> bool {
        !self.ready.is_empty()
            || self.awaiting_seat > 0
            || self.unpaid.iter().any(|list| !list.is_empty())
    }

    /// The flow whose next datagram enters the window, if any may. The caller then refiles it.
    #[inline]
    pub fn next(&mut self, flows: &mut Flows) -> Option<FlowKey> {
        loop {
            if let Some(key) = self.ready.first() {
                return Some(key);
            } else if let Some(key) = self.unpaid[usize::from(self.pass)].first() {
                self.unpaid[usize::from(self.pass)].remove(flows, key);
                let flow = &mut flows[key];
                (flow.standing, flow.credit) = (Standing::Seated, flow.credit + self.quantum);
                if flow.credit > 0 && flow.has_free_seat {
                    return Some(key);
                }
                self.refile(flows, key);
            } else if self.awaiting_seat > 0 || self.unpaid[usize::from(!self.pass)].is_empty() {
                return None;
            } else {
                self.pass = !self.pass;
                self.share += self.quantum as u64;
            }
        }
    }

    /// Puts a flow where it belongs after its datagrams, seats or credit changed. One that belongs
    /// where it is keeps its place.
    #[inline]
    pub fn refile(&mut self, flows: &mut Flows, key: FlowKey) {
        let flow = &flows[key];
        let standing = match flow.standing {
            _ if !flow.fifo.has_unseated() => Standing::Seated,
            Standing::AwaitingQuantum { .. } => return,
            _ if flow.credit <= 0 => Standing::AwaitingQuantum { pass: !self.pass },
            _ if !flow.has_free_seat => Standing::AwaitingSeat,
            _ => Standing::Ready,
        };
        if standing != flow.standing {
            self.file(flows, key, standing);
        }
    }

    /// Charges a flow for a datagram that enters the window.
    #[inline]
    pub fn charge(&mut self, flow: &mut Flow, minislots: u32, is_alone: bool) {
        if is_alone {
            // It owes nobody a turn, but the debts of flows that have emptied shrink all the same.
            flow.credit = 1;
            self.share += u64::from(minislots);
        } else {
            flow.credit -= minislots as i32;
            flow.charged_at = self.share;
        }
    }

    /// Sets the credit of a flow that held nothing. It keeps what is left of a debt above one
    /// quantum, or a client that sent one huge datagram at a time would take nearly everything.
    #[inline]
    pub fn resume(&self, flow: &mut Flow) {
        let debt = if flow.credit < -self.quantum { flow.credit.unsigned_abs() } else { 0 };
        flow.credit = -((flow.charged_at + u64::from(debt)).saturating_sub(self.share) as i32);
        flow.charged_at = self.share;
    }

    /// To be called when no flow is left to be owed anything.
    pub fn forgive_debts(&mut self) {
        self.share += u64::from(MAX_MINISLOTS);
    }

    /// The flow that this pass will pay next.
    #[inline]
    pub fn upcoming(&self) -> Option<FlowKey> {
        self.unpaid[usize::from(self.pass)].first()
    }

    #[inline]
    pub fn file(&mut self, flows: &mut Flows, key: FlowKey, standing: Standing) {
        match std::mem::replace(&mut flows[key].standing, standing) {
            Standing::Ready => self.ready.remove(flows, key),
            Standing::AwaitingQuantum { pass } => self.unpaid[usize::from(pass)].remove(flows, key),
            Standing::AwaitingSeat => self.awaiting_seat -= 1,
            _ => {}
        }
        match standing {
            Standing::Ready => self.ready.push(flows, key),
            Standing::AwaitingQuantum { pass } => self.unpaid[usize::from(pass)].push(flows, key),
            Standing::AwaitingSeat => self.awaiting_seat += 1,
            _ => {}
        }
    }

    /// Returns how many flows it holds.
    #[cfg(feature = "internals")]
    pub fn check_invariants(&self, flows: &Flows) -> usize {
        let [even, odd] = [false, true].map(|pass| Standing::AwaitingQuantum { pass });
        let lists = [(self.ready, Standing::Ready), (self.unpaid[0], even), (self.unpaid[1], odd)];
        let listed = lists.iter().map(|(list, standing)| {
            list.iter(flows).inspect(|&key| assert_eq!(flows[key].standing, *standing)).count()
        });
        listed.sum::<usize>() + self.awaiting_seat
    }
}
