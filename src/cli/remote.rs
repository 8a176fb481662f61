//! The flags that lead a command to a running daemon.

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use tonic::transport;

use super::{choice::choose_channel, error::WrongCall, files::Named};
use crate::{
    client::{self, Address, Client, Identity, Tls},
    proto,
};

/// Flatten it last, since its help heading would take in the flags that follow.
#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The daemon's gRPC address: HOST:PORT or unix:PATH
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:50051", help_heading = None)]
    to: Address,
    #[command(flatten)]
    tls: TlsArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "TLS")]
struct TlsArgs {
    /// Use TLS, and trust the certificates in this PEM file
    #[arg(long, value_name = "FILE")]
    tls_ca: Option<PathBuf>,
    /// Our certificate chain (PEM), for mutual TLS
    #[arg(long, value_name = "FILE", requires_all = ["tls_ca", "tls_key"])]
    tls_cert: Option<PathBuf>,
    /// Our private key (PEM), for mutual TLS
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// The name in the daemon's certificate [default: the host of --to, or localhost]
    #[arg(long, value_name = "NAME", requires = "tls_ca")]
    tls_domain: Option<String>,
}

impl Args {
    /// The files that it reads.
    pub fn inputs(&self) -> [Named<'_>; 3] {
        let TlsArgs { tls_ca, tls_cert, tls_key, .. } = &self.tls;
        [("--tls-ca", tls_ca), ("--tls-cert", tls_cert), ("--tls-key", tls_key)]
            .map(|(flag, path)| (flag, path.as_deref()))
    }

    /// Connects, and does `work` to its end.
    pub fn run<T>(&self, work: impl AsyncFnOnce(Client) -> anyhow::Result<T>) -> anyhow::Result<T> {
        self.dial(async |connection| work(Client::new(connection)).await)
    }

    /// The same for work that needs other services too.
    pub fn dial<T>(
        &self,
        work: impl AsyncFnOnce(transport::Channel) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let tls = self.tls.load()?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let outcome =
            runtime.block_on(async { work(client::dial(&self.to, tls.as_ref()).await?).await });
        // A name lookup that hangs must not hold up the exit.
        runtime.shutdown_background();
        outcome
    }
}

/// The daemon's channel that the flag `--channel` means.
pub async fn channel(client: &mut Client, flag: Option<&str>) -> anyhow::Result<proto::Channel> {
    let mut channels = client::list_channels(client, flag.unwrap_or_default()).await?;
    let names: Vec<&str> = channels.iter().map(|channel| channel.name.as_str()).collect();
    Ok(channels.swap_remove(choose_channel(&names, flag)?))
}

impl TlsArgs {
    fn load(&self) -> Result<Option<Tls>, WrongCall> {
        let Some(authority) = &self.tls_ca else {
            return Ok(None);
        };
        let identity = match self.tls_cert.as_ref().zip(self.tls_key.as_ref()) {
            Some((certificate, key)) => Some(Identity {
                certificate: read_pem("--tls-cert", certificate, "CERTIFICATE")?,
                key: read_pem("--tls-key", key, "PRIVATE KEY")?,
            }),
            None => None,
        };
        Ok(Some(Tls {
            authority: read_pem("--tls-ca", authority, "CERTIFICATE")?,
            identity,
            domain: self.tls_domain.clone(),
        }))
    }
}

/// Checks for the `label` here, since TLS would skip a file without it and fail obscurely later.
fn read_pem(flag: &str, path: &Path, label: &str) -> Result<Vec<u8>, WrongCall> {
    const MAX_PEM_BYTES: usize = 4 << 20;
    let wrong = |problem: &str| WrongCall(format!("{flag} {}: {problem}", path.display()));
    let mut pem = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_PEM_BYTES as u64 + 1).read_to_end(&mut pem))
        .map_err(|error| wrong(&error.to_string()))?;
    if pem.len() > MAX_PEM_BYTES {
        return Err(wrong("it is larger than the limit of 4 MiB"));
    }
    let text = String::from_utf8_lossy(&pem);
    if text.contains(&format!("ENCRYPTED {label}-----")) {
        return Err(wrong("the key is encrypted; decrypt it with `openssl pkey`"));
    }
    if !text.contains(&format!("{label}-----")) {
        return Err(wrong(&format!("it holds no {label} in PEM form")));
    }
    Ok(pem)
}
