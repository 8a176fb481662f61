//! Every grant, as CSV.

use std::{
    borrow::Cow,
    io::{self, Write},
};

use crate::scheduler::{Channel, Grant, Map, Phy};

const HEADER: &str = "policy,id,sid,priority,map_number,start,minislots,overhead,fragment,last,payload_bytes,arrival_seconds,end_seconds";

pub fn write_header(out: &mut impl Write, phy: &Phy) -> io::Result<()> {
    let more = if phy.cost.bursts().is_some() { ",concatenated,profile" } else { "" };
    writeln!(out, "{HEADER}{more}")
}

/// Writes a row for each grant of `map`.
pub fn write(out: &mut impl Write, channel: &Channel, map: &Map) -> io::Result<()> {
    let phy = channel.phy();
    let tempo = phy.tempo;
    let seconds = |minislots: u64| {
        let nanoseconds =
            u128::from(minislots) * tempo.map_interval.as_nanos() / u128::from(tempo.map_minislots);
        std::fmt::from_fn(move |out| {
            write!(out, "{}.{:09}", nanoseconds / 1_000_000_000, nanoseconds % 1_000_000_000)
        })
    };
    let (policy, number) = (channel.rules().policy.name(), map.number.0);
    for grant in &map.grants {
        let Grant { id, sid, priority, minislots, overhead, fragment, last, payload_bytes, .. } =
            grant;
        let start = map.start.plus(grant.offset).0;
        write!(
            out,
            "{policy},{id},{sid},{priority},{number},{start},{minislots},{overhead},{fragment},{last},{payload_bytes},{},{}",
            seconds(grant.arrival.0),
            seconds(map.start.plus(grant.end).0)
        )?;
        if let Some(bursts) = phy.cost.bursts() {
            write!(out, ",{},{}", grant.concatenated, cell(&bursts.profile(grant.profile).name))?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// A user's text as one cell, which no spreadsheet takes for a formula.
fn cell(text: &str) -> Cow<'_, str> {
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    match guard.is_empty() && !text.contains([',', '"', '\n', '\r']) {
        true => text.into(),
        false => format!("\"{guard}{}\"", text.replace('"', "\"\"")).into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_one_cell_of_text() {
        let cells = ["long-16", "a,\"b\"", "=1+1"].map(cell);
        assert_eq!(cells, ["long-16", r#""a,""b""""#, r#""'=1+1""#]);
    }
}
