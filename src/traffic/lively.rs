//! The demo's traffic: a few modems and a phone call, under a load that swells and ebbs.

use std::{f64::consts::TAU, time::Duration};

use fastrand::Rng;

use super::poisson::Poisson;
use crate::scheduler::{Datagram, Size};

const LEAST_LOAD: f64 = 0.50;
const MOST_LOAD: f64 = 0.95;
const SWELL_PERIOD: Duration = Duration::from_secs(24);

/// G.711 in RTP over Ethernet.
const VOICE_SID: u32 = 7;
const VOICE_BYTES: u32 = 214;
const VOICE_PERIOD: Duration = Duration::from_millis(20);

/// Each modem's SID, and its least and greatest packet in bytes.
const MODEMS: [(u32, u32, u32); 7] = [
    (1, 1514, 1514), // an upload
    (2, 900, 1300),  // a video call
    (3, 64, 1514),   // browsing
    (4, 64, 700),    // more browsing
    (5, 80, 300),    // a game
    (6, 64, 90),     // a download's acknowledgements
    (8, 1200, 1514), // a backup
];

pub struct Lively {
    minislot_bytes: u32,
    largest_bytes: u32,
    random: Rng,
    bursts: Poisson,
    elapsed: Duration,
    next_voice: Duration,
    /// What the load still allows, or below zero what the last datagram overdrew.
    credit_minislots: f64,
    next_id: u64,
}

impl Lively {
    pub fn new(minislot_bytes: u32, largest_minislots: u32, seed: u64) -> Self {
        Self {
            minislot_bytes: minislot_bytes.max(1),
            largest_bytes: largest_minislots.saturating_mul(minislot_bytes).max(1),
            random: Rng::with_seed(seed),
            bursts: Poisson::new(seed),
            elapsed: Duration::ZERO,
            next_voice: Duration::ZERO,
            credit_minislots: 0.0,
            next_id: 0,
        }
    }

    /// Up to `most` datagrams, for a `step` of time in which the channel offers `gap_minislots`.
    pub fn during(&mut self, step: Duration, gap_minislots: f64, most: usize) -> Vec<Datagram> {
        self.elapsed += step;
        let swell = (TAU * self.elapsed.div_duration_f64(SWELL_PERIOD)).sin();
        let load = LEAST_LOAD + (MOST_LOAD - LEAST_LOAD) * (1.0 + swell) / 2.0;
        self.credit_minislots += load * gap_minislots * self.bursts.pause();

        let mut datagrams = Vec::new();
        while self.credit_minislots > 0.0 && datagrams.len() < most {
            let (sid, bytes) = self.draw();
            let bytes = bytes.min(self.largest_bytes);
            self.credit_minislots -= f64::from(bytes.div_ceil(self.minislot_bytes));
            datagrams.push(Datagram {
                id: self.next_id,
                size: Size::Bytes(bytes),
                sid,
                no_fragment: false,
            });
            self.next_id += 1;
        }
        // What found no room is not owed later.
        self.credit_minislots = self.credit_minislots.min(0.0);
        datagrams
    }

    fn draw(&mut self) -> (u32, u32) {
        if self.elapsed >= self.next_voice {
            self.next_voice = self.elapsed.max(self.next_voice + VOICE_PERIOD);
            return (VOICE_SID, VOICE_BYTES);
        }
        let (sid, least, most) = MODEMS[self.random.usize(..MODEMS.len())];
        (sid, self.random.u32(least..=most))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_load_swells_and_ebbs_while_the_call_goes_on_evenly() {
        let mut lively = Lively::new(32, 160, 1);
        let seconds = [(); 24].map(|()| {
            let steps = (0..250).map(|_| lively.during(Duration::from_millis(4), 284.0, 256));
            steps.flatten().collect::<Vec<_>>()
        });
        let load = |datagrams: &[Datagram]| {
            let minislots = datagrams.iter().map(|datagram| match datagram.size {
                Size::Bytes(bytes) => bytes.div_ceil(32),
                Size::Minislots(minislots) => minislots,
            });
            f64::from(minislots.sum::<u32>()) / 71_000.0
        };
        assert!((0.85..1.05).contains(&(load(&seconds[4..8].concat()) / 4.0)));
        assert!((0.45..0.60).contains(&(load(&seconds[16..20].concat()) / 4.0)));
        for second in &seconds {
            let sent_by = |sid| second.iter().filter(|datagram| datagram.sid == sid).count();
            assert!((1..=8).all(|sid| sent_by(sid) > 0));
            assert!((48..=52).contains(&sent_by(VOICE_SID)));
        }
    }
}
