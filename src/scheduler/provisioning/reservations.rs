//! Admitting and ending periodic allocations.

use std::{collections::BTreeMap, sync::Arc};

use super::{Denial, Provisioning, no_room, placement::best_offset};
use crate::{
    scheduler::{
        datagram::Size,
        rules::Rules,
        time::MapNumber,
        timeline::{Fixed, FixedKind, Timeline},
    },
    text::{listed, percent, quoted},
};

const MAX_RESERVATIONS: usize = 4096;
const MAX_NAME_BYTES: usize = 255;

/// A reservation as it is asked for.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub kind: FixedKind,
    pub sid: u32,
    pub size: Size,
    pub period: u32,
    /// `None` leaves the choice to [`Provisioning::reserve`].
    pub offset: Option<u32>,
}

impl Provisioning {
    /// Returns the allocation as placed. Asking again for what `name` already has changes nothing.
    pub fn reserve(&mut self, name: &str, wanted: Wanted) -> Result<Fixed, Denial> {
        let mut fixed = self.vet(name, wanted)?;
        if let Some(&held) = self.reservations.get(name) {
            fixed.offset = wanted.offset.unwrap_or(held.offset);
            return if fixed == held { Ok(held) } else { Err(name_in_use(name, held)) };
        }
        self.check_share(fixed)?;
        if wanted.offset.is_none() {
            let Fixed { minislots, period, .. } = fixed;
            fixed.offset = best_offset(&self.rules.timeline, minislots, period).ok_or_else(|| {
                Denial::NoRoom(format!(
                    "no offset has {minislots} free minislots in every `period` of {period}; release a reservation, or ask for less"
                ))
            })?;
        } else if let Some(other) = self.clash_with(fixed) {
            let offset = fixed.offset;
            return Err(Denial::NoRoom(format!(
                "at `offset` {offset} it overlaps {other}; give another, or leave it out"
            )));
        }
        self.rules = self.rules_with(self.reservations.values().chain([&fixed]))?;
        self.reservations.insert(name.into(), fixed);
        Ok(fixed)
    }

    /// Returns whether there was a reservation of that name.
    pub fn release(&mut self, name: &str) -> Result<bool, Denial> {
        if !self.reservations.contains_key(name) {
            return Ok(false);
        }
        let others = self.reservations.iter().filter(|(other, _)| *other != name);
        self.rules = self.rules_with(others.map(|(_, fixed)| fixed))?;
        self.reservations.remove(name);
        Ok(true)
    }

    /// Takes over `reservations` where they are. `max_fixed` limits only new ones.
    pub(super) fn restore(&mut self, reservations: BTreeMap<String, Fixed>) -> Result<(), Denial> {
        if reservations.is_empty() {
            return Ok(());
        }
        for (name, &fixed) in &reservations {
            if let Some(other) = self.clash_with(fixed) {
                return Err(Denial::NoRoom(format!(
                    "{other} overlaps the reservation {}; move the one, or release the other",
                    quoted(name)
                )));
            }
            self.check_unsolicited(&fixed).map_err(|invalid| {
                Denial::Invalid(format!(
                    "the reservation {} is in the way: {invalid}",
                    quoted(name)
                ))
            })?;
        }
        self.rules = self.rules_with(reservations.values()).map_err(|denial| {
            let names = listed(reservations.keys().map(String::as_str));
            Denial::NoRoom(format!("beside the reservations {names}, {denial}"))
        })?;
        self.reservations = reservations;
        Ok(())
    }

    /// The allocation, at offset 0 if it has none yet, unless it is wrong however much room there is.
    fn vet(&self, name: &str, wanted: Wanted) -> Result<Fixed, Denial> {
        let Wanted { kind, sid, size, period, offset } = wanted;
        let minislots = self.minislots_of(size, sid).map_err(Denial::Invalid)?;
        let fixed = Fixed { kind, sid, minislots, period, offset: offset.unwrap_or(0) };
        let map_minislots = self.phy.tempo.map_minislots;
        let problem = if !(1..=MAX_NAME_BYTES).contains(&name.len()) {
            format!("`name` must be 1 to {MAX_NAME_BYTES} bytes long")
        } else if kind == FixedKind::Unsolicited && sid == 0 {
            "an unsolicited grant needs a `sid` above 0".into()
        } else if sid != 0
            && let Err(invalid) = self.phy.check_sid(sid)
        {
            invalid.message
        } else if minislots > map_minislots {
            format!("it takes {minislots} `minislots`, but a MAP has {map_minislots}; ask for less")
        } else if let Err(invalid) = fixed.check(map_minislots).and(self.check_unsolicited(&fixed))
        {
            invalid.message
        } else {
            return Ok(fixed);
        };
        Err(Denial::Invalid(problem))
    }

    fn check_share(&self, new: Fixed) -> Result<(), Denial> {
        if self.reservations.len() >= MAX_RESERVATIONS {
            return Err(Denial::NoRoom(format!(
                "a channel holds at most {MAX_RESERVATIONS} reservations; release one"
            )));
        }
        // As one fraction, so that a share of exactly `max_fixed` is not rounded above it.
        let (timeline, period) = (&self.rules.timeline, u128::from(new.period));
        let cycle = timeline.cycle_maps() * u64::from(timeline.map_minislots());
        let taken = cycle - timeline.free_before(MapNumber(timeline.cycle_maps()));
        let part = u128::from(taken) * period + u128::from(new.minislots) * u128::from(cycle);
        let share = part as f64 / (u128::from(cycle) * period) as f64;
        if share > self.max_fixed {
            return Err(Denial::NoRoom(format!(
                "fixed allocations would take {} of the channel, but `max_fixed` is {}; release a reservation, or raise that",
                percent(share, 2),
                self.max_fixed
            )));
        }
        Ok(())
    }

    /// What `fixed` overlaps, in words.
    fn clash_with(&self, fixed: Fixed) -> Option<String> {
        if let Some(index) = self.base.timeline.fixed().iter().position(|it| it.overlaps(&fixed)) {
            return Some(format!("fixed allocation {} of the settings", index + 1));
        }
        let (name, _) = self.reservations.iter().find(|(_, it)| it.overlaps(&fixed))?;
        Some(format!("the reservation {}", quoted(name)))
    }

    /// The settings' rules with `reserved` in their timeline, if that keeps all other promises.
    fn rules_with<'a>(
        &'a self,
        reserved: impl Iterator<Item = &'a Fixed>,
    ) -> Result<Rules, Denial> {
        let fixed: Vec<Fixed> =
            self.base.timeline.fixed().iter().chain(reserved).copied().collect();
        let timeline = Timeline::new(self.phy.tempo.map_minislots, &fixed).map_err(no_room)?;
        let rules = Rules { timeline: Arc::new(timeline), ..self.base.clone() };
        rules.check_gaps(&self.phy).map_err(no_room)?;
        self.check_fragments(&rules).map_err(no_room)?;
        self.check_releasable(&rules.timeline).map_err(no_room)?;
        rules.check_min_rates(&self.phy, self.min_rates_bps).map_err(no_room)?;
        Ok(rules)
    }
}

fn name_in_use(name: &str, held: Fixed) -> Denial {
    let Fixed { sid, minislots, period, offset, .. } = held;
    Denial::NameInUse(format!(
        "the `name` {} is in use with other values (SID {sid}, {minislots} minislots at offset {offset} in every {period}); release it first, or choose another",
        quoted(name)
    ))
}
