//! A channel's lock. Most hold it for microseconds, but a MAP of thousands of grants takes
//! milliseconds, and the runtime's threads must go on serving other channels meanwhile.

use std::{
    hint, mem,
    sync::{Mutex, MutexGuard, PoisonError, TryLockError},
    task::{Poll, Waker},
    time::{Duration, Instant},
};

use tokio::{
    runtime::{Handle, RuntimeFlavor},
    task::block_in_place,
};

/// A usual hold ends within this time, which is about what it costs to step aside.
const SPIN: Duration = Duration::from_micros(50);

/// A thread panicked inside the channel, whose grants can no longer be trusted.
#[derive(Debug, thiserror::Error)]
#[error("a channel has failed, which is a bug in grantd; the daemon must be restarted")]
pub struct Broken;

#[derive(Debug)]
pub struct Lock<T> {
    value: Mutex<T>,
    /// Those who found it taken during this hold.
    waiters: Mutex<Vec<Waker>>,
}

impl<T> Lock<T> {
    pub fn new(value: T) -> Self {
        Self { value: Mutex::new(value), waiters: Mutex::default() }
    }

    /// Does `work` if the lock is free, and otherwise wakes `waker` once, when it is released.
    pub fn poll_with<R>(
        &self,
        waker: &Waker,
        work: impl FnOnce(&mut T) -> R,
    ) -> Poll<Result<R, Broken>> {
        let guard = self.try_lock().or_else(|| {
            // With the list in hand, a release cannot fall between this try and the joining.
            let mut waiters = self.waiters();
            let guard = self.try_lock();
            if guard.is_none() && !waiters.last().is_some_and(|last| last.will_wake(waker)) {
                waiters.push(waker.clone());
            }
            guard
        });
        guard.map_or(Poll::Pending, |guard| Poll::Ready(self.hold(guard, work)))
    }

    /// Waits for the lock. That holds up the caller's task, but no other.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> Result<R, Broken> {
        self.hold(self.try_lock().unwrap_or_else(|| self.wait()), work)
    }

    #[cold]
    fn wait(&self) -> Result<MutexGuard<'_, T>, Broken> {
        let start = Instant::now();
        while start.elapsed() < SPIN {
            hint::spin_loop();
            if let Some(guard) = self.try_lock() {
                return guard;
            }
        }
        aside(|| self.value.lock().map_err(|_| Broken))
    }

    fn try_lock(&self) -> Option<Result<MutexGuard<'_, T>, Broken>> {
        match self.value.try_lock() {
            Ok(guard) => Some(Ok(guard)),
            Err(TryLockError::Poisoned(_)) => Some(Err(Broken)),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    fn hold<R>(
        &self,
        guard: Result<MutexGuard<T>, Broken>,
        work: impl FnOnce(&mut T) -> R,
    ) -> Result<R, Broken> {
        let _after_the_guard = WakeWaiters(self);
        guard.map(|mut guard| work(&mut guard))
    }

    fn waiters(&self) -> MutexGuard<'_, Vec<Waker>> {
        self.waiters.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Does so when dropped, so that they also hear of a panic.
struct WakeWaiters<'a, T>(&'a Lock<T>);

impl<T> Drop for WakeWaiters<'_, T> {
    fn drop(&mut self) {
        let waiters = mem::take(&mut *self.0.waiters());
        waiters.into_iter().for_each(Waker::wake);
    }
}

/// Does long `work` on this thread. If that is one of the runtime's, another takes over its tasks.
pub fn aside<R>(work: impl FnOnce() -> R) -> R {
    match Handle::try_current().map(|runtime| runtime.runtime_flavor()) {
        Ok(RuntimeFlavor::MultiThread) => block_in_place(work),
        _ => work(),
    }
}
