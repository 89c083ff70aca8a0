"""Taking back a start, a finish or a cancellation that was a mistake."""

from msgspec.structs import replace

from nextop._errors import EventError
from nextop.shop import _events as events
from nextop.shop._model import Job
from nextop.shop._resolve import resolve_job
from nextop.shop._shop import Shop
from nextop.shop.handlers._lots import can_stay, reopen, resolved
from nextop.shop.handlers._machines import put_at_work
from nextop.shop.handlers._marks import marks_of
from nextop.shop.handlers._names import is_cancelled, order_of
from nextop.shop.kernels._running import expect, left_of
from nextop.shop.kernels._tables import NONE
from nextop.shop.registers._memory import Counts, Mark, Stint

_LEAST_LEFT = 0.05  # of an operation whose finish was a mistake


def undone(shop: Shop, event: events.Undo, time: float) -> str:
    name, closed = event.job, shop.closed.get(event.job)
    if closed is not None and not closed.can_reopen:
        raise EventError(f"job {name!r} was closed too long ago; release it with `steps_done`")
    order = order_of(shop, name)
    if event.what == "cancel":
        return _restore_cancelled(shop, order, time)
    marks = marks_of(shop, name)
    meant = [m for m in marks if m.what == event.what and event.step in (None, m.step)]
    if not meant:
        shop.advance(time)
        where = "" if event.step is None else f" of step {event.step}"
        return f"job {name!r} has no {event.what}{where} to undo"
    mark = meant[-1]
    mates = [mate for mate in mark.dispatch.steps if _mark_like(shop, mate, mark)]
    earlier = {mate: _as_before(shop, mate, mark) for mate in dict.fromkeys([name, *mates])}
    shop.advance(time)
    stints: list[Stint] = []
    for mate, (job, order) in earlier.items():
        stints += marks_of(shop, mate)[-1].ended
        _go_back(shop, job, order)
    for stint in dict.fromkeys(stints):
        _run_again(shop, stint, mark.time)
    shop.revision += 1
    return ""


def is_dropped(shop: Shop, job_id: str) -> bool:
    closed = shop.closed.get(job_id)
    return closed.outcome == "cancelled" if closed else is_cancelled(shop, job_id)


def _restore_cancelled(shop: Shop, order: Job, time: float) -> str:
    if not is_dropped(shop, order.id):
        shop.advance(time)
        return f"job {order.id!r} is not cancelled"
    job = resolved(shop, order)
    shop.components.check(job)
    shop.advance(time)
    if order.id in shop.closed:
        reopen(shop, job, order)
    else:
        shop.cancelled.remove(shop.job_index[order.id])
        shop.rewrite(job, order)
        shop.relink_assemblies(job)
    shop.revision += 1
    return ""


def _mark_like(shop: Shop, job_id: str, mark: Mark) -> Mark | None:
    """Return a job's mark of the same report."""
    report = mark.what, mark.time, mark.dispatch
    marks = reversed(marks_of(shop, job_id))
    return next((own for own in marks if (own.what, own.time, own.dispatch) == report), None)


def _as_before(shop: Shop, job_id: str, report: Mark) -> tuple[Job, Job]:
    """Return a job as it stood before a report, resolved and as ordered, if it can go back."""
    mark, latest = _mark_like(shop, job_id, report), marks_of(shop, job_id)[-1]
    if is_dropped(shop, job_id):
        raise EventError(f"job {job_id!r} has been cancelled since: undo that first")
    if job_id in shop.closed and shop.closed[job_id].outcome == "closed":
        raise EventError(f"job {job_id!r} has been closed by an update since")
    if mark is not latest:
        raise EventError(
            f"job {job_id!r} has had a {latest.what} of step {latest.step} since: undo that first"
        )
    counts = latest.counts or Counts()
    order = replace(
        order_of(shop, job_id),
        steps_done=latest.steps_done,
        quantity_done=counts.quantity_done,
        scrapped=counts.scrapped,
    )
    job = resolve_job(shop.plant, order, strict=False)
    shop.components.check(job)
    return job, order


def _go_back(shop: Shop, job: Job, order: Job) -> None:
    *marks, mark = marks_of(shop, job.id)
    if job.id in shop.closed:
        reopen(shop, job, order)
    else:
        if job.id in shop.job_index:
            shop.take_off(job.id, shop.now, done=False, keep=False)
        shop.rewrite(job, order)
    shop.marks[job.id] = tuple(marks)
    shop.step_scrap[job.id] = (mark.counts or Counts()).step_scrap
    if job.id in shop.job_index and (mark.what == "finish" or mark.step != mark.steps_done):
        row = shop.tables.jobs[shop.job_index[job.id]]
        ends = [m.dispatch.machine for m in marks if m.what == "finish"]
        machine = shop.plant.machine_index.get(ends[-1], NONE) if ends else int(row.location)
        is_there = order.steps_done and can_stay(shop, job, machine)
        shop.locate(job.id, machine if is_there else NONE)
        row.ready_at = min(row.ready_at, shop.now)


def _run_again(shop: Shop, stint: Stint, stopped_at: float) -> None:
    """Put work back on its machine. If that has gone on to other work, it waits with its share."""
    dispatch, machine = stint.dispatch, shop.plant.machine_index.get(stint.dispatch.machine)
    if machine is None or not all(_is_back_at(shop, dispatch, name) for name in dispatch.steps):
        return
    for name in dispatch.steps:
        shop.withdraw_unstarted(name)
    row = shop.tables.machines[machine]
    if row.outside and dispatch.batch:  # It was not a supplier then.
        return
    if not row.outside and (row.started or row.down):
        left = left_of(shop.tables, row, stint.time, stint.left, False, stopped_at)
        if left < dispatch.duration:
            for name in dispatch.steps:
                location = int(shop.tables.jobs[shop.job_index[name]].location)
                shop.locate(name, location, machine, max(left / dispatch.duration, _LEAST_LEFT))
        return
    shop.take_back(machine)
    shop.impose(dispatch, attended=False)
    shop.start(dispatch, machine, stint.start)
    if row.outside:
        shop.expect_back(dispatch.job, stint.time + stint.left)
    else:
        expect(shop.tables, machine, stint.time, stint.left)
        put_at_work(shop, machine, _if_free(shop, dispatch.operator))


def _is_back_at(shop: Shop, dispatch: events.Dispatch, job_id: str) -> bool:
    """Tell whether a job waits for the step that a dispatch had of it, and could run it there."""
    index, held = shop.job_index.get(job_id), shop.dispatch_of(job_id)
    if index is None or (held is not None and shop.is_started(held)):
        return False
    step = dispatch.steps[job_id]
    return (
        shop.steps_done(index) == step
        and dispatch.machine in shop.jobs[index].operations[step].times
    )


def _if_free(shop: Shop, name: str | None) -> int:
    """Return an operator who has begun nothing else and is not absent, or NONE."""
    operator = shop.plant.operator_index.get(name or "")
    if operator is None or name in shop.absences:
        return NONE
    machine = int(shop.tables.operators[operator].machine)
    return operator if machine == NONE or machine in shop.unstarted else NONE
