"""What each event means. The floor is the truth: where it differs from the state, it wins.

Each handler checks first and changes afterwards, so a rejected event changes nothing, not even
the clock. An event that only repeats what is known is accepted and has no effect.
"""

from collections.abc import Callable
from typing import Any

import msgspec

from nextop._errors import EventError, InputError, UnknownJobError
from nextop.shop import _events as events
from nextop.shop._checks import require_amount, require_instant, unknown
from nextop.shop._lifecycle import find_option
from nextop.shop._model import Job
from nextop.shop._resolve import resolve_job
from nextop.shop._shop import Shop
from nextop.shop._tables import NONE

REFUSAL_PAUSE_S = 60.0
_Report = events.OperationStarted | events.OperationFinished | events.DispatchRefused


def apply_event(shop: Shop, event: events.Event, check_job: Callable[[Job], None]) -> None:
    """Apply an event or raise `EventError`. `check_job` may veto a resolved job."""
    try:
        if event.time is not None:
            require_amount(event.time, "time")
        time = shop.now if event.time is None else float(event.time)
        if isinstance(event, events.JobReleased):
            _release(shop, event.job, time, check_job)
        else:
            _HANDLERS[type(event)](shop, event, time)
    except EventError:
        raise
    except InputError as error:
        raise EventError(str(error)) from None


def _release(shop: Shop, job: Job, time: float, check_job: Callable[[Job], None]) -> None:
    if job.id in shop.job_index or job.id in shop.pending:
        raise EventError(f"job {job.id!r} is open already")
    job = resolve_job(
        shop.plant, job if job.release else msgspec.structs.replace(job, release=time)
    )
    check_job(job)
    shop.advance(time)
    shop.release(job)


def _started(shop: Shop, event: events.OperationStarted, time: float) -> None:
    machine = _machine(shop, event.machine)
    if _is_assigned(shop, machine, event):
        shop.advance(time)
        shop.start(machine, time)
        return
    job = _catch_up(shop, event, time)
    if job is not None:
        shop.set_down(machine, False)
        shop.take_back(machine)
        duration = shop.jobs[job].operations[event.step].times[event.machine]
        shop.impose(events.Dispatch("", event.job, event.step, event.machine, duration))
        shop.start(machine, time)
        shop.revision += 1


def _finished(shop: Shop, event: events.OperationFinished, time: float) -> None:
    machine = _machine(shop, event.machine)
    if _is_assigned(shop, machine, event):
        shop.advance(time)
        shop.finish(machine, time)
        return
    job = _catch_up(shop, event, time)
    if job is None:
        return
    if shop.assigned[machine] is None or machine in shop.unstarted:
        # The implied start displaces the machine's dispatch, as a reported start would.
        shop.take_back(machine)
        shop.impose(events.Dispatch("", event.job, event.step, event.machine, 0.0))
        shop.finish(machine, time)
        shop.revision += 1
    else:  # The report is late: the machine has gone on to something else.
        shop.skip(job, machine, time)


def _catch_up(shop: Shop, event: _Report, time: float) -> int | None:
    """Leave a job waiting at a step that the floor has begun. None if that is old news."""
    spec = _job(shop, event.job)
    if not 0 <= event.step < len(spec.operations):
        last = len(spec.operations) - 1
        raise EventError(f"job {event.job!r} has steps 0 to {last}, not step {event.step}")
    if event.machine not in spec.operations[event.step].times:
        raise EventError(f"job {event.job!r} step {event.step} cannot run on {event.machine!r}")
    shop.advance(time)
    if event.job in shop.pending:
        shop.open(msgspec.structs.replace(shop.forget_pending(event.job), release=shop.now))
    job = shop.job_index[event.job]
    if event.step < shop.steps_done(job):
        return None
    holder = int(shop.tables.jobs[job].machine)
    if holder != NONE and event.step == shop.steps_done(job):
        shop.take_back(holder)
    elif holder != NONE:
        if holder in shop.unstarted:
            shop.withdrawn.append(shop.unstarted[holder])
        shop.finish(holder, time)
    if event.job not in shop.job_index:  # It was cancelled, and has now left its machine.
        return None
    while shop.next_step(job) < event.step:
        shop.skip(job, shop.plant.machine_index[event.machine], time)
    return job


