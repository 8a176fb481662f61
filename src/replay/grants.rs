//! Every grant, as CSV.

use std::io::{self, Write};

use crate::channel::{Grant, Map, Policy, Tempo};

pub const HEADER: &str = "policy,id,sid,priority,map_number,start,minislots,overhead,fragment,last,payload_bytes,arrival_seconds,end_seconds";

/// Writes a row for each grant of `map`. No field is a user's text, so none needs quotes.
pub fn write(out: &mut impl Write, tempo: Tempo, policy: Policy, map: &Map) -> io::Result<()> {
    let seconds = |minislots: u64| {
        let nanoseconds =
            u128::from(minislots) * tempo.map_interval.as_nanos() / u128::from(tempo.map_minislots);
        std::fmt::from_fn(move |out| {
            write!(out, "{}.{:09}", nanoseconds / 1_000_000_000, nanoseconds % 1_000_000_000)
        })
    };
    let (policy, number) = (policy.name(), map.number.0);
    for grant in &map.grants {
        let Grant { id, sid, priority, minislots, overhead, fragment, last, payload_bytes, .. } =
            grant;
        let start = map.start.plus(grant.offset).0;
        writeln!(
            out,
            "{policy},{id},{sid},{priority},{number},{start},{minislots},{overhead},{fragment},{last},{payload_bytes},{},{}",
            seconds(grant.arrival.0),
            seconds(start + u64::from(*minislots))
        )?;
    }
    Ok(())
}
