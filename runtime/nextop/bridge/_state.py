"""All that a bridge keeps through a restart."""

from msgspec import Struct, field

from nextop.bridge.signals._signals import Reading, SignalState
from nextop.protocol._bridging import Task
from nextop.protocol._messages import Alarm
from nextop.shop._events import Event

VERSION = 1


class Run(Struct):
    """The operation on a machine. Its `task` is None until the gateway has named the step.

    `count` and `scrap` are what the machine has added to the task's own pieces.
    """

    job: str
    task: Task | None
    count: int = 0
    scrap: int = 0
    confirmed: bool = False  # The gateway has shown it as started.
    worked: bool = False  # The machine has run for it.
    left: bool = False  # The job signal has moved on.
    doubt: bool = False  # Its signals may have missed parts, or the cause of its stop.
    reported: tuple[float, float] = (0, 0)

    @property
    def totals(self) -> tuple[float, float]:
        good, scrap = (self.task.good, self.task.scrap) if self.task else (0, 0)
        return max(0, good + self.count), max(0, scrap + self.scrap)

    @property
    def short(self) -> float:
        return (self.task.quantity if self.task else 0) - sum(self.totals)

    def covers(self, tag: str) -> bool:
        return tag == self.job or (self.task is not None and is_named(self.task, tag))


class Stray(Struct):
    """Work that belongs to no known job. `tag` is the job signal, unless that was left over."""

    tag: str
    why: str
    count: int = 0
    scrap: int = 0
    stopped: bool = False


class TrackerState(Struct):
    last: Reading = field(default_factory=Reading)
    backlog: list[Reading] = []
    outbox: list[Event] = []
    event_time: float = 0
    offer: Task | None = None
    shown: bool = False  # The machine has stood idle with this offer before it.
    withdrawn_at: float | None = None
    run: Run | None = None
    interrupted: Run | None = None
    repaired_at: float = 0
    spent: str = ""  # a job signal that is left over from an earlier operation
    coasting: bool = False  # A person has ended the operation, and the machine has yet to stop.
    stray: Stray | None = None
    notes: list[Alarm] = []
    answered: float = 0


class MachineState(Struct):
    signals: SignalState = field(default_factory=SignalState)
    tracker: TrackerState = field(default_factory=TrackerState)


class State(Struct):
    version: int = VERSION
    machines: dict[str, MachineState] = {}


def is_named(task: Task, tag: str) -> bool:
    """A machine's tag holds an order's number, or the program of its product.

    A numeric tag cannot hold the noughts that an ERP puts first.
    """
    names = task.job, task.product or "", *task.batch
    return bool(tag) and any(tag in (name, name.lstrip("0")) for name in names)
