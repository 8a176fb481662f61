"""Streams datagrams to grantd, and prints each grant as it arrives.

From this folder:

    pip install -r requirements.txt
    python -m grpc_tools.protoc -I ../../proto --python_out=. --pyi_out=. --grpc_python_out=. \
        grantd/v1/scheduler.proto
    python client.py [HOST:PORT [CHANNEL]]
"""

import sys
from collections.abc import Iterator

import grpc
from grantd.v1.scheduler_pb2 import Datagram, ScheduleRequest
from grantd.v1.scheduler_pb2_grpc import SchedulerServiceStub


def requests() -> Iterator[ScheduleRequest]:
    """Their end is a half-close: the daemon answers all that waits, then ends with OK."""
    for number in range(1, 101):
        datagram = Datagram(id=number, bytes=30 * number, sid=1 + number % 4)
        yield ScheduleRequest(datagrams=[datagram])


def main(address: str = "127.0.0.1:50051", channel: str = "default") -> None:
    granted = rejected = 0
    with grpc.insecure_channel(address) as connection:
        client = SchedulerServiceStub(connection)
        # The channel goes in a header, where a proxy can route on it.
        for response in client.Schedule(requests(), metadata=(("grantd-channel", channel),)):
            # A datagram ends with a grant marked `last`, or with a rejection.
            for grant in response.grants:
                size, start = grant.payload_bytes, grant.start
                print(f"datagram {grant.id}: send {size} bytes at minislot {start}")
                granted += grant.last
            for rejection in response.rejections:
                print(f"datagram {rejection.id}: {rejection.detail}")
                rejected += 1
    print(f"{granted} granted, {rejected} rejected")


if __name__ == "__main__":
    main(*sys.argv[1:])
