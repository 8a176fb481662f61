//! What the daemon looks after once a second. It logs here what the clock thread must not stop for.

use std::{convert::Infallible, sync::Arc, time::Duration};

use anyhow::ensure;
use tracing::warn;

use super::{pacer::Pacer, upstream::Upstream, wall_clock::WallClock};

/// A smaller change of the system's clock is not worth a line.
const STEP_SECONDS: f64 = 0.01;

/// Returns only if the daemon can no longer keep its promises.
pub async fn run(
    upstreams: &[Arc<Upstream>],
    pacer: &Pacer,
    clock: WallClock,
) -> anyhow::Result<Infallible> {
    let (mut missed_before, mut lead_before) = (0, 0.0);
    loop {
        // Not an interval: the seconds of a pause must not count against any client.
        tokio::time::sleep(Duration::from_secs(1)).await;
        let mut missed = 0;
        for upstream in upstreams {
            let findings = upstream.do_chores()?;
            missed += findings.maps_missed_ever;
            if findings.streams_cut_off > 0 {
                let (channel, streams) = (&upstream.spec().name, findings.streams_cut_off);
                warn!(channel, streams, "cut off streams whose clients did not read their answers");
            }
        }
        ensure!(
            !pacer.has_died(),
            "the clock thread has died, which is a bug in grantd; the daemon must be restarted"
        );

        if missed > missed_before {
            warn!(
                maps = missed - missed_before,
                "missed MAPs, because the daemon did not get to run in time; give it a free core, or raise `lead`"
            );
            missed_before = missed;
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
