"""How large the journal grows with machines that report progress, and how long `history` takes.

The gateway's own core writes the journal, on a clock that this moves. Each machine has its own
source and a random id for each event, as a bridge gives them. Applying 23 million counts would take
hours, so most of them skip the shop and go straight into the journal, as the gateway writes them.
"""

import datetime
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from nextop._config import read_config
from nextop.gateway._clock import Moment
from nextop.gateway._core import Gateway
from nextop.journal._journal import Batch, Journal, Seen
from nextop.policies._registry import load_policy
from nextop.shop import _events as events
from nextop.shop._calendar import DAY
from nextop.shop._model import Job, Operation

_START = datetime.datetime(2031, 1, 6, tzinfo=datetime.UTC).timestamp()
_STEPS, _PIECES, _JOBS_A_MACHINE = 5, 100, 6


class Plant:
    """Machines that do as they are told round the clock, and an ERP that keeps them busy."""

    def __init__(self, machines: list[str], operation_s: float) -> None:
        self.operations = 0
        self._machines, self._operation_s = machines, operation_s
        self._rng = random.Random(0)
        self._released = 0
        self._running: dict[str, tuple[events.Dispatch, float]] = {}

    def reports(self, gateway: Gateway, now: float) -> Iterator[tuple[str, events.Event]]:
        shop = gateway.shop
        for _ in range(_JOBS_A_MACHINE * len(self._machines) - len(shop.jobs)):
            yield "erp", events.JobReleased(self._order(now))
        for work, start in list(self._running.values()):
            place, good = (work.machine, work.job, work.step), (now - start) / work.duration
            if good < 1:
                yield work.machine, events.OperationProgress(*place, good=good * _PIECES, scrap=0)
            else:
                del self._running[work.machine]
                self.operations += 1
                yield work.machine, events.OperationFinished(*place, good=_PIECES)
        for work in list(shop.unstarted.values()):
            self._running[work.machine] = work, now
            yield work.machine, events.OperationStarted(work.machine, work.job, work.step)

    def stamped(self, event: events.Event, now: float) -> events.Event:
        return msgspec.structs.replace(event, id=f"{self._rng.getrandbits(128):032x}", time=now)

    def _order(self, now: float) -> Job:
        rng, self._released = self._rng, self._released + 1
        steps = (
            Operation(
                dict.fromkeys(rng.sample(self._machines, 3), self._operation_s * share),
                label=f"00{step + 1}0",
                name="Machining",
            )
            for step in range(_STEPS)
            for share in [rng.uniform(0.5, 1.5)]
        )
        return Job(f"WO-{self._released:06}", tuple(steps), due=now + 2 * DAY, quantity=_PIECES)


def _store(
    counts: list[tuple[str, events.Event]], gateway: Gateway, journal: Journal, now: float
) -> None:
    batch = Batch(gateway.ledger.seq + 1, now)
    for source, event in counts:
        journal.remember(source, event.id, now, Seen(hash(event.id) & 0xFFFFFFFF, None), True)
        batch.events.append(event)
        batch.sources.append(source)
        batch.reported[f"{source}/{source}"] = now
    journal.append(batch, now)
    gateway.ledger.note(batch)
    gateway._unsaved += len(counts)


def main(
    days: int = 90,
    machines: int = 30,
    progress_s: float = 10,
    operation_minutes: float = 60,
    applied_every: Annotated[int, typer.Option(min=1, help="With 1, no count skips it.")] = 120,
) -> None:
    names = [f"machine-{number}" for number in range(machines)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "gateway.toml")
        path.write_text(f'shop = "s"\nmachines = {msgspec.json.encode(names).decode()}\n')
        config, plant, count = read_config(path), Plant(names, 60 * operation_minutes), 0
        config.state_path.mkdir()
        journal, policy = Journal(config.state_path, sync=False), load_policy("tardiness")
        gateway = Gateway(config, journal, policy, "run", Moment(_START, 0.0))
        for turn in range(1, round(days * DAY / progress_s) + 1):
            at = Moment(_START + turn * progress_s, turn * progress_s)
            reports = [(s, plant.stamped(e, at.wall)) for s, e in plant.reports(gateway, at.wall)]
            # Counts that come together are one batch, and any other event is one of its own.
            counts = [pair for pair in reports if isinstance(pair[1], events.OperationProgress)]
            others = [
                [pair] for pair in reports if not isinstance(pair[1], events.OperationProgress)
            ]
            if counts and turn % applied_every:
                _store(counts, gateway, journal, at.wall)
                counts = []
            for batch in filter(None, (counts, *others)):
                for source, event in batch:
                    gateway.receive(source, msgspec.json.encode(event), at)
                gateway.step(at)
                gateway.tidy(at)
            count += len(reports)
            if at.steady % (10 * DAY) < progress_s or at.steady + progress_s > days * DAY:
                size = sum(file.stat().st_size for file in config.state_path.iterdir()) / 1e6
                done = f"{count:,} events, {plant.operations:,} operations"
                print(f"day {at.steady / DAY:.0f}: {size:.0f} MB after {done}", flush=True)
        gateway.save(at)
        print(f"accepted {gateway.counts.accepted:,}, rejected {gateway.counts.rejected}")
        for name in ("day.csv", "day.json"):
            command = ["history", str(path), "--since", "1d", "--out", str(Path(folder, name))]
            started = time.perf_counter()
            subprocess.run([sys.executable, "-m", "nextop", *command], check=True)
            print(f"a day's history as {name}: {time.perf_counter() - started:.2f} s")
        journal.close()


if __name__ == "__main__":
    typer.run(main)
