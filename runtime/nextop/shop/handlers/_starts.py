"""Work that a machine has begun, whether or not it was asked to."""

from msgspec.structs import replace

from nextop._errors import EventError
from nextop.shop import _events as events
from nextop.shop._shop import Shop, Stop
from nextop.shop.handlers._machines import bring_up, operator_of, put_at_work, take_down
from nextop.shop.handlers._marks import Before, add_mark, counts_of, mark_all, stints_of
from nextop.shop.handlers._names import Report, held_for, job_of, machine_of, require_step, steps_on
from nextop.shop.kernels._lifecycle import load
from nextop.shop.kernels._running import set_stopped
from nextop.shop.kernels._tables import NONE
from nextop.shop.registers._memory import Mark


def started(shop: Shop, event: events.OperationStarted, time: float) -> str:
    machine = machine_of(shop, event.machine)
    operator = NONE if event.operator is None else operator_of(shop, event.operator)
    dispatch = held_for(shop, machine, event)
    if event.batch is not None and dispatch and {event.job, *event.batch} != set(dispatch.steps):
        dispatch = None
    if dispatch is None:
        return _override(shop, event, machine, operator, time)
    shop.advance(time)
    if shop.is_started(dispatch):
        is_new = go_on(shop, machine, operator, time)
        return "" if is_new else f"job {event.job!r} step {event.step} has started already"
    mark_all(shop, "start", dispatch, time)
    shop.start(dispatch, machine, time)
    if shop.has_resources:
        put_at_work(shop, machine, operator)
    return ""


def go_on(shop: Shop, machine: int, operator: int, time: float) -> bool:
    """Someone is at a machine's started work. Return whether that is news."""
    row = shop.tables.machines[machine]
    was_stopped = bool(row.paused or row.stalled)
    is_other = operator not in (NONE, row.last_operator) and row.first_skilled < row.end_skilled
    if was_stopped:
        shop.pause_reasons.pop(machine, None)
        set_stopped(shop.tables, machine, time, False, False)
        shop.revision += 1
    if was_stopped or is_other:
        put_at_work(shop, machine, operator)
    return was_stopped or is_other


def running(shop: Shop, event: Report, time: float) -> tuple[events.Dispatch | None, str]:
    """Take the start that a report implies. Return its work, and why that start was no news."""
    machine = machine_of(shop, event.machine)
    dispatch = held_for(shop, machine, event)
    if dispatch is not None and shop.is_started(dispatch):
        shop.advance(time)
        return dispatch, f"job {event.job!r} step {event.step} has started already"
    reason = started(shop, events.OperationStarted(event.machine, event.job, event.step), time)
    return held_for(shop, machine, event), reason


def state(shop: Shop, event: events.MachineState, time: float) -> str:
    machine = machine_of(shop, event.machine)
    if (event.job is None) != (event.step is None):
        raise EventError("give both `job` and `step`, or neither")
    if event.up and event.job is not None:
        dispatch, reason = running(
            shop, events.OperationStarted(event.machine, event.job, event.step), time
        )
        return reason if dispatch is None else ""
    shop.advance(time)
    if event.up:
        bring_up(shop, machine)
    elif machine not in shop.stops:
        take_down(shop, machine, Stop(time))
    row = shop.tables.machines[machine]
    if row.started:
        shop.take_back(machine, time)
    if event.family is not None and not row.outside:
        family = shop.plant.family(event.family)
        if family != (row.family if row.job == NONE else row.previous_family):
            shop.take_back(machine)  # Its dispatch has the wrong changeover.
            row.family = family
            shop.revision += 1
    return ""


def require_possible(shop: Shop, event: Report) -> int:
    """Return a report's step, or raise `EventError` if its machine cannot run that."""
    job = job_of(shop, event.job)
    step = require_step(job, event.step)
    if event.machine not in job.operations[step].times:
        raise EventError(f"job {event.job!r} step {step} cannot run on {event.machine!r}")
    return step


def catch_up(shop: Shop, job_id: str, step: int, machine: int, time: float) -> Before | None:
    """Leave a job waiting at a step that the floor has begun, and return how it stood.

    None if that is old news, or if the job, being cancelled or all scrap, has now left the shop.
    """
    steps_done = shop.order(job_id).steps_done
    if step < steps_done:
        return None
    job = shop.open_pending(job_id) if job_id in shop.pending else shop.job_index[job_id]
    before = steps_done, counts_of(shop, job_id), stints_of(shop, shop.dispatch_of(job_id))
    shop.take_off(job_id, time, done=step > steps_done)
    while job_id in shop.job_index and shop.next_step(job) < step:
        shop.skip(job, machine, time)
    return before if job_id in shop.job_index else None


