//! What the methods of `SchedulerService` share.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::directory::Directory;
use crate::daemon::budget::Budget;

pub struct Scheduler {
    pub directory: Directory,
    pub budget: Arc<Budget>,
    /// Ends the streams that have yet to name a channel.
    pub closed: CancellationToken,
}
