"""Where an event goes in a job's log when its own time would put it before its cause.

Two machines' clocks differ by a second or two, and a part can change hands in less.
"""

from nextop.shop import _events as events
from nextop.shop.record._entries import SKEW_S, Entry, JobLog
from nextop.shop.record._record import Record


def place_of_report(log: JobLog, event: events.Report, time: float, is_held: bool) -> float:
    """A report comes after the finishes of earlier steps, and after a rework if its step was done.

    If it `is_held` by its machine, its step counts in the latest routing.
    """
    at, step, entries = time, event.step or 0, log.entries
    is_done = step < log.first.steps_done
    for entry in entries:
        other, is_near = entry.event, entry.at <= time + 2 * SKEW_S
        if isinstance(other, events.OperationFinished) and entry.steps is not None and is_near:
            finished = entry.steps.get(event.job, other.step) or 0
            is_own = other.job == event.job or not isinstance(event, events.OperationFinished)
            is_done |= is_own and finished == step
            at = max(at, entry.at) if finished < step and entry.time <= time + SKEW_S else at
        elif isinstance(other, events.JobReworked):
            if entry.at > time and not (is_done and entry.time <= time + SKEW_S):
                break
            at, is_done = max(at, entry.at), is_done and step < (other.step or 0)
    return max([at, *(entry.at for entry in entries if is_held and _is_rerouting(entry))])


def place_of_change(record: Record, job: str, time: float) -> float:
    """A rework or a split comes after all that is dated no later, and after a new routing."""
    earlier = (e.at for e in record.jobs[job].entries if e.time <= time or _is_rerouting(e))
    return max([time, record.floor, *earlier])


def _is_rerouting(entry: Entry) -> bool:
    event = entry.event
    return isinstance(event, events.JobUpdated) and bool(event.operations or event.product)
