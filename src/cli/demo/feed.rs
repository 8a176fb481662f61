//! One channel's traffic, and a line now and then on what became of it.

use std::{mem, sync::mpsc::SyncSender, time::Duration};

use tokio::{
    sync::mpsc,
    time::{Instant, MissedTickBehavior, interval, interval_at},
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use crate::{
    client::{self, Client},
    config::{Clock, Spec},
    proto::{
        ScheduleRequest, ScheduleResponse, WatchMapsRequest, WatchMapsResponse, allocation::Kind,
    },
    scheduler::Tempo,
    status::ratio,
    traffic::modems::Modems,
};

const STEP: Duration = Duration::from_millis(4);
/// The demand clock's flush leaves the end of a MAP empty, so it gets more at a time.
const DEMAND_STEP: Duration = Duration::from_millis(20);
/// After a stall, the traffic goes on rather than catching up.
const LONGEST_STEP: Duration = Duration::from_millis(50);
const REPORT_PERIOD: Duration = Duration::from_secs(2);
const MAX_MAPS_PER_STEP: u64 = 1000;

pub struct Feed {
    name: String,
    clock: Clock,
    tempo: Tempo,
    modems: Modems,
    /// What the MAPs since the last step offered. Missed MAPs offer nothing, and so add no load.
    offered_minislots: u64,
    /// Wall time that the manual clock has yet to advance by.
    unadvanced_ns: u64,
    tally: Tally,
}

/// Counts since the last report.
#[derive(Default)]
struct Tally {
    gap_minislots: u64,
    payload_minislots: u64,
    granted: u64,
    fragmented: u64,
}

impl Feed {
    pub fn new(spec: &Spec, modems: Modems) -> Self {
        Self {
            name: spec.name.clone(),
            clock: spec.clock,
            tempo: spec.phy.tempo,
            modems,
            offered_minislots: 0,
            unadvanced_ns: 0,
            tally: Tally::default(),
        }
    }

    /// Until the channel stops. Each of its `lines` gives the name `width` characters.
    pub async fn run(
        mut self,
        mut client: Client,
        lines: SyncSender<String>,
        width: usize,
    ) -> Result<(), Status> {
        let watch = WatchMapsRequest { channel: self.name.clone(), docsis: false };
        let mut maps = client.watch_maps(watch).await?.into_inner();
        let (requests, queued) = mpsc::channel(4);
        let mut responses = client.schedule(ReceiverStream::new(queued)).await?.into_inner();

        let step = if self.clock == Clock::Demand { DEMAND_STEP } else { STEP };
        let mut last_step = Instant::now();
        let (mut steps, mut reports) =
            (interval(step), interval_at(last_step + REPORT_PERIOD / 2, REPORT_PERIOD));
        steps.set_missed_tick_behavior(MissedTickBehavior::Skip);
        reports.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            tokio::select! {
                response = responses.message() => match response? {
                    Some(response) => self.count_answers(&response),
                    None => return Ok(()),
                },
                map = maps.message() => match map? {
                    Some(map) => self.count_minislots(&map),
                    None => return Ok(()),
                },
                _ = steps.tick() => if let Ok(permit) = requests.try_reserve() {
                    let step = mem::replace(&mut last_step, Instant::now()).elapsed();
                    permit.send(self.request(step.min(LONGEST_STEP)));
                },
                // With nobody reading, the traffic goes on for the live page and the metrics.
                _ = reports.tick() => drop(lines.try_send(self.report(width))),
            }
        }
    }

    fn request(&mut self, step: Duration) -> ScheduleRequest {
        let offered_minislots = mem::take(&mut self.offered_minislots);
        let minislots = match self.clock {
            // It publishes only what is asked for, so wall time has to set the pace.
            Clock::Demand => step.as_secs_f64() / self.tempo.minislot_seconds(),
            Clock::Paced | Clock::Manual => offered_minislots as f64,
        };
        let advance = (self.clock == Clock::Manual).then(|| {
            let interval_ns = self.tempo.map_interval.as_nanos() as u64;
            let due_ns = self.unadvanced_ns + step.as_nanos() as u64;
            self.unadvanced_ns = due_ns % interval_ns;
            (due_ns / interval_ns).min(MAX_MAPS_PER_STEP) as u32
        });
        ScheduleRequest {
            channel: self.name.clone(),
            datagrams: self
                .modems
                .during(step, minislots)
                .into_iter()
                .map(client::encode)
                .collect(),
            advance,
            flush: self.clock == Clock::Demand,
            ..ScheduleRequest::default()
        }
    }

    fn count_answers(&mut self, response: &ScheduleResponse) {
        for rejection in &response.rejections {
            self.modems.answer(rejection.sid);
        }
        for grant in response.grants.iter().filter(|grant| grant.last) {
            self.modems.answer(grant.sid);
            self.tally.granted += 1;
            self.tally.fragmented += u64::from(grant.fragment > 0);
        }
    }

    fn count_minislots(&mut self, map: &WatchMapsResponse) {
        let tally = &mut self.tally;
        for allocation in &map.allocations {
            if matches!(allocation.kind(), Kind::Grant | Kind::Wasted | Kind::Idle) {
                tally.gap_minislots += u64::from(allocation.minislots);
                self.offered_minislots += u64::from(allocation.minislots);
            }
            if allocation.kind() == Kind::Grant {
                let payload = allocation.minislots.saturating_sub(allocation.overhead);
                tally.payload_minislots += u64::from(payload);
            }
        }
    }

    fn report(&mut self, name_width: usize) -> String {
        const BAR_CELLS: usize = 20;
        let tally = mem::take(&mut self.tally);
        let utilisation = ratio(tally.payload_minislots, tally.gap_minislots);
        let bar = "#".repeat((utilisation * BAR_CELLS as f64).round() as usize);
        format!(
            "{:<name_width$}  utilisation {:5.1}% [{bar:.<BAR_CELLS$}]  fragmentation {:4.1}% of {} datagrams",
            self.name,
            100.0 * utilisation,
            100.0 * ratio(tally.fragmented, tally.granted),
            tally.granted,
        )
    }
}
