//! A quicker encoder for `Schedule`'s responses. Its bytes are exactly prost's.
//!
//! prost measures each grant twice and then writes it byte by byte, which takes longer than to
//! schedule it. A grant is always under 128 bytes, so its length takes one byte, and can be filled in
//! after a single pass.

use std::{
    convert::Infallible,
    sync::Arc,
    task::{Context, Poll},
};

use prost::{Message, bytes::BufMut};
use tonic::{
    Request, Response, Status, Streaming,
    body::Body,
    codec::{Codec, EncodeBuf, Encoder},
    codegen::{BoxFuture, Service, http},
    server::{Grpc, NamedService, StreamingService},
};
use tonic_prost::ProstDecoder;

use super::{
    intake::{Intake, MAX_MESSAGE_BYTES},
    schedule::Responses,
    service::Scheduler,
};
use crate::proto::{
    Grant, ScheduleRequest, ScheduleResponse,
    scheduler_service_server::{SERVICE_NAME, SchedulerService},
};

/// The key of `ScheduleResponse.grants`: field 1, length-delimited.
const GRANTS_KEY: u8 = 1 << 3 | 2;
const MAX_GRANT_BYTES: usize = 128;

/// Serves `Schedule` as the generated server would, but with our encoder.
#[derive(Clone)]
pub struct QuickSchedule(pub Arc<Scheduler>);

impl NamedService for QuickSchedule {
    const NAME: &str = SERVICE_NAME;
}

impl Service<http::Request<Intake>> for QuickSchedule {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<Self::Response, Infallible>;

    fn poll_ready(&mut self, _: &mut Context) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Intake>) -> Self::Future {
        let (method, mut grpc) =
            (self.clone(), Grpc::new(ScheduleCodec).max_decoding_message_size(MAX_MESSAGE_BYTES));
        Box::pin(async move { Ok(grpc.streaming(method, request).await) })
    }
}

impl StreamingService<ScheduleRequest> for QuickSchedule {
    type Response = ScheduleResponse;
    type ResponseStream = Responses;
    type Future = BoxFuture<Response<Responses>, Status>;

    fn call(&mut self, request: Request<Streaming<ScheduleRequest>>) -> Self::Future {
        let scheduler = Arc::clone(&self.0);
        Box::pin(async move { scheduler.schedule(request).await })
    }
}

struct ScheduleCodec;

impl Codec for ScheduleCodec {
    type Encode = ScheduleResponse;
    type Decode = ScheduleRequest;
    type Encoder = Self;
    type Decoder = ProstDecoder<ScheduleRequest>;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self::Decoder {
        ProstDecoder::default()
    }
}

impl Encoder for ScheduleCodec {
    type Item = ScheduleResponse;
    type Error = Status;

    fn encode(&mut self, response: ScheduleResponse, out: &mut EncodeBuf) -> Result<(), Status> {
        encode(response, out).map_err(|error| Status::internal(error.to_string()))
    }
}

fn encode(mut response: ScheduleResponse, out: &mut impl BufMut) -> Result<(), prost::EncodeError> {
    let mut bytes = [0; MAX_GRANT_BYTES];
    for grant in std::mem::take(&mut response.grants) {
        let length = encode_grant(grant, &mut bytes);
        out.put_slice(&bytes[..length]);
    }
    response.encode(out)
}

fn encode_grant(grant: Grant, bytes: &mut [u8; MAX_GRANT_BYTES]) -> usize {
    let mut end = 2;
    let mut put = |field: u8, mut value: u64| {
        // A zero is left out. Writing it and stepping back spares a branch that is hard to predict.
        let (start, is_zero) = (end, value == 0);
        bytes[end] = field << 3;
        while value >= 0x80 {
            bytes[end + 1] = value as u8 | 0x80;
            (end, value) = (end + 1, value >> 7);
        }
        bytes[end + 1] = value as u8;
        end = std::hint::select_unpredictable(is_zero, start, end + 2);
    };
    // Naming every field makes a new one in the contract a compile error here.
    let Grant { id, sid, map_number, start, minislots, overhead, fragment, last, payload_bytes } =
        grant;
    put(1, id);
    put(2, sid.into());
    put(3, map_number);
    put(4, start);
    put(5, minislots.into());
    put(6, overhead.into());
    put(7, fragment.into());
    put(8, last.into());
    put(9, payload_bytes.into());
    (bytes[0], bytes[1]) = (GRANTS_KEY, end as u8 - 2);
    end
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::proto::Rejection;

    #[test]
    fn its_bytes_are_prosts() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut number = || match random.u8(..4) {
            0 => 0,
            1 => u64::MAX,
            _ => random.u64(..) >> random.u32(..64),
        };
        let mut grant = || Grant {
            id: number(),
            sid: number() as u32,
            map_number: number(),
            start: number(),
            minislots: number() as u32,
            overhead: number() as u32,
            fragment: number() as u32,
            last: number() > 0,
            payload_bytes: number() as u32,
        };
        let grants =
            std::iter::repeat_with(&mut grant).take(10_000).chain([Grant::default()]).collect();
        let rejections = vec![Rejection { id: 5, ..Rejection::default() }];
        let response = ScheduleResponse { grants, rejections, next_map_number: 9, done: true };
        let mut ours = Vec::new();
        encode(response.clone(), &mut ours).unwrap();
        assert!(ours == response.encode_to_vec());
    }
}
