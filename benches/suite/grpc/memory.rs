//! The daemon's peak resident memory, idle and after ever more datagrams.

use std::{thread::sleep, time::Duration};

use super::{load, server::Server};
use crate::measure::header;

pub fn run() -> anyhow::Result<()> {
    header(&["daemon", "peak resident memory"]);
    let idle = Server::daemon("")?;
    sleep(Duration::from_secs(2));
    idle.metrics(["grantd_maps_total"])?;
    println!("| idle on the paced clock, scraped once | {:.1} MB |", idle.peak_megabytes()?);
    drop(idle);

    let busy = Server::on_demand("ffd-f")?;
    for millions in [10, 90, 100] {
        load::streaming(&busy, millions * 1_000_000, 250, 1)?;
        let [granted] = busy.metrics(["grantd_datagrams_granted_total"])?;
        println!(
            "| after {} million datagrams | {:.1} MB |",
            granted / 1e6,
            busy.peak_megabytes()?
        );
    }
    Ok(())
}
