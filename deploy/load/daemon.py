"""A daemon of our own on loopback, and its metrics."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
REPOSITORY = HERE.parent.parent
PATIENCE_SECONDS = 120


@dataclass
class Metrics:
    """One scrape."""

    text: str

    def total(self, name: str, **labels: str) -> int:
        """The sum of the series with these labels."""
        wanted = [f'{label}="{value}"' for label, value in labels.items()]
        samples = (line.rpartition(" ") for line in self.text.splitlines())
        return sum(
            round(float(value))
            for series, _, value in samples
            if series.partition("{")[0] == name and all(each in series for each in wanted)
        )

    def of_channel(self, name: str) -> "Metrics":
        lines = (line for line in self.text.splitlines() if f'channel="{name}"' in line)
        return Metrics("\n".join(lines))

    def datagrams(self, fate: str, **labels: str) -> int:
        return self.total(f"grantd_datagrams_{fate}_total", **labels)


@dataclass
class Daemon:
    address: str
    metrics_address: str

    def scrape(self) -> Metrics:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        url = f"http://{self.metrics_address}/metrics"
        with direct.open(url, timeout=PATIENCE_SECONDS) as response:
            return Metrics(response.read().decode())

    def scrape_when_idle(self) -> Metrics:
        """Waits for the last streams to be closed, so that the counts are final."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self.scrape().total("grantd_streams"):
            if time.monotonic() > deadline:
                sys.exit("error: the daemon holds streams whose clients have left")
            time.sleep(0.05)
        return self.scrape()


@contextmanager
def serve(*flags: str) -> Iterator[Daemon]:
    """Runs `grantd serve`: the program that GRANTD names, else this repository's release build."""
    program = os.environ.get("GRANTD", str(REPOSITORY / "target/release/grantd"))
    if not shutil.which(program):
        sys.exit(f"error: {program} is missing; run `cargo build --release`, or set GRANTD")
    daemon = Daemon(*free_addresses(2))
    command = [program, "serve", "--log-level", "error", *flags]
    command += ["--listen", daemon.address, "--metrics-listen", daemon.metrics_address]
    # As the unit and the image run it.
    environment = {"MALLOC_ARENA_MAX": "2", **os.environ}
    with subprocess.Popen(command, env=environment) as process:
        try:
            wait_until_up(daemon, process)
            yield daemon
        finally:
            process.kill()


def free_addresses(count: int) -> list[str]:
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    addresses = [f"127.0.0.1:{each.getsockname()[1]}" for each in listeners]
    for each in listeners:
        each.close()
    return addresses


def wait_until_up(daemon: Daemon, process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        try:
            daemon.scrape()
            return
        except OSError:
            time.sleep(0.05)
    sys.exit("error: the daemon did not start")


def judge(claim: str, holds: bool) -> bool:
    print(f"  {'ok    ' if holds else 'FAILED'}  {claim}", flush=True)
    return holds


def reconcile(what: str, by_clients: int, by_daemon: int) -> bool:
    claim = f"{what}: {by_clients:,} by the clients, {by_daemon:,} by the daemon"
    return judge(claim, by_clients == by_daemon)
