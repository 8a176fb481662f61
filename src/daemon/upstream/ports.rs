//! The streams of one channel: where their answers go, and how they end.

use std::task::{Poll, Waker};

use slab::Slab;
use tonic::Status;

use super::outbox::{ANSWER_BYTES, Batch, Outbox};
use crate::{
    channel::{Channel, Map, Refusal, StreamKey, Withdrawn},
    config::Clock,
    daemon::budget::Pressure,
};

/// A stream with this many unsent answers is not read.
const MAX_UNSENT: usize = 65_536;
/// The same while memory is tight.
const MAX_UNSENT_WHEN_TIGHT: usize = 256;
/// After this many seconds so, it is cut off.
const PATIENCE_SECONDS: u32 = 10;
/// The datagrams that a paced channel abandons between two looks at its clock.
const ABANDONED_AT_ONCE: usize = 2048;

/// Names a stream until its call is dropped, which can be long after the channel has forgotten it.
#[derive(Clone, Copy, Debug)]
pub struct PortKey(usize);

#[derive(Debug)]
struct Port {
    life: Life,
    outbox: Outbox,
    /// The task that reads requests, while it waits for room or for a flush.
    reader: Option<Waker>,
    /// The task that writes responses, while it waits for answers.
    writer: Option<Waker>,
    stalled_seconds: u32,
}

#[derive(Debug)]
enum Life {
    Open(StreamKey),
    /// What the client hears after its last answer.
    Ended(Result<(), Status>),
}

#[derive(Debug, Default)]
pub struct Ports {
    ports: Slab<Port>,
    /// For each stream's index, its port while it is open.
    port_of_stream: Vec<Option<PortKey>>,
    open: usize,
    unsent: usize,
    /// Streams that have ended, and whose long backlogs are being abandoned a slice at a time.
    leaving: Vec<StreamKey>,
    is_paced: bool,
    pub pressure: Pressure,
}

impl Ports {
    pub fn new(clock: Clock) -> Self {
        Self { is_paced: clock == Clock::Paced, ..Self::default() }
    }

    pub fn open(&mut self, channel: &mut Channel) -> PortKey {
        let stream = channel.open();
        let (life, outbox) = (Life::Open(stream), Outbox::default());
        let key = self.ports.insert(Port {
            life,
            outbox,
            reader: None,
            writer: None,
            stalled_seconds: 0,
        });
        if self.port_of_stream.len() <= stream.index() {
            self.port_of_stream.resize(stream.index() + 1, None);
        }
        self.port_of_stream[stream.index()] = Some(PortKey(key));
        self.open += 1;
        PortKey(key)
    }

    pub fn open_count(&self) -> usize {
        self.open
    }

    pub fn memory(&self) -> usize {
        self.unsent * ANSWER_BYTES
    }

    /// The port's stream, once there is room for its answers.
    pub fn poll_room(&mut self, key: PortKey, waker: &Waker) -> Poll<Result<StreamKey, Status>> {
        let (limit, port) = (self.limit(), &mut self.ports[key.0]);
        match port.life {
            Life::Ended(_) => Poll::Ready(Err(Status::cancelled("the stream has ended"))),
            Life::Open(stream) if port.outbox.len() < limit => Poll::Ready(Ok(stream)),
            Life::Open(_) => {
                port.reader = Some(waker.clone());
                Poll::Pending
            }
        }
    }

    /// Wakes `waker` when the stream has no datagram waiting.
    pub fn wake_when_answered(&mut self, key: PortKey, waker: &Waker) {
        self.ports[key.0].reader = Some(waker.clone());
    }

    /// The next response's answers, and after the last of them how the stream ended.
    pub fn poll_batch(
        &mut self,
        key: PortKey,
        channel: &Channel,
        waker: &Waker,
    ) -> Poll<Option<Result<Batch, Status>>> {
        let (limit, port) = (self.limit(), &mut self.ports[key.0]);
        let Some(batch) = port.outbox.pop(channel.next_map()) else {
            let Life::Ended(ending) = &mut port.life else {
                port.writer = Some(waker.clone());
                return Poll::Pending;
            };
            return Poll::Ready(std::mem::replace(ending, Ok(())).err().map(Err));
        };
        self.unsent -= batch.len();
        if port.outbox.len() < limit {
            port.stalled_seconds = 0;
            wake(&mut port.reader);
        }
        Poll::Ready(Some(Ok(batch)))
    }

    /// Hands each grant of the MAP that `channel` has just published to its stream.
    pub fn deliver(&mut self, channel: &mut Channel, map: &Map) {
        for grants in map.grants.chunk_by(|one, next| one.stream == next.stream) {
            let stream = grants[0].stream;
            let Some(key) = self.port_of_stream[stream.index()] else { continue };
            let port = &mut self.ports[key.0];
            port.outbox.push_grants(map, grants);
            self.unsent += grants.len();
            wake(&mut port.writer);
            if port.reader.is_some() && channel.waiting_of(stream) == 0 {
                wake(&mut port.reader);
            }
            // The clock waits for no client, so nothing else would stop this outbox growing.
            if self.pressure == Pressure::Spent && port.outbox.len() >= MAX_UNSENT {
                self.cut_off(key, channel);
            }
        }
    }

