"""What a journal must show after any run, checked with none of the engine's code."""

import collections
from collections.abc import Callable, Iterable

from nextop.journal._journal import Batch, Journal
from nextop.shop import _events as events
from nextop.shop._events import Dispatch
from nextop.shop._model import Operation
from tests.gateway.fault_parts import SUPPLIER
from tests.gateway.fault_world import require

Key = tuple[str, str]
_UnderWay = (
    events.OperationStarted
    | events.OperationProgress
    | events.OperationPaused
    | events.OperationResumed
)


def check_journal(
    journal: Journal, stored: set[Key], applied: set[Key], published: Iterable[Dispatch]
) -> list[Batch]:
    """`stored` and `applied` are the sources and ids of the events that were acknowledged."""
    batches = list(journal.batches())
    times_applied = collections.Counter(
        (source, event.id)
        for b in batches
        for source, event in zip(b.sources, b.events, strict=True)
    )
    require(all(journal.seen(*key) for key in stored), "an acknowledged event was lost")
    require(applied <= times_applied.keys(), "an accepted event is in no batch")
    require(set(times_applied.values()) <= {1}, "an event was applied twice")
    dispatches = [dispatch for batch in batches for dispatch in batch.dispatches]
    require(len({d.dispatch for d in dispatches}) == len(dispatches), "a dispatch id was reused")
    require(set(published) <= set(dispatches), "a published dispatch was lost")
    claims, levers = _Claims(), _Levers()
    for batch in batches:
        for position, event in enumerate(batch.events):
            if position not in batch.ineffective:
                claims.follow(event)
                levers.follow(event)
        for dispatch in batch.withdrawn:
            claims.withdraw(dispatch)
        for dispatch in batch.dispatches:
            claims.dispatch(dispatch)
            levers.dispatch(dispatch, batch.time)
    return batches


class _Levers:
    """No step is dispatched before its material, in a dated hold, or beside its pin."""

    def __init__(self) -> None:
        self._steps: dict[str, tuple[Operation, ...]] = {}
        self._dates: dict[str, dict[str, float]] = {}
        self._held_until: dict[str, float] = {}
        self._pins: dict[str, dict[int | None, str]] = collections.defaultdict(dict)

    def dispatch(self, dispatch: Dispatch, time: float) -> None:
        for job, step in (pair for pair in dispatch.steps.items() if pair[0] in self._steps):
            operation = self._steps[job][step]
            date = self._dates.get(job, {}).get(operation.label or "", operation.not_before)
            require(time >= (date or 0), f"{dispatch} is ahead of its material")
            require(time >= self._held_until.get(job, 0), f"{dispatch} lies in a dated hold")
            is_kept = self._pins[job].get(step) in (None, dispatch.machine)
            require(is_kept, f"{dispatch} breaks a pin")

    def follow(self, event: events.Event) -> None:
        match event:
            case events.JobReleased():
                self._steps[event.job.id] = event.job.operations
            case events.JobUpdated(not_before=dict(dates)):
                self._dates[event.job] = dates
            case events.JobHeld(until=float(until)):
                self._held_until[event.job] = until
            case events.JobPinned():
                self._pins[event.job][event.step] = event.machine
            case events.JobUnpinned():
                self._pins[event.job].clear()


class _Claims:
    """An operation is free again only by a word from the floor.

    A finished one never is, but by rework or an undo. A held or cancelled job gets nothing, and
    neither does an absent operator.
    """

    def __init__(self) -> None:
        self._holders: dict[tuple[str, int | None], str] = {}
        self._paused: set[tuple[str, int | None]] = set()
        self._held: set[str] = set()
        self._dated: set[str] = set()
        self._cancelled: set[str] = set()
        self._absent: set[str | None] = set()
        self._mates: dict[str, set[str]] = {}

    def dispatch(self, dispatch: Dispatch) -> None:
        require(dispatch.operator not in self._absent, f"{dispatch} names an absent operator")
        for job, step in dispatch.steps.items():
            require((job, step) not in self._holders, f"{dispatch} is a second dispatch")
            require(job not in self._held, f"{dispatch} names a held job")
            require(job not in self._cancelled, f"{dispatch} names a cancelled job")
            self._holders[job, step], self._mates[job] = dispatch.machine, set(dispatch.steps)

    def withdraw(self, dispatch: Dispatch) -> None:
        for operation in dispatch.steps.items():
            if self._holders.get(operation) == dispatch.machine:
                del self._holders[operation]

    def follow(self, event: events.Event) -> None:
        match event:
            case events.OperationFinished():
                self._holders[event.job, event.step] = "done"
            case events.JobHeld():
                (self._held if event.until is None else self._dated).add(event.job)
            case events.JobResumed():
                self._held.discard(event.job)
            case events.JobCancelled():
                self._cancelled.add(event.job)
            case events.Undo(what="cancel"):
                self._cancelled.discard(event.job)
            case events.Undo() | events.JobReworked():
                jobs = self._mates.get(event.job, {event.job})
                self._free(lambda job, step, _: job in jobs and step >= (event.step or 0))
            case events.OperatorAbsent(until=None):
                self._absent.add(event.operator)
            case events.OperatorAbsent() | events.OperatorReturned():
                self._absent.discard(event.operator)
            case events.MachineDown() | events.MachineState() if event.machine != SUPPLIER:
                self._free(lambda job, step, holder: holder == event.machine)
            case events.DispatchRefused():
                self._held |= {event.job} if event.hold else set()
                self._clear(event)
            case _ if isinstance(event, _UnderWay):
                self._begin(event)
        self._free(
            lambda job, step, holder: (
                holder != "done" and job in self._held | self._dated and (job, step) in self._paused
            )
        )

    def _begin(self, event: _UnderWay) -> None:
        operation = event.job, event.step
        self._absent.discard(getattr(event, "operator", None))
        if batch := getattr(event, "batch", None):
            self._mates |= {job: set(batch) for job in batch}
        if self._holders.get(operation) != event.machine or batch:
            self._clear(event)
        if self._holders.get(operation) != "done":
            self._holders[operation] = event.machine
        if isinstance(event, events.OperationPaused):
            self._paused.add(operation)
        elif not isinstance(event, events.OperationProgress):
            self._paused.discard(operation)

    def _clear(self, event: _UnderWay | events.DispatchRefused) -> None:
        shared = event.machine == SUPPLIER
        self._free(
            lambda job, _, holder: holder == event.machine and (not shared or job == event.job)
        )

    def _free(self, is_free: Callable[..., bool]) -> None:
        self._holders = {key: by for key, by in self._holders.items() if not is_free(*key, by)}
