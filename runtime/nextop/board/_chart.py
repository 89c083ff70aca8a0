"""What `static/gantt.js` draws, for the live page and the reports alike. Loads no kernel."""

from collections.abc import Mapping, Sequence
from typing import Literal

from msgspec import Struct

from nextop.board._load import centres_of
from nextop.shop._breaks import Hours, breaks_of
from nextop.shop._calendar import DAY, Span, merged
from nextop.shop._levers import pins_of
from nextop.shop._model import Job, Operation, Pin, Run
from nextop.shop._orders import OrderStatus
from nextop.shop._plant import PlantIndex
from nextop.shop._routing import shown_quantity
from nextop.shop.record._facts import Attempt

BarState = Literal["done", "interrupted", "running", "paused", "dispatched", "planned"]
_MOST_SHIFT_DAYS = 800


class Bar(Struct, frozen=True, array_like=True):
    """An operation on a machine. `seq` is the journal's batch that holds its dispatch.

    `title` is what the traveller calls it, if it has a name.
    """

    job: str
    step: int
    machine: str
    start: float
    end: float
    setup: float = 0
    state: BarState = "done"
    dispatch: str = ""
    seq: int = 0
    title: str = ""
    operator: str | None = None

    @classmethod
    def of(cls, run: Run, state: BarState = "done") -> "Bar":
        placed = run.job, run.step, run.machine, run.start, run.end, run.setup
        return cls(*placed, state, title=title_of(run), operator=run.operator)


class Lane(Struct, frozen=True):
    """A supplier or a batch machine `is_shared`: it has several jobs at once."""

    machine: str
    centre: str
    is_shared: bool
    breaks: list[Span]
    down: list[Span]


class Order(Struct, frozen=True, omit_defaults=True):
    """A job's terms. `finish` is when it ended, or is expected to."""

    id: str
    due: float | None = None
    finish: float | None = None
    weight: float = 1
    urgent: bool = False
    product: str | None = None
    quantity: float | None = None
    info: str = ""
    held: bool = False
    late_s: float = 0  # only of a `whole` order
    pins: dict[int, Pin] = {}  # by step

    @classmethod
    def of(cls, job: Job, finish: float | None) -> "Order":
        terms = job.id, job.due, finish, job.weight, job.urgent
        return cls(*terms, job.product, shown_quantity(job), job.info, job.held, pins=pins_of(job))

    @classmethod
    def whole(cls, order: OrderStatus) -> "Order":
        job = order.lots[0]
        terms = order.id, order.due, order.finish, job.weight, order.urgent
        quantity = shown_quantity(job) and sum(lot.lot for lot in order.lots)
        return cls(*terms, job.product, quantity, job.info, order.held, order.late_s)


class Chart(Struct, frozen=True):
    """`origin` is time 0 in epoch seconds, or None where times are plain numbers."""

    origin: float | None
    timezone: str
    lanes: list[Lane]
    bars: list[Bar]
    orders: list[Order]


def title_of(step: Operation | Run | Attempt) -> str:
    """A bare number would be taken for a quantity."""
    label = f"Op {step.label}" if step.label and step.label.isdigit() else step.label
    return " ".join(filter(None, (label, step.name)))


def lanes_of(
    plant: PlantIndex,
    down: Mapping[str, Sequence[Span]],
    shown: Span,
    origin: float = 0.0,
    hours: Hours = (),
) -> list[Lane]:
    """Return a lane for each machine, with those of a work centre together."""
    period = max(shown[0], shown[1] - _MOST_SHIFT_DAYS * DAY), shown[1]
    breaks = breaks_of(plant, period, origin, hours=hours)
    shared = {m.id for m in plant.plant.machines if m.outside or m.batch_size > 1}
    return [
        Lane(name, centre, name in shared, breaks[name], merged(down.get(name, ())))
        for centre, names in centres_of(plant).items()
        for name in names
    ]
