//! `grantd send`.

use std::{
    fs::File,
    io::{self, Read, Write},
    path::{Path, PathBuf},
    time::Instant,
};

use serde::Serialize;

use super::{WrongCall, settings::choose_channel, table, traffic};
use crate::{
    client::{self, Address, Identity, Summary, Tls},
    text::grouped,
};

#[derive(clap::Args)]
pub struct Args {
    /// The daemon's gRPC address: HOST:PORT or unix:PATH
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:50051")]
    to: Address,
    /// The channel, if the daemon has several
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
    /// Print the summary as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    traffic: traffic::Args,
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

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    summary: Summary,
    seconds: f64,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let tls = args.tls.load()?;
    let traffic = args.traffic.open()?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let report = runtime.block_on(async {
        let mut client = client::connect(&args.to, tls.as_ref()).await?;
        let channels =
            client::list_channels(&mut client, args.channel.as_deref().unwrap_or_default()).await?;
        let names: Vec<&str> = channels.iter().map(|channel| channel.name.as_str()).collect();
        let channel = &channels[choose_channel(&names, args.channel.as_deref())?];
        let _bar = traffic::Bar::show(&traffic);
        let start = Instant::now();
        let summary = client::send(client, channel, traffic).await?;
        let seconds = start.elapsed().as_secs_f64();
        anyhow::Ok(Report { summary, seconds })
    });
    // A name lookup that hangs must not hold up the exit.
    runtime.shutdown_background();

    let (report, out) = (report?, &mut io::stdout().lock());
    if args.json {
        writeln!(out, "{}", serde_json::to_string(&report)?)?;
    } else {
        write_table(out, &report)?;
    }
    Ok(())
}

fn write_table(out: &mut impl Write, Report { summary, seconds }: &Report) -> io::Result<()> {
    let row = |name: &str, value: u64| vec![name.to_owned(), grouped(value)];
    let mut rows = vec![
        row("bytes", summary.bytes),
        row("granted", summary.granted),
        row("rejected", summary.rejected),
    ];
    let reasons = summary.rejected_by_reason.iter();
    rows.extend(reasons.map(|(reason, &rejected)| row(&format!("  {reason}"), rejected)));
    rows.extend([row("fragmented", summary.fragmented), row("cuts", summary.cuts)]);
    if summary.resent > 0 {
        rows.push(row("resent", summary.resent));
    }
    rows.push(vec!["seconds".to_owned(), format!("{seconds:.3}")]);
    rows.push(row("datagrams a second", (summary.datagrams as f64 / seconds) as u64));
    table::write(out, &["datagrams", &grouped(summary.datagrams)], &rows)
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
