//! What an operator or a head end changes while datagrams wait. Some changes are denied.

use grantd::internals::scheduler::Policy;

use super::{
    draw::{self, one_in, pick, scaled},
    profiles,
    run::Run,
    traffic::Traffic,
};
use crate::setup::Tier;

/// Each change makes the checker lay out the timeline's whole cycle again.
const LONGEST_CYCLE_MAPS: u64 = 100;

impl Run {
    pub(super) fn change(&mut self, traffic: &Traffic) {
        if !self.has_changes || self.calendar.cycle_maps() > LONGEST_CYCLE_MAPS {
            return;
        }
        let rng = &mut self.rng;
        let name = format!("call {}", scaled(rng, 8));
        let sid = if rng.bool() { traffic.sid(rng) } else { scaled(rng, 16) };
        let outcome = match rng.u32(..12) {
            0..3 => {
                let tier = draw::tier(rng, &self.setup, &self.calendar, sid..=sid, 4);
                self.rig.set_flow(sid, Some(tier))
            }
            3 if let Some(bursts) = self.setup.bursts.as_ref().filter(|_| rng.bool()) => {
                let tier = self.rig.checker.setup().written_tier_of(sid);
                self.rig.set_flow(sid, Some(Tier { profiles: profiles::list(rng, bursts), ..tier }))
            }
            3 => {
                // The same rule again, or with another burst, must gain the flow nothing.
                let burst_bytes = pick(rng, &[0, 3044]);
                let tier = self.rig.checker.setup().written_tier_of(sid);
                let tier = if rng.bool() { tier } else { Tier { burst_bytes, ..tier } };
                self.rig.set_flow(sid, Some(tier))
            }
            4 => self.rig.set_flow(sid, None),
            5..8 => {
                let region = draw::region(rng, self.setup.map_minislots);
                self.rig.reserve(&name, region, one_in(rng, 3))
            }
            8 => self.rig.release(&name),
            _ => return self.reload(),
        };
        drop(outcome);
    }

    fn reload(&mut self) {
        let (rng, mut setup) = (&mut self.rng, self.setup.clone());
        for _ in 0..scaled(rng, 4) {
            match rng.u32(..8) {
                0 | 1 => setup.policy = pick(rng, &Policy::ALL),
                2 => setup.window = scaled(rng, 128),
                3 => draw::tiers(rng, &mut setup, &self.calendar),
                4 => setup.max_backlog_ns = draw::max_backlog_ns(rng, &setup, &self.calendar),
                5 => setup.max_wait_ns = draw::max_wait_ns(rng, &setup, 2),
                6 => setup.regions.push(draw::region(rng, setup.map_minislots)),
                _ => drop(setup.regions.pop()),
            }
        }
        if self.rig.reload(&setup).is_ok() {
            self.setup = setup;
        }
    }
}
