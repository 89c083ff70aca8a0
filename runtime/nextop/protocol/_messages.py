"""What the gateway sends, apart from `Dispatch`, and how it is encoded."""

from typing import Any, Literal, NamedTuple, TypeVar

import msgspec
from msgspec import UNSET, Struct, UnsetType

from nextop.shop._events import Handover
from nextop.shop._model import Objective

T = TypeVar("T")
Encoding = Literal["json", "msgpack"]
ClockKind = Literal["wall", "events"]
Mode = Literal["dispatch", "shadow"]
Verdict = Literal["accepted", "duplicate", "rejected"]


class Outgoing(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False


class Result(Struct, frozen=True, omit_defaults=True):
    """What became of one event. `id` is as it was sent, or null if it could not be read.

    `withdrawn` names the dispatch that the event took from its machine, which must not be started.
    """

    id: str | int | None
    status: Verdict
    reason: str
    withdrawn: str | None = None


class Ack(Struct, frozen=True):
    """The answer to one message, sent once its events are stored.

    With the `events` clock, `time` is the shop's clock, `open` lists the dispatches that wait for
    a start, `wake_at` is the time at which to send a `tick` if nothing happens before, and
    `handovers` lists the changes of operator that the message led to, if there are any.
    """

    results: list[Result]
    time: float | UnsetType = UNSET
    open: list[str] | UnsetType = UNSET
    wake_at: float | UnsetType | None = UNSET
    handovers: list[Handover] | UnsetType = UNSET


class Alarm(Struct, frozen=True):
    """Something that needs a person. `subject` is the machine, job or source, if there is one."""

    kind: str
    subject: str
    message: str
    since: float = 0


class PolicyInfo(Struct, frozen=True):
    """A rule, or a model with the SHA-256 of its file."""

    name: str
    objective: Objective
    digest: str | None = None


class Agreement(Struct):
    """How many choices of a shadow were compared with what was really done, and how many match."""

    compared: int = 0
    agreed: int = 0


class Latency(Struct, frozen=True):
    """From reading an event to sending its answer, over the latest thousand answers."""

    p50_ms: float
    p99_ms: float


class Counts(Struct):
    """Since the gateway started."""

    accepted: int = 0
    duplicate: int = 0
    rejected: int = 0
    dispatches: int = 0
    fallbacks: int = 0


class Status(Struct, frozen=True, kw_only=True):
    """The gateway's health. `time` is the shop's clock, and `updated` the gateway's own."""

    online: bool
    gateway: str = ""
    version: str = ""
    mode: Mode = "dispatch"
    clock: ClockKind = "wall"
    time: float = 0
    updated: float = 0
    policy: PolicyInfo | None = None
    shadow_policy: PolicyInfo | None = None
    shadow_agreement: Agreement | None = None
    advice_agreement: Agreement | None = None
    deployment_serial: int = 0
    open_jobs: int = 0
    open_dispatches: int = 0
    machines_down: list[str] = []
    counts: Counts = msgspec.field(default_factory=Counts)
    latency: Latency | None = None
    alarms: list[Alarm] = []


class Presence(Struct, frozen=True):
    """A gateway's sign of life, by which two gateways on one shop find each other.

    `starting` is set while it listens before it serves. `client` is its MQTT client id, `started`
    tells its process from one on a cloned disk, and `beat` counts that process's signs.
    """

    gateway: str
    host: str
    created: float
    active: bool
    starting: bool = False
    client: str = ""
    started: float = 0
    beat: int = 0


class DeployResult(Struct, frozen=True):
    """The answer to a deployment. `request` is the SHA-256 of the message that asked for it."""

    request: str
    status: Literal["accepted", "rejected"]
    reason: str


class Expected(Struct, frozen=True):
    """An operation that is not dispatched yet, with the times that the plan gives it."""

    job: str
    step: int
    start: float
    end: float


class Outlook(Struct, frozen=True):
    """What will probably come next on a machine. It is no order, and may change."""

    machine: str
    next: list[Expected]


class ExpectedFinish(Struct, frozen=True):
    job: str
    finish: float
    due: float | None


class JobsOutlook(Struct, frozen=True):
    """When each open job will probably finish, as seen at `time`.

    Jobs that do not fit the broker's packet follow on `outlook/2` and so on, up to `pages`.
    """

    time: float
    jobs: list[ExpectedFinish]
    pages: int = 1


class Forecast(Struct, frozen=True):
    """All the outlooks together, as the state folder holds them for the board.

    Its plan allows for the journal's batches up to `seq`.
    """

    time: float
    machines: list[Outlook]
    jobs: list[ExpectedFinish]
    seq: int = 0


def is_msgpack(payload: bytes) -> bool:
    """Tell by the first byte: msgpack's maps and arrays start with bytes that no text does."""
    return bool(payload) and (0x80 <= payload[0] <= 0x9F or 0xDC <= payload[0] <= 0xDF)


def encode(message: Any, encoding: Encoding) -> bytes:
    return msgspec.json.encode(message) if encoding == "json" else msgspec.msgpack.encode(message)


def decode(payload: bytes, kind: type[T]) -> T | None:
    """Read what a gateway sent, in either encoding. Return None if it is something else."""
    try:
        if is_msgpack(payload):
            return msgspec.msgpack.decode(payload, type=kind)
        return msgspec.json.decode(payload, type=kind)
    except (ValueError, msgspec.DecodeError, RecursionError):
        return None
