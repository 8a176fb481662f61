"""The clients that load the channel of a soak. Each call has a connection of its own."""

import asyncio
import contextlib
import itertools
import random
import sys
import time
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from typing import Any

import grpc

from daemon import PATIENCE_SECONDS, REPOSITORY, Daemon

# gRPC compiles the contract on import, and looks for it where Python looks for modules.
sys.path.append(str(REPOSITORY / "proto"))
contract: Any = grpc.protos_and_services("grantd/v1/scheduler.proto")
messages, services = contract

CHANNEL = "soak"
ROUTE = [("grantd-channel", CHANNEL)]
CABLE_SIZES = [4] * 10 + [8] * 2 + [16] + [64] * 3 + [94] * 4
BATCHES_IN_A_CALL = 40
BATCH_INTERVAL_SECONDS = 0.05
SIDS_IN_A_CALL = 50
DEAF_SECONDS = 15  # The daemon allows 10.
FIRST_VANISHING_SID = 1_000_000_000  # As in soak.toml.
CONNECTION_OPTIONS = [
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_http_proxy", 0),
    # Otherwise gRPC widens its window, and hears on behalf of the deaf client.
    ("grpc.http2.bdp_probe", 0),
]


class Clients:
    """Makes calls, and counts what they send and hear.

    Each kind provokes rejections that no other does, so the daemon's counts can be told apart.
    """

    def __init__(self, daemon: Daemon) -> None:
        self.daemon = daemon
        self.counts: Counter[str] = Counter()
        self.newest_sids: list[int] = []
        self._random = random.Random(1)
        self._steady_sids = itertools.count(1)
        self._vanishing_sids = itertools.count(FIRST_VANISHING_SID)

    @contextlib.asynccontextmanager
    async def _connect(self) -> AsyncIterator[Any]:
        async with grpc.aio.insecure_channel(self.daemon.address, CONNECTION_OPTIONS) as connection:
            self.counts["connections"] += 1
            yield services.SchedulerServiceStub(connection)

    async def minislots_a_second(self) -> float:
        async with self._connect() as stub:
            request = messages.ListChannelsRequest()
            listing = await stub.ListChannels(request, timeout=PATIENCE_SECONDS)
        (channel,) = (each for each in listing.channels if each.name == CHANNEL)
        return float(channel.map_minislots * 1e9 / channel.map_interval_ns)

    async def steady(self, minislots: float) -> None:
        """Asks for that much on new SIDs, withdraws one of them, and reads every answer."""
        sids = self.newest_sids = list(itertools.islice(self._steady_sids, SIDS_IN_A_CALL))
        datagrams: list[Any] = []
        while minislots > 0:
            size, sid = self._random.choice(CABLE_SIZES), self._random.choice(sids)
            datagrams.append(messages.Datagram(id=len(datagrams), minislots=size, sid=sid))
            minislots -= size
        self.counts.update(sent=len(datagrams), sids=len(sids))

        async def requests() -> AsyncIterator[Any]:
            for batch in range(BATCHES_IN_A_CALL):
                yield messages.ScheduleRequest(datagrams=datagrams[batch::BATCHES_IN_A_CALL])
                await asyncio.sleep(BATCH_INTERVAL_SECONDS)
            yield messages.ScheduleRequest(cancel_sids=sids[:1])

        owed = {each.id: each.minislots for each in datagrams}
        async with self._connect() as stub:
            async for response in stub.Schedule(
                requests(), metadata=ROUTE, timeout=PATIENCE_SECONDS
            ):
                self._settle(owed, response)
        self.counts["wrong"] += len(owed)

    def _settle(self, owed: dict[int, int], response: Any) -> None:
        for grant in response.grants:
            left = owed.pop(grant.id, 0) - (grant.minislots - grant.overhead)
            if grant.last:
                self.counts["granted" if left == 0 else "wrong"] += 1
            else:
                owed[grant.id] = left
        for rejection in response.rejections:
            reason = messages.Rejection.Reason.Name(rejection.reason).removeprefix("REASON_")
            self.counts[reason.lower() if owed.pop(rejection.id, 0) > 0 else "wrong"] += 1

    async def vanishing(self) -> None:
        """Drops its connection while datagrams wait."""
        sid = next(self._vanishing_sids)
        datagrams = [messages.Datagram(bytes=640, sid=sid)] * 10
        async with self._connect() as stub:
            call = stub.Schedule(metadata=ROUTE, timeout=PATIENCE_SECONDS)
            # The rejection of the last, which has no size, shows that all have been received.
            await call.write(messages.ScheduleRequest(datagrams=[*datagrams, messages.Datagram()]))
            while not (await call.read()).rejections:
                pass
        self.counts.update(sent=len(datagrams) + 1, left_behind=len(datagrams), invalid=1, sids=1)

    def deaf(self) -> None:
        """Sends oversized datagrams and reads nothing, until the daemon cuts it off.

        It blocks, since gRPC's asyncio client loses the status of a call that ends during a write.
        """
        request = messages.ScheduleRequest(datagrams=[messages.Datagram(minislots=1 << 20)] * 1000)

        def requests() -> Iterator[Any]:
            for _ in range(300):
                self.counts["sent_deaf"] += len(request.datagrams)
                yield request

        with grpc.insecure_channel(self.daemon.address, CONNECTION_OPTIONS) as connection:
            stub = services.SchedulerServiceStub(connection)
            call = stub.Schedule(requests(), metadata=ROUTE, timeout=PATIENCE_SECONDS)
            self._wait_until_unread()
            # Only reading can tell how the call ended.
            with contextlib.suppress(grpc.RpcError):
                for _ in call:
                    pass
            cut_off = call.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
        self.counts.update(deaf_calls=1, cut_off=int(cut_off))

    def _wait_until_unread(self) -> None:
        """Returns once the daemon has read nothing from the deaf client for DEAF_SECONDS."""
        read, quiet_seconds = None, 0
        while quiet_seconds < DEAF_SECONDS:
            time.sleep(1)
            before, read = read, self.daemon.scrape().datagrams("rejected", reason="too_large")
            quiet_seconds = quiet_seconds + 1 if read == before else 0
