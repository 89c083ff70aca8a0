"""What the floor tells the dispatcher, and what the dispatcher answers."""

from msgspec import UNSET, Struct, UnsetType

from nextop.shop._model import Job


class _Event(Struct, frozen=True, kw_only=True, omit_defaults=True, tag_field="type"):
    """`id` is for the sender's acknowledgement. With no `time`, the event happens now."""

    id: str = ""
    time: float | None = None


class JobReleased(_Event, frozen=True, tag="job_released"):
    """A new job. One whose `release` lies ahead stays hidden from the policy until then."""

    job: Job


class OperationStarted(_Event, frozen=True, tag="operation_started"):
    """A machine began an operation, dispatched or not."""

    machine: str
    job: str
    step: int


class OperationFinished(_Event, frozen=True, tag="operation_finished"):
    """A machine completed an operation. This implies its start, and all the job's earlier steps."""

    machine: str
    job: str
    step: int


class DispatchRefused(_Event, frozen=True, tag="dispatch_refused"):
    """A machine will not run its dispatch. It is not offered that operation again for a while."""

    machine: str
    job: str
    step: int
    reason: str = ""


class MachineDown(_Event, frozen=True, tag="machine_down"):
    """A machine stopped. Its operation goes back to be dispatched again."""

    machine: str


class MachineUp(_Event, frozen=True, tag="machine_up"):
    """A machine can work again."""

    machine: str


class MachineState(_Event, frozen=True, tag="machine_state"):
    """A machine's whole state: up or down, what it runs (if anything) and what it is set up for."""

    machine: str
    up: bool = True
    job: str | None = None
    step: int | None = None
    family: str | None = None


class JobUpdated(_Event, frozen=True, tag="job_updated"):
    """New terms for a job. A field left out stays as it is; a null `due` removes the due date."""

    job: str
    due: float | UnsetType | None = UNSET
    weight: float | UnsetType = UNSET
    urgent: bool | UnsetType = UNSET


class JobCancelled(_Event, frozen=True, tag="job_cancelled"):
    """A job is no longer wanted. An operation that is running goes on to its end."""

    job: str


class Tick(_Event, frozen=True, tag="tick"):
    """Time has passed and nothing else has happened."""


Event = (
    JobReleased
    | OperationStarted
    | OperationFinished
    | DispatchRefused
    | MachineDown
    | MachineUp
    | MachineState
    | JobUpdated
    | JobCancelled
    | Tick
)


class Dispatch(Struct, frozen=True, omit_defaults=True):
    """An order to a machine: change over for `setup` seconds, then work for `duration` seconds."""

    dispatch: str
    job: str
    step: int
    machine: str
    duration: float
    setup: float = 0
