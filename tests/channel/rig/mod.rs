//! A channel under the checker's eye. Any call panics if its result breaks a promise.

mod changes;
mod trace;

use grantd::internals::{
    config::{self, Spec},
    scheduler::{
        Channel, Cursor, Datagram, Map, MapNumber, Position, Provisioning, Refusal, Rejection,
        Size, StreamKey,
    },
};

use crate::{
    checker::{Checker, Event, Gauges, Published},
    setup::Setup,
};

pub struct Rig {
    pub channel: Channel,
    provisioning: Provisioning,
    pub checker: Checker,
    pub streams: Vec<StreamKey>,
    /// How many minislots before the next MAP datagrams arrive, as far as time does not go back.
    pub lead_minislots: u64,
    /// Every event so far, if someone has put a list here.
    pub transcript: Option<Vec<Event>>,
    /// Whether each event is printed.
    pub is_traced: bool,
    pub admitted: u64,
    map: Map,
    events: u64,
    recount_at: u64,
    now: u64,
    next_id: u64,
}

/// The channel that `setup` describes, or what is wrong with it.
pub fn spec_of(setup: &Setup) -> Result<Spec, String> {
    let settings = config::parse(&setup.to_string());
    let mut spec = settings.map_err(|error| error.to_string())?.channels.remove(0);
    if setup.is_docsis {
        spec.phy.is_docsis = true;
        spec.rules.check(&spec.phy).map_err(|invalid| invalid.message)?;
    }
    Ok(spec)
}

impl Rig {
    pub fn new(setup: &Setup) -> Self {
        let spec = spec_of(setup).expect("sound settings");
        Self {
            provisioning: Provisioning::new(spec.phy.clone(), spec.rules.clone(), 1.0),
            channel: Channel::new(spec.phy, spec.rules, MapNumber(setup.first_map)),
            checker: Checker::new(setup),
            streams: Vec::new(),
            lead_minislots: 0,
            transcript: None,
            is_traced: false,
            admitted: 0,
            map: Map::default(),
            events: 0,
            recount_at: 0,
            now: 0,
            next_id: 0,
        }
    }

    pub fn open(&mut self) -> StreamKey {
        let stream = self.channel.open();
        assert!(!self.streams.contains(&stream), "{stream:?} is in use");
        self.streams.push(stream);
        stream
    }

    /// Returns the datagram's id. Ids count from 0, refused datagrams included.
    pub fn offer(
        &mut self,
        stream: StreamKey,
        sid: u32,
        size: Size,
        no_fragment: bool,
    ) -> Result<u64, Refusal> {
        let datagram = Datagram { id: self.next_id, size, sid, no_fragment };
        self.next_id += 1;
        let arrival = self.now();
        let outcome = self.channel.admit(stream, datagram, Position(arrival));
        self.report(&Event::Offered { stream: stream.index(), datagram, arrival, outcome });
        self.admitted += u64::from(outcome.is_ok());
        outcome.map(|()| datagram.id)
    }

    pub fn bar(&mut self, refusal: Option<Refusal>) {
        self.channel.bar(refusal);
        self.report(&Event::Barred(refusal));
    }

    pub fn publish(&mut self) -> &Map {
        self.channel.publish(&mut self.map);
        let mut map = Published {
            number: self.map.number.0,
            start: self.map.start.0,
            grants: self.map.grants.clone(),
            expired: self.map.rejections.clone(),
            allocations: self.map.allocations(),
        };
        if let Some(bursts) = self.channel.phy().cost.bursts() {
            // The channel has its own order of profiles, and their names give the checker's.
            let grants = map.grants.iter_mut().map(|grant| &mut grant.profile);
            let allocations = map.allocations.iter_mut().flat_map(|it| &mut it.burst.profile);
            for profile in grants.chain(allocations) {
                *profile = bursts.profile(*profile).name.parse().expect("an index");
            }
        }
        self.report(&Event::Published(map));
        &self.map
    }

    /// Skips up to `maps` idle MAPs.
    pub fn skip_idle(&mut self, maps: u64) {
        let limit = self.ahead(maps);
        self.channel.skip_idle(limit);
        self.report(&Event::Skipped { limit: limit.0, reached: self.channel.next_map().0 });
    }

    pub fn miss(&mut self, maps: u64) {
        let until = self.ahead(maps);
        self.channel.miss(until);
        self.report(&Event::Missed { until: until.0 });
    }

    pub fn cancel(&mut self, stream: StreamKey, sid: u32) -> Vec<Rejection> {
        let withdrawn = self.channel.cancel(stream, sid, usize::MAX);
        self.report(&Event::Cancelled {
            stream: stream.index(),
            sid,
            withdrawn: withdrawn.clone(),
        });
        withdrawn
    }

    pub fn dismiss(&mut self) -> Vec<Rejection> {
        let withdrawn = self.channel.dismiss();
        self.report(&Event::Dismissed { withdrawn: withdrawn.clone() });
        withdrawn
    }

    pub fn close(&mut self, stream: StreamKey) {
        self.channel.close(stream);
        while self.channel.abandon(7) {}
        self.streams.retain(|&other| other != stream);
        self.report(&Event::Closed { stream: stream.index() });
    }

    /// Has the checker judge the channel's counts and gauges.
    pub fn measure(&mut self) {
        // A recount takes a step for each datagram and flow, which this spreads over more events.
        if self.events >= self.recount_at {
            self.channel.check_invariants();
            self.recount_at =
                self.events + 8 + 4 * self.channel.waiting() as u64 + self.admitted / 2;
        }
        let channel = &self.channel;
        let waiting_of = |&stream: &StreamKey| (stream.index(), channel.waiting_of(stream));
        let oldest: Vec<_> = channel.oldest(&mut Cursor::default()).collect();
        let sids = oldest.iter().map(|it| it.sid).filter(|&sid| sid != 0);
        self.report(&Event::Measured(Box::new(Gauges {
            next_map: channel.next_map().0,
            counts: *channel.counts(),
            backlogs: channel.backlogs(),
            flows: sids.take(8).map(|sid| channel.flow(sid)).collect(),
            oldest,
            waiting: channel.waiting(),
            waiting_by_stream: self.streams.iter().map(waiting_of).collect(),
            is_saturated: channel.is_saturated(),
            memory_bytes: channel.memory(),
        })));
    }

    pub fn is_out_of_time(&self) -> bool {
        self.ahead(1) <= self.channel.next_map()
    }

    fn ahead(&self, maps: u64) -> MapNumber {
        let end_of_time = self.channel.phy().tempo.end_of_time();
        self.channel.next_map().plus(maps).min(end_of_time)
    }

    fn now(&mut self) -> u64 {
        let next_start = self.channel.next_start().0;
        self.now = self.now.max(next_start.saturating_sub(self.lead_minislots));
        self.now
    }

    fn report(&mut self, event: &Event) {
        self.events += 1;
        if self.is_traced {
            trace::print(event);
        }
        if let Some(transcript) = &mut self.transcript {
            transcript.push(event.clone());
        }
        if let Err(violation) = self.checker.judge(event) {
            let (promise, detail) = (violation.promise, violation.detail);
            panic!("{promise:?} is broken at {:?}: {detail}", self.map.number);
        }
    }
}
