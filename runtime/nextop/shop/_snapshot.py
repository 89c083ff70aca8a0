"""The shop's state as plain data, by name, so that it outlives any layout of the tables."""

import msgspec

from nextop._errors import InputError
from nextop.shop._events import Dispatch
from nextop.shop._lifecycle import find_option
from nextop.shop._model import Job, Plant
from nextop.shop._shop import Shop
from nextop.shop._tables import NONE

SNAPSHOT_VERSION = 1


class JobSnapshot(msgspec.Struct, omit_defaults=True):
    job: Job
    steps_done: int
    ready_at: float
    location: str | None = None
    cancelled: bool = False
    refused_until: dict[str, float] = {}  # by machine, for its first step that is not done


class MachineSnapshot(msgspec.Struct, omit_defaults=True):
    id: str
    since: float  # the start of its operation, or of its idleness
    busy_time: float
    down: bool = False
    family_key: int | None = None  # before its present operation
    dispatch: Dispatch | None = None  # its id is empty when an operator chose the operation
    started: bool = False


class Snapshot(msgspec.Struct):
    version: int
    now: float
    dispatch_prefix: str
    dispatch_count: int
    jobs: list[JobSnapshot]
    pending: list[Job]
    machines: list[MachineSnapshot]


def take_snapshot(shop: Shop) -> Snapshot:
    keys = {row: key for key, row in shop.plant.family_rows.items()}
    machines = []
    for index, name in enumerate(shop.plant.machine_ids):
        row, dispatch = shop.tables.machines[index], shop.assigned[index]
        family = int(row.family if dispatch is None else row.previous_family)
        machines.append(
            MachineSnapshot(
                id=name,
                since=float(row.free_at if dispatch is None else row.start_at),
                busy_time=float(row.busy_time),
                down=bool(row.down),
                family_key=None if family == NONE else keys.get(family, family),
                dispatch=dispatch,
                started=bool(row.started),
            )
        )
    return Snapshot(
        version=SNAPSHOT_VERSION,
        now=shop.now,
        dispatch_prefix=shop.dispatch_prefix,
        dispatch_count=shop.dispatch_count,
        jobs=[_job_snapshot(shop, index) for index in shop.job_index.values()],
        pending=list(shop.pending.values()),
        machines=machines,
    )


def _job_snapshot(shop: Shop, index: int) -> JobSnapshot:
    tables, names = shop.tables, shop.plant.machine_ids
    row, done = tables.jobs[index], shop.steps_done(index)
    operation = tables.operations[row.first_operation + done]
    options = (tables.options[i] for i in range(operation.first_option, operation.end_option))
    return JobSnapshot(
        job=shop.jobs[index],
        steps_done=done,
        ready_at=float(row.ready_at),
        location=None if row.location == NONE else names[row.location],
        cancelled=index in shop.cancelled,
        refused_until={
            names[option.machine]: float(option.refused_until)
            for option in options
            if option.refused_until > shop.now
        },
    )


def restore_shop(plant: Plant, snapshot: Snapshot, origin: float = 0.0) -> Shop:
    """Rebuild a shop. The plant may have gained machines, but not lost one that open jobs name."""
    if snapshot.version > SNAPSHOT_VERSION:
        raise InputError(f"snapshot format {snapshot.version} needs a newer nextop")
    shop = Shop(plant, origin)
    shop.dispatch_prefix, shop.dispatch_count = snapshot.dispatch_prefix, snapshot.dispatch_count
    for job in [*(saved.job for saved in snapshot.jobs), *snapshot.pending]:
        _check_still_possible(shop, job)
    shop.advance(snapshot.now)
    busy_since = [machine.since for machine in snapshot.machines if machine.dispatch]
    shop.store.cover(min(busy_since, default=shop.now), shop.now)
    for saved in snapshot.jobs:
        _restore_job(shop, saved)
    for machine in snapshot.machines:
        if machine.id in shop.plant.machine_index:
            _restore_machine(shop, machine)
    for saved in snapshot.jobs:
        if saved.cancelled:
            shop.cancel(shop.job_index[saved.job.id])
    for job in snapshot.pending:
        shop.release(job)
    return shop


def _check_still_possible(shop: Shop, job: Job) -> None:
    factories = []
    for operation in job.operations:
        for name in operation.times.keys() - shop.plant.machine_index.keys():
            raise InputError(
                f"open job {job.id!r} names machine {name!r}, which is no longer listed; "
                "list it again, and report it down until its jobs have left"
            )
        factories.append(
            {shop.plant.factories[shop.plant.machine_index[m]] for m in operation.times}
        )
    if any(able != factories[0] for able in factories):
        raise InputError(f"the factories of the machines of open job {job.id!r} have changed")


def _restore_job(shop: Shop, saved: JobSnapshot) -> None:
    index = shop.open(saved.job)
    for _ in range(saved.steps_done):
        shop.skip(index, shop.plant.machine_index[saved.location or ""], saved.ready_at)
    row = shop.tables.jobs[index]
    row.ready_at = saved.ready_at
    for name, until in saved.refused_until.items():
        option = find_option(shop.tables, row.next_operation, shop.plant.machine_index[name])
        shop.tables.options[option].refused_until = until


def _restore_machine(shop: Shop, saved: MachineSnapshot) -> None:
    index = shop.plant.machine_index[saved.id]
    row = shop.tables.machines[index]
    row.down, row.busy_time, row.free_at = saved.down, saved.busy_time, saved.since
    if saved.family_key is not None and shop.plant.plant.changeovers:
        row.family = shop.plant.family_rows.get(saved.family_key, saved.family_key)
    if saved.dispatch is not None:
        shop.impose(saved.dispatch)
        shop.start(index, saved.since)
        if not saved.started:
            row.started = False
            shop.unstarted[index] = saved.dispatch
