//! What it takes to make a MAP's DOCSIS frame.

use std::hint::black_box;

use anyhow::Context;
use grantd::internals::{
    config,
    scheduler::{Channel, Datagram, Map, MapNumber, Size},
};

use crate::measure::{header, median, seconds};

const SETTINGS: &str = "[[channel]]\nclock = 'manual'\nmax_backlog = '1h'\nminislot_symbols = 64\n\
    [channel.docsis]\nchannel_id = 1\nsource = '02:00:00:00:00:01'\n\
    [[channel.profile]]\nname = 'plain'\niuc = 6\nbits_per_symbol = 4\npreamble_symbols = 8\nguard_symbols = 8";
const TURNS: usize = 9;
/// The elements and waiting SIDs that a turn goes through.
const WORK: u32 = 2_000_000;

pub fn run() -> anyhow::Result<()> {
    let spec = config::parse(SETTINGS)?.channels.remove(0);
    let framer = spec.docsis.as_ref().context("no DOCSIS settings")?;
    header(&["grants", "SIDs that still wait", "elements", "a frame takes"]);
    // Datagrams of 8 minislots, of which a MAP holds 20; or of 16.
    for (sids, bytes) in [(18, 240), (19, 490), (8191, 240)] {
        let mut channel = Channel::new(spec.phy.clone(), spec.rules.clone(), MapNumber(0));
        let (stream, mut map) = (channel.open(), Map::default());
        for sid in 1..=sids {
            let datagram = Datagram { id: 0, size: Size::Bytes(bytes), sid, no_fragment: false };
            channel.admit(stream, datagram, channel.next_start())?;
        }
        channel.publish(&mut map);
        let allocations = map.allocations();
        let frame = || framer.frame(black_box(&channel), &map, black_box(&allocations), map.start);
        let frames = WORK / sids;
        let turn = |_| seconds(|| (0..frames).for_each(|_| drop(black_box(frame()))));
        let microseconds = 1e6 * median((0..TURNS).map(turn).collect()) / f64::from(frames);
        let (grants, elements) = (map.grants.len(), frame()[28]);
        println!("| {grants} | {} | {elements} | {microseconds:.2} µs |", channel.waiting());
    }
    Ok(())
}
