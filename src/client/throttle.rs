//! How much to keep waiting at the daemon: enough to saturate it, too little to be turned away.
//!
//! A rejected datagram can be overtaken by a later one of its SID, so the aim is not to recover
//! from a full queue quickly, but to meet it seldom.

use std::time::Duration;

use tokio::time::Instant;

use crate::proto;

/// A tenth of the default `max_backlog`, which the daemon does not tell, and many round trips.
const TARGET_BACKLOG: Duration = Duration::from_millis(100);
/// The first pause lets the rejections that are under way come in, to be resent in order.
const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// A queue may have been full of another client's datagrams, so a lowered limit doubles this often.
const RECOVERY_PERIOD: Duration = Duration::from_secs(5);

pub struct Throttle {
    limit_minislots: u64,
    target_minislots: u64,
    pause: Duration,
    resume_at: Instant,
    recover_at: Instant,
}

impl Throttle {
    pub fn for_channel(channel: &proto::Channel, now: Instant) -> Self {
        let maps = TARGET_BACKLOG.as_nanos() as u64 / channel.map_interval_ns.max(1);
        Self::new(maps.max(2) * u64::from(channel.map_minislots), now)
    }

    /// Holds nothing back, unless it does meet a full queue.
    pub fn open(now: Instant) -> Self {
        Self::new(u64::MAX, now)
    }

    fn new(target_minislots: u64, now: Instant) -> Self {
        Self {
            limit_minislots: target_minislots,
            target_minislots,
            pause: FIRST_PAUSE,
            resume_at: now,
            recover_at: now,
        }
    }

    /// One datagram may always wait, however large it is.
    pub fn admits(&self, waiting_minislots: u64) -> bool {
        waiting_minislots <= self.limit_minislots
    }

    pub fn paused_until(&self, now: Instant) -> Option<Instant> {
        Some(self.resume_at).filter(|&resume_at| now < resume_at)
    }

    /// The queue was full, with at most `waiting_minislots` of ours in it.
    pub fn met_full_queue(&mut self, waiting_minislots: u64, now: Instant) {
        self.limit_minislots = self.limit_minislots.min(waiting_minislots / 2);
        self.recover_at = now + RECOVERY_PERIOD;
        if self.paused_until(now).is_none() {
            self.resume_at = now + self.pause;
            self.pause = LONGEST_PAUSE.min(2 * self.pause);
        }
    }

    pub fn saw_grants(&mut self, now: Instant) {
        self.pause = FIRST_PAUSE;
        if now >= self.recover_at {
            let doubled = self.limit_minislots.saturating_mul(2);
            // Doubling alone would take minutes to climb from nothing.
            let raised = doubled.max(self.target_minislots / 64);
            self.limit_minislots = raised.min(self.target_minislots);
            self.recover_at = now + RECOVERY_PERIOD;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_queue_halves_the_limit_until_it_has_stayed_away() {
        let now = Instant::now();
        let mut throttle = Throttle::new(20_000, now);
        throttle.met_full_queue(3000, now);
        throttle.saw_grants(now + RECOVERY_PERIOD / 2);
        assert!(throttle.admits(1500) && !throttle.admits(1501));
        throttle.saw_grants(now + RECOVERY_PERIOD);
        assert!(throttle.admits(3000) && !throttle.admits(3001));
    }

    #[test]
    fn a_queue_that_stays_full_is_tried_ever_less_often() {
        let mut now = Instant::now();
        let mut throttle = Throttle::open(now);
        let pauses_ms = [(); 9].map(|()| {
            throttle.met_full_queue(0, now);
            throttle.met_full_queue(0, now);
            let pause = throttle.paused_until(now).unwrap() - now;
            now += pause;
            pause.as_millis()
        });
        assert_eq!(pauses_ms, [10, 20, 40, 80, 160, 320, 640, 1000, 1000]);
        assert!(throttle.admits(0));
    }
}
