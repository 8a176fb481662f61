//! Calls made of bare HTTP/2 frames, for what no gRPC client lets us do.

use std::{net::SocketAddr, sync::Arc};

use h2::{
    SendStream,
    client::{ResponseFuture, SendRequest},
};
use hyper::{Request, body::Bytes, http::request};
use prost::Message;
use tokio::net::TcpStream;
use tokio_util::task::AbortOnDropHandle;
use tonic::Status;

pub const SCHEDULE: &str = "grantd.v1.SchedulerService/Schedule";
pub const SUBMIT: &str = "grantd.v1.SchedulerService/Submit";

/// The headers of a gRPC call.
pub fn head(method: &str) -> request::Builder {
    Request::post(format!("http://test/{method}")).header("content-type", "application/grpc")
}

/// Dropping it and its calls closes the socket without a goodbye.
pub struct RawConnection {
    client: SendRequest<Bytes>,
    task: Arc<AbortOnDropHandle<Result<(), h2::Error>>>,
}

impl RawConnection {
    pub async fn open(address: SocketAddr) -> Self {
        let socket = TcpStream::connect(address).await.unwrap();
        let (client, connection) = h2::client::handshake(socket).await.unwrap();
        Self { client, task: Arc::new(AbortOnDropHandle::new(tokio::spawn(connection))) }
    }

    pub async fn call(&self, head: request::Builder) -> RawCall {
        let mut client = self.client.clone().ready().await.unwrap();
        let (response, requests) = client.send_request(head.body(()).unwrap(), false).unwrap();
        RawCall { requests, response, _connection: Arc::clone(&self.task) }
    }

    pub fn is_closed(&self) -> bool {
        self.task.is_finished()
    }
}

pub struct RawCall {
    pub requests: SendStream<Bytes>,
    pub response: ResponseFuture,
    _connection: Arc<AbortOnDropHandle<Result<(), h2::Error>>>,
}

impl RawCall {
    /// A `Schedule` call on a connection of its own.
    pub async fn open(address: SocketAddr) -> Self {
        RawConnection::open(address).await.call(head(SCHEDULE)).await
    }

    /// Sends the prefix of a message of `length` bytes.
    pub fn announce(&mut self, length: usize) {
        self.write([&[0][..], &(length as u32).to_be_bytes()].concat());
    }

    pub fn send(&mut self, request: &impl Message) {
        self.announce(request.encoded_len());
        self.write(request.encode_to_vec());
    }

    /// Writing to a call that the daemon has ended does nothing.
    pub fn write(&mut self, bytes: Vec<u8>) {
        let _ = self.requests.send_data(bytes.into(), false);
    }

    /// Half-closes, and reads to the status.
    pub async fn finish(mut self) -> Status {
        let _ = self.requests.send_data(Bytes::new(), true);
        self.status().await
    }

    pub async fn status(self) -> Status {
        let (head, mut body) = self.response.await.unwrap().into_parts();
        assert_eq!(head.headers["grpc-accept-encoding"], "gzip");
        if let Some(status) = Status::from_header_map(&head.headers) {
            return status;
        }
        while let Some(data) = body.data().await {
            let _ = body.flow_control().release_capacity(data.unwrap().len());
        }
        Status::from_header_map(&body.trailers().await.unwrap().unwrap()).unwrap()
    }
}
