//! What a MAP must keep to as a whole, whether it is published, skipped or missed.

use grantd::internals::scheduler::{Allocation, Burst, FixedKind, Grant, Usage};

use super::{Case, Checker, Published, Verdict, ledger::Load};

impl Checker {
    pub(super) fn published(&mut self, map: &Published) -> Verdict {
        let (number, start) = (self.next_map, self.start_of(self.next_map));
        require!(
            (map.number, map.start) == (number, start),
            OnlyPublishingChanges,
            "MAP {} at {} is published when {number} at {start} is due",
            map.number,
            map.start
        );
        self.lies_in_gaps(map)?;
        let is_full = self.fits_its_message(map)?;
        let mut fitting_priority = self.lowest_fitting_priority().filter(|_| !is_full);
        self.expired(map)?;
        if !map.expired.is_empty() {
            // What expired may have stood in the way, or left its tokens to more than fits.
            fitting_priority =
                fitting_priority.zip(self.lowest_fitting_priority()).map(|(a, b)| a.max(b));
        }
        self.makes_progress(map)?;
        self.open_claims(start);

        // A hole is judged by what waits at that point, but a wrong grant is the better clue.
        let mut holes_verdict = Ok(());
        let is_hole = |it: &&Allocation| matches!(it.usage, Usage::Wasted | Usage::Idle);
        let mut holes = map.allocations.iter().filter(is_hole).peekable();
        for burst in map.bursts().map(Some).chain([None]) {
            let until = burst.map_or(u32::MAX, |burst| burst[0].offset);
            while let Some(hole) = holes.next_if(|hole| hole.offset < until) {
                holes_verdict = holes_verdict.and(self.left_empty(hole, map));
                if hole.usage == Usage::Wasted && !(is_full && burst.is_none()) {
                    self.leaves_hole(hole, start);
                }
            }
            if let Some(burst) = burst {
                self.sent(burst, start)?;
            }
        }
        require!(
            fitting_priority.is_none_or(|least| self.ledger.surely_eligible_from(least) > start),
            NoWaiting,
            "all that was eligible from {fitting_priority:?} up fitted, but {:?} still wait after {:?}",
            self.ledger.heads().take(8).collect::<Vec<_>>(),
            map.allocations
        );
        self.is_tiled(map)?;
        holes_verdict?;
        self.claims_are_met()?;
        self.dues_are_paid()?;
        self.count_maps(number + 1);
        self.none_is_overdue()?;
        self.shares_follow_weights()
    }

    pub(super) fn skipped(&mut self, limit: u64, reached: u64) -> Verdict {
        let from = self.next_map;
        require!(
            (from..=limit.max(from)).contains(&reached),
            OnlyPublishingChanges,
            "skipped from MAP {from} to {reached}, with a limit of {limit}"
        );
        require!(
            reached == from || self.ledger.surely_eligible_from(0) >= self.start_of(reached),
            WastedOrIdle,
            "MAPs {from} to {reached} were skipped although something was eligible"
        );
        require!(
            reached >= limit || !self.ledger.holding.is_empty(),
            Progress,
            "MAP {reached} was not skipped although nothing waits"
        );
        let is_held = reached > from && !self.ledger.holding.is_empty();
        self.cases.note(Case::SkippedWhileHeldByRate, is_held);
        let idle = self.count_maps(reached);
        self.counts.minislots.idle += idle;
        self.spare(idle);
        if reached > from { self.none_is_overdue() } else { Ok(()) }
    }

    pub(super) fn missed(&mut self, until: u64) {
        if until > self.next_map {
            self.counts.maps_missed += until - self.next_map;
            self.next_map = until;
            self.barren_maps = 0;
            let is_midway = self.ledger.levels.iter().any(|it| it.held.remainders > 0);
            self.cases.note(Case::MissedMidway, is_midway);
        }
    }

    /// Moves on to `until`, and returns the gap minislots passed.
    fn count_maps(&mut self, until: u64) -> u64 {
        let from = std::mem::replace(&mut self.next_map, until);
        let room = self.calendar.room_before(until) - self.calendar.room_before(from);
        if room > 0 {
            self.buckets_read_at = self.start_of(until - 1);
        }
        self.counts.maps += until - from;
        self.counts.minislots.fixed += self.start_of(until - from) - room;
        room
    }

    /// Rule 1.
    fn lies_in_gaps(&mut self, map: &Published) -> Verdict {
        let page = self.calendar.page(map.number);
        self.cases.note(Case::MapWithoutGaps, page.gaps.is_empty());
        let (mut gaps, mut free_from) = (page.gaps.iter().peekable(), 0);
        for grant in map.bursts().map(|burst| &burst[0]) {
            let (offset, end) = (grant.offset, grant.offset.saturating_add(grant.minislots));
            while gaps.next_if(|gap| gap.end <= offset).is_some() {}
            require!(
                (gaps.peek())
                    .is_some_and(|gap| gap.start.max(free_from) <= offset && end <= gap.end),
                NoOverlap,
                "{grant:?} is not in what is free of {:?} from {free_from}",
                page.gaps
            );
            free_from = end;
        }
        Ok(())
    }

