//! What flags and variables say.

use super::{
    address::{Address, TcpAddress},
    spec::Clock,
};
use crate::scheduler::Policy;

/// It beats the file, for every channel.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    pub listen: Option<Address>,
    pub metrics_listen: Option<TcpAddress>,
    /// Turns `ControlService` on even without a `[control]`.
    pub control: bool,
    pub clock: Option<Clock>,
    pub policy: Option<Policy>,
    pub window: Option<u32>,
    pub overhead: Option<u32>,
    pub gaps: Option<Vec<u32>>,
}
