//! Traffic that is read once and held in memory, to make copies of.

use std::sync::Arc;

use anyhow::{Context, ensure};
use foldhash::HashMap;

use super::{
    arrivals::{Arrival, Traffic},
    copies::{Copies, Stored},
    sids::{Sender, Senders, Sids, sid_at},
};
use crate::{scheduler::Datagram, text::grouped};

/// As many as DOCSIS has unicast SIDs.
pub const MAX_COPIES: u32 = 8191;
/// 1.2 GB of memory.
const MAX_DATAGRAMS: usize = 50_000_000;

/// All of some timed traffic, with its SIDs renumbered into one block from the first SID.
///
/// Clones and copies share its datagrams, and any number of threads may make copies at once.
#[derive(Clone)]
pub struct Recording {
    name: String,
    seed: u64,
    packets: Arc<Vec<Stored>>,
    /// One for each SID of the block.
    senders: Arc<[Sender]>,
}

impl Recording {
    /// Reads `traffic` to its end. It must have times, and not all the same.
    pub fn load(mut traffic: Traffic) -> anyhow::Result<Self> {
        let name = traffic.name().to_owned();
        let mut packets = Vec::new();
        // Each trace's index and SID, numbered as they first arrive.
        let mut flows: HashMap<(usize, u32), u32> = HashMap::default();
        while let Some((trace, Arrival { time_ns, datagram })) = traffic.read()? {
            let time_ns = time_ns.with_context(|| {
                format!("{name} has no times by which to shift copies; --rate gives it some")
            })?;
            ensure!(
                packets.len() < MAX_DATAGRAMS,
                "{name} passes the limit of {} datagrams for copies; use a part of it",
                grouped(MAX_DATAGRAMS as u64)
            );
            let Datagram { size, sid, no_fragment, .. } = datagram;
            let unused = flows.len() as u32;
            let flow = *flows.entry((trace, sid)).or_insert(unused);
            packets.push(Stored { time_ns, size, sid: flow, no_fragment });
        }
        ensure!(
            packets.last().is_some_and(|last| last.time_ns > 0),
            "all of {name} arrives at once, so copies cannot be spread over its span; use traffic \
             that lasts, or give several datagrams times with --rate"
        );

        let (senders, sid_of_flow) = renumber(&traffic, flows)?;
        for packet in &mut packets {
            packet.sid = sid_of_flow[packet.sid as usize];
        }
        let (seed, packets) = (traffic.options().seed, Arc::new(packets));
        Ok(Self { name, seed, packets, senders: senders.into() })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Those of one copy.
    pub fn datagrams(&self) -> u64 {
        self.packets.len() as u64
    }

    /// Those of one copy.
    pub fn bytes(&self, minislot_bytes: u32) -> u64 {
        self.packets.iter().fold(0, |sum, it| sum.saturating_add(it.size.bytes(minislot_bytes)))
    }

    pub fn span_seconds(&self) -> f64 {
        self.packets.last().map_or(0.0, |last| last.time_ns as f64 / 1e9)
    }

    pub fn senders(&self, copies: u32) -> Senders {
        Senders { first_copy: self.senders.clone(), copies }
    }

    /// The arrivals of `count` copies at once. Copy 0 keeps its times, and a copy's shift does not
    /// depend on `count`. Its cost in time and memory is that of `count` places in a list.
    pub fn copies(&self, count: u32) -> anyhow::Result<Traffic> {
        ensure!((1..=MAX_COPIES).contains(&count), "there can be 1 to {MAX_COPIES} copies");
        let sids_per_copy = self.senders.len() as u32;
        sid_at(self.senders[0].sid, u64::from(count) * u64::from(sids_per_copy) - 1)?;
        let name = match count {
            1 => self.name.clone(),
            _ => format!("{} copies of {}", grouped(count.into()), self.name),
        };
        Ok(Traffic::from_copies(
            name,
            Copies::new(self.packets.clone(), sids_per_copy, count, self.seed),
            u64::from(count) * self.datagrams(),
            self.senders(count),
        ))
    }
}

/// Gives `flows` the SIDs from the first one on. Returns their senders, and each flow's SID.
fn renumber(
    traffic: &Traffic,
    flows: HashMap<(usize, u32), u32>,
) -> anyhow::Result<(Vec<Sender>, Vec<u32>)> {
    let (options, by_source) = (traffic.options(), traffic.senders());
    let names: Vec<Arc<str>> = traffic.trace_names().into_iter().map(Arc::from).collect();
    let mut flows: Vec<_> = flows.into_iter().collect();
    // SIDs that go by source stay as they are without copies, so SID 0 comes last.
    let is_by_source = matches!(options.sids, Sids::BySource);
    flows.sort_unstable_by_key(
        |&((trace, sid), _)| {
            if is_by_source { (0, sid.wrapping_sub(1)) } else { (trace, sid) }
        },
    );

    let (mut senders, mut sid_of_flow) = (Vec::new(), vec![0; flows.len()]);
    for (offset, ((trace, old_sid), flow)) in (0..).zip(flows) {
        let sid = sid_at(options.first_sid, offset)?;
        let address = by_source.of(old_sid).and_then(|(_, sender)| sender.address.clone());
        senders.push(Sender { sid, trace: names[trace].clone(), address });
        sid_of_flow[flow as usize] = sid;
    }
    Ok((senders, sid_of_flow))
}
