"""The plant of a fault simulation, and its parts as they really are."""

import collections
import random
from dataclasses import dataclass, field
from typing import Any

from msgspec.structs import replace

from nextop.shop._model import Job, Operation

REPEAT_S = 2.0
SUPPLIER, OVEN = "vendor", "oven"
OPERATORS = ("op1", "op2")
PLANT: dict[str, Any] = {
    "machines": [
        {"id": "m1", "on_interrupt": "resume"},
        {"id": "m2"},
        {"id": "m3", "skill": "mill", "on_interrupt": "resume"},
        {"id": "m4", "skill": "mill", "attended": "setup"},
        {"id": OVEN, "batch_size": 3},
        {"id": SUPPLIER, "outside": True},
    ],
    "operators": [{"id": name, "skills": ["mill"]} for name in OPERATORS],
    "tools": [{"id": "jig", "count": 1}],
}
MACHINES = tuple(machine["id"] for machine in PLANT["machines"])
LEVERS = 1_000_000  # From this seed on, there are dates, pins, overlaps and a nest.
TRANSFER = 2
_JOBS = 10


@dataclass
class Part:
    """A job's pieces, in one place.

    Those that sales may cancel are never reworked, split or reported by mistake, so that every
    event is valid in whatever order the sources are heard. `in_hand_of` keeps a part from others
    until that machine's reports are acknowledged. The gateway may be wrong about `excused` steps.
    """

    job: Job
    release_at: float | None
    may_be_cancelled: bool = False
    steps_done: int = 0
    is_cancelled: bool = False
    was_cancelled: bool = False
    was_held: bool = False
    scrapped: int = 0
    step_scrap: int = 0
    in_hand_of: str | None = None
    counted: set[int] = field(default_factory=set)  # the steps whose first transfer is reported
    excused: set[int] = field(default_factory=set)
    paused: set[int] = field(default_factory=set)
    finishes: collections.Counter[int] = field(default_factory=collections.Counter)

    @property
    def overlaps(self) -> bool:
        return any(step.transfer_quantity for step in self.job.operations)

    @property
    def has_work(self) -> bool:
        return self.steps_done < len(self.job.operations)


def draw_parts(rng: random.Random, start: float) -> dict[str, Part]:
    parts = {}
    for number in range(_JOBS):
        steps = tuple(_draw_step(rng, step) for step in range(rng.randint(1, 4)))
        after = (f"j{rng.randrange(number)}",) if number and rng.random() < 0.2 else ()
        job = Job(f"j{number}", steps, due=start + rng.uniform(10, 60), quantity=64, after=after)
        parts[job.id] = Part(job, start + rng.uniform(0, 20), rng.random() < 0.4)
    return parts


def with_levers(rng: random.Random, job: Job, start: float) -> Job:
    """Every other step may overlap the next, so that at most two are under way."""
    first = rng.choice((0, 0, 1, None))
    steps = (
        replace(
            step,
            times={machine: time + 2 for machine, time in step.times.items()},
            not_before=rng.choice((None, None, None, start + rng.uniform(0, 40))),
            transfer_quantity=TRANSFER if number % 2 == first else None,
        )
        for number, step in enumerate(job.operations)
    )
    return replace(job, operations=tuple(steps))


def _draw_step(rng: random.Random, step: int) -> Operation:
    able = rng.sample(MACHINES[:4], rng.randint(1, 3))
    tool = "jig" if rng.random() < 0.1 else None
    if rng.random() < 0.35:
        able, tool = [rng.choice((OVEN, SUPPLIER))], None
    times: dict[str, float] = {machine: rng.choice((0, 1, 2, 4)) for machine in able}
    return Operation(times, label=f"{step + 1}0", wait_after=rng.choice((0, 0, 0, 1)), tool=tool)
