//! The online scheduler, without a socket or a clock.
//!
//! A [`Channel`] is the core that the daemon and `grantd replay` run. You [`submit`] datagrams to
//! it, and take one [`Map`] after another. The same calls always give the same MAPs.
//!
//! ```
//! use std::time::Duration;
//! use grantd::channel::{Channel, Datagram, Periodic, Policy, Settings, Size};
//!
//! // MAPs of 160 minislots, each of which starts with 8 minislots for requests.
//! let settings = Settings::new(160, Duration::from_millis(2)).policy(Policy::NfF);
//! let mut channel = Channel::new(settings)?;
//! channel.reserve("requests", Periodic::request(8, 160).offset(0))?;
//!
//! // This fits no gap, so it is cut, and each fragment pays one minislot.
//! channel.submit(Datagram::new(1, Size::Minislots(200)).sid(7))?;
//! let mut granted = Vec::new();
//! while channel.waiting() > 0 {
//!     granted.extend(channel.next_map().grants().map(|it| (it.start, it.minislots, it.last)));
//! }
//! assert_eq!(granted, [(8, 152, false), (168, 50, true)]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Time
//!
//! Time is counted in minislots from the start of MAP 0, and moves only in [`next_map`]. A datagram
//! arrives at the start of the next MAP, and a change applies from there. Rates and waits are in
//! this time, at one MAP for each `map_interval`. So a simulator calls `next_map` in a loop, and a
//! head end calls it whenever a MAP is due.
//!
//! # How a datagram ends
//!
//! Each ends exactly once: `submit` refuses it, or it gets a grant that is [`last`](Grant::last), or
//! it is among a MAP's [`rejections`](Map::rejections). Datagrams of one SID are granted in order.
//! Those of SID 0 may be reordered, which packs best.
//!
//! # Flows and calls
//!
//! [`set_flow`] gives a SID its priority, weight, rates and longest wait. [`reserve`] adds a
//! periodic allocation, such as a request region or a call. Both apply to what already waits, and
//! both change nothing if they fail.
//!
//! # Costs
//!
//! By default a whole datagram takes its size, and each fragment a fixed overhead more.
//! [`Settings::bursts`] gives the costs of a real modem instead, and allows concatenation.
//!
//! [`submit`]: Channel::submit
//! [`next_map`]: Channel::next_map
//! [`set_flow`]: Channel::set_flow
//! [`reserve`]: Channel::reserve

// These types wrap the core's, so that the core can change and they need not.
mod bursts;
mod error;
mod map;
mod requests;
mod settings;

pub use self::{
    bursts::{Bursts, Profile},
    error::{Error, Reason, Rejection},
    map::{Allocation, Grant, Map, Usage},
    requests::{Datagram, FlowRule, Periodic, Size},
    settings::{Policy, Settings},
};
use crate::scheduler::{self, MapNumber, Provisioning, Refusal, StreamKey};

/// With so many rejections not yet taken in a MAP, no datagram is admitted.
const MOST_UNREPORTED: usize = 65_536;

/// One upstream channel: its fixed allocations, its queue and its policy.
#[derive(Debug)]
pub struct Channel {
    core: scheduler::Channel,
    provisioning: Provisioning,
    stream: StreamKey,
    /// What changes have rejected since the last MAP.
    unreported: Vec<scheduler::Rejection>,
}

impl Channel {
    /// A channel with no fixed allocations, whose next MAP is number 0.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if a setting is out of its range, or cannot apply beside another.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        let (phy, rules, max_fixed) = settings.into_parts()?;
        let provisioning = Provisioning::new(phy.clone(), rules.clone(), max_fixed);
        let mut core = scheduler::Channel::new(phy, rules, MapNumber(0));
        Ok(Self { stream: core.open(), core, provisioning, unreported: Vec::new() })
    }

    /// Queues a datagram.
    ///
    /// # Errors
    ///
    /// If it could never be carried, or its flow has no room for it now.
    pub fn submit(&mut self, datagram: Datagram) -> Result<(), Rejection> {
        let Datagram(datagram) = datagram;
        let admitted = match self.unreported.len() < MOST_UNREPORTED {
            true => self.core.admit(self.stream, datagram, self.core.next_start()),
            false => Err(Refusal::BacklogFull),
        };
        admitted.map_err(|refusal| Rejection::new(datagram.id, datagram.sid, refusal))
    }

    /// How many datagrams were admitted, and have not yet ended in a MAP.
    pub fn waiting(&self) -> usize {
        self.core.waiting() + self.unreported.len()
    }

    /// Decides the next MAP, and moves time on to its end.
    pub fn next_map(&mut self) -> Map {
        let mut map = scheduler::Map::default();
        self.core.publish(&mut map);
        map.rejections.splice(..0, std::mem::take(&mut self.unreported));
        Map { core: map, cost: self.core.phy().cost.clone() }
    }

    /// Gives a SID above 0 its rule, in place of any that it had. [`FlowRule::default`] takes it
    /// back. What the SID can no longer send is rejected in the next MAP.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the rule cannot apply, and [`Error::NoRoom`] if the minimum rates would
    /// add up to more than the gaps carry.
    pub fn set_flow(&mut self, sid: u32, rule: FlowRule) -> Result<(), Error> {
        let own = (sid == 0 || rule != FlowRule::default()).then_some(rule.0);
        for (sid, rule) in self.provisioning.set_flows(&[(sid, own)]).map_err(Error::of_denial)? {
            self.unreported.extend(self.core.set_flow(sid, rule));
        }
        Ok(())
    }

    /// Adds a periodic allocation, and returns its offset. Without one of its own it goes where it
    /// keeps the gaps longest. Asking again for what `name` already has changes nothing. What no gap
    /// can carry any more is rejected in the next MAP.
    ///
    /// # Errors
    ///
    /// [`Error::NoRoom`] if it overlaps another, passes [`Settings::max_fixed`], or leaves too little
    /// for the minimum rates. [`Error::NameInUse`] if `name` has other values, and
    /// [`Error::Invalid`] if no channel with these settings could have it.
    pub fn reserve(&mut self, name: &str, periodic: Periodic) -> Result<u32, Error> {
        let is_new = !self.provisioning.reservations().contains_key(name);
        let placed = self.provisioning.reserve(name, periodic.0).map_err(Error::of_denial)?;
        self.take_rules_if(is_new);
        Ok(placed.offset)
    }

    /// Ends a reservation, and returns whether there was one of that name.
    ///
    /// # Errors
    ///
    /// [`Error::NoRoom`] if the channel could not keep its other promises without it.
    pub fn release(&mut self, name: &str) -> Result<bool, Error> {
        let existed = self.provisioning.release(name).map_err(Error::of_denial)?;
        self.take_rules_if(existed);
        Ok(existed)
    }

    fn take_rules_if(&mut self, have_changed: bool) {
        if have_changed {
            self.unreported.extend(self.core.set_rules(self.provisioning.rules().clone()));
        }
    }
}
