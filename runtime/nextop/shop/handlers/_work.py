"""Work that the record has running: putting it on its machine, and keeping that machine's clock."""

import math
from collections import defaultdict

from msgspec.structs import replace

from nextop.shop import _events as events
from nextop.shop._model import Job
from nextop.shop._resolve import resolve_job
from nextop.shop._shop import Shop
from nextop.shop.handlers._crew import operator_for, put_at_work
from nextop.shop.kernels._lifecycle import load
from nextop.shop.kernels._running import expect, left_until, set_stopped, work_left
from nextop.shop.kernels._tables import NONE
from nextop.shop.record._visits import Visit

_SAME_S = 1e-3


def put_on(shop: Shop, running: list[tuple[str, Visit]], event: object) -> None:
    """Load the running steps that are on no machine yet. `event` may say who is at one."""
    loads: dict[tuple[str, str], dict[str, Visit]] = defaultdict(dict)
    for name, visit in running:
        index, attempt = shop.job_index.get(name), visit.open
        if index is None or attempt is None or shop.dispatch_of(name, visit.step) is not None:
            continue
        if attempt.machine in shop.jobs[index].operations[attempt.step].times:
            is_outside = shop.record.specs[attempt.machine].outside
            loads[attempt.machine, name if is_outside else ""][name] = visit
    for (machine, _), new in loads.items():
        _load(shop, shop.plant.machine_index[machine], new, event)


def _load(shop: Shop, machine: int, new: dict[str, Visit], event: object) -> None:
    name = event.job if isinstance(event, events.Report) and event.job in new else next(iter(new))
    visit, row = new[name], shop.tables.machines[machine]
    attempt, current = visit.open, shop.assigned[machine]
    assert attempt is not None and attempt.start is not None
    is_joining = current is not None and row.started and len(current.steps) < row.capacity
    if not is_joining:
        shop.take_back(machine)
    for job in sorted(new, key=lambda job: job != name)[: None if row.outside else row.capacity]:
        index = shop.row_of(job, new[job].step)
        is_first = len(new[job].attempts) == 1 and index in shop.jobs
        if is_first and shop.tables.jobs[index].begun_on != NONE:
            shop.locate(job, int(shop.tables.jobs[index].location))  # It was never interrupted.
        load(shop.tables, index, machine)
    shop.revision += 1
    if is_joining:
        shop.redescribe(machine)
        return
    index, dispatch = shop.row_of(name, visit.step), attempt.dispatch
    time = shop.tables.options[shop.tables.jobs[index].option].time if row.outside else row.time
    work = shop.describe("", index, attempt.step, machine, float(time), 0)
    work = replace(work, operator=attempt.operator)
    if dispatch is not None and dispatch.steps == work.steps:
        work = replace(dispatch, job=work.job, step=work.step, batch=work.batch)
    shop.note(work, machine)
    shop.start(work, machine, since := min(attempt.start, shop.now))
    if work.dispatch and not row.outside:
        expect(shop.tables, machine, since, work.setup + work.duration)
    for count in (c for c in visit.counts if c.attempt is attempt):
        if isinstance(progress := count.entry.event, events.OperationProgress):
            since = min(count.entry.time, shop.now)
            take_progress(shop, machine, progress, since, bool(progress.good or progress.scrap))
    for start, end in attempt.pauses:
        if since < end < math.inf:
            set_stopped(shop.tables, machine, min(max(start, since), shop.now), True, False)
            set_stopped(shop.tables, machine, min(end, shop.now), False, False)
    put_at_work(shop, machine, operator_for(shop, event, attempt.operator or work.operator))


def keep_pace(shop: Shop, name: str, visit: Visit) -> None:
    """Pause a running step's machine, or let it go on, as the job's story has it."""
    attempt, machine = visit.open, int(shop.tables.jobs[shop.row_of(name, visit.step)].machine)
    if attempt is None or machine == NONE or shop.assigned[machine] is None:
        return
    if attempt.is_paused:
        said = (entry.event for entry in reversed(shop.record.jobs[name].entries))
        pauses = (event for event in said if isinstance(event, events.OperationPaused))
        reason = next((pause.reason for pause in pauses if pause.machine == attempt.machine), "")
        if shop.pause_reasons.get(machine) != reason:
            shop.pause_reasons[machine] = reason
            set_stopped(shop.tables, machine, min(attempt.pauses[-1][0], shop.now), True, False)
            shop.revision += 1
    elif shop.pause_reasons.pop(machine, None) is not None:
        time = min(attempt.pauses[-1][1], shop.now) if attempt.pauses else 0.0
        set_stopped(shop.tables, machine, time, False, False)
        put_at_work(shop, machine, NONE)
        shop.revision += 1


def go_on(shop: Shop, machine: int, operator: int, time: float) -> None:
    """Someone is at a machine's running work, which so waits for no operator."""
    row = shop.tables.machines[machine]
    is_other = operator not in (NONE, row.last_operator) and row.first_skilled < row.end_skilled
    was_stalled = bool(row.stalled)
    if was_stalled:
        set_stopped(shop.tables, machine, time, False, False)
        shop.revision += 1
    if was_stalled or is_other:
        put_at_work(shop, machine, operator)


def recount(shop: Shop, order: Job, machine: str) -> None:
    """Take a running job whose good pieces have changed. They say better what is left of it."""
    row = shop.tables.jobs[shop.job_index[order.id]]
    row.begun_on, row.share_left = NONE, 1.0
    shop.rewrite(resolve_job(shop.plant, order, False, machine), order)


def take_progress(
    shop: Shop, machine: int, event: events.OperationProgress, time: float, has_counted: bool
) -> None:
    """Expect running work to end at the time that is given, or else when its pieces are made."""
    row, job = shop.tables.machines[machine], shop.tables.jobs[shop.job_index[event.job]]
    if event.until is not None and row.outside:
        shop.revision += bool(event.until != job.ends_at)
        shop.expect_back(event.job, event.until)
    elif event.until is not None:
        left = left_until(shop.tables, machine, float(event.until))
        if abs(left - work_left(shop.tables, machine, shop.now)) > _SAME_S:
            expect(shop.tables, machine, shop.now, left)
            shop.revision += 1
    elif has_counted and (work := shop.assigned[machine]) is not None and not work.batch:
        expect(shop.tables, machine, max(time, row.start_at), float(row.run_time))
