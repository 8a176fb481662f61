//! What the methods of `SchedulerService` share.

use std::{
    hash::{BuildHasher, RandomState},
    sync::Arc,
    time::SystemTime,
};

use tokio_util::sync::CancellationToken;

use super::{directory::Directory, listings::Listings};
use crate::daemon::budget::Budget;

pub struct Scheduler {
    pub directory: Directory,
    pub listings: Listings,
    pub budget: Arc<Budget>,
    /// Ends the streams that have yet to name a channel.
    pub closed: CancellationToken,
    /// Tells this run of the daemon from every other.
    pub instance: String,
}

impl Scheduler {
    pub fn new(directory: Directory, budget: Arc<Budget>, closed: CancellationToken) -> Self {
        // The system's own randomness keys each of these hashers.
        let [high, low] = [(); 2].map(|()| RandomState::new().hash_one(SystemTime::now()));
        Self {
            directory,
            listings: Listings::default(),
            budget,
            closed,
            instance: format!("{high:016x}{low:016x}"),
        }
    }
}
