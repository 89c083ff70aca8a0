"""A real-time dispatcher for job shops.

The names in `__all__` are the public API. Whatever has a leading underscore in its path is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from nextop._errors import EventError, InputError
from nextop.lookahead._outlook import Outlook, Planned, WhatIf
from nextop.shop._events import (
    ClosureAdded,
    ClosureRemoved,
    Dispatch,
    DispatchRefused,
    Event,
    Handover,
    HoursRestored,
    JobCancelled,
    JobHeld,
    JobPinned,
    JobReleased,
    JobResumed,
    JobReworked,
    JobSplit,
    JobUnpinned,
    JobUpdated,
    MachineDown,
    MachineState,
    MachineUp,
    Member,
    OperationFinished,
    OperationPaused,
    OperationProgress,
    OperationResumed,
    OperationStarted,
    OperatorAbsent,
    OperatorReturned,
    OvertimeAdded,
    OvertimeRemoved,
    Tick,
    Undo,
)
from nextop.shop._model import (
    Calendar,
    Changeover,
    Downtime,
    Job,
    Machine,
    Operation,
    Operator,
    Period,
    Pin,
    Plant,
    Product,
    RoutingStep,
    Shift,
    Tool,
    Transport,
)

if TYPE_CHECKING:
    from nextop.dispatcher import Dispatcher

__all__ = [
    "Calendar",
    "Changeover",
    "ClosureAdded",
    "ClosureRemoved",
    "Dispatch",
    "DispatchRefused",
    "Dispatcher",
    "Downtime",
    "Event",
    "EventError",
    "Handover",
    "HoursRestored",
    "InputError",
    "Job",
    "JobCancelled",
    "JobHeld",
    "JobPinned",
    "JobReleased",
    "JobResumed",
    "JobReworked",
    "JobSplit",
    "JobUnpinned",
    "JobUpdated",
    "Machine",
    "MachineDown",
    "MachineState",
    "MachineUp",
    "Member",
    "Operation",
    "OperationFinished",
    "OperationPaused",
    "OperationProgress",
    "OperationResumed",
    "OperationStarted",
    "Operator",
    "OperatorAbsent",
    "OperatorReturned",
    "Outlook",
    "OvertimeAdded",
    "OvertimeRemoved",
    "Period",
    "Pin",
    "Planned",
    "Plant",
    "Product",
    "RoutingStep",
    "Shift",
    "Tick",
    "Tool",
    "Transport",
    "Undo",
    "WhatIf",
]


def __getattr__(name: str) -> Any:
    # Loaded late, so that a program that only builds events loads no kernel.
    if name == "Dispatcher":
        return importlib.import_module("nextop.dispatcher").Dispatcher
    raise AttributeError(f"module 'nextop' has no attribute {name!r}")
