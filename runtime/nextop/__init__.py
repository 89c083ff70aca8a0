"""A real-time dispatcher for job shops.

The names in `__all__` are the public API. Whatever has a leading underscore in its path is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from nextop._errors import EventError, InputError
from nextop.lookahead._outlook import Outlook, Planned, WhatIf
from nextop.shop._events import (
    Dispatch,
    DispatchRefused,
    Event,
    JobCancelled,
    JobReleased,
    JobUpdated,
    MachineDown,
    MachineState,
    MachineUp,
    OperationFinished,
    OperationStarted,
    Tick,
)
from nextop.shop._model import (
    Calendar,
    Changeover,
    Downtime,
    Job,
    Machine,
    Operation,
    Plant,
    Product,
    RoutingStep,
    Shift,
    Transport,
)

if TYPE_CHECKING:
    from nextop.dispatcher import Dispatcher

__all__ = [
    "Calendar",
    "Changeover",
    "Dispatch",
    "DispatchRefused",
    "Dispatcher",
    "Downtime",
    "Event",
    "EventError",
    "InputError",
    "Job",
    "JobCancelled",
    "JobReleased",
    "JobUpdated",
    "Machine",
    "MachineDown",
    "MachineState",
    "MachineUp",
    "Operation",
    "OperationFinished",
    "OperationStarted",
    "Outlook",
    "Planned",
    "Plant",
    "Product",
    "RoutingStep",
    "Shift",
    "Tick",
    "Transport",
    "WhatIf",
]


def __getattr__(name: str) -> Any:
    # Loaded late, so that a gateway can read `jit = false` before any kernel is imported.
    if name == "Dispatcher":
        return importlib.import_module("nextop.dispatcher").Dispatcher
    raise AttributeError(f"module 'nextop' has no attribute {name!r}")
