//! A recount of all that the queue keeps count of, for the simulator.

use std::collections::BTreeMap;

use super::{
    Queue,
    class::{Class, Kind},
    flow::{Flow, Standing},
    level::Load,
};

impl Queue {
    /// Panics if its structures disagree.
    pub fn check_invariants(&self) {
        self.timers.check_invariants(&self.flows);
        self.roster.check_invariants(&self.flows);
        let flows: Vec<&Flow> = self.flows.checked().map(|(_, flow)| flow).collect();
        let (mut seats, mut by_stream) = ([0; Class::COUNT], BTreeMap::new());
        for flow in &flows {
            self.check_flow(flow);
            seats[flow.class.index()] += usize::from(flow.seats);
            flow.fifo.iter().for_each(|it| *by_stream.entry(it.stream).or_default() += 1);
        }
        assert!(
            self.windows.iter().map(|it| it.check_invariants(&self.flows, &self.limits)).eq(seats)
        );
        for (key, stream) in self.streams.iter() {
            assert_eq!(stream.waiting, by_stream.remove(&key).unwrap_or(0));
        }
        assert!(by_stream.is_empty());

        let sum = |count: &dyn Fn(&Flow) -> usize| flows.iter().map(|it| count(it)).sum::<usize>();
        assert_eq!(self.waiting, sum(&|it| it.fifo.len()));
        assert_eq!(self.stored, sum(&|it| it.fifo.stored()));
        assert_eq!(self.sid_zero.flows, sum(&|it| (it.sid == 0 && !it.fifo.is_empty()).into()));
        assert!(self.idle.iter(&self.flows).all(|it| self.flows[it].standing == Standing::Idle));
        assert_eq!(
            self.idle.len(),
            sum(&|it| (it.sid != 0 && it.standing == Standing::Idle).into())
        );
        for (level, priority) in self.levels.iter().zip(0..) {
            let (mut holding, mut throttled) = (Load::default(), Load::default());
            let (mut datagrams, mut refilling) = (0, 0);
            for flow in flows.iter().filter(|flow| flow.service.priority == priority) {
                let (weight, minislots) = (flow.service.weight.weight, flow.fifo.minislots());
                if flow.standing == Standing::Throttled {
                    throttled.add_flow(weight, minislots);
                }
                if !flow.fifo.is_empty() {
                    holding.add_flow(weight, minislots);
                }
                datagrams += flow.fifo.len() as u64;
                refilling += usize::from(flow.standing == Standing::Refilling);
            }
            assert_eq!((level.holding, level.throttled), (holding, throttled));
            assert_eq!((level.datagrams, level.refilling), (datagrams, refilling));
        }
    }

    fn check_flow(&self, flow: &Flow) {
        assert_eq!(flow.fifo.check_invariants(), usize::from(flow.seats));
        assert_eq!(flow.service, *self.services.of(flow.sid));
        assert!(flow.timer <= flow.expires_at());
        let is_parked = flow.class.kind() == Kind::Parked;
        let is_sound = match flow.standing {
            Standing::Unfiled => false,
            Standing::Idle => flow.fifo.is_empty(),
            Standing::Refilling => flow.fifo.is_empty() && flow.timer != Flow::NO_TIMER,
            Standing::Throttled => {
                !flow.fifo.is_empty() && flow.seats == 0 && flow.timer <= flow.solvent_at()
            }
            Standing::Ready => flow.fifo.has_unseated() && !is_parked,
            Standing::AwaitingSeat | Standing::Seated => flow.seats > 0,
            Standing::Parked { .. } => !flow.fifo.is_empty() && flow.seats == 0 && is_parked,
        };
        assert!(is_sound, "{flow:?}");
    }
}
