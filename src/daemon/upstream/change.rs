//! Changing a channel while it runs. Its `Provisioning` decides outside the channel's lock, which is
//! then taken only to apply the result.

use std::{
    sync::{Arc, PoisonError},
    time::Duration,
};

use tokio::sync::OwnedMutexGuard;
use tonic::Status;

use super::{
    Broken, Upstream,
    state::{Phase, State, stopping},
};
use crate::{
    config::{Clock, Spec},
    daemon::wire,
    scheduler::{Denial, Fixed, FlowChange, MapNumber, Provisioning, Wanted},
};

/// The flows that are changed under one hold of the lock.
const FLOWS_AT_ONCE: usize = 256;

/// The sole right to change a channel. Its methods can take milliseconds, so they are for a thread
/// that may block. Each returns the first MAP that obeys it.
pub struct Editor {
    upstream: Arc<Upstream>,
    provisioning: OwnedMutexGuard<Provisioning>,
}

/// New settings that a channel can take, and has not yet taken.
pub struct Revision {
    editor: Editor,
    provisioning: Provisioning,
    spec: Spec,
}

impl Upstream {
    pub async fn edit(self: &Arc<Self>) -> Editor {
        let provisioning = Arc::clone(&self.provisioning).lock_owned().await;
        Editor { upstream: Arc::clone(self), provisioning }
    }

    /// [`edit`](Self::edit), for a thread that may block.
    pub fn edit_blocking(self: &Arc<Self>) -> Editor {
        let provisioning = Arc::clone(&self.provisioning).blocking_lock_owned();
        Editor { upstream: Arc::clone(self), provisioning }
    }

    /// Ends the channel and its calls. Returns the wall time up to which it has published MAPs.
    pub fn close(&self) -> Result<Duration, Broken> {
        self.with(|state| {
            state.enter(Phase::Closed);
            match self.clock {
                Clock::Paced => state.channel.phy().tempo.time_of(state.channel.next_map()),
                Clock::Demand | Clock::Manual => Duration::ZERO,
            }
        })
    }
}

impl Editor {
    pub fn provisioning(&self) -> &Provisioning {
        &self.provisioning
    }

    /// Also returns the changes that changed anything.
    pub fn set_flows(
        &mut self,
        changes: &[FlowChange],
    ) -> Result<(MapNumber, Vec<FlowChange>), Status> {
        let changes = self.provisioning.set_flows(changes).map_err(wire::denial)?;
        let mut map = self.apply(|_| ())?;
        for changes in changes.chunks(FLOWS_AT_ONCE) {
            map = self.apply(|state| {
                for (sid, rule) in changes {
                    let rejections = state.channel.set_flow(*sid, rule.clone());
                    state.clients.reject(&state.channel, &rejections);
                }
            })?;
        }
        Ok((map, changes))
    }

    /// Also returns the allocation as placed, and whether it is new.
    pub fn reserve(
        &mut self,
        name: &str,
        wanted: Wanted,
    ) -> Result<(MapNumber, Fixed, bool), Status> {
        let is_new = !self.provisioning.reservations().contains_key(name);
        let placed = self.provisioning.reserve(name, wanted);
        if let Err(Denial::NoRoom(_)) = placed {
            self.apply(|state| state.reservations.refused += 1)?;
        }
        let placed = placed.map_err(wire::denial)?;
        Ok((self.apply_rules_if(is_new)?, placed, is_new))
    }

    /// Also returns whether there was a reservation of that name.
    pub fn release(&mut self, name: &str) -> Result<(MapNumber, bool), Status> {
        let existed = self.provisioning.release(name).map_err(wire::denial)?;
        Ok((self.apply_rules_if(existed)?, existed))
    }

    /// `spec` differs from the channel's own only in what may change.
    pub fn revise(self, spec: &Spec) -> Result<Revision, Denial> {
        let provisioning = self.provisioning.rebased(spec.rules.clone(), spec.max_fixed)?;
        Ok(Revision { editor: self, provisioning, spec: spec.clone() })
    }

    fn apply_rules_if(&self, have_changed: bool) -> Result<MapNumber, Status> {
        if have_changed { self.apply_rules(&self.upstream.spec()) } else { self.apply(|_| ()) }
    }

    /// Makes the channel that of `spec`, with the rules that the provisioning has worked out.
    fn apply_rules(&self, spec: &Spec) -> Result<MapNumber, Status> {
        let spec = Arc::new(Spec { rules: self.provisioning.rules().clone(), ..spec.clone() });
        let map = self.apply(|state| {
            let rejections = state.channel.set_rules(spec.rules.clone());
            state.clients.reject(&state.channel, &rejections);
            (state.pacing.lead, state.reservations.held) =
                (spec.lead, self.provisioning.reservations().len());
        })?;
        *self.upstream.spec.write().unwrap_or_else(PoisonError::into_inner) = spec;
        Ok(map)
    }

    fn apply(&self, change: impl FnOnce(&mut State)) -> Result<MapNumber, Status> {
        self.upstream.with(|state| {
            if state.phase == Phase::Closed {
                return Err(stopping());
            }
            change(state);
            state.min_rates_bps = self.provisioning.min_rates_bps();
            let first_to_obey = state.channel.next_map();
            if self.upstream.clock == Clock::Paced {
                // The next change may take the lock again before the clock can.
                state.pace();
            }
            Ok(first_to_obey)
        })?
    }
}

impl Revision {
    /// It fails only on a channel that has ended.
    pub fn commit(mut self) -> Result<MapNumber, Status> {
        *self.editor.provisioning = self.provisioning;
        self.editor.apply_rules(&self.spec)
    }
}
