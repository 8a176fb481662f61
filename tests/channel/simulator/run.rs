//! One seed's run: a channel, some phases of traffic and trouble, and a drain.

use fastrand::Rng;
use grantd::internals::{
    config::Clock,
    scheduler::{Refusal, StreamKey},
};

use super::{
    draw::{self, one_in, pick, scaled},
    traffic::Traffic,
};
use crate::{checker::Calendar, rig::Rig, setup::Setup};

const MOST_FOR_MAPS: u64 = 30_000;

pub struct Run {
    pub(super) rng: Rng,
    /// As it was last loaded.
    pub setup: Setup,
    /// As it was at first, which is near enough to draw traffic and rates by.
    pub(super) calendar: Calendar,
    pub(super) has_changes: bool,
    pub rig: Rig,
    /// Whether all that was left at the end got its grants.
    pub has_drained: bool,
    /// Keeps a run short even if each datagram takes thousands of MAPs.
    pub(super) maps_left: u64,
}

impl Run {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let (setup, calendar) = draw::setup(&mut rng);
        let has_changes = one_in(&mut rng, 3);
        Self {
            rig: Rig::new(&setup),
            has_changes,
            rng,
            setup,
            calendar,
            has_drained: false,
            maps_left: 0,
        }
    }

    pub fn play(&mut self) {
        for _ in 0..scaled(&mut self.rng, 8) {
            self.rig.open();
        }
        for _ in 0..self.rng.u32(1..5) {
            let traffic = Traffic::draw(&mut self.rng, &self.setup, self.calendar.largest_gap);
            match one_in(&mut self.rng, 5) {
                true => self.standing_phase(&traffic),
                false => self.phase(&traffic),
            }
            if one_in(&mut self.rng, 3) {
                self.flush();
            }
        }
        self.flush();
        self.has_drained = self.rig.channel.waiting() == 0;
        self.rig.dismiss();
        self.rig.skip_idle(u64::MAX);
        self.rig.measure();
    }

    fn phase(&mut self, traffic: &Traffic) {
        let rng = &mut self.rng;
        let cycle = self.calendar.cycle_maps();
        let room_per_map = self.calendar.room_before(cycle) as f64 / cycle as f64;
        // A channel whose MAPs hold many datagrams needs more of them to get as far.
        let for_maps = f64::from(rng.u32(..600)) * room_per_map / traffic.mean_minislots();
        let datagrams = u64::from(scaled(rng, 2000) + rng.u32(..8 * self.setup.window))
            + (for_maps as u64).min(MOST_FOR_MAPS);
        let load = pick(rng, &[0.2, 0.6, 0.9, 1.0, 1.2, 2.0, 5.0, 50.0]);
        let maps_per_step = pick(rng, &[1, 1, 1, 3, 20]);
        let mean_batch = load * room_per_map * f64::from(maps_per_step) / traffic.mean_minislots();
        let steps_per_trouble = pick(rng, &[2, 10, 100, u32::MAX]);
        let steps_per_change = pick(rng, &[5, 30, 200]);
        if self.setup.clock == Clock::Paced {
            self.rig.lead_minislots = rng.u64(..=3 * u64::from(self.setup.map_minislots));
        }

        self.maps_left = 100 + datagrams.min(2000);
        let until = self.rig.channel.counts().received + datagrams;
        while self.rig.channel.counts().received < until && self.can_publish() {
            let batch = (2.0 * mean_batch * self.rng.f64() + self.rng.f64()) as u64;
            for _ in 0..batch.min(datagrams) {
                self.offer(traffic);
            }
            if self.setup.clock != Clock::Demand || one_in(&mut self.rng, 20) {
                (0..maps_per_step).for_each(|_| self.publish());
            }
            if one_in(&mut self.rng, steps_per_trouble) {
                self.trouble(traffic);
            }
            if one_in(&mut self.rng, steps_per_change) {
                self.change(traffic);
            }
            if one_in(&mut self.rng, 32) {
                self.rig.measure();
            }
        }
        self.rig.bar(None);
    }

    fn offer(&mut self, traffic: &Traffic) {
        let (stream, rng) = (self.some_stream(), &mut self.rng);
        let sid = traffic.sid(rng);
        let (size, no_fragment) = traffic.request(rng, sid);
        let is_admitted = self.rig.offer(stream, sid, size, no_fragment).is_ok();
        if is_admitted && self.setup.clock == Clock::Demand {
            while self.rig.channel.is_saturated() && self.can_publish() {
                self.publish();
            }
        }
    }

    fn trouble(&mut self, traffic: &Traffic) {
        let (stream, rng) = (self.some_stream(), &mut self.rng);
        let maps = u64::from(scaled(rng, 1 << 20) >> pick(rng, &[0, 12, 18]));
        self.rig.bar(None);
        match rng.u32(..20) {
            0..7 => drop(self.rig.cancel(stream, traffic.sid(rng))),
            7 if one_in(rng, 4) => drop(self.rig.dismiss()),
            8..10 => {
                self.rig.close(stream);
                self.rig.open();
            }
            10 if self.rig.streams.len() > 1 => self.rig.close(stream),
            11 => drop(self.rig.open()),
            12 if one_in(rng, 4) => {
                let refusal = pick(rng, &[Refusal::ShuttingDown, Refusal::OutOfMemory]);
                self.rig.bar(Some(refusal));
            }
            13..17 if self.setup.clock == Clock::Paced => self.rig.miss(maps),
            _ => self.rig.skip_idle(maps),
        }
    }

    /// Publishes until nothing waits. The checker notices a channel that stalls; this only gives
    /// up on one that is slow by its settings.
    fn flush(&mut self) {
        self.maps_left = 200 + (4 * self.rig.channel.waiting() as u64).min(4000);
        while self.rig.channel.waiting() > 0 && self.can_publish() {
            self.rig.skip_idle(u64::MAX);
            self.publish();
        }
        self.rig.measure();
    }

    pub(super) fn publish(&mut self) {
        if self.can_publish() {
            self.maps_left -= 1;
            self.rig.publish();
        }
    }

    pub(super) fn can_publish(&self) -> bool {
        self.maps_left > 0 && !self.rig.is_out_of_time()
    }

    pub(super) fn some_stream(&mut self) -> StreamKey {
        pick(&mut self.rng, &self.rig.streams)
    }
}
