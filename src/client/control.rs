//! Calls to `ControlService`, with the token and the header that they need.

use std::time::Duration;

use tonic::{Request, Response, Status, transport};

use super::{
    calls::{first_call, on_channel},
    connection::Client,
};
use crate::{
    proto::control_service_client::ControlServiceClient,
    token::{self, Token},
};

/// A reload reads and checks every channel's settings before it answers.
const PATIENCE: Duration = Duration::from_secs(60);

pub type ControlClient = ControlServiceClient<transport::Channel>;

pub struct Controller {
    /// On the same connection.
    pub scheduler: Client,
    client: ControlClient,
    token: Option<Token>,
}

impl Controller {
    pub fn new(connection: transport::Channel, token: Option<Token>) -> Self {
        // `ListChanges` has no limit on its response.
        let client = ControlClient::new(connection.clone()).max_decoding_message_size(usize::MAX);
        Self { scheduler: Client::new(connection), client, token }
    }

    /// Calls `method` at the daemon that owns `channel`.
    pub async fn call<In, Out>(
        &mut self,
        channel: &str,
        method: impl AsyncFnOnce(&mut ControlClient, Request<In>) -> Result<Response<Out>, Status>,
        message: In,
    ) -> anyhow::Result<Out> {
        let mut request = on_channel(message, channel);
        if let Some(token) = &self.token {
            let mut value: tonic::metadata::AsciiMetadataValue = token.header_value().parse()?;
            value.set_sensitive(true);
            request.metadata_mut().insert(token::HEADER, value);
        }
        first_call(PATIENCE, method(&mut self.client, request)).await
    }
}
