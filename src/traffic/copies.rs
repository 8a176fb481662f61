//! Copies of some traffic at once, each shifted in time and wrapped round to the start.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
    sync::Arc,
};

use fastrand::Rng;

use super::trace::Packet;
use crate::scheduler::Size;

/// A datagram of copy 0.
#[derive(Clone, Copy)]
pub struct Stored {
    pub time_ns: u64,
    pub size: Size,
    pub sid: u32,
    pub no_fragment: bool,
}

/// The packets of all copies, in order of time. Each copy costs only its place in the one list.
pub struct Copies {
    /// In order of time, from 0 to a span above 0.
    packets: Arc<Vec<Stored>>,
    span_ns: u64,
    sids_per_copy: u32,
    cursors: Vec<Cursor>,
    /// The time of each unfinished copy's next packet, and the copy.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

struct Cursor {
    shift_ns: u64,
    next: usize,
    /// The packet that the copy starts with, and stops before.
    start: usize,
}

impl Cursor {
    fn time_ns(&self, packets: &[Stored], span_ns: u64) -> u64 {
        let shifted_ns = packets[self.next].time_ns + self.shift_ns;
        if shifted_ns > span_ns { shifted_ns - span_ns } else { shifted_ns }
    }
}

impl Copies {
    /// The caller makes sure that the last copy's SIDs exist.
    pub fn new(packets: Arc<Vec<Stored>>, sids_per_copy: u32, count: u32, seed: u64) -> Self {
        let span_ns = packets.last().map_or(0, |last| last.time_ns);
        // A workload's sizes come from the seed itself, and Poisson times from its first fork.
        let mut random = Rng::with_seed(seed).fork().fork();
        let cursor = |copy| {
            let shift_ns = if copy == 0 { 0 } else { random.u64(..span_ns) };
            let unwrapped = packets.partition_point(|it| it.time_ns + shift_ns <= span_ns);
            let start = unwrapped % packets.len();
            Cursor { shift_ns, next: start, start }
        };
        let cursors: Vec<Cursor> = (0..count).map(cursor).collect();
        let entry =
            |(cursor, copy): (&Cursor, u32)| Reverse((cursor.time_ns(&packets, span_ns), copy));
        let queue = cursors.iter().zip(0..).map(entry).collect();
        Self { packets, span_ns, sids_per_copy, cursors, queue }
    }
}

impl Iterator for Copies {
    type Item = Packet;

    fn next(&mut self) -> Option<Packet> {
        let mut earliest = self.queue.peek_mut()?;
        let Reverse((time_ns, copy)) = *earliest;
        let cursor = &mut self.cursors[copy as usize];
        let Stored { size, sid, no_fragment, .. } = self.packets[cursor.next];
        cursor.next = if cursor.next + 1 == self.packets.len() { 0 } else { cursor.next + 1 };
        if cursor.next == cursor.start {
            PeekMut::pop(earliest);
        } else {
            *earliest = Reverse((cursor.time_ns(&self.packets, self.span_ns), copy));
        }
        let sid = sid + copy * self.sids_per_copy;
        Some(Packet { time_ns: Some(time_ns), size, sid, no_fragment })
    }
}
