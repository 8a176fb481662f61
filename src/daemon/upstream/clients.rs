//! The streams of one channel: where their answers go, and how they end.

use std::task::{Poll, Waker};

use slab::Slab;
use tonic::Status;

use super::outbox::{ANSWER_BYTES, Batch, Outbox};
use crate::{
    config::Clock,
    daemon::budget::Pressure,
    prefetch,
    scheduler::{Channel, Map, MapNumber, Rejection, StreamKey},
};

/// A stream with this many unsent answers is not read.
const MAX_UNSENT: usize = 65_536;
/// The same while memory is tight.
const MAX_UNSENT_WHEN_TIGHT: usize = 256;
/// A stream that has not been read for this many seconds is cut off.
const PATIENCE_SECONDS: u32 = 10;
/// The datagrams that a paced channel abandons between two looks at its clock.
const ABANDONED_AT_ONCE: usize = 2048;

/// Names a stream until its call is dropped, which can be long after the channel has forgotten it.
#[derive(Clone, Copy, Debug)]
pub struct ClientKey(usize);

#[derive(Debug)]
struct ClientStream {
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
pub struct Clients {
    clients: Slab<ClientStream>,
    /// For each stream's index, its client while it is open.
    client_of_stream: Vec<Option<ClientKey>>,
    open: usize,
    unsent: usize,
    is_paced: bool,
    pub pressure: Pressure,
    pub cut_off_ever: u64,
    /// The tasks that got answers during this hold of the lock. They are woken at its end.
    pub unwoken: Vec<Waker>,
}

impl Clients {
    pub fn new(clock: Clock) -> Self {
        Self { is_paced: clock == Clock::Paced, ..Self::default() }
    }

    pub fn open(&mut self, channel: &mut Channel) -> ClientKey {
        let stream = channel.open();
        let (life, outbox) = (Life::Open(stream), Outbox::default());
        let key = self.clients.insert(ClientStream {
            life,
            outbox,
            reader: None,
            writer: None,
            stalled_seconds: 0,
        });
        if self.client_of_stream.len() <= stream.index() {
            self.client_of_stream.resize(stream.index() + 1, None);
        }
        self.client_of_stream[stream.index()] = Some(ClientKey(key));
        self.open += 1;
        ClientKey(key)
    }

    /// Prefetches what the first stream's answers will need. A channel seldom has others.
    pub fn prefetch(&self) {
        prefetch::list(&self.client_of_stream);
        prefetch::list(&self.unwoken);
        if let Some(client) = self.clients.get(0) {
            prefetch::value(client);
            client.outbox.prefetch();
        }
    }

    pub fn open_count(&self) -> usize {
        self.open
    }

    pub fn memory(&self) -> usize {
        self.unsent * ANSWER_BYTES
    }

    /// The client's stream, once there is room for its answers.
    pub fn poll_room(&mut self, key: ClientKey, waker: &Waker) -> Poll<Result<StreamKey, Status>> {
        let (limit, client) = (self.limit(), &mut self.clients[key.0]);
        match client.life {
            Life::Ended(_) => Poll::Ready(Err(Status::cancelled("the stream has ended"))),
            Life::Open(stream) if client.outbox.len() < limit => Poll::Ready(Ok(stream)),
            Life::Open(_) => {
                client.reader = Some(waker.clone());
                Poll::Pending
            }
        }
    }

    /// Wakes `waker` when the stream has no datagram waiting.
    pub fn wake_when_answered(&mut self, key: ClientKey, waker: &Waker) {
        self.clients[key.0].reader = Some(waker.clone());
    }

    /// The next response's answers, and after the last of them how the stream ended.
    pub fn poll_batch(
        &mut self,
        key: ClientKey,
        next_map: MapNumber,
        waker: &Waker,
    ) -> Poll<Option<Result<Batch, Status>>> {
        let (limit, client) = (self.limit(), &mut self.clients[key.0]);
        let Some(batch) = client.outbox.pop(next_map) else {
            let Life::Ended(ending) = &mut client.life else {
                client.writer = Some(waker.clone());
                return Poll::Pending;
            };
            return Poll::Ready(std::mem::replace(ending, Ok(())).err().map(Err));
        };
        self.unsent -= batch.len();
        if client.outbox.len() < limit {
            client.stalled_seconds = 0;
            wake(&mut client.reader);
        }
        Poll::Ready(Some(Ok(batch)))
    }

