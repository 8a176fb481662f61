//! The daemon's live page.

use std::fmt::{self, Formatter};

use super::{
    Row, escaped, inline, legend,
    page::{document, geometry, table},
    timeline,
};
use crate::{
    channel::{Allocation, Backlog, MapNumber},
    config::Spec,
    text::{grouped, percent, time},
};

/// The `Content-Security-Policy` to serve the page with. The hash is that of `live.js`.
pub const POLICY: &str = "default-src 'none'; \
    script-src 'sha256-bZ9lxNPOb8rCFGV2aK5dHsyNjfuanJeFK3xRLI9y/8w='; \
    style-src 'unsafe-inline'; connect-src 'self'; img-src data:; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const SCRIPT: &str = include_str!("live.js");

/// All channels share these, so that a browser can take the page in every second.
const PAGE_ROWS: usize = 512;
const PAGE_RUNS: usize = 12_288;
const MAX_MAPS: usize = 24;

/// One channel, at one moment.
#[derive(Clone, Debug)]
pub struct Channel {
    pub spec: Spec,
    /// The latest, oldest first.
    pub maps: Vec<(MapNumber, Vec<Allocation>)>,
    /// Payload ÷ gap minislots, over the last minute.
    pub utilization: f64,
    /// Fragmented ÷ granted datagrams, over the last minute.
    pub fragmentation: f64,
    pub streams: usize,
    pub backlogs: Vec<Backlog>,
}

/// How many MAPs of each channel a page of `channels` shows.
pub fn maps_shown(channels: usize) -> usize {
    (PAGE_ROWS / channels.max(1)).clamp(1, MAX_MAPS)
}

