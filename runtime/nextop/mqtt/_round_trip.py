"""Measuring what lies under every answer: the broker's round trip, and a sync of the disk."""

import os
import secrets
import time
from pathlib import Path

from nextop._config import GatewayConfig
from nextop.mqtt._client import GatewayClient
from nextop.protocol._messages import Outgoing

NAGLE_S = (0.030, 0.100)  # the delayed acknowledgement of TCP, once or twice


def round_trips_s(config: GatewayConfig, count: int, timeout_s: float) -> list[float]:
    """Time messages from one client to another and back. Raises `InputError` if they are lost.

    A client that talks to itself would not meet the delay that Nagle's algorithm gives a machine.
    """
    there, back = (f"{config.topics.root}echo/{secrets.token_hex(4)}" for _ in range(2))
    times = []
    with (
        GatewayClient(config, None, [back], timeout_s) as near,
        GatewayClient(config, None, [there], timeout_s) as far,
    ):
        for _ in range(count):
            sent = time.perf_counter()
            _pass_on(near, far, there)
            _pass_on(far, near, back)
            times.append(time.perf_counter() - sent)
    return times


def _pass_on(sender: GatewayClient, receiver: GatewayClient, topic: str) -> None:
    arrived: list[object] = []
    receiver.on_message = arrived.append
    sender.link.send([Outgoing(topic, b"echo")])
    receiver.wait_until(lambda: arrived, f"no echo on {topic} (does the ACL allow it?)")


def disk_syncs_s(folder: Path, count: int) -> list[float]:
    """Time the write and sync of one page."""
    path = folder / f".sync-{secrets.token_hex(4)}"
    times = []
    try:
        with path.open("wb", buffering=0) as file:
            for _ in range(count):
                began = time.perf_counter()
                file.write(bytes(4096))
                os.fsync(file.fileno())
                times.append(time.perf_counter() - began)
    finally:
        path.unlink(missing_ok=True)
    return times