def old_news(shop: Shop, event: Report) -> str:
    if shop.resolved(event.job) is not None:
        return f"job {event.job!r} step {event.step} is finished already"
    return ""  # The report has taken a cancelled job off its machine.


def _override(
    shop: Shop, event: events.OperationStarted, machine: int, operator: int, time: float
) -> str:
    steps = {event.job: require_possible(shop, event)}
    for name in event.batch or ():
        if name not in shop.closed and shop.resolved(name) is None:
            raise EventError(f"`batch` lists job {name!r}, which has not been released")
        # A later report of a mate may have overtaken this one.
        for step in [] if name in shop.closed else steps_on(shop, name, event.machine)[:1]:
            if not _has_left(shop, name, step, event.machine):
                steps.setdefault(name, step)
    spec = shop.plant.plant.machines[machine]
    if len(steps) > spec.batch_size:
        raise EventError(f"{event.machine!r} takes {spec.batch_size} at a time, not {len(steps)}")
    shop.advance(time)
    if steps[event.job] < shop.order(event.job).steps_done:
        return old_news(shop, event)
    current = shop.assigned[machine]
    if current is not None and current.steps == steps:
        return started(shop, replace(event, batch=None), time)
    staying = _staying(shop, event, machine, steps)
    caught = {
        name: catch_up(shop, name, step, machine, time)
        for name, step in steps.items()
        if name not in staying
    }
    new = {name: before for name, before in caught.items() if before is not None}
    if not (new or staying):
        return old_news(shop, event)
    bring_up(shop, machine)
    displaced = () if staying else stints_of(shop, shop.assigned[machine])
    if current is not None and staying:
        for name in [name for name in current.steps if name not in staying]:
            if (held := shop.dispatch_of(name)) and held.machine == event.machine:
                shop.take_off(name, time, done=False)
    else:
        shop.take_back(machine, time)
    for name in new:
        load(shop.tables, shop.job_index[name], machine)
    if staying:
        shop.redescribe(machine)
        go_on(shop, machine, operator, time)
        dispatch = shop.assigned[machine]
        assert dispatch is not None
    else:
        dispatch = unasked(shop, next(iter(new)), machine, event.operator)
        shop.start(dispatch, machine, time)
    put_at_work(shop, machine, operator)
    for name, (steps_done, counts, ended) in new.items():
        mark = Mark("start", time, steps[name], dispatch, steps_done, counts, ended + displaced)
        add_mark(shop, name, mark)
    shop.revision += 1
    return ""


def unasked(shop: Shop, job_id: str, machine: int, operator: str | None = None) -> events.Dispatch:
    """Note the work that the floor has chosen, and that has been loaded, as a dispatch."""
    index, row = shop.job_index[job_id], shop.tables.machines[machine]
    duration = shop.tables.options[shop.tables.jobs[index].option].time if row.outside else row.time
    dispatch = shop.describe("", index, shop.steps_done(index), machine, float(duration), 0)
    dispatch = replace(dispatch, operator=operator)
    shop.note(dispatch, machine)
    return dispatch


def _has_left(shop: Shop, job_id: str, step: int, machine: str) -> bool:
    """Tell whether a batch names a job for a visit that is over, and not for a later one."""
    done = shop.order(job_id).steps_done
    earlier = job_of(shop, job_id).operations[:done]
    return step > done and any(machine in operation.times for operation in earlier)


def _staying(
    shop: Shop, event: events.OperationStarted, machine: int, steps: dict[str, int]
) -> set[str]:
    """Return the jobs of a running batch that a start leaves on its machine."""
    current, row = shop.assigned[machine], shop.tables.machines[machine]
    if current is None or not row.started or row.capacity == 1:
        return set()
    if event.batch is not None:
        return {name for name, step in current.steps.items() if steps.get(name) == step}
    family = job_of(shop, event.job).operations[steps[event.job]].family
    is_alike = family == job_of(shop, current.job).operations[current.step].family
    has_room = len(current.steps) < row.capacity and event.job not in current.steps
    return set(current.steps) if is_alike and has_room and shop.now < row.free_at else set()
