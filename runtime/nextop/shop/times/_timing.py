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
from nextop.shop._routing import step_name
from nextop.shop.kernels._tables import NONE
from nextop.shop.record._facts import Arrival, Attempt, Facts
from nextop.shop.times._corrections import Corrections

_Ended = tuple[Arrival, Attempt, int, Operation]  # with the machine
_Planned = tuple[float, int, float]  # the time, the job that it goes by, and the setup in it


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
    batches = _batches(ended, plant)
    fed_until: dict[tuple[int, int], float] = {}  # A step's time then includes waits for pieces.
    shares: dict[tuple[int, int], float] = defaultdict(float)
    found = []
    for arrival, attempt, machine, operation in ended:
        before, family = families[machine], plant.family(operation.family)
        families[machine] = before if family == NONE else family
        start, end = attempt.began, attempt.end or 0.0
        own = _planned(arrival, attempt, operation)
        planned, leader, setup = batches.get((attempt.machine, end), own)
        key = arrival.number, attempt.position
        if operation.transfer_quantity:
            fed_until[arrival.number, attempt.position + 1] = end
        if start is None or attempt.is_implied or not planned or start < fed_until.get(key, 0.0):
            continue
        idle = breaks[attempt.machine] if plant.pauses(operation, machine) else []
        if attempt.dispatch is not None:
            changeover = attempt.dispatch.setup
        else:  # An operator chose it, so no dispatch says what its changeover was.
            changeover = _changeover(plant, machine, before, family)
        worked = _worked(attempt, (start, end), idle) - changeover
        if start < since:
            worked = min(worked, _worked(attempt, (min(since, end), end), idle))
        shares[key] += max(0.0, worked) / planned
        if attempt.completed and end >= since:
            names = plant.centres[machine], arrival.job.product
            times = setup, planned - setup, planned * shares.pop(key), start, end
            step = step_name(attempt.label, attempt.step)
            found.append(Timing(*key, *names, step, *times, leader != arrival.number))
    return found


def _planned(arrival: Arrival, attempt: Attempt, operation: Operation) -> _Planned:
    machine = attempt.machine
    return operation.times.get(machine, 0.0), arrival.number, operation.fixed.get(machine, 0.0)


def _batches(ended: list[_Ended], plant: PlantIndex) -> dict[tuple[str, float | None], _Planned]:
    """Return what each batch should have taken, by its machine and its end."""
    loads: dict[tuple[str, float | None], list[_Planned]] = defaultdict(list)
    nests = set()
    for arrival, attempt, machine, operation in ended:
        if (spec := plant.plant.machines[machine]).batch_size > 1:
            loads[attempt.machine, attempt.end].append(_planned(arrival, attempt, operation))
            nests |= {spec.id} if spec.batch_time == "sum" else set()
    return {
        load: (sum(t for t, _, _ in own), max(own)[1], sum(s for _, _, s in own))
        if load[0] in nests
        else max(own)
        for load, own in loads.items()
    }


def _with_operations(facts: Facts, plant: PlantIndex) -> Iterator[_Ended]:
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
