//! How the queue's cost grows with the number of SIDs and the backlog, and what it keeps of SIDs
//! that have gone.

use anyhow::{Context, Result};
use grantd::internals::{
    config::{Overrides, Settings},
    scheduler::{Channel, Cursor, Map, MapNumber, Policy, Rules, StreamKey},
    traffic::workload::{Sizes, WORKLOADS},
};

use crate::{
    measure::{header, in_turns, seconds},
    policies::datagram,
};

/// SIDs, and the datagrams that each keeps waiting. The first is what the others are compared with.
const LOADS: [(u32, u32); 4] = [(100, 4), (100_000, 4), (100, 400), (100, 4000)];
const DATAGRAMS_A_TURN: u64 = 400_000;

pub fn run() -> Result<()> {
    memory_after_sids_have_gone()?;
    println!("\n### Nanoseconds a datagram, and as a multiple of the first column\n");
    let names = LOADS.map(|(sids, each)| format!("{sids} SIDs, {} waiting", sids * each));
    header(&[&["policy"][..], &names.each_ref().map(String::as_str)].concat());
    for policy in [Policy::NfF, Policy::FfdF, Policy::Fill] {
        let rigs = LOADS.iter().map(|&(sids, each)| Rig::backlogged(policy, sids, each));
        let mut rigs = rigs.collect::<Result<Vec<_>>>()?;
        let times = in_turns(7, rigs.len(), |load| rigs[load].nanoseconds_each())?;
        let cells: Vec<_> =
            times.iter().map(|time| format!("{time:.0} ({:.2})", time / times[0])).collect();
        println!("| `{}` | {} |", policy.name(), cells.join(" | "));
    }
    Ok(())
}

/// Each SID sends one datagram and is never seen again.
fn memory_after_sids_have_gone() -> Result<()> {
    const RATE: &str = "[[channel.flow]]\nsid = \"1-4000000000\"\nmax_rate_bps = 64_000";
    println!("### Memory after SIDs have come and gone\n");
    header(&[
        "flows",
        "SIDs",
        "most that the queue held, kB",
        "flows remembered at rest",
        "growth of the process, MB",
        "bytes for each flow",
    ]);
    // Both live to the end, or the second would grow into what the first has freed.
    let mut rigs = [Rig::new(Policy::FfdF, "")?, Rig::new(Policy::FfdF, RATE)?];
    for (name, rig) in ["unlimited", "rate-limited"].into_iter().zip(&mut rigs) {
        let before = resident_megabytes()?;
        let mut most_bytes = 0;
        for sid in 1..=10_000_000 {
            rig.send(sid)?;
            most_bytes = most_bytes.max(rig.channel.memory());
            while rig.channel.waiting() > 1000 {
                rig.channel.publish(&mut rig.map);
            }
            if [100_000, 1_000_000, 10_000_000].contains(&sid) {
                rig.rest();
                let growth = resident_megabytes()? - before;
                let flows = rig.channel.rates(&mut Cursor::default()).count();
                let (most, each) = (most_bytes / 1000, 1e6 * growth / flows as f64);
                println!("| {name} | {sid} | {most} | {flows} | {growth:.1} | {each:.0} |");
            }
        }
    }
    Ok(())
}

/// A channel on the manual clock, and one stream of `cable` datagrams.
struct Rig {
    channel: Channel,
    stream: StreamKey,
    map: Map,
    sizes: Sizes,
}

impl Rig {
    fn new(policy: Policy, flows: &str) -> Result<Self> {
        let text = format!("[[channel]]\nclock = \"manual\"\nmax_backlog = \"1h\"\n{flows}");
        let overrides =
            Overrides { gaps: Some(WORKLOADS[0].gaps.to_vec()), ..Overrides::default() };
        let spec = Settings::new(&text, &overrides)?.channels.remove(0);
        let mut channel = Channel::new(spec.phy, Rules { policy, ..spec.rules }, MapNumber(0));
        Ok(Self {
            stream: channel.open(),
            channel,
            map: Map::default(),
            sizes: WORKLOADS[0].sizes(1),
        })
    }

    fn backlogged(policy: Policy, sids: u32, each: u32) -> Result<Self> {
        let mut rig = Self::new(policy, "")?;
        (0..sids * each).try_for_each(|turn| rig.send(1 + turn % sids))?;
        // A fresh queue lies in memory in order, which would flatter the large ones.
        rig.churn(5 * u64::from(sids * each))?;
        Ok(rig)
    }

    fn send(&mut self, sid: u32) -> Result<()> {
        let datagram = datagram(self.sizes.next().context("sizes ran out")?, sid);
        Ok(self.channel.admit(self.stream, datagram, self.channel.next_start())?)
    }

    /// Grants about `count` datagrams. A SID sends a new one for each that it is granted.
    fn churn(&mut self, count: u64) -> Result<()> {
        let goal = self.channel.counts().granted + count;
        while self.channel.counts().granted < goal {
            self.channel.publish(&mut self.map);
            for index in 0..self.map.grants.len() {
                if self.map.grants[index].last {
                    self.send(self.map.grants[index].sid)?;
                }
            }
        }
        Ok(())
    }

    fn nanoseconds_each(&mut self) -> Result<f64> {
        let mut outcome = Ok(());
        let time = seconds(|| outcome = self.churn(DATAGRAMS_A_TURN));
        outcome.map(|()| 1e9 * time / DATAGRAMS_A_TURN as f64)
    }

    /// Grants what waits, and lets every bucket fill.
    fn rest(&mut self) {
        while self.channel.waiting() > 0 {
            self.channel.publish(&mut self.map);
        }
        self.channel.skip_idle(self.channel.next_map().plus(1000));
    }
}

/// Linux only.
fn resident_megabytes() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    let kibibytes: f64 = line.context("no VmRSS")?.trim_end_matches("kB").trim().parse()?;
    Ok(kibibytes * 1024.0 / 1e6)
}
