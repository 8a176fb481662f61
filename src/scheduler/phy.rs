//! What never changes in a channel.

use super::{
    elements,
    flow_rule::FlowRule,
    invalid::{Invalid, ensure, within, within_time},
    limits,
    profiles::list_of,
    time::Tempo,
    timeline::{Fixed, FixedKind},
};
use crate::pack::{bursts::ProfileList, cost::Cost};

/// The physical layer: how time is divided, and what a burst costs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Phy {
    pub tempo: Tempo,
    pub cost: Cost,
    /// False if MAPs are published only as the queue fills. Such a channel has no time to measure
    /// rates by, and needs no limit on its backlog.
    pub is_timed: bool,
    /// Whether each MAP must fit a DOCSIS MAP message, with its limits on elements and SIDs.
    pub is_docsis: bool,
}

impl Phy {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        within("map_minislots", self.tempo.map_minislots, limits::MAP_MINISLOTS)?;
        within_time("map_interval", self.tempo.map_interval, limits::MAP_INTERVAL)?;
        within("minislot_bytes", self.cost.minislot_bytes, limits::MINISLOT_BYTES)
    }

    /// Whether a flow of this channel may have `sid`, which is above 0.
    pub fn check_sid(&self, sid: u32) -> Result<(), Invalid> {
        if self.is_docsis { elements::check_sid(sid) } else { Ok(()) }
    }

    /// The profiles of a flow with `rule`, on a channel that has them.
    pub fn profiles_of(&self, rule: &FlowRule) -> Option<ProfileList> {
        list_of(self.cost.bursts()?, &rule.profiles).ok()
    }

    /// Whether a SID with `rule` can send a burst as long as `fixed`, if that is one.
    pub fn check_unsolicited(&self, fixed: &Fixed, rule: Option<&FlowRule>) -> Result<(), Invalid> {
        let Some(bursts) = self.cost.bursts().filter(|_| fixed.kind == FixedKind::Unsolicited)
        else {
            return Ok(());
        };
        let Fixed { sid, minislots, .. } = *fixed;
        let longest = bursts.longest(list_of(bursts, rule.map_or(&[], |it| &it.profiles))?);
        ensure(minislots <= longest, "minislots", || {
            format!(
                "SID {sid} has an unsolicited grant of {minislots} `minislots`, but its `profiles` allow bursts of only {longest}; shorten it, or give the SID profiles with a higher `max_minislots`"
            )
        })
    }

    /// The length of a whole datagram of `bytes` from a SID with `rule`, if one burst holds it.
    pub fn minislots_for(&self, bytes: u32, rule: Option<&FlowRule>) -> Option<u32> {
        let Some(bursts) = self.cost.bursts() else {
            return Some(bytes.div_ceil(self.cost.minislot_bytes));
        };
        let list = list_of(bursts, rule.map_or(&[], |it| &it.profiles)).ok()?;
        Some(bursts.shortest(list, bytes.checked_add(bursts.headers.frame)?)?.0)
    }
}
