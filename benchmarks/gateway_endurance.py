"""A long run at full speed over Mosquitto: events a second, memory and latency, tenth by tenth.

The shop has 10 machines and 50 open jobs. Each event is a message of its own, the journal syncs,
and old history is pruned all the while. Memory is read from /proc, so this needs Linux.
"""

import statistics
import tempfile
import time
from pathlib import Path
from typing import Annotated

import typer

from benchmarks._earlier import Against, checkouts, environment
from benchmarks._process import cpu_s, memory_mb
from benchmarks.gateway_load import SHOP, Load, started
from nextop._config import read_config
from tests.gateway.running import GatewayProcess, write_config
from tests.mosquitto import Mosquitto

OPEN_JOBS = 50
_PARTS = 10


def main(
    events: Annotated[int, typer.Option(min=1000)] = 1_000_000,
    search: Annotated[float, typer.Option(help="The lookahead's seconds.")] = 0,
    policy: str = "tardiness",
    folder: Annotated[Path, typer.Option(help="On the disk to be measured.")] = Path(),
    against: Against = None,
) -> None:
    settings = {"journal": {"retention_days": 30 / 86400}, "lookahead": {"seconds": search}}
    rates = []
    with checkouts(against) as folders:
        for name, checkout in folders.items():
            print(f"{name}:")
            with Mosquitto() as broker, tempfile.TemporaryDirectory(dir=folder) as scratch:
                path = write_config(
                    Path(scratch), SHOP.machines, broker.port, policy=policy, **settings
                )
                rates.append(_run(path, checkout, events))
    if against:
        print(f"events a second, over {against}'s: {rates[1] / rates[0]:.2f}")


def _run(path: Path, checkout: Path, events: int) -> float:
    """Return the events a second in the median part."""
    with (
        GatewayProcess(path, env=environment(checkout)) as gateway,
        Load(read_config(path), scale=1e-4) as load,
    ):
        load.wait_online()
        for _ in range(OPEN_JOBS):
            load.fire(load.release())
        print("   events  events/s  CPU us/event  RSS MB  journal MB  p50 ms  p99 ms")
        pid = gateway.process.pid
        rates = [_run_part(load, pid, events * part // _PARTS) for part in range(1, _PARTS + 1)]
        load.wait_until(lambda: load.status and load.status.counts.accepted == load.sent, "a gap")
        print(f"all {load.sent:,} events were accepted")
        peak, own = (memory_mb(pid, kind) for kind in ("VmHWM", "RssAnon"))
        print(f"peak resident memory {peak:.0f} MB ({peak / 1.048576:.0f} MiB)")
        print(f"{own:.0f} MB is its own data; the rest is pages of libraries")
    return statistics.median(rates)


def _run_part(load: Load, pid: int, until: int) -> float:
    began, first, cpu_before_s = time.perf_counter(), load.sent, cpu_s(pid)
    while load.sent < until:
        load.wait_until(lambda: load.offered, "no dispatch")
        orders, load.offered = load.offered, []
        for order in orders:
            for event in (started(order), *load.finish(order)):
                load.fire(event)
    count, latency = load.sent - first, load.status and load.status.latency
    rate = count / (time.perf_counter() - began)
    stored = sum(file.stat().st_size for file in load.config.state_path.glob("journal.*"))
    print(
        f"{load.sent:9,} {rate:9,.0f} "
        f"{1e6 * (cpu_s(pid) - cpu_before_s) / count:13.0f} {memory_mb(pid, 'VmRSS'):7.1f} "
        f"{stored / 1e6:11.1f}"
        + (f" {latency.p50_ms:7.2f} {latency.p99_ms:7.2f}" if latency else ""),
        flush=True,
    )
    return rate


if __name__ == "__main__":
    typer.run(main)
