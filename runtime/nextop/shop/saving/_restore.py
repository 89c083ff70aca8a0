"""From a snapshot back to a shop, in a plant that may have changed meanwhile."""

import copy

from msgspec.structs import replace

from nextop._errors import InputError
from nextop.shop._events import Dispatch
from nextop.shop._model import Job, Operation, Plant
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop._routing import routed
from nextop.shop._shop import Shop
from nextop.shop.constraints._resources import attend, survey
from nextop.shop.handlers._names import can_stay
from nextop.shop.kernels._lifecycle import find_option
from nextop.shop.kernels._running import expect
from nextop.shop.kernels._tables import NEVER, NONE
from nextop.shop.record._entries import Stop
from nextop.shop.saving._format import (
    SNAPSHOT_VERSION,
    Away,
    JobSnapshot,
    MachineSnapshot,
    Snapshot,
)
from nextop.shop.saving._logs import restore_record


def restore_shop(plant: Plant, snapshot: Snapshot, origin: float = 0.0) -> Shop:
    """Rebuild a shop, or raise `InputError` if its open jobs do not fit the plant.

    Open jobs keep their routings, and go to the machines that their work centres have now.
    """
    if snapshot.version > SNAPSHOT_VERSION:
        raise InputError(f"snapshot format {snapshot.version} needs a newer nextop")
    shop = Shop(plant, origin)
    shop.dispatch_prefix, shop.dispatch_count = snapshot.dispatch_prefix, snapshot.dispatch_count
    shop.hours, shop.max_wait_s = list(snapshot.hours), snapshot.max_wait_s
    shop.came_due = {saved.job.id for saved in snapshot.jobs if saved.came_due}
    shop.store.corrections, shop.learning = snapshot.corrections, copy.copy(snapshot.learning)
    shop.store.set_hours(shop.hours)
    shop.advance(snapshot.now)
    busy_since = [machine.since for machine in snapshot.machines if machine.dispatch]
    shop.store.cover(min(busy_since, default=shop.now), shop.now)
    shop.closed.restore(snapshot.closed)
    work = [m.dispatch for m in snapshot.machines if m.dispatch is not None]
    work += [away.dispatch for machine in snapshot.machines for away in machine.away]
    holders = {step: dispatch for dispatch in work for step in dispatch.steps.items()}
    for saved in snapshot.jobs:
        order = _order(shop.plant, snapshot, replace(saved.job, steps_done=saved.steps_done))
        _restore_job(shop, saved, order, holders.get((order.id, order.steps_done)))
        for feeder in saved.feeders:
            _restore_feeder(shop, feeder, holders.get((order.id, feeder.steps_done)))
    for order in (_order(shop.plant, snapshot, job) for job in snapshot.pending):
        shop.release(resolve_job(shop.plant, order, strict=False), order)
    rows = [own for saved in snapshot.jobs for own in (*saved.feeders, saved)]
    for saved in rows:
        _restore_refusals(shop, saved)
    for name, absence in snapshot.absences.items():
        if name in shop.plant.operator_index:
            shop.absences[name] = absence
            operator = shop.tables.operators[shop.plant.operator_index[name]]
            operator.away_until = NEVER if absence.until is None else absence.until
    for machine in snapshot.machines:
        if machine.id in shop.plant.machine_index:
            _restore_machine(shop, machine)
    for saved in snapshot.jobs:
        if saved.cancelled:
            shop.cancel(shop.job_index[saved.job.id])
    for saved in (saved for saved in rows if saved.job.id in shop.job_index):
        row = shop.tables.jobs[shop.row_of(saved.job.id, saved.steps_done)]
        if row.machine == NONE or row.ready_at < saved.ready_at <= shop.now:
            row.ready_at = saved.ready_at
        if saved.through_at is not None and row.through_at < NEVER:
            row.through_at = saved.through_at
    if shop.has_resources:
        survey(shop.tables)
    restore_record(shop, snapshot.record)
    return shop


def _order(plant: PlantIndex, snapshot: Snapshot, job: Job) -> Job:
    """Return a stored job in the names that the plant has now."""
    if snapshot.version == 1:
        job = _with_work_centres(plant, job)
    if all(name in plant.groups for operation in job.operations for name in operation.times):
        return job

    def renamed(times: dict[str, float]) -> dict[str, float]:
        """A work centre that is gone stands for the machines that it had."""
        gone = times.keys() - plant.groups.keys()
        members = {m: times[name] for name in gone for m in snapshot.work_centres.get(name, [name])}
        for name in members.keys() - plant.groups.keys():
            raise _no_longer_listed(job.id, name)
        return members | {name: time for name, time in times.items() if name not in gone}

    operations = (
        replace(o, times=renamed(o.times), fixed=renamed(o.fixed)) for o in job.operations
    )
    return replace(job, operations=tuple(operations))


def _no_longer_listed(job_id: str, machine: str) -> InputError:
    return InputError(
        f"open job {job_id!r} names machine {machine!r}, which is no longer listed; "
        "list it again, and report it down until its jobs have left"
    )


def _with_work_centres(plant: PlantIndex, job: Job) -> Job:
    """Version 1 held only machines. A job of a product gets its routing's work centres back."""
    if job.product not in plant.products:
        return job
    order = routed(plant, replace(job, operations=()))

    def times(steps: tuple[Operation, ...]) -> list[dict[int, float]]:
        return [plant.times_by_machine(step.times, job.id) for step in steps]

    is_known = all(name in plant.machine_index for o in job.operations for name in o.times)
    return order if is_known and times(order.operations) == times(job.operations) else job


