"""Noting starts and finishes, so that they can be undone."""

from typing import Literal

from nextop.shop._events import Dispatch
from nextop.shop._shop import Shop
from nextop.shop.registers._memory import MOST_MARKS, Counts, Mark, Stint

Before = tuple[int, Counts | None, tuple[Stint, ...]]  # as in `Mark`


def counts_of(shop: Shop, job_id: str) -> Counts | None:
    job = shop.jobs[shop.job_index[job_id]]
    if not (job.quantity_done or job.scrapped):
        return None
    return Counts(job.quantity_done, job.scrapped, shop.step_scrap.get(job_id, 0.0))


def stints_of(shop: Shop, dispatch: Dispatch | None) -> tuple[Stint, ...]:
    """Return how a dispatch stands, if it is running."""
    if dispatch is None or not shop.is_started(dispatch):
        return ()
    machine = shop.plant.machine_index[dispatch.machine]
    if shop.assigned[machine] is None:
        job = shop.tables.jobs[shop.job_index[dispatch.job]]
        return (Stint(dispatch, float(job.sent_at), shop.now, float(job.ends_at - shop.now)),)
    start, resumed_at, work, paused, stalled = shop.work_clocks.item(machine)
    return (Stint(dispatch, start, shop.now if paused or stalled else resumed_at, work),)


def mark_all(
    shop: Shop,
    what: Literal["start", "finish"],
    dispatch: Dispatch,
    time: float,
    ended: tuple[Stint, ...] = (),
) -> None:
    """Note a report that is about to do just what was dispatched."""
    members = dispatch.steps.items() if dispatch.batch else ((dispatch.job, dispatch.step),)
    for job_id, step in members:
        mark = Mark(what, time, step, dispatch, step, counts_of(shop, job_id), ended)
        add_mark(shop, job_id, mark)


def add_mark(shop: Shop, job_id: str, mark: Mark) -> None:
    shop.marks[job_id] = (*shop.marks.get(job_id, ())[1 - MOST_MARKS :], mark)


def marks_of(shop: Shop, job_id: str) -> tuple[Mark, ...]:
    closed = shop.closed.get(job_id)
    if closed is None:
        return shop.marks.get(job_id, ())
    return () if closed.remains is None else closed.remains.marks
