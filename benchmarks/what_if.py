"""How long `nextop what-if` takes on a live shop, and what it does to the gateway's answers.

PLANT is a folder with `plant.toml`, `orders.csv` and `routings.csv`. The gateway's answers
are timed by turns, while its floor works: alone, and while a what-if runs.
"""

import concurrent.futures
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import typer

from nextop._config import read_config
from nextop.mqtt._client import GatewayClient
from nextop.orders._live import live_shop
from nextop.protocol._instants import read_instant
from nextop.shop._calendar import DAY
from nextop.shop._events import Event, Tick
from tests.gateway.crew import Crew
from tests.gateway.running import GatewayProcess
from tests.mosquitto import Mosquitto

_PAUSE_S = 0.02


class _TimedCrew(Crew):
    answers_s: list[float] | None = None

    def tell(self, *news: Event, by: str = "") -> Any:
        if self.answers_s is None:
            return super().tell(*news, by=by)
        time.sleep(_PAUSE_S)
        began = time.perf_counter()
        ack = super().tell(*news, by=by)
        self.answers_s.append(time.perf_counter() - began)
        return ack


def _run(*words: object) -> float:
    began, command = time.perf_counter(), [sys.executable, "-m", "nextop", *map(str, words)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return time.perf_counter() - began


def _time_questions(path: Path) -> None:
    shop = live_shop(read_config(path))
    machine, job = shop.plant.machine_ids[0], next(j for j in shop.jobs.values() if j.product)
    print(f"{len(shop.jobs)} open orders")
    for question in (
        ("--overtime", "Saturday"),
        ("--shift", "22:00-06:00"),
        ("--add-machine", machine),
        ("--lose", machine),
        ("--rush", job.id),
        ("--product", job.product, "--quantity", job.quantity, "--due", "2030-01-01"),
    ):
        print(f"  {question[0]}: {_run('what-if', path, *question):.1f} s", flush=True)


def _time_answers(path: Path, crew: _TimedCrew, turns: int) -> None:
    times: dict[str, list[float]] = {"alone": [], "beside what-ifs": []}
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        for name in list(times) * turns:
            crew.answers_s = times[name]
            asked = ("what-if", path, "--overtime", "Saturday")
            for_s = 3 * (name == "alone")
            under_way = pool.submit(time.sleep, for_s) if for_s else pool.submit(_run, *asked)
            while not under_way.done():
                crew.work(crew.now + DAY / 12)
            under_way.result()
    for name, found in times.items():
        median, tail = 1000 * np.percentile(found, [50, 99])
        print(f"{len(found)} answers {name}: median {median:.1f} ms, p99 {tail:.1f} ms")


def main(
    plant: Path = Path("../shared/plants/machine-shop"), start: str = "2026-12-21", turns: int = 5
) -> None:
    with Mosquitto() as broker, tempfile.TemporaryDirectory() as folder:
        path, orders = Path(folder, "gateway.toml"), plant / "orders.csv"
        given = "--routings", plant / "routings.csv", "--plant", plant / "plant.toml"
        _run("init", orders, *given, "--out", path, "--broker", f"127.0.0.1:{broker.port}")
        settings = path.read_text()
        path.write_text(f'clock = "events"\n{settings}\n[lookahead]\noutlook_depth = 0\n')
        config = read_config(path)
        dispatches = [config.topics.dispatch("+")]
        with GatewayProcess(path), GatewayClient(config, "floor", dispatches, 300) as client:
            crew = _TimedCrew(client, read_instant(start, config.zone, "--start"))
            crew.tell(Tick())
            _run("sync", path, orders)
            _time_questions(path)
            _time_answers(path, crew, turns)


if __name__ == "__main__":
    typer.run(main)
