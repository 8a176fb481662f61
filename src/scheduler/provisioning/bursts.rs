//! What burst profiles and DOCSIS's MAP message ask of rules and reservations together.

use foldhash::HashMap;

use super::{Denial, FlowChange, Provisioning, no_room};
use crate::{
    scheduler::{
        datagram::Size,
        elements::{self, LONGEST_ELEMENT},
        flow_rule::FlowRule,
        invalid::Invalid,
        rules::Rules,
        timeline::{Fixed, FixedKind, Timeline},
    },
    text::quoted,
};

impl Provisioning {
    /// The length of a whole datagram of `sid`, or what is wrong with its size.
    pub(super) fn minislots_of(&self, size: Size, sid: u32) -> Result<u32, String> {
        match size {
            Size::Minislots(0) | Size::Bytes(0) => {
                Err("it has no size; give `minislots` or `bytes` above 0".into())
            }
            Size::Minislots(minislots) => Ok(minislots),
            Size::Bytes(bytes) => self.phy.minislots_for(bytes, self.rule_of(sid)).ok_or_else(|| {
                format!(
                    "no burst under the `profiles` of SID {sid} holds {bytes} `bytes`; ask for less, or give the SID other profiles"
                )
            }),
        }
    }

    /// Whether its SID can send a burst as long as `fixed`, if that is one.
    pub(super) fn check_unsolicited(&self, fixed: &Fixed) -> Result<(), Invalid> {
        self.phy.check_unsolicited(fixed, self.rule_of(fixed.sid))
    }

    /// Whether, after `changes`, each of their SIDs can still send its unsolicited grants and a
    /// fragment.
    pub(super) fn check_new_profiles(&self, changes: &[FlowChange]) -> Result<(), Denial> {
        if self.phy.cost.bursts().is_none() {
            return Ok(());
        }
        let rules: HashMap<u32, Option<&FlowRule>> = changes
            .iter()
            .map(|(sid, own)| (*sid, own.as_ref().or_else(|| self.base.tiers.rule_of(*sid))))
            .collect();
        let written = self.base.timeline.fixed().iter().map(|fixed| (None, fixed));
        let reserved = self.reservations.iter().map(|(name, fixed)| (Some(name), fixed));
        for (name, fixed) in written.chain(reserved) {
            if let Some(&rule) = rules.get(&fixed.sid)
                && let Err(invalid) = self.phy.check_unsolicited(fixed, rule)
            {
                let place = name.map_or("a fixed allocation of the settings".into(), |name| {
                    format!("the reservation {}", quoted(name))
                });
                return Err(Denial::Invalid(format!("{place} is in the way: {invalid}")));
            }
        }
        let mut rules = changes.iter().filter_map(|(_, rule)| rule.as_ref());
        rules.try_for_each(|rule| self.rules.check_profiles(rule, &self.phy)).map_err(no_room)
    }

    /// Whether every flow can still send a fragment in the gaps of `next`.
    pub(super) fn check_fragments(&self, next: &Rules) -> Result<(), Invalid> {
        let is_shorter = next.timeline.largest_gap() < self.rules.timeline.largest_gap();
        if self.phy.cost.bursts().is_none() || !is_shorter {
            return Ok(());
        }
        let of_tiers = next.tiers.iter().map(|tier| &tier.rule);
        let default = FlowRule::default();
        let mut rules = [&default].into_iter().chain(of_tiers).chain(self.flows.values());
        rules.try_for_each(|rule| next.check_profiles(rule, &self.phy))
    }

    /// Whether DOCSIS MAPs keep an element for a grant, whichever reservations of `timeline` end.
    ///
    /// Only long ranging regions matter. Each is one element, but leaves a gap that takes several.
    pub(super) fn check_releasable(&self, timeline: &Timeline) -> Result<(), Invalid> {
        let is_long = |it: &Fixed| it.kind == FixedKind::Ranging && it.minislots > LONGEST_ELEMENT;
        let written = self.base.timeline.fixed().len();
        if !self.phy.is_docsis || !timeline.fixed()[written..].iter().any(is_long) {
            return Ok(());
        }
        let mut fixed = timeline.fixed().to_vec();
        for long in fixed[written..].iter_mut().filter(|it| is_long(it)) {
            long.kind = FixedKind::Request;
        }
        elements::check_timeline(&Timeline::new(timeline.map_minislots(), &fixed)?)
    }

    fn rule_of(&self, sid: u32) -> Option<&FlowRule> {
        self.flows.get(&sid).or_else(|| self.base.tiers.rule_of(sid))
    }
}
