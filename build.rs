//! Compiles the gRPC contract in pure Rust, so that building needs no `protoc`.

#[cfg(feature = "program")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    use std::{env, fs, path::PathBuf};

    use prost::Message;

    println!("cargo::rerun-if-changed=proto");
    let descriptors =
        protox::compile(["grantd/v1/scheduler.proto", "grantd/v1/control.proto"], ["proto"])?;
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    tonic_prost_build::configure().compile_fds(descriptors)?;
    Ok(())
}

#[cfg(not(feature = "program"))]
fn main() {
    println!("cargo::rerun-if-changed=build.rs");
}
