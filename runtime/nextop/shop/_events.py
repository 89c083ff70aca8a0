"""What the floor tells the dispatcher, and what the dispatcher answers.

An event that names an operation gives its `step`, counted from 0, or its `label`.
"""

from typing import Literal

from msgspec import UNSET, Struct, UnsetType

from nextop.shop._model import Job, Operation


class _Event(Struct, frozen=True, kw_only=True, omit_defaults=True, tag_field="type"):
    """`id` is for the sender's acknowledgement, and `by` says who made the event.

    With no `time`, it happens now.
    """

    id: str = ""
    time: float | None = None
    by: str = ""


class FromMachine(_Event, frozen=True):
    """An event that only its machine, or a trusted source, may send."""

    machine: str


class Report(FromMachine, frozen=True):
    """A machine's word on one operation."""

    job: str
    step: int | None = None


class AboutJob(_Event, frozen=True):
    """An event about a job that has been released, from anyone."""

    job: str


class JobReleased(_Event, frozen=True, tag="job_released"):
    """A new job. One whose `release` lies ahead stays hidden from the policy until then."""

    job: Job


class OperationStarted(Report, frozen=True, tag="operation_started"):
    """A machine began an operation, dispatched or not, or a supplier was sent it.

    `operator` is who really began it. `batch` lists the jobs that were really loaded with it.
    With `joins` and no list, the job was added alone, whatever had been dispatched with it.
    """

    label: str | None = None
    operator: str | None = None
    batch: tuple[str, ...] | None = None
    joins: bool = False


class OperationFinished(Report, frozen=True, tag="operation_finished"):
    """A machine completed an operation. This implies its start, and all the job's earlier steps.

    `good` and `scrap` are the step's totals. Only good pieces go on. A batch ends as one.
    """

    label: str | None = None
    good: float | None = None
    scrap: float | None = None


class OperationProgress(Report, frozen=True, tag="operation_progress"):
    """An operation is under way. `good` and `scrap` are the step's totals so far.

    `until` is when it is now expected to end, such as a supplier's new date.
    """

    label: str | None = None
    good: float | None = None
    scrap: float | None = None
    until: float | None = None


class OperationPaused(Report, frozen=True, tag="operation_paused"):
    """Work on an operation has stopped for now. It stays on its machine, and nothing is lost."""

    label: str | None = None
    reason: str = ""


class OperationResumed(Report, frozen=True, tag="operation_resumed"):
    """Work on a paused operation goes on."""

    label: str | None = None
    operator: str | None = None


class DispatchRefused(Report, frozen=True, tag="dispatch_refused"):
    """A machine will not run its dispatch. It is not offered that operation again for a while.

    With `hold`, the job is held, so that no other machine is asked either.
    """

    reason: str = ""
    label: str | None = None
    hold: bool = False


class MachineDown(FromMachine, frozen=True, tag="machine_down"):
    """A machine stopped, probably `until` then. Its operation goes back to be dispatched again."""

    until: float | None = None
    reason: str = ""


class MachineUp(FromMachine, frozen=True, tag="machine_up"):
    """A machine can work again."""


class MachineState(FromMachine, frozen=True, tag="machine_state"):
    """A machine's whole state: up or down, what it runs (if anything) and what it is set up for."""

    up: bool = True
    job: str | None = None
    step: int | None = None
    family: str | None = None
    label: str | None = None


class JobUpdated(AboutJob, frozen=True, tag="job_updated"):
    """New terms for a job. A field left out stays as it is; a null `due` removes the due date.

    `operations` or `product` gives it a new routing. `steps_done` and `quantity_done` only ever
    move it on. `not_before` replaces the dates that the job gives its steps.
    """

    due: float | UnsetType | None = UNSET
    weight: float | UnsetType = UNSET
    urgent: bool | UnsetType = UNSET
    quantity: float | UnsetType = UNSET
    product: str | UnsetType = UNSET
    operations: tuple[Operation, ...] | UnsetType = UNSET
    steps_done: int | UnsetType = UNSET
    quantity_done: float | UnsetType = UNSET
    info: str | UnsetType = UNSET
    release: float | UnsetType = UNSET
    family: str | UnsetType | None = UNSET
    after: tuple[str, ...] | UnsetType = UNSET
    not_before: dict[str, float] | UnsetType = UNSET


class JobCancelled(AboutJob, frozen=True, tag="job_cancelled"):
    """A job is no longer wanted. An operation that is running goes on to its end."""

    reason: str = ""


class JobHeld(AboutJob, frozen=True, tag="job_held"):
    """Nothing more of a job is dispatched. An operation that is running goes on to its end.

    With `until`, the hold ends by itself, and the job keeps its forecast.
    """

    reason: str = ""
    until: float | None = None


