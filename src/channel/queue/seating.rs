//! Filling a window with the datagrams whose turn it is.

use super::{
    Queue,
    flow::Flow,
    level::Level,
    window::{Role, Window},
};

/// Flows have standing queues when they hold this many datagrams each, on average.
const STANDING_DATAGRAMS: u64 = 16;
/// More flows than this lie beyond a core's own cache, and are fetched ahead.
const CACHED_FLOWS: u64 = 1024;

impl Queue {
    /// Starts a round: fills the window of `priority`, though not far beyond `wanted` minislots.
    /// Also says whether the window then holds all that is eligible.
    #[inline]
    pub fn fill_window(&mut self, priority: u8, wanted: u64) -> (&mut Window, bool) {
        let level = &mut self.levels[usize::from(priority)];
        level.window.start_round();
        while level.window.is_open(wanted)
            && let Some(key) = level.turns.next(&mut self.flows)
        {
            if level.flows > CACHED_FLOWS
                && let Some(upcoming) = level.turns.upcoming()
            {
                self.flows.prefetch(self.flows[upcoming].links.next);
                self.flows[upcoming].fifo.prefetch();
            }
            let flow = &mut self.flows[key];
            while flow.fifo.has_unseated() {
                let (ticket, datagram) = flow.fifo.seat_next();
                level.turns.charge(flow, datagram.minislots.into(), level.flows == 1);
                let role = level.seat(flow, datagram.minislots.into(), self.sid_lookahead);
                level.window.enter(key, ticket, &datagram, role);
                if flow.credit <= 0 || !flow.has_free_seat || !level.window.is_open(wanted) {
                    break;
                }
            }
            level.turns.refile(&mut self.flows, key);
        }
        let holds_all = !level.turns.has_eligible() && self.eligible_below(priority).is_none();
        (&mut self.levels[usize::from(priority)].window, holds_all)
    }
}

impl Level {
    /// Counts a seat for a datagram of `minislots` against its flow.
    #[inline]
    fn seat(&mut self, flow: &mut Flow, minislots: u32, lookahead: u32) -> Role {
        flow.seats += 1;
        flow.seated_minislots += minislots;
        let is_sparse = flow.fifo.minislots() == u64::from(minislots)
            && minislots <= lookahead
            && self.has_few_standing_queues();
        if flow.sid == 0 {
            return if is_sparse { Role::Sparse } else { Role::Free };
        }
        self.window.followers += u32::from(flow.seats > 1);
        flow.has_free_seat = !is_sparse && self.has_seat_for(flow, lookahead);
        match is_sparse {
            true => Role::Sparse,
            false if flow.seats > 1 || flow.has_free_seat => Role::InSequence,
            false => Role::Free,
        }
    }

    /// With more flows than this, sparse ones are the bulk of the window, and hurrying them all
    /// would leave nothing to choose.
    fn has_few_standing_queues(&self) -> bool {
        self.datagrams >= STANDING_DATAGRAMS * self.flows
            && 2 * self.flows <= self.window.size() as u64
    }

    /// Whether the next datagram of a SID may enter. One seat keeps a SID in order under any policy.
    /// A policy that keeps order by itself may see `lookahead` minislots of the SID, within the
    /// SID's share of the seats. But a bucket is charged on publishing, so a rate allows only one.
    #[inline]
    pub(super) fn has_seat_for(&self, flow: &Flow, lookahead: u32) -> bool {
        flow.seats == 0
            || flow.seated_minislots < lookahead
                && !flow.has_rate
                && u64::from(flow.seats) * self.flows < self.window.size() as u64
    }
}
