//! One `Schedule` stream, from the first datagram of some traffic to the last answer.

use std::{
    collections::{BTreeMap, VecDeque},
    error::Error,
};

use anyhow::{Context, anyhow, bail};
use tokio::{
    sync::mpsc,
    time::{Instant, sleep_until, timeout},
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

use super::{
    calls::{describe, first_call, on_channel},
    connection::{Client, PATIENCE},
    feeder::Feeder,
    ledger::{Ledger, Summary},
    request::{BATCH_DATAGRAMS, encode},
    throttle::Throttle,
};
use crate::{
    proto::{self, ScheduleRequest, ScheduleResponse, rejection::Reason},
    scheduler::Datagram,
    traffic::Traffic,
};

/// Bounds memory. It is above all that a demand clock and the transport hold together, so that
/// no flush has to disturb that clock's packing.
const MAX_LEDGER_SPAN: usize = 1 << 18;
const QUEUED_REQUESTS: usize = 4;

/// Streams `traffic` to `channel`, until every datagram is answered.
pub async fn send(
    mut client: Client,
    channel: &proto::Channel,
    traffic: Traffic,
) -> anyhow::Result<Summary> {
    let (requests, queued) = mpsc::channel(QUEUED_REQUESTS);
    requests.try_send(ScheduleRequest {
        channel: channel.name.clone(),
        ..ScheduleRequest::default()
    })?;
    let call = client.schedule(on_channel(ReceiverStream::new(queued), &channel.name));
    let responses = first_call(PATIENCE, call).await?;

    let mut sender = Sender::new(channel, traffic.is_timed());
    let mut feeder = Feeder::start(traffic)?;
    let outcome = sender.run(&mut feeder, requests, responses).await;
    let summary = sender.ledger.summary();
    match outcome.and_then(|()| feeder.finish()) {
        Ok(()) => Ok(summary.clone()),
        Err(error) => bail!(
            "{error:#} [datagrams: {} sent, {} granted, {} rejected, {} unanswered]",
            summary.datagrams,
            summary.granted,
            summary.rejected,
            summary.datagrams - summary.granted - summary.rejected
        ),
    }
}

struct Sender {
    ledger: Ledger,
    /// Absent when a full queue is a result to report: for timed traffic on the paced clock.
    throttle: Option<Throttle>,
    /// The demand and manual clocks answer the last datagrams only when flushed.
    needs_flushes: bool,
    is_flushing: bool,
    is_fed: bool,
    is_daemon_stopping: bool,
    fresh: VecDeque<Datagram>,
    /// What met a full queue, by id. It goes before anything fresh.
    returned: BTreeMap<u64, Datagram>,
}

impl Sender {
    fn new(channel: &proto::Channel, is_timed: bool) -> Self {
        let throttle = match channel.clock.as_str() {
            "paced" if is_timed => None,
            "demand" => Some(Throttle::open(Instant::now())),
            _ => Some(Throttle::for_channel(channel, Instant::now())),
        };
        Self {
            ledger: Ledger::new(channel),
            throttle,
            needs_flushes: channel.clock != "paced",
            is_flushing: false,
            is_fed: false,
            is_daemon_stopping: false,
            fresh: VecDeque::new(),
            returned: BTreeMap::new(),
        }
    }

    async fn run(
        &mut self,
        feeder: &mut Feeder,
        requests: mpsc::Sender<ScheduleRequest>,
        mut responses: Streaming<ScheduleResponse>,
    ) -> anyhow::Result<()> {
        while !self.is_finished() {
            let (throttle, now) = (self.throttle.as_ref(), Instant::now());
            let pause = throttle.and_then(|throttle| throttle.paused_until(now));
            let wants_batch = self.fresh.is_empty() && !self.is_fed;
            let has_request = pause.is_none() && (self.can_send() || self.must_flush());
            tokio::select! {
                response = responses.message() => match response {
                    Ok(Some(response)) => self.take(&response).context("the daemon is at fault")?,
                    Ok(None) => bail!("the daemon ended the stream early"),
                    Err(status) => return Err(ending(&status)),
                },
                // If the call has ended, the responses are about to say why.
                Ok(permit) = requests.reserve(), if has_request => permit.send(self.next_request()),
                batch = feeder.next_batch(), if wants_batch => match batch {
                    Some(batch) => self.fresh = batch.into(),
                    None => self.is_fed = true,
                },
                () = sleep_until(pause.unwrap_or(now)), if pause.is_some() => {}
            }
        }
        if self.is_daemon_stopping {
            bail!("the daemon is shutting down");
        }

        // Only now is it certain that nothing must be sent again. With every answer in, it no
        // longer matters how the stream ends, but a further answer would be a fault.
        drop(requests);
        while let Ok(Ok(Some(response))) = timeout(PATIENCE, responses.message()).await {
            self.take(&response).context("the daemon is at fault")?;
        }
        Ok(())
    }

    fn has_unsent(&self) -> bool {
        !self.fresh.is_empty() || !self.returned.is_empty()
    }

    fn is_finished(&self) -> bool {
        let sends_no_more = self.is_daemon_stopping || (self.is_fed && !self.has_unsent());
        sends_no_more && self.ledger.unanswered() == 0
    }

    fn can_send(&self) -> bool {
        let waiting_minislots = self.ledger.unanswered_minislots();
        self.has_unsent()
            && !self.is_daemon_stopping
            && !self.is_flushing
            && (self.ledger.span() < MAX_LEDGER_SPAN || !self.returned.is_empty())
            && self.throttle.as_ref().is_none_or(|throttle| throttle.admits(waiting_minislots))
    }

    /// Whether nothing more can happen until answers come that the clock will not give unasked.
    fn must_flush(&self) -> bool {
        let is_stuck = (self.is_fed || self.has_unsent()) && !self.can_send();
        self.needs_flushes && !self.is_flushing && is_stuck && self.ledger.unanswered() > 0
    }

    fn next_request(&mut self) -> ScheduleRequest {
        let unsent = self.returned.len() + self.fresh.len();
        let mut datagrams = Vec::with_capacity(unsent.min(BATCH_DATAGRAMS));
        while datagrams.len() < BATCH_DATAGRAMS && self.can_send() {
            if let Some((_, datagram)) = self.returned.pop_first() {
                self.ledger.resent(datagram);
                datagrams.push(encode(datagram));
            } else if let Some(datagram) = self.fresh.pop_front() {
                self.ledger.sent(datagram);
                datagrams.push(encode(datagram));
            }
        }
        let flush = self.must_flush();
        self.is_flushing |= flush;
        ScheduleRequest { datagrams, flush, ..ScheduleRequest::default() }
    }

    fn take(&mut self, response: &ScheduleResponse) -> anyhow::Result<()> {
        // Grants come first: a datagram may be rejected after its first fragments.
        let mut granted_minislots = self.ledger.unanswered_minislots();
        self.ledger.granted(&response.grants)?;
        // What was granted just now was still in the queue when it was full.
        granted_minislots -= self.ledger.unanswered_minislots();
        for rejection in &response.rejections {
            match (rejection.reason(), &mut self.throttle) {
                (Reason::QueueFull, Some(throttle)) => {
                    let datagram = self.ledger.returned(rejection.id)?;
                    self.returned.insert(datagram.id, datagram);
                    let held_minislots = granted_minislots + self.ledger.unanswered_minislots();
                    throttle.met_full_queue(held_minislots, Instant::now());
                }
                (reason, _) => {
                    self.is_daemon_stopping |= reason == Reason::ShuttingDown;
                    self.ledger.rejected(rejection)?;
                }
            }
        }
        if let Some(throttle) = &mut self.throttle
            && !response.grants.is_empty()
        {
            throttle.saw_grants(Instant::now());
        }
        self.is_flushing &= !response.done;
        Ok(())
    }
}

fn ending(status: &Status) -> anyhow::Error {
    match status.source() {
        Some(_) => anyhow!("the daemon went away: {}", describe(status)),
        None => anyhow!("the stream ended early: {}", describe(status)),
    }
}
