"""Do plain shops get the same schedules as fast? `python -m benchmarks.against_release`.

Each rule drives a `Dispatcher` through generated shops that use only what the earlier commit had,
once in this checkout and once in that commit's. The two take turns, and the best time counts.
"""

import hashlib
import importlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from nextop import Dispatcher, Event
from nextop.formats import read_scenario, write_scenario
from nextop_trainer.simulator._generators import ShopSpec, generate

try:
    from nextop.shop.floor._floor import Floor
except ImportError:  # The first release keeps it in the trainer.
    Floor = importlib.import_module("nextop_trainer.simulator._floor").Floor  # type: ignore[misc]

CHECKOUT = Path(__file__).parents[1]
RULES = ("fifo", "spt", "mwkr", "mod:queue", "covert:load", "pt+winq:idle", "atcs", "same-family")
_BUSY: dict[str, Any] = {"steps": (2, 8), "choices": (1, 3), "spread": 0.2, "due_factors": (1, 4)}
_REAL: dict[str, Any] = {"families": 4, "transport": 0.2, "shifts": "two", "unit": 60}
SHOPS = {
    "15 jobs x 10 machines": ShopSpec(),
    "50 jobs x 20 machines": ShopSpec(jobs=50, machines=20),
    "arrivals, breakdowns, noise": ShopSpec(
        jobs=150, load=0.9, downtime_share=0.05, noise=0.3, urgent_share=0.05, **_BUSY
    ),
    "shifts, changeovers, 2 factories": ShopSpec(jobs=150, factories=2, load=0.9, **_BUSY, **_REAL),
    "400 open jobs": ShopSpec(jobs=400, machines=20, **_BUSY, **_REAL),
}


def measure(path: str) -> tuple[str, float]:
    """Return a digest of all rules' dispatches, and the CPU microseconds for each dispatch."""
    scenario, digest, seconds, count = read_scenario(path), hashlib.sha256(), 0.0, 0
    for rule in RULES:
        shop, floor, calls = Dispatcher(scenario, rule, origin=scenario.origin), Floor(scenario), []
        while not floor.done:
            calls.append(floor.advance(shop.wake_at))
            dispatches = shop.handle(calls[-1])
            while dispatches:
                count += len(dispatches)
                made = [(d.job, d.step, d.machine, d.duration, d.setup) for d in dispatches]
                digest.update(repr((floor.now, made)).encode())
                calls.append(floor.start(dispatches))
                dispatches = shop.handle(calls[-1])
        seconds += min(_replayed(scenario, rule, calls) for _ in range(3))
    return digest.hexdigest(), 1e6 * seconds / count


def _replayed(scenario: Any, rule: str, calls: list[list[Event]]) -> float:
    """Return the time of the same calls again, without the floor's own."""
    shop, began = Dispatcher(scenario, rule, origin=scenario.origin), time.process_time()
    for events in calls:
        shop.handle(events)
        _ = shop.wake_at
    return time.process_time() - began


def measured_in(checkout: Path, paths: list[str]) -> list[tuple[str, float]]:
    packages = os.pathsep.join(str(checkout / part) for part in ("runtime", "trainer"))
    command = [sys.executable, __file__, "--measure", *paths]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": packages}, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout)


def main(
    commit: Annotated[str, typer.Option(help="The earlier commit.")] = "9edb52e",
    rounds: Annotated[int, typer.Option(min=1, help="Turns of each checkout.")] = 5,
) -> None:
    """Compare the rules' schedules and decision times with those of an earlier commit."""
    with tempfile.TemporaryDirectory() as name:
        earlier = Path(name)
        archive = ["git", "-C", str(CHECKOUT), "archive", commit, "runtime", "trainer"]
        subprocess.run(
            ["tar", "-x", "-C", name], input=subprocess.check_output(archive), check=True
        )
        paths = [str(earlier / f"{number}.json") for number in range(len(SHOPS))]
        for path, spec in zip(paths, SHOPS.values(), strict=True):
            write_scenario(path, generate(spec, 0))
        turns = [
            [measured_in(place, paths) for place in (earlier, CHECKOUT)] for _ in range(rounds)
        ]
    print(f"| shop | same schedules | {commit}, µs a dispatch | now | ratio |")
    print("| --- | --- | --- | --- | --- |")
    for number, shop in enumerate(SHOPS):
        same = len({side[number][0] for turn in turns for side in turn}) == 1
        then, now = (min(turn[side][number][1] for turn in turns) for side in (0, 1))
        print(f"| {shop} | {'yes' if same else 'NO'} | {then:.0f} | {now:.0f} | {now / then:.2f} |")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(sys.argv[2])  # This loads the kernels.
        print(json.dumps([measure(path) for path in sys.argv[2:]]))
    else:
        typer.run(main)
