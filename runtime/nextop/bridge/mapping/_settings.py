"""The `[bridge]` section of a config: which signal of which machine means what."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct, field

from nextop._config import BrokerConfig, NotNegative

SPARKPLUG = "spBv1.0"
COUNTERS = ("count", "scrap")
FLAGS = ("running", "down", "online")
ROLES = (*FLAGS, *COUNTERS, "job")
SHOWN = ("product", "quantity", "operation", "job")  # The job goes last: it may be the trigger.


class _Section(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Signal(_Section, frozen=True, kw_only=True):
    """Where a value comes from, and how to read it."""

    topic: str = ""
    metric: str = ""
    field: str = ""
    is_: tuple[str, ...] = msgspec.field(default=(), name="is")
    is_not: tuple[str, ...] = ()
    wraps_at: Annotated[int, Meta(ge=10)] | None = None
    per_job: bool = False
    pattern: str = ""

    def __str__(self) -> str:
        return self.metric or self.topic + (f", field {self.field}" if self.field else "")


class MachineMapping(_Section, frozen=True, kw_only=True):
    """`sparkplug` is `group/node` or `group/node/device`. `next` says where to show the job."""

    sparkplug: str = ""
    running: Signal | None = None
    down: Signal | None = None
    online: Signal | None = None
    count: Signal | None = None
    scrap: Signal | None = None
    job: Signal | None = None
    next: dict[str, str] = field(default_factory=dict)
    finish: Literal["count", "stop", "job"] | None = None
    debounce_s: NotNegative = 2
    stale_s: NotNegative = 0

    @property
    def signals(self) -> dict[str, Signal]:
        return {role: signal for role in ROLES if (signal := getattr(self, role))}

    @property
    def finishes_on(self) -> str:
        return self.finish or ("count" if self.count else "stop")


class Mapping(_Section, frozen=True, kw_only=True):
    """`broker` reaches the gateway, and `machine_broker` the machines."""

    name: str = "bridge"
    host_id: str = ""
    debounce_s: NotNegative = 2
    progress_s: NotNegative = 10
    reorder_s: NotNegative = 2
    unknown_s: NotNegative = 30
    broker: BrokerConfig | None = None
    machine_broker: BrokerConfig | None = None
    machines: dict[str, MachineMapping] = field(default_factory=dict)

    def through(self, broker: BrokerConfig | None) -> "Mapping":
        """Return it with another login to the gateway's broker, also for the machines on that."""
        other = broker if self.machine_broker == self.broker else self.machine_broker
        return msgspec.structs.replace(self, broker=broker, machine_broker=other)
