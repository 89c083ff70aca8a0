"""What each event means. The floor is the truth: where it differs from the state, it wins.

Each handler checks first and changes afterwards, so a rejected event changes nothing, not even
the clock. An event that only repeats what is known is accepted, and its handler says why it has
no effect.
"""

from collections.abc import Callable
from typing import Any

from nextop._errors import EventError, InputError
from nextop.shop import _events as events
from nextop.shop._checks import require_amount
from nextop.shop._shop import Shop
from nextop.shop.handlers import _crew, _hours, _lots, _orders, _pins, _reports, _undo
from nextop.shop.handlers._names import spelled_out

__all__ = ["apply_event", "spelled_out"]


def apply_event(shop: Shop, event: events.Event, check_job: _orders.CheckJob) -> str:
    """Apply an event or raise `EventError`. Return why it had no effect, or else "".

    `check_job` may veto a resolved job.
    """
    try:
        if event.time is not None:
            require_amount(event.time, "time")
        time = shop.now if event.time is None else float(event.time)
        if getattr(event, "step", 0) is None or getattr(event, "label", None) is not None:
            event = spelled_out(shop, event)
        if (handler := _HANDLERS.get(type(event))) is not None:
            return handler(shop, event, time)
        return _JOB_HANDLERS[type(event)](shop, event, time, check_job)
    except EventError:
        raise
    except InputError as error:
        raise EventError(str(error)) from None


def _tick(shop: Shop, event: events.Tick, time: float) -> str:
    shop.advance(time)
    return ""


_JOB_HANDLERS: dict[type, Callable[[Shop, Any, float, _orders.CheckJob], str]] = {
    events.JobReleased: _orders.released,
    events.JobUpdated: _orders.updated,
}
_HANDLERS: dict[type, Callable[[Shop, Any, float], str]] = {
    events.OperationStarted: _reports.reported,
    events.MachineState: _reports.state,
    events.OperationFinished: _reports.reported,
    events.OperationProgress: _reports.reported,
    events.OperationPaused: _reports.reported,
    events.OperationResumed: _reports.reported,
    events.DispatchRefused: _reports.refused,
    events.MachineDown: _reports.down_or_up,
    events.MachineUp: _reports.down_or_up,
    events.OvertimeAdded: _hours.hours_changed,
    events.ClosureAdded: _hours.hours_changed,
    events.HoursRestored: _hours.hours_changed,
    events.OvertimeRemoved: _hours.hours_removed,
    events.ClosureRemoved: _hours.hours_removed,
    events.OperatorAbsent: _crew.absent,
    events.OperatorReturned: _crew.returned,
    events.JobCancelled: _orders.cancelled,
    events.JobHeld: _orders.held,
    events.JobResumed: _orders.resumed,
    events.JobReworked: _lots.reworked,
    events.JobSplit: _lots.split,
    events.JobPinned: _pins.pinned,
    events.JobUnpinned: _pins.unpinned,
    events.Undo: _undo.undone,
    events.Tick: _tick,
}
