//! Reads traffic on a thread of its own, and hands it over in batches when it is due.

use std::{
    io, mem,
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::anyhow;
use tokio::sync::mpsc;

use super::request::BATCH_DATAGRAMS;
use crate::{scheduler::Datagram, traffic::Arrival};

const READ_AHEAD_BATCHES: usize = 16;
/// Timed traffic that runs late is batched only this far, so that a slow pipe holds little back.
const MAX_BATCH_SPAN: Duration = Duration::from_millis(1);

pub struct Feeder {
    batches: mpsc::Receiver<Vec<Datagram>>,
    reader: JoinHandle<anyhow::Result<()>>,
}

impl Feeder {
    /// Times count from now.
    pub fn start(
        arrivals: impl Iterator<Item = anyhow::Result<Arrival>> + Send + 'static,
    ) -> io::Result<Self> {
        let (sender, batches) = mpsc::channel(READ_AHEAD_BATCHES);
        let reader = thread::Builder::new().spawn(move || feed(arrivals, &sender))?;
        Ok(Self { batches, reader })
    }

    /// `None` once the traffic has ended or failed. Cancelling it loses nothing.
    pub async fn next_batch(&mut self) -> Option<Vec<Datagram>> {
        self.batches.recv().await
    }

    /// Tells, after the last batch, whether the traffic was read to its end.
    pub fn finish(self) -> anyhow::Result<()> {
        let outcome = self.reader.join();
        outcome.map_err(|_| anyhow!("the reader of the traffic crashed"))?
    }
}

fn feed(
    arrivals: impl Iterator<Item = anyhow::Result<Arrival>>,
    sender: &mpsc::Sender<Vec<Datagram>>,
) -> anyhow::Result<()> {
    let hand_over = |batch: &mut Vec<Datagram>| match batch.len() {
        0 => Ok(()),
        length => sender.blocking_send(mem::replace(batch, Vec::with_capacity(length))),
    };
    let start = Instant::now();
    let mut batch = Vec::new();
    // What is due by this time joins the batch without a look at the clock.
    let mut horizon = Duration::ZERO;

    for arrival in arrivals {
        let Ok(Arrival { time_ns, datagram }) = arrival else {
            hand_over(&mut batch)?;
            return arrival.map(drop);
        };
        let due = Duration::from_nanos(time_ns.unwrap_or(0));
        if due > horizon {
            hand_over(&mut batch)?;
            thread::sleep(due.saturating_sub(start.elapsed()));
            horizon = start.elapsed().min(due + MAX_BATCH_SPAN);
        }
        batch.push(datagram);
        if batch.len() == BATCH_DATAGRAMS {
            hand_over(&mut batch)?;
        }
    }
    Ok(hand_over(&mut batch)?)
}
