"""Measuring what lies under every answer: the broker's round trip, and a sync of the disk."""

import os
import secrets
import time
from pathlib import Path

from nextop.gateway._client import GatewayClient
from nextop.gateway._config import GatewayConfig
from nextop.gateway._messages import Outgoing

NAGLE_S = (0.030, 0.100)  # the delayed acknowledgement of TCP, once or twice


def round_trips_s(config: GatewayConfig, count: int, timeout_s: float) -> list[float]:
    """Time messages sent to ourselves at QoS 1. Raises `InputError` if they do not come back."""
    topic = f"{config.topics.root}echo/{secrets.token_hex(4)}"
    arrivals: list[float] = []
    times = []
    with GatewayClient(config, subscriptions=[topic], timeout_s=timeout_s) as client:
        client.on_message = lambda _: arrivals.append(time.perf_counter())
        for _ in range(count):
            arrivals.clear()
            sent = time.perf_counter()
            client.link.send([Outgoing(topic, b"echo")])
            client.wait_until(lambda: arrivals, f"no echo on {topic} (does the ACL allow it?)")
            times.append(arrivals[0] - sent)
    return times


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
