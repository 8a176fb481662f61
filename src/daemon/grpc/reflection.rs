//! gRPC's reflection service.
//!
//! tonic's own ends its stream at the first unknown name, where the protocol has an error in band. So
//! each request goes to it in a call of its own, within this process.

use futures_util::{StreamExt, TryStreamExt, stream};
use tonic::{Request, Response, Status, Streaming, codegen::BoxStream};
use tonic_reflection::{
    pb::{
        v1::{
            self, ErrorResponse, ServerReflectionRequest, ServerReflectionResponse,
            server_reflection_client::ServerReflectionClient,
            server_reflection_response::MessageResponse,
            server_reflection_server::{ServerReflection, ServerReflectionServer},
        },
        v1alpha,
    },
    server::Builder,
};

use crate::proto;

/// Every file that reflection serves. The router takes each service's methods from these.
pub const DESCRIPTORS: [&[u8]; 5] = [
    proto::DESCRIPTORS,
    tonic_health::pb::FILE_DESCRIPTOR_SET,
    v1::FILE_DESCRIPTOR_SET,
    v1alpha::FILE_DESCRIPTOR_SET,
    // So that grpcurl can show the ErrorInfo of a rejection.
    tonic_types::pb::FILE_DESCRIPTOR_SET,
];

/// A request only names something, and tonic's buffers never shrink.
const MAX_REQUEST_BYTES: usize = 16 << 10;

pub fn server() -> anyhow::Result<ServerReflectionServer<impl ServerReflection>> {
    let files = DESCRIPTORS
        .into_iter()
        .fold(Builder::configure(), Builder::register_encoded_file_descriptor_set);
    let server = ServerReflectionServer::new(InBand(files.build_v1()?));
    Ok(server.max_decoding_message_size(MAX_REQUEST_BYTES))
}

struct InBand<T>(ServerReflectionServer<T>);

#[tonic::async_trait]
impl<T: ServerReflection> ServerReflection for InBand<T> {
    type ServerReflectionInfoStream = BoxStream<ServerReflectionResponse>;

    async fn server_reflection_info(
        &self,
        requests: Request<Streaming<ServerReflectionRequest>>,
    ) -> Result<Response<Self::ServerReflectionInfoStream>, Status> {
        let server = self.0.clone();
        let responses = requests.into_inner().and_then(move |it| answer(server.clone(), it));
        Ok(Response::new(responses.boxed()))
    }
}

async fn answer(
    server: ServerReflectionServer<impl ServerReflection>,
    request: ServerReflectionRequest,
) -> Result<ServerReflectionResponse, Status> {
    let mut client = ServerReflectionClient::new(server);
    let responses = client.server_reflection_info(stream::iter([request.clone()])).await?;
    match responses.into_inner().message().await {
        Ok(response) => response.ok_or_else(|| Status::internal("reflection gave no answer")),
        Err(status) => Ok(ServerReflectionResponse {
            valid_host: request.host.clone(),
            original_request: Some(request),
            message_response: Some(MessageResponse::ErrorResponse(ErrorResponse {
                error_code: status.code().into(),
                error_message: status.message().into(),
            })),
        }),
    }
}
