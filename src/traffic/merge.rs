//! Several traces as one.

use std::{cmp::Reverse, collections::BinaryHeap};

use anyhow::bail;

use super::trace::{Packet, Trace};

/// Traces merged by time, each from its own first packet. Without times, they take turns.
pub struct Merged {
    traces: Vec<Trace>,
    /// Each trace's next packet, unless it has ended or is in `unread`.
    next: Vec<Option<Packet>>,
    /// The traces in `next`, by that packet's time or turn.
    queue: BinaryHeap<Reverse<(u64, usize)>>,
    /// A trace is read only when its packet is needed, since a pipe may keep us waiting.
    unread: Vec<usize>,
    turn: u64,
}

impl Merged {
    pub fn new(traces: Vec<Trace>) -> anyhow::Result<Self> {
        let first = |is_timed| traces.iter().find(|trace| trace.is_timed() == is_timed);
        match (first(Some(true)), first(Some(false))) {
            (Some(timed), Some(untimed)) => bail!(
                "{} has no times by which to merge it with {}; name its times with --columns, or \
                 replace all times with --rate or --saturate",
                untimed.name(),
                timed.name()
            ),
            (None, None) => check_networks(&traces)?,
            _ => {}
        }
        for trace in traces.iter().filter(|trace| trace.is_timed().is_none()) {
            tracing::warn!("{}: --source keeps none of it", trace.name());
        }
        let (next, unread) = (vec![None; traces.len()], (0..traces.len()).rev().collect());
        Ok(Self { traces, next, queue: BinaryHeap::new(), unread, turn: 0 })
    }

    pub fn traces(&self) -> &[Trace] {
        &self.traces
    }

    pub fn is_timed(&self) -> bool {
        self.traces.iter().any(|trace| trace.is_timed() == Some(true))
    }

    /// The next packet, with the index of its trace.
    #[inline(always)]
    pub fn read(&mut self) -> anyhow::Result<Option<(usize, Packet)>> {
        let next = match &mut self.traces[..] {
            [only] => only.read()?.map(|packet| (0, packet)),
            _ => self.read_earliest()?,
        };
        if next.is_none() {
            check_networks(&self.traces)?;
        }
        Ok(next)
    }

    #[inline(never)]
    fn read_earliest(&mut self) -> anyhow::Result<Option<(usize, Packet)>> {
        while let Some(index) = self.unread.pop() {
            self.next[index] = self.traces[index].read()?;
            if let Some(packet) = self.next[index] {
                self.turn += 1;
                self.queue.push(Reverse((packet.time_ns.unwrap_or(self.turn), index)));
            }
        }
        let Some(Reverse((_, index))) = self.queue.pop() else {
            return Ok(None);
        };
        self.unread.push(index);
        Ok(self.next[index].take().map(|packet| (index, packet)))
    }
}

/// Refuses a `--source` that has kept nothing of any trace.
fn check_networks(traces: &[Trace]) -> anyhow::Result<()> {
    let all = || traces.iter().map(Trace::sources);
    let mut unmatched = all().take(1).flat_map(|sources| sources.unmatched());
    let keeps_nothing = |network: &_| all().all(|it| it.unmatched().any(|other| other == *network));
    let Some(network) = unmatched.find(keeps_nothing) else {
        return Ok(());
    };
    let is_one_host = network.prefix_len() == network.max_prefix_len();
    let shown = if is_one_host { network.addr().to_string() } else { network.to_string() };
    let others = all().flat_map(|sources| sources.dropped_examples()).take(5);
    match others.map(ToString::to_string).collect::<Vec<_>>().join(", ") {
        others if others.is_empty() => bail!("--source {shown} keeps no packet; drop it"),
        others => bail!("--source {shown} keeps no packet; name a sender, such as {others}"),
    }
}
