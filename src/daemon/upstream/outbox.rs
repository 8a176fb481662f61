//! A stream's unsent answers.

use std::collections::VecDeque;

use crate::{
    daemon::wire,
    prefetch, proto,
    scheduler::{Grant, Map, MapNumber, Position, Rejection},
};

/// The most answers in one response. Even rejections then stay under 1 MiB.
const RESPONSE_ANSWERS: usize = 4096;
/// A stream keeps room for so many grants between responses. A paced one sends a few with each MAP,
/// and memory that a clock thread takes and another frees is slow.
const KEPT_GRANTS: usize = 16;

/// What an unsent answer takes, with the slack of a growing vector.
pub const ANSWER_BYTES: usize = 2 * size_of::<proto::Grant>();

/// The answers of one response.
#[derive(Debug, Default)]
pub struct Batch {
    pub grants: Vec<proto::Grant>,
    /// Their text is written later, outside the channel's lock.
    pub rejections: Vec<Rejection>,
    /// The stream has all its grants below this MAP. Set when the batch is sealed.
    complete_below: MapNumber,
    done: bool,
}

impl Batch {
    /// A `done` counts as an answer, or a stream of empty flushes would have no limit.
    pub fn len(&self) -> usize {
        self.grants.len() + self.rejections.len() + usize::from(self.done)
    }

    /// How many of its grants have begun by `now`.
    pub fn begun_by(&self, now: Position) -> usize {
        self.grants.partition_point(|grant| grant.start <= now.0)
    }

    pub fn into_response(self) -> proto::ScheduleResponse {
        let rejections = self.rejections.into_iter().map(wire::rejection);
        proto::ScheduleResponse {
            grants: self.grants,
            rejections: rejections.collect(),
            next_map_number: self.complete_below.0,
            done: self.done,
        }
    }
}

/// Answers gather in one open batch until the client takes it, so batches grow with the load.
///
/// Each `next_map` is the first MAP whose grants for this stream are not all in the outbox yet.
#[derive(Debug, Default)]
pub struct Outbox {
    sealed: VecDeque<Batch>,
    open: Batch,
    answers: usize,
    /// How many grants the last batch had, as a guess for the next.
    expected_grants: usize,
}

impl Outbox {
    pub fn len(&self) -> usize {
        self.answers
    }

    pub fn prefetch(&self) {
        prefetch::list(&self.open.grants);
    }

    pub fn push_grants(&mut self, map: &Map, mut grants: &[Grant]) {
        self.answers += grants.len();
        while !grants.is_empty() {
            let room = self.make_room(map.number);
            // A burst is never split between two responses.
            let ends_burst = |&end: &usize| grants.get(end).is_none_or(|next| !next.concatenated);
            let Some(end) = (1..=room.min(grants.len())).rfind(ends_burst) else {
                self.seal(map.number);
                continue;
            };
            let (now, later) = grants.split_at(end);
            self.open.grants.reserve(std::mem::take(&mut self.expected_grants));
            self.open.grants.extend(now.iter().map(|grant| wire::grant(map, grant)));
            grants = later;
        }
    }

    pub fn push_rejection(&mut self, rejection: Rejection, next_map: MapNumber) {
        self.answers += 1;
        self.make_room(next_map);
        self.open.rejections.push(rejection);
    }

    /// Ends the response that completes an `advance` or a `flush`.
    pub fn push_done(&mut self, next_map: MapNumber) {
        self.answers += 1;
        self.open.done = true;
        self.seal(next_map);
    }

    pub fn pop(&mut self, next_map: MapNumber) -> Option<Batch> {
        let batch = match self.sealed.pop_front() {
            None if self.open.len() == 0 => return None,
            None => self.take_open(next_map),
            Some(batch) => batch,
        };
        self.answers -= batch.len();
        self.expected_grants = batch.grants.len();
        Some(batch)
    }

    /// Returns how many more answers the open batch takes, which is at least one.
    fn make_room(&mut self, next_map: MapNumber) -> usize {
        if self.open.len() == RESPONSE_ANSWERS {
            self.seal(next_map);
        }
        RESPONSE_ANSWERS - self.open.len()
    }

    fn seal(&mut self, next_map: MapNumber) {
        let batch = self.take_open(next_map);
        self.sealed.push_back(batch);
    }

    fn take_open(&mut self, next_map: MapNumber) -> Batch {
        let mut batch = Batch { complete_below: next_map, ..std::mem::take(&mut self.open) };
        if batch.grants.capacity() <= KEPT_GRANTS {
            let copy = batch.grants.clone();
            self.open.grants = std::mem::replace(&mut batch.grants, copy);
            self.open.grants.clear();
        }
        batch
    }
}
