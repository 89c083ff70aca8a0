"""The shop's state as plain data, by name, so that it outlives any layout of the tables."""

import copy

from nextop.shop._model import Job
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NEVER, NONE
from nextop.shop.saving._format import (
    SNAPSHOT_VERSION,
    Away,
    JobSnapshot,
    MachineSnapshot,
    Snapshot,
)
from nextop.shop.saving._logs import saved_record
from nextop.shop.saving._restore import restore_shop

__all__ = ["Snapshot", "restore_shop", "take_snapshot"]


def take_snapshot(shop: Shop, with_record: bool = False) -> Snapshot:
    """A shop that is only to be played ahead needs no record, and learns no more."""
    plant = shop.plant
    keys = {row: key for key, row in plant.family_rows.items()}
    return Snapshot(
        version=SNAPSHOT_VERSION,
        now=shop.now,
        dispatch_prefix=shop.dispatch_prefix,
        dispatch_count=shop.dispatch_count,
        jobs=[_job_snapshot(shop, name, index) for name, index in shop.job_index.items()],
        pending=[shop.order(name) for name in shop.pending],
        machines=[_machine_snapshot(shop, index, keys) for index in range(len(shop.assigned))],
        work_centres={
            name: [plant.machine_ids[index] for index in members]
            for name, members in plant.groups.items()
            if name not in plant.machine_index
        },
        closed=list(shop.closed.values()),
        hours=list(shop.hours),
        absences=dict(shop.absences),
        max_wait_s=shop.max_wait_s,
        record=saved_record(shop.record) if with_record else None,
        corrections=shop.store.corrections,
        learning=copy.copy(shop.learning) if with_record else None,
    )


def _job_snapshot(shop: Shop, name: str, index: int) -> JobSnapshot:
    order = shop.order(name)
    saved = _row_snapshot(shop, index, order, shop.step_scrap.get(name, 0.0))
    saved.cancelled, saved.came_due = index in shop.cancelled, name in shop.came_due
    for step, (row, job, scrap) in shop.feeders.get(name, {}).items():
        there = Job(name, steps_done=step, quantity_done=job.quantity_done)
        saved.feeders.append(_row_snapshot(shop, row, there, scrap))
    return saved


def _row_snapshot(shop: Shop, index: int, order: Job, scrap: float) -> JobSnapshot:
    tables, names = shop.tables, shop.plant.machine_ids
    row, options = tables.jobs[index], []
    if (first := row.next_operation - (row.machine != NONE)) < row.end_operation:
        operation = tables.operations[first]
        options = [tables.options[i] for i in range(operation.first_option, operation.end_option)]
    return JobSnapshot(
        job=order,
        steps_done=order.steps_done,
        ready_at=float(row.ready_at),
        location=None if row.location == NONE else names[row.location],
        refused_until={
            names[option.machine]: float(option.refused_until)
            for option in options
            if option.refused_until > shop.now
        },
        begun_on=None if row.begun_on == NONE else names[row.begun_on],
        share_left=float(row.share_left),
        step_scrap=scrap,
        through_at=None if row.through_at == NEVER else float(row.through_at),
    )


def _machine_snapshot(shop: Shop, index: int, keys: dict[int, int]) -> MachineSnapshot:
    row, dispatch = shop.tables.machines[index], shop.assigned[index]

    def key(family: int) -> int | None:
        return None if family == NONE else keys.get(family, int(family))

    saved = MachineSnapshot(
        id=shop.plant.machine_ids[index],
        since=float(row.free_at if dispatch is None else row.start_at),
        busy_time=float(row.busy_time),
        down=bool(row.down),
        family_key=key(row.family if dispatch is None else row.previous_family),
        dispatch=dispatch,
        started=bool(row.started),
        stop=shop.stops.get(index),
        operator=None if row.last_operator == NONE else shop.plant.operator_ids[row.last_operator],
    )
    if dispatch is not None:
        saved.resumed_at = None if row.resumed_at == row.start_at else float(row.resumed_at)
        saved.work, saved.straight = float(row.work), bool(row.straight)
        saved.next_family_key = key(row.family)
        saved.times = float(row.setup), float(row.time), float(row.run_time)
        saved.pause_reason = shop.pause_reasons.get(index)
        saved.stalled, saved.self_staffed = bool(row.stalled), bool(row.self_staffed)
    if row.operator != NONE:
        saved.leaves_at = float(shop.tables.operators[row.operator].leaves_at)
    for sent in shop.outside.values() if row.outside else ():
        if sent.machine == saved.id:
            job = shop.tables.jobs[shop.job_index[sent.job]]
            times = float(job.sent_at), float(job.ends_at)
            saved.away.append(Away(sent, *times, shop.is_started(sent)))
    return saved
