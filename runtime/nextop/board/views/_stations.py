"""Each machine now, and what comes next: for the board, the terminals and the dispatch list."""

import itertools
import math
from collections.abc import Collection, Iterator
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from nextop.board._load import centres_of
from nextop.board._picture import Picture
from nextop.board.views._idle import why_idle
from nextop.board.views._tasks import Task, task_at_work, task_of
from nextop.shop._calendar import DAY

_FEWEST_LISTED = 3  # Over a weekend, the next few jobs are still worth having.
_MOST_LISTED = 1000


class Undoable(Struct, frozen=True):
    """`tasks` would be on the machine again: what has finished, or what a start has displaced.

    `down` is the reason of the breakdown that a start has ended, and that would go on.
    """

    what: Literal["start", "finish"]
    job: str
    step: int
    tasks: list[Task]
    down: str | None = None


class Station(Struct, frozen=True, omit_defaults=True):
    """`work` is on the machine, and `waiting` counts the jobs that it could start.

    `more` are planned beyond its `queue`. `down` holds the reason while it is down, and `idle` why
    it has no work though jobs wait. Only a terminal gets the fields from `ready` on. `gone_on` are
    the jobs of its batch that have been reported at a later step.
    """

    machine: str
    centre: str
    work: list[Task]
    queue: list[Task]
    more: int
    waiting: int
    is_outside: bool
    batch_size: int
    is_off_shift: bool
    down: str | None = None
    back_at: float | None = None
    idle: str = ""
    ready: list[Task] = []
    gone_on: list[str] = []
    undo: Undoable | None = None
    alarms: list[str] = []
    notices: list[str] = []


def stations_of(
    picture: Picture, depth: int, only: Collection[str] | None = None, until: float = math.inf
) -> list[Station]:
    """Each queue holds up to `depth` operations, of those that start before `until`."""
    shop, now = picture.shop, picture.now
    breaks = picture.breaks((now - 1, now + 1))
    stations = []
    for centre, names in centres_of(shop.plant).items():
        for name in (name for name in names if only is None or name in only):
            index = shop.plant.machine_index[name]
            machine, stop = shop.plant.plant.machines[index], shop.stops.get(index)
            work = [task_at_work(picture, w) for w in picture.runs if w.machine == name]
            queue = list(itertools.islice(_queue(picture, name, until), depth))
            listed = picture.planned.get(name, ()) if picture.forecast.jobs else picture.ready[name]
            is_off_shift = any(start <= now < end for start, end in breaks[name])
            station = Station(
                machine=name,
                centre=centre,
                work=work,
                queue=queue,
                more=max(0, len(listed) - len(queue)),
                waiting=len(picture.ready[name]),
                is_outside=machine.outside,
                batch_size=machine.batch_size,
                is_off_shift=is_off_shift,
                down=stop.reason if stop else None,
                back_at=stop.until if stop else None,
                idle="" if work or stop or is_off_shift else why_idle(picture, name),
            )
            stations.append(station)
    return stations


def dispatch_list(picture: Picture, days: int) -> list[Station]:
    return stations_of(picture, _MOST_LISTED, until=picture.now + min(days, 366) * DAY)


def _queue(picture: Picture, machine: str, until: float) -> Iterator[Task]:
    """The plan's sequence. With no plan, the jobs that wait."""
    for place, step in enumerate(picture.planned.get(machine, ())):
        if place >= _FEWEST_LISTED and step.start >= until:
            return
        task = task_of(picture, step.job, step.step, machine)
        yield replace(task, start=step.start, end=step.end)
    if not picture.forecast.jobs:
        for name, number in picture.ready[machine]:
            yield task_of(picture, name, number, machine)
