"""The record in a snapshot, and the way back from that."""

from msgspec.structs import replace

from nextop.shop import _events as events
from nextop.shop._shop import Shop
from nextop.shop.handlers._names import order_of
from nextop.shop.record._entries import JobLog, Load, Offer, Steps, Stop
from nextop.shop.record._record import Record
from nextop.shop.saving._format import SavedRecord


def saved_record(record: Record) -> SavedRecord:
    jobs = sorted(record.jobs.values(), key=lambda log: log.number)
    logs = [*record.machines.values(), *(log.entries for log in jobs)]
    entries = {entry.serial: entry for log in logs for entry in log}
    return SavedRecord(
        record.serial,
        [replace(entry) for entry in entries.values()],
        [(_bare(log), [entry.serial for entry in log.entries]) for log in jobs],
        {name: [entry.serial for entry in log] for name, log in record.machines.items()},
        {name: list(offers) for name, offers in record.offers.items()},
        dict(record.struck),
    )


def _bare(log: JobLog) -> JobLog:
    """The job's routing stands elsewhere in the snapshot."""
    return replace(log, first=replace(log.first, operations=()), entries=[])


def restore_record(shop: Shop, saved: SavedRecord | None) -> None:
    """Give a restored shop its record. What that lacks of the present is entered as it stands.

    So it is without a record, and for a machine that has become a supplier, or has ceased to be.
    """
    record = shop.record = Record(shop.plant.plant.machines)
    if saved is not None:
        entries = {entry.serial: replace(entry) for entry in saved.entries}
        record.serial, record.struck = saved.serial, dict(saved.struck)
        record.offers = {name: list(offers) for name, offers in saved.offers.items()}
        for name in record.machines.keys() & saved.machines.keys():
            record.machines[name] = [entries[serial] for serial in saved.machines[name]]
        for log, serials in saved.jobs:
            record.jobs[log.first.id] = replace(log, entries=[entries[n] for n in serials])
            record.note_doubts(log.first.id, list(log.doubts))
    new = [
        n
        for n in (*shop.closed.reopenable(), *shop.job_index, *shop.pending)
        if n not in record.jobs
    ]
    for name in new:
        record.jobs[name] = _log_of(shop, name)
    for machine, name in enumerate(shop.plant.machine_ids):
        work, last = shop.assigned[machine], record.machines[name][-1]
        if work is not None and shop.is_started(work):
            if not (last.load and work.steps.keys() <= last.load.steps.keys() - new):
                _enter_work(shop, machine, work)
        elif (stop := shop.stops.get(machine)) != last.stop:
            _enter_stop(record, name, stop, shop.now)
    for work in shop.outside.values():
        if work.job in new and shop.is_started(work):
            machine = shop.plant.machine_index[work.machine]
            _enter_work(shop, machine, work)
            _enter_stop(record, work.machine, shop.stops.get(machine), shop.now)


def _log_of(shop: Shop, name: str) -> JobLog:
    order, closed = order_of(shop, name), shop.closed.get(name)
    shop.record.serial += 1
    log = JobLog(shop.record.serial, order.release, order, [], shop.step_scrap.get(name, 0.0))
    log.cancelled = shop.job_index.get(name) in shop.cancelled
    log.cancelled |= closed is not None and closed.outcome == "cancelled"
    log.feeders = {s: (f.job.quantity_done, f.scrap) for s, f in shop.feeders.get(name, {}).items()}
    log.is_whole = False
    return log


def _enter_work(shop: Shop, machine: int, work: events.Dispatch) -> None:
    record, since = shop.record, min(shop.since(work, machine), shop.now)
    start = record.entry(events.OperationStarted(work.machine, work.job, work.step), since)
    start.at, start.offer = max(since, record.machines[work.machine][-1].at), Offer(work, since)
    if record.specs[work.machine].batch_size > 1:
        steps: Steps = {**work.steps}
        family = shop.jobs[shop.job_index[work.job]].operations[work.step].family
        start.brings = Load(steps, family, float(shop.tables.machines[machine].free_at))
    record.report(start, work.machine)
    if (reason := shop.pause_reasons.get(machine)) is not None:
        pause = events.OperationPaused(work.machine, work.job, work.step, reason=reason)
        time = float(shop.tables.machines[machine].resumed_at)
        record.report(record.entry(pause, max(time, start.at)), work.machine)


def _enter_stop(record: Record, name: str, stop: Stop | None, now: float) -> None:
    if stop != record.machines[name][-1].stop:
        down = stop and events.MachineDown(name, stop.until, stop.reason)
        entry = record.entry(down or events.MachineUp(name), stop.since if stop else now)
        entry.at = max(min(entry.time, now), record.machines[name][-1].at)
        record.report(entry, name)
