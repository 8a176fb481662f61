//! The threads that publish the MAPs of all paced channels on time.
//!
//! They are threads because tokio's timers are a millisecond late, which is half of a usual MAP.
//!
//! Usually one does all the work, since waking a thread costs more than a MAP does. Another stands
//! by, and joins in if visits are still due a little later: because there are very many, because one
//! MAP takes long, or because the first thread did not get to run. Then a third stands by, and so on.

use std::{
    collections::BTreeMap,
    io, mem,
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak},
    task::{Poll, Wake, Waker},
    thread::{self, JoinHandle},
    time::Duration,
};

use super::{
    upstream::{Broken, Upstream},
    wall_clock::WallClock,
};
use crate::{config::Clock, prefetch};

/// How long the work on other channels can hold up a channel's MAP, or the news of it.
const PATIENCE: Duration = Duration::from_micros(500);
/// There is a thread for each core up to this many...
const MOST_CORES: usize = 16;
/// ...and so many more, for when all of those are in the middle of long MAPs.
const EXTRA_THREADS: usize = 3;

/// Dropping it ends the threads.
pub struct Pacer {
    shared: Arc<Shared>,
    threads: Vec<JoinHandle<Result<(), Broken>>>,
}

struct Shared {
    clock: WallClock,
    agenda: Mutex<Agenda>,
    /// For each post, what its thread waits on.
    posts: [Condvar; Post::ALL.len()],
    /// What the threads without a post wait on.
    spares: Condvar,
}

/// What a thread with nothing to do waits for.
#[derive(Clone, Copy)]
enum Post {
    /// The next visit.
    First,
    /// That visit being overdue.
    Standby,
}

#[derive(Default)]
struct Agenda {
    /// A channel is missing while it is visited, and while it has its [`Paced`] as a waker.
    visits: BTreeMap<Turn, Arc<Paced>>,
    turns_given: u64,
    /// The tasks that have new answers. Woken together, a connection writes all of its own at once.
    unwoken: Vec<Waker>,
    unwoken_since: Duration,
    /// For each post that has a thread, when that wakes.
    alarms: [Option<Duration>; Post::ALL.len()],
    is_spare_called: bool,
    is_closed: bool,
}

/// The order of visits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Turn {
    due: Duration,
    /// Whether the channel's last visit outlasted [`PATIENCE`].
    is_slow: bool,
    number: u64,
}

/// A paced channel. Waking it asks for a visit.
struct Paced {
    upstream: Weak<Upstream>,
    shared: Weak<Shared>,
}

impl Pacer {
    pub fn start(clock: WallClock) -> io::Result<Self> {
        let (agenda, posts, spares) = Default::default();
        let shared = Arc::new(Shared { clock, agenda, posts, spares });
        let mut pacer = Self { shared, threads: Vec::new() };
        let cores = thread::available_parallelism().map_or(1, usize::from);
        for _ in 0..cores.min(MOST_CORES) + EXTRA_THREADS {
            let shared = Arc::clone(&pacer.shared);
            let thread = thread::Builder::new().name("grantd-clock".into());
            pacer.threads.push(thread.spawn(move || shared.run())?);
        }
        Ok(pacer)
    }

    /// Paces `upstream`, if that is its clock, until it is dropped.
    pub fn add(&self, upstream: &Arc<Upstream>) {
        if upstream.clock() == Clock::Paced {
            let (upstream, shared) = (Arc::downgrade(upstream), Arc::downgrade(&self.shared));
            Arc::new(Paced { upstream, shared }).wake();
        }
    }

    pub fn has_died(&self) -> bool {
        self.threads.iter().any(JoinHandle::is_finished)
    }
}

impl Drop for Pacer {
    fn drop(&mut self) {
        self.shared.lock().is_closed = true;
        self.shared.posts.iter().chain([&self.shared.spares]).for_each(Condvar::notify_all);
    }
}

