//! Between the channel's types and the contract's.

use std::{collections::HashMap, time::Duration};

use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::{
    config::Spec,
    proto::{self, allocation::Kind, rejection},
    scheduler::{
        Allocation, Cost, Datagram, Denial, Fixed, FixedKind, FlowRule, Grant, Map, Reason,
        Refusal, Rejection, Size, Usage, Wanted,
    },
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
        concatenated: grant.concatenated,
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
    with_reason(code, refusal.to_string(), &reason)
}

pub fn denial(denial: Denial) -> Status {
    match denial {
        Denial::Invalid(why) => Status::invalid_argument(why),
        Denial::NoRoom(why) => with_reason(Code::ResourceExhausted, why, "NO_ROOM"),
        Denial::NameInUse(why) => Status::already_exists(why),
    }
}

fn with_reason(code: Code, message: String, reason: &str) -> Status {
    let details = ErrorDetails::with_error_info(reason, "grantd", HashMap::new());
    Status::with_error_details(code, message, details)
}

pub fn allocation(allocation: &Allocation, cost: &Cost) -> proto::Allocation {
    let Allocation { offset, minislots, sid, usage, burst } = *allocation;
    let kind = match usage {
        Usage::Whole | Usage::Fragment => Kind::Grant,
        Usage::Wasted => Kind::Wasted,
        Usage::Idle => Kind::Idle,
        Usage::Fixed(kind) => fixed_kind(kind),
    };
    let profile = cost.bursts().zip(burst.profile).map(|(bursts, index)| bursts.profile(index));
    proto::Allocation {
        kind: kind.into(),
        offset,
        minislots,
        sid,
        overhead: burst.overhead.into(),
        payload_bytes: burst.payload_bytes,
        profile: profile.map(|profile| profile.name.clone()).unwrap_or_default(),
    }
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
        minislot_symbols: spec.phy.cost.bursts().map_or(0, |bursts| bursts.minislot_symbols),
    }
}

fn fixed_kind(kind: FixedKind) -> Kind {
    match kind {
        FixedKind::Request => Kind::Request,
        FixedKind::Ranging => Kind::Ranging,
        FixedKind::Unsolicited => Kind::Unsolicited,
    }
}

pub fn wanted(reservation: &proto::Reservation) -> Result<Wanted, Status> {
    let kinds = [FixedKind::Request, FixedKind::Ranging, FixedKind::Unsolicited];
    let kind = kinds.into_iter().find(|&kind| fixed_kind(kind) == reservation.kind());
    let kind = kind.ok_or_else(|| {
        Status::invalid_argument("`kind` must be KIND_UNSOLICITED, KIND_REQUEST or KIND_RANGING")
    })?;
    let size = match reservation.size {
        Some(proto::reservation::Size::Bytes(bytes)) => Size::Bytes(bytes),
        Some(proto::reservation::Size::Minislots(minislots)) => Size::Minislots(minislots),
        None => Size::Minislots(0),
    };
    let proto::Reservation { sid, period, offset, .. } = *reservation;
    Ok(Wanted { kind, sid, size, period, offset })
}

pub fn reservation(name: &str, fixed: Fixed) -> proto::Reservation {
    proto::Reservation {
        name: name.into(),
        kind: fixed_kind(fixed.kind).into(),
        sid: fixed.sid,
        size: Some(proto::reservation::Size::Minislots(fixed.minislots)),
        period: fixed.period,
        offset: Some(fixed.offset),
    }
}

/// The channel checks the values.
pub fn flow_rule_from(rule: &proto::FlowRule) -> Result<FlowRule, Status> {
    let wrong =
        |why: &str| Status::invalid_argument(format!("the rule for SID {}: {why}", rule.sid));
    Ok(FlowRule {
        priority: rule.priority.try_into().map_err(|_| wrong("`priority` must be from 0 to 7"))?,
        weight: rule.weight.unwrap_or(FlowRule::default().weight),
        max_rate_bps: rule.max_rate_bps,
        min_rate_bps: rule.min_rate_bps,
        max_burst_bytes: rule.max_burst_bytes,
        max_wait: rule.max_wait_ns.map(Duration::from_nanos),
        profiles: rule.profiles.clone(),
        concatenate: rule.concatenate,
    })
}

/// A rule as `SetFlows` would be given it, with the defaults left out.
pub fn own_rule(sid: u32, rule: &FlowRule) -> proto::FlowRule {
    proto::FlowRule {
        sid,
        priority: rule.priority.into(),
        weight: Some(rule.weight).filter(|&weight| weight != FlowRule::default().weight),
        max_rate_bps: rule.max_rate_bps,
        max_burst_bytes: rule.max_burst_bytes,
        min_rate_bps: rule.min_rate_bps,
        max_wait_ns: rule.max_wait.map(|wait| wait.as_nanos() as u64),
        profiles: rule.profiles.clone(),
        concatenate: rule.concatenate,
    }
}
