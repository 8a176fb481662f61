//! The limit for the daemon: the same contract and transport settings, and one grant for each
//! datagram with no packing, no limits and no metrics.

use grantd::internals::{
    proto::{
        datagram::Size,
        scheduler_service_server::{SchedulerService, SchedulerServiceServer},
        *,
    },
    transport::{CONNECTION_WINDOW_BYTES, STREAM_WINDOW_BYTES, STREAMS_PER_CONNECTION},
};
use tokio_stream::StreamExt;
use tonic::{
    Request, Response, Status, Streaming,
    codegen::BoxStream,
    transport::{Server, server::TcpIncoming},
};

/// The argument that makes this program the echo, so that it gets a process as the daemon does.
pub const FLAG: &str = "--be-the-echo";

pub fn serve() -> anyhow::Result<()> {
    tokio::runtime::Runtime::new()?.block_on(async {
        let incoming = TcpIncoming::bind(([127, 0, 0, 1], 0).into())?.with_nodelay(Some(true));
        let address = incoming.local_addr()?;
        eprintln!(
            "{}",
            serde_json::json!({ "message": "serving", "grpc": address, "metrics": address })
        );
        let server = Server::builder()
            .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
            .initial_stream_window_size(STREAM_WINDOW_BYTES)
            .max_concurrent_streams(STREAMS_PER_CONNECTION);
        Ok(server.serve_with_incoming(SchedulerServiceServer::new(Echo), incoming).await?)
    })
}

struct Echo;

/// Its numbers grow as the daemon's do, so that they take as long to encode.
fn grant(datagram: &Datagram, next_start: &mut u64) -> Grant {
    let minislots = match datagram.size {
        Some(Size::Minislots(size) | Size::Bytes(size)) => size,
        None => 0,
    };
    let start = std::mem::replace(next_start, *next_start + u64::from(minislots));
    Grant {
        id: datagram.id,
        sid: datagram.sid,
        map_number: start / 101,
        start,
        minislots,
        last: true,
        payload_bytes: minislots * 32,
        ..Grant::default()
    }
}

#[tonic::async_trait]
impl SchedulerService for Echo {
    type ScheduleStream = BoxStream<ScheduleResponse>;
    type WatchMapsStream = BoxStream<WatchMapsResponse>;

    async fn schedule(
        &self,
        call: Request<Streaming<ScheduleRequest>>,
    ) -> Result<Response<Self::ScheduleStream>, Status> {
        let mut next_start = 0;
        Ok(Response::new(Box::pin(call.into_inner().map(move |request| {
            let grants = request?.datagrams.iter().map(|it| grant(it, &mut next_start)).collect();
            Ok(ScheduleResponse { grants, next_map_number: next_start / 101, ..Default::default() })
        }))))
    }

    async fn submit(
        &self,
        call: Request<SubmitRequest>,
    ) -> Result<Response<SubmitResponse>, Status> {
        let grants = call.get_ref().datagram.iter().map(|it| grant(it, &mut 1)).collect();
        Ok(Response::new(SubmitResponse { grants }))
    }

    async fn watch_maps(
        &self,
        _: Request<WatchMapsRequest>,
    ) -> Result<Response<Self::WatchMapsStream>, Status> {
        Err(Status::unimplemented("the echo has no MAPs"))
    }

    async fn list_totals(
        &self,
        _: Request<ListTotalsRequest>,
    ) -> Result<Response<ListTotalsResponse>, Status> {
        Err(Status::unimplemented("the echo has no channels"))
    }

    async fn list_flows(
        &self,
        _: Request<ListFlowsRequest>,
    ) -> Result<Response<ListFlowsResponse>, Status> {
        Err(Status::unimplemented("the echo has no channels"))
    }

    async fn list_channels(
        &self,
        _: Request<ListChannelsRequest>,
    ) -> Result<Response<ListChannelsResponse>, Status> {
        Ok(Response::new(ListChannelsResponse::default()))
    }
}