pub fn page(channels: &[Channel]) -> String {
    let maps = maps_shown(channels.len());
    let max_runs = PAGE_RUNS / (maps * channels.len().max(1));
    let density = if maps < MAX_MAPS { "crowded" } else { "" };
    let filter_state = if channels.len() > 2 { "" } else { " hidden" };
    let body = fmt::from_fn(|out| {
        write!(
            out,
            r#"<header class="bar spread"><h1>grantd</h1>
<button id="pause" type="button">Pause</button>
<input id="filter" type="search" placeholder="Filter channels" aria-label="Filter channels"{filter_state}>
<p id="status" role="status">Reload to refresh</p>{}</header>
<main class="{density}">"#,
            legend()
        )?;
        for channel in channels {
            write_channel(out, channel, maps, max_runs)?;
        }
        write!(out, r#"</main><script type="module">{SCRIPT}</script>"#)
    });
    document("grantd", body)
}

fn write_channel(
    out: &mut Formatter,
    channel: &Channel,
    maps: usize,
    max_runs: usize,
) -> fmt::Result {
    let spec = &channel.spec;
    write!(
        out,
        r#"<section class="channel"><div class="spread"><h2>{}</h2><p>{}, {} clock, {}</p></div><div class="beside"><div>"#,
        escaped(&spec.name),
        spec.rules.policy.name(),
        spec.clock.name(),
        geometry(spec)
    )?;
    write_figures(out, channel)?;
    write_backlogs(out, channel)?;
    out.write_str("</div>")?;

    let latest = &channel.maps[channel.maps.len().saturating_sub(maps)..];
    write_maps(out, latest, max_runs)?;
    out.write_str("</div></section>\n")
}

fn write_maps(
    out: &mut Formatter,
    maps: &[(MapNumber, Vec<Allocation>)],
    max_runs: usize,
) -> fmt::Result {
    let (Some(&(first, _)), Some(&(last, _))) = (maps.first(), maps.last()) else {
        return out.write_str("<p>No MAP to show yet.</p>");
    };
    let rows = maps.iter().map(|(number, map)| timeline::row(short(*number), map, max_runs));
    let hole = match last.plus(1).since(first).saturating_sub(maps.len() as u64) {
        0 => String::new(),
        absent => format!(", without {} missed", grouped(absent)),
    };
    write!(
        out,
        r#"<div>{}<p class="caption">Up to MAP {}{hole}. Minislots run across; numbers are SIDs.</p></div>"#,
        inline("The latest MAPs", &rows.collect::<Vec<Row>>()),
        last.0
    )
}

fn write_figures(out: &mut Formatter, channel: &Channel) -> fmt::Result {
    let waiting = channel.backlogs.iter().map(|backlog| backlog.datagrams);
    let figures = [
        ("Utilisation, 1 min", "Payload ÷ gap minislots", percent(channel.utilization, 1)),
        (
            "Fragmented, 1 min",
            "Datagrams cut ÷ datagrams granted",
            percent(channel.fragmentation, 1),
        ),
        ("Backlog", "Datagrams that wait", grouped(waiting.sum())),
        ("Streams", "Open streams", grouped(channel.streams as u64)),
    ];
    out.write_str("<dl>")?;
    for (name, meaning, value) in figures {
        write!(out, r#"<div title="{meaning}"><dt>{name}</dt><dd>{value}</dd></div>"#)?;
    }
    out.write_str("</dl>")
}

fn write_backlogs(out: &mut Formatter, channel: &Channel) -> fmt::Result {
    let row = |backlog: &Backlog| {
        let oldest = match backlog.datagrams {
            0 => "–".into(),
            _ => time(backlog.oldest as f64 * channel.spec.phy.tempo.minislot_seconds()),
        };
        vec![
            backlog.priority.to_string(),
            grouped(backlog.datagrams),
            grouped(backlog.minislots),
            oldest,
        ]
    };
    let rows: Vec<Vec<String>> = channel.backlogs.iter().map(row).collect();
    let header = ["Priority", "Waiting", "Minislots", "Oldest"];
    write!(out, "{}", table(&header, &rows))
}

/// The paced clock's numbers have a dozen digits, and only the last differ between rows.
fn short(MapNumber(number): MapNumber) -> String {
    match number {
        ..100_000 => number.to_string(),
        _ => format!("…{:04}", number % 10_000),
    }
}

#[cfg(test)]
mod tests {
    use tokio_rustls::rustls::crypto::ring::cipher_suite::TLS13_AES_128_GCM_SHA256;

    use super::*;
    use crate::{channel::Usage, config};

    /// A channel whose every minislot is an allocation of its own.
    fn channel(maps: u64, map_minislots: u32) -> Channel {
        let allocations = (0..map_minislots).map(|offset| Allocation {
            offset,
            minislots: 1,
            sid: u32::MAX - offset,
            usage: [Usage::Whole, Usage::Wasted, Usage::Idle][offset as usize % 3],
            burst: Default::default(),
        });
        let map = |number| (MapNumber(number), allocations.clone().collect());
        Channel {
            spec: config::parse("").unwrap().channels.remove(0),
            maps: (0..maps).map(map).collect(),
            utilization: 0.5,
            fragmentation: 0.25,
            streams: 3,
            backlogs: Vec::new(),
        }
    }

    #[test]
    fn the_policy_allows_this_script() {
        const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
        let sha256 = TLS13_AES_128_GCM_SHA256.tls13().unwrap().common.hash_provider;
        let hash = sha256.hash(SCRIPT.replace('\r', "").as_bytes());
        let bytes = hash.as_ref().iter().chain(&[0]);
        let bits: Vec<u8> =
            bytes.flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1)).collect();
        let digit =
            |six: &[u8]| DIGITS[six.iter().fold(0, |sum, &bit| 2 * sum + usize::from(bit))] as char;
        let base64: String = bits.chunks(6).take(43).map(digit).collect();
        let source = format!("'sha256-{base64}='");
        assert!(POLICY.contains(&source), "put {source} in POLICY");
    }

    #[test]
    fn a_name_stays_text() {
        let mut channel = channel(0, 0);
        channel.spec.name = "<img src=x>".into();
        assert!(page(&[channel]).contains("<h2>&lt;img src=x&gt;</h2>"));
    }

    #[test]
    fn the_page_is_bounded_however_many_channels_and_minislots() {
        for (channels, map_minislots) in [(1, 65_535), (21, 24), (21, 1000), (256, 24), (256, 160)]
        {
            let bytes = page(&vec![channel(24, map_minislots); channels]).len();
            assert!(bytes < 2_500_000, "{channels} channels take {bytes} bytes");
        }
    }

    #[test]
    fn maps_that_are_absent_between_the_rows_are_counted() {
        let mut channel = channel(10, 1);
        assert!(!page(std::slice::from_ref(&channel)).contains("missed"));
        channel.maps.drain(2..5);
        assert!(page(&[channel]).contains("Up to MAP 9, without 3 missed"));
    }

    #[test]
    fn a_crowded_page_keeps_the_latest_maps() {
        let page = page(&vec![channel(24, 1); 256]);
        let rows_of = |number: u64| page.matches(&format!(r#""end">{number}</text>"#)).count();
        assert_eq!([21, 22, 23].map(rows_of), [0, 256, 256]);
    }
}
