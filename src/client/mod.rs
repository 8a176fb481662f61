//! Our own gRPC client, for `send` and the demo.