def _restore_job(shop: Shop, saved: JobSnapshot, order: Job, holder: Dispatch | None) -> None:
    plant, step = shop.plant, saved.steps_done
    if holder is not None:
        if holder.machine not in plant.machine_index:
            raise _no_longer_listed(order.id, holder.machine)
        operation = order.operations[step]
        if not any(plant.machine_index[holder.machine] in plant.groups[n] for n in operation.times):
            # The machine has moved to another work centre, but ends what it has.
            operation = replace(
                operation, times=operation.times | {holder.machine: holder.duration}
            )
            operations = (*order.operations[:step], operation, *order.operations[step + 1 :])
            order = replace(order, operations=operations)
    job = resolve_job(plant, order, False, holder.machine if holder else None)
    names = saved.location, saved.begun_on, holder.machine if holder else None
    location, begun_on, holding = (plant.machine_index.get(name or "", NONE) for name in names)
    if not all(can_stay(shop, job, machine) for machine in (location, begun_on, holding)):
        raise InputError(f"the factories of the machines of open job {job.id!r} have changed")
    shop.open(job, order)
    if location != NONE or begun_on != NONE:
        shop.locate(job.id, location, begun_on, saved.share_left if begun_on != NONE else 1.0)
    if saved.step_scrap:
        shop.step_scrap[job.id] = saved.step_scrap


def _restore_feeder(shop: Shop, saved: JobSnapshot, holder: Dispatch | None) -> None:
    step, order, index = saved.steps_done, shop.order(saved.job.id), shop.plant.machine_index
    order = replace(order, steps_done=step, quantity_done=saved.job.quantity_done)
    job = resolve_job(shop.plant, order, False, holder.machine if holder else None)
    operation = job.operations[step]
    if not operation.transfer_quantity or (holder and holder.machine not in operation.times):
        raise InputError(
            f"open job {job.id!r} has two steps under way, and their machines have changed; "
            f"change those once step {step} is finished"
        )
    feeder = shop.set_feeder(job, saved.step_scrap)
    row = shop.tables.jobs[feeder]
    row.location = index.get(saved.location or "", NONE)
    row.begun_on, row.share_left = index.get(saved.begun_on or "", NONE), saved.share_left
    shop.store.rewrite(feeder, job)


def _restore_refusals(shop: Shop, saved: JobSnapshot) -> None:
    row = shop.tables.jobs[shop.row_of(saved.job.id, saved.steps_done)]
    for name, until in saved.refused_until.items():
        machine = shop.plant.machine_index.get(name, NONE)
        if (option := find_option(shop.tables, row.next_operation, machine)) != NONE:
            shop.tables.options[option].refused_until = until


def _restore_machine(shop: Shop, saved: MachineSnapshot) -> None:
    index = shop.plant.machine_index[saved.id]
    row = shop.tables.machines[index]
    row.down, row.busy_time = saved.down, saved.busy_time
    row.free_at = min(saved.since, shop.now) if row.outside else saved.since
    if saved.down:
        shop.stops[index] = stop = saved.stop or Stop(saved.since)
        row.back_at = NEVER if stop.until is None else stop.until
    if saved.family_key is not None and not row.outside:
        row.family = _family(shop.plant, saved.family_key)
    if row.first_skilled < row.end_skilled:
        row.last_operator = shop.plant.operator_index.get(saved.operator or "", NONE)
    if row.outside:
        for away in saved.away or _as_sent(saved):
            _restore_away(shop, index, away)
    elif saved.dispatch is not None:
        _restore_work(shop, index, saved, saved.dispatch)
    elif saved.away and not saved.down:  # No longer a supplier: it keeps one job, the others wait.
        first = saved.away[0]
        kept = MachineSnapshot(saved.id, first.since, 0.0, started=first.started)
        _restore_work(shop, index, kept, first.dispatch)


def _family(plant: PlantIndex, key: int | None) -> int:
    return NONE if key is None or not plant.has_families else plant.family_rows.get(key, key)


def _as_sent(saved: MachineSnapshot) -> list[Away]:
    """Return the work of a machine that has since been declared a supplier."""
    if (work := saved.dispatch) is None:
        return []
    each = (replace(work, job=job, step=step, batch=()) for job, step in work.steps.items())
    return [Away(sent, saved.since, saved.since + work.duration, saved.started) for sent in each]


def _restore_away(shop: Shop, index: int, away: Away) -> None:
    shop.impose(away.dispatch)
    if away.started:
        shop.start(away.dispatch, index, away.since)
    shop.expect_back(away.dispatch.job, away.end)
    shop.tables.jobs[shop.job_index[away.dispatch.job]].sent_at = away.since


def _restore_work(shop: Shop, index: int, saved: MachineSnapshot, dispatch: Dispatch) -> None:
    row = shop.tables.machines[index]
    shop.impose(dispatch, attended=False)
    shop.start(dispatch, index, saved.since)
    if not saved.started:
        row.started = False
        shop.unstarted[index] = dispatch
    if saved.work is None:
        return
    row.family = _family(shop.plant, saved.next_family_key)
    if saved.times is not None:
        row.setup, row.time, row.run_time = saved.times
    if saved.pause_reason is not None:
        shop.pause_reasons[index] = saved.pause_reason
    row.straight, row.paused = saved.straight, saved.pause_reason is not None
    if row.first_skilled < row.end_skilled:
        row.stalled, row.self_staffed = saved.stalled, saved.self_staffed
    resumed_at = saved.since if saved.resumed_at is None else saved.resumed_at
    expect(shop.tables, index, resumed_at, saved.work)
    if saved.leaves_at is not None and row.last_operator != NONE:
        attend(shop.tables, index, row.last_operator)
        shop.tables.operators[row.last_operator].leaves_at = saved.leaves_at
