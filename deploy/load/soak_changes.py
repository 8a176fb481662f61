"""The clients of a soak that change the daemon, and that give up on their calls."""

import asyncio
import itertools
import random
import time
from collections import deque
from pathlib import Path
from typing import Any

import grpc

from daemon import PATIENCE_SECONDS
from soak_clients import CONNECTION_OPTIONS, ROUTE, Clients, messages, services

contract: Any = grpc.protos_and_services("grantd/v1/control.proto")
control, control_services = contract

POLICIES = ["fill", "nf-f", "bfd-f", "ffd-f"]
CALLS_IN_PLACE = 20
TURN_SECONDS = 0.1
TURNS_IN_A_RELOAD = 10
CALLS_IN_A_BURST = 50
SLOW_ROUTE = [("grantd-channel", "slow")]


async def operate(clients: Clients, settings: Path, until: float) -> None:
    """Places and ends calls, changes the rules of flows that are waiting, and reloads."""
    text, counts, chance = (
        await asyncio.to_thread(settings.read_text),
        clients.counts,
        random.Random(2),
    )
    calls: deque[str] = deque()
    ruled: list[int] = []
    async with grpc.aio.insecure_channel(clients.daemon.address, CONNECTION_OPTIONS) as connection:
        stub = control_services.ControlServiceStub(connection)

        async def ask(method: str, **fields: Any) -> Any:
            counts["control_calls"] += 1
            request = getattr(control, f"{method}Request")(**fields)
            return await getattr(stub, method)(request, metadata=ROUTE, timeout=PATIENCE_SECONDS)

        for turn in itertools.takewhile(lambda _: time.monotonic() < until, itertools.count()):
            calls.append(f"call {turn}")
            kind, size = messages.Allocation.KIND_UNSOLICITED, chance.randint(64, 300)
            call = control.Reservation(name=calls[-1], kind=kind, sid=1, bytes=size, period=1600)
            await ask("Reserve", reservation=call)
            if len(calls) > CALLS_IN_PLACE:
                counts["wrong"] += not (await ask("Release", name=calls.popleft())).existed

            await ask("ResetFlows", sids=ruled)
            ruled = clients.newest_sids[turn % 5 :: 5]
            rules = [messages.FlowRule(sid=sid, weight=chance.randint(2, 9)) for sid in ruled]
            await ask("SetFlows", rules=rules)

            if turn % TURNS_IN_A_RELOAD == 0:
                policy = POLICIES[counts["reloads"] % len(POLICIES)]
                passing = f'\n[[channel]]\nname = "passing {turn}"\n'
                await asyncio.to_thread(
                    settings.write_text, text.replace("ffd-f", policy) + passing
                )
                done = await ask("Reload")
                counts["wrong"] += (done.added, done.changed) != ([f"passing {turn}"], ["soak"])
                counts["reloads"] += 1
            await asyncio.sleep(TURN_SECONDS)

        left = await ask("ListChanges")
        counts["wrong"] += [each.sid for each in left.rules] != ruled
        counts["wrong"] += [each.name for each in left.reservations] != sorted(calls)
        counts["reservations"] = len(calls)


async def give_up(clients: Clients, until: float) -> None:
    """Lets bursts of calls time out, and cancels others, beside a stream that must go on."""
    counts, stuck = clients.counts, messages.Datagram(sid=1, minislots=1)
    async with grpc.aio.insecure_channel(clients.daemon.address, CONNECTION_OPTIONS) as connection:
        stub = services.SchedulerServiceStub(connection)

        def submit(datagram: Any, timeout: float) -> Any:
            request = messages.SubmitRequest(datagram=datagram)
            return stub.Submit(request, metadata=SLOW_ROUTE, timeout=timeout)

        await submit(messages.Datagram(sid=1, bytes=200_000), PATIENCE_SECONDS)
        bystander = stub.Schedule(metadata=SLOW_ROUTE)
        while time.monotonic() < until:
            hasty = [submit(stuck, 0.2) for _ in range(CALLS_IN_A_BURST)]
            fickle = [submit(stuck, PATIENCE_SECONDS) for _ in range(CALLS_IN_A_BURST)]
            for call in hasty:
                timed_out = await call.code() == grpc.StatusCode.DEADLINE_EXCEEDED
                counts["timed_out" if timed_out else "wrong"] += 1
            for call in fickle:
                counts["called_off" if call.cancel() else "wrong"] += 1
            await bystander.write(messages.ScheduleRequest(datagrams=[messages.Datagram(bytes=1)]))
            counts["bystander" if (await bystander.read()).grants else "wrong"] += 1
            await asyncio.sleep(0.8)
        await bystander.done_writing()
        counts["wrong"] += await bystander.code() != grpc.StatusCode.OK
