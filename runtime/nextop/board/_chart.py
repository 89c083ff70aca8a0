"""What `static/gantt.js` draws, for the live page and the reports alike. Loads no kernel."""

from collections.abc import Mapping, Sequence
from typing import Literal

from msgspec import Struct

from nextop.shop._breaks import breaks_of
from nextop.shop._calendar import DAY, Span, merged
from nextop.shop._model import Job
from nextop.shop._plant import PlantIndex

BarState = Literal["done", "interrupted", "running", "dispatched", "planned"]
_MOST_SHIFT_DAYS = 800


class Bar(Struct, frozen=True, array_like=True):
    """An operation on a machine. `seq` is the journal's batch that holds its dispatch."""

    job: str
    step: int
    machine: str
    start: float
    end: float
    setup: float = 0
    state: BarState = "done"
    dispatch: str = ""
    seq: int = 0


class Lane(Struct, frozen=True):
    machine: str
    breaks: list[Span]
    down: list[Span]


class Order(Struct, frozen=True, omit_defaults=True):
    """A job's terms. `finish` is when it ended, or is expected to."""

    id: str
    due: float | None = None
    finish: float | None = None
    weight: float = 1
    urgent: bool = False

    @classmethod
    def of(cls, job: Job, finish: float | None) -> "Order":
        return cls(job.id, job.due, finish, job.weight, job.urgent)


class Chart(Struct, frozen=True):
    """`origin` is time 0 in epoch seconds, or None where times are plain numbers."""

    origin: float | None
    timezone: str
    lanes: list[Lane]
    bars: list[Bar]
    orders: list[Order]


def lanes_of(
    plant: PlantIndex, down: Mapping[str, Sequence[Span]], shown: Span, origin: float = 0.0
) -> list[Lane]:
    breaks = breaks_of(plant, (max(shown[0], shown[1] - _MOST_SHIFT_DAYS * DAY), shown[1]), origin)
    return [Lane(name, breaks[name], merged(down.get(name, ()))) for name in plant.machine_ids]
