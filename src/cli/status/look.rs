//! One look at a daemon.

use crate::{
    client::{Client, later_call, on_channel},
    proto::{ListFlowsRequest, ListFlowsResponse, ListTotalsRequest, Totals},
};

pub struct Status {
    pub channels: Vec<Totals>,
    pub flows: Option<ListFlowsResponse>,
}

/// With a `listing`, at its channel and those flows. Without, at every channel.
pub async fn look(
    client: &mut Client,
    listing: Option<&ListFlowsRequest>,
) -> anyhow::Result<Status> {
    let name = listing.map_or("", |listing| &listing.channel);
    let request = on_channel(ListTotalsRequest { channel: name.into() }, name);
    let channels = later_call(client.list_totals(request)).await?.channels;
    let flows = match listing {
        Some(listing) => {
            Some(later_call(client.list_flows(on_channel(listing.clone(), name))).await?)
        }
        None => None,
    };
    Ok(Status { channels, flows })
}
