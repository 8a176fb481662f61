//! Who must go first in a MAP: minimum rates (rule 12), priorities and light flows (rule 9). And a
//! gap must go to somebody who fits it (rule 11).
//!
//! Each grant and hole is held against the oldest datagram of each watched flow. A flow has a claim
//! only to room that is certain to suit it, since a policy may leave a hole to save a cut. Tokens
//! that return within a MAP need not be seen before the next.

use grantd::internals::scheduler::{Allocation, Grant};

use super::{
    Case, Checker, Verdict,
    ledger::{Entry, Flow, Load},
};

/// So many of the flows that have waited longest are watched, and as many of the newest. A fault
/// that shows only on others is left to other seeds.
const WATCHED: usize = 8;
/// In so many MAPs of one wait, room that suits a flow may stay empty to save a cut.
const MOST_EXCUSES: u32 = 8;
/// At least so many flows that wait for a longer gap are set aside in each, which bounds its time.
const MOST_SET_ASIDE: usize = 256;
/// The rank of a flow that is behind its minimum rate. Those of others are their priorities.
const ASSURED: usize = 8;

#[derive(Default)]
pub struct Claims {
    /// The flows that were eligible at the start of the MAP.
    pub watched: Vec<Claim>,
    /// The grants of the MAP so far.
    pub uses: Vec<Use>,
    /// For each rank, the longest datagram since it last held nothing.
    longest: [u32; ASSURED + 1],
    /// The end of the gap of the latest grant, and a bit for each rank that has a grant in it.
    served: (u32, u16),
    /// The end of the latest gap that has a grant to a flow that may be light, for each priority.
    light_in: [u32; 8],
}

pub struct Claim {
    pub index: usize,
    /// As they were at the start of the MAP.
    pub head: Entry,
    pub held: Load,
    pub served_minislots: u64,
    is_light: bool,
    /// Where a heavy flow took room that suited this light one.
    passed_at: Option<u32>,
    /// Where room that suited it stayed empty, and whether that could have saved some other
    /// datagram a cut.
    wasted_at: Option<(u32, bool)>,
}

pub struct Use {
    pub index: usize,
    pub priority: usize,
    pub is_assured: bool,
    pub minislots: u32,
    /// From its start to the end of its gap.
    room: u32,
    may_be_light: bool,
}

impl Use {
    /// Whether a datagram that needs `least_room` could have had its place. A light flow goes ahead
    /// of one that waits for a gap, and so takes nothing from it if too little is left.
    pub fn was_open_to(&self, least_room: u32, cut_minislots: u32) -> bool {
        let goes_ahead = self.may_be_light && least_room > cut_minislots + 1;
        self.room >= least_room + if goes_ahead { self.minislots } else { 0 }
    }
}

impl Checker {
    /// Notes the size of a datagram that is about to be added.
    pub(super) fn meet(&mut self, index: usize, entry: &Entry) {
        let flow = &self.ledger.flows[index];
        let mut note = |rank: usize, datagrams: u64| {
            let longest = &mut self.claims.longest[rank];
            *longest = entry.minislots.max(if datagrams > 0 { *longest } else { 0 });
        };
        note(flow.priority, self.ledger.levels[flow.priority].held.datagrams);
        if flow.floor.is_some() {
            note(ASSURED, self.ledger.assured.datagrams);
        }
        let least_room = self.least_room(entry);
        self.enters_sharing(index, entry, least_room);
        let flow = &self.ledger.flows[index];
        let is_light = flow.entries.is_empty() && self.is_sparing(flow);
        let flow = &mut self.ledger.flows[index];
        flow.account.came_light = is_light.then_some(entry.id);
        if let Some(head) = flow.entries.front().filter(|_| flow.held.datagrams == 1)
            && head.admitted_at < entry.admitted_at
        {
            flow.account.was_alone = Some(head.id);
        }
    }