    pub fn reject(
        &mut self,
        key: PortKey,
        channel: &Channel,
        datagram: Withdrawn,
        refusal: Refusal,
    ) {
        self.answer(key, |outbox| outbox.push_rejection(datagram, refusal, channel.next_map()));
    }

    pub fn confirm(&mut self, key: PortKey, channel: &Channel) {
        self.answer(key, |outbox| outbox.push_done(channel.next_map()));
    }

    pub fn cancel(&mut self, key: PortKey, channel: &mut Channel, stream: StreamKey, sid: u32) {
        let next_map = channel.next_map();
        channel.cancel(stream, sid, |datagram| {
            self.answer(key, |outbox| {
                outbox.push_rejection(datagram, Refusal::Cancelled, next_map)
            });
        });
    }

    /// Rejects every datagram that waits, because the daemon is stopping.
    pub fn dismiss_all(&mut self, channel: &mut Channel) {
        let next_map = channel.next_map();
        for (key, stream) in self.open_ones() {
            channel.dismiss(stream, |datagram| {
                self.answer(key, |outbox| {
                    outbox.push_rejection(datagram, Refusal::ShuttingDown, next_map)
                });
            });
            wake(&mut self.ports[key.0].reader);
        }
    }

    fn answer(&mut self, key: PortKey, push_one: impl FnOnce(&mut Outbox)) {
        let port = &mut self.ports[key.0];
        push_one(&mut port.outbox);
        self.unsent += 1;
        wake(&mut port.writer);
    }

    /// Abandons what the stream has waiting. Its unsent answers still go out, and then `ending`.
    pub fn end(&mut self, key: PortKey, channel: &mut Channel, ending: Result<(), Status>) {
        let port = &mut self.ports[key.0];
        if let Life::Open(stream) = port.life {
            port.life = Life::Ended(ending);
            wake(&mut port.reader);
            wake(&mut port.writer);
            self.open -= 1;
            self.port_of_stream[stream.index()] = None;
            self.leaving.push(stream);
            self.see_off(channel);
        }
    }

    /// Abandons the backlog of a stream that has ended, or on the paced clock a slice of it, since a
    /// long one would make MAPs late. Returns whether there is more to do.
    pub fn see_off(&mut self, channel: &mut Channel) -> bool {
        if let Some(&stream) = self.leaving.last() {
            if self.is_paced && channel.waiting_of(stream) > ABANDONED_AT_ONCE {
                channel.abandon(stream, ABANDONED_AT_ONCE);
            } else {
                channel.close(stream);
                self.leaving.pop();
            }
        }
        !self.leaving.is_empty()
    }

    pub fn end_all(&mut self, channel: &mut Channel, status: &Status) {
        for (key, _) in self.open_ones() {
            self.end(key, channel, Err(status.clone()));
        }
    }

    /// Forgets a port whose call is gone.
    pub fn remove(&mut self, key: PortKey, channel: &mut Channel) {
        self.end(key, channel, Ok(()));
        self.unsent -= self.ports.remove(key.0).outbox.len();
    }

    /// To be called once a second. Returns how many streams it cut off.
    pub fn cut_off_stalled(&mut self, channel: &mut Channel) -> usize {
        let (limit, mut stalled) = (self.limit(), Vec::new());
        for (key, port) in &mut self.ports {
            if port.outbox.len() >= limit {
                port.stalled_seconds += 1;
                stalled.extend((port.stalled_seconds > PATIENCE_SECONDS).then_some(PortKey(key)));
            } else {
                // It may have been held back by a shortage of memory that is over.
                port.stalled_seconds = 0;
                wake(&mut port.reader);
            }
        }
        stalled.iter().for_each(|&key| self.cut_off(key, channel));
        stalled.len()
    }

    /// Frees all that a client which does not read has made us hold.
    fn cut_off(&mut self, key: PortKey, channel: &mut Channel) {
        self.end(key, channel, Ok(()));
        let port = &mut self.ports[key.0];
        let unsent = std::mem::take(&mut port.outbox).len();
        self.unsent -= unsent;
        port.life = Life::Ended(Err(Status::resource_exhausted(format!(
            "this stream left {unsent} answers unread for too long, and they were dropped; read responses while sending"
        ))));
    }

    fn limit(&self) -> usize {
        match self.pressure {
            Pressure::Easy => MAX_UNSENT,
            Pressure::Tight => MAX_UNSENT_WHEN_TIGHT,
            Pressure::Spent => 1,
        }
    }

    fn open_ones(&self) -> Vec<(PortKey, StreamKey)> {
        let open = |(key, port): (usize, &Port)| match port.life {
            Life::Open(stream) => Some((PortKey(key), stream)),
            Life::Ended(_) => None,
        };
        self.ports.iter().filter_map(open).collect()
    }
}

fn wake(waker: &mut Option<Waker>) {
    if let Some(waker) = waker.take() {
        waker.wake();
    }
}
