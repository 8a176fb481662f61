//! What the daemon looks after once a second. It logs here what the clock threads must not stop for.

use std::{collections::HashMap, convert::Infallible, mem, time::Duration};

use anyhow::ensure;
use tracing::warn;

use super::channels::Channels;

/// A smaller change of the system's clock is not worth a line.
const STEP_SECONDS: f64 = 0.01;

/// Returns only if the daemon can no longer keep its promises.
pub async fn run(Channels { registry, pacer, clock, .. }: &Channels) -> anyhow::Result<Infallible> {
    let (mut missed_before, mut lead_before) = (HashMap::new(), 0.0);
    loop {
        // Not an interval: the seconds of a pause must not count against any client.
        tokio::time::sleep(Duration::from_secs(1)).await;
        let (mut missed, earlier) = (0, mem::take(&mut missed_before));
        for upstream in registry.all().iter() {
            let (channel, findings) = (upstream.name(), upstream.do_chores()?);
            if findings.maps_missed_ever > 0 {
                missed +=
                    findings.maps_missed_ever.saturating_sub(*earlier.get(channel).unwrap_or(&0));
                missed_before.insert(channel.to_owned(), findings.maps_missed_ever);
            }
            if findings.streams_cut_off > 0 {
                let streams = findings.streams_cut_off;
                warn!(channel, streams, "cut off streams whose clients did not read their answers");
            }
        }
        ensure!(
            !pacer.has_died(),
            "a clock thread has died, which is a bug in grantd; the daemon must be restarted"
        );

        if missed > 0 {
            warn!(
                maps = missed,
                "missed MAPs, because the daemon did not get to run in time; give it a free core, or raise `lead`"
            );
        }
        if let Some(lead) =
            clock.system_lead_seconds().filter(|lead| (lead - lead_before).abs() > STEP_SECONDS)
        {
            warn!(
                ahead_seconds = lead,
                "the system's clock has stepped, and MAP numbers do not follow it until a restart"
            );
            lead_before = lead;
        }
    }
}
