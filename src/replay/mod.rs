//! Traffic through a channel in virtual time, under several policies at once.
//!
//! [`compare`] reads the traffic once, since it may come from a pipe, and hands each arrival to one
//! `driver` for each policy. Nothing that it keeps grows with the traffic. `plan` runs one
//! driver after another, on ever more copies of the traffic.

mod bursts;
pub mod capture;
mod cause;
mod congestion;
mod driver;
mod excerpt;
pub mod grants;
mod outcome;
pub mod plan;
pub mod report;
pub mod summary;
mod tally;
mod waits;

use self::driver::Driver;
pub use self::{
    bursts::BurstTally,
    cause::Cause,
    outcome::{Comparison, Outcome},
    tally::{MAX_FLOWS, Tally},
};
use crate::{
    config::{Clock, Spec},
    scheduler::{Channel, Map, Policy},
    traffic::Arrival,
};

/// Runs `arrivals` through the channel of `spec` under each of `policies`, and shows `watch` every
/// MAP that it does not skip as idle, with the channel that has just published it.
///
/// Arrivals with times meet the paced clock, and arrivals without meet the demand clock.
pub fn compare(
    spec: &Spec,
    policies: &[Policy],
    arrivals: impl IntoIterator<Item = anyhow::Result<Arrival>>,
    mut watch: impl FnMut(&Channel, &Map) -> anyhow::Result<()>,
) -> anyhow::Result<Comparison> {
    let mut arrivals = arrivals.into_iter().peekable();
    let clock = match arrivals.peek() {
        Some(Ok(first)) if first.time_ns.is_some() => Clock::Paced,
        _ => Clock::Demand,
    };
    let spec = spec.clone().with_clock(clock);
    let mut drivers: Vec<Driver> =
        policies.iter().map(|&policy| Driver::new(&spec, policy, MAX_FLOWS)).collect();
    let (mut datagrams, mut bytes, mut span_ns) = (0, 0_u64, 0);
    for arrival in arrivals {
        let Arrival { time_ns, datagram } = arrival?;
        datagrams += 1;
        bytes = bytes.saturating_add(datagram.size.bytes(spec.phy.cost.minislot_bytes));
        if clock == Clock::Paced {
            span_ns = span_ns.max(time_ns.unwrap_or(0));
            let moment = driver::Moment::at(&spec, span_ns)?;
            for driver in &mut drivers {
                driver.arrive(datagram, moment, &mut watch)?;
            }
        } else {
            for driver in &mut drivers {
                driver.saturate(datagram, &mut watch)?;
            }
        }
    }
    let outcomes = drivers.into_iter().map(|driver| driver.finish(&mut watch));
    Ok(Comparison {
        outcomes: outcomes.collect::<anyhow::Result<_>>()?,
        spec,
        datagrams,
        bytes,
        span_seconds: span_ns as f64 / 1e9,
    })
}
