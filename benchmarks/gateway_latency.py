"""Event to dispatch over Mosquitto, beside a bare paho echo and a bare disk sync in the same run.

The shop has 10 machines and 50 open jobs, and runs in real time. The settings take turns, so that
all of them meet the same noise.
"""

import collections
import heapq
import itertools
import multiprocessing
import socket
import tempfile
import time
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks._earlier import NOW, Against, checkouts, environment
from benchmarks.gateway_load import SHOP, Load, started
from nextop._config import read_config
from nextop.mqtt._client import GatewayClient
from nextop.mqtt._round_trip import disk_syncs_s
from nextop.protocol._messages import Outgoing
from nextop.shop._events import Dispatch, Event
from tests.gateway.running import GatewayProcess, make_config, write_config
from tests.mosquitto import Mosquitto

OPEN_JOBS = 50
_SCALE = 0.002  # A mean operation takes 0.1 s, so one finishes about every 10 ms.
_PAUSE_S = 0.01
_WARM_UP = 30
_ECHO, _SYNC, _DEFAULT = "paho echo", "disk sync", "default journal"
_SETTINGS: dict[str, dict[str, Any]] = {
    _DEFAULT: {"journal": {}},
    "sync = false": {"journal": {"sync": False}},
    "lookahead": {"journal": {}, "lookahead": {"seconds": 2}},
}


def main(
    samples: int = 1500,
    turns: int = 3,
    policy: str = "tardiness",
    folder: Annotated[Path, typer.Option(help="On the disk to be measured.")] = Path(),
    against: Against = None,
) -> None:
    times: dict[str, list[float]] = collections.defaultdict(list)
    count, shops = samples // turns, (f"shop-{number}" for number in itertools.count())
    with (
        Mosquitto() as broker,
        tempfile.TemporaryDirectory(dir=folder) as scratch,
        checkouts(against) as folders,
    ):
        runs = [(side, n) for side in folders for n in (_SETTINGS if side == NOW else [_DEFAULT])]
        for _ in range(turns):
            times[_ECHO] += _echoes_s(Path(scratch), broker.port, count)
            for _ in range(count // 2):
                time.sleep(_PAUSE_S)
                times[_SYNC] += disk_syncs_s(Path(scratch), 1)
            for (side, name), shop in zip(runs, shops, strict=False):
                settings = _SETTINGS[name] | {"shop": shop, "policy": policy}
                config = write_config(Path(scratch, shop), SHOP.machines, broker.port, **settings)
                times[f"gateway {side}, {name}"] += _answers_s(config, count, folders[side])
    bare = np.median(times[_ECHO]) + np.median(times[_SYNC])
    print(f"{'':34} median ms    p99 ms   median over echo + sync")
    for name, found in times.items():
        median, tail = np.percentile(found, [50, 99])
        print(f"{name:34} {1000 * median:9.2f} {1000 * tail:9.2f} {median / bare:9.2f}")


def _answers_s(path: Path, count: int, checkout: Path) -> list[float]:
    answers: list[float] = []
    running: list[tuple[float, str, Dispatch]] = []
    with GatewayProcess(path, env=environment(checkout)), Load(read_config(path), _SCALE) as load:
        load.wait_online()
        load.exchange([load.numbered(load.release()) for _ in range(OPEN_JOBS)])
        while len(answers) < count + _WARM_UP:
            news: list[Event] = []
            if load.offered:
                orders, load.offered = load.offered, []
                load.exchange([load.numbered(started(order)) for order in orders])
                for order in orders:
                    heapq.heappush(
                        running, (time.monotonic() + order.duration, order.machine, order)
                    )
            elif running and running[0][0] <= time.monotonic():
                news = load.finish(heapq.heappop(running)[2])
            else:
                load.poll(running[0][0] - time.monotonic() if running else 0.1)
            if news:
                load.first_arrival, sent = None, time.perf_counter()
                load.exchange([load.numbered(event) for event in news])  # Dispatches come first.
                if load.first_arrival is not None:
                    answers.append(load.first_arrival - sent)
    return answers[_WARM_UP:]


def _echoes_s(folder: Path, port: int, count: int) -> list[float]:
    """Time a message to another process and back, with the same client as for the gateway."""
    server = multiprocessing.Process(target=_echo, args=(port,), daemon=True)
    server.start()
    arrivals: list[float] = []
    times = []
    ping = Outgoing("echo/ping", bytes(100))
    with GatewayClient(make_config(folder, SHOP.machines, port), None, ["echo/pong"]) as client:
        client.on_message = lambda _: arrivals.append(time.perf_counter())
        for _ in range(count + _WARM_UP):
            time.sleep(_PAUSE_S)
            arrivals.clear()
            sent = time.perf_counter()
            client.wait_until(lambda: arrivals, "no echo", ping)
            times.append(arrivals[0] - sent)
    server.kill()
    server.join()
    return times[_WARM_UP:]


def _echo(port: int) -> None:
    def answer(client: mqtt.Client, _data: Any, message: mqtt.MQTTMessage) -> None:
        client.publish("echo/pong", message.payload, 1)

    client = mqtt.Client(CallbackAPIVersion.VERSION2)
    client.on_message = answer
    client.connect("127.0.0.1", port)
    connection: Any = client.socket()
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe("echo/ping", 1)
    client.loop_forever()


if __name__ == "__main__":
    typer.run(main)
