//! Between the channel's types and the contract's.

use std::collections::HashMap;

use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::{
    channel::{
        Allocation, Datagram, FixedKind, Grant, Map, Reason, Refusal, Rejection, Size, Usage,
    },
    config::Spec,
    proto::{self, allocation::Kind, rejection},
};

pub fn datagram(datagram: &proto::Datagram) -> Datagram {
    let size = match datagram.size {
        Some(proto::datagram::Size::Bytes(bytes)) => Size::Bytes(bytes),
        Some(proto::datagram::Size::Minislots(minislots)) => Size::Minislots(minislots),
        None => Size::Minislots(0),
    };
    Datagram { id: datagram.id, size, sid: datagram.sid, no_fragment: datagram.no_fragment }
}

pub fn grant(map: &Map, grant: &Grant) -> proto::Grant {
    proto::Grant {
        id: grant.id,
        sid: grant.sid,
        map_number: map.number.0,
        start: map.start.plus(grant.offset).0,
        minislots: grant.minislots,
        overhead: grant.overhead,
        fragment: grant.fragment,
        last: grant.last,
        payload_bytes: grant.payload_bytes,
    }
}

pub fn rejection(Rejection { id, sid, refusal, .. }: Rejection) -> proto::Rejection {
    let reason = match refusal.reason() {
        Reason::Invalid => rejection::Reason::Invalid,
        Reason::TooLarge => rejection::Reason::TooLarge,
        Reason::QueueFull => rejection::Reason::QueueFull,
        Reason::ShuttingDown => rejection::Reason::ShuttingDown,
        Reason::Cancelled => rejection::Reason::Cancelled,
        Reason::Expired => rejection::Reason::Expired,
    };
    proto::Rejection { id, sid, reason: reason.into(), detail: refusal.to_string() }
}

/// A rejection as `Submit` gives it.
pub fn status(refusal: Refusal) -> Status {
    let code = match refusal.reason() {
        Reason::Invalid | Reason::TooLarge => Code::InvalidArgument,
        Reason::QueueFull => Code::ResourceExhausted,
        Reason::ShuttingDown => Code::Unavailable,
        Reason::Cancelled => Code::Cancelled,
        Reason::Expired => Code::Aborted,
    };
    let reason = refusal.reason().name().to_ascii_uppercase();
    let details = ErrorDetails::with_error_info(reason, "grantd", HashMap::new());
    Status::with_error_details(code, refusal.to_string(), details)
}

pub fn allocation(&Allocation { offset, minislots, sid, usage }: &Allocation) -> proto::Allocation {
    let (kind, overhead) = match usage {
        Usage::Whole => (Kind::Grant, 0),
        Usage::Fragment { overhead } => (Kind::Grant, overhead),
        Usage::Wasted => (Kind::Wasted, 0),
        Usage::Idle => (Kind::Idle, 0),
        Usage::Fixed(FixedKind::Request) => (Kind::Request, 0),
        Usage::Fixed(FixedKind::Ranging) => (Kind::Ranging, 0),
        Usage::Fixed(FixedKind::Unsolicited) => (Kind::Unsolicited, 0),
    };
    proto::Allocation { kind: kind.into(), offset, minislots, sid, overhead }
}

pub fn channel(spec: &Spec) -> proto::Channel {
    proto::Channel {
        name: spec.name.clone(),
        clock: spec.clock.name().into(),
        policy: spec.rules.policy.name().into(),
        window: spec.rules.window,
        overhead: spec.phy.cost.overhead,
        map_minislots: spec.phy.tempo.map_minislots,
        map_interval_ns: spec.phy.tempo.map_interval.as_nanos() as u64,
        minislot_bytes: spec.phy.cost.minislot_bytes,
        largest_gap: spec.rules.timeline.largest_gap(),
    }
}
