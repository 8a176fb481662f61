#!/usr/bin/env python3
"""Overloads a fresh daemon with clients that come, go, give up or never read, and changes it.

Exits 1 unless its memory stays flat and small, and every datagram is accounted for.
"""

import argparse
import asyncio
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from daemon import HERE, Daemon, Metrics, judge, reconcile, serve
from soak_changes import give_up, operate
from soak_clients import CHANNEL, Clients

OVERLOAD = 2
CALLS_A_SECOND = 4  # Of the steady kind, and as many of the vanishing kind.
WARM_UP_SECONDS = 60
MEMORY_LIMIT_MB = 200
GROWTH_LIMIT_MB = 5


async def soak(daemon: Daemon, settings: Path, seconds: int) -> tuple[Counter[str], list[float]]:
    """Returns the clients' counts, and the resident megabytes at each second."""
    clients = Clients(daemon)
    minislots_in_a_call = OVERLOAD * await clients.minislots_a_second() / CALLS_A_SECOND
    resident_mb = []
    began = time.monotonic()

    async def stay_deaf() -> None:
        while time.monotonic() < began + seconds:
            await asyncio.to_thread(clients.deaf)

    async with asyncio.TaskGroup() as calls:
        calls.create_task(stay_deaf())
        calls.create_task(operate(clients, settings, began + seconds))
        calls.create_task(give_up(clients, began + seconds))
        for second in range(seconds):
            for turn in range(CALLS_A_SECOND):
                await asyncio.sleep(began + second + turn / CALLS_A_SECOND - time.monotonic())
                calls.create_task(clients.steady(minislots_in_a_call))
                calls.create_task(clients.vanishing())
            metrics = await asyncio.to_thread(daemon.scrape)
            resident_mb.append(metrics.total("process_resident_memory_bytes") / 1e6)
            if second % 60 == 59:
                print(f"{second + 1} s: {resident_mb[-1]:.1f} MB", file=sys.stderr)
    return clients.counts, resident_mb


def judge_memory(resident_mb: list[float]) -> list[bool]:
    peak = max(resident_mb)
    verdicts = [judge(f"resident memory peaked at {peak:.1f} MB", 0 < peak < MEMORY_LIMIT_MB)]
    warm = resident_mb[WARM_UP_SECONDS:]
    if len(warm) < 120:
        print("          too short to judge whether it is flat, which takes 180 s")
        return verdicts
    # Peaks, since memory rises and falls with each of the deaf client's calls.
    early, late = max(warm[:60]), max(warm[-60:])
    claim = f"it is flat: {early:.1f} MB in the second minute, {late:.1f} MB in the last"
    return [*verdicts, judge(claim, late - early < GROWTH_LIMIT_MB)]


def judge_accounts(counts: Counter[str], metrics: Metrics) -> list[bool]:
    def granted(priority: int) -> int:
        return metrics.total("grantd_grant_wait_seconds_count", priority=str(priority))

    received, abandoned = metrics.datagrams("received"), metrics.datagrams("abandoned")
    ended = metrics.datagrams("granted") + metrics.datagrams("rejected") + abandoned
    # The deaf client cannot know how much of what it sent was read.
    from_deaf = metrics.datagrams("rejected", reason="too_large")
    return [
        judge(f"{received:,} datagrams received, {ended:,} ended", received == ended),
        judge(f"{counts['wrong']:,} answers wrong, repeated or missing", counts["wrong"] == 0),
        reconcile("sent by clients that hear", counts["sent"], received - from_deaf),
        reconcile("granted to those that stayed", counts["granted"], granted(0)),
        *(
            reconcile(reason, counts[reason], metrics.datagrams("rejected", reason=reason))
            for reason in ("queue_full", "cancelled", "invalid")
        ),
        reconcile(
            "granted to or abandoned by the rest", counts["left_behind"], granted(1) + abandoned
        ),
        judge(
            f"the deaf client was cut off in {counts['cut_off']} of {counts['deaf_calls']} calls, "
            f"with {from_deaf:,} of its {counts['sent_deaf']:,} datagrams read",
            0 < from_deaf <= counts["sent_deaf"] and counts["cut_off"] == counts["deaf_calls"],
        ),
        reconcile(
            "streams cut off", counts["cut_off"], metrics.total("grantd_streams_cut_off_total")
        ),
        judge(
            f"the queue overflowed, and {abandoned:,} datagrams were abandoned",
            counts["queue_full"] > 0 and abandoned > 0,
        ),
    ]


def judge_changes(counts: Counter[str], metrics: Metrics) -> list[bool]:
    def calls(service: str, **labels: str) -> int:
        return metrics.total(
            "grpc_server_handled_total", grpc_service=f"grantd.v1.{service}", **labels
        )

    slow, given_up = metrics.of_channel("slow"), counts["timed_out"] + counts["called_off"]
    granted, abandoned = slow.datagrams("granted"), slow.datagrams("abandoned")
    # A call may be given up before it is sent, so these counts are only bounded.
    ends = [
        calls("SchedulerService", grpc_method="Submit", grpc_code=code)
        for code in ("DeadlineExceeded", "Canceled")
    ]
    return [
        reconcile(
            "control calls", counts["control_calls"], calls("ControlService", grpc_code="OK")
        ),
        reconcile("reservations", counts["reservations"], metrics.total("grantd_reservations")),
        reconcile(
            f"channels after {counts['reloads']:,} reloads", 3, metrics.total("grantd_channel_info")
        ),
        reconcile("granted beside calls that were given up", counts["bystander"] + 1, granted),
        judge(
            f"{given_up:,} calls given up: {ends[0]:,} timed out, {ends[1]:,} were cancelled",
            all(ends) and abandoned <= sum(ends) <= given_up,
        ),
        judge(
            f"their {abandoned:,} datagrams were abandoned",
            0 < abandoned == slow.datagrams("received") - granted,
        ),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=600, help="how long (default: %(default)s)")
    seconds = parser.parse_args().seconds
    if not 10 <= seconds <= 86_400:
        parser.error("--seconds must be from 10 to 86400")

    with tempfile.TemporaryDirectory() as folder:
        settings = Path(shutil.copy(HERE / "soak.toml", folder))
        with serve("--config", str(settings)) as daemon:
            counts, resident_mb = asyncio.run(soak(daemon, settings, seconds))
            everything = daemon.scrape_when_idle()

    metrics = everything.of_channel(CHANNEL)
    published, missed = (
        metrics.total("grantd_maps_total"),
        metrics.total("grantd_maps_missed_total"),
    )
    print(f"{seconds} s, {counts['connections']:,} connections, {counts['sids']:,} SIDs")
    print(f"          {published:,} MAPs published, {missed:,} missed")
    verdicts = judge_memory(resident_mb) + judge_accounts(counts, metrics)
    return 0 if all(verdicts + judge_changes(counts, everything)) else 1


if __name__ == "__main__":
    sys.exit(main())
