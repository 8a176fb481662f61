//! Filling a window with the datagrams whose turn it is.

use super::{Level, Queue, Rank, Window, flow::Flow, window::Role};

/// Flows have standing queues when they hold this many datagrams each, on average.
const STANDING_DATAGRAMS: u64 = 16;
/// A queue that has held more than this many datagrams is scattered beyond a core's own cache.
/// Unless what comes next is fetched ahead, each then costs twice as much.
const CACHED_DATAGRAMS: usize = 8192;

impl Queue {
    /// Starts a round: fills the window of `rank`, though not far beyond `appetite` minislots.
    /// Also says whether the window then holds all that is eligible.
    #[inline]
    pub fn deal(&mut self, rank: Rank, appetite: u64) -> (&mut Window, bool) {
        let is_large = self.datagrams.peak() > CACHED_DATAGRAMS;
        let level = &mut self.levels[rank.0];
        level.window.start_round();
        while level.window.is_open(appetite)
            && let Some(flow_key) = level.rota.next(&mut self.flows)
        {
            if is_large && let Some(upcoming) = level.rota.upcoming() {
                let Flow { in_rota, line, .. } = &self.flows[upcoming];
                in_rota.prefetch_next(&self.flows);
                line.first().inspect(|&key| self.datagrams.prefetch(key));
            }
            let flow = &mut self.flows[flow_key];
            while let Some(key) = flow.line.pop(&mut self.datagrams) {
                let datagram = &self.datagrams[key];
                if is_large {
                    datagram.in_flow.prefetch_next(&self.datagrams);
                    datagram.in_stream.prefetch_neighbours(&self.datagrams);
                    flow.line.prefetch_last(&self.datagrams);
                }
                level.rota.charge(flow, datagram.minislots, level.flows == 1);
                let role = level.seat(flow, datagram.minislots, self.reach);
                level.window.enter(key, datagram, role);
                if flow.credit <= 0 || !flow.has_free_seat || !level.window.is_open(appetite) {
                    break;
                }
            }
            level.rota.refile(&mut self.flows, flow_key);
        }
        let holds_all = !level.rota.has_eligible()
            && !self.levels[rank.0 + 1..].iter().any(Level::has_eligible);
        (&mut self.levels[rank.0].window, holds_all)
    }
}

impl Level {
    /// Counts a seat for a datagram of `minislots` against its flow.
    #[inline]
    fn seat(&mut self, flow: &mut Flow, minislots: u32, reach: u32) -> Role {
        let is_sparse = flow.minislots == u64::from(minislots)
            && minislots <= reach
            && self.has_few_standing_queues();
        if flow.sid == 0 {
            return if is_sparse { Role::Sparse } else { Role::Free };
        }
        self.window.followers += u32::from(flow.seats > 0);
        flow.seats += 1;
        flow.seated_minislots += minislots;
        flow.has_free_seat = !is_sparse && self.has_seat_for(flow, reach);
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
    /// A policy that keeps order by itself may see `reach` minislots of the SID, within the SID's
    /// share of the seats. But a bucket is charged on publishing, so a rate allows only one.
    #[inline]
    pub(super) fn has_seat_for(&self, flow: &Flow, reach: u32) -> bool {
        flow.seats == 0
            || flow.seated_minislots < reach
                && !flow.has_rate
                && u64::from(flow.seats) * self.flows < self.window.size() as u64
    }
}
