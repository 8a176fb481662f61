//! One channel under one policy, on the paced or the demand clock.

use std::time::Duration;

use anyhow::ensure;

use super::{
    bursts::BurstTally, cause::Cause, congestion::Congestion, excerpt::Excerpt, outcome::Outcome,
    tally::Tallies,
};
use crate::{
    config::{Clock, Spec},
    scheduler::{Channel, Counts, Datagram, Map, MapNumber, Policy, Position, Rules, StreamKey},
};

/// Under saturation, the excerpt starts here if the traffic lasts: the first windows are untypical.
const SETTLED_MAP: u64 = 100;

/// A time of arrival, in the channel's terms. MAP 0 starts with the first arrival.
#[derive(Clone, Copy)]
pub struct Moment {
    position: Position,
    /// The first MAP that is not yet published. Each is published `lead` before it starts.
    next_map: MapNumber,
}

impl Moment {
    pub fn at(spec: &Spec, time_ns: u64) -> anyhow::Result<Self> {
        let time = Duration::from_nanos(time_ns);
        let next_map = first_unpublished(spec, time);
        ensure!(
            next_map < spec.phy.tempo.end_of_time(),
            "an arrival {} s after the first is later than this channel can count; check the trace's times, or raise --speed",
            time.as_secs()
        );
        Ok(Self { position: Position(spec.phy.tempo.minislots_in(time)), next_map })
    }
}

fn first_unpublished(spec: &Spec, time: Duration) -> MapNumber {
    let rounding = spec.phy.tempo.map_interval - Duration::from_nanos(1);
    spec.phy.tempo.map_at(time + spec.lead + rounding)
}

pub struct Driver {
    channel: Channel,
    stream: StreamKey,
    end_of_time: MapNumber,
    tallies: Tallies,
    excerpt: Excerpt,
    congestion: Congestion,
    /// By profile. A channel without profiles has one.
    bursts: Vec<BurstTally>,
    /// The MAP of the latest grant, and the offset at which that ends.
    last_end: Option<(MapNumber, u32)>,
}

impl Driver {
    /// It tells the first `max_flows` SIDs apart.
    pub fn new(spec: &Spec, policy: Policy, max_flows: usize) -> Self {
        let first_map = match spec.clock {
            Clock::Paced => first_unpublished(spec, Duration::ZERO),
            Clock::Demand | Clock::Manual => MapNumber(0),
        };
        let rules = Rules { policy, ..spec.rules.clone() };
        let profiles = spec.phy.cost.bursts().map_or(1, |bursts| bursts.profiles().count());
        let mut channel = Channel::new(spec.phy.clone(), rules, first_map);
        Self {
            stream: channel.open(),
            channel,
            end_of_time: spec.phy.tempo.end_of_time(),
            tallies: Tallies::new(spec.rules.tiers.clone(), max_flows),
            congestion: Congestion::default(),
            excerpt: Excerpt::starting_at(first_map),
            bursts: vec![BurstTally::default(); profiles],
            last_end: None,
        }
    }

    pub fn counts(&self) -> &Counts {
        self.channel.counts()
    }

    /// The paced clock: time passes until `moment`, and then the datagram arrives.
    pub fn arrive(
        &mut self,
        datagram: Datagram,
        moment: Moment,
        watch: &mut impl FnMut(&Channel, &Map) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        while self.channel.next_map() < moment.next_map {
            self.channel.skip_idle(moment.next_map);
            if self.channel.next_map() < moment.next_map {
                self.publish(watch)?;
            }
        }
        // Every policy sees the same arrivals, so all keep the same MAPs: the busiest.
        let minislots = datagram.size.minislots(self.channel.phy().cost.minislot_bytes);
        *self.excerpt.merit_at(moment.next_map) += u64::from(minislots);
        self.admit(datagram, moment.position);
        Ok(())
    }

    /// The demand clock: the datagram arrives, and MAPs are published while the queue is full.
    pub fn saturate(
        &mut self,
        datagram: Datagram,
        watch: &mut impl FnMut(&Channel, &Map) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.admit(datagram, self.channel.next_start());
        while self.channel.is_saturated() {
            if self.channel.next_map() == MapNumber(SETTLED_MAP) {
                *self.excerpt.merit_at(MapNumber(SETTLED_MAP)) += 1;
            }
            self.publish(watch)?;
        }
        Ok(())
    }

    /// Publishes until nothing waits.
    pub fn finish(
        mut self,
        watch: &mut impl FnMut(&Channel, &Map) -> anyhow::Result<()>,
    ) -> anyhow::Result<Outcome> {
        while self.channel.waiting() > 0 {
            self.channel.skip_idle(self.end_of_time);
            self.publish(watch)?;
        }
        let rules = self.channel.rules();
        Ok(Outcome {
            policy: rules.policy,
            tempo: self.channel.phy().tempo,
            counts: *self.channel.counts(),
            used_minislots: self.used_minislots(),
            congestion: self.congestion,
            all: self.tallies.all(),
            tallies: self.tallies,
            bursts: self.bursts,
            excerpt: self.excerpt.into_maps(&rules.timeline),
        })
    }

    fn admit(&mut self, datagram: Datagram, arrival: Position) {
        let bytes = datagram.size.bytes(self.channel.phy().cost.minislot_bytes);
        let refusal = self.channel.admit(self.stream, datagram, arrival).err();
        self.tallies.arrive(datagram.sid, bytes, refusal.map(Cause::of));
    }

    fn publish(
        &mut self,
        watch: &mut impl FnMut(&Channel, &Map) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        ensure!(
            self.channel.next_map() < self.end_of_time,
            "datagrams would still wait when this channel can count no further; raise their `max_rate_bps`"
        );
        let map = self.excerpt.room_for(self.channel.next_map());
        self.channel.publish(map);
        self.congestion.add(self.channel.counts());
        for rejection in &map.rejections {
            self.tallies.reject(rejection.sid, Cause::of(rejection.refusal));
        }
        for grant in &map.grants {
            self.tallies.serve(grant, map.start.plus(grant.end));
        }
        for (first, others) in map.bursts().filter_map(<[_]>::split_first) {
            self.bursts[usize::from(first.profile)].add(first, others);
        }
        if let Some(last) = map.grants.last() {
            self.last_end = Some((map.number, last.end));
        }
        watch(&self.channel, map)
    }

    /// The gap minislots up to the end of the last grant. They tell only under a standing backlog.
    fn used_minislots(&self) -> Option<u64> {
        let timeline = &self.channel.rules().timeline;
        let (map, end) = self.last_end.filter(|_| !self.channel.phy().is_timed)?;
        let after = u64::from(timeline.layout(map).free_from(end));
        Some(timeline.free_before(map.plus(1)) - after)
    }
}
