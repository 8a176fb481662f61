//! Changes to one channel, in the contract's terms. `ControlService` and the demo both make them here.

use std::{collections::BTreeSet, sync::Arc};

use tonic::Status;
use tracing::{debug, info};

use super::{
    listener::Peer,
    upstream::{Broken, Editor, Upstream},
    wire,
};
use crate::{
    config::Spec,
    proto::*,
    scheduler::{Fixed, FlowChange},
    transport::MAX_FLOWS_A_CALL,
};

/// How many of a call's SIDs its line in the log names.
const LOGGED_SIDS: usize = 12;

/// The demo's changes have no peer, and would drown the log at its usual level.
macro_rules! log_change {
    ($control:expr, $($event:tt)+) => {{
        let channel = $control.upstream.name();
        match $control.peer {
            Some(peer) => info!(%peer, channel, $($event)+),
            None => debug!(channel, $($event)+),
        }
    }};
}

/// The right to change a channel. Whoever hands one out has checked the caller.
#[derive(Clone)]
pub struct Control {
    pub(super) upstream: Arc<Upstream>,
    /// `None` within this process.
    pub(super) peer: Option<Peer>,
}

impl Control {
    pub fn spec(&self) -> Arc<Spec> {
        self.upstream.spec()
    }

    pub async fn set_flows(&self, rules: Vec<FlowRule>) -> Result<SetFlowsResponse, Status> {
        check_count("rules", rules.len())?;
        let map_number = self.edit(move |control, editor| {
            let changes =
                rules.iter().map(|rule| Ok((rule.sid, Some(wire::flow_rule_from(rule)?))));
            control.change_flows(editor, &changes.collect::<Result<Vec<_>, Status>>()?, "set flows")
        });
        Ok(SetFlowsResponse { map_number: map_number.await? })
    }

    pub async fn reset_flows(&self, sids: Vec<u32>) -> Result<ResetFlowsResponse, Status> {
        check_count("sids", sids.len())?;
        let map_number = self.edit(move |control, editor| {
            let changes: Vec<_> =
                BTreeSet::from_iter(sids).into_iter().map(|sid| (sid, None)).collect();
            control.change_flows(editor, &changes, "reset flows")
        });
        Ok(ResetFlowsResponse { map_number: map_number.await? })
    }

    pub async fn reserve(&self, reservation: Reservation) -> Result<ReserveResponse, Status> {
        let (wanted, name) = (wire::wanted(&reservation)?, reservation.name);
        self.edit(move |control, editor| {
            let (map, placed, is_new) = editor.reserve(&name, wanted)?;
            if is_new {
                let Fixed { kind, sid, minislots, period, offset } = placed;
                log_change!(
                    control,
                    name,
                    ?kind,
                    sid,
                    minislots,
                    period,
                    offset,
                    map = map.0,
                    "reserved"
                );
            }
            let reservation = Some(wire::reservation(&name, placed));
            Ok(ReserveResponse { reservation, map_number: map.0 })
        })
        .await
    }

    pub async fn release(&self, name: String) -> Result<ReleaseResponse, Status> {
        self.edit(move |control, editor| {
            let (map, existed) = editor.release(&name)?;
            if existed {
                log_change!(control, name, map = map.0, "released");
            }
            Ok(ReleaseResponse { map_number: map.0, existed })
        })
        .await
    }

    pub async fn list_changes(&self) -> Result<ListChangesResponse, Status> {
        self.edit(|_, editor| {
            let (flows, reserved) =
                (editor.provisioning().flows(), editor.provisioning().reservations());
            Ok(ListChangesResponse {
                rules: flows.iter().map(|(&sid, rule)| wire::own_rule(sid, rule)).collect(),
                reservations: reserved
                    .iter()
                    .map(|(name, &it)| wire::reservation(name, it))
                    .collect(),
            })
        })
        .await
    }

    fn change_flows(
        &self,
        editor: &mut Editor,
        changes: &[FlowChange],
        what: &str,
    ) -> Result<u64, Status> {
        let (map, made) = editor.set_flows(changes)?;
        if !made.is_empty() {
            let sids: Vec<u32> = made.iter().take(LOGGED_SIDS).map(|(sid, _)| *sid).collect();
            log_change!(self, flows = made.len(), ?sids, map = map.0, "{what}");
        }
        Ok(map.0)
    }

    /// Waits for its turn, and then does `work` on a thread that may block. Once that has begun it is
    /// finished and logged, even if the call is cancelled.
    async fn edit<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self, &mut Editor) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let (control, mut editor) = (self.clone(), self.upstream.edit().await);
        tokio::task::spawn_blocking(move || work(&control, &mut editor))
            .await
            .map_err(|_| Broken)?
    }
}

fn check_count(field: &str, count: usize) -> Result<(), Status> {
    if count > MAX_FLOWS_A_CALL {
        return Err(Status::invalid_argument(format!(
            "`{field}` has {count} entries, but may have at most {MAX_FLOWS_A_CALL}; make several calls"
        )));
    }
    Ok(())
}
