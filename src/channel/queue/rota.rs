//! Whose turn it is among the flows of one priority: deficit round robin.
//!
//! A deal gives each flow without credit one quantum. A flow's datagrams enter the window while its
//! credit is positive, and may put it in debt. Deals are paid out one flow at a time, as seats come
//! free, so no step costs more for there being more flows.

use std::collections::BTreeSet;

use super::{
    debts::{Debts, Share},
    flow::{Flow, InRota, Standing},
    list::List,
    pool::{Key, Pool},
};
use crate::channel::time::Position;

#[derive(Debug)]
pub struct Rota {
    quantum: i32,
    ready: List<InRota>,
    /// The flows that this deal has yet to pay, and those that wait for the next, by parity.
    broke: [List<InRota>; 2],
    deal: bool,
    /// Flows that have credit but no free seat. They hold up the next deal, or else a flow of small
    /// datagrams would get no more seats than one of large datagrams, and far fewer minislots.
    behind: usize,
    throttled: BTreeSet<(Position, Key)>,
    pub debts: Debts,
}

impl Rota {
    pub fn new(quantum: u32) -> Self {
        Self {
            quantum: quantum as i32,
            ready: List::default(),
            broke: Default::default(),
            deal: false,
            behind: 0,
            throttled: BTreeSet::new(),
            debts: Debts::default(),
        }
    }

    /// Whether any datagram outside the window waits for something other than tokens.
    pub fn has_eligible(&self) -> bool {
        !self.ready.is_empty() || self.behind > 0 || self.broke.iter().any(|list| !list.is_empty())
    }

    /// The flow whose next datagram enters the window, if any may. The caller then refiles it.
    #[inline]
    pub fn next(&mut self, flows: &mut Pool<Flow>) -> Option<Key> {
        loop {
            if let Some(key) = self.ready.first() {
                return Some(key);
            } else if let Some(key) = self.broke[usize::from(self.deal)].pop(flows) {
                flows[key].standing = Standing::Absent;
                flows[key].credit += self.quantum;
                self.refile(flows, key);
            } else if self.behind > 0 || self.broke[usize::from(!self.deal)].is_empty() {
                return None;
            } else {
                self.deal = !self.deal;
                self.debts.pay(self.quantum as u32);
            }
        }
    }

    /// Puts a flow where it belongs after its line, seats or credit changed. One that belongs where
    /// it is keeps its place.
    #[inline]
    pub fn refile(&mut self, flows: &mut Pool<Flow>, key: Key) {
        let flow = &flows[key];
        let standing = match flow.standing {
            _ if flow.line.is_empty() => Standing::Absent,
            Standing::Throttled | Standing::Broke { .. } => return,
            _ if flow.credit <= 0 => Standing::Broke { deal: !self.deal },
            _ if !flow.has_free_seat => Standing::Behind,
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
            // It owes nobody a turn and needs no deal, but those who left in debt wait all the same.
            flow.credit = 1;
            self.debts.pay(minislots);
        } else {
            flow.credit -= minislots as i32;
            flow.charged_at = self.debts.share();
        }
    }

    /// When the debt of a flow that has emptied is paid, if it is worth keeping. A new flow waits
    /// for a deal anyway, which pays a quantum.
    pub fn lasting_debt(&self, flow: &Flow) -> Option<Share> {
        (flow.credit < -self.quantum).then(|| flow.charged_at.plus(flow.credit.unsigned_abs()))
    }

    /// The flow that this deal will pay next.
    pub fn upcoming(&self) -> Option<Key> {
        self.broke[usize::from(self.deal)].first()
    }

    /// Sets aside a flow whose bucket is negative.
    pub fn throttle(&mut self, flows: &mut Pool<Flow>, key: Key, until: Position) {
        self.file(flows, key, Standing::Absent);
        flows[key].release = until;
        self.file(flows, key, Standing::Throttled);
    }

    /// When the first throttled flow has tokens again.
    pub fn next_release(&self) -> Option<Position> {
        self.throttled.first().map(|&(until, _)| until)
    }

    /// Takes back the flows that have tokens again by `now`.
    #[inline]
    pub fn release(&mut self, flows: &mut Pool<Flow>, now: Position) {
        while let Some(&(until, key)) = self.throttled.first()
            && until <= now
        {
            self.file(flows, key, Standing::Absent);
            self.refile(flows, key);
        }
    }

    fn file(&mut self, flows: &mut Pool<Flow>, key: Key, standing: Standing) {
        match std::mem::replace(&mut flows[key].standing, standing) {
            Standing::Absent => {}
            Standing::Ready => self.ready.remove(flows, key),
            Standing::Broke { deal } => self.broke[usize::from(deal)].remove(flows, key),
            Standing::Behind => self.behind -= 1,
            Standing::Throttled => drop(self.throttled.remove(&(flows[key].release, key))),
        }
        match standing {
            Standing::Absent => {}
            Standing::Ready => self.ready.push(flows, key),
            Standing::Broke { deal } => self.broke[usize::from(deal)].push(flows, key),
            Standing::Behind => self.behind += 1,
            Standing::Throttled => drop(self.throttled.insert((flows[key].release, key))),
        }
    }
}
