//! Every benchmark. `cargo bench` runs them all, and `cargo bench -- NAME...` only those named.

mod bursts;
mod docsis;
mod grpc;
mod measure;
mod offline;
mod planning;
mod policies;
mod queue;
mod replay;
mod traces;

type Benchmark = fn() -> anyhow::Result<()>;

const BENCHMARKS: &[(&str, Benchmark)] = &[
    ("throughput", grpc::throughput::run),
    ("paced", grpc::paced::run),
    ("capacity", grpc::paced::capacity),
    ("neighbours", grpc::neighbours::run),
    ("memory", grpc::memory::run),
    ("crowd", grpc::crowd::run),
    ("start", grpc::start::run),
    ("reserve", grpc::changes::reserving),
    ("reload", grpc::changes::reloading),
    ("churn", grpc::changes::churning),
    ("placement", grpc::changes::placing),
    ("scrape", grpc::scrape::run),
    ("listing", grpc::listing::flows),
    ("overview", grpc::listing::overview),
    ("docsis", docsis::run),
    ("offline", offline::run),
    ("policies", policies::run),
    ("queue", queue::run),
    ("bursts", bursts::run),
    ("replay", replay::run),
    ("traces", traces::run),
    ("copies", planning::copies),
    ("plan", planning::plan),
];

fn main() -> anyhow::Result<()> {
    let mut asked: Vec<String> = std::env::args().skip(1).collect();
    match asked.as_slice() {
        [flag] if flag == grpc::echo::FLAG => return grpc::echo::serve(),
        [flag, job] if flag == offline::FLAG => return offline::time_once(job),
        _ => asked.retain(|word| !word.starts_with('-')),
    }
    let names: Vec<&str> = BENCHMARKS.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = asked.iter().find(|name| !names.contains(&name.as_str())) {
        anyhow::bail!("no benchmark is called `{unknown}`; choose from {}", names.join(", "));
    }
    for (name, run) in BENCHMARKS {
        if asked.is_empty() || asked.iter().any(|each| each == name) {
            println!("\n## {name}\n");
            run()?;
        }
    }
    Ok(())
}
