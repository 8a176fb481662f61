//! A line for each event, short enough to follow a failed run by.

use grantd::internals::scheduler::{Datagram, Grant, Usage};

use crate::checker::{Event, Published};

/// A datagram is `SID.stream#id`.
pub fn print(event: &Event) {
    match event {
        Event::Published(map) => println!("MAP {}:{}", map.number, contents(map)),
        Event::Offered { stream, datagram, outcome, .. } => {
            let Datagram { id, size, sid, no_fragment } = datagram;
            let form = if *no_fragment { " no_fragment" } else { "" };
            println!("  {sid}.{stream}#{id} {size:?}{form}: {outcome:?}");
        }
        Event::Measured(_) => {}
        other => println!("  {other:?}"),
    }
}

/// `|` is a fixed allocation, and `+` marks a grant that is not its datagram's last.
fn contents(map: &Published) -> String {
    let piece = |grant: &Grant| {
        let Grant { sid, id, minislots, payload_bytes, .. } = grant;
        let (stream, more) = (grant.stream.index(), if grant.last { "" } else { "+" });
        format!(" {sid}.{stream}#{id}={minislots}/{payload_bytes}B{more}")
    };
    let (mut text, mut bursts) = (String::new(), map.bursts());
    for allocation in &map.allocations {
        match allocation.usage {
            Usage::Fixed(_) => text += " |",
            Usage::Wasted => text += &format!(" wasted={}", allocation.minislots),
            Usage::Idle => text += &format!(" idle={}", allocation.minislots),
            Usage::Whole | Usage::Fragment => {
                text.extend(bursts.next().unwrap_or_default().iter().map(piece));
            }
        }
    }
    text.extend(map.expired.iter().map(|it| format!(" expired={}#{}", it.sid, it.id)));
    text
}
