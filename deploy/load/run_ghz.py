#!/usr/bin/env python3
"""Runs ghz against a fresh daemon, and reconciles its report with the daemon's metrics.

Exits 1 unless the two agree and every datagram was granted.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from daemon import HERE, REPOSITORY, judge, reconcile, serve

BY_PROTO = ["--proto", "grantd/v1/scheduler.proto", "--import-paths", str(REPOSITORY / "proto")]


def read_load(config: Path) -> tuple[str, int]:
    """The method that a ghz configuration calls, and the datagrams in each call."""
    try:
        settings = tomllib.loads(config.read_text())
        method = settings["call"].replace("/", ".").rpartition(".")[2]
        if method == "Submit":
            return method, 1
        return method, settings.get("stream-call-count", 1) * len(settings["data"]["datagrams"])
    except (OSError, ValueError) as error:
        sys.exit(f"error: {config}: {error}")
    except (KeyError, TypeError, AttributeError):
        sys.exit(f"error: {config} must `call` Submit, or Schedule with `data.datagrams`")


def load(config: Path, ghz_flags: list[str], daemon_flags: list[str]) -> bool:
    method, datagrams_in_a_call = read_load(config)
    with serve(*daemon_flags) as daemon:
        command = ["ghz", "--config", str(config), "--format", "json", *ghz_flags, daemon.address]
        ghz = subprocess.run(command, stdout=subprocess.PIPE, check=False)
        if ghz.returncode != 0:
            sys.exit(f"error: ghz failed on {config}")
        metrics = daemon.scrape_when_idle()

    report = json.loads(ghz.stdout)
    calls, statuses = report["count"], report["statusCodeDistribution"]
    granted, rejected = metrics.datagrams("granted"), metrics.datagrams("rejected")
    sent = calls * datagrams_in_a_call

    print(f"{method}: {calls:,} calls, {granted / report['total'] * 1e9:,.0f} datagrams granted/s")
    for each in report["latencyDistribution"] or []:
        if each["percentage"] in (50, 99):
            print(f"          p{each['percentage']} of a call: {each['latency'] / 1e6:.2f} ms")
    verdicts = [
        reconcile(
            f"calls that ended {status}",
            count,
            metrics.total("grpc_server_handled_total", grpc_method=method, grpc_code=status),
        )
        for status, count in statuses.items()
    ]
    verdicts += [
        reconcile("datagrams sent", sent, metrics.datagrams("received")),
        judge(f"{granted:,} granted, {rejected:,} rejected", 0 < granted == sent),
    ]
    return all(verdicts)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="Other flags go to `grantd serve`, whose clock is `demand` unless they set one.",
        allow_abbrev=False,
    )
    parser.add_argument("--proto", action="store_true", help="give ghz the contract; no reflection")
    parser.add_argument(
        "--load",
        action="append",
        type=Path,
        metavar="FILE",
        help="a ghz configuration in TOML (default: submit.toml, then schedule.toml)",
    )
    options, daemon_flags = parser.parse_known_args()
    if not shutil.which("ghz"):
        sys.exit("error: ghz is missing; run `go install github.com/bojand/ghz/cmd/ghz@v0.121.0`")
    configs = options.load or [HERE / "submit.toml", HERE / "schedule.toml"]

    os.environ.setdefault("GRANTD_CLOCK", "demand")
    verdicts = [load(each, BY_PROTO if options.proto else [], daemon_flags) for each in configs]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