    /// The lowest priority that must be served in full by the next MAP: all that can become
    /// eligible at it or above may be cut, and fits with the cost of a cut to spare in each gap.
    /// For priority 0 this is rule 5, and above that it is what strict priority makes of it.
    fn lowest_fitting_priority(&mut self) -> Option<usize> {
        let room = self.calendar.page(self.next_map).ample_room(self.cut_minislots);
        let end = self.start_of(self.next_map + 1);
        let overhead = u64::from(self.setup.overhead);
        let fits =
            |load: &Load| load.awkward == 0 && load.minislots + load.remainders * overhead <= room;
        // Flows with a minimum rate may go ahead of any priority. Some are counted twice.
        let (mut load, mut fitting) = (self.ledger.assured, None);
        'priorities: for (priority, level) in self.ledger.levels.iter().enumerate().rev() {
            if level.flows == 0 {
                continue;
            }
            load.add(&level.unmetered, 1);
            for flow in self.ledger.contenders(priority, end) {
                let mut bucket = flow.meter.as_ref().expect("a metered flow").generous;
                for entry in &flow.entries {
                    if !fits(&load) {
                        break 'priorities;
                    } else if entry.grants == 0 && bucket.solvent_from() > end {
                        break;
                    }
                    bucket.charge(bucket.solvent_from(), entry.bytes);
                    load.add(&flow.load_of(entry), 1);
                }
            }
            if !fits(&load) {
                break;
            }
            fitting = Some((priority, load));
        }

        let (priority, load) = fitting.filter(|(_, load)| load.datagrams > 0)?;
        let lower = &self.ledger.levels[..priority];
        let (window, cases) = (self.setup.window.into(), &mut self.cases);
        cases.note(Case::FittingLoad, true);
        cases.note(Case::FittingLoadOfBursts, self.setup.bursts.is_some());
        cases.note(Case::FittingLoadWithRemainder, load.remainders > 0);
        cases.note(Case::FittingLoadOverAWindow, load.datagrams > window);
        cases.note(Case::FittingLoadAboveBacklog, lower.iter().any(|it| it.flows > 0));
        Some(priority)
    }

    /// What may be cut is worth any gap above the cost of a cut. What may not fits some gap of each
    /// cycle, though each priority may make a plan start over.
    fn makes_progress(&mut self, map: &Published) -> Verdict {
        if !map.grants.is_empty() || self.ledger.surely_eligible_from(0) > map.start {
            self.barren_maps = 0;
            return Ok(());
        }
        self.barren_maps += 1;
        let is_usable = self.calendar.page(map.number).ample_room(self.cut_minislots) > 0
            && self.ledger.levels.iter().all(|it| it.held.uncuttable == 0);
        require!(
            !is_usable && self.barren_maps <= 8 * self.calendar.cycle_maps(),
            Progress,
            "no grant for {} MAPs",
            self.barren_maps
        );
        Ok(())
    }

    fn left_empty(&mut self, hole: &Allocation, map: &Published) -> Verdict {
        let start = map.start + u64::from(hole.offset);
        let minislots = u64::from(hole.minislots);
        if hole.usage == Usage::Wasted {
            require!(
                self.ledger.possibly_eligible_from() <= start || !map.expired.is_empty(),
                WastedOrIdle,
                "nothing was eligible for {hole:?}"
            );
            self.cases.note(Case::Wasted, true);
            self.counts.minislots.wasted += minislots;
        } else {
            require!(
                self.ledger.surely_eligible_from(0) >= start + minislots,
                WastedOrIdle,
                "something was eligible during {hole:?}"
            );
            let is_held = !self.ledger.holding.is_empty();
            self.cases.note(Case::IdleWhileHeldByRate, is_held);
            self.counts.minislots.idle += minislots;
            self.spare(minislots);
        }
        Ok(())
    }

    /// Rule 8.
    fn is_tiled(&mut self, map: &Published) -> Verdict {
        let with_profile = |&fixed: &Allocation| {
            let is_burst =
                self.setup.bursts.is_some() && fixed.usage == Usage::Fixed(FixedKind::Unsolicited);
            let tier = is_burst.then(|| self.setup.tier_of(fixed.sid));
            let tariff = tier.and_then(|tier| self.ledger.tariff_of(&self.setup, &tier));
            // One that is longer than any burst matches nothing.
            let profile = tariff.map(|it| it.profile_of(fixed.minislots).unwrap_or(255) as u8);
            Allocation { burst: Burst { profile, ..fixed.burst }, ..fixed }
        };
        let mut fixed = self.calendar.page(map.number).fixed.iter().map(with_profile);
        let mut granted = map.bursts().map(|it| allocation_of(it, self.setup.bursts.is_some()));
        let mut offset = 0;
        for &allocation in &map.allocations {
            let due = match allocation.usage {
                Usage::Fixed(_) => fixed.next(),
                Usage::Whole | Usage::Fragment => granted.next(),
                Usage::Wasted | Usage::Idle => Some(Allocation { sid: 0, ..allocation }),
            };
            require!(
                due == Some(allocation) && allocation.offset == offset && allocation.minislots > 0,
                Tiling,
                "{allocation:?} stands where {due:?} is due at {offset}"
            );
            offset += allocation.minislots;
        }
        require!(
            offset == self.setup.map_minislots && fixed.chain(granted).next().is_none(),
            Tiling,
            "the allocations leave something out of {map:?}"
        );
        Ok(())
    }
}

fn allocation_of(grants: &[Grant], has_profiles: bool) -> Allocation {
    let Grant { offset, minislots, sid, overhead, profile, .. } = grants[0];
    let burst = Burst {
        payload_bytes: grants.iter().map(|grant| grant.payload_bytes).sum(),
        overhead: overhead as u16,
        pieces: grants.len() as u16,
        profile: has_profiles.then_some(profile),
    };
    let has_fragment = grants.iter().any(|grant| grant.fragment > 0 || !grant.last);
    let usage = if has_fragment { Usage::Fragment } else { Usage::Whole };
    Allocation { offset, minislots, sid, usage, burst }
}