impl Wake for Paced {
    fn wake(self: Arc<Self>) {
        if let Some(shared) = self.shared.upgrade() {
            let now = shared.clock.now();
            shared.schedule(&mut shared.lock(), self, (now, false), now);
        }
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Agenda> {
        self.agenda.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run(&self) -> Result<(), Broken> {
        let (mut agenda, mut now, mut wakers) = (self.lock(), self.clock.now(), Vec::new());
        while !agenda.is_closed {
            if agenda.is_time_to_wake(now) {
                mem::swap(&mut wakers, &mut agenda.unwoken);
                drop(agenda);
                wakers.drain(..).for_each(Waker::wake);
                (agenda, now) = (self.lock(), self.clock.now());
            } else if let Some(paced) = agenda.take_due(now) {
                let is_vacant = agenda.alarms[Post::Standby as usize].is_none();
                if is_vacant && !mem::replace(&mut agenda.is_spare_called, true) {
                    self.spares.notify_one();
                }
                drop(agenda);
                let (started, next) = (now, paced.visit(&mut wakers)?);
                (now, agenda) = (self.clock.now(), self.lock());
                if agenda.unwoken.is_empty() {
                    agenda.unwoken_since = started;
                }
                agenda.unwoken.append(&mut wakers);
                if let Some(due) = next {
                    let is_slow = now - started > PATIENCE;
                    // Even a channel that is behind must let its streams take their answers.
                    let due = if is_slow { due.max(now + PATIENCE / 2) } else { due };
                    self.schedule(&mut agenda, paced, (due, is_slow), now);
                }
            } else {
                (agenda, now) = (self.rest(agenda), self.clock.now());
            }
        }
        Ok(())
    }

    fn schedule(
        &self,
        agenda: &mut Agenda,
        paced: Arc<Paced>,
        (due, is_slow): (Duration, bool),
        now: Duration,
    ) {
        agenda.turns_given += 1;
        agenda.visits.insert(Turn { due, is_slow, number: agenda.turns_given }, paced);
        for post in Post::ALL {
            let wanted = post.alarm_for(due, now);
            if let Some(alarm) = agenda.alarms[post as usize].as_mut().filter(|it| wanted < **it) {
                *alarm = wanted;
                self.posts[post as usize].notify_one();
            }
        }
    }

    /// Takes a post, once one is free, and waits there until its alarm.
    fn rest<'a>(&self, mut agenda: MutexGuard<'a, Agenda>) -> MutexGuard<'a, Agenda> {
        let has_first = agenda.alarms[Post::First as usize].is_some();
        let post = if has_first { Post::Standby } else { Post::First };
        while agenda.alarms[post as usize].is_some() && !agenda.is_closed {
            agenda = self.spares.wait(agenda).unwrap_or_else(PoisonError::into_inner);
        }
        if let Post::Standby = post {
            agenda.is_spare_called = false;
        }
        let due = agenda.visits.first_key_value().map_or(Duration::MAX, |(turn, _)| turn.due);
        // Tasks that are still unwoken are as good as a visit that is due.
        let due = if agenda.unwoken.is_empty() { due } else { Duration::ZERO };
        agenda.alarms[post as usize] = Some(post.alarm_for(due, self.clock.now()));
        while !agenda.is_closed
            && let Some(alarm) = agenda.alarms[post as usize]
            && let Some(left) = alarm.checked_sub(self.clock.now())
        {
            let waited = self.posts[post as usize].wait_timeout(agenda, left);
            agenda = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        agenda.alarms[post as usize] = None;
        agenda
    }
}

impl Post {
    const ALL: [Self; 2] = [Self::First, Self::Standby];

    /// When to wake for a visit that is `due`.
    fn alarm_for(self, due: Duration, now: Duration) -> Duration {
        match self {
            Self::First => due,
            Self::Standby => due.max(now).saturating_add(PATIENCE),
        }
    }
}

impl Agenda {
    fn take_due(&mut self, now: Duration) -> Option<Arc<Paced>> {
        let due = self.visits.first_entry().filter(|first| first.key().due <= now)?.remove();
        // The next channel arrives in the CPU's cache during this visit.
        let mut later = self.visits.values();
        later.next().into_iter().for_each(|next| prefetch::value(next.upstream.as_ptr()));
        later.next().into_iter().for_each(|after| prefetch::value(Arc::as_ptr(after)));
        Some(due)
    }

    fn is_time_to_wake(&self, now: Duration) -> bool {
        let is_quick_and_due = |(turn, _): (&Turn, _)| turn.due <= now && !turn.is_slow;
        !self.unwoken.is_empty()
            && (now >= self.unwoken_since + PATIENCE
                || !self.visits.first_key_value().is_some_and(is_quick_and_due))
    }
}

impl Paced {
    /// Returns when to come back, unless the channel is gone or will ask.
    fn visit(self: &Arc<Self>, unwoken: &mut Vec<Waker>) -> Result<Option<Duration>, Broken> {
        let Some(upstream) = self.upstream.upgrade() else { return Ok(None) };
        match upstream.poll_pace(&Arc::clone(self).into(), unwoken) {
            Poll::Ready(due) => due.map(Some),
            Poll::Pending => Ok(None),
        }
    }
}
