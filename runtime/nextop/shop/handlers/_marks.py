"""Noting starts and finishes, so that they can be undone."""

from typing import Literal

from nextop.shop._events import Dispatch
from nextop.shop._running import work_left
from nextop.shop._shop import Shop
from nextop.shop.registers._memory import MOST_MARKS, Counts, Mark, Stint

Before = tuple[int, Counts | None, tuple[Stint, ...]]  # as in `Mark`


def counts_of(shop: Shop, job_id: str) -> Counts | None:
    job = shop.jobs[shop.job_index[job_id]]
    if not (job.quantity_done or job.scrapped):
        return None
    return Counts(job.quantity_done, job.scrapped, shop.step_scrap.get(job_id, 0.0))


def stints_of(shop: Shop, *dispatches: Dispatch | None) -> tuple[Stint, ...]:
    """Return how those that are running stand."""
    stints = []
    for dispatch in dict.fromkeys(dispatches):
        if dispatch is not None and shop.is_started(dispatch):
            machine = shop.plant.machine_index[dispatch.machine]
            row, job = shop.tables.machines[machine], shop.tables.jobs[shop.job_index[dispatch.job]]
            start = job.sent_at if row.outside else row.start_at
            left = (
                job.ends_at - shop.now if row.outside else work_left(shop.tables, machine, shop.now)
            )
            stints.append(Stint(dispatch, float(start), shop.now, float(left)))
    return tuple(stints)


def mark_all(
    shop: Shop, what: Literal["start", "finish"], dispatch: Dispatch, time: float, was_running: bool
) -> None:
    """Note a report that is about to do just what was dispatched."""
    for job_id, step in dispatch.steps.items():
        counts = counts_of(shop, job_id)
        add_mark(shop, job_id, Mark(what, time, step, dispatch, step, counts, (), was_running))


def add_mark(shop: Shop, job_id: str, mark: Mark) -> None:
    shop.marks[job_id] = (*shop.marks.get(job_id, ())[1 - MOST_MARKS :], mark)


def marks_of(shop: Shop, job_id: str) -> tuple[Mark, ...]:
    closed = shop.closed.get(job_id)
    if closed is None:
        return shop.marks.get(job_id, ())
    return () if closed.remains is None else closed.remains.marks