    /// Hands each answer of the MAP that `channel` has just published to its stream.
    pub fn deliver(&mut self, channel: &mut Channel, map: &Map) {
        for grants in map.grants.chunk_by(|one, next| one.stream == next.stream) {
            let stream = grants[0].stream;
            let Some(key) = self.client_of_stream[stream.index()] else { continue };
            let client = &mut self.clients[key.0];
            client.outbox.push_grants(map, grants);
            self.unsent += grants.len();
            client.announce(channel.waiting_of(stream), &mut self.unwoken);
            // The clock waits for no client, so nothing else would stop this outbox growing.
            if self.pressure == Pressure::Spent && client.outbox.len() >= MAX_UNSENT {
                self.cut_off(key, channel);
            }
        }
        self.reject(channel, &map.rejections);
    }

    /// Hands each rejection to its stream.
    pub fn reject(&mut self, channel: &Channel, rejections: &[Rejection]) {
        for rejections in rejections.chunk_by(|one, next| one.stream == next.stream) {
            let stream = rejections[0].stream;
            let Some(key) = self.client_of_stream[stream.index()] else { continue };
            let client = &mut self.clients[key.0];
            rejections.iter().for_each(|&it| client.outbox.push_rejection(it, channel.next_map()));
            self.unsent += rejections.len();
            client.announce(channel.waiting_of(stream), &mut self.unwoken);
        }
    }

    pub fn confirm(&mut self, key: ClientKey, channel: &Channel) {
        let client = &mut self.clients[key.0];
        client.outbox.push_done(channel.next_map());
        self.unsent += 1;
        wake(&mut client.writer);
    }

    /// Abandons what the stream has waiting. Its unsent answers still go out, and then `ending`.
    pub fn end(&mut self, key: ClientKey, channel: &mut Channel, ending: Result<(), Status>) {
        let client = &mut self.clients[key.0];
        if let Life::Open(stream) = client.life {
            client.life = Life::Ended(ending);
            wake(&mut client.reader);
            wake(&mut client.writer);
            self.open -= 1;
            self.client_of_stream[stream.index()] = None;
            channel.close(stream);
            self.abandon(channel);
        }
    }

    /// Abandons the backlog of streams that have ended, or on the paced clock a slice of it, since a
    /// long one would make MAPs late. Returns whether there is more to do.
    pub fn abandon(&self, channel: &mut Channel) -> bool {
        channel.abandon(if self.is_paced { ABANDONED_AT_ONCE } else { usize::MAX })
    }

    pub fn end_all(&mut self, channel: &mut Channel, status: &Status) {
        let keys: Vec<ClientKey> = self.client_of_stream.iter().flatten().copied().collect();
        for key in keys {
            self.end(key, channel, Err(status.clone()));
        }
    }

    /// Forgets a client whose call is gone.
    pub fn remove(&mut self, key: ClientKey, channel: &mut Channel) {
        self.end(key, channel, Ok(()));
        self.unsent -= self.clients.remove(key.0).outbox.len();
    }

    /// To be called once a second. Returns how many streams it cut off.
    pub fn cut_off_stalled(&mut self, channel: &mut Channel) -> usize {
        let (limit, mut stalled) = (self.limit(), Vec::new());
        for (key, client) in &mut self.clients {
            if client.outbox.len() >= limit {
                client.stalled_seconds += 1;
                stalled
                    .extend((client.stalled_seconds > PATIENCE_SECONDS).then_some(ClientKey(key)));
            } else {
                // It may have been held back by a shortage of memory that is over.
                client.stalled_seconds = 0;
                wake(&mut client.reader);
            }
        }
        stalled.iter().for_each(|&key| self.cut_off(key, channel));
        stalled.len()
    }

    /// Frees all that a client which does not read has made us hold.
    fn cut_off(&mut self, key: ClientKey, channel: &mut Channel) {
        self.end(key, channel, Ok(()));
        let client = &mut self.clients[key.0];
        let unsent = std::mem::take(&mut client.outbox).len();
        self.unsent -= unsent;
        self.cut_off_ever += 1;
        client.life = Life::Ended(Err(Status::resource_exhausted(format!(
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
}

impl ClientStream {
    /// Adds the tasks that should run now that it has answers, and `waiting` datagrams left.
    fn announce(&mut self, waiting: usize, unwoken: &mut Vec<Waker>) {
        unwoken.extend(self.writer.take());
        if waiting == 0 {
            unwoken.extend(self.reader.take());
        }
    }
}

fn wake(waker: &mut Option<Waker>) {
    if let Some(waker) = waker.take() {
        waker.wake();
    }
}
