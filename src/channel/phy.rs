//! What never changes in a channel.

use super::{
    invalid::{Invalid, within, within_time},
    limits,
    time::Tempo,
};
use crate::pack::cost::Cost;

/// The physical layer: how time is divided, and what a burst costs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Phy {
    pub tempo: Tempo,
    pub cost: Cost,
    /// False if MAPs are published only as the queue fills. Such a channel has no time to measure
    /// rates by, and needs no limit on its backlog.
    pub is_timed: bool,
}

impl Phy {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("map_minislots", self.tempo.map_minislots, limits::MAP_MINISLOTS)?;
        within_time("map_interval", self.tempo.map_interval, limits::MAP_INTERVAL)?;
        within("minislot_bytes", self.cost.minislot_bytes, limits::MINISLOT_BYTES)
    }
}
