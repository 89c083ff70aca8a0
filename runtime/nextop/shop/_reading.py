"""A shop's state as plain data, for whatever shows it or compares it."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from msgspec.structs import replace

from nextop.shop._events import Dispatch, OperationFinished
from nextop.shop._levers import material_date
from nextop.shop._model import Job
from nextop.shop._shop import Shop
from nextop.shop.handlers._undo import Undoable, can_undo
from nextop.shop.kernels._tables import NEVER, NONE

State = Literal[
    "pending",
    "held",
    "blocked",
    "waiting",
    "dispatched",
    "running",
    "paused",
    "outside",
    "cancelled",
]


class Work(NamedTuple):
    """A job's operation on a machine. `end` is expected, and `waiting` is for an operator."""

    job: str
    step: int
    machine: str
    dispatch: Dispatch
    started: bool
    paused: bool
    waiting: bool
    start: float
    end: float
    operator: str | None
    reason: str  # of its pause


class JobStatus(NamedTuple):
    """`job` is as it was ordered, and `waits_for` lists what its next step lacks.

    A job that is held while it runs is `running`, and `job.held` or `job.held_until` says the rest.
    `material_at` is the date that its next step waits for. `feeders` holds the good and the scrap
    pieces of the earlier steps that are not finished.
    """

    job: Job
    resolved: Job
    steps_done: int
    state: State
    work: Work | None
    waits_for: tuple[str, ...]
    step_scrap: float
    can_undo: Undoable | None
    material_at: float | None
    feeders: dict[int, tuple[float, float]]


def work_of(shop: Shop, job_id: str, step: int | None = None) -> Work | None:
    """Return a job's work at its latest step, or at `step` if that still feeds a later one."""
    dispatch = shop.dispatch_of(job_id, step)
    if dispatch is None:
        return None
    job = shop.tables.jobs[shop.row_of(job_id, step)]
    machine = shop.tables.machines[job.machine]
    standing = shop.now - machine.resumed_at if machine.paused or machine.stalled else 0.0
    return Work(
        job=job_id,
        step=dispatch.steps[job_id],
        machine=dispatch.machine,
        dispatch=dispatch,
        started=shop.is_started(dispatch),
        paused=bool(machine.paused),
        waiting=bool(machine.stalled),
        start=float(job.sent_at if machine.outside else machine.start_at),
        end=float(job.ends_at + standing),
        operator=None if machine.operator == NONE else shop.plant.operator_ids[machine.operator],
        reason=shop.pause_reasons.get(int(job.machine), ""),
    )


def work_on(shop: Shop, machine: int) -> list[Work]:
    dispatch, name = shop.assigned[machine], shop.plant.machine_ids[machine]
    away = {job: sent.step for job, sent in shop.outside.items() if sent.machine == name}
    found = (work_of(shop, *step) for step in (dispatch.steps if dispatch else away).items())
    return [work for work in found if work is not None]


def all_work(shop: Shop) -> list[Work]:
    sent = (*filter(None, shop.assigned), *shop.outside.values())
    found = (work_of(shop, *step) for dispatch in sent for step in dispatch.steps.items())
    return [work for work in found if work is not None]


def open_lots(shop: Shop) -> dict[str, tuple[Job, int]]:
    """Return each job that is open or pending and not cancelled, resolved, with its steps done."""
    rows = (row for row in shop.job_index.values() if row not in shop.cancelled)
    released = {shop.jobs[row].id: (shop.jobs[row], shop.steps_done(row)) for row in rows}
    return released | {name: (job, job.steps_done) for name, job in shop.pending.items()}


def job_status(shop: Shop, job_id: str, now: float = 0.0) -> JobStatus | None:
    """Return how an open or pending job stands. Give `now` if that is later than the shop's."""
    resolved = shop.resolved(job_id)
    if resolved is None:
        return None
    order, work = shop.order(job_id), work_of(shop, job_id)
    step = order.steps_done + (work is not None)
    awaited = [
        name for operation in resolved.operations[step : step + 1] for name in operation.after
    ]
    lacking = tuple(lot for name in awaited for lot, _ in shop.unfinished(name))
    now = max(now, shop.now)
    if order.held_until is not None and order.held_until <= now:
        order = replace(order, held_until=None, hold_reason="", held_by="")
    date = material_date(order, step) if step < len(order.operations) else None
    date = date if date is not None and date > now else None
    state = _state(shop, order, work, bool(lacking or date))
    feeders = {s: (f.job.quantity_done, f.scrap) for s, f in shop.feeders.get(job_id, {}).items()}
    rest = shop.step_scrap.get(job_id, 0.0), can_undo(shop, job_id), date, feeders
    return JobStatus(order, resolved, order.steps_done, state, work, lacking, *rest)