    pub(super) fn open_claims(&mut self, start: u64) {
        let mut watched = std::mem::take(&mut self.claims.watched);
        let holding = &self.ledger.holding;
        let (oldest, others) = holding.split_at(WATCHED.min(holding.len()));
        watched.clear();
        watched.extend(oldest.iter().chain(others.iter().rev().take(WATCHED)).filter_map(
            |&index| {
                let flow = &self.ledger.flows[index];
                let head = *flow.eligible_head(start)?;
                (flow.account.disturbed_in != Some(self.next_map)).then(|| Claim {
                    index,
                    head,
                    held: flow.held,
                    served_minislots: flow.served_minislots,
                    is_light: flow.held.datagrams == 1
                        && head.grants == 0
                        && flow.account.came_light == Some(head.id),
                    passed_at: None,
                    wasted_at: None,
                })
            },
        ));
        self.claims.watched = watched;
        self.claims.uses.clear();
        (self.claims.served, self.claims.light_in) = Default::default();
        for (sharing, level) in self.sharing.iter_mut().zip(&self.ledger.levels) {
            sharing.count_weights(level.weights);
        }
    }

    /// To be called before the grant is taken from its flow.
    pub(super) fn passes_nobody(&mut self, grant: &Grant, index: usize, start: u64) -> Verdict {
        let gap = self.calendar.page(self.next_map).gap_at(grant.offset);
        let room = gap.end - grant.offset;
        if self.claims.served.0 != gap.end {
            self.claims.served = (gap.end, 0);
        }
        let flow = &self.ledger.flows[index];
        let (priority, is_assured, is_heavy) =
            (flow.priority, flow.floor.is_some(), self.is_heavy(flow));
        let mut goes_ahead = false;
        for at in 0..self.claims.watched.len() {
            let claim = &self.claims.watched[at];
            let other = &self.ledger.flows[claim.index];
            let Some(head) = other.eligible_head(start).filter(|_| claim.index != index) else {
                continue;
            };
            require!(
                is_assured || !(other.is_behind(start) && self.has_claim(head, ASSURED, room)),
                MinimumRate,
                "{grant:?} goes before SID {}, which is behind its minimum rate with {head:?}",
                other.sid
            );
            if other.priority > priority {
                let has_claim = self.has_claim(head, other.priority, room);
                require!(
                    is_assured || !has_claim,
                    Priority,
                    "{grant:?} goes before {head:?} of SID {}",
                    other.sid
                );
                goes_ahead |= has_claim;
                self.cases.note(Case::GapPassedDown, !is_assured && !head.may_cut);
            } else if claim.is_light && other.priority == priority && is_heavy {
                self.cases.note(Case::LightAmongHeavy, true);
                if self.claims.light_in[priority] != gap.end && self.suits(head, room) {
                    self.claims.watched[at].passed_at = Some(grant.offset);
                }
            }
        }

        self.claims.served.1 |= 1 << priority | u16::from(is_assured) << ASSURED;
        if !is_heavy {
            self.claims.light_in[priority] = gap.end;
        }
        self.claims.uses.push(Use {
            index,
            priority,
            is_assured,
            minislots: grant.minislots,
            room,
            may_be_light: !is_heavy,
        });
        self.keeps_to_its_minimum(grant, index, start + u64::from(grant.offset), goes_ahead)
    }

    /// Only a flow that is behind its minimum rate may go ahead of a higher priority.
    fn keeps_to_its_minimum(
        &mut self,
        grant: &Grant,
        index: usize,
        start: u64,
        goes_ahead: bool,
    ) -> Verdict {
        let Some(floor) = &mut self.ledger.flows[index].floor else { return Ok(()) };
        if goes_ahead {
            let behind_from = floor.generous.solvent_from();
            require!(
                behind_from <= start || floor.ahead_with == Some(grant.id),
                Priority,
                "{grant:?} goes ahead at {start}, but has had its minimum rate until {behind_from}"
            );
            floor.generous.charge(0, grant.minislots * self.setup.minislot_bytes);
            self.cases.note(Case::AheadByMinimumRate, true);
        } else {
            floor.generous.forgive(start);
        }
        floor.ahead_with = Some(grant.id);
        Ok(())
    }

