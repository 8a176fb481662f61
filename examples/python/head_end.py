"""What a head end's MAC does with grantd: modems come, ask, call and go, and the daemon restarts.

Start `grantd serve --control`. Then, from this folder:

    pip install -r requirements.txt
    python -m grpc_tools.protoc -I ../../proto --python_out=. --pyi_out=. --grpc_python_out=. \
        grantd/v1/scheduler.proto grantd/v1/control.proto
    python head_end.py [HOST:PORT [CHANNEL [TOKEN_FILE]]]

docs/control.md walks through it.
"""

import contextlib
import itertools
import queue
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import grpc
from grantd.v1 import control_pb2 as control
from grantd.v1 import scheduler_pb2 as scheduler
from grantd.v1.control_pb2_grpc import ControlServiceStub
from grantd.v1.scheduler_pb2_grpc import SchedulerServiceStub

CALL_INTERVAL_NS = 20_000_000
PATIENCE_SECONDS = 60
RULES_IN_A_CALL = 10_000
# A proxy reports a daemon that died as CANCELLED.
DAEMON_IS_GONE = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)


class Upstream:
    """One channel. The daemon keeps nothing on disk, so this remembers all that it has set."""

    def __init__(self, connection: grpc.Channel, name: str, token: str) -> None:
        self.name = name
        self.scheduler = SchedulerServiceStub(connection)
        self.control = ControlServiceStub(connection)
        self.route = [("grantd-channel", name)]
        self.headers = self.route + ([("authorization", f"Bearer {token}")] if token else [])
        self.rules: dict[int, scheduler.FlowRule] = {}
        self.calls: dict[str, control.Reservation] = {}
        self.ids = itertools.count(1)
        self.instance = ""
        self.connect()

    def connect(self) -> None:
        """Waits for a daemon, gives it all that its predecessor had, and opens the stream."""
        listing = self.list_channels()
        (self.channel,) = (each for each in listing.channels if each.name == self.name)
        if listing.instance != self.instance:
            rules = list(self.rules.values())
            for first in range(0, len(rules), RULES_IN_A_CALL):
                self.set_flows(rules[first : first + RULES_IN_A_CALL])
            # With their offsets, so that the modems' grants stay where they were.
            for call in self.calls.values():
                self.reserve(call)
            self.instance = listing.instance
        self.requests: queue.Queue[scheduler.ScheduleRequest | None] = queue.Queue()
        self.responses: Iterator[scheduler.ScheduleResponse] = self.scheduler.Schedule(
            iter(self.requests.get, None), metadata=self.route
        )

    def list_channels(self) -> scheduler.ListChannelsResponse:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                listing: scheduler.ListChannelsResponse = self.scheduler.ListChannels(
                    scheduler.ListChannelsRequest(), metadata=self.route, timeout=PATIENCE_SECONDS
                )
                return listing
            except grpc.RpcError as error:
                if error.code() not in DAEMON_IS_GONE or time.monotonic() > deadline:
                    raise
                time.sleep(0.2)

    def set_flows(self, rules: list[scheduler.FlowRule]) -> None:
        self.control.SetFlows(control.SetFlowsRequest(rules=rules), metadata=self.headers)

    def reserve(self, call: control.Reservation) -> control.Reservation:
        request = control.ReserveRequest(reservation=call)
        answer: control.ReserveResponse = self.control.Reserve(request, metadata=self.headers)
        return answer.reservation

    def register(self, rule: scheduler.FlowRule) -> None:
        self.set_flows([rule])
        self.rules[rule.sid] = rule

    def ask(self, sid: int, size: int) -> list[scheduler.Grant]:
        """A modem has one request outstanding, so a new one replaces any that still waits.

        A real MAC reads the responses on a thread of their own, and puts each grant in its MAP.
        """
        datagram = scheduler.Datagram(id=next(self.ids), sid=sid, bytes=size)
        self.requests.put(scheduler.ScheduleRequest(cancel_sids=[sid], datagrams=[datagram]))
        grants: list[scheduler.Grant] = []
        while not (grants and grants[-1].last):
            response = next(self.responses)
            grants += (each for each in response.grants if each.id == datagram.id)
            for rejection in response.rejections:
                if rejection.id == datagram.id:
                    raise RuntimeError(rejection.detail)
        return grants

    def start_call(self, sid: int, size: int) -> control.Reservation:
        """Fails with RESOURCE_EXHAUSTED if the channel has no room. The caller then hears busy."""
        call = control.Reservation(
            name=f"call of SID {sid}",
            kind=scheduler.Allocation.KIND_UNSOLICITED,
            sid=sid,
            bytes=size,
            period=CALL_INTERVAL_NS * self.channel.map_minislots // self.channel.map_interval_ns,
        )
        self.calls[call.name] = self.reserve(call)
        return self.calls[call.name]

    def leave(self, sid: int) -> None:
        """Afterwards nothing of this modem is left, so its SID can go to another."""
        self.requests.put(scheduler.ScheduleRequest(cancel_sids=[sid]))
        for name in [name for name, call in self.calls.items() if call.sid == sid]:
            self.control.Release(control.ReleaseRequest(name=name), metadata=self.headers)
            del self.calls[name]
        self.control.ResetFlows(control.ResetFlowsRequest(sids=[sid]), metadata=self.headers)
        del self.rules[sid]

    def wait_for_end(self) -> None:
        with contextlib.suppress(grpc.RpcError):
            for _ in self.responses:
                pass
        self.requests.put(None)


def report(what: str, grants: list[scheduler.Grant]) -> None:
    size = sum(each.payload_bytes for each in grants)
    print(f"{what}, and gets {size} bytes from minislot {grants[0].start} on")


def main(address: str = "127.0.0.1:50051", channel: str = "default", token_file: str = "") -> None:
    token = Path(token_file).read_text().strip() if token_file else ""
    with grpc.insecure_channel(address) as connection:
        upstream = Upstream(connection, channel, token)
        for sid in (101, 102):
            upstream.register(scheduler.FlowRule(sid=sid, weight=2, max_rate_bps=2_000_000))
            print(f"modem {sid} registers")
        report("modem 101 asks", upstream.ask(101, 1500))
        report("modem 101 lost that MAP, asks again", upstream.ask(101, 1500))
        for sid in (101, 102):
            call = upstream.start_call(sid, 200)
            print(f"modem {sid} calls, and gets {call.minislots} minislots at offset {call.offset}")
        upstream.leave(101)
        print("modem 101 leaves")

        print("now restart the daemon", flush=True)
        upstream.wait_for_end()
        upstream.connect()
        report("modem 102 asks the new daemon", upstream.ask(102, 700))
        upstream.requests.put(None)
        upstream.wait_for_end()


if __name__ == "__main__":
    main(*sys.argv[1:])