def ready_steps(shop: Shop, job_id: str, now: float) -> Iterator[int]:
    """Yield the steps of a job that wait for nothing but a machine."""
    rows = [feeder.row for feeder in shop.feeders.get(job_id, {}).values()]
    for index in (*rows, shop.job_index[job_id]) if job_id in shop.job_index else ():
        row = shop.tables.jobs[index]
        is_supplied = row.feeder == NONE or shop.tables.jobs[row.feeder].through_at < NEVER
        has_pieces = is_supplied if row.machine == NONE else row.through_at < NEVER
        if (
            row.queued
            and has_pieces
            and shop.tables.operations[row.next_operation].not_before <= now
        ):
            yield shop.next_step(index)


def _state(shop: Shop, order: Job, work: Work | None, is_blocked: bool) -> State:
    if is_dropped(shop, order.id):
        return "cancelled"
    if work is None:
        if order.held or order.held_until:
            return "held"
        if order.id in shop.pending:
            return "pending"
        return "blocked" if is_blocked else "waiting"
    if not work.started:
        return "dispatched"
    return "outside" if order.id in shop.outside else "paused" if work.paused else "running"


def last_finish(shop: Shop, machine: str) -> tuple[str, int] | None:
    """Return the job and step of a machine's latest finish, if that can still be undone."""
    for entry in reversed(shop.record.machines[machine]):
        if isinstance(event := entry.event, OperationFinished) and event.step is not None:
            is_latest = can_undo(shop, event.job, machine) == ("finish", event.step)
            return (event.job, event.step) if is_latest else None
    return None


def is_dropped(shop: Shop, job_id: str) -> bool:
    closed = shop.closed.get(job_id)
    return closed.outcome == "cancelled" if closed else shop.job_index.get(job_id) in shop.cancelled


def stalled_assemblies(shop: Shop) -> Iterator[tuple[str, str, str]]:
    """Yield each job that needs a component which will not come, that component, and why not."""
    for name in shop.components.named:
        if is_dropped(shop, name):
            continue
        job, order = shop.resolved(name), shop.order(name)
        assert job is not None
        left = job.operations[order.steps_done + (shop.dispatch_of(name) is not None) :]
        for component in dict.fromkeys(part for operation in left for part in operation.after):
            closed = shop.closed.get(component)
            if is_dropped(shop, component):
                yield name, component, "cancelled"
            elif (part := shop.resolved(component)) is not None and part.scrapped and not part.lot:
                yield name, component, "scrapped"
            elif closed is not None and not closed.is_delivered:
                yield name, component, closed.outcome
            elif closed is None and part is None:
                yield name, component, "missing"


def gridlock(shop: Shop) -> list[tuple[str, int, set[int]]]:
    """Return each stopped feeder, by job and step, whose machines all wait for such a one's pieces.

    Only the floor's own starts can bring that about.
    """
    stopped, tables = [], shop.tables
    for name, feeders in shop.feeders.items():
        index = shop.job_index[name]
        rows = {step: tables.jobs[feeder.row] for step, feeder in feeders.items()}
        rows[shop.steps_done(index)] = tables.jobs[index]
        for step in (s for s in feeders if rows[s].machine == NONE and not rows[s].held):
            operation = tables.operations[rows[step].next_operation]
            options = (
                tables.options[n] for n in range(operation.first_option, operation.end_option)
            )
            needed = {int(option.machine) for option in options if option.allowed}
            fed = {int(row.machine) for later, row in rows.items() if later > step}
            stopped.append((name, step, needed, fed))
    while True:
        waiting = {machine for *_, fed in stopped for machine in fed}
        if (left := [one for one in stopped if one[2] <= waiting]) == stopped:
            return [one[:3] for one in stopped]
        stopped = left
