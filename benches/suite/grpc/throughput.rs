//! Datagrams a second on the demand clock, as a share of the echo's.

use super::{load, server::Server};
use crate::measure::{header, in_turns, median};

const TURNS: usize = 7;
/// Each policy's target at 256 a message, as a share of the echo's rate.
const TARGETS: [(&str, &str); 3] = [("nf-f", "0.8"), ("ffd-f", "0.8"), ("fill", "0.45")];

/// Loads a server with so many datagrams, and returns the seconds that it took.
type Load<'a> = &'a dyn Fn(&Server, usize) -> anyhow::Result<f64>;

pub fn run() -> anyhow::Result<()> {
    header(&[
        "load",
        "server",
        "datagrams a second",
        "÷ first row",
        "target",
        "server CPU a datagram",
    ]);
    let echo = ("echo", Server::echo()?);
    let [nf_f, ffd_f, fill] =
        TARGETS.map(|(policy, _)| Server::on_demand(policy).map(|it| (policy, it)));
    let (nf_f, ffd_f, fill) = (nf_f?, ffd_f?, fill?);

    let batches: Load = &|server, count| load::streaming(server, count, 256, 1);
    let contenders =
        [(&echo, ""), (&nf_f, TARGETS[0].1), (&ffd_f, TARGETS[1].1), (&fill, TARGETS[2].1)];
    compare(
        1 << 23,
        &contenders.map(|(server, target)| ("256 a message", batches, server, target)),
    )?;

    let beside_echo = |name, count, load, target| {
        compare(count, &[(name, load, &echo, ""), (name, load, &ffd_f, target)])
    };
    let singles: Load = &|server, count| load::streaming(server, count, 1, 1);
    beside_echo("1 a message", 1 << 21, singles, "0.6")?;
    beside_echo("`Submit`, 50 at once", 100_000, &load::submitting, "0.85")?;
    let has_ghz = load::has_ghz();
    if has_ghz {
        beside_echo("the same by ghz", 30_000, &load::ghz, "0.85")?;
    }

    let crowd: Load = &|server, count| load::streaming(server, count, 256, 64);
    compare(1 << 23, &[("1 stream", batches, &ffd_f, ""), ("64 streams", crowd, &ffd_f, "0.8")])?;
    if !has_ghz {
        println!("\nghz is not on the PATH, so its rows are left out.");
    }
    Ok(())
}

/// The last rows of the `paced` table.
pub fn print_beside_echo() -> anyhow::Result<()> {
    const DATAGRAMS: usize = 1 << 22;
    let daemons = TARGETS.iter().map(|(policy, _)| Server::on_demand(policy));
    let servers = [Server::echo()].into_iter().chain(daemons).collect::<Result<Vec<_>, _>>()?;
    let rate =
        |index| Ok(DATAGRAMS as f64 / 1e6 / load::streaming(&servers[index], DATAGRAMS, 256, 1)?);
    let rates = in_turns(3, servers.len(), rate)?;
    for ((policy, target), own) in TARGETS.iter().zip(&rates[1..]) {
        let (echo, ratio) = (rates[0], own / rates[0]);
        println!(
            "| `{policy}` at 256 a message | {own:.2} million a second | the echo: {echo:.2} | ÷ {ratio:.2} | at least {target} |"
        );
    }
    Ok(())
}

/// Each row holds a load's name, the load, a named server and its target.
fn compare(datagrams: usize, rows: &[(&str, Load, &(&str, Server), &str)]) -> anyhow::Result<()> {
    let mut cpu_seconds = vec![Vec::new(); rows.len()];
    let seconds = in_turns(TURNS, rows.len(), |row| {
        let (_, load, (_, server), _) = rows[row];
        let before = server.cpu_seconds()?;
        let seconds = load(server, datagrams)?;
        cpu_seconds[row].push(server.cpu_seconds()? - before);
        Ok(seconds)
    })?;
    for (((load, _, (server, _), target), own), cpu_seconds) in
        rows.iter().zip(&seconds).zip(cpu_seconds)
    {
        let (rate, ratio) = (datagrams as f64 / own, seconds[0] / own);
        let cpu_nanoseconds = 1e9 * median(cpu_seconds) / datagrams as f64;
        println!(
            "| {load} | `{server}` | {rate:.0} | {ratio:.2} | {target} | {cpu_nanoseconds:.0} ns |"
        );
    }
    Ok(())
}