def _refused(shop: Shop, event: events.DispatchRefused, time: float) -> None:
    machine = _machine(shop, event.machine)
    _job(shop, event.job)
    shop.advance(time)
    if _is_assigned(shop, machine, event):
        row = shop.tables.jobs[shop.job_index[event.job]]
        option = find_option(shop.tables, row.next_operation - 1, machine)
        shop.tables.options[option].refused_until = shop.now + REFUSAL_PAUSE_S
        shop.take_back(machine)


def _down_or_up(shop: Shop, event: events.MachineDown | events.MachineUp, time: float) -> None:
    machine = _machine(shop, event.machine)
    shop.advance(time)
    shop.set_down(machine, isinstance(event, events.MachineDown))


def _state(shop: Shop, event: events.MachineState, time: float) -> None:
    machine = _machine(shop, event.machine)
    if (event.job is None) != (event.step is None):
        raise EventError("give both `job` and `step`, or neither")
    if event.up and event.job is not None and event.step is not None:
        _started(shop, events.OperationStarted(event.machine, event.job, event.step), time)
        return
    shop.advance(time)
    shop.set_down(machine, not event.up)
    row = shop.tables.machines[machine]
    if row.started:
        shop.take_back(machine)
    if event.family is not None:
        family = shop.plant.family(event.family)
        if family != (row.family if row.job == NONE else row.previous_family):
            shop.take_back(machine)  # Its dispatch has the wrong changeover.
            row.family = family
            shop.revision += 1


def _updated(shop: Shop, event: events.JobUpdated, time: float) -> None:
    _job(shop, event.job)
    if isinstance(event.due, float | int):
        require_instant(event.due, "due")
    if event.weight is not msgspec.UNSET:
        require_amount(event.weight, "weight")
    shop.advance(time)
    given = {"due": event.due, "weight": event.weight, "urgent": event.urgent}
    changes = {name: value for name, value in given.items() if value is not msgspec.UNSET}
    job = msgspec.structs.replace(_job(shop, event.job), **changes)
    if job.id in shop.pending:
        shop.pending[job.id] = job
    else:
        shop.jobs[shop.job_index[job.id]] = job
        shop.store.set_terms(shop.job_index[job.id], job)
        shop.revision += 1


def _cancelled(shop: Shop, event: events.JobCancelled, time: float) -> None:
    _job(shop, event.job)
    shop.advance(time)
    if event.job in shop.pending:
        shop.forget_pending(event.job)
    else:
        shop.cancel(shop.job_index[event.job])


def _tick(shop: Shop, event: events.Tick, time: float) -> None:
    shop.advance(time)


def _machine(shop: Shop, name: str) -> int:
    if name not in shop.plant.machine_index:
        raise EventError(unknown("machine", name, shop.plant.machine_ids))
    return shop.plant.machine_index[name]


def _job(shop: Shop, job_id: str) -> Job:
    if job_id in shop.job_index:
        return shop.jobs[shop.job_index[job_id]]
    if job_id in shop.pending:
        return shop.pending[job_id]
    raise UnknownJobError(f"job {job_id!r} is not open: not released, finished or cancelled")


def _is_assigned(shop: Shop, machine: int, event: _Report) -> bool:
    dispatch = shop.assigned[machine]
    return dispatch is not None and dispatch.job == event.job and dispatch.step == event.step


_HANDLERS: dict[type, Callable[[Shop, Any, float], None]] = {
    events.OperationStarted: _started,
    events.OperationFinished: _finished,
    events.DispatchRefused: _refused,
    events.MachineDown: _down_or_up,
    events.MachineUp: _down_or_up,
    events.MachineState: _state,
    events.JobUpdated: _updated,
    events.JobCancelled: _cancelled,
    events.Tick: _tick,
}
