"""How long the operations on record really took, against their planned times."""

import bisect
import contextlib
from collections import defaultdict
from collections.abc import Iterator

from msgspec import Struct

from nextop._errors import InputError
from nextop.shop._breaks import breaks_of
from nextop.shop._calendar import DAY, Span, merged
from nextop.shop._model import Job, Operation
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop.kernels._tables import NONE
from nextop.shop.record._facts import Arrival, Attempt, Facts
from nextop.shop.times._corrections import Corrections, step_name


class Timing(Struct, frozen=True, array_like=True):
    """A finished operation: its planned `setup` and `run`, and its `real` time without changeover.

    It `is_carried` if a longer operation of its batch set the planned time.
    """

    job: int  # the number of its job
    position: int
    centre: str
    product: str | None
    step: str
    setup: float
    run: float
    real: float
    start: float
    end: float
    is_carried: bool = False

    @property
    def key(self) -> tuple[int, int]:
        return self.job, self.position

    @property
    def factor(self) -> float:
        return self.real / (self.setup + self.run)


class Learning(Struct):
    """What a shop knows of its real times. Unless it `corrects`, only the lookahead uses that."""

    corrects: bool = False
    timed: list[Timing] = []  # each work centre's latest operations
    found: Corrections = Corrections()
    unread: int = 0  # finishes since the record was last read,
    read_until: int = 0  # and its serial then
    latest: dict[str, int] = {}  # the number of the job that each machine had then run last


def timings(
    facts: Facts, plant: PlantIndex, since: float = 0.0, origin: float = 0.0
) -> list[Timing]:
    """Time the finished operations, against the ERP's times.

    Work that survived an interruption counts, and work that was done before `since` does not.
    """
    ended = list(_with_operations(facts, plant))
    first = min((attempt.began or facts.now for _, attempt, _, _ in ended), default=facts.now)
    breaks = breaks_of(plant, (first - DAY, facts.now + DAY), origin, facts.hours)
    families = [plant.family(machine.family) for machine in plant.plant.machines]
    longest: dict[tuple[str, float | None], tuple[float, int]] = {}  # of each batch, with its job
    for arrival, attempt, machine, operation in ended:
        if plant.plant.machines[machine].batch_size > 1:
            load, own = (attempt.machine, attempt.end), operation.times.get(attempt.machine, 0.0)
            longest[load] = max(longest.get(load, (0.0, 0)), (own, arrival.number))
    shares: dict[tuple[int, int], float] = defaultdict(float)
    found = []
    for arrival, attempt, machine, operation in ended:
        before, family = families[machine], plant.family(operation.family)
        families[machine] = before if family == NONE else family
        start, end = attempt.began, attempt.end or 0.0
        own = operation.times.get(attempt.machine, 0.0)
        planned, leader = longest.get((attempt.machine, end), (own, arrival.number))
        if start is None or attempt.is_implied or not planned:
            continue
        idle = breaks[attempt.machine] if plant.pauses(operation, machine) else []
        if attempt.dispatch is not None:
            changeover = attempt.dispatch.setup
        else:  # An operator chose it, so no dispatch says what its changeover was.
            changeover = _changeover(plant, machine, before, family)
        worked = _worked(attempt, (start, end), idle) - changeover
        if start < since:
            worked = min(worked, _worked(attempt, (min(since, end), end), idle))
        key = arrival.number, attempt.position
        shares[key] += max(0.0, worked) / planned
        if attempt.completed and end >= since:
            names = plant.centres[machine], arrival.job.product
            setup = operation.fixed.get(attempt.machine, 0.0)
            times = setup, planned - setup, planned * shares.pop(key), start, end
            step = step_name(attempt.label, attempt.step)
            found.append(Timing(*key, *names, step, *times, leader != arrival.number))
    return found


def _with_operations(
    facts: Facts, plant: PlantIndex
) -> Iterator[tuple[Arrival, Attempt, int, Operation]]:
    jobs: dict[int, Job] = {}
    for arrival, attempt in facts.ended:
        machine = plant.machine_index.get(attempt.machine)
        if machine is not None and (attempt.completed or attempt.kept):
            with contextlib.suppress(InputError):  # The plant can no longer make it.
                if arrival.number not in jobs:
                    jobs[arrival.number] = resolve_job(plant, arrival.job, strict=False)
                yield arrival, attempt, machine, jobs[arrival.number].operations[attempt.position]


def _worked(attempt: Attempt, span: Span, breaks: list[Span]) -> float:
    """Only whole breaks count. Work that begins or ends inside one was done in overtime."""
    start, end = span
    first, last = bisect.bisect_left(breaks, (start,)), bisect.bisect_left(breaks, (end,))
    whole = [span for span in breaks[first:last] if span[1] <= end]
    stops = ((max(start, a), b) for a, b in (*attempt.pauses, *attempt.waits) if b > start)
    return end - start - sum(closes - opens for opens, closes in merged([*whole, *stops]))


def _changeover(plant: PlantIndex, machine: int, before: int, after: int) -> float:
    if after == NONE or before in (NONE, after):
        return 0.0
    row, column = (family if family <= len(plant.family_rows) else 0 for family in (before, after))
    return float(plant.changeovers[plant.changeover_groups[machine], row, column])