class JobResumed(AboutJob, frozen=True, tag="job_resumed"):
    """A held job may go on."""


class JobReworked(AboutJob, frozen=True, tag="job_reworked"):
    """A job goes back to a step, and does that one and the later ones again."""

    step: int | None = None
    label: str | None = None
    reason: str = ""


class JobSplit(AboutJob, frozen=True, tag="job_split"):
    """So many pieces of a job go on as `new_job`. With `ahead`, they have done its current step."""

    new_job: str
    quantity: float
    ahead: bool = False


class JobPinned(AboutJob, frozen=True, tag="job_pinned"):
    """A step is to run on this machine. With `next`, it is the next that the machine starts."""

    machine: str
    step: int | None = None
    label: str | None = None
    next: bool = False


class JobUnpinned(AboutJob, frozen=True, tag="job_unpinned"):
    """A step's pin is lifted. With no step, all the job's are."""

    step: int | None = None
    label: str | None = None


class Undo(AboutJob, frozen=True, tag="undo"):
    """A job's latest start, finish or cancellation was a mistake, or the split that made it.

    A step, if given, must match, and so must the `machine` that made the report.
    """

    what: Literal["start", "finish", "cancel", "split"]
    step: int | None = None
    label: str | None = None
    machine: str | None = None


class Hours(_Event, frozen=True):
    start: float
    end: float
    machines: tuple[str, ...] = ()
    operators: tuple[str, ...] = ()
    reason: str = ""


class OvertimeAdded(Hours, frozen=True, tag="overtime_added"):
    """These machines, work centres and operators work in this span. With none, all do."""


class ClosureAdded(Hours, frozen=True, tag="closure_added"):
    """These machines, work centres and operators do not work in this span. With none, none does."""


class OvertimeRemoved(Hours, frozen=True, tag="overtime_removed"):
    """The overtime that was given with these very times and names no longer holds."""


class ClosureRemoved(Hours, frozen=True, tag="closure_removed"):
    """The closure that was given with these very times and names no longer holds."""


class HoursRestored(Hours, frozen=True, tag="hours_restored"):
    """The usual shifts hold again in this span, whatever overtime or closure it had."""


class OperatorAbsent(_Event, frozen=True, tag="operator_absent"):
    """An operator has left, `until` then or until a return is reported. Others take over."""

    operator: str
    until: float | None = None
    reason: str = ""


class OperatorReturned(_Event, frozen=True, tag="operator_returned"):
    """An absent operator is back."""

    operator: str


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
    | OperationProgress
    | OperationPaused
    | OperationResumed
    | JobHeld
    | JobResumed
    | JobReworked
    | JobSplit
    | Undo
    | OvertimeAdded
    | ClosureAdded
    | HoursRestored
    | OperatorAbsent
    | OperatorReturned
    | JobPinned
    | JobUnpinned
    | OvertimeRemoved
    | ClosureRemoved
)


Counted = OperationFinished | OperationProgress
Active = OperationStarted | OperationResumed  # Someone is at the machine, so it is up.
Passive = OperationProgress | OperationPaused  # These may trail behind a breakdown.
OfWork = Active | Passive | OperationFinished


def job_in(event: Event) -> str | None:
    """Return the id of the job that an event is about."""
    if isinstance(event, Report | AboutJob | MachineState):
        return event.job
    return event.job.id if isinstance(event, JobReleased) else None


class Member(Struct, frozen=True, omit_defaults=True):
    """One of the operations of a batch."""

    job: str
    step: int
    label: str | None = None
    name: str | None = None
    product: str | None = None
    quantity: float | None = None


class Dispatch(Struct, frozen=True, omit_defaults=True):
    """An order to a machine: change over for `setup` seconds, then work for `duration` seconds.

    `quantity` is the lot, of which `quantity_done` pieces are made already. `batch` lists all that
    is to be loaded together, with this job first.
    """

    dispatch: str
    job: str
    step: int
    machine: str
    duration: float
    setup: float = 0
    label: str | None = None
    name: str | None = None
    product: str | None = None
    quantity: float | None = None
    quantity_done: float = 0
    operator: str | None = None
    tool: str | None = None
    batch: tuple[Member, ...] = ()

    @property
    def steps(self) -> dict[str, int]:
        """The step of each job that it covers."""
        return {member.job: member.step for member in self.batch} or {self.job: self.step}


class Handover(Struct, frozen=True, omit_defaults=True):
    """From `time` on, `operator` attends a machine's operation, or nobody does.

    With `waiting`, the work stands still until someone is free.
    """

    machine: str
    job: str
    step: int
    time: float
    operator: str | None = None
    waiting: bool = False
