"""What a gateway and a bridge tell each other, beside events and acknowledgements."""

from msgspec import Struct

from nextop.protocol._messages import Alarm


class Task(Struct, frozen=True, omit_defaults=True):
    """An operation that a machine has been given or has begun, with the pieces reported so far.

    For a batch, `batch` lists all its jobs and `quantity` is that of them all.
    """

    job: str
    step: int
    quantity: float
    good: float = 0
    scrap: float = 0
    started: bool = False
    paused: bool = False
    product: str | None = None
    operation: str | None = None
    batch: tuple[str, ...] = ()


class MachineWork(Struct, frozen=True):
    """What the gateway holds for a machine that a bridge speaks for.

    `answered` is when anyone but a bridge last reported a start or a finish there, or 0.
    """

    machine: str
    task: Task | None = None
    answered: float = 0


class BridgeStatus(Struct, frozen=True):
    """A bridge's machines and alarms. The gateway shows the alarms among its own."""

    online: bool
    machines: list[str] = []
    alarms: list[Alarm] = []
