//! Scripted stories. The checker watches these too, so each asserts only what is particular to it.
//!
//! Most start from [`Setup::plain`]: MAPs of 100 minislots and one millisecond, which is 8 Mbit/s.

mod admission;
mod bursts;
mod changes;
mod clocks;
mod expiry;
mod gaps;
mod light;
mod memory;
mod minimum_rates;
mod modems;
mod policies;
mod rates;
mod rules;
mod sharing;
mod weights;

use grantd::internals::scheduler::{Policy, Rejection, Size, StreamKey};

pub use self::bursts::qam16;
use crate::{rig::Rig, setup::Setup};

/// A tenth of the plain channel: one byte for each minislot that passes.
pub const TENTH_BPS: u64 = 800_000;

/// A grant, with its place in channel time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placed {
    stream: StreamKey,
    id: u64,
    sid: u32,
    map: u64,
    start: u64,
    payload: u32,
    overhead: u32,
    payload_bytes: u32,
    last: bool,
}

impl Rig {
    /// A channel with one open stream.
    pub fn with_stream(setup: &Setup) -> (Self, StreamKey) {
        let mut rig = Self::new(setup);
        let stream = rig.open();
        (rig, stream)
    }

    /// Queues a datagram that may be cut, and returns its id.
    #[track_caller]
    pub fn send(&mut self, stream: StreamKey, sid: u32, minislots: u32) -> u64 {
        let outcome = self.offer(stream, sid, Size::Minislots(minislots), false);
        outcome.expect("room in the queue")
    }

    pub fn send_all(&mut self, stream: StreamKey, sid: u32, sizes: &[u32]) {
        for &minislots in sizes {
            self.send(stream, sid, minislots);
        }
    }

    pub fn advance(&mut self, maps: u64) -> Vec<Placed> {
        let mut placed = Vec::new();
        for _ in 0..maps {
            let map = self.publish();
            placed.extend(map.grants.iter().map(|grant| Placed {
                stream: grant.stream,
                id: grant.id,
                sid: grant.sid,
                map: map.number.0,
                start: map.start.0 + u64::from(grant.offset),
                payload: grant.minislots - grant.overhead,
                overhead: grant.overhead,
                payload_bytes: grant.payload_bytes,
                last: grant.last,
            }));
        }
        self.measure();
        placed
    }

    /// Publishes until nothing waits. The checker fails a channel that stalls.
    pub fn drain(&mut self) -> Vec<Placed> {
        let mut placed = Vec::new();
        while self.channel.waiting() > 0 {
            placed.extend(self.advance(1));
        }
        placed
    }
}

/// The plain setup of each policy. A failed test's output ends with the one at fault.
fn each_policy() -> impl Iterator<Item = Setup> {
    let policies = Policy::ALL.into_iter();
    let policies = policies.inspect(|policy| println!("{}", policy.name()));
    policies.map(Setup::plain)
}

fn each_cutting_policy() -> impl Iterator<Item = Setup> {
    each_policy().filter(|setup| setup.policy != Policy::Nf)
}

/// The ids in the order in which they finished.
fn finished(placed: &[Placed]) -> Vec<u64> {
    let lasts = placed.iter().filter(|grant| grant.last);
    lasts.map(|grant| grant.id).collect()
}

fn ids(rejections: &[Rejection]) -> Vec<u64> {
    rejections.iter().map(|rejection| rejection.id).collect()
}

fn payload_of(placed: &[Placed], is_counted: impl Fn(&Placed) -> bool) -> u32 {
    let counted = placed.iter().filter(|grant| is_counted(grant));
    counted.map(|grant| grant.payload).sum()
}

/// Overhead included.
fn minislots_of(placed: &[Placed], sid: u32) -> u32 {
    let own = placed.iter().filter(|grant| grant.sid == sid);
    own.map(|grant| grant.payload + grant.overhead).sum()
}

#[track_caller]
fn assert_near(value: u32, due: u32, percent: u32) {
    assert!(
        value.abs_diff(due) * 100 <= due * percent,
        "{value} is not within {percent}% of {due}"
    );
}

/// Each grant's id, start, payload and overhead.
fn layout(placed: &[Placed]) -> Vec<(u64, u64, u32, u32)> {
    let row = |grant: &Placed| (grant.id, grant.start, grant.payload, grant.overhead);
    placed.iter().map(row).collect()
}
