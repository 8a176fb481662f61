//! A recount of all that the queue keeps count of, for the simulator.

use super::{Queue, flow::Standing};

impl Queue {
    /// Panics if its structures disagree.
    pub fn check_invariants(&self) {
        self.timers.check_invariants(&self.flows);
        let flows = || self.flows.checked().map(|(_, flow)| flow);
        for flow in flows() {
            assert_eq!(flow.fifo.check_invariants(), usize::from(flow.seats));
            let is_resting = matches!(flow.standing, Standing::Idle | Standing::Refilling);
            assert_eq!(is_resting, flow.fifo.is_empty());
        }
        for (level, priority) in self.levels.iter().zip(0..) {
            let flows = || flows().filter(|flow| flow.priority == priority);
            let count =
                |is_so: fn(Standing) -> bool| flows().filter(|it| is_so(it.standing)).count();
            assert_eq!(level.flows, flows().filter(|flow| !flow.fifo.is_empty()).count() as u64);
            assert_eq!(level.flows > 0, self.busy_levels >> priority & 1 == 1);
            assert_eq!(level.datagrams, flows().map(|flow| flow.fifo.len() as u64).sum::<u64>());
            assert_eq!(level.minislots, flows().map(|flow| flow.fifo.minislots()).sum::<u64>());
            assert_eq!(level.refilling, count(|it| it == Standing::Refilling));
            assert_eq!(
                level.turns.check_invariants(&self.flows),
                count(|it| matches!(
                    it,
                    Standing::Ready | Standing::AwaitingQuantum { .. } | Standing::AwaitingSeat
                ))
            );
            let seats: usize = flows().map(|flow| usize::from(flow.seats)).sum();
            assert_eq!(level.window.check_invariants(&self.flows), seats);
        }
        let idle = self.idle.iter(&self.flows).map(|key| self.flows[key].standing);
        assert!(idle.eq(flows().map(|flow| flow.standing).filter(|&it| it == Standing::Idle)));
        assert_eq!(self.idle_count, self.idle.iter(&self.flows).count());
        assert_eq!(self.waiting, flows().map(|flow| flow.fifo.len()).sum::<usize>());
        assert_eq!(self.stored, flows().map(|flow| flow.fifo.stored()).sum::<usize>());
        for (key, stream) in self.streams.iter() {
            let held = flows().flat_map(|flow| flow.fifo.iter()).filter(|it| it.stream == key);
            assert_eq!(stream.waiting, held.count());
            assert!(stream.own_flow.is_none_or(|flow| self.flows[flow].owner == Some(key)));
        }
    }
}
