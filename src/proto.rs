//! The gRPC contract, generated from `proto/`.

tonic::include_proto!("grantd.v1");

/// The contract as reflection serves it.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
