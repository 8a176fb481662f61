//! `grantd watch`.

use std::{
    io::{self, Write},
    path::PathBuf,
    time::Duration,
};

use anyhow::{Context, anyhow};
use tracing::warn;

use super::{
    files::{self, Stream},
    remote,
};
use crate::{
    client::{describe, later_call, on_channel},
    docsis::pcap,
    proto::{Allocation, WatchMapsRequest, WatchMapsResponse, allocation::Kind},
    text::{counted, printable},
};

#[derive(clap::Args)]
pub struct Args {
    /// The channel, if the daemon has several
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
    /// Stop after this many MAPs
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Print only the allocations of these SIDs, as in 7,12
    #[arg(long, value_name = "SIDS", value_delimiter = ',', conflicts_with = "pcap")]
    sid: Vec<u32>,
    /// Write the MAPs as DOCSIS frames to this capture, for Wireshark; `-` is standard output
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    #[command(flatten)]
    remote: remote::Args,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let path = args.pcap.as_deref();
    files::check(&args.remote.inputs(), &[("--pcap", path)], false)?;
    files::check_capture(path)?;
    args.remote.run(async |mut client| {
        let channel = remote::channel(&mut client, args.channel.as_deref()).await?;
        let request = WatchMapsRequest { channel: channel.name.clone(), docsis: path.is_some() };
        let mut maps = later_call(client.watch_maps(on_channel(request, &channel.name))).await?;
        let mut out = Stream::open(path.unwrap_or("-".as_ref()), true)?;
        out.write(|out| {
            if path.is_some() { pcap::write_header(out) } else { write_heading(out) }?;
            out.flush()
        })?;

        let mut expected = None;
        for _ in 0..args.count.unwrap_or(u64::MAX) {
            let map =
                maps.message().await.map_err(|it| anyhow!("lost the daemon: {}", describe(&it)))?;
            let map = map.context("the daemon has stopped sending MAPs")?;
            let absence =
                describe_absence(&map, expected.replace(map.map_number.saturating_add(1)));
            // Each MAP goes out whole and at once, so that Ctrl-C leaves a sound file.
            out.write(|out| {
                if path.is_some() {
                    absence.inspect(|absence| warn!("the capture lacks {absence}"));
                    let start = map.map_number.saturating_mul(channel.map_interval_ns);
                    pcap::write_frame(out, Duration::from_nanos(start), &map.docsis_frame)?;
                } else {
                    absence.map_or(Ok(()), |absence| writeln!(out, "Not shown: {absence}."))?;
                    write_allocations(out, &map, &args.sid)?;
                }
                out.flush()
            })?;
        }
        out.finish()
    })
}

/// The MAPs between the `expected` one and `map`, if there are any.
fn describe_absence(map: &WatchMapsResponse, expected: Option<u64>) -> Option<String> {
    let absent = expected.map_or(0, |expected| map.map_number.saturating_sub(expected));
    let causes = [
        (map.skipped, "that this watcher was too slow for"),
        (absent.saturating_sub(map.skipped), "that the daemon missed"),
    ];
    let causes = causes.iter().filter(|(maps, _)| *maps > 0);
    causes
        .map(|(maps, cause)| format!("{} {cause}", counted(*maps, "MAP")))
        .reduce(|a, b| a + ", and " + &b)
}

fn write_heading(out: &mut impl Write) -> io::Result<()> {
    write_line(out, ["MAP", "offset", "minislots", "use", "SID", "bytes", "overhead", "profile"])
}

fn write_allocations(
    out: &mut impl Write,
    map: &WatchMapsResponse,
    sids: &[u32],
) -> io::Result<()> {
    for allocation in map.allocations.iter().filter(|it| sids.is_empty() || sids.contains(&it.sid))
    {
        let Allocation { offset, minislots, sid, overhead, payload_bytes, profile, .. } =
            allocation;
        let kind = allocation.kind();
        let of_grant =
            |number: &u32| if kind == Kind::Grant { number.to_string() } else { String::new() };
        let cells = [
            map.map_number.to_string(),
            offset.to_string(),
            minislots.to_string(),
            kind.as_str_name().trim_start_matches("KIND_").to_lowercase(),
            if *sid == 0 { of_grant(sid) } else { sid.to_string() },
            of_grant(payload_bytes),
            of_grant(overhead),
            printable(profile),
        ];
        write_line(out, cells.each_ref().map(String::as_str))?;
    }
    Ok(())
}

/// The columns have fixed widths, since later lines are not known yet.
fn write_line(out: &mut impl Write, cells: [&str; 8]) -> io::Result<()> {
    let [map, offset, minislots, kind, sid, bytes, overhead, profile] = cells;
    let line = format!(
        "{map:>12}  {offset:>6}  {minislots:>9}  {kind:<11}  {sid:>5}  {bytes:>6}  {overhead:>8}  {profile}"
    );
    writeln!(out, "{}", line.trim_end())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn absent_maps_are_put_down_to_their_causes() {
        let absence = |map_number, skipped, expected| {
            describe_absence(
                &WatchMapsResponse { map_number, skipped, ..Default::default() },
                expected,
            )
        };
        assert_eq!([absence(9, 0, None), absence(9, 0, Some(9))], [None, None]);
        assert_eq!(
            absence(9, 3, Some(5)).unwrap(),
            "3 MAPs that this watcher was too slow for, and 1 MAP that the daemon missed"
        );
    }
}
