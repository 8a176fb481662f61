//! A `Schedule` call made of bare HTTP/2 frames, for what no gRPC client lets us do.

use std::net::SocketAddr;

use grantd::internals::proto::ScheduleRequest;
use h2::{SendStream, client::ResponseFuture};
use hyper::{Request, body::Bytes};
use prost::Message;
use tokio::net::TcpStream;
use tokio_util::task::AbortOnDropHandle;

/// Dropping it closes the socket without a goodbye.
pub struct RawCall {
    pub requests: SendStream<Bytes>,
    _response: ResponseFuture,
    _connection: AbortOnDropHandle<Result<(), h2::Error>>,
}

impl RawCall {
    pub async fn open(address: SocketAddr) -> Self {
        let socket = TcpStream::connect(address).await.unwrap();
        let (client, connection) = h2::client::handshake(socket).await.unwrap();
        let connection = AbortOnDropHandle::new(tokio::spawn(connection));
        let request =
            Request::post(format!("http://{address}/grantd.v1.SchedulerService/Schedule"));
        let request = request.header("content-type", "application/grpc").body(()).unwrap();
        let (response, requests) =
            client.ready().await.unwrap().send_request(request, false).unwrap();
        Self { requests, _response: response, _connection: connection }
    }

    /// Sends the prefix of a message of `length` bytes.
    pub fn announce(&mut self, length: usize) {
        let prefix = [&[0][..], &(length as u32).to_be_bytes()].concat();
        self.requests.send_data(prefix.into(), false).unwrap();
    }

    pub fn send(&mut self, request: &ScheduleRequest) {
        self.announce(request.encoded_len());
        self.requests.send_data(request.encode_to_vec().into(), false).unwrap();
    }
}