    /// A policy may leave the end of a gap empty. A whole gap is another matter, and so is what a
    /// higher priority leaves when it has no more to send.
    pub(super) fn leaves_hole(&mut self, hole: &Allocation, start: u64) {
        let gap = self.calendar.page(self.next_map).gap_at(hole.offset);
        let served = if self.claims.served.0 == gap.end { self.claims.served.1 } else { 0 };
        let has_no_more = |rank: usize| match self.ledger.levels.get(rank) {
            Some(level) => level.flows == 0,
            None => self.ledger.assured.datagrams == 0,
        };
        let is_crowded = self.ledger.holding.len() > MOST_SET_ASIDE
            && self.ledger.levels.iter().any(|level| level.held.uncuttable > 0);
        if !is_crowded && (0..=ASSURED).all(|rank| served >> rank & 1 == 0 || has_no_more(rank)) {
            for at in 0..self.claims.watched.len() {
                let head = self.ledger.flows[self.claims.watched[at].index].eligible_head(start);
                if let Some(head) = head.filter(|head| self.suits(head, hole.minislots)) {
                    let may_save_a_cut = self.ledger.cuttable() > u64::from(head.may_cut);
                    self.claims.watched[at].wasted_at = Some((hole.offset, may_save_a_cut));
                }
            }
        }
    }

    /// To be called at the end of a MAP. A flow that got anything in it has no complaint.
    pub(super) fn claims_are_met(&mut self) -> Verdict {
        for Claim { index, head, served_minislots, passed_at, wasted_at, .. } in
            &self.claims.watched
        {
            let flow = &mut self.ledger.flows[*index];
            let (sid, is_served) = (flow.sid, flow.served_minislots > *served_minislots);
            require!(
                is_served || passed_at.is_none(),
                LightFirst,
                "{head:?} of SID {sid} is light, but a heavy flow got the room at {passed_at:?}"
            );
            let excuses = &mut flow.account.excuses;
            *excuses = if is_served { 0 } else { *excuses + u32::from(wasted_at.is_some()) };
            require!(
                is_served
                    || wasted_at.is_none_or(|(_, may_save)| may_save && *excuses <= MOST_EXCUSES),
                GapsAreUsed,
                "{head:?} of SID {sid} waits, but the room at {wasted_at:?} stays empty"
            );
        }
        Ok(())
    }

    /// Whether `room` is due to a datagram before any lower rank. Once its rank has had a turn in
    /// the gap, the rest may be a hole that saves some other datagram a cut.
    fn has_claim(&self, head: &Entry, rank: usize, room: u32) -> bool {
        let had_turn = self.claims.served.1 >> rank & 1 == 1;
        // What a remainder can need beyond its whole datagram.
        let more =
            if self.setup.bursts.is_some() { self.cut_minislots } else { self.setup.overhead };
        !had_turn && self.suits(head, room) || self.claims.longest[rank] + more <= room
    }

    /// Whether `room` is more than a cut would cost, and a datagram fits it whole or may be cut and
    /// fits no gap.
    fn suits(&self, head: &Entry, room: u32) -> bool {
        let whole = self.room_to_finish(head);
        room > self.cut_minislots
            && (whole <= room || head.may_cut && whole > self.calendar.largest_gap)
    }

    fn room_to_finish(&self, entry: &Entry) -> u32 {
        entry.minislots + if entry.grants > 0 { self.setup.overhead } else { 0 }
    }

    /// The least room in which a datagram finishes, or a cut gains more than it costs.
    pub(super) fn least_room(&self, entry: &Entry) -> u32 {
        let worth_a_cut = if entry.may_cut { self.cut_minislots + 1 } else { u32::MAX };
        self.room_to_finish(entry).min(worth_a_cut)
    }

    /// Whether a flow is certain not to go with the light ones. A datagram that was light may go on
    /// as such when others join it.
    fn is_heavy(&self, flow: &Flow) -> bool {
        flow.held.datagrams > 1
            && flow.floor.is_none()
            && flow.account.was_alone != Some(flow.entries[0].id)
    }
}
